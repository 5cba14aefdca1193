"""Working through the queue: each task tries one change and keeps it if the total falls."""

from squishdb.jit.compiler import by_reference, entry, kernel
from squishdb.search.kernels.batch import REJECTED, Batch, load_windows, new_variant
from squishdb.search.kernels.code_table import release_unused, same_in_use
from squishdb.search.kernels.cover import begin, keep_if_better
from squishdb.search.kernels.greedy_cover import greedy_cover
from squishdb.search.kernels.kinds import ABSORB, LINK, OFFER, PRUNE, REFIT, SPLIT
from squishdb.search.kernels.prune import prune, prune_losers, try_deleting
from squishdb.search.kernels.rebuild import rebuild
from squishdb.search.kernels.refined import (
    attempt,
    place_cheapest,
    price_windows,
    swap_in,
    try_splitting,
)
from squishdb.search.kernels.regroup import regroup
from squishdb.search.kernels.repair import repair
from squishdb.search.kernels.state import MAX_LENGTH, NONE, State


@kernel
def _try_together(s: State, batch: Batch, first: int) -> bool:
    """Try a group: the first variant is placed at any cost, and the others may win that back."""
    trial, is_link = begin(s), batch.tasks[first].kind == LINK
    for row in range(first, first + batch.tasks[first].rows):
        variant = new_variant(s, batch, row)
        if same_in_use(s, variant) == NONE and s.counters.work < s.rules.effort:
            member = begin(s)
            price_windows(s, variant, load_windows(s, batch, row, variant))
            place_cheapest(s, variant, is_link and row == first)
            if row > first:
                keep_if_better(s, member)
    repair(s, trial[0])
    prune_losers(s, trial, NONE)
    return keep_if_better(s, trial)


@kernel
def _run(s: State, batch: Batch, row: int, all_moves: bool) -> bool:
    """Returns False for a candidate that was tried and failed."""
    kind = batch.tasks[row].kind
    if kind >= OFFER:
        rebuild(s, batch, row)
        return True
    if batch.tasks[row].rows > 1:
        return _try_together(s, batch, row)
    variant = new_variant(s, batch, row)
    in_use = same_in_use(s, variant)
    if (in_use != NONE) != (kind >= REFIT):
        return True
    if kind >= REFIT:
        variant = in_use
    if kind == SPLIT:
        return try_splitting(s, variant)
    if kind == PRUNE:
        if not try_deleting(s, variant):
            regroup(s, variant, all_moves)
        return True
    count = load_windows(s, batch, row, variant)
    if s.rules.paper:
        kept = greedy_cover(s, variant, count)
        if kept and kind != REFIT:
            prune(s)
    else:
        price_windows(s, variant, count)
        kept = attempt(s, variant, kind == ABSORB)
        if kind == REFIT and all_moves:
            swap_in(s, variant)
    return kept or kind == REFIT


@kernel
def _fits(s: State, batch: Batch, row: int) -> bool:
    """Whether the variants of a task fit twice, with room left for a split and for ESTIMATE."""
    first, last = batch.tasks[row], batch.tasks[row + batch.tasks[row].rows - 1]
    letters = last.start + last.length - first.start
    return bool(s.counters.letters + 2 * letters + 2 * MAX_LENGTH < len(s.letters))


@entry
def run_tasks(state: State, batch: Batch, row: int, all_moves: bool, quota: int) -> int:
    """Run the tasks from `row` on, until they have done `quota` work or variants have no room.

    `all_moves` adds the steps that pay only once the patterns have settled. Returns the next row.
    """
    s = by_reference(state)
    while row < len(batch.tasks) and quota > 0 and _fits(s, batch, row):
        first_new = s.counters.units
        s.counters.journal = s.counters.freed = s.counters.work = 0
        outcome = 0 if _run(s, batch, row, all_moves) else REJECTED
        for variant in range(first_new, s.counters.units):
            outcome += int(s.units[variant].usage > 0)
        batch.tasks[row].outcome = outcome
        release_unused(s, first_new)
        quota -= s.counters.work + 256
        row += batch.tasks[row].rows
    return row
