"""GREEDYCOVER (section 4.4), applied to one variant at a time.

The paper drops every pattern below the variant in Candidate Order and covers again. Here only the
occurrences in the way of its windows are dropped, and only their events are covered again.
"""

from squishdb.jit.compiler import kernel
from squishdb.model.data import BREAK
from squishdb.search.kernels.cover import begin, claimant, claims, gaps_of, keep_if_better, place
from squishdb.search.kernels.on_the_fly import (
    MAX_KEY,
    NOT_OUTRANKED,
    OFFSET,
    find_window,
    may_use,
    offer,
    sort_offered,
)
from squishdb.search.kernels.repair import repair, within_gap_budget
from squishdb.search.kernels.state import OFFERED, SWAP, State


@kernel
def _touches_extent(s: State, variant: int, at: int) -> bool:
    """Whether a window meets an extent of the occurrences that the variant may not displace."""
    first, last = s.windows[at], s.windows[at + s.units[variant].length - 1]
    for near in range(last, first - s.rules.gap_limit - 1, -1):
        if s.events[near] == BREAK:
            break
        if max(near, s.links[near].next) >= first and not may_use(s, variant, near, NOT_OUTRANKED):
            return True
    return False


@kernel
def _select(s: State, variant: int, at: int) -> None:
    """Place a window, unless it overlaps one that stays."""
    for i in range(claims(s, variant, at)):
        if not may_use(s, variant, claimant(s, at, i), NOT_OUTRANKED):
            return
    if within_gap_budget(s, variant, gaps_of(s, variant, at)):
        place(s, variant, at)


@kernel
def greedy_cover(s: State, variant: int, count: int) -> bool:
    """Select among a variant's `count` windows, and keep the new cover if the total fell."""
    v = s.units[variant]
    if v.usage == 0:
        v.support = count
    s.counters.offered = 0
    for at in range(OFFERED, OFFERED + count * v.length, v.length):
        offer(s, at, min(gaps_of(s, variant, at), MAX_KEY))
    sort_offered(s)
    trial = begin(s)
    for i in range(count):
        at = s.order[i] & OFFSET
        if not _touches_extent(s, variant, at):
            _select(s, variant, at)
    for i in range(0 if s.rules.disjoint else count):
        start = s.windows[s.order[i] & OFFSET]
        if find_window(s, variant, 0, start, NOT_OUTRANKED, SWAP):
            _select(s, variant, SWAP)
    repair(s, trial[0])
    return keep_if_better(s, trial)
