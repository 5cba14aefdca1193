"""Saving a map with its walks, and loading it."""

import polars as pl

from squishdb.engine import Connection, fetch, register
from squishdb.errors import OptionError
from squishdb.model.checks import check_run
from squishdb.model.data import Array
from squishdb.model.flow import events_of
from squishdb.model.flow_text import parse, text_of
from squishdb.model.map import OUTSIDE, Brief, Map
from squishdb.model.outcomes import Outcomes
from squishdb.store.settings import read_setting, save_settings


def save_map(
    connection: Connection, run_id: int, found: Map[str], walks: pl.DataFrame, walk_of: Array
) -> None:
    """In place of the run's earlier map. `walks` is as the table `squish_map_walks`, and `walk_of`
    has each sequence's."""
    stages = [
        (number, text_of(stage), len(events_of(stage)))
        for number, stage in enumerate(found.stages, 1)
    ]
    links = pl.DataFrame(found.links, ["source", "target"], orient="row")
    tables = {
        "stages": pl.DataFrame(stages, ["stage_id", "stage", "events_written"], orient="row"),
        "links": links.select(pl.all().replace(OUTSIDE, None)),
        "sequences": pl.DataFrame({"walk": walk_of}).with_row_index("sequence"),
        "walks": walks,
    }
    for table, rows in tables.items():
        register(connection, new_rows=rows.with_columns(run_id=run_id))
        connection.execute(f"DELETE FROM squish_map_{table} WHERE run_id = ?", [run_id])
        connection.execute(f"INSERT INTO squish_map_{table} BY NAME FROM new_rows")
    connection.unregister("new_rows")


def load_map(connection: Connection, run_id: int) -> Map[str]:
    stages = "SELECT stage FROM squish_map_stages WHERE run_id = ? ORDER BY stage_id"
    links = """
        SELECT coalesce(source, 0), coalesce(target, 0) FROM squish_map_links WHERE run_id = ?
        ORDER BY ALL
    """
    try:
        flows = [parse(text) for (text,) in connection.execute(stages, [run_id]).fetchall()]
    except OptionError:
        flows = []
    pairs = connection.execute(links, [run_id]).fetchall()
    check_run(flows and all(0 <= stage <= len(flows) for pair in pairs for stage in pair))
    return Map(tuple(flows), tuple(pairs))


def save_brief(connection: Connection, run_id: int, brief: Brief) -> None:
    """Among the settings, since a run's checkpoint goes once it has converged."""
    (events, is_named), size = brief
    stored = {"outcomes": events, "is_named": is_named, "size": size}
    save_settings(connection, {f"map {run_id}": stored})


def load_brief(connection: Connection, run_id: int) -> Brief | None:
    match read_setting(connection, f"map {run_id}"):
        case {"outcomes": [*events], "is_named": bool(is_named), "size": None | int() as size}:
            check_run(all(isinstance(event, str) for event in events))
            return Brief(Outcomes(tuple(events), is_named), size)
        case other:
            check_run(other is None)
            return None


def load_times(connection: Connection) -> Array | None:
    """Of all events, in order. None if no event has one."""
    if not connection.execute("FROM squish_events WHERE event_time IS NOT NULL LIMIT 1").fetchall():
        return None
    times = "SELECT event_time FROM squish_events ORDER BY sequence, pos"
    return fetch(connection, times).to_series().to_numpy()
