"""Putting events in order and numbering them, after or among those that the database holds."""

from dataclasses import dataclass, replace

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest import limits
from squishdb.ingest.columns.reading import KEPT
from squishdb.ingest.messages import quoted
from squishdb.ingest.options import Options
from squishdb.ingest.sequences.collect import Events
from squishdb.ingest.sequences.copies import copy_sequences
from squishdb.ingest.sequences.merge import (
    NO_ENDS,
    Merged,
    Tails,
    check_mergeable,
    last_ends,
    merge,
    stored_rows,
)
from squishdb.ingest.sequences.order import is_tied, sort, tie_columns
from squishdb.ingest.sequences.overlap import place_in_run, repeated
from squishdb.ingest.sequences.pairs import pair
from squishdb.ingest.sequences.pauses import split
from squishdb.ingest.times.ticks import as_datetime
from squishdb.store.data import Catalog

_KEY, _TICK, _END = pl.col("key"), pl.col("tick"), pl.col("end")
_FIRST = _KEY.ne_missing(_KEY.shift())
"""Of rows in order of key: whether a row is its key's first."""
_LAST = _FIRST.shift(-1, fill_value=True)


@dataclass(frozen=True)
class Arranged:
    catalog: Catalog
    """All sequences and symbols, old and new."""
    events: pl.DataFrame
    """The new `sequence`, `pos`, `symbol` and `event_time`, and maybe `event_end` and `is_open`."""
    sequences: int
    symbols: int
    ties: int
    continued: int
    tie_order: str
    kept: pl.DataFrame
    """The kept columns of the new events."""
    merged: Merged | None
    shared: int
    """Without a merge, the rows that another source has too, or that repeat a stored end."""
    ended: pl.DataFrame
    """The `sequence`, `pos` and `event_end` of the stored events whose end changes."""


def arrange(events: Events, stored: Catalog, tails: Tails, options: Options, name: str) -> Arranged:
    """Takes `events` apart, to free its memory early."""
    if options.merge:
        check_mergeable(events, name)
    if not events.clock and (options.split_after or options.time_format):
        raise InputError(f"{name} has no times, which that option needs. Name them with --time.")
    tie_order = sort(events, options.ties, name)
    ended, known = NO_ENDS, 0
    if options.pair:
        before = stored_rows(events, stored, tails, options, name)
        ended, known = pair(events, before, merge=options.merge)
    if merged := merge(events, stored, tails, options, name) if options.merge else None:
        ended = pl.concat([ended, merged.ended])
        merged = replace(merged, known=merged.known + known)
    shared = 0 if merged else _count_shared(events)
    events.rows = events.rows.drop("source")
    if options.count is not None:
        copy_sequences(events, stored.events(), name)
    if options.split_after and not merged:
        split(events, _to_latest_ends(stored, tails), options.split_after)
    ends = _ends(events, stored)
    if merged:
        limits.check_events(stored.events() + len(events.rows), name)
    else:
        _check_order(ends, events, name)
        shared += _count_repeated_ends(events, ends, stored)
    if options.collapse_repeats:
        ended = pl.concat([ended, _collapse(events, ends, stored, tails)])
    rows = events.rows
    ties = _count_ties(rows, ends) if events.clock else 0
    symbols, codes = _number_symbols(events, stored)
    lengths = rows["key"].value_counts(name="added")
    ends = ends.join(lengths, "key", "left", maintain_order="left").with_columns(
        pl.col("added", "length").fill_null(0),
        pl.col("sequence").fill_null(
            pl.col("sequence").is_null().cum_sum() + len(stored.sequences) - 1
        ),
    )
    following = place_in_run("key") + 1 + ends["length"].cast(pl.Int32).gather(rows["key"])
    new = rows.select(
        sequence=ends["sequence"].cast(pl.Int32).gather(rows["key"]),
        pos="pos" if merged else following,
        symbol=codes.gather(rows["event"]),
        event_time=as_datetime(_TICK) if events.clock == "instant" else pl.lit(None, pl.Datetime),
    )
    if "end" in rows.columns:
        new = new.hstack(rows.select(as_datetime(_END).alias("event_end"), pl.col("^is_open$")))
    length = pl.col("length") + pl.col("added")
    ends_anew = (
        pl.lit(new["pos"].filter(rows.select(_LAST).to_series())) == length if merged else True
    )
    changed = ends.select(
        "sequence",
        "sequence_id",
        length=length,
        clock=pl.lit(events.clock, pl.String),
        end_tick=pl.max_horizontal("last_tick", "end_tick"),
        end_symbol=pl.when(ends_anew)
        .then(codes.gather(ends["last_event"]))
        .otherwise("end_symbol"),
    ).cast(dict(stored.sequences.schema))  # type: ignore[arg-type]
    kept = stored.sequences.join(changed, "sequence", "anti")
    catalog = Catalog(pl.concat([kept, changed]).sort("sequence"), symbols)
    continued = int((ends["length"] > 0).sum())
    cells = [c.alias(c.name.removeprefix(KEPT)) for c in rows if c.name.startswith(KEPT)]
    counts = len(ends), rows["event"].n_unique(), ties, continued
    ended = ended.unique(["sequence", "pos"], keep="last")
    ended = ended.select("sequence", "pos", event_end=as_datetime(_END))
    return Arranged(catalog, new, *counts, tie_order, pl.DataFrame(cells), merged, shared, ended)


def _to_latest_ends(stored: Catalog, tails: Tails) -> Catalog:
    ends = last_ends(stored.sequences, tails).select("sequence", end_tick="reach")
    return replace(stored, sequences=stored.sequences.update(ends, on="sequence"))


def _count_shared(events: Events) -> int:
    if not events.clock or events.rows["source"].max() == 0:
        return 0
    return len(repeated(events.rows, _TICK).filter(pl.col("first") < pl.col("place")))


def _count_repeated_ends(events: Events, ends: pl.DataFrame, stored: Catalog) -> int:
    """An overlap that is longer than one moment is refused, as out of order."""
    tied = ends.filter(pl.col("first_tick") == pl.col("end_tick"))
    if tied.is_empty():
        return 0
    last = tied.select(
        "key", tick="end_tick", name=stored.symbols["event"].gather(tied["end_symbol"])
    )
    same = events.rows.select("key", "tick", "event").join(last, ["key", "tick"])
    return same.filter(events.symbols.gather(same["event"]) == same["name"])["key"].n_unique()


def _ends(events: Events, stored: Catalog) -> pl.DataFrame:
    """For each key, its first and last new event and what is stored of its sequence."""
    rows = events.rows if events.clock else events.rows.with_columns(tick=pl.lit(None, pl.Int128))
    first = rows.filter(_FIRST).select("key", sequence_id=events.keys, first_tick="tick")
    last = rows.filter(_LAST)
    ends = first.with_columns(last_tick=last["tick"], last_event=last["event"])
    return ends.join(stored.sequences, "sequence_id", "left", maintain_order="left")


def _check_order(ends: pl.DataFrame, events: Events, name: str) -> None:
    known = ends.filter(pl.col("sequence").is_not_null())
    kinds = {None: "no times", "instant": "dates", "number": "plain numbers for times"}
    if len(other := known.filter(pl.col("clock").ne_missing(pl.lit(events.clock, pl.String)))):
        raise InputError(
            f"The sequence {quoted(other['sequence_id'][0])} is stored with "
            f"{kinds[other['clock'][0]]}, but {name} has {kinds[events.clock]}, so their events "
            "cannot be put in order. Pass the same --time and --time-format as before."
        )
    if len(early := known.filter(pl.col("first_tick") < pl.col("end_tick"))):
        ticks = pl.col("first_tick", "end_tick")
        shown = as_datetime(ticks) if events.clock == "instant" else ticks.cast(pl.Float64) / 1e18
        time, end = early.select(shown).row(0)
        raise InputError(
            f"{name} has an event of the sequence {quoted(early['sequence_id'][0])} at {time}, "
            f"older than its stored end, {end} (sequences like that: {len(early):,}). --append "
            "only adds later events; --merge also takes rows that are late or stored already."
        )


def _count_ties(rows: pl.DataFrame, ends: pl.DataFrame) -> int:
    within = rows.select(is_tied([c for c in tie_columns(rows) if c != "itemset"]).sum()).item()
    return within + (ends["first_tick"] == ends["end_tick"]).sum()


def _collapse(events: Events, ends: pl.DataFrame, stored: Catalog, tails: Tails) -> pl.DataFrame:
    """Keep the first of each run of one event, also where the run began in the stored data.

    If any of a run lasts, the first lasts to the run's end. Returns such ends of stored events.
    """
    stored_last = stored.symbols["event"].gather(ends["end_symbol"])
    places = range(len(events.symbols))
    last = stored_last.replace_strict(events.symbols, places, default=None, return_dtype=pl.UInt32)
    before = (
        pl.when(_FIRST).then(last.gather(events.rows["key"])).otherwise(pl.col("event").shift())
    )
    rows, ended = events.rows.with_columns(is_new=pl.col("event").ne_missing(before)), NO_ENDS
    if "end" in rows.columns:
        run = (pl.col("is_new") | _FIRST).cum_sum()
        rows = rows.with_columns(run=run).with_columns(
            last=pl.max_horizontal(_TICK, _END).max().over("run"),
            lasts=_END.count().over("run") > 0,
        )
        ended = (
            rows.filter(_FIRST, ~pl.col("is_new"))
            .select("key", "last", "lasts")
            .join(ends.select("key", "sequence", pos="length"), "key")
            .join(last_ends(ends, tails), "sequence", "left")
            .filter(pl.col("lasts") | _END.is_not_null())
            .select("sequence", "pos", end=pl.max_horizontal(_END, "last"))
        )
        rows = rows.with_columns(end=pl.when("lasts").then("last"))
    events.rows = rows.filter("is_new").select(events.rows.columns)
    return ended


def _number_symbols(events: Events, stored: Catalog) -> tuple[pl.DataFrame, pl.Series]:
    """All symbols, the new ones last and in order of their text, and each event code's number."""
    counts = events.rows["event"].value_counts(name="support").sort("event")
    added = counts.with_columns(event=events.symbols.gather(counts["event"]))
    symbols = (
        pl.concat([stored.symbols, added.cast({"support": pl.Int32})])
        .group_by("event", maintain_order=True)
        .sum()
    )
    numbers = pl.int_range(len(symbols), dtype=pl.Int32, eager=True)
    return symbols, events.symbols.replace_strict(symbols["event"], numbers, default=None)
