"""Elements of HTML, SVG and XML, in which any plain string is text."""

import re
from collections.abc import Iterable
from html import escape
from typing import TypeAlias

from squishdb.text import UNSAFE, printable

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Markup(str):
    """Escaped already."""


Content: TypeAlias = "str | Iterable[Content] | None"
DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'


def visible(text: str) -> str:
    """With escapes for all that a reader could not see or that XML cannot hold."""
    return _in_xml(printable(text))


def exact(text: str) -> Markup:
    """For programs that match it with their log: as it is, wherever XML can hold it."""
    return Markup(UNSAFE.sub(lambda found: f"&#{ord(found[0])};", escape(_in_xml(text))))


def joined(*content: Content) -> Markup:
    def written(part: Content) -> str:
        if isinstance(part, str):
            return part if isinstance(part, Markup) else escape(visible(part))
        return joined(*part or ())

    return Markup("".join(map(written, content)))


def tag(name: str, /, *content: Content, **attributes: str | float | None) -> Markup:
    """`class_` is written `class`, and `stroke_width` `stroke-width`. None is left out."""
    opening = name
    for key, value in attributes.items():
        if value is not None:
            text = joined(value) if isinstance(value, str) else f"{value:.1f}".removesuffix(".0")
            opening += f' {key.rstrip("_").replace("_", "-")}="{text}"'
    return Markup(f"<{opening}>{joined(*content)}</{name}>")


def lines(parts: Iterable[Markup]) -> Markup:
    return Markup("".join(f"\n{part}" for part in parts) + "\n")


def _in_xml(text: str) -> str:
    return _NOT_IN_XML.sub(lambda found: found[0].encode("unicode_escape").decode(), text)
