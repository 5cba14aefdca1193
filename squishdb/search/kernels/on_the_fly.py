"""Windows that depend on the cover, and the list of those on offer for one variant."""

from squishdb.jit.compiler import kernel, prefetch
from squishdb.model.data import BREAK
from squishdb.search.kernels.anchors import list_anchors
from squishdb.search.kernels.order import outranks
from squishdb.search.kernels.state import AHEAD, FREE, OFFERED, State

ANY, ONLY_FREE, NOT_OUTRANKED = 0, 1, 2
"""The events that a window may use. It steps over the others."""

OFFSET = (1 << 36) - 1
"""The bits of an entry of `State.order` that hold an offset. The sort key is above them."""
MAX_KEY = (1 << 24) - 1


@kernel
def may_use(s: State, variant: int, place: int, using: int) -> bool:
    if using == ANY or s.owner[place] == FREE:
        return True
    return using == NOT_OUTRANKED and outranks(s, variant, s.links[s.owner[place]].variant)


@kernel
def find_window(s: State, variant: int, slot: int, anchor: int, using: int, at: int) -> bool:
    """Write to `windows[at:]` the shortest window that has `slot` at `anchor`, if there is one."""
    events, v = s.events, s.units[variant]
    budget, step, i, place = s.rules.gap_limit, 1, slot, anchor
    s.windows[at + slot] = anchor
    for _ in range(v.length - 1):
        if i == v.length - 1:
            step, i, place = -1, slot, anchor
        i += step
        place += step
        wanted = s.letters[v.start + i].event
        while events[place] != wanted or not may_use(s, variant, place, using):
            if budget == 0 or events[place] == BREAK:
                s.counters.work += s.rules.gap_limit - budget + abs(i - slot)
                return False
            budget -= 1
            place += step
        s.windows[at + i] = place
    s.counters.work += s.rules.gap_limit - budget + v.length
    return True


@kernel
def shortest_windows(s: State, variant: int, slot: int) -> int:
    """List in `windows[OFFERED:]` the shortest window at each place of a slot's event.

    Returns their number, which is 0 if they do not fit.
    """
    length, at = s.units[variant].length, OFFERED
    count = list_anchors(s, variant, slot)
    for i in range(count):
        prefetch(s.events, s.anchors[min(i + AHEAD, count - 1)])
        if find_window(s, variant, slot, s.anchors[i], ANY, at):
            at += length
            if 2 * at > len(s.windows):
                return 0
    return int((at - OFFERED) // length)


@kernel
def offer(s: State, at: int, key: int) -> None:
    """Add the window at `windows[at:]` to `order`."""
    s.order[s.counters.offered] = min(max(key, 0), MAX_KEY) * (OFFSET + 1) + at
    s.counters.offered += 1


@kernel
def sort_offered(s: State) -> None:
    """Sort `order` by key, and equal keys by offset. They are offered in that order."""
    order, spare, count = s.order, s.spare, s.counters.offered
    if count < 48:
        for i in range(1, count):
            entry, j = order[i], i
            while j > 0 and order[j - 1] >> 36 > entry >> 36:
                order[j] = order[j - 1]
                j -= 1
            order[j] = entry
        return
    for shift in range(36, 60, 8):  # a radix sort; its counters are the last cells of `spare`
        counters = len(spare) - 256
        for digit in range(256):
            spare[counters + digit] = 0
        for i in range(count):
            spare[counters + (order[i] >> shift & 255)] += 1
        end = 0
        for digit in range(256):
            spare[counters + digit], end = end, end + spare[counters + digit]
        for i in range(count):
            counter = counters + (order[i] >> shift & 255)
            spare[spare[counter]] = order[i]
            spare[counter] += 1
        for i in range(count):
            order[i] = spare[i]
