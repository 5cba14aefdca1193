"""How the refined search chooses windows: by what they are worth, not by their pattern's rank."""

from squishdb.search.cover import (
    begin,
    claimant,
    claims,
    gaps_of,
    keep_if_better,
    place,
    roll_back,
)
from squishdb.search.jit import kernel
from squishdb.search.on_the_fly import OFFSET, ONLY_FREE, find_window, offer, sort_offered
from squishdb.search.prune import prune_losers
from squishdb.search.repair import repair
from squishdb.search.state import BIT, FREE, NEVER, OFFERED, State
from squishdb.search.totals import gap_bits, total, value

SWAP_SLACK = 20 * BIT
"""The most that a swap may lose before its repair: about what one repaired window wins back."""


@kernel
def _displaced(s: State, variant: int, at: int) -> int:
    """The value of the occurrences that a window would break. NEVER if it is one already."""
    bits, own = 0, 0
    for i in range(claims(s, variant, at)):
        owner = claimant(s, at, i)
        counted, j = owner == FREE, i
        while not counted and j > 0:
            j -= 1
            counted = claimant(s, at, j) == owner
        if not counted:
            bits += value(s, s.links[owner].variant, s.links[owner].gaps)
    for slot in range(s.units[variant].length):
        member = s.windows[at + slot]
        own += s.owner[member] == s.windows[at] and s.links[member].variant == variant
    return NEVER if own == s.units[variant].length else bits


@kernel
def _offer_priced(s: State, variant: int, at: int, per_gap: int) -> None:
    displaced = _displaced(s, variant, at)
    if displaced != NEVER:
        price = displaced + per_gap * gaps_of(s, variant, at)
        offer(s, at, (price + 64 * BIT) // (BIT >> 6))


@kernel
def price_windows(s: State, variant: int, count: int) -> None:
    """Order a variant's `count` shortest windows, and their twins over free events, by price."""
    v = s.units[variant]
    per_gap = gap_bits(s, variant) if v.usage > 0 else BIT
    end = OFFERED + count * v.length
    s.tops.offered = 0
    for at in range(OFFERED, end, v.length):
        _offer_priced(s, variant, at, per_gap)
        blocked = False
        for slot in range(v.length):
            blocked |= slot != v.rarest and s.owner[s.windows[at + slot]] != FREE
        anchor = s.windows[at + v.rarest]
        if blocked and find_window(s, variant, v.rarest, anchor, ONLY_FREE, end):
            _offer_priced(s, variant, end, per_gap)
            end += v.length
    sort_offered(s)


@kernel
def place_cheapest(s: State, variant: int, keep_all: bool) -> None:
    """Place the priced windows from cheapest to dearest, and keep the best prefix or all.

    The total may rise and fall again, once the variant's fixed cost is paid off or a displaced
    one is emptied, so the first rise is no reason to stop. A candidate keeps at least one window.
    """
    s.tops.stamp += 1
    stamp = s.tops.stamp % (1 << 31) | 1 << 30
    best_mark, best = s.tops.journal, total(s) if s.units[variant].usage > 0 else NEVER
    for i in range(s.tops.offered):
        at, clashes = s.order[i] & OFFSET, False
        for j in range(claims(s, variant, at)):
            clashes |= s.links[claimant(s, at, j)].offer == stamp
        if not clashes:
            place(s, variant, at)
            s.links[s.windows[at]].offer = stamp
            now = total(s)
            if keep_all or now < best:
                best_mark, best = s.tops.journal, now
    roll_back(s, best_mark)


@kernel
def attempt(s: State, variant: int, keep_all: bool) -> bool:
    """Place a variant's priced windows, repair and prune, and keep it all if the total fell."""
    trial = begin(s)
    place_cheapest(s, variant, keep_all)
    repair(s, trial[0])
    prune_losers(s, trial, variant)
    return keep_if_better(s, trial)


@kernel
def swap_in(s: State, variant: int) -> None:
    """Try each priced window on its own, with the repair of what it breaks."""
    for i in range(s.tops.offered):
        if s.units[variant].usage == 0 or s.tops.work > s.rules.effort:
            return
        at = s.order[i] & OFFSET
        worth = value(s, variant, gaps_of(s, variant, at))
        if worth > 0 and _displaced(s, variant, at) < worth + SWAP_SLACK:
            trial = begin(s)
            place(s, variant, at)
            repair(s, trial[0])
            keep_if_better(s, trial)
