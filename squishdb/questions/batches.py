"""Steps that happen in batches: sequences that got ready on many dates take them on a few."""

from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from squishdb.model.data import Array
from squishdb.selecting.log import Log

_MOST = 0.8
"""Events are on as many dates as it takes to hold this share of them."""
_FEWER, _FEWER_IN_ALL = 4.5, 2
"""The events before a batched step's are on so many times its dates. Monday's work on what a long
weekend left stays below that. A selection looks only at what shows the second in the whole log."""
_FEWEST_SEQUENCES, _FEWEST_DATES = 30, 10
"""Of a step, and of the events before it."""
_KINDS = 500
"""Only so many of the commonest are judged."""
_PIECE = 500_000


class Batches(NamedTuple):
    symbol: int
    dates: list[date]
    """The fewest that hold four fifths of its events, the busiest first. In the log's zone."""
    events: int
    """On those dates."""
    all_events: int
    """That do not start their sequence."""
    dates_before: int
    """How many hold as much of the events just before them."""


def batches(log: Log, flags: Array | None = None) -> list[Batches]:
    """Among the flagged sequences, or all. The step with the most events is first.

    A step that is new, or busy when all are, is not among them: what precedes it is as bunched."""
    rows = log.memo("batches", partial(_candidates, log))
    if flags is not None and len(rows):
        rows = rows.filter(flags[rows["owner"].to_numpy()])
    if not len(rows):
        return []
    found = _bunched(_by_date(rows), _FEWER).join(
        rows.group_by("symbol").agg(pl.n_unique("owner")), "symbol"
    )
    found = found.filter(pl.col("owner") >= _FEWEST_SEQUENCES).sort(-pl.col("all_events"), "symbol")
    return [Batches(*row) for row in found.select(Batches._fields).rows()]


def _candidates(log: Log) -> pl.DataFrame:
    counts = pl.concat(map(_by_date, _pieces(log))).group_by("symbol", "is_own", "day").sum()
    if (found := _bunched(counts, _FEWER_IN_ALL)).is_empty():
        return found
    return pl.concat(rows.join(found, "symbol", "semi") for rows in _pieces(log))


def _pieces(log: Log) -> Iterator[pl.DataFrame]:
    """A row for each timed event that follows another, with the dates of both."""
    data = log.sequences
    is_common = np.zeros(data.alphabet, bool)
    is_common[np.argsort(-data.support, kind="stable")[:_KINDS]] = True
    for start in range(0, len(log.times), _PIECE):
        part = slice(start, start + _PIECE + 1)
        days = log.shown(pl.Series(log.times[part])).dt.date()
        owners = data.owners(np.arange(start, start + len(days))).astype(np.int32)
        yield pl.DataFrame(
            {"owner": owners, "symbol": data.symbols[part], "day": days, "before": days.shift()}
        ).filter(
            pl.col("owner") == pl.col("owner").shift(),
            pl.col("day").is_not_null(),
            is_common[data.symbols[part]],
        )


def _by_date(rows: pl.DataFrame) -> pl.DataFrame:
    return pl.concat(
        rows.group_by("symbol", day=day)
        .agg(events=pl.len().cast(pl.Int64))
        .with_columns(is_own=day == "day")
        for day in ("day", "before")
    )


def _bunched(counts: pl.DataFrame, ratio: float) -> pl.DataFrame:
    keys, count = ["symbol", "is_own"], pl.col("events")
    busiest = (
        counts.with_columns(all_events=count.sum().over(keys))
        .filter(pl.col("all_events") >= _FEWEST_SEQUENCES)
        .sort(*keys, -count, "day")
        .filter(count.cum_sum().over(keys) - count < _MOST * pl.col("all_events"))
        .group_by(keys)
        .agg(pl.first("all_events"), count.sum(), dates="day")
    )
    dates = pl.col("dates").list.len()
    before = busiest.filter(~pl.col("is_own")).select("symbol", dates_before=dates)
    found = busiest.filter("is_own").join(before, "symbol")
    return found.filter(pl.col("dates_before") >= (ratio * dates).clip(_FEWEST_DATES))
