"""For each page, the questions that it asks and the values that its template gets."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import polars as pl

from squishdb.display.answers import picture_of
from squishdb.display.cells import cell_text, on_the_wall, timed_rows
from squishdb.engine import literal, quoted
from squishdb.errors import SquishError
from squishdb.explorer.asked import Asked
from squishdb.explorer.site import Site, WouldWriteError
from squishdb.questions.overview import overview
from squishdb.questions.sequences import story
from squishdb.results import browsing
from squishdb.selecting.answer import Note
from squishdb.selecting.columns import kept_column
from squishdb.selecting.selected import Selected
from squishdb.store.views import PUBLIC_VIEWS

Values = dict[str, Any]

_ROWS, _SQL_ROWS, _EVENTS, _FIRST_EVENTS = 25, 200, 200, 8
_COMPLETIONS, _STEPS, _FIRST_ROWS = 12, 24, 8
_UNASKED = {"is_unasked": True}


def _notes(answer: Any, selected: Selected) -> list[Note]:
    """What is selected is always on the screen."""
    return [note for note in answer.notes if note.text != selected.description]


def _rows(asked: Asked, table: pl.DataFrame, selected: Selected) -> Values:
    shown = asked.part_of(len(table), _ROWS)
    rows = on_the_wall(table[shown.start : shown.stop], selected.whole.zone).to_dicts()
    return {"rows": rows, "shown": shown, "count": len(table), "size": _ROWS}


def _summary(asked: Asked, selected: Selected) -> Values:
    found, by = asked.answer(), asked.options.get("by")
    kept = kept_column(selected.snapshot, by) if by else None

    def condition(group: str | None) -> str | None:
        if kept is None:
            return None
        own = f"{quoted(kept.name)} {'IS NULL' if group is None else '= ' + literal(group)}"
        inner = f"sequence_id IN (SELECT sequence_id FROM event_attributes WHERE {own})"
        return own if kept.per_sequence else inner

    values = {"overview": overview(selected), "condition": condition, "table": found.table}
    return values | _rows(asked, found.table, selected) | {"notes": _notes(found, selected)}


def _map(asked: Asked, selected: Selected) -> Values:
    from squishdb.display import maps

    job = asked.site.job
    is_busy = bool(job and job.is_running)
    if job and is_busy and job.kind == "map":
        return _UNASKED | {"is_live": True}
    try:
        found = asked.answer()
    except WouldWriteError:
        return _UNASKED | {"is_live": is_busy}
    differs = asked.address.get("difference") and 0 < len(selected) < len(selected.whole)
    return {
        "figures": found,
        "map": maps.fragment(
            replace(found, notes=_notes(found, selected)), has_title=False, has_advice=False
        ),
        "difference": maps.difference(found) if differs else None,
    }


def _pictured(asked: Asked, selected: Selected) -> Values:
    found = asked.answer()
    return {"answer": found, "picture": picture_of(found), "notes": _notes(found, selected)}


def _alerts(asked: Asked, selected: Selected) -> Values:
    job = asked.site.job
    return _pictured(asked, selected) | {"is_live": bool(job and job.is_running)}


def _listed(asked: Asked, selected: Selected) -> Values:
    found = asked.answer()
    return _rows(asked, found.table, selected) | {"notes": _notes(found, selected)}


def _if_given(view: "View", *options: str) -> "View":
    """Until one of the options is given, the page only offers its form."""

    def shown(asked: Asked, selected: Selected) -> Values:
        is_given = any(
            name in dict(asked.address.parameters)
            and (asked.address.get(name) or name == "selected")
            for name in options
        )
        return view(asked, selected) if is_given else _UNASKED

    return shown


def _next_steps(asked: Asked, selected: Selected) -> Values:
    from squishdb.questions.funnel import next_steps

    found = next_steps(selected, asked.address.get("pattern"))
    return {"rows": found.head(_STEPS).rows(), "count": len(found)}


def _forecast(asked: Asked, selected: Selected) -> Values:
    """A reader who has come by the tab has not asked for the time that learning takes."""
    if asked.address.get("pattern"):
        return _pictured(asked, selected)
    return _listed(asked, selected) if asked.address.get("page") else _UNASKED


def _sequences(asked: Asked, selected: Selected) -> Values:
    found = asked.answer()
    shown = asked.part_of(len(found.numbers), _ROWS)
    numbers = found.numbers[shown.start : shown.stop]
    table = on_the_wall(found.rows(numbers), found.zone)
    return {
        "columns": table.columns,
        "rows": table.to_dicts(),
        "beginnings": [found.first_events(number, _FIRST_EVENTS) for number in numbers],
        "shown": shown,
        "count": len(found.numbers),
        "size": _ROWS,
        "notes": _notes(found, selected),
        "cell": cell_text,
    }


def _show(asked: Asked, selected: Selected) -> Values:
    get = asked.options.get
    if (key := get("sequence")) is None or get("pattern") is not None:
        from squishdb.display.report import flow_macros
        from squishdb.results.figures.subject import read_subject

        store = asked.site.root.store
        pattern = read_subject(store, get("pattern"), key, get("start", 1), _ROWS, get("run"))
        uses = browsing.occurrences(selected, get("pattern", 0))
        return {"pattern": pattern, "flows": flow_macros(), "uses": uses, "story": None}
    found = story(selected, key, get("start", 1), get("limit", _EVENTS))
    zone = selected.whole.zone
    return {
        "story": found,
        "facts": on_the_wall(found.facts, zone).row(0, named=True),
        "events": on_the_wall(found.events, zone).to_dicts(),
        "uses": browsing.patterns_in(selected, key),
        "cell": cell_text,
    }


def _patterns(asked: Asked, selected: Selected) -> Values:
    from squishdb.display.report import gain_axes

    asked.options  # noqa: B018, so that a bad parameter is refused also before there is a run
    found, job = browsing.mined(selected), asked.site.job
    values = {
        "mined": found,
        "is_live": bool(job and job.is_running) or (found and found.run.status == "running"),
    }
    if found is None:
        return values | _UNASKED
    columns, rows, _ = asked.rows()
    listed = [dict(zip(columns, row, strict=True)) for row in rows[:1000]]
    return values | {"rows": listed, "count": len(rows), "axes": gain_axes(found.history)}


def _sql(asked: Asked, selected: Selected) -> Values:
    if not (asked.address.get("query") or asked.address.get("pattern")):
        return _UNASKED | {"views": PUBLIC_VIEWS}
    columns, rows, zone = asked.rows()
    shown = asked.part_of(len(rows), _SQL_ROWS)
    return {
        "views": PUBLIC_VIEWS,
        "columns": columns,
        "rows": timed_rows(columns, rows[shown.start : shown.stop], zone, for_people=True),
        "shown": shown,
        "count": len(rows),
        "size": _SQL_ROWS,
        "cell": cell_text,
    }


def first_rows(site: Site) -> Values:
    from squishdb.ingest import peeking

    with suppress(SquishError, StopIteration):
        if source := site.source:
            return dict(
                zip(("columns", "rows"), peeking.first_rows(source, _FIRST_ROWS), strict=True)
            )
    return {"columns": [], "rows": []}


def _completions(asked: Asked, selected: Selected) -> Values:
    """Events, or a column's values, that have the typed text. The commonest come first."""
    log, name = selected.whole, asked.address.get("column")
    if name:
        counts = selected.column(name).cast(pl.String).drop_nulls().alias("text").value_counts()
    else:
        log = selected.snapshot.log if asked.address.get("stored") else log
        counts = pl.DataFrame({"text": log.names, "count": log.sequences.support})
    has = (
        pl.col("text")
        .str.to_lowercase()
        .str.contains(asked.address.get("text").lower(), literal=True)
    )
    found = counts.filter(has).sort("count", "text", descending=[True, False])
    return {"rows": found.head(_COMPLETIONS).rows(), "count": len(found)}


def _commonest_paths(asked: Asked, selected: Selected) -> Values:
    return {"picture": picture_of(asked.answer("paths", top=6))}


def _oddity(asked: Asked, selected: Selected) -> Values:
    """All sequences are judged once, whichever of them is asked about."""
    from squishdb.watching.anomalies.judge import anomalies

    everything = selected.alike(selected.snapshot)
    table = everything.whole.memo(
        "anomalies", lambda: anomalies(everything, None, None, True).table
    )
    rank = table["sequence_id"].index_of(asked.address.get("sequence"))
    return {
        "row": None if rank is None else table.row(rank, named=True),
        "rank": rank,
        "count": len(table),
    }


def _outlook(asked: Asked, selected: Selected) -> Values:
    from squishdb.forecasting.outlook import sequence_forecast

    return {"outlook": sequence_forecast(selected, asked.address.get("sequence"))}


View = Callable[[Asked, Selected], Values]


class Page(NamedTuple):
    title: str
    view: View
    tab: str
    needs_sequences: bool = True
    """Without, it is not about the selection, and is shown also when that is empty."""


PAGES = {
    "summary": Page("Overview", _summary, "summary"),
    "map": Page("Map", _map, "map"),
    "patterns": Page("Patterns", _patterns, "patterns", False),
    "funnel": Page("Funnel", _if_given(_pictured, "pattern"), "funnel"),
    "paths": Page("Paths", _pictured, "paths"),
    "sequences": Page("Sequences", _sequences, "sequences"),
    "compare": Page(
        "Compare", _if_given(_pictured, "by", "outcome", "selected", "fork"), "compare"
    ),
    "changes": Page("Changes", _pictured, "changes"),
    "anomalies": Page("Anomalies", _listed, "anomalies"),
    "watch": Page("Alerts", _alerts, "watch", False),
    "forecast": Page("Forecast", _forecast, "forecast"),
    "sql": Page("SQL", _sql, "sql", False),
    "find": Page("Matches", _if_given(_listed, "pattern"), "sequences"),
    "show": Page("Details", _show, "sequences", False),
    "columns": Page("Columns", lambda asked, _: first_rows(asked.site), "", False),
}
TABS = {name: page.title for name, page in PAGES.items() if page.tab == name}
PARTS: dict[str, View] = {
    "part/completions": _completions,
    "part/paths": _commonest_paths,
    "part/steps": _next_steps,
    "part/oddity": _oddity,
    "part/outlook": _outlook,
}
