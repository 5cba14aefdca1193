"""Scoring what the shards report, on the driver's state: a code table without a cover."""

from squishdb.model.data import Array
from squishdb.search.choices import delist, enlist
from squishdb.search.code_table import release_unused, twin
from squishdb.search.cover import MIN_GAIN, roll_back
from squishdb.search.jit import by_reference, entry, kernel
from squishdb.search.queue import PRUNE
from squishdb.search.regroup import regroup
from squishdb.search.state import NONE, State
from squishdb.search.tasks import Batch, new_variant
from squishdb.search.totals import recount, recount_singletons, total


@entry
def look_up(state: State, batch: Batch, plan: Array, late: bool) -> None:
    """Note in `plan` which variants are in use, and regroup those that PRUNE tasks name."""
    s = by_reference(state)
    for row in range(len(plan)):
        variant = new_variant(s, batch, row)
        plan[row].variant = twin(s, variant)
        release_unused(s, variant)
        if batch.tasks[row].kind == PRUNE and plan[row].variant != NONE:
            regroup(s, plan[row].variant, late)
            s.tops.journal = 0


@kernel
def _count(s: State, deltas: Array, first: int, end: int, new: int, sign: int) -> None:
    """Add DELTA rows to the counts or, with sign -1, take them back."""
    for giving in range(1, -1, -1):  # singletons get events back before they give any
        for i in range(first, end):
            usage, gaps = sign * deltas[i].usage, sign * deltas[i].gaps
            if (usage < 0) == giving:
                variant = new if deltas[i].variant == NONE else deltas[i].variant
                recount(s, variant, usage, gaps)
                recount_singletons(s, variant, -usage)


@kernel
def _apply(s: State, deltas: Array, first: int, row: int, new: int) -> int:
    """Make the changes of one task, whose DELTA rows start at `first`. Returns where they end."""
    end = first
    while end < len(deltas) and deltas[end].task == row:
        end += 1
    _count(s, deltas, first, end, new, 1)
    for listing in range(2):
        for i in range(first, end):
            variant = new if deltas[i].variant == NONE else deltas[i].variant
            v = s.units[variant]
            if listing and v.usage > 0 and v.pattern == NONE:
                enlist(s, variant)
            elif v.usage == 0 and v.pattern != NONE:
                delist(s, variant)
    return end


@entry
def judge(state: State, batch: Batch, plan: Array, deltas: Array, gains: Array, keep: bool) -> int:
    """Write how far each task lowers the exact total. The DELTA rows are ordered by task.

    With `keep` the tasks build on each other, and the prefix with the lowest total is kept.
    Without, each is undone at once. Returns how many were kept.
    """
    s = by_reference(state)
    s.tops.journal = first = kept = 0
    best = total(s)
    for row in range(len(plan)):
        plan[row].mark, before, first_new = s.tops.journal, total(s), s.tops.units
        new = new_variant(s, batch, row) if plan[row].variant == NONE else NONE
        end = _apply(s, deltas, first, row, new)
        gains[row] = before - total(s)
        if not keep:
            _count(s, deltas, first, end, new, -1)
            roll_back(s, 0)
            release_unused(s, first_new)
        elif total(s) < best - MIN_GAIN:
            kept, best = row + 1, total(s)
        first = end
    for row in range(len(plan) - 1 if keep else -1, kept - 1, -1):
        end = first
        while first > 0 and deltas[first - 1].task == row:
            first -= 1
        _count(s, deltas, first, end, NONE, -1)
        roll_back(s, plan[row].mark)
    return kept
