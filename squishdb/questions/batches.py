"""Steps that happen in batches: sequences that got ready on many dates take them on a few."""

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
    found = _bunched(rows, _FEWER).sort("all_events", "symbol", descending=[True, False])
    return [Batches(*row) for row in found.select(Batches._fields).rows()]


def _candidates(log: Log) -> pl.DataFrame:
    data = log.sequences
    days = log.shown(pl.Series(log.times)).dt.date()
    owners = np.repeat(np.arange(len(log), dtype=np.int32), data.lengths)
    rows = pl.DataFrame(
        {"owner": owners, "symbol": data.symbols, "day": days, "before": days.shift()}
    ).filter(pl.col("owner") == pl.col("owner").shift(), pl.col("day").is_not_null())
    return rows.join(_bunched(rows, _FEWER_IN_ALL), "symbol", "semi")


def _bunched(rows: pl.DataFrame, ratio: float) -> pl.DataFrame:
    def busiest(day: str) -> pl.DataFrame:
        count = pl.col("len")
        return (
            rows.group_by("symbol", day)
            .len()
            .with_columns(all_events=count.sum().over("symbol"))
            .sort("symbol", "len", day, descending=[False, True, False])
            .filter(count.cum_sum().over("symbol") - count < _MOST * pl.col("all_events"))
            .group_by("symbol")
            .agg(pl.first("all_events"), dates=day, events=count.sum())
        )

    before = busiest("before").select("symbol", dates_before=pl.col("dates").list.len())
    least = (ratio * pl.col("dates").list.len()).clip(_FEWEST_DATES)
    found = busiest("day").join(before, "symbol").filter(pl.col("dates_before") >= least)
    holders = rows.join(found, "symbol", "semi").group_by("symbol").agg(pl.n_unique("owner"))
    return found.join(holders.filter(pl.col("owner") >= _FEWEST_SEQUENCES), "symbol", "semi")
