"""A page as a file. CSV and JSON are what its command prints."""

from typing import Any

from starlette.responses import Response

from squishdb.display.cells import marked, on_the_wall, timed_rows, to_json
from squishdb.display.tables import Style, frame_lines, row_lines, workbook
from squishdb.errors import BusyError, OptionError
from squishdb.explorer import pages
from squishdb.explorer.asked import Asked
from squishdb.explorer.site import WouldWriteError

TYPES = {
    "csv": "text/csv",
    "json": "application/json",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "html": "text/html",
}


def download(asked: Asked, ending: str) -> Response:
    asked.site.wait_for_the_log()
    if asked.site.fault:
        raise BusyError(asked.site.fault)
    if asked.address.page not in asked.site.commands:
        raise OptionError("This page has nothing to download.")
    content = pages.offline(asked) if ending == "html" else _table(asked, ending)
    content = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    saved = {"content-disposition": f'attachment; filename="{asked.address.page}.{ending}"'}
    return Response(content, headers=None if ending == "json" else saved, media_type=TYPES[ending])


def _table(asked: Asked, ending: str) -> str | bytes:
    style: Style = "json" if ending == "json" else "raw csv" if asked.options.get("raw") else "csv"
    if asked.address.page in ("patterns", "sql", "show"):
        if asked.address.page == "show":
            shown = _shown(asked)
            if ending == "json":
                return to_json(shown) + "\n"
            objects = shown.get("events") or shown["examples"]
            columns, rows, zone = (
                list(objects[0] if objects else ()),
                [tuple(each.values()) for each in objects],
                None,
            )
        else:
            columns, rows, zone = asked.rows()
        rows = timed_rows(columns, rows, zone, for_people=ending == "xlsx")
        if ending == "xlsx":
            return workbook(columns, rows)
        lines = row_lines(columns, rows, style)
    else:
        table, zone = _answer(asked).table, asked.scope.work(lambda selected: selected.whole.zone)
        if ending == "xlsx":
            return workbook(table.columns, on_the_wall(table, zone).rows())
        lines = frame_lines(marked(table, zone), style)
    return "".join(f"{line}\n" for line in lines)


def _answer(asked: Asked) -> Any:
    """A program cannot wait on a page for the map to be stored, so it gets the same from memory."""
    try:
        return asked.answer()
    except WouldWriteError:
        if asked.address.page != "map" or any(map(asked.address.get, ("via", "outcome"))):
            raise
    from squishdb.mining.memory_map import memory_map

    return asked.scope.ask(memory_map, asked.options.get("size"))


def _shown(asked: Asked) -> dict[str, Any]:
    from squishdb.results.figures.subject import as_data, read_subject

    get = asked.options.get
    subject = get("pattern"), get("sequence"), get("start", 1), get("limit", 100), get("run")
    return as_data(read_subject(asked.site.root.store, *subject))
