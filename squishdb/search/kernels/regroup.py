"""Writing the same variants in fewer bits. The cover does not change."""

from squishdb.jit.compiler import kernel
from squishdb.search.kernels.choices import add_to_table, remove_from_table
from squishdb.search.kernels.code_table import event_in, list_family, move, unused_pattern
from squishdb.search.kernels.cover import begin, has_room, keep_if_better
from squishdb.search.kernels.state import MANY, MAX_PRODUCT, NONE, State


@kernel
def _move_to_cheapest(s: State, variant: int) -> None:
    """Move a variant to the pattern where it is cheapest."""
    trial = begin(s)
    remove_from_table(s, variant)
    add_to_table(s, variant)
    keep_if_better(s, trial)


@kernel
def _merge_family(s: State, variant: int, slot: int) -> None:
    """Try writing a whole family as one pattern. Its oldest variant does this for all of them."""
    s.members[0] = variant
    count = list_family(s, variant, slot, 1)
    for i in range(1, count):
        if s.members[i] < variant:
            return
    if count < 2 or not has_room(s):
        return
    trial, pattern = begin(s), unused_pattern(s)
    for i in range(count):
        if s.patterns[s.units[s.members[i]].pattern].slot != MANY:
            move(s, s.members[i], pattern)
    keep_if_better(s, trial)


@kernel
def oldest_in(s: State, pattern: int) -> int:
    oldest = member = s.patterns[pattern].first
    for _ in range(s.patterns[pattern].variants):
        oldest, member = min(oldest, member), s.units[member].next
    return int(oldest)


@kernel
def _holds_all(s: State, pattern: int, other: int, slot: int) -> bool:
    """Whether, outside `slot`, a pattern holds every event that another does."""
    p, o = s.patterns[pattern], s.patterns[other]
    for i in range(s.units[p.first].length):
        s.counters.stamp += 1
        mine, theirs = p.first, o.first
        for _ in range(p.variants):
            s.units[event_in(s, mine, i)].seen, mine = s.counters.stamp, s.units[mine].next
        for _ in range(0 if i == slot else o.variants):
            if s.units[event_in(s, theirs, i)].seen != s.counters.stamp:
                return False
            theirs = s.units[theirs].next
    return True


@kernel
def _merge_patterns(s: State, variant: int, slot: int) -> None:
    """Merge a variant's pattern with those that differ from it in `slot` alone.

    `a [c|d]` and `b [c|d]` become `[a|b] [c|d]`. The pattern's oldest variant does this.
    """
    pattern = s.units[variant].pattern
    count = list_family(s, variant, slot, 0) if s.patterns[pattern].variants > 1 else 0
    if count == 0 or oldest_in(s, pattern) != variant:
        return
    while has_room(s):
        partner = NONE
        for i in range(count):
            sibling = s.members[i]
            other = s.units[sibling].pattern
            fits = s.patterns[pattern].variants + s.patterns[other].variants <= MAX_PRODUCT
            if (
                other != pattern
                and fits
                and sibling > partner
                and _holds_all(s, pattern, other, slot)
                and _holds_all(s, other, pattern, slot)
            ):
                partner = sibling
        if partner == NONE:
            return
        trial, merged = begin(s), s.patterns[s.units[partner].pattern]
        while merged.variants > 0:
            move(s, merged.first, pattern)
        if not keep_if_better(s, trial):
            return


@kernel
def regroup(s: State, variant: int, all_moves: bool) -> None:
    """Look for a cheaper way to write a variant and its siblings.

    No single variant can join a pattern with choices in several slots, so those need `all_moves`.
    """
    if not s.rules.choices:
        return
    _move_to_cheapest(s, variant)
    for slot in range(s.units[variant].length):
        _merge_family(s, variant, slot)
        if all_moves:
            _merge_patterns(s, variant, slot)
