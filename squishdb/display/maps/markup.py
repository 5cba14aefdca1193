"""Elements of SVG and XML for code that measures as it builds. Any plain string is text."""

from collections.abc import Iterable
from typing import TypeAlias

from markupsafe import Markup, escape

from squishdb.display.page import in_xml, visible
from squishdb.text import UNSAFE

Content: TypeAlias = "str | Iterable[Content] | None"
DECLARATION = Markup('<?xml version="1.0" encoding="UTF-8"?>\n')


def exact(text: str) -> Markup:
    """For programs that match it with their log: as it is, wherever XML can hold it."""
    return Markup(UNSAFE.sub(lambda found: f"&#{ord(found[0])};", escape(in_xml(text))))


def joined(*content: Content) -> Markup:
    return Markup(_escaped(content))


def _escaped(content: Content) -> str:
    if isinstance(content, str):
        return content if isinstance(content, Markup) else escape(visible(content))
    return "".join(map(_escaped, content or ()))


def tag(name: str, /, *content: Content, **attributes: str | float | None) -> Markup:
    """`class_` is written `class`, and `stroke_width` `stroke-width`. None is left out."""
    pairs = ""
    for key, value in attributes.items():
        if value is not None:
            text = _escaped(value) if isinstance(value, str) else f"{value:.1f}".removesuffix(".0")
            pairs += f' {key.rstrip("_").replace("_", "-")}="{text}"'
    return Markup(f"<{name}{pairs}>{_escaped(content)}</{name}>")


def lines(parts: Iterable[Markup]) -> Markup:
    return Markup("\n").join(["", *parts, ""])
