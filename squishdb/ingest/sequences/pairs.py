"""`--pair`: making one event that lasts of a start and its completion."""

import polars as pl

from squishdb.ingest.columns.reading import KEPT
from squishdb.ingest.messages import notice
from squishdb.ingest.sequences.collect import Events
from squishdb.ingest.sequences.merge import NO_ENDS
from squishdb.ingest.sequences.overlap import STORED_TIME, repeated
from squishdb.text import counted

_TICK, _END, _POS, _STARTS = (pl.col(name) for name in ("tick", "end", "pos", "starts"))
_PLACE, _INSTANCE = pl.col("place"), pl.col("instance")
_IS_STORED = _POS.is_not_null()


def pair(events: Events, stored: pl.DataFrame | None, *, merge: bool) -> tuple[pl.DataFrame, int]:
    """Of rows in order, leaves the new events in `events`.

    `stored` has the events of their keys. Returns those whose `end` changes, and how many of them
    a merge met again.
    """
    rows = events.rows.with_columns(source=pl.col("source") + 1)
    if "instance" in rows.columns:
        names = rows.select("key", _INSTANCE.replace("", None))
        is_telling = names.drop_nulls().is_duplicated().any()  # some logs number each row there
        rows = rows.with_columns(pl.when(is_telling).then(names["instance"]))
    own, known = rows.columns, 0
    rows = pl.concat([NO_ENDS if stored is None else _as_stages(stored, own), rows], how="diagonal")
    if stored is not None:
        rows = rows.sort("key", STORED_TIME.cast(pl.Int64), maintain_order=True)
    if merge and events.clock:
        stages = rows.with_columns(event=pl.col("event").cast(pl.Int64) * 2 + _STARTS)
        again = repeated(stages, STORED_TIME).filter(pl.col("first") < _PLACE)
        known = len(rows[again["first"]].filter(_IS_STORED | _STARTS))
        rows = rows.filter(~pl.int_range(pl.len(), dtype=pl.UInt32).is_in(again["place"].implode()))
    rows = rows.with_row_index("place")
    pairs = _pairs(rows)
    ending = rows.join(pairs, "place", "left", maintain_order="left")["ending"]
    ends = rows.select("pos", pl.col(f"^(tick|{KEPT}.*)$"))[ending]
    is_dated = events.clock == "instant"
    rows = rows.with_columns(
        *(pl.col(c.name).fill_null(c) for c in ends if c.name.startswith(KEPT)),
        before=_END,
        end=ends["tick"] if is_dated else pl.lit(None, pl.Int128),
        is_open=pl.when(_STARTS & ending.is_null()).then(True),
        is_too_late=ends["pos"].is_not_null(),
    ).filter(_IS_STORED | ~_PLACE.is_in(pairs["ending"].implode()))
    new = rows.filter(~_IS_STORED)
    _describe(new, is_dated, is_whole=stored is None and not merge)
    events.keep_only(new.filter(~pl.col("is_too_late")).select(*own, "end", "is_open"))
    events.rows = events.rows.drop("starts", "instance", strict=False)
    differs = (_END // 1000).ne_missing(pl.col("before") // 1000)
    return rows.filter(_IS_STORED, differs, ~pl.col("is_too_late")).select(NO_ENDS.columns), known


def _as_stages(stored: pl.DataFrame, columns: list[str]) -> pl.DataFrame:
    """The rows that stored events were made of. Only the first of each has its `pos`."""
    if "instance" in columns:  # which is not stored, so pairs must stay as they are
        own = pl.format("\n{} {}", "sequence", "pos")
        stored = stored.with_columns(instance=pl.when(_END.is_not_null()).then(own))
    firsts = stored.with_columns(starts=_END.is_not_null() | pl.col("is_open").fill_null(False))
    lasts = stored.drop_nulls("end").with_columns(
        tick=_END, starts=False, pos=pl.lit(None, pl.Int32), at_once=_END == _TICK
    )
    parts = [lasts.filter(at_once=False), firsts, lasts.filter(at_once=True)]
    return pl.concat(parts, how="diagonal").drop("at_once", "is_open")


def _pairs(rows: pl.DataFrame) -> pl.DataFrame:
    """The `place` of each start that has an `ending`."""
    rows = rows.select("place", "key", "event", "starts", pl.col("^(tick|instance)$"))
    found = []
    if "instance" in rows.columns:
        found.append(_matched(rows.drop_nulls("instance"), ["key", "event", "instance"]))
        rows = _unmatched(rows, found[-1]).filter(~_STARTS | _INSTANCE.is_null())
    found.append(_matched(rows, ["key", "event"]))
    if "tick" in rows.columns:  # of two at one time, the completion may be listed first
        rows = _unmatched(rows, found[-1]).sort("starts", descending=True, maintain_order=True)
        found.append(_matched(rows, ["key", "event", "tick"]))
    return pl.concat(found)


def _matched(rows: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """Work that overlaps ends in the order in which it started. Where a start is left over, it is
    the oldest, so that one which was abandoned does not lengthen all that follow."""
    rows = rows.sort(by, maintain_order=True).with_columns(group=pl.struct(by).rle_id())
    running = (2 * _STARTS.cast(pl.Int32) - 1).cum_sum()
    lowest = running.cum_min().clip(upper_bound=0)
    is_alone = (
        pl.when(_STARTS)
        .then(running.cum_min(reverse=True) == running)
        .otherwise(lowest < lowest.shift(fill_value=0))
    )
    rows = rows.filter(~is_alone.over("group"))
    return rows.select(_PLACE.filter(_STARTS), ending=_PLACE.filter(~_STARTS))


def _unmatched(rows: pl.DataFrame, pairs: pl.DataFrame) -> pl.DataFrame:
    return rows.filter(~_PLACE.is_in(pl.concat([pairs["place"], pairs["ending"]]).implode()))


def _describe(new: pl.DataFrame, is_dated: bool, *, is_whole: bool) -> None:
    if is_whole and not new["starts"].any():
        notice("No row is a start, so --pair leaves all events as instants.")
    elif not is_dated:
        notice("The times are no dates, so --pair keeps one event of each pair, but no end.")
    if alone := new["is_open"].count():
        notice(f"Starts without a completion are instants ({alone:,}).")
    if late := int(new["is_too_late"].sum()):
        notice(
            f"Left out {counted(late, 'start')} whose completion is stored as an instant, since "
            "stored events keep their times. To pair them, load all files into a new database."
        )
