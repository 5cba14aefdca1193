"""`--merge`: finding the rows that are not stored yet, and their places among the stored events.

Stored events keep their order, which is what lets earlier runs find their positions again.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest.messages import quoted
from squishdb.ingest.options import Options
from squishdb.ingest.sequences import pauses
from squishdb.ingest.sequences.collect import Events
from squishdb.ingest.sequences.overlap import STORED_TIME, place_in_run, without_repeats
from squishdb.ingest.times.ticks import YEAR_1, as_datetime, ticks_of
from squishdb.store.data import Catalog

Tails = Callable[[pl.DataFrame], pl.DataFrame]
"""As `store.data.read_tails`."""

_KEY, _TICK, _POS, _SEQUENCE = (pl.col(name) for name in ("key", "tick", "pos", "sequence"))
_END = pl.col("end")
NO_ENDS = pl.DataFrame(schema={"sequence": pl.Int32, "pos": pl.Int32, "end": pl.Int128})
_IS_NEW = _SEQUENCE.is_null()
_SLICE_ROWS = 100_000


@dataclass(frozen=True)
class Merged:
    moves: pl.DataFrame
    """The `sequence`, `pos` and `new_pos` of the stored events that make room."""
    known: int
    late: int
    ended: pl.DataFrame
    """The `sequence`, `pos` and `end` of the stored events that a row completes."""


def check_mergeable(events: Events, name: str) -> None:
    if events.clock is None:
        raise InputError(
            f"--merge tells rows apart by key, time and event, and {name} has no times. Name them "
            "with --time, or add only new rows with --append."
        )
    if events.clock == "number":
        raise InputError(
            f"--merge needs dates, and the times of {name} are plain numbers, which are not "
            "stored. Give their unit in every ingest, as with --time-format s, or add only new "
            "rows with --append."
        )
    if events.is_numbered:
        raise InputError(
            f"--merge tells rows apart by key, time and event, and the sequences of {name} have "
            "no key. Name it with --sequence, or add only new rows with --append."
        )


def merge(events: Events, stored: Catalog, tails: Tails, options: Options, name: str) -> Merged:
    """Of rows in order, leaves the new ones in `events`, each with its `pos`."""
    read = len(events.rows)
    owners = _owners(events, stored, options, name)
    reach = pauses.in_ticks(options.split_after) if options.split_after else None
    rows = events.rows.with_columns(
        sequence=pl.lit(None, pl.Int32), pos=pl.lit(None, pl.Int32), source=pl.col("source") + 1
    )
    found = rows.clear()
    if len(owners):
        firsts = events.rows.filter(_KEY.ne_missing(_KEY.shift()))["tick"]
        since = firsts.gather(owners["key"]) - pl.lit(reach or 0, pl.Int128)
        owners = owners.with_columns(since=since // 1000 * 1000)
        if reach is None:
            owners = owners.filter(pl.col("end_tick") >= pl.col("since"))
        found = _tails(events, stored, owners, tails).drop("is_open")
        is_timed = "end" in rows.columns or found["end"].count()
        found = found.with_columns(had_end=_END.is_not_null()) if is_timed else found.drop("end")
    rows = pl.concat(_with_stored(new, old, events, options) for new, old in _slices(rows, found))
    events.rows = found = rows.clear()  # to free their memory
    ended = NO_ENDS
    if "had_end" in rows.columns:
        ended = rows.filter(~pl.col("had_end"), _END.is_not_null()).select(NO_ENDS.columns)
    if reach is not None:
        rows, events.keys = pauses.split_among_stored(rows, events, stored, reach, name)

    # What was read of a stored sequence is its end, so the first position read is the first free.
    lengths = stored.sequences.select("sequence_id", "length")
    free = (
        rows.group_by("key", maintain_order=True)
        .agg(_POS.min())
        .with_columns(sequence_id=events.keys)
        .join(lengths, "sequence_id", "left", maintain_order="left")
        .select(pl.coalesce(_POS, pl.col("length") + 1, 1).cast(pl.Int32))
        .to_series()
    )
    rows = rows.with_columns(
        new_pos=place_in_run("key") + free.gather(rows["key"]),
        is_late=_IS_NEW & (pl.when(~_IS_NEW).then(_KEY).backward_fill() == _KEY),
    )
    moves = rows.filter(pl.col("new_pos") != _POS).select("sequence", "pos", "new_pos")
    new = rows.filter(_IS_NEW)
    events.keep_only(new.with_columns(pos="new_pos").drop("sequence", "new_pos"))
    return Merged(moves, read - len(new), int(events.rows.drop_in_place("is_late").sum()), ended)


def stored_rows(
    events: Events, stored: Catalog, tails: Tails, options: Options, name: str
) -> pl.DataFrame | None:
    """All stored events of the keys in `events`."""
    if events.clock != "instant" or (owners := _owners(events, stored, options, name)).is_empty():
        return None
    return _tails(events, stored, owners.with_columns(since=pl.lit(YEAR_1, pl.Int128)), tails)


def last_ends(sequences: pl.DataFrame, tails: Tails) -> pl.DataFrame:
    """For those of these stored sequences whose events last beyond their last start: the tick that
    they `reach`, and the `end` of the last event."""
    dated = sequences.filter(clock="instant")
    if dated.is_empty():
        return NO_ENDS.select("sequence", "end", reach="end")
    found = tails(dated.select("sequence", since=as_datetime(pl.col("end_tick")))).sort("pos")
    found = found.select("sequence", end=ticks_of(found["event_end"]))
    return found.group_by("sequence").agg(_END.last(), reach=_END.max()).drop_nulls("reach")


def _owners(events: Events, stored: Catalog, options: Options, name: str) -> pl.DataFrame:
    """The `key` of each stored `sequence` that the rows may belong to."""
    keys = events.keys.to_frame("sequence_id").with_row_index("key")
    whole = keys.join(stored.sequences, "sequence_id")
    if options.split_after:
        stems = keys.select("key", stem=pauses.stem_of(pl.col("sequence_id"), events.keyless))
        found = stems.join(pauses.stored_parts(stored, events.keyless), "stem")
        if not events.keyless and len(uncut := whole.join(found, "key", "anti")):
            raise InputError(
                f"The sequence {quoted(uncut['sequence_id'][0])} is stored whole, so the rows of "
                f"{name} cannot be found in it once they are cut. Leave out --split-after."
            )
    else:
        found = whole
        parts = keys.join(whole, "key", "anti").select(pl.col("sequence_id") + "#1")
        if events.keyless and len(stored.sequences) > len(whole):
            raise InputError(
                f"{name} has no key, so it is one sequence, but the database holds others. Pass "
                "the same --sequence and --split-after as before."
            )
        if len(cut := parts.join(stored.sequences, "sequence_id", "semi")):
            raise InputError(
                f"The database holds {quoted(cut.item(0, 0))}, so its sequences were cut at pauses "
                f"or counted, and the rows of {name} cannot be found in them. Pass the same "
                "--split-after as before; counted sequences cannot be merged."
            )
    if len(undated := found.filter(pl.col("clock").ne_missing("instant"))):
        raise InputError(
            f"The sequence {quoted(undated['sequence_id'][0])} is stored without dates, so the "
            f"rows of {name} cannot be found in it. To load all anew, name all files and pass "
            "--replace."
        )
    return found.select("key", "sequence", "end_tick")


def _tails(events: Events, stored: Catalog, owners: pl.DataFrame, tails: Tails) -> pl.DataFrame:
    """The stored events of each of `owners` from its tick `since` on, as rows."""
    found = tails(owners.select("sequence", as_datetime(pl.col("since"))))
    names = stored.symbols["event"]
    events.symbols = pl.concat([events.symbols, names.alias(events.symbols.name)]).unique(
        maintain_order=True
    )
    codes = names.replace_strict(events.symbols, range(len(events.symbols)), return_dtype=pl.UInt32)
    found = found.join(owners.select("key", "sequence"), "sequence")
    found = found.sort("key", "event_time", "sequence", "pos")
    return found.select("key", "is_open", "sequence", "pos").with_columns(
        event=codes.gather(found["symbol"]),
        tick=ticks_of(found["event_time"]),
        end=ticks_of(found["event_end"]),
        source=pl.lit(0, pl.UInt32),
    )


def _slices(*frames: pl.DataFrame) -> Iterator[list[pl.DataFrame]]:
    """Frames in order of key and time, cut alike and never within a tie, to bound the memory."""

    def place(rows: pl.DataFrame, key: int, tick: int) -> int:
        low, high = (rows["key"].search_sorted(key, side) for side in ("left", "right"))
        ticks = rows["tick"][low:high]
        return low + int(ticks.search_sorted(pl.Series([tick], dtype=pl.Int128), "left")[0])

    marks = (rows.select("key", "tick").gather_every(_SLICE_ROWS, _SLICE_ROWS) for rows in frames)
    cuts = sorted({(key, tick // 1000 * 1000) for rows in marks for key, tick in rows.iter_rows()})
    places = ([place(rows, *cut) for rows in frames] for cut in cuts)
    for starts, ends in pairwise([[0] * len(frames), *places, list(map(len, frames))]):
        yield [rows[start:end] for rows, start, end in zip(frames, starts, ends, strict=True)]


def _with_stored(
    rows: pl.DataFrame, stored: pl.DataFrame, events: Events, options: Options
) -> pl.DataFrame:
    """In order, and each once. Of one time, stored events come first, unless ties go by name."""
    rows = pl.concat([stored, rows], how="diagonal")
    by = [_KEY, STORED_TIME.cast(pl.Int64)]
    if options.ties == "sorted" and not options.then_by:
        rows = rows.with_columns(rank=events.symbols.rank("dense").gather(rows["event"]))
        by.append(pl.col("rank").cum_max().over(*by, _IS_NEW))  # which keeps each side's order
    rows = rows.sort(by, maintain_order=True).drop("rank", strict=False)
    return rows if options.pair else without_repeats(rows, STORED_TIME)  # pairing has done that
