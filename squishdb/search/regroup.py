"""Writing the same variants in fewer bits. The cover does not change."""

from typing import Any

import numpy as np

from squishdb.search.choices import delist, enlist
from squishdb.search.code_table import event_in, list_family, mix, move, unused_pattern
from squishdb.search.cover import begin, has_room, keep_if_better
from squishdb.search.jit import kernel
from squishdb.search.state import MANY, MAX_PRODUCT, NONE, State


@kernel
def _rehome(s: State, variant: int) -> None:
    """Move a variant to the pattern where it is cheapest."""
    trial = begin(s)
    delist(s, variant)
    enlist(s, variant)
    keep_if_better(s, trial)


@kernel
def _gather(s: State, variant: int, slot: int) -> None:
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
def _outline(s: State, pattern: int, slot: int) -> tuple[Any, int]:
    """A hash of the events that a pattern holds outside `slot`, and its oldest variant."""
    p = s.patterns[pattern]
    key, oldest = np.uint64(0), p.first
    for i in range(s.units[p.first].length):
        s.tops.stamp += 1
        variant = p.first
        for _ in range(0 if i == slot else p.size):
            event = event_in(s, variant, i)
            if s.units[event].seen != s.tops.stamp:
                s.units[event].seen = s.tops.stamp
                key += mix(i, event)
            oldest, variant = min(oldest, variant), s.units[variant].next
    return key, oldest


@kernel
def _multiply(s: State, variant: int, slot: int) -> None:
    """Merge a variant's pattern with those that differ from it in `slot` alone.

    `a [c|d]` and `b [c|d]` become `[a|b] [c|d]`. The pattern's oldest variant does this.
    """
    pattern = s.units[variant].pattern
    count = list_family(s, variant, slot, 0) if s.patterns[pattern].size > 1 else 0
    if count == 0:
        return
    key, oldest = _outline(s, pattern, slot)
    while oldest == variant and has_room(s):
        partner = NONE
        for i in range(count):
            sibling = s.members[i]
            other = s.units[sibling].pattern
            fits = s.patterns[pattern].size + s.patterns[other].size <= MAX_PRODUCT
            if (
                other != pattern
                and fits
                and sibling > partner
                and _outline(s, other, slot)[0] == key
            ):
                partner = sibling
        if partner == NONE:
            return
        trial, merged = begin(s), s.patterns[s.units[partner].pattern]
        while merged.size > 0:
            move(s, merged.first, pattern)
        if not keep_if_better(s, trial):
            return


@kernel
def regroup(s: State, variant: int, late: bool) -> None:
    """Look for a cheaper way to write a variant and its siblings.

    No single variant can join a pattern with choices in several slots, so those are made `late`.
    """
    if not s.rules.choices:
        return
    _rehome(s, variant)
    for slot in range(s.units[variant].length):
        _gather(s, variant, slot)
        if late:
            _multiply(s, variant, slot)
