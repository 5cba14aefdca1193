"""Covering again what a trial has freed."""

from typing import Any

from squishdb.jit.compiler import kernel
from squishdb.model.data import BREAK
from squishdb.search.kernels.code_table import BROKEN, pair_bucket, sketch_of
from squishdb.search.kernels.cover import begin, claimant, claims, gaps_of, keep_if_better, place
from squishdb.search.kernels.on_the_fly import ONLY_FREE, find_window
from squishdb.search.kernels.order import outranks
from squishdb.search.kernels.state import BEST, FREE, NONE, PROBE, State
from squishdb.search.kernels.totals import value


@kernel
def within_gap_budget(s: State, variant: int, gaps: int) -> bool:
    """FINDWIN's rule: with this window, the variant still has no more gaps than fills."""
    v = s.units[variant]
    return bool(v.gaps + gaps <= (v.usage + 1) * (v.length - 1))


@kernel
def _worth(s: State, variant: int, slot: int, anchor: int) -> int:
    """Find a window of free events in `windows[PROBE:]`. Positive if it is worth placing."""
    if not find_window(s, variant, slot, anchor, ONLY_FREE, PROBE):
        return 0
    for i in range(claims(s, variant, PROBE) if s.rules.disjoint else 0):
        if claimant(s, PROBE, i) != FREE:
            return 0
    gaps = gaps_of(s, variant, PROBE)
    return int(within_gap_budget(s, variant, gaps)) if s.rules.paper else value(s, variant, gaps)


@kernel
def _free_nearby(s: State, anchor: int) -> Any:
    """A sketch of the free events that a window could have within three slots of `anchor`."""
    sketch = sketch_of(s.events[anchor])
    for step in range(1, -2, -2):
        for near in range(anchor + step, anchor + step * (s.rules.gap_limit + 4), step):
            if s.events[near] == BREAK:
                break
            if s.owner[near] == FREE:
                sketch |= sketch_of(s.events[near])
    return sketch


@kernel
def _best_free_window(s: State, anchor: int) -> int:
    """Write to `windows[BEST:]` the best window of free events through `anchor`.

    Returns its variant, or NONE. Only variants that hold the anchor's event next to one that is
    free nearby are looked at.
    """
    best, best_slot, best_worth, taken = NONE, 0, 0, ~_free_nearby(s, anchor)
    for step in range(1, -2, -2):
        s.counters.stamp += 1
        for near in range(anchor + step, anchor + step * (s.rules.gap_limit + 2), step):
            if s.events[near] == BREAK:
                break
            s.counters.work += 1
            if s.owner[near] != FREE:
                continue
            left, right = s.events[min(anchor, near)], s.events[max(anchor, near)]
            following = s.pairs[pair_bucket(s, left, right)]
            if following == 0 or s.units[s.events[near]].seen == s.counters.stamp:
                continue
            s.units[s.events[near]].seen = s.counters.stamp
            while following != 0:
                letter, following = following, s.letters[following].next_pair
                if s.letters[letter].around & taken:
                    continue
                if s.letters[letter].event != left or s.letters[letter + 1].event != right:
                    continue
                variant = s.letters[letter].unit
                v = s.units[variant]
                slot = letter - v.start + int(step < 0)
                if step < 0 and slot < v.length - 1:
                    continue  # the pass to the right has seen it
                worth = _worth(s, variant, slot, anchor)
                if worth <= 0 or worth < best_worth:
                    continue
                if variant == best:
                    better = worth > best_worth or slot < best_slot
                elif worth == best_worth:
                    better = outranks(s, variant, best)
                else:
                    better = True
                if better:
                    best, best_slot, best_worth = variant, slot, worth
                    for i in range(v.length):
                        s.windows[BEST + i] = s.windows[PROBE + i]
    return best


@kernel
def repair(s: State, mark: int) -> None:
    """Give each place freed since `mark` its best window of free events.

    The refined search takes the most valuable one, if the total falls. The paper's takes the
    first in Candidate Order.
    """
    for i in range(mark, s.counters.journal):
        change = s.journal[i]
        for slot in range(s.units[change.variant].length if change.kind == BROKEN else 0):
            anchor = s.freed[change.where + slot]
            if s.owner[anchor] != FREE or s.counters.work > s.rules.effort:
                continue
            variant = _best_free_window(s, anchor)
            if variant != NONE:
                trial = begin(s)
                place(s, variant, BEST)
                if not s.rules.paper:
                    keep_if_better(s, trial)
