"""`--split-after`: cutting sequences at pauses into `key#1`, `key#2`, or without a key `1`, `2`."""

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest.messages import quoted
from squishdb.ingest.sequences.collect import Events
from squishdb.ingest.times.ticks import SECOND
from squishdb.store.data import Catalog

_KEY, _TICK, _SEQUENCE = pl.col("key"), pl.col("tick"), pl.col("sequence")
_FIRST = _KEY.ne_missing(_KEY.shift())


def in_ticks(pause: float) -> int:
    return round(min(pause, 4e11) * SECOND)  # longer than the calendar


def stem_of(key: pl.Expr, keyless: bool) -> pl.Expr:
    """What the names of a key's parts start with."""
    return key.str.head(0) if keyless else key + "#"


def stored_parts(stored: Catalog, keyless: bool) -> pl.DataFrame:
    """The sequences that are named like parts, with their `stem` and `number`."""
    stem = "" if keyless else ".*#"
    named = pl.col("sequence_id").str.extract_groups(
        rf"(?s)^(?P<stem>{stem})(?P<number>\d{{1,9}})$"
    )
    parts = stored.sequences.with_columns(named=named).unnest("named").drop_nulls("number")
    return parts.with_columns(pl.col("number").cast(pl.Int64))


def _pause(rows: pl.DataFrame) -> pl.Expr:
    """Before each row: since the latest end."""
    if "end" not in rows.columns:
        return _TICK - _TICK.shift()
    return _TICK - pl.max_horizontal(_TICK, "end").cum_max().over("key").shift()


def split(events: Events, stored: Catalog, pause: float) -> None:
    """A key's first part continues its latest stored part, unless a pause lies between them.

    The `end_tick` of a stored sequence must be its latest end.
    """
    if events.clock != "instant":
        raise InputError(
            "--split-after needs to know the unit of the times, which are plain numbers. Pass "
            "--time-format s, ms, us or ns."
        )
    longest = pl.lit(in_ticks(pause), pl.Int128)
    starts = _FIRST | (_pause(events.rows) > longest)
    parts = _with_latest(events.rows.filter(starts).select("key", "tick"), events, stored)
    goes_on = _FIRST & (_TICK - pl.col("end_tick") <= longest).fill_null(False)
    events.keys = _names(parts.with_columns(number=pl.when(goes_on).then("number")))
    events.rows = events.rows.with_columns(key=starts.cum_sum() - 1)


def split_among_stored(
    rows: pl.DataFrame, events: Events, stored: Catalog, pause: int, name: str
) -> tuple[pl.DataFrame, pl.Series]:
    """For a merge, whose stored rows have a `sequence`: the rows of the parts that get new ones,
    and the names of those parts. Stored parts keep their names, and are never cut or joined."""
    is_inside = _SEQUENCE.shift().forward_fill().eq_missing(_SEQUENCE.backward_fill().fill_null(-1))
    starts = _FIRST | (~is_inside & (_pause(rows) > pl.lit(pause, pl.Int128)))
    rows = rows.with_columns(part=starts.cum_sum())
    rows = rows.filter(pl.col("part").is_in(pl.col("part").filter(_SEQUENCE.is_null()).implode()))
    parts = rows.group_by("part", maintain_order=True).agg(
        _KEY.first(), _SEQUENCE.min(), other=_SEQUENCE.max()
    )
    if len(bridges := parts.filter(pl.col("other") != _SEQUENCE)):
        one, other = stored.sequences["sequence_id"].gather(list(bridges.row(0)[2:]))
        raise InputError(
            f"With the rows of {name}, no pause is left between the stored sequences "
            f"{quoted(one)} and {quoted(other)} (pairs like that: {len(bridges):,}). --merge "
            "cannot join sequences. Pass the same --split-after as before or, to load all anew, "
            "name all files and pass --merge with a new --db."
        )
    numbers = stored_parts(stored, events.keyless).select("sequence", "number")
    parts = _with_latest(parts, events, stored).drop("number")
    parts = parts.join(numbers, "sequence", "left", maintain_order="left")
    return rows.with_columns(key=pl.col("part").rle_id()).drop("part"), _names(parts)


def _with_latest(parts: pl.DataFrame, events: Events, stored: Catalog) -> pl.DataFrame:
    """With the key's `stem`, the `number` and `end_tick` of its latest stored part, and its
    `highest` number. Those differ if a whole part came late."""
    latest = (
        stored_parts(stored, events.keyless)
        .sort("end_tick", "number")
        .select("stem", "number", "end_tick", highest=pl.col("number").max().over("stem"))
        .unique("stem", keep="last")
    )
    stems = stem_of(pl.lit(events.keys.gather(parts["key"])), events.keyless)
    return parts.with_columns(stem=stems).join(latest, "stem", "left", maintain_order="left")


def _names(parts: pl.DataFrame) -> pl.Series:
    """Those without a `number` get the next of their key."""
    number = pl.col("number")
    following = pl.col("highest").fill_null(0) + number.is_null().cum_sum().over("key")
    return parts.select(pl.col("stem") + number.fill_null(following).cast(pl.String)).to_series()
