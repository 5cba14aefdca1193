"""The variants in use: creating them, finding them, and writing them in patterns.

A *family* is the set of variants that agree in every slot but one. Two of a family are siblings.
"""

from typing import Any

import numpy as np

from squishdb.jit.compiler import kernel
from squishdb.search.kernels.state import LONE, MANY, NONE, State
from squishdb.search.kernels.totals import log_binomial, universal

PLACED, BROKEN, MOVED = 0, 1, 2
"""The kinds of change in the journal."""


@kernel
def _mix(first: int, second: int) -> int:
    """A 31-bit hash, which picks a bucket and no more. No product overflows, even in Python."""
    x = (int(first) * 0x2545F491 + int(second) + 2) & 0x7FFFFFFF
    x = (x ^ x >> 15) * 0x2C1B3C6D & 0x7FFFFFFF
    x = (x ^ x >> 12) * 0x297A2D39 & 0x7FFFFFFF
    return x ^ x >> 15


@kernel
def sketch_of(event: int) -> Any:
    """A sketch of some events is the union of these."""
    return np.uint64(1) << np.uint64(event & 63)


@kernel
def event_in(s: State, unit: int, slot: int) -> int:
    return int(s.letters[s.units[unit].start + slot].event)


@kernel
def begin_variant(s: State) -> int:
    """Start a variant without events, which is not in use."""
    variant: int = s.counters.units
    s.counters.units += 1
    v = s.units[variant]
    v.start, v.length, v.rarest, v.support, v.pattern = s.counters.letters, 0, 0, 0, NONE
    v.key = 0
    return variant


@kernel
def extend(s: State, variant: int, event: int) -> None:
    """Add a slot to the newest variant."""
    v, letter = s.units[variant], s.letters[s.counters.letters]
    s.counters.letters += 1
    letter.event, letter.unit = event, variant
    if s.support[event] < s.support[event_in(s, variant, v.rarest)]:
        v.rarest = v.length
    v.key += _mix(v.length, event)
    v.length += 1


@kernel
def release_unused(s: State, first: int) -> None:
    """Give back the room of the newest variants, down to `first`, while they are not in use."""
    while s.counters.units > first and s.units[s.counters.units - 1].usage == 0:
        s.counters.units -= 1
        s.counters.letters = s.units[s.counters.units].start


@kernel
def pair_bucket(s: State, event: int, following: int) -> int:
    return _mix(event, following) & (len(s.pairs) - 1)


@kernel
def _family_bucket(s: State, variant: int, slot: int) -> int:
    key = s.units[variant].key - _mix(slot, event_in(s, variant, slot)) + _mix(slot, NONE)
    return int(key & (len(s.families) - 1))


@kernel
def list_family(s: State, variant: int, slot: int, at: int) -> int:
    """Write to `members[at:]` the other variants in use that differ at most in `slot`.

    Returns where they end.
    """
    length = s.units[variant].length
    letter = s.families[_family_bucket(s, variant, slot)]
    while letter != 0:
        other = s.letters[letter].unit
        o = s.units[other]
        alike = other != variant and o.length == length and letter - o.start == slot
        i = 0
        while alike and i < length:
            alike = i == slot or event_in(s, variant, i) == event_in(s, other, i)
            i += 1
        if alike:
            s.members[at] = other
            at += 1
        letter = s.letters[letter].next_family
    return at


@kernel
def same_in_use(s: State, variant: int) -> int:
    """The variant in use that has the same events, or NONE."""
    slot = s.units[variant].rarest
    for i in range(list_family(s, variant, slot, 0)):
        if event_in(s, s.members[i], slot) == event_in(s, variant, slot):
            return int(s.members[i])
    return NONE


@kernel
def _chain(s: State, variant: int) -> None:
    v = s.units[variant]
    for slot in range(v.length):
        letter = s.letters[v.start + slot]
        bucket = _family_bucket(s, variant, slot)
        letter.next_family, s.families[bucket] = s.families[bucket], v.start + slot
        if slot + 1 < v.length:
            bucket = pair_bucket(s, letter.event, event_in(s, variant, slot + 1))
            letter.next_pair, s.pairs[bucket] = s.pairs[bucket], v.start + slot
            letter.around = np.uint64(0)
            for near in range(max(0, slot - 2), min(v.length, slot + 4)):
                letter.around |= sketch_of(event_in(s, variant, near))


@kernel
def _unchain(s: State, variant: int) -> None:
    v = s.units[variant]
    for slot in range(v.length - 1, -1, -1):
        this = v.start + slot
        bucket = _family_bucket(s, variant, slot)
        letter = s.families[bucket]
        if letter == this:
            s.families[bucket] = s.letters[this].next_family
        else:
            while s.letters[letter].next_family != this:
                letter = s.letters[letter].next_family
            s.letters[letter].next_family = s.letters[this].next_family
        if slot + 1 < v.length:
            bucket = pair_bucket(s, s.letters[this].event, s.letters[this + 1].event)
            letter = s.pairs[bucket]
            if letter == this:
                s.pairs[bucket] = s.letters[this].next_pair
            else:
                while s.letters[letter].next_pair != this:
                    letter = s.letters[letter].next_pair
                s.letters[letter].next_pair = s.letters[this].next_pair


@kernel
def entry_bits(s: State, length: int, written: int) -> int:
    """The cost of a pattern with `written` events in `length` slots, less that of the events."""
    bits = universal(s, length)
    if s.rules.choices:
        bits += universal(s, written - length + 1) + log_binomial(s, written - 1, length - 1)
    return bits


@kernel
def _rewrite(s: State, pattern: int, joined: int) -> None:
    """Bring the cost of a pattern up to date after `joined` variants came or, if negative, went."""
    p = s.patterns[pattern]
    p.variants += joined
    s.totals.patterns += int(p.variants > 0) - int(p.variants > joined)
    s.totals.bits -= p.bits
    p.bits, p.slot = 0, LONE
    if p.variants == 0:
        return
    length, written = s.units[p.first].length, 0
    for slot in range(length):
        s.counters.stamp += 1
        before, variant = written, p.first
        for _ in range(p.variants):
            event = event_in(s, variant, slot)
            if s.units[event].seen != s.counters.stamp:
                s.units[event].seen = s.counters.stamp
                p.bits += s.event_bits[event]
                written += 1
            variant = s.units[variant].next
        if written > before + 1:
            p.slot = slot if p.slot == LONE else MANY
    p.bits += entry_bits(s, length, written)
    s.totals.bits += p.bits


@kernel
def set_pattern(s: State, variant: int, pattern: int) -> None:
    """Write a variant in a pattern, or in NONE. The caller keeps every pattern a full product."""
    v = s.units[variant]
    if v.pattern == NONE:
        _chain(s, variant)
    else:
        old = s.patterns[v.pattern]
        if old.first == variant:
            old.first = v.next
        else:
            before = old.first
            while s.units[before].next != variant:
                before = s.units[before].next
            s.units[before].next = v.next
        _rewrite(s, v.pattern, -1)
    v.pattern = pattern
    if pattern == NONE:
        _unchain(s, variant)
    else:
        v.next, s.patterns[pattern].first = s.patterns[pattern].first, variant
        _rewrite(s, pattern, 1)


@kernel
def note(s: State, kind: int, variant: int, where: int, gaps: int) -> None:
    change = s.journal[s.counters.journal]
    change.kind, change.variant, change.where, change.gaps = kind, variant, where, gaps
    s.counters.journal += 1


@kernel
def move(s: State, variant: int, pattern: int) -> None:
    """`set_pattern`, as part of a trial."""
    note(s, MOVED, variant, s.units[variant].pattern, 0)
    set_pattern(s, variant, pattern)


@kernel
def unused_pattern(s: State) -> int:
    while s.patterns[s.counters.pattern].variants > 0:
        s.counters.pattern = (s.counters.pattern + 1) % len(s.patterns)
    return int(s.counters.pattern)
