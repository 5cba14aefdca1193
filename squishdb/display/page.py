"""The one environment in which HTML is made, and the page that needs no other file or network.

A fragment holds no script, handler or style, so it can stand under a strict content security
policy. Its looks and behaviour are in static/.
"""

from __future__ import annotations

import base64
import hashlib
import re
from collections.abc import Sequence
from functools import cache, partial
from importlib import resources
from typing import TYPE_CHECKING, Any

from markupsafe import Markup

from squishdb.display.filters import in_words
from squishdb.selecting.clauses import word
from squishdb.target import Target
from squishdb.text import clipped, counted, duration, percent, printable

if TYPE_CHECKING:
    from jinja2 import Environment

HUES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#8a6fd1", "#a89b00")
"""For SVG attributes. The first six are the classes of page.css."""
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@cache
def environment() -> Environment:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    made = Environment(
        loader=PackageLoader("squishdb.display"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_printed,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    made.filters |= {
        "clipped": clipped,
        "counted": counted,
        "duration": duration,
        "percent": percent,
        "as_word": word,
        "in_words": partial(in_words, "where"),
        "number": lambda value, digits=0: f"{value:,.{digits}f}",
        "share": lambda value, digits=1: "" if value is None else f"{value:.{digits}%}",
        "hue": lambda number: f"hue{(number - 1) % 6}",
    }
    made.tests["has_flag"] = lambda text: re.search(r"(?<!\S)--[a-z]", text)
    made.globals |= {"HUES": HUES, "zip": zip}
    made.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":")}
    return made


def render(template: str, /, **values: Any) -> Markup:
    """In a template, None prints as nothing, and control characters print as escapes."""
    return Markup(environment().get_template(template).render(values))


def page(title: str, body: Markup, *, data: object = None, assets: Sequence[str] = ()) -> str:
    """`assets` are files of static/, which follow page.css and page.js. No other script or style
    takes effect. The scripts share one scope, and find `data` as JSON in #data."""
    names = ("page.css", "page.js", *assets)
    style, script = (static(*(n for n in names if n.endswith(end))) for end in (".css", ".js"))
    hashes = [base64.b64encode(hashlib.sha256(t.encode()).digest()) for t in (style, script)]
    values = {"style": style, "script": script, "hashes": [each.decode() for each in hashes]}
    return str(render("page.html", title=title, body=body, data=data, **values))


def static(*names: str) -> Markup:
    folder = resources.files("squishdb.display") / "static"
    return Markup("\n".join((folder / name).read_text("utf-8") for name in names))


def write_text(text: str, target: Target) -> None:
    with target.open() as file:
        file.write(text.encode(errors="backslashreplace"))


def visible(text: str) -> str:
    """With escapes for all that a reader could not see or that XML cannot hold."""
    return text if text.isprintable() else in_xml(printable(text))


def in_xml(text: str) -> str:
    return _NOT_IN_XML.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def _printed(value: object) -> object:
    if isinstance(value, str) and not isinstance(value, Markup):
        return visible(value)
    return "" if value is None else value
