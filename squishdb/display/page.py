"""One HTML page that needs no other file and no network."""

import base64
import hashlib
import json
from collections.abc import Sequence
from html import escape
from importlib import resources
from string import Template

from squishdb.text import ESCAPES, printable


def page(title: str, body: str, *, data: object = None, assets: Sequence[str] = ()) -> str:
    """A whole page around `body`, which is HTML. Users' text must have passed `html_text`.

    `assets` are .css and .js files under display/, which follow page.css and elements.js. The
    scripts share one scope, in which `data` is what is given here. No other script can run.
    """

    def joined(suffix: str) -> str:
        names = ("page.css", "elements.js", *assets)
        return "\n".join(asset(name) for name in names if name.endswith(suffix))

    script = f'"use strict";\n{joined(".js")}'
    return Template(asset("page.html")).substitute(
        title=html_text(title),
        body=body,
        data=_embedded(data),
        escapes=_embedded(ESCAPES),
        style=joined(".css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def html_text(text: str) -> str:
    """Safe inside an element or a quoted attribute, in HTML and in SVG."""
    return escape(printable(text))


def asset(name: str) -> str:
    return resources.files("squishdb.display").joinpath(name).read_text("utf-8")


def _embedded(data: object) -> str:
    text = json.dumps(data, ensure_ascii=False, separators=(",", ":"))
    # Only these two could end the element or start a comment in it.
    return text.replace("</", "<\\/").replace("<!", "\\u003c!")
