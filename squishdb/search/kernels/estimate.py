"""ESTIMATE (appendix A.1): which new variants are likely to lower the total?"""

from squishdb.jit.compiler import by_reference, entry, kernel
from squishdb.jit.records import record
from squishdb.model.data import Array
from squishdb.search.kernels.choices import alone_bits, cheapest_sibling, choice_bits, written_bits
from squishdb.search.kernels.code_table import (
    begin_variant,
    event_in,
    extend,
    release_unused,
    same_in_use,
)
from squishdb.search.kernels.kinds import ABSORB, CANDIDATE, LINK, TOGETHER
from squishdb.search.kernels.state import BIT, MAX_LENGTH, NEVER, NONE, State
from squishdb.search.kernels.totals import log, n_log_n, recount, total

PAIR = record(
    x="i4",
    cut="i4",  # Y goes after this many events of X
    y="i4",
    gaps="i4",  # of the window that joins them
    x_gaps="i4",
    y_gaps="i4",
    count="i4",
)
PROPOSAL = record(
    pair="i8",  # a row of the pairs
    varies_from="i8",  # the slots in which the others of its group may differ from it
    varies_to="i8",
    kind="i8",  # this and the rest as in the queue
    estimate="i8",
    shared="i8",
    usage="i8",
    gaps="i8",
)

ROWS_A_PAIR = 4
"""The most proposals for one pair, apart from choices, which get the room that is left."""
NEAR_MISS = 15 * BIT
"""An estimate counts free pairs only, and may fall short by what one more occurrence saves."""


@kernel
def _by_chance(s: State, x: int, y: int, count: int, gaps: int) -> bool:
    """A quick test that rules out most pairs of singletons: their gaps cost more than they save."""
    x_usage, y_usage = s.units[x].usage, s.units[y].usage
    if max(x, y) >= s.rules.symbols or 4 * count > min(x_usage, y_usage):
        return False
    lift = log(s, count) + log(s, s.totals.codes) - log(s, x_usage) - log(s, y_usage)
    return count * lift < n_log_n(s, count + gaps) - n_log_n(s, count) - n_log_n(s, gaps)


@kernel
def _take(s: State, unit: int, usage: int, gaps: int) -> int:
    """Lower a unit's counts. Returns what the code table saves if that empties a variant."""
    recount(s, unit, -usage, -gaps)
    return written_bits(s, unit) if s.units[unit].usage == 0 and unit >= s.rules.symbols else 0


@kernel
def _best_saving(
    s: State, pairs: Array, first: int, end: int, joined: int
) -> tuple[int, int, int, int]:
    """Join the pairs of one X and Y from the tightest up, in the counts alone.

    Returns the most bits saved at any point, before `joined` is paid for, its usage and gaps at
    that point, and the number of pairs that could be joined.
    """
    x, y = pairs[first].x, pairs[first].y
    available = s.units[y].usage // 2 if x == y else s.units[y].usage
    before, best = total(s), -NEVER
    best_count = best_gaps = count = gaps = x_gaps = y_gaps = 0
    for row in range(first, end):
        pair = pairs[row]
        if count + pair.count > available:  # events in gaps may be covered, or in two gaps
            break
        count += pair.count
        gaps += pair.count * pair.gaps
        x_gaps += pair.count * pair.x_gaps
        y_gaps += pair.count * pair.y_gaps
        complete = row + 1 == end or pairs[row + 1].gaps != pair.gaps
        if complete and count > 1 and not _by_chance(s, x, y, count, gaps):
            y_taken = min(y_gaps, s.units[y].gaps - (x_gaps if x == y else 0))
            emptied = _take(s, x, count, x_gaps) + _take(s, y, count, y_taken)
            recount(s, joined, count, gaps)
            saved = before - total(s) + emptied
            if saved > best:
                best, best_count, best_gaps = saved, count, gaps
            recount(s, joined, -count, -gaps)
            recount(s, y, count, y_taken)
            recount(s, x, count, x_gaps)
    return best, best_count, best_gaps, count


@kernel
def _add(out: Array, at: int, pair: int, kind: int, estimate: int, varies: tuple[int, int]) -> int:
    out[at].pair, out[at].kind, out[at].estimate = pair, kind, estimate
    out[at].varies_from, out[at].varies_to = varies
    return at + 1


@kernel
def _join_events(s: State, joined: int, x: int, cut: int, y: int) -> None:
    """Give the newest variant the events of X, with those of Y after the first `cut`."""
    s.units[joined].length = 0
    for slot in range(cut):
        extend(s, joined, event_in(s, x, slot))
    for slot in range(s.units[y].length):
        extend(s, joined, event_in(s, y, slot))
    for slot in range(cut, s.units[x].length):
        extend(s, joined, event_in(s, x, slot))


@kernel
def _add_links(s: State, pairs: Array, row: int, count: int, out: Array, at: int) -> int:
    """Propose XY once towards using up X, and once towards using up Y."""
    x, y = s.units[pairs[row].x], s.units[pairs[row].y]
    out[at].shared, out[at + 1].shared = x.usage * 3 // 4, y.usage * 3 // 4
    at = _add(out, at, row, LINK, count, (x.length + 1, x.length + y.length))
    return _add(out, at, row, LINK, count, (0, x.length - 1))


@kernel
def _add_choices(s: State, joined: int, row: int, saved: int, out: Array, at: int, end: int) -> int:
    """Propose a variant as one of several choices, in each slot where it would pay as that."""
    for slot in range(s.units[joined].length):
        gain = saved - choice_bits(s, joined, slot, 2)
        if gain > 0 and at < end:
            out[at].shared = alone_bits(s, joined) - s.event_bits[event_in(s, joined, slot)]
            at = _add(out, at, row, TOGETHER, gain, (slot, slot + 1))
    return at


@kernel
def _propose(s: State, pairs: Array, first: int, end: int, out: Array, at: int, miss: int) -> int:
    """Write to `out[at:]` what to try for one X, cut and Y. Returns where that ends."""
    pair, first_out, wide = pairs[first], at, miss > 0
    x, y = s.units[pair.x], s.units[pair.y]
    length = x.length + y.length
    if length > MAX_LENGTH:
        return at
    joined = begin_variant(s)
    s.units[joined].length = length
    saved, usage, gaps, count = _best_saving(s, pairs, first, end, joined)
    # Repair and pruning are not foreseen, and matter most when a variant is nearly replaced.
    absorbs = (x.length > 1 and 2 * count >= x.usage) or (y.length > 1 and 2 * count >= y.usage)
    absorbs = absorbs and count > 1 and not s.rules.paper
    links = wide and pair.cut == x.length and 2 * count >= max(4, min(x.usage, y.usage))
    if saved > 0 or absorbs or links:
        _join_events(s, joined, pair.x, pair.cut, pair.y)
        if same_in_use(s, joined) == NONE:
            sibling, bits = cheapest_sibling(s, joined)
            if absorbs:
                at = _add(out, at, first, ABSORB, count, (0, length))
            if links:
                at = _add_links(s, pairs, first, count, out, at)
            if saved > bits - miss:
                extends = s.rules.paper and pair.cut == x.length and x.length > 1
                at = _add(out, at, first, CANDIDATE, saved - bits, (x.length * extends, length))
            if wide and s.rules.choices and sibling == NONE:
                room = len(out) - ROWS_A_PAIR * (len(pairs) - first)
                at = _add_choices(s, joined, first, saved, out, at, room)
    for row in range(first_out, at):
        out[row].usage, out[row].gaps = usage, gaps
    release_unused(s, joined)
    return at


@kernel
def _joins(pairs: Array, row: int) -> tuple[int, int, int]:
    return pairs[row].x, pairs[row].cut, pairs[row].y


@entry
def propose_all(state: State, pairs: Array, out: Array, miss: int) -> int:
    """Write PROPOSAL rows for the PAIR rows, and return their number.

    A candidate may lose `miss` bits. If that is not 0, groups are proposed too.
    """
    s = by_reference(state)
    first = written = 0
    while first < len(pairs):
        end = first + 1
        while end < len(pairs) and _joins(pairs, end) == _joins(pairs, first):
            end += 1
        written = _propose(s, pairs, first, end, out, written, miss)
        first = end
    return written
