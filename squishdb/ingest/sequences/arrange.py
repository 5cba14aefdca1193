"""Putting events in order and numbering them, after those that the database holds."""

from dataclasses import dataclass

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest.columns.reading import KEPT
from squishdb.ingest.messages import quoted
from squishdb.ingest.options import Options
from squishdb.ingest.sequences.collect import Events
from squishdb.ingest.sequences.copies import copy_sequences
from squishdb.ingest.sequences.order import is_tied, sort, tie_columns
from squishdb.ingest.times.ticks import SECOND, as_datetime
from squishdb.store.data import Catalog

_KEY, _TICK = pl.col("key"), pl.col("tick")
_FIRST = _KEY.ne_missing(_KEY.shift())
"""Of rows in order of key: whether a row is its key's first."""


@dataclass(frozen=True)
class Arranged:
    catalog: Catalog
    """All sequences and symbols, old and new."""
    events: pl.DataFrame
    """The new `sequence`, `pos`, `symbol` and `event_time`."""
    sequences: int
    symbols: int
    ties: int
    continued: int
    tie_order: str
    kept: pl.DataFrame
    """The kept columns of the new events."""


def arrange(events: Events, stored: Catalog, options: Options, name: str) -> Arranged:
    """Takes `events` apart, to free its memory early."""
    if not events.clock and (options.split_after or options.time_format):
        raise InputError(f"{name} has no times, which that option needs. Name them with --time.")
    tie_order = sort(events, options.ties, name)
    if options.count is not None:
        copy_sequences(events, stored.events(), name)
    if options.split_after:
        _split(events, stored, options.split_after)
    ends = _ends(events, stored)
    _check_order(ends, events, name)
    if options.collapse_repeats:
        _collapse(events, ends, stored)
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
    place = pl.int_range(pl.len(), dtype=pl.Int32)
    start = pl.when(_FIRST).then(place).forward_fill()
    new = rows.select(
        sequence=ends["sequence"].cast(pl.Int32).gather(rows["key"]),
        pos=place - start + 1 + ends["length"].cast(pl.Int32).gather(rows["key"]),
        symbol=codes.gather(rows["event"]),
        event_time=as_datetime(_TICK) if events.clock == "instant" else pl.lit(None, pl.Datetime),
    )
    changed = ends.select(
        "sequence",
        "sequence_id",
        length=pl.col("length") + pl.col("added"),
        clock=pl.lit(events.clock, pl.String),
        end_tick="last_tick",
        end_symbol=codes.gather(ends["last_event"]),
    ).cast(dict(stored.sequences.schema))  # type: ignore[arg-type]
    kept = stored.sequences.join(changed, "sequence", "anti")
    catalog = Catalog(pl.concat([kept, changed]).sort("sequence"), symbols)
    continued = int((ends["length"] > 0).sum())
    cells = [c.alias(c.name.removeprefix(KEPT)) for c in rows if c.name.startswith(KEPT)]
    counts = len(ends), rows["event"].n_unique(), ties, continued
    return Arranged(catalog, new, *counts, tie_order, pl.DataFrame(cells))


def _split(events: Events, stored: Catalog, pause: float) -> None:
    """Cut sequences at pauses into `key#1`, `key#2`, or without a key `1`, `2`, and so on.

    The first part continues the key's last stored part, unless a pause lies between them.
    """
    if events.clock != "instant":
        raise InputError(
            "--split-after needs to know the unit of the times, which are plain numbers. Pass "
            "--time-format s, ms, us or ns."
        )
    longest = pl.lit(round(min(pause, 1e20) * SECOND), pl.Int128)
    starts = _FIRST | (_TICK - _TICK.shift() > longest)
    keyed = not events.keyless
    pattern = r"(?s)^(?P<stem>.*#)(?P<last>\d{1,9})$" if keyed else r"^(?P<stem>)(?P<last>\d{1,9})$"
    known = (
        stored.sequences.select(pl.col("sequence_id").str.extract_groups(pattern), "end_tick")
        .unnest("sequence_id")
        .with_columns(pl.col("last").cast(pl.Int64))
        .sort("last")
        .unique("stem", keep="last")
    )
    parts = events.rows.filter(starts)
    stems = events.keys.gather(parts["key"]) + "#" if keyed else pl.lit("")
    parts = parts.with_columns(stem=stems).join(known, "stem", "left", maintain_order="left")
    goes_on = (_TICK - pl.col("end_tick") <= longest).fill_null(False).first()
    number = (pl.col("last").fill_null(0) + pl.int_range(1, pl.len() + 1) - goes_on).over("key")
    events.keys = parts.select(pl.col("stem") + number.cast(pl.String)).to_series()
    events.rows = events.rows.with_columns(key=starts.cum_sum() - 1)


def _ends(events: Events, stored: Catalog) -> pl.DataFrame:
    """For each key, its first and last new event and what is stored of its sequence."""
    rows = events.rows if events.clock else events.rows.with_columns(tick=pl.lit(None, pl.Int128))
    first = rows.filter(_FIRST).select("key", sequence_id=events.keys, first_tick="tick")
    last = rows.filter(_FIRST.shift(-1, fill_value=True))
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
            "only adds later events; to load all anew, name all files and pass --replace."
        )


def _count_ties(rows: pl.DataFrame, ends: pl.DataFrame) -> int:
    within = rows.select(is_tied([c for c in tie_columns(rows) if c != "itemset"]).sum()).item()
    return within + (ends["first_tick"] == ends["end_tick"]).sum()


def _collapse(events: Events, ends: pl.DataFrame, stored: Catalog) -> None:
    """Keep the first of each run of one event, also where the run began in the stored data."""
    stored_last = stored.symbols["event"].gather(ends["end_symbol"])
    places = range(len(events.symbols))
    last = stored_last.replace_strict(events.symbols, places, default=None, return_dtype=pl.UInt32)
    before = (
        pl.when(_FIRST).then(last.gather(events.rows["key"])).otherwise(pl.col("event").shift())
    )
    events.rows = events.rows.filter(pl.col("event").ne_missing(before))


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
