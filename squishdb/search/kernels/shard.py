"""Running tasks on one shard, whose state has the counts of the whole database.

A shard cannot tell whether a variant pays for its place in the code table. So it takes the task's
outcome for granted in the other shards, chooses its own windows, and reports the counts.
"""

from squishdb.jit.compiler import by_reference, entry, kernel
from squishdb.jit.records import record
from squishdb.model.data import Array
from squishdb.search.kernels.batch import Batch, load_windows, new_variant
from squishdb.search.kernels.choices import add_to_table, remove_from_table
from squishdb.search.kernels.code_table import MOVED, PLACED, event_in, release_unused
from squishdb.search.kernels.cover import break_up_all, has_room, roll_back, weight
from squishdb.search.kernels.kinds import ABSORB, LINK, REFIT
from squishdb.search.kernels.refined import place_cheapest, price_windows, swap_in
from squishdb.search.kernels.repair import repair
from squishdb.search.kernels.state import NEVER, NONE, State
from squishdb.search.kernels.totals import recount, recount_singletons

PLAN = record(
    due="?",  # whether to run the task in this call
    variant="i8",  # the variant in use that the task is about, or NONE for a new one
    to_delete="i8",  # the variant that the task deletes: its own, a rival of its new one, or NONE
    usage="i8",  # of a new variant in the other shards, as far as is known; likewise the next
    gaps="i8",
    mark="i8",  # written by whoever runs the task: the length of the journal before it
)
DELTA = record(
    task="i4",  # a row of the batch
    variant="i4",  # in a trial, NONE stands for the task's new variant
    usage="i8",  # how much the task changed this; likewise the next
    gaps="i8",
)


@kernel
def _counts(s: State, unit: int) -> tuple[int, int]:
    return s.units[unit].usage, s.units[unit].gaps


@kernel
def _assume(s: State, unit: int, counts: tuple[int, int]) -> None:
    """Set the usage and gaps of a unit, whatever the cover here has."""
    if _counts(s, unit) != counts:
        recount(s, unit, counts[0] - s.units[unit].usage, counts[1] - s.units[unit].gaps)


@kernel
def _free_elsewhere(s: State, variant: int) -> int:
    """How many occurrences the other shards surely have the singletons for: 0 if one repeats."""
    s.counters.stamp += 1
    most = NEVER
    for slot in range(s.units[variant].length):
        event = event_in(s, variant, slot)
        single, here = s.units[event], s.held[event]
        most = 0 if single.seen == s.counters.stamp else min(most, max(0, single.usage - here))
        single.seen = s.counters.stamp
    return most


@kernel
def _offer(s: State, batch: Batch, plan: Array, row: int, variant: int) -> None:
    kind, mark, taken = batch.tasks[row].kind, s.counters.journal, 0
    if kind != REFIT:
        _assume(s, variant, (max(1, plan[row].usage), max(0, plan[row].gaps)))
        add_to_table(s, variant)
        # The singletons that the others use up get longer codes, which makes more windows pay.
        taken = min(plan[row].usage, _free_elsewhere(s, variant))
    recount_singletons(s, variant, -taken)
    price_windows(s, variant, load_windows(s, batch, row, variant))
    place_cheapest(s, variant, kind == ABSORB or kind == LINK)  # noqa: SIM109
    recount_singletons(s, variant, taken)
    repair(s, mark)


@kernel
def _delete(s: State, variant: int) -> None:
    mark = s.counters.journal
    break_up_all(s, variant)
    if s.units[variant].usage > 0:
        _assume(s, variant, (0, 0))
        remove_from_table(s, variant)
    repair(s, mark)


@kernel
def _report(s: State, mark: int, row: int, unnamed: int, deltas: Array, at: int) -> int:
    """Sum the journal from `mark` on by variant, into `deltas[at:]`. Returns where that ends."""
    s.counters.stamp += 1
    for i in range(mark, s.counters.journal):
        change = s.journal[i]
        if change.kind == MOVED:
            continue
        v, member = s.units[change.variant], change.variant - s.rules.symbols
        if v.seen != s.counters.stamp:
            v.seen, s.members[member] = s.counters.stamp, at
            deltas[at].task, deltas[at].usage, deltas[at].gaps = row, 0, 0
            deltas[at].variant = NONE if change.variant == unnamed else change.variant
            at += 1
        delta, is_placed = deltas[s.members[member]], change.kind == PLACED
        times = weight(s, change.where) if is_placed else -weight(s, s.freed[change.where])
        delta.usage += times
        delta.gaps += times * change.gaps
    return at


@kernel
def _run(
    s: State, batch: Batch, plan: Array, row: int, variant: int, deltas: Array, at: int, keep: bool
) -> int:
    """Do a task, and write its DELTA rows to `deltas[at:]`. Returns where they end."""
    step, mark = plan[row], s.counters.journal
    other = variant if step.to_delete == NONE else step.to_delete
    before = _counts(s, variant), _counts(s, other)
    if step.to_delete != variant:
        _offer(s, batch, plan, row, variant)
        if keep:
            swap_in(s, variant)
    if step.to_delete != NONE:
        _delete(s, step.to_delete)
    at = _report(s, mark, row, variant if step.variant == NONE and not keep else NONE, deltas, at)
    if not keep:
        roll_back(s, mark)
        _assume(s, variant, before[0])
        _assume(s, other, before[1])
    return at


@entry
def run_on_shard(
    state: State, batch: Batch, plan: Array, deltas: Array, keep: bool
) -> tuple[int, int]:
    """Run the tasks that are due, and write DELTA rows. Returns their number, and the work done.

    With `keep` the tasks build on each other until `apply_decision`. Else each is a trial: it is
    undone at once, and makes no swaps, which take long and seldom change whether it pays.
    """
    s = by_reference(state)
    written = work = 0
    for row in range(len(plan)):
        plan[row].mark, s.counters.work, variant = s.counters.journal, 0, plan[row].variant
        if not plan[row].due or (variant != NONE and s.units[variant].usage == 0):
            continue
        first_new = s.counters.units
        if variant == NONE:
            variant = new_variant(s, batch, row)
        if has_room(s) and written + s.counters.units - s.rules.symbols <= len(deltas):
            written = _run(s, batch, plan, row, variant, deltas, written, keep)
        if not keep:
            release_unused(s, first_new)
        work += s.counters.work
    return written, work


@entry
def apply_decision(state: State, mark: int, usage: Array, gaps: Array) -> None:
    """Undo the kept tasks from `mark` on, and take over the driver's counts of every unit."""
    s = by_reference(state)
    roll_back(s, mark)
    for unit in range(len(usage)):
        u = s.units[unit]
        _assume(s, unit, (usage[unit], gaps[unit]))
        if u.length > 1 and u.usage > 0 and u.pattern == NONE:
            add_to_table(s, unit)
        elif u.usage == 0 and u.pattern != NONE:
            remove_from_table(s, unit)
        s.counters.journal = s.counters.freed = 0
