"""FINDWIN (section 4.2) for a batch of variants, as polars queries on the inverted index."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from squishdb.model.data import Array, Data
from squishdb.search.loading import window_room


@dataclass(frozen=True)
class Windows:
    """The windows of a batch, ordered by variant and then by place."""

    counts: Array
    """How many each variant has."""
    places: Array
    """Their places, one window after another."""


@dataclass(frozen=True)
class Anchors:
    """Where the windows of a batch are searched from."""

    slots: Array
    """One slot of each variant."""
    counts: Array
    """How many places of that slot's event each variant has."""
    places: Array


def _distance(data: Data, key: pl.Expr, forward: pl.Expr) -> pl.Expr:
    """An as-of join: how far from `symbol << 32 | place` the index's next or last such entry is.

    It is a binary search on one sorted column, which is four times as fast as `join_asof`.
    The distance is not from 1 to 2**31 where the symbol does not occur in that direction.
    """
    index = pl.lit(pl.Series(data.index).set_sorted())
    found = index.search_sorted(key + forward).cast(pl.Int64) - 1 + forward
    return (index.gather(found.clip(0, len(data.index) - 1)) - key) * (2 * forward - 1)


def find_windows(
    data: Data, events: Array, lengths: Array, anchors: Anchors, gap_limit: int
) -> Windows:
    """For each anchor of each variant, the shortest window.

    A window grows by one slot a join: to the right of the anchor, then to its left.
    """
    starts, anchor_slots = np.cumsum(lengths) - lengths, anchors.slots
    variant = np.repeat(np.arange(len(lengths), dtype=np.uint32), anchors.counts)
    growing = pl.DataFrame({"variant": variant, "anchor": anchors.places}).with_columns(
        first="anchor", last="anchor", parent=pl.lit(0, pl.UInt32)
    )
    rightward = lengths - 1 - anchor_slots
    steps, complete = [], []
    for step in range(1, int(lengths.max())):
        forward = step <= rightward
        slot = np.where(forward, anchor_slots + step, np.maximum(lengths - 1 - step, 0))
        growing = _grow(data, growing, events[starts + slot], forward, step + gap_limit)
        growing = _drop_overlong(growing, step, window_room(len(data.events)))
        steps.append((slot, growing["place"].to_numpy(), growing["parent"].to_numpy()))
        done = lengths[growing["variant"].to_numpy()] == step + 1
        growing = growing.select("variant", "anchor", "first", "last")
        complete.append(growing.with_row_index("row").filter(done).with_columns(step=step))
        growing = growing.with_row_index("parent").filter(~done)
        if growing.is_empty():
            break
    found = pl.concat(complete)
    ends = data.breaks + data.lengths
    within = found["last"].to_numpy() <= ends[data.sequence_at(found["first"].to_numpy())]
    found = found.filter(within).sort("variant", maintain_order=True)
    return _trace_back(found, steps, lengths, anchor_slots)


def _grow(
    data: Data, windows: pl.DataFrame, wanted: Array, forward: Array, widest: int
) -> pl.DataFrame:
    """Give each window its variant's `wanted` event, and drop those that get too wide."""
    variant, ahead = pl.col("variant"), pl.col("forward")
    symbol = pl.lit(pl.Series(wanted.astype(np.int64) << 32)).gather(variant)
    return (
        windows.lazy()
        .with_columns(forward=pl.lit(pl.Series(forward)).gather(variant))
        .with_columns(key=symbol + pl.when(ahead).then("last").otherwise("first"))
        .with_columns(distance=_distance(data, pl.col("key"), ahead.cast(pl.Int64)))
        .filter(pl.col("distance").is_between(1, widest - pl.col("last") + pl.col("first")))
        .with_columns(pl.col("distance").cast(pl.Int32))
        .with_columns(
            first=pl.when(ahead).then("first").otherwise(pl.col("first") - pl.col("distance")),
            last=pl.when(ahead).then(pl.col("last") + pl.col("distance")).otherwise("last"),
        )
        .with_columns(place=pl.when(ahead).then("last").otherwise("first"))
        .collect(engine="in-memory", optimizations=pl.QueryOptFlags.none())
    )


def _drop_overlong(windows: pl.DataFrame, step: int, room: int) -> pl.DataFrame:
    """Give up on the variants whose windows would list more than `room` places."""
    if len(windows) * (step + 1) <= room:
        return windows
    return windows.filter(pl.len().over("variant") <= room // (step + 1))


def _trace_back(
    found: pl.DataFrame,
    steps: list[tuple[Array, Array, Array]],
    lengths: Array,
    anchor_slots: Array,
) -> Windows:
    """Collect each complete window's places from the joins that made it."""
    variant, last_step = found["variant"].to_numpy(), found["step"].to_numpy()
    row = found["row"].to_numpy().copy()
    offsets = np.cumsum(lengths[variant]) - lengths[variant]
    places = np.empty(lengths[variant].sum(), np.int32)
    places[offsets + anchor_slots[variant]] = found["anchor"].to_numpy()
    for step, (slot, place, parent) in reversed(list(enumerate(steps, 1))):
        reached = np.flatnonzero(last_step >= step)
        places[offsets[reached] + slot[variant[reached]]] = place[row[reached]]
        row[reached] = parent[row[reached]]
    return Windows(np.bincount(variant, minlength=len(lengths)), places)


def within_budget(windows: Windows, lengths: Array) -> Windows:
    """FINDWIN's gap budget: keep the shortest windows, until their gaps exceed their fills."""
    length = np.repeat(lengths, windows.counts)
    ends = np.cumsum(length)
    gaps = windows.places[ends - 1] - windows.places[ends - length] + 1 - length
    variant = np.repeat(np.arange(len(lengths)), windows.counts)
    kept = (
        pl.DataFrame({"variant": variant, "gaps": gaps, "spare": length - 1 - gaps})
        .select(pl.col("spare").cum_sum().over("variant", order_by=["gaps", pl.row_index()]) >= 0)
        .to_series()
        .to_numpy()
    )
    counts = np.bincount(variant[kept], minlength=len(lengths))
    return Windows(counts, windows.places[np.repeat(kept, length)])
