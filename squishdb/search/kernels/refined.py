"""How the refined search chooses windows: by what they are worth, not by their pattern's rank."""

from squishdb.jit.compiler import kernel, prefetch
from squishdb.search.kernels.code_table import (
    begin_variant,
    event_in,
    extend,
    release_unused,
    same_in_use,
)
from squishdb.search.kernels.cover import (
    begin,
    break_up_all,
    claimant,
    claims,
    gaps_of,
    keep_if_better,
    place,
    roll_back,
    weight,
)
from squishdb.search.kernels.on_the_fly import (
    OFFSET,
    ONLY_FREE,
    find_window,
    offer,
    shortest_windows,
    sort_offered,
)
from squishdb.search.kernels.prune import prune_losers
from squishdb.search.kernels.repair import repair
from squishdb.search.kernels.state import AHEAD, BIT, FREE, NEVER, NONE, OFFERED, State
from squishdb.search.kernels.totals import gap_bits, log, total, value

NEAR_MISS = 50 * BIT
"""A candidate that loses less than about one pattern's cost is given swaps to make up for it."""
_HOPELESS, _PRICE_ERROR = 32 * BIT, 6 * BIT
"""Placing stops this far above the best total, at a window that is too dear by this much."""
_LOWEST_PRICE, _PRICE_STEP = -64 * BIT, BIT >> 6
"""How a price becomes a sort key."""
_MUCH_LONGER = 4
"""Breaking an occurrence this many times as long takes long to repair, and does not pay."""
_LOOK_BACK = 32
"""An occurrence met again after this many places is priced again, which keeps pricing linear."""


@kernel
def _displaced(s: State, variant: int, at: int) -> int:
    """The value of the occurrences that a window would break.

    It is NEVER if the window is an occurrence already, or would break one that dwarfs it.
    Each variant's code lengths are worked out once for each `counters.stamp`.
    """
    slot, length = 0, s.units[variant].length
    while slot < length and s.owner[s.windows[at + slot]] == s.windows[at]:
        if s.links[s.windows[at + slot]].variant != variant:
            break
        slot += 1
    if slot == length:
        return NEVER
    bits = 0
    last = latest = FREE
    for i in range(claims(s, variant, at)):
        owner = claimant(s, at, i)
        if owner == FREE or owner == last:  # noqa: SIM109
            continue
        counted, last = False, owner
        for j in range(max(0, i - _LOOK_BACK), i - 1 if owner <= latest else 0):
            counted |= claimant(s, at, j) == owner
        latest = max(latest, owner)
        if not counted:
            victim = s.links[owner].variant
            v = s.units[victim]
            if v.length > _MUCH_LONGER * (length + 2):
                return NEVER
            if v.priced != s.counters.stamp:
                v.priced, v.value, v.gap_bits = (
                    s.counters.stamp,
                    value(s, victim, 0),
                    gap_bits(s, victim),
                )
            bits += v.value - v.gap_bits * s.links[owner].gaps
    return bits


@kernel
def _offer_priced(s: State, variant: int, at: int, per_gap: int) -> None:
    displaced = _displaced(s, variant, at)
    if displaced != NEVER:
        price = displaced + per_gap * gaps_of(s, variant, at)
        offer(s, at, (price - _LOWEST_PRICE) // _PRICE_STEP)


@kernel
def price_windows(s: State, variant: int, count: int) -> None:
    """Order a variant's `count` shortest windows, and like ones over free events, by price."""
    v = s.units[variant]
    per_gap = gap_bits(s, variant) if v.usage > 0 else BIT
    end = OFFERED + count * v.length
    final = end - v.length
    s.counters.offered = 0
    s.counters.stamp += 1
    for at in range(OFFERED, end, v.length):
        coming = min(at + AHEAD * v.length, final)
        later = min(coming + AHEAD * v.length, final)
        for slot in range(v.length):
            prefetch(s.owner, s.windows[later + slot])
            prefetch(s.links, s.owner[s.windows[coming + slot]])
        prefetch(s.events, s.windows[coming + v.rarest])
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
def _too_dear(s: State, variant: int, i: int, rest: int) -> bool:
    """Whether the `i`th priced window loses even if all the `rest` shorten the variant's code."""
    usage = s.units[variant].usage
    price = (s.order[i] >> 36) * _PRICE_STEP + _LOWEST_PRICE
    shortening = log(s, usage + rest) - log(s, usage)
    return bool(price > value(s, variant, 0) + shortening + _PRICE_ERROR)


@kernel
def place_cheapest(s: State, variant: int, keep_all: bool) -> None:
    """Place the priced windows from cheapest to dearest, and keep the best prefix or all.

    The total may rise and fall again, once the variant's fixed cost is paid off or a displaced
    one is emptied, so the first rise is no reason to stop. A candidate keeps at least one window.
    """
    s.counters.stamp += 1
    stamp = s.counters.stamp % (1 << 31) | 1 << 30
    best_mark, best = s.counters.journal, total(s) if s.units[variant].usage > 0 else NEVER
    rest = s.counters.offered
    for i in range(s.counters.offered if len(s.weights) else 0):
        rest += s.weights[s.windows[s.order[i] & OFFSET]] - 1
    for i in range(s.counters.offered):
        at, clashes = s.order[i] & OFFSET, False
        for j in range(claims(s, variant, at)):
            first = s.links[claimant(s, at, j)]
            clashes |= first.variant == variant and s.links[first.next].gaps == stamp
        if not clashes:
            place(s, variant, at)
            s.links[s.windows[at + 1]].gaps = stamp
            now = total(s)
            if keep_all or now < best:
                best_mark, best = s.counters.journal, now
            elif now > best + _HOPELESS and _too_dear(s, variant, i, rest):
                break
        rest -= weight(s, s.windows[at])
    roll_back(s, best_mark)


@kernel
def attempt(s: State, variant: int, keep_all: bool) -> bool:
    """Place a variant's priced windows, repair and prune, and keep it all if the total fell."""
    trial, fresh = begin(s), s.units[variant].usage == 0
    place_cheapest(s, variant, keep_all)
    repair(s, trial[0])
    if fresh and total(s) < trial[1] + NEAR_MISS:
        swap_in(s, variant)
    prune_losers(s, trial, variant)
    return keep_if_better(s, trial)


@kernel
def swap_in(s: State, variant: int) -> None:
    """Try each priced window on its own, with the repair of what it breaks."""
    s.counters.stamp += 1
    for i in range(s.counters.offered):
        if s.units[variant].usage == 0 or s.counters.work > s.rules.effort:
            return
        at = s.order[i] & OFFSET
        worth = value(s, variant, gaps_of(s, variant, at))
        if worth > 0 and _displaced(s, variant, at) < worth + s.rules.swap_slack:
            trial = begin(s)
            place(s, variant, at)
            repair(s, trial[0])
            keep_if_better(s, trial)


@kernel
def _offer_part(s: State, variant: int, first: int, end: int) -> None:
    """Place the windows that pay of some consecutive slots of a variant."""
    part = begin_variant(s)
    for slot in range(first, end):
        extend(s, part, event_in(s, variant, slot))
    in_use = same_in_use(s, part)
    part = part if in_use == NONE else in_use
    trial = begin(s)
    price_windows(s, part, shortest_windows(s, part, s.units[part].rarest))
    place_cheapest(s, part, False)
    keep_if_better(s, trial)


@kernel
def try_splitting(s: State, variant: int) -> bool:
    """Try a variant's front and back in its place. Neither may pay while the whole is there."""
    length, first_new = s.units[variant].length, s.counters.units
    for cut in range(1, length):
        trial = begin(s)
        break_up_all(s, variant)
        if cut > 1:
            _offer_part(s, variant, 0, cut)
        if cut < length - 1:
            _offer_part(s, variant, cut, length)
        repair(s, trial[0])
        if keep_if_better(s, trial):
            return True
        release_unused(s, first_new)
    return False
