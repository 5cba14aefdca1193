"""Scoring what the shards report, on the driver's state: a code table without a cover."""

from typing import NamedTuple

from squishdb.jit.compiler import by_reference, entry, kernel
from squishdb.model.data import Array
from squishdb.search.kernels.batch import Batch, new_variant
from squishdb.search.kernels.choices import add_to_table, remove_from_table
from squishdb.search.kernels.code_table import release_unused, same_in_use
from squishdb.search.kernels.cover import MIN_GAIN, roll_back
from squishdb.search.kernels.kinds import PRUNE, REFIT, SPLIT
from squishdb.search.kernels.prune import gain_of
from squishdb.search.kernels.refined import NEAR_MISS
from squishdb.search.kernels.regroup import regroup
from squishdb.search.kernels.state import BIT, NONE, State
from squishdb.search.kernels.totals import recount, recount_singletons, total

_REPAIR_WINS = 100 * BIT
"""About the most that covering a small variant's events again wins back."""
_LEFT_FOR_EACH_TAKEN = 4
"""A variant that keeps more occurrences than this for each that it lost is no rival."""


class Sums(NamedTuple):
    """What the tasks of a batch have changed in all the shards together."""

    deltas: Array  # DELTA, one row for each task and variant
    starts: Array
    """Task `row` has `deltas[starts[row] : starts[row + 1]]`."""


@entry
def look_up(state: State, batch: Batch, plan: Array, all_moves: bool) -> None:
    """Note in `plan` which tasks still apply, and regroup the variants that PRUNE tasks name."""
    s = by_reference(state)
    for row in range(len(plan)):
        kind, variant = batch.tasks[row].kind, new_variant(s, batch, row)
        in_use = same_in_use(s, variant)
        plan[row].variant, plan[row].to_delete = in_use, in_use if kind == PRUNE else NONE
        plan[row].due = (in_use != NONE) == (kind >= REFIT) and kind != SPLIT
        release_unused(s, variant)
        if kind == PRUNE and in_use != NONE:
            regroup(s, in_use, all_moves)
            s.counters.journal = 0


@kernel
def _is_possible(s: State, sums: Sums, row: int) -> bool:
    """Whether no count would fall below 0, as one may if two of a group take the same events."""
    possible = True
    for sign in range(1, -2, -2):  # the second pass checks the singletons as it restores them
        for i in range(sums.starts[row], sums.starts[row + 1]):
            delta = sums.deltas[i]
            v = s.units[delta.variant]
            possible &= v.usage + delta.usage >= 0 and v.gaps + delta.gaps >= 0
            for letter in range(v.start, v.start + v.length):
                single = s.units[s.letters[letter].event]
                possible &= sign > 0 or single.usage >= 0
                single.usage -= sign * delta.usage
    return possible


@kernel
def _count(s: State, sums: Sums, row: int, sign: int) -> None:
    """Add a task's deltas to the counts or, with sign -1, take them back."""
    for giving in range(1, -1, -1):  # singletons get events back before they give any
        for i in range(sums.starts[row], sums.starts[row + 1]):
            delta = sums.deltas[i]
            if (sign * delta.usage < 0) == giving:
                recount(s, delta.variant, sign * delta.usage, sign * delta.gaps)
                recount_singletons(s, delta.variant, -sign * delta.usage)


@kernel
def _apply(s: State, sums: Sums, row: int) -> None:
    _count(s, sums, row, 1)
    for listing in range(2):
        for i in range(sums.starts[row], sums.starts[row + 1]):
            variant = sums.deltas[i].variant
            v = s.units[variant]
            if listing and v.usage > 0 and v.pattern == NONE:
                add_to_table(s, variant)
            elif v.usage == 0 and v.pattern != NONE:
                remove_from_table(s, variant)


@kernel
def _undo(s: State, plan: Array, sums: Sums, first: int, end: int) -> None:
    """Take back the tasks in these rows that are due, which are the last that were applied."""
    for row in range(end - 1, first - 1, -1):
        if plan[row].due:
            _count(s, sums, row, -1)
            roll_back(s, plan[row].mark)


@kernel
def _weakest_rival(s: State, sums: Sums, row: int, loss: int) -> int:
    """Of the variants that an applied task has taken from, one whose deletion may turn its loss."""
    rival, least = NONE, _REPAIR_WINS
    for i in range(sums.starts[row], sums.starts[row + 1] if loss < NEAR_MISS else 0):
        delta = sums.deltas[i]
        if 0 < s.units[delta.variant].usage <= -delta.usage * _LEFT_FOR_EACH_TAKEN:
            shortfall = loss + gain_of(s, delta.variant)
            if shortfall < least:
                rival, least = delta.variant, shortfall
    return rival


@kernel
def _choose_among(s: State, batch: Batch, plan: Array, sums: Sums, first: int, end: int) -> None:
    """Leave due a task, or those members of a group, that lower the total.

    The first of a group is taken at any cost, and the others may win that back.
    """
    start, first_new, leading = total(s), s.counters.units, True
    for row in range(first, end):
        plan[row].mark, before, own = s.counters.journal, total(s), sums.starts[row]
        has_changes = own < sums.starts[row + 1]
        if has_changes and sums.deltas[own].variant == NONE:
            sums.deltas[own].variant = new_variant(s, batch, row)
        plan[row].due = has_changes and _is_possible(s, sums, row)
        if plan[row].due:
            _apply(s, sums, row)
            if not leading and total(s) >= before - MIN_GAIN:
                _undo(s, plan, sums, row, row + 1)
                plan[row].due = False
            leading = False
    pays, step = total(s) < start - MIN_GAIN, plan[first]
    if not pays and end == first + 1 and step.due and step.to_delete == NONE:
        step.to_delete = _weakest_rival(s, sums, first, total(s) - start)
    _undo(s, plan, sums, first, end)
    release_unused(s, first_new)
    for row in range(first, end):
        plan[row].due &= pays


@entry
def choose(state: State, batch: Batch, plan: Array, sums: Sums) -> None:
    """Leave due the tasks whose trials lower the exact total. The state ends as it was.

    A new variant that just misses may get a rival in `to_delete`, for a second trial.
    """
    s = by_reference(state)
    s.counters.journal = row = 0
    while row < len(plan):
        _choose_among(s, batch, plan, sums, row, row + batch.tasks[row].rows)
        row += batch.tasks[row].rows


@entry
def accept(state: State, batch: Batch, plan: Array, sums: Sums) -> int:
    """Keep the prefix of the tasks carried out that has the lowest total. Returns where it ends."""
    s = by_reference(state)
    s.counters.journal = kept = 0
    best = total(s)
    for row in range(len(plan)):
        if plan[row].due:
            plan[row].mark = s.counters.journal
            if plan[row].variant == NONE:
                plan[row].variant = new_variant(s, batch, row)
            _apply(s, sums, row)
            if total(s) < best - MIN_GAIN:
                kept, best = row + 1, total(s)
    _undo(s, plan, sums, kept, len(plan))
    return kept
