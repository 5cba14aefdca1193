"""The queue of tasks: a polars frame with one variant to a row."""

import numpy as np
import polars as pl

from squishdb.model.checks import check_events, check_run
from squishdb.model.data import Array, spread
from squishdb.model.lists import flatten, nest
from squishdb.search.kernels.estimate import NEAR_MISS, PROPOSAL, ROWS_A_PAIR, propose_all
from squishdb.search.kernels.kinds import (
    CANDIDATE,
    LINK,
    OFFER,
    PRUNE,
    REFIT,
    REPLACE,
    SHORTEN,
    SPLIT,
    TOGETHER,
)
from squishdb.search.kernels.state import MAX_LENGTH, NONE, State
from squishdb.search.tuning import TUNED

IN_GROUP = pl.col("kind").is_in([TOGETHER, LINK])

SCHEMA = pl.Schema(
    {
        "kind": pl.Int8(),
        "estimate": pl.Int64(),  # the gain expected, which orders tasks of one kind
        "group": pl.List(pl.Int32),  # until ranked: its events, with NONE for those that may vary
        "rows": pl.Int32(),  # how many rows, from this one on, are tried in one trial
        "shared": pl.Int64(),  # what the estimates of a group must exceed in sum, or its discount
        "usage": pl.Int64(),  # what a new variant is expected to have; likewise the next
        "gaps": pl.Int64(),
        "events": pl.List(pl.Int32),
    }
)
TASK_KEY = ["kind", "events"]
NO_FAILURES = SCHEMA.to_frame().select(*TASK_KEY, "rows")

TRIAL = (pl.col("rows") == 1).shift(fill_value=False).cum_sum().alias("trial")
"""Numbers the trials: the single tasks and the groups."""


def tasks(
    kind: Array | int, events: Array, lengths: Array, **columns: Array | pl.Series
) -> pl.DataFrame:
    """Make a task of each list of events."""
    zeros = np.zeros(len(lengths), np.int64)
    given = {
        "kind": zeros + kind,
        "group": pl.Series([None], dtype=SCHEMA["group"]).new_from_index(0, len(lengths)),
        "rows": zeros + 1,
        "events": nest(events, lengths),
        **columns,
    }
    return pl.DataFrame({name: given.get(name, zeros) for name in SCHEMA}).cast(SCHEMA)


def rank(state: State, proposals: pl.DataFrame, failed: pl.DataFrame) -> pl.DataFrame:
    """Order ESTIMATE's proposals, best first, without repeats and what has failed already."""
    ordered = proposals.sort("kind", "estimate", descending=[False, True], maintain_order=True)
    if state.rules.paper:  # one extension of each variant
        first = pl.col("group").is_first_distinct() | pl.col("group").is_null()
        queue = _distinct(_without(ordered, failed).filter(first))
    else:
        single = _without(_distinct(ordered.filter(~IN_GROUP)), failed)
        queue = pl.concat([single, _without_groups(_groups(ordered.filter(IN_GROUP)), failed)])
    return queue.with_columns(group=pl.lit(None, SCHEMA["group"]))


def _groups(members: pl.DataFrame) -> pl.DataFrame:
    """The groups that promise a gain, each in consecutive rows."""
    number = pl.col("number")
    return (
        members.unique([*TASK_KEY, "group"], keep="first", maintain_order=True)
        .with_row_index("number")
        .with_columns(number.first().over("kind", "group"))
        .with_columns(
            estimate=(pl.col("estimate").sum() - pl.col("shared").first()).over(number),
            rows=pl.int_range(pl.len(), 0, -1, dtype=pl.Int32).over(number),
        )
        .filter(pl.len().over(number) > 1, pl.col("estimate") > 0)
        .sort("kind", "estimate", number, descending=[False, True, False], maintain_order=True)
        .drop("number")
    )


def _distinct(queue: pl.DataFrame) -> pl.DataFrame:
    return queue.unique(TASK_KEY, keep="first", maintain_order=True)


def _without(queue: pl.DataFrame, failed: pl.DataFrame) -> pl.DataFrame:
    return queue.join(failed, on=TASK_KEY, how="anti", maintain_order="left")


def _without_groups(groups: pl.DataFrame, failed: pl.DataFrame) -> pl.DataFrame:
    """Leave out the groups that have failed with the very same members."""

    def as_one(rows: pl.DataFrame) -> pl.DataFrame:
        members = pl.col("events").sort().list.concat(pl.lit(NONE)).explode()
        return rows.group_by(TRIAL).agg(pl.first("kind"), members)

    untried = _without(as_one(groups), as_one(failed.filter(IN_GROUP)))
    return groups.filter(TRIAL.is_in(untried["trial"].implode()))


def failures(done: pl.DataFrame, rejected: Array) -> pl.DataFrame:
    """The rows of the trials in which a task was `rejected`."""
    last = done["rows"].to_numpy() == 1
    trial = np.cumsum(last) - last
    return done.select(NO_FAILURES.columns).filter(np.bincount(trial, rejected)[trial] > 0)


def anchor_counts(queue: pl.DataFrame, postings: Array) -> Array:
    """For each task, the `postings` of its rarest event: a measure of the time that it takes."""
    events, lengths = flatten(queue["events"])
    return np.minimum.reduceat(postings[events], np.cumsum(lengths) - lengths).astype(np.int64)


def check(queue: pl.DataFrame, state: State) -> None:
    """Refuse a stored queue that the kernels could not work through."""
    check_run(queue.schema == SCHEMA)
    check_events(queue["events"], int(state.rules.symbols), MAX_LENGTH)
    rows, kind = pl.col("rows"), pl.col("kind")
    alike = (IN_GROUP & (kind.shift(-1) == kind)) | ((kind >= OFFER) & (kind.shift(-1) >= OFFER))
    goes_on = alike & (rows.shift(-1) == rows - 1)
    sound = kind.is_between(CANDIDATE, REPLACE) & (
        (rows == 1) | (goes_on & (not state.rules.paper))
    )
    check_run(queue.select(sound.fill_null(False).all()).item())


def variants_in_use(state: State) -> Array:
    first = state.rules.symbols
    return first + np.flatnonzero(state.units["usage"][first : state.counters.units])


def events_of(state: State, units: Array) -> tuple[Array, Array]:
    """The events of these units, end to end, and the length of each."""
    lengths = state.units["length"][units].astype(np.int64)
    return state.letters["event"][spread(state.units["start"][units], lengths)], lengths


def refits(state: State, variants: Array) -> pl.DataFrame:
    events, lengths = events_of(state, variants)
    return tasks(REFIT, events, lengths, estimate=-np.arange(len(lengths)))


def shortenings(state: State, variants: Array) -> pl.DataFrame:
    events, lengths = events_of(state, variants)
    turn = np.repeat(np.arange(len(lengths)), lengths)
    slot, length = spread(np.zeros_like(lengths), lengths), lengths[turn]
    at_end = (slot == 0) | (slot == length - 1)
    left_out = np.flatnonzero((length > 2) & (at_end | (length <= TUNED.longest_thinned)))
    letters = spread(left_out - slot[left_out], length[left_out])
    letters = letters[letters != np.repeat(left_out, length[left_out])]
    parent = state.units[variants[turn[left_out]]]
    gaps = parent["gaps"] + parent["usage"] * ~at_end[left_out]
    expected = {"estimate": -turn[left_out], "usage": parent["usage"].copy(), "gaps": gaps}
    return _distinct(tasks(SHORTEN, events[letters], length[left_out] - 1, **expected))


def revisits(state: State, variants: Array, failed: pl.DataFrame, all_moves: bool) -> pl.DataFrame:
    """For each variant in turn: refit it, prune it, and try it shorter or split."""
    refit = refits(state, variants)
    if state.rules.paper:
        return refit
    events, lengths = flatten(refit["events"])
    shorter = _without(shortenings(state, variants), failed)
    usage = state.units["usage"][variants]
    splits = tasks(SPLIT, events, lengths, estimate=refit["estimate"].to_numpy(), usage=usage)
    splits = _without(
        splits.filter(all_moves & (lengths > 2) & (lengths <= TUNED.longest_split)), failed
    )
    queue = pl.concat([refit, refit.with_columns(kind=pl.lit(PRUNE, pl.Int8)), shorter, splits])
    return queue.sort("estimate", descending=True, maintain_order=True)


def estimate(state: State, pairs: Array, all_moves: bool, miss: int = NEAR_MISS) -> pl.DataFrame:
    """ESTIMATE's tasks. With `all_moves`, also those that `miss`, or only pay together."""
    out = np.zeros((ROWS_A_PAIR + 1) * len(pairs), PROPOSAL)
    out = out[: propose_all(state, pairs, out, miss if all_moves and not state.rules.paper else 0)]
    chosen = pairs[out["pair"]]
    x, y, cut = state.units[chosen["x"]], state.units[chosen["y"]], chosen["cut"]
    starts = np.stack([x["start"], y["start"], x["start"] + cut], 1).ravel()
    lengths = np.stack([cut, y["length"], x["length"] - cut], 1).astype(np.int64)
    events = state.letters["event"][spread(starts, lengths.ravel())]
    columns = {
        name: np.ascontiguousarray(out[name]) for name in ("estimate", "shared", "usage", "gaps")
    }
    lengths = lengths.sum(1)
    return tasks(out["kind"], events, lengths, group=_group_keys(out, events, lengths), **columns)


def _group_keys(proposals: Array, events: Array, lengths: Array) -> pl.Series:
    """The events of each proposal, with one NONE for all that may vary. Null if that is all."""
    starts, low, high = (
        np.cumsum(lengths) - lengths,
        proposals["varies_from"],
        proposals["varies_to"],
    )
    pieces = np.stack([starts, np.full_like(starts, len(events)), starts + high], 1).ravel()
    sizes = np.stack([low, np.ones_like(low), lengths - high], 1)
    groups = nest(np.append(events, NONE)[spread(pieces, sizes.ravel())], sizes.sum(1))
    return pl.select(pl.when(groups.list.len() > 1).then(groups)).to_series()
