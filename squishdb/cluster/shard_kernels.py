"""Running tasks on one shard, whose state has the counts of the whole database.

A shard cannot tell whether a variant pays for its place in the code table. So it takes the task's
outcome for granted in the other shards, chooses its own windows, and reports the counts.
"""

from squishdb.model.data import Array
from squishdb.search.choices import delist, enlist
from squishdb.search.code_table import MOVED, PLACED, release_unused
from squishdb.search.cover import dissolve, has_room, roll_back
from squishdb.search.jit import by_reference, entry, kernel
from squishdb.search.queue import ABSORB, PRUNE, REFIT
from squishdb.search.refined import attempt, place_cheapest, price_windows, swap_in
from squishdb.search.repair import repair
from squishdb.search.state import NONE, State
from squishdb.search.tasks import Batch, load_windows, new_variant
from squishdb.search.totals import recount


@kernel
def _run(
    s: State, batch: Batch, plan: Array, row: int, variant: int, late: bool
) -> tuple[int, int]:
    """Do a task here. Returns the usage and gaps that it assumed the other shards to add."""
    kind, mark, v = batch.tasks[row].kind, s.tops.journal, s.units[variant]
    if kind == PRUNE:
        dissolve(s, variant)
        usage, gaps = -v.usage, -v.gaps
        if usage < 0:
            recount(s, variant, usage, gaps)
            delist(s, variant)
        repair(s, mark)
        return usage, gaps
    usage = gaps = 0
    if kind != REFIT:
        usage, gaps = max(1, plan[row].usage), max(0, plan[row].gaps)
        recount(s, variant, usage, gaps)
        enlist(s, variant)
    price_windows(s, variant, load_windows(s, batch, row, variant))
    if kind == ABSORB:
        place_cheapest(s, variant, True)
        repair(s, mark)
    else:
        attempt(s, variant, False)
    if kind == REFIT and late:
        swap_in(s, variant)
    return usage, gaps


@kernel
def _report(s: State, mark: int, row: int, unnamed: int, deltas: Array, at: int) -> int:
    """Sum the journal from `mark` on by variant, into `deltas[at:]`. Returns where that ends."""
    s.tops.stamp += 1
    for i in range(mark, s.tops.journal):
        change = s.journal[i]
        if change.kind == MOVED:
            continue
        if s.units[change.variant].seen != s.tops.stamp:
            s.units[change.variant].seen, s.members[change.variant - s.rules.symbols] = (
                s.tops.stamp,
                at,
            )
            deltas[at].task = row
            deltas[at].variant = NONE if change.variant == unnamed else change.variant
            at += 1
        delta, sign = (
            deltas[s.members[change.variant - s.rules.symbols]],
            1 if change.kind == PLACED else -1,
        )
        delta.usage += sign
        delta.gaps += sign * change.gaps
    return at


@entry
def run_on_shard(
    state: State, batch: Batch, plan: Array, deltas: Array, keep: bool, late: bool
) -> int:
    """Run each task, and write DELTA rows. Returns their number.

    With `keep` the tasks build on each other until `settle`. Without, each is undone at once.
    """
    s = by_reference(state)
    written = 0
    for row in range(len(plan)):
        first_new, mark = s.tops.units, s.tops.journal
        plan[row].mark, s.tops.work, variant = mark, 0, plan[row].variant
        if variant == NONE:
            variant = new_variant(s, batch, row)
        elif s.units[variant].usage == 0:  # an earlier task has emptied it
            continue
        if has_room(s) and written + s.tops.units - s.rules.symbols <= len(deltas):
            usage, gaps = _run(s, batch, plan, row, variant, late)
            written = _report(s, mark, row, NONE if keep else first_new, deltas, written)
            if not keep:
                roll_back(s, mark)
                recount(s, variant, -usage, -gaps)
        if not keep:
            release_unused(s, first_new)
    return written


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
