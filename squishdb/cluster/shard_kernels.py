"""Running tasks on one shard, whose state has the counts of the whole database.

A shard cannot tell whether a variant pays for its place in the code table. So it takes the task's
outcome for granted in the other shards, chooses its own windows, and reports the counts.
"""

from squishdb.model.data import Array
from squishdb.search.choices import delist, enlist
from squishdb.search.code_table import MOVED, PLACED, release_unused
from squishdb.search.cover import dissolve, has_room, roll_back
from squishdb.search.jit import by_reference, entry, kernel
from squishdb.search.queue import ABSORB, LINK, PRUNE, REFIT
from squishdb.search.refined import place_cheapest, price_windows, swap_in
from squishdb.search.repair import repair
from squishdb.search.state import NONE, State
from squishdb.search.tasks import Batch, load_windows, new_variant
from squishdb.search.totals import recount


@kernel
def _delete(s: State, variant: int) -> tuple[int, int]:
    """Take a variant out here. Returns the usage and gaps assumed to be added elsewhere."""
    mark, v = s.tops.journal, s.units[variant]
    dissolve(s, variant)
    usage, gaps = -v.usage, -v.gaps
    if usage < 0:
        recount(s, variant, usage, gaps)
        delist(s, variant)
    repair(s, mark)
    return usage, gaps


@kernel
def _offer(s: State, batch: Batch, plan: Array, row: int, variant: int) -> tuple[int, int]:
    """Place a variant's windows here. Returns the usage and gaps assumed to be added elsewhere."""
    kind, mark = batch.tasks[row].kind, s.tops.journal
    usage = gaps = 0
    if kind != REFIT:
        usage, gaps = max(1, plan[row].usage), max(0, plan[row].gaps)
        recount(s, variant, usage, gaps)
        enlist(s, variant)
    price_windows(s, variant, load_windows(s, batch, row, variant))
    place_cheapest(s, variant, kind == ABSORB or kind == LINK)  # noqa: SIM109
    repair(s, mark)
    return usage, gaps


@kernel
def _report(s: State, mark: int, row: int, unnamed: int, deltas: Array, at: int) -> int:
    """Sum the journal from `mark` on by variant, into `deltas[at:]`. Returns where that ends."""
    s.tops.stamp += 1
    for i in range(mark, s.tops.journal):
        change = s.journal[i]
        if change.kind == MOVED:
            continue
        v, member = s.units[change.variant], change.variant - s.rules.symbols
        if v.seen != s.tops.stamp:
            v.seen, s.members[member] = s.tops.stamp, at
            deltas[at].task, deltas[at].usage, deltas[at].gaps = row, 0, 0
            deltas[at].variant = NONE if change.variant == unnamed else change.variant
            at += 1
        delta, sign = deltas[s.members[member]], 1 if change.kind == PLACED else -1
        delta.usage += sign
        delta.gaps += sign * change.gaps
    return at


@entry
def run_on_shard(
    state: State, batch: Batch, plan: Array, deltas: Array, keep: bool
) -> tuple[int, int]:
    """Run the tasks that are due, and write DELTA rows. Returns their number, and the work done.

    With `keep` the tasks build on each other until `settle`. Without, each is a trial: it is
    undone at once, and makes no swaps, which take long and seldom change whether it pays.
    """
    s = by_reference(state)
    written = work = 0
    for row in range(len(plan)):
        first_new, mark = s.tops.units, s.tops.journal
        plan[row].mark, s.tops.work, variant = mark, 0, plan[row].variant
        if not plan[row].due:
            continue
        if variant == NONE:
            variant = new_variant(s, batch, row)
        elif s.units[variant].usage == 0:  # an earlier task has emptied it
            continue
        if has_room(s) and written + s.tops.units - s.rules.symbols <= len(deltas):
            if batch.tasks[row].kind == PRUNE:
                usage, gaps = _delete(s, variant)
            else:
                usage, gaps = _offer(s, batch, plan, row, variant)
                if keep:
                    swap_in(s, variant)
            written = _report(s, mark, row, NONE if keep else first_new, deltas, written)
            if not keep:
                roll_back(s, mark)
                recount(s, variant, -usage, -gaps)
        if not keep:
            release_unused(s, first_new)
        work += s.tops.work
    return written, work


@entry
def settle(state: State, mark: int, usage: Array, gaps: Array) -> None:
    """Undo the kept tasks from `mark` on, and take over the driver's counts of every unit."""
    s = by_reference(state)
    roll_back(s, mark)
    for unit in range(len(usage)):
        u = s.units[unit]
        if (u.usage, u.gaps) != (usage[unit], gaps[unit]):
            recount(s, unit, usage[unit] - u.usage, gaps[unit] - u.gaps)
        if u.length > 1 and u.usage > 0 and u.pattern == NONE:
            enlist(s, unit)
        elif u.usage == 0 and u.pattern != NONE:
            delist(s, unit)
        s.tops.journal = s.tops.freed = 0
