"""The queue of tasks: a polars frame with one variant to a row."""

import numpy as np
import polars as pl

from squishdb.model.data import Array, spread
from squishdb.model.lists import flatten, nest
from squishdb.search.code_table import mix
from squishdb.search.state import State

# The kinds of task. Those before REFIT are about a new variant, the others about one in use.
CANDIDATE = 0
"""Try it with the windows that pay."""
ABSORB = 1
"""Try it with all its windows."""
TOGETHER = 2
"""Try it with the others of its family, which share the cost of their common slots."""
LINK = 3
"""Try it with the others that join the same two events, which use up a unit between them."""
SHORTEN = 4
"""As CANDIDATE, for a variant in use with one event left out."""
REFIT = 5
"""Offer it its windows again."""
PRUNE = 6
"""Try deleting it, or writing it in another pattern."""
SPLIT = 7
"""Try it as two shorter ones."""

IN_GROUP = pl.col("kind").is_in([TOGETHER, LINK])
"""The rows of a group are consecutive, and are tried in one trial."""

SCHEMA = pl.Schema(
    {
        "kind": pl.Int8(),
        "estimate": pl.Int64(),  # the gain expected, which orders tasks of one kind
        "fingerprint": pl.UInt64(),  # of the kind and the events
        "group": pl.UInt64(),  # what the rows of a group share; in the paper's search, their X
        "shared": pl.Int64(),  # what the estimates of a group must exceed in sum
        "usage": pl.Int64(),  # what a new variant is expected to have; likewise the next
        "gaps": pl.Int64(),
        "events": pl.List(pl.Int32),
    }
)

_LONGEST_THINNED = 32
"""A longer variant is shortened at its ends only: every slot would cost its length squared."""
_LONGEST_SPLIT = 16
"""Each cut costs a trial, and longer variants are passages, which do not split."""


def fingerprints(events: Array, lengths: Array) -> Array:
    """A hash of each list of events that, unlike polars' own, is the same in every release."""
    if len(lengths) == 0:
        return np.zeros(0, np.uint64)
    slots = spread(np.zeros_like(lengths), lengths)
    return np.add.reduceat(mix(slots, events), np.cumsum(lengths) - lengths)


def tasks(kind: Array | int, events: Array, lengths: Array, **columns: Array) -> pl.DataFrame:
    """Make a task of each list of events."""
    zeros = np.zeros(len(lengths), np.int64)
    given = {
        "kind": zeros + kind,
        "fingerprint": fingerprints(events, lengths) + (zeros + kind).astype(np.uint64),
        "events": nest(events, lengths),
        **columns,
    }
    return pl.DataFrame({name: given.get(name, zeros) for name in SCHEMA}).cast(SCHEMA)


def rank(state: State, proposals: pl.DataFrame, rejected: pl.Series) -> pl.DataFrame:
    """Order ESTIMATE's proposals, best first, without repeats and what has failed already."""
    ordered = proposals.sort("kind", "estimate", descending=[False, True], maintain_order=True)
    if state.rules.paper:  # one extension of each X
        best = without(ordered, rejected).filter(
            pl.col("group").is_first_distinct() | (pl.col("group") == 0)
        )
        return best.unique("fingerprint", keep="first", maintain_order=True)
    single = ordered.filter(~IN_GROUP)
    surplus = pl.col("estimate").sum().over("group") - pl.col("shared")
    groups = (
        ordered.filter(IN_GROUP)
        .unique(["group", "fingerprint"], keep="first", maintain_order=True)
        .with_columns(estimate=surplus, fingerprint=pl.col("fingerprint").sum().over("group"))
        .filter(pl.len().over("group") > 1, pl.col("estimate") > 0)
        .sort("kind", "estimate", "group", descending=[False, True, False], maintain_order=True)
    )
    queue = pl.concat([single.unique("fingerprint", keep="first", maintain_order=True), groups])
    return without(queue, rejected)


def without(queue: pl.DataFrame, rejected: pl.Series) -> pl.DataFrame:
    return queue.filter(~pl.col("fingerprint").is_in(rejected.implode()))


def variants_in_use(state: State) -> Array:
    first = state.rules.symbols
    return first + np.flatnonzero(state.units["usage"][first : state.tops.units])


def events_of(state: State, units: Array) -> tuple[Array, Array]:
    """The events of these units, end to end, and the length of each."""
    lengths = state.units["length"][units].astype(np.int64)
    return state.letters["event"][spread(state.units["start"][units], lengths)], lengths


def refits(state: State) -> pl.DataFrame:
    events, lengths = events_of(state, variants_in_use(state))
    return tasks(REFIT, events, lengths, estimate=-np.arange(len(lengths)))


def _shortenings(state: State) -> pl.DataFrame:
    variants = variants_in_use(state)
    events, lengths = events_of(state, variants)
    turn = np.repeat(np.arange(len(lengths)), lengths)
    slot, length = spread(np.zeros_like(lengths), lengths), lengths[turn]
    at_end = (slot == 0) | (slot == length - 1)
    left_out = np.flatnonzero((length > 2) & (at_end | (length <= _LONGEST_THINNED)))
    letters = spread(left_out - slot[left_out], length[left_out])
    letters = letters[letters != np.repeat(left_out, length[left_out])]
    parent = state.units[variants[turn[left_out]]]
    gaps = parent["gaps"] + parent["usage"] * ~at_end[left_out]
    expected = {"estimate": -turn[left_out], "usage": parent["usage"].copy(), "gaps": gaps}
    shorter = tasks(SHORTEN, events[letters], length[left_out] - 1, **expected)
    return shorter.unique("fingerprint", keep="first", maintain_order=True)


def revisits(state: State, rejected: pl.Series, late: bool) -> pl.DataFrame:
    """For each variant in use, oldest first: refit it, prune it, and try it shorter or split."""
    refit = refits(state)
    if state.rules.paper:
        return refit
    events, lengths = flatten(refit["events"])
    shorter = without(_shortenings(state), rejected)
    splits = tasks(SPLIT, events, lengths, estimate=refit["estimate"].to_numpy())
    splits = without(splits.filter(late & (lengths > 2) & (lengths <= _LONGEST_SPLIT)), rejected)
    queue = pl.concat([refit, refit.with_columns(kind=pl.lit(PRUNE, pl.Int8)), shorter, splits])
    return queue.sort("estimate", descending=True, maintain_order=True)
