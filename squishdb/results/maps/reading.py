"""Counting a stored map's figures, of all sequences or of those selected."""

from logging import DEBUG

import polars as pl

from squishdb.engine import Connection, fetch, query, register
from squishdb.errors import DatabaseError, OptionError
from squishdb.model.run import Run
from squishdb.results.maps.figures import MapFigures
from squishdb.results.maps.notes import notes_on
from squishdb.results.maps.walks import Walks
from squishdb.selecting.answer import Note, Notes
from squishdb.selecting.selected import Selected
from squishdb.store.maps import load_map
from squishdb.text import data_name

_LISTED = 12
"""Routes, and ways off the map."""
_EXAMPLE_EVENTS = 60
_WAY = ["source", "target"]
_MINED = "SELECT sequence, walk FROM squish_map_sequences SEMI JOIN squish_map_focus USING (run_id)"
_SOURCES = "SELECT name FROM squish_sources WHERE batch <= (SELECT batch FROM squish_map_focus)"
_OF_SELECTED = """
    WITH squish_map_waits AS NOT MATERIALIZED (FROM selected_waits) SELECT * FROM ({}\n)
"""


def _view(connection: Connection, name: str) -> pl.DataFrame:
    """One of the views of a map, as it would be if the data had only the selected sequences."""
    return fetch(connection, _OF_SELECTED.format(query(f"views/{name}")))


def _waits(connection: Connection, chosen: Selected) -> pl.DataFrame:
    if not (clock := chosen.whole.clock):
        return fetch(connection, "FROM squish_map_waits")
    events = fetch(connection, "FROM squish_map_events")
    ticks = pl.Series(clock.ticks(events["event_time"].to_numpy()))
    register(connection, clocked=events.with_columns(event_time=ticks))
    view = query("views/squish_map_waits")
    return fetch(connection, f"WITH squish_map_events AS (FROM clocked) SELECT * FROM ({view}\n)")


def _select(connection: Connection, chosen: Selected) -> pl.DataFrame:
    """Make `selected` and `selected_waits` known to the connection. Returns the waits."""
    selected, waits = fetch(connection, _MINED), _waits(connection, chosen)
    if chosen.filters:
        wanted = pl.col("sequence").is_in(pl.Series(chosen.numbers, dtype=pl.Int32).implode())
        selected, waits = selected.filter(wanted), waits.filter(wanted)
    if selected.is_empty():
        raise DatabaseError("The map was mined before any of the selected sequences was added.")
    register(connection, selected=selected, selected_waits=waits)
    return waits


def map_figures(selected: Selected, run: Run) -> MapFigures:
    notes = selected.notes(may_be_empty=False)
    if not selected.has_stored_events:
        raise OptionError("The stored map is of the events as they are stored.")
    with selected.snapshot.read(run.run_id) as connection:
        return _figures(connection, run, selected, notes)


def _figures(connection: Connection, run: Run, selected: Selected, notes: Notes) -> MapFigures:
    found, waits = load_map(connection, run.run_id), _select(connection, selected)
    walks = Walks(connection, found)
    count = int(walks.walks["sequences"].sum())
    durations = fetch(connection, "FROM selected").join(
        waits.drop_nulls("seconds").group_by("sequence").agg(pl.sum("seconds")), on="sequence"
    )
    total = float(durations["seconds"].sum()) if len(durations) else None
    stages = _with_examples(_view(connection, "map_stages"), walks, walks.visits, ["stage_id"])
    links = _with_examples(_view(connection, "map_links"), walks, walks.ways, _WAY)
    inner = _waits_in_stages(waits)
    slots = walks.slot_counts().join(
        inner.select("slot", "median_seconds", "total_seconds", stage_id="target"),
        on=["stage_id", "slot"],
        how="left",
        maintain_order="left",
    )
    deviations = _commonest(walks.count(walks.deviations, "kind", *_WAY, "slot", "event"), count)
    routes = _routes(walks, durations, count)
    exact = walks.walks.join(walks.deviations, on="walk", how="anti")["sequences"].sum()
    events = walks.steps.join(walks.walks, on="walk").select("event", "stage_id", "sequences")
    mined = "SELECT count(*) FROM squish_map_sequences WHERE run_id = ?"
    return MapFigures(
        name=data_name(fetch(connection, _SOURCES)["name"].to_list()),
        map=found,
        sequences=count,
        all_sequences=connection.execute(mined, [run.run_id]).fetchall()[0][0],
        exact_sequences=int(exact),
        events=int(events["sequences"].sum()),
        median_seconds=durations.select(pl.median("seconds")).item(),
        total_seconds=total,
        stages=stages,
        links=links,
        slots=slots,
        waits=_ranked(links, inner, total),
        routes=routes,
        deviations=deviations,
        examples=_examples(walks, [stages, links, routes, deviations]),
        notes=(
            *notes,
            *(Note(text, level=DEBUG) for text in notes_on(connection, run, found, events, count)),
        ),
    )


def _with_examples(
    frame: pl.DataFrame, walks: Walks, rows: pl.DataFrame, keys: list[str]
) -> pl.DataFrame:
    examples = walks.count(rows, *keys).drop("sequences")
    joined = frame.join(examples, on=keys, how="left", nulls_equal=True, maintain_order="left")
    return joined.with_columns(pl.col("examples").fill_null([]))


def _waits_in_stages(waits: pl.DataFrame) -> pl.DataFrame:
    seconds = pl.col("seconds")
    return (
        waits.drop_nulls("slot")
        .group_by(*_WAY, "slot")
        .agg(
            sequences=pl.n_unique("sequence").cast(pl.Int64),
            uses=pl.len().cast(pl.Int64),
            median_seconds=seconds.median(),
            total_seconds=pl.when(seconds.count() > 0).then(seconds.sum()),
        )
    )


def _ranked(links: pl.DataFrame, inner: pl.DataFrame, total: float | None) -> pl.DataFrame:
    between = links.with_columns(slot=pl.lit(None, pl.Int32)).select(inner.columns)
    return (
        pl.concat([between, inner])
        .filter(pl.col("total_seconds") > 0)
        .with_columns(share=pl.col("total_seconds") / (total or 1))
        .sort("total_seconds", *_WAY, "slot", descending=[True, False, False, False])
    )


def _commonest(counted: pl.DataFrame, sequences: int) -> pl.DataFrame:
    keys = [name for name in counted.columns if name not in ("sequences", "examples")]
    rows = counted.sort("sequences", *keys, descending=[True] + [False] * len(keys)).head(_LISTED)
    return rows.select(
        *keys, "sequences", share=pl.col("sequences") / sequences, examples="examples"
    )


def _routes(walks: Walks, durations: pl.DataFrame, sequences: int) -> pl.DataFrame:
    lists = walks.visits.group_by("walk").agg(stages="stage_id")
    of_walk = walks.walks.join(lists, on="walk", how="left").select(
        "walk", pl.col("stages").fill_null([])
    )
    routes = _commonest(walks.count(of_walk, "stages"), sequences).with_row_index("route")
    timed = durations.join(of_walk.join(routes, on="stages").select("walk", "route"), on="walk")
    medians = timed.group_by("route").agg(median_seconds=pl.median("seconds"))
    return routes.join(medians, on="route", how="left", maintain_order="left").select(
        "stages", "sequences", "share", "median_seconds", "examples"
    )


def _examples(walks: Walks, frames: list[pl.DataFrame]) -> pl.DataFrame:
    named = pl.concat(frame["examples"].explode() for frame in frames).implode()
    shown = walks.walks.filter(pl.col("sequence_id").is_in(named)).select("walk", "sequence_id")
    elapsed = pl.col("event_time") - pl.min("event_time").over("walk")
    return (
        walks.steps.join(shown, on="walk", maintain_order="left")
        .select(
            *("sequence_id", "pos", "event", "stage_id", "visit"),
            seconds=elapsed.dt.total_microseconds() / 1e6,
            length=pl.len().over("walk"),
        )
        .filter(pl.col("pos") <= _EXAMPLE_EVENTS)
    )
