"""Drawing the groups that are torn out and rebuilt: the variants around one or two events."""

import numpy as np
import polars as pl

from squishdb.model.data import Array
from squishdb.search.kernels.kinds import OFFER, TEAR
from squishdb.search.kernels.state import BIT, State
from squishdb.search.queue import SCHEMA, refits, variants_in_use

_IN_USE, _NEW = 10, 14
"""The most variants of either kind in a group."""
_LONGEST = 16
"""A longer variant is a passage, which has little to do with the others that hold its events."""
_NOISE = 10 * BIT
"""Added to the estimates, so that each group has other candidates."""
_TORN_SHARES, _DISCOUNTS = (0, 0.2, 0.5, 1), (0, 3 * BIT, 6 * BIT)
_MOST_HELD = 300
"""Of the candidates that hold an event, only so many are drawn from."""


def _members(state: State, candidates: pl.DataFrame) -> pl.DataFrame:
    """The variants in use, and the others."""
    in_use = refits(state, variants_in_use(state)).with_columns(estimate=pl.lit(0, pl.Int64))
    others = candidates.sort("estimate", descending=True, maintain_order=True)
    return (
        pl.concat([in_use, others])
        .select("events", "estimate", is_new=pl.row_index() >= len(in_use))
        .unique("events", keep="first", maintain_order=True)
        .filter(pl.col("events").list.len() <= _LONGEST)
        .with_row_index("member")
    )


def _centres(holds: pl.DataFrame, count: int, rng: np.random.RandomState) -> pl.DataFrame:
    """Each group's `event`: of a variant in use, or of one of as many near misses."""
    drawn_from = holds["event"].head(2 * max(100, int((~holds["is_new"]).sum())))
    first, group = rng.randint(len(drawn_from), size=count), np.arange(count)
    has_two = rng.rand(count) < 0.2
    rows = np.concatenate([first, (first[has_two] + 1) % len(drawn_from)])
    return pl.DataFrame({"group": np.append(group, group[has_two]), "event": drawn_from[rows]})


def rebuilds(
    state: State, candidates: pl.DataFrame, count: int, rng: np.random.RandomState
) -> pl.DataFrame:
    """Tasks for so many groups."""
    members = _members(state, candidates)
    if members.is_empty():
        return pl.DataFrame(schema=SCHEMA)
    holds = members.rename({"events": "event"}).explode("event")
    centres, rank = _centres(holds, count, rng), pl.int_range(pl.len())
    holds = holds.filter(rank.over("event", "is_new") < _MOST_HELD)
    rows = centres.join(holds, "event", maintain_order="left_right")
    rows = rows.unique(["group", "member"], keep="first", maintain_order=True)
    noise = (rng.randn(len(rows)) * _NOISE).astype(np.int64)
    rows = (
        rows.with_columns(pl.col("estimate") + noise)
        .sort("group", "estimate", descending=[False, True], maintain_order=True)
        .filter(rank.over("group", "is_new") < pl.when("is_new").then(_NEW).otherwise(_IN_USE))
    )
    group: Array = rows["group"].to_numpy()
    is_torn = rng.rand(len(rows)) < rng.choice(_TORN_SHARES, count)[group]
    tasks = rows.select(
        kind=np.where(is_torn & ~rows["is_new"].to_numpy(), TEAR, OFFER),
        estimate="estimate",
        group=None,
        rows=pl.int_range(pl.len(), 0, -1).over("group"),
        shared=rng.choice(_DISCOUNTS, count)[group],
        usage=0,
        gaps=0,
        events=members["events"].gather(rows["member"]),
    )
    return tasks.cast(SCHEMA)
