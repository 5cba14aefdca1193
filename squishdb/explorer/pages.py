"""The frame around each view: the tabs, the selection, and the command that gives the answer."""

from contextlib import suppress
from typing import Any, NamedTuple

from markupsafe import Markup
from starlette.responses import HTMLResponse, Response

from squishdb.display import page as files
from squishdb.display.filters import in_words, opposite
from squishdb.display.page import render
from squishdb.errors import BusyError, CancelledError, SquishError
from squishdb.explorer.address import Address, Pair
from squishdb.explorer.asked import Asked
from squishdb.explorer.site import Site
from squishdb.explorer.views import PAGES, PARTS, TABS, first_rows
from squishdb.selecting.clauses import word
from squishdb.selecting.selected import Selected

ASSETS = ("drawings.css", "flows.css", "flows.js", "map.css", "map.js", "explorer.css")
"""Beside explorer.js, which a file that works offline goes without."""


class Chip(NamedTuple):
    pair: Pair
    text: str
    opposite: Pair | None


def code_of(error: SquishError) -> int:
    return 409 if isinstance(error, BusyError) else 400


def page(asked: Asked) -> Response:
    """A fault in the question leaves the rest of the page, so that it can be mended there."""
    site, address = asked.site, asked.address
    site.wait_for_the_log()
    if site.fault:
        asked = Asked(site, address := Address("columns"))
    if address.page == "columns":
        return _html(_framed(site, address, first_rows(site), None))
    try:
        return _html(asked.scope.work(lambda selected: _answered(asked, selected)))
    except CancelledError:
        raise
    except SquishError as error:
        fault, code = {"fault": str(error)}, code_of(error)
    for is_selectable in (True, False):
        with suppress(SquishError):
            scope = asked.scope if is_selectable else site.root
            return _html(scope.work(lambda selected: _framed(site, address, fault, selected)), code)
    return _html(_framed(site, address, fault, None), code)


def offline(asked: Asked) -> str:
    def made(selected: Selected) -> str:
        body = _answered(asked, selected, layout="explorer/offline.html")
        title = f"{PAGES[asked.address.page].title} · {selected.snapshot.name}"
        return files.page(title, body, assets=ASSETS)

    return asked.scope.work(made)


def part(asked: Asked) -> Response:
    """A piece of a page that comes after it."""
    asked.site.wait_for_the_log()

    def made(selected: Selected) -> Markup:
        values = PARTS[asked.address.page](asked, selected) | _common(asked.address, False)
        return render("explorer/part.html", part=asked.address.page, **values)

    return _html(asked.scope.work(made))


def bare(site: Site, address: Address, fault: str | None) -> bytes:
    """At once and without the log: with a fault, or else with a sign of progress."""
    values = {"fault": fault} if fault else {"is_pending": True}
    return _framed(site, address, values, None).encode(errors="backslashreplace")


def _answered(asked: Asked, selected: Selected, **values: Any) -> Markup:
    own, address = PAGES[asked.address.page], asked.address
    if address.page == "patterns" and address.all("containing") not in (
        [each] for each in selected.snapshot.log.names
    ):
        asked = Asked(asked.site, Address("patterns", address.but(containing=None).parameters))
    typed = asked.command.typed(asked.own, asked.site.shown_path)
    found = (
        own.view(asked, selected)
        if len(selected) or not own.needs_sequences
        else {"is_empty": True}
    )
    if not found.get("is_empty") and not found.get("is_unasked"):
        values |= {"command": typed, "download": asked.own.but()}
    return _framed(asked.site, address, found | values, selected)


def _framed(
    site: Site, address: Address, values: dict[str, Any], selected: Selected | None
) -> Markup:
    own = PAGES.get(address.page)
    blank = dict.fromkeys(("fault", "is_pending", "is_empty", "is_unasked", "command", "is_live"))
    values = {"layout": "explorer/frame.html", "notes": ()} | blank | values
    values |= _common(address, values["layout"] != "explorer/frame.html")
    stages = (
        _stages(selected)
        if selected is not None and (address.get("via") or address.get("fork"))
        else {}
    )
    return render(
        f"explorer/{address.page}.html" if own else "explorer/frame.html",
        site=site,
        own=own,
        tabs=TABS,
        selected=selected,
        status=None if selected is None else site.status(selected.snapshot),
        chips=[
            Chip(pair, in_words(*pair, stages), opposite(*pair))
            for pair in address.selection
            if pair[0] != "run"
        ],
        fork=in_words("via", address.get("fork"), stages),
        **values,
    )


def _stages(selected: Selected) -> dict[str, str]:
    """The names of the stages, by their numbers."""
    from squishdb.display.maps import stage_names
    from squishdb.results.maps.figures import map_figures

    run = selected.snapshot.focus(selected.run, of_maps=True)
    if run is None or not run.iterations:
        return {}
    return map_figures(Selected.everything(selected.snapshot), run).of_all(stage_names)


def _common(address: Address, is_offline: bool) -> dict[str, Any]:
    def href(target: Address) -> Markup:
        return Markup() if is_offline else Markup(' href="{}"').format(str(target))

    return {"address": address, "is_offline": is_offline, "href": href, "word": word}


def _html(text: str, code: int = 200) -> Response:
    return HTMLResponse(text.encode(errors="backslashreplace"), code)
