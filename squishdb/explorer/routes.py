"""From a request to a page, a download, or the start or end of some work."""

import re
from collections.abc import Callable
from functools import partial
from urllib.parse import parse_qsl, unquote

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import (
    HTMLResponse,
    JSONResponse,
    PlainTextResponse,
    RedirectResponse,
    Response,
)
from starlette.routing import Route

from squishdb.display.page import static
from squishdb.durations import to_seconds
from squishdb.errors import OptionError, SquishError
from squishdb.explorer import pages
from squishdb.explorer.address import Address
from squishdb.explorer.asked import Asked
from squishdb.explorer.downloads import TYPES, download
from squishdb.explorer.site import Site
from squishdb.explorer.views import PAGES, PARTS
from squishdb.explorer.work import Work

_PATIENCE = 0.35
"""Seconds until a browser gets the page's frame with a sign of progress, and then comes again."""
_ASSET_TYPES = {"css": "text/css", "js": "text/javascript"}
_COLUMNS = ("sequence", "event", "time", "end", "zone", "time_format")


class Routes:
    def __init__(self, site: Site) -> None:
        self._site, self.work = site, Work()
        actions = {"mine": self._mine, "watch": self._watch, "stop": self._stop, "load": self._load}
        self.app = Starlette(
            routes=[
                Route("/explorer.{kind}", _assets),
                Route("/status", self._status),
                *(
                    Route(f"/{name}", partial(self._act, act), methods=["POST"])
                    for name, act in actions.items()
                ),
                Route("/{path:path}", self._get),
            ]
        )

    async def _get(self, request: Request) -> Response:
        site, (address, ending) = self._site, _address(request)
        if address.page not in PAGES.keys() | PARTS.keys() or (ending and address.page in PARTS):
            return HTMLResponse(pages.bare(site, Address(""), "There is no such page."), 404)
        asked = Asked(site, address)
        if address.page in PARTS:
            make = partial(pages.part, asked)
        else:
            make = partial(download, asked, ending) if ending else partial(pages.page, asked)
        is_looked_at = request.headers.get("sec-fetch-dest") == "document"
        is_quick = request.headers.get("x-explorer") == "quick" or is_looked_at
        patience = _PATIENCE if is_quick and not ending else None
        made = await self.work.response(
            (address, ending, site.state), partial(_safely, make), request, patience
        )
        return made or HTMLResponse(pages.bare(site, address, None))

    async def _status(self, request: Request) -> Response:
        site = self._site

        def status() -> Response:
            if site.is_loading or not site.root.store.exists():
                return JSONResponse(None)
            return JSONResponse(site.root.work(lambda selected: site.status(selected.snapshot)))

        return (
            await self.work.response(object(), partial(_safely, status), request, None)
            or Response()
        )

    async def _act(self, act: Callable[[Address], None], request: Request) -> Response:
        posted = parse_qsl((await request.body()).decode(errors="replace"))
        form = Address("", (*posted, *request.query_params.multi_items()))
        back = form.get("back") if re.match(r"/(?![/\\])[ -~]*\Z", form.get("back")) else "/"
        try:
            act(form)
        except SquishError as error:
            return HTMLResponse(
                pages.bare(self._site, Address(""), str(error)), pages.code_of(error)
            )
        return RedirectResponse(back, 303)

    def _mine(self, form: Address) -> None:
        mode = form.get("mode")
        names = ("size", "outcome") if mode == "map" else ("mode", "budget")
        command = self._site.commands["map" if mode == "map" else "mine"]
        given = Address("", tuple(pair for pair in form.parameters if pair[0] in names))
        if budget := command.keywords(given).get("budget"):
            to_seconds(budget, "--budget")
        self._site.start(
            "map" if mode == "map" else "patterns", [command.name, *command.words(given), "--json"]
        )

    def _watch(self, form: Address) -> None:
        words = self._site.commands["watch"].words(Address("watch", tuple(form.selection)))
        self._site.start("watch", ["watch", *words])

    def _stop(self, form: Address) -> None:
        if self._site.job:
            self._site.job.stop()

    def _load(self, form: Address) -> None:
        site = self._site
        if site.source is None or site.is_loading:
            raise OptionError("Columns can be chosen only for a log that this server has read.")
        columns = {name: form.get(name) for name in _COLUMNS if form.get(name)}
        site.load(
            site.source,
            **columns,
            **{name: True for name in ("pair", "skip_bad_rows") if form.get(name)},
        )


async def _assets(request: Request) -> Response:
    if (kind := request.path_params["kind"]) not in _ASSET_TYPES:
        return PlainTextResponse("There is no such page.", 404)
    names = [
        name
        for name in ("page.css", "page.js", *pages.ASSETS, "explorer.js")
        if name.endswith(kind)
    ]
    return Response(str(static(*names)), media_type=_ASSET_TYPES[kind])


def _address(request: Request) -> tuple[Address, str]:
    """With its ending, which is empty for the page itself."""
    raw = request.scope["raw_path"].decode(errors="replace").removeprefix("/")
    stem, dot, ending = raw.rpartition(".")
    path, ending = (stem, ending) if dot and ending in TYPES else (raw, "")
    parameters = tuple(pair for pair in request.query_params.multi_items() if pair[0] != "token")
    name, _, key = path.partition("/")
    if name == "sequences" and key:
        return Address("show", (("sequence", unquote(key)), *parameters)), ending
    if path in ("watch", "alerts"):  # judging a night stores its alerts, so that takes a POST
        return Address(
            "watch", (("list", "1"), *(pair for pair in parameters if pair[0] != "list"))
        ), ending
    return Address("summary" if path in ("", "overview") else path, parameters), ending


def _safely(make: Callable[[], Response]) -> Response:
    try:
        return make()
    except SquishError as error:
        return PlainTextResponse(str(error).encode(errors="backslashreplace"), pages.code_of(error))
