"""Drawing the groups that are removed and rebuilt: variants that compete for the same events."""

import numpy as np
import polars as pl

from squishdb.model.data import Array
from squishdb.model.lists import flatten
from squishdb.search.kernels.kinds import OFFER, REPLACE
from squishdb.search.kernels.state import State
from squishdb.search.queue import SCHEMA, refits, shortenings, variants_in_use
from squishdb.search.thorough.tuning import TUNED

_RANK, _IS_NEW = pl.int_range(pl.len()), pl.col("is_new")


def _members(state: State, candidates: pl.DataFrame) -> pl.DataFrame:
    """The variants in use, and the others."""
    in_use = refits(state, variants_in_use(state)).with_columns(estimate=pl.lit(0, pl.Int64))
    others = candidates.sort("estimate", descending=True, maintain_order=True)
    return (
        pl.concat([in_use, others])
        .select("events", "estimate", is_new=pl.row_index() >= len(in_use))
        .unique("events", keep="first", maintain_order=True)
        .filter(pl.col("events").list.len() <= TUNED.longest_rebuilt)
        .with_columns(member=_RANK)
    )


def _holders(centres: pl.DataFrame, holds: pl.DataFrame, most: int) -> pl.DataFrame:
    """For each group, the members that hold one of its keys: the first of either kind for a key."""
    holds = holds.filter(_RANK.over("key", "is_new") < most)
    rows = centres.select("group", "key").join(holds, "key", maintain_order="left_right")
    return rows.unique(["group", "member"], keep="first", maintain_order=True)


def _tasks(
    members: pl.DataFrame,
    rows: pl.DataFrame,
    removed_shares: Array,
    rng: np.random.RandomState,
    most_in_use: int,
    most_new: int,
) -> pl.DataFrame:
    """The best of each group's rows, in the order of offering. Each group has its removed share."""
    noise = (rng.randn(len(rows)) * TUNED.noise).astype(np.int64)
    most = pl.when(_IS_NEW).then(most_new).otherwise(most_in_use)
    rows = (
        rows.with_columns(pl.col("estimate") + noise)
        .sort("group", "estimate", descending=[False, True], maintain_order=True)
        .filter(_RANK.over("group", "is_new") < most)
    )
    group: Array = rows["group"].to_numpy()
    is_removed = rng.rand(len(rows)) < removed_shares[group]
    tasks = rows.with_columns(
        kind=pl.Series(np.where(is_removed & ~rows["is_new"].to_numpy(), REPLACE, OFFER)),
        rows=pl.int_range(pl.len(), 0, -1).over("group"),
        group=None,
        shared=pl.Series(rng.choice(TUNED.discounts, len(removed_shares))[group]),
        usage=0,
        gaps=0,
        events=members["events"].gather(rows["member"]),
    )
    return tasks.select(SCHEMA.names()).cast(SCHEMA)


def around_events(
    state: State, candidates: pl.DataFrame, count: int, rng: np.random.RandomState
) -> pl.DataFrame:
    """So many groups, each around one or two events of a variant in use or of a near miss."""
    members = _members(state, candidates)
    if members.is_empty():
        return SCHEMA.to_frame()
    holds = members.rename({"events": "key"}).explode("key")
    keys = holds["key"].head(2 * max(100, int((~holds["is_new"]).sum())))
    first, group = rng.randint(len(keys), size=count), np.arange(count)
    has_two = rng.rand(count) < 0.2
    drawn = np.append(first, (first[has_two] + 1) % len(keys))
    centres = pl.DataFrame({"group": np.append(group, group[has_two]), "key": keys[drawn]})
    rows, removed_shares = _holders(centres, holds, 300), rng.choice((0, 0.2, 0.5, 1), count)
    return _tasks(members, rows, removed_shares, rng, most_in_use=10, most_new=14)


def _pairs(members: pl.DataFrame) -> pl.DataFrame:
    """The members, once for each pair of their events as a `key`."""
    events, lengths = flatten(members["events"])
    member = np.repeat(np.arange(len(lengths)), lengths)
    pairs = pl.concat(
        pl.DataFrame(
            {"member": member[by:], "key": events[:-by].astype(np.int64) << 32 | events[by:]}
        ).filter(member[by:] == member[:-by])
        for by in range(1, TUNED.most_apart + 1)
    )
    pairs = pairs.unique(maintain_order=True)
    return members.drop("events").join(pairs, "member", maintain_order="left_right")


def _draw_seeds(members: pl.DataFrame, count: int, rng: np.random.RandomState) -> pl.DataFrame:
    """Each group's first `member`: a variant in use, or one of as many candidates of each length.

    Candidates of different lengths come from different sources, whose estimates do not compare.
    """
    length, in_use = pl.col("events").list.len().clip(upper_bound=6), (~_IS_NEW).sum()
    best = members.filter(~_IS_NEW | (_RANK.over(length, "is_new") < in_use))
    drawn = best[rng.randint(len(best), size=count)]
    return drawn.select("member", "is_new", group=_RANK)


def _rivals(seeds: pl.DataFrame, holds: pl.DataFrame) -> pl.DataFrame:
    """For each group, the members that share a pair with one of its `seeds`."""
    centres = seeds.select("group", "member").join(holds, "member", maintain_order="left_right")
    centres = centres.unique(["group", "key"], keep="first", maintain_order=True)
    return _holders(centres.filter(_RANK.over("group") < TUNED.most_pairs), holds, 30)


def around_pairs(
    state: State, candidates: pl.DataFrame, count: int, rng: np.random.RandomState
) -> pl.DataFrame:
    """Up to so many groups, each around the pairs of events in a variant in use or a near miss.

    A common event is in too many variants for a draw to hit just those that are rivals, as
    `a a a` is of `a a` and `a a a a`. Half of the groups also take in the rivals' rivals.
    """
    shorter = shortenings(state, variants_in_use(state))
    shorter = shorter.with_columns(estimate=pl.lit(TUNED.shortened_estimate, pl.Int64))
    members = _members(state, pl.concat([candidates, shorter]))
    if members["is_new"].all():
        return SCHEMA.to_frame()
    capped = pl.col("estimate").clip(upper_bound=TUNED.candidate_estimate)
    holds = _pairs(members).with_columns(
        estimate=pl.when(_IS_NEW).then(capped).otherwise(TUNED.in_use_estimate)
    )
    seeds = _draw_seeds(members, count, rng)
    further = _rivals(seeds[::2], holds).filter(~_IS_NEW)
    rivals = _rivals(pl.concat([seeds, further.select(seeds.columns)]), holds)
    leads = seeds.filter(_IS_NEW).with_columns(estimate=pl.lit(TUNED.seed_estimate, pl.Int64))
    rows = (
        pl.concat([leads, rivals.select(leads.columns)])
        .unique(["group", "member"], keep="first", maintain_order=True)
        .filter((~_IS_NEW).any().over("group"))
    )
    removed_shares = rng.choice((0.3, 0.6, 1), count)
    return _tasks(members, rows, removed_shares, rng, most_in_use=6, most_new=10)
