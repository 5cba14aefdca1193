"""Choicisodes (section 5.2): in which pattern is a variant cheapest to write?"""

from squishdb.jit.compiler import kernel
from squishdb.search.kernels.code_table import (
    entry_bits,
    event_in,
    list_family,
    move,
    unused_pattern,
)
from squishdb.search.kernels.state import LONE, MANY, NONE, State


@kernel
def alone_bits(s: State, variant: int) -> int:
    """The cost of writing a variant as a pattern of its own."""
    length = s.units[variant].length
    bits = entry_bits(s, length, length)
    for slot in range(length):
        bits += s.event_bits[event_in(s, variant, slot)]
    return bits


@kernel
def choice_bits(s: State, variant: int, slot: int, peers: int) -> int:
    """The cost of writing a variant as one more choice in a slot that has `peers` events."""
    length = s.units[variant].length
    growth = entry_bits(s, length, length + peers) - entry_bits(s, length, length + peers - 1)
    return growth + int(s.event_bits[event_in(s, variant, slot)])


@kernel
def cheapest_sibling(s: State, variant: int) -> tuple[int, int]:
    """The sibling whose pattern a variant should join, or NONE, and the cost of writing it."""
    best, best_bits = NONE, alone_bits(s, variant)
    for slot in range(s.units[variant].length if s.rules.choices else 0):
        for i in range(list_family(s, variant, slot, 0)):
            sibling = s.members[i]
            home = s.patterns[s.units[sibling].pattern]
            if home.slot == LONE or home.slot == slot:
                bits = choice_bits(s, variant, slot, home.variants)
                if bits < best_bits or (bits == best_bits and sibling < best):
                    best, best_bits = sibling, bits
    return best, best_bits


@kernel
def written_bits(s: State, variant: int) -> int:
    """What the code table would save without this variant: nothing, if its pattern would split."""
    home = s.patterns[s.units[variant].pattern]
    if home.slot == MANY:
        return 0
    if home.slot == LONE:
        return int(home.bits)
    return choice_bits(s, variant, home.slot, home.variants - 1)


@kernel
def add_to_table(s: State, variant: int) -> None:
    """Put a variant in the code table, where it is cheapest."""
    sibling, _ = cheapest_sibling(s, variant)
    move(s, variant, unused_pattern(s) if sibling == NONE else s.units[sibling].pattern)


@kernel
def remove_from_table(s: State, variant: int) -> None:
    """Take a variant out of the code table.

    Every variant of a pattern must be in use, so a pattern with choices in several slots is
    first cut, a slot at a time, until this variant is in a part that can do without it.
    """
    v, slot = s.units[variant], 0
    while s.patterns[v.pattern].slot == MANY:
        whole, part, member = s.patterns[v.pattern], unused_pattern(s), 0
        event, count = event_in(s, variant, slot), 0
        for i in range(whole.variants):
            member = s.units[member].next if i else whole.first
            if event_in(s, member, slot) == event:
                s.members[count] = member
                count += 1
        for i in range(count if count < whole.variants else 0):
            move(s, s.members[i], part)
        slot += 1
    move(s, variant, NONE)
