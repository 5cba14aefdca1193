"""ESTIMATE (appendix A.1): which new variants are likely to lower the total?"""

import numpy as np
import polars as pl

from squishdb.model.data import Array, spread
from squishdb.search.choices import alone_bits, cheapest_home, choice_bits, written_bits
from squishdb.search.code_table import (
    begin_variant,
    event_in,
    extend,
    family_key,
    mix,
    release_unused,
    twin,
)
from squishdb.search.jit import by_reference, entry, kernel
from squishdb.search.queue import ABSORB, CANDIDATE, LINK, TOGETHER, tasks
from squishdb.search.state import BIT, MAX_LENGTH, NEVER, NONE, State, record
from squishdb.search.totals import log, n_log_n, recount, total

PROPOSAL = record(
    pair="i8",  # a row of the pairs
    kind="i8",  # this and the rest as in the queue
    estimate="i8",
    group="u8",
    shared="i8",
    usage="i8",
    gaps="i8",
)

_NEAR_MISS = 15 * BIT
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
def _add(out: Array, at: int, pair: int, kind: int, estimate: int) -> int:
    out[at].pair, out[at].kind, out[at].estimate = pair, kind, estimate
    return at + 1


@kernel
def _propose(s: State, pairs: Array, first: int, end: int, out: Array, at: int, wide: bool) -> int:
    """Write to `out[at:]` what to try for one X, cut and Y. Returns where that ends."""
    x, y = s.units[pairs[first].x], s.units[pairs[first].y]
    if x.length + y.length > MAX_LENGTH:
        return at
    joined = begin_variant(s)
    s.units[joined].length = x.length + y.length
    saved, usage, gaps, count = _best_saving(s, pairs, first, end, joined)
    # Repair and pruning are not foreseen, and matter most when a variant is nearly replaced.
    absorbs = (x.length > 1 and 2 * count >= x.usage) or (y.length > 1 and 2 * count >= y.usage)
    absorbs = absorbs and count > 1 and not s.rules.paper
    links = wide and pairs[first].cut == x.length and 2 * count >= max(4, min(x.usage, y.usage))
    if saved > 0 or absorbs or links:
        s.units[joined].length = 0
        for slot in range(x.length):
            extend(s, joined, s.letters[x.start + slot].event)
            for letter in range(
                y.start, y.start + (y.length if slot + 1 == pairs[first].cut else 0)
            ):
                extend(s, joined, s.letters[letter].event)
        if twin(s, joined) == NONE:
            sibling, bits = cheapest_home(s, joined)
            first_out = at
            if absorbs:
                at = _add(out, at, first, ABSORB, count)
            for side in range(2 if links else 0):
                used_up = y if side else x
                junction = mix(event_in(s, joined, x.length - 1), event_in(s, joined, x.length))
                out[at].group = junction + used_up.key * np.uint64(2) + np.uint64(side)
                out[at].shared = used_up.usage * 3 // 4
                at = _add(out, at, first, LINK, count)
            if saved > bits - (_NEAR_MISS if wide else 0):
                out[at].group = x.key if pairs[first].cut == x.length else np.uint64(0)
                at = _add(out, at, first, CANDIDATE, saved - bits)
            for slot in range(
                s.units[joined].length if wide and s.rules.choices and sibling == NONE else 0
            ):
                gain = saved - choice_bits(s, joined, slot, 2)
                if gain > 0 and at + 4 * (len(pairs) - first) < len(out):
                    out[at].group = family_key(s, joined, slot)
                    out[at].shared = alone_bits(s, joined) - s.event_bits[event_in(s, joined, slot)]
                    at = _add(out, at, first, TOGETHER, gain)
            for row in range(first_out, at):
                out[row].usage, out[row].gaps = usage, gaps
    release_unused(s, joined)
    return at


@entry
def propose_all(state: State, pairs: Array, out: Array, wide: bool) -> int:
    """Write PROPOSAL rows for the PAIR rows, and return their number."""
    s = by_reference(state)
    first = written = 0
    while first < len(pairs):
        pair, end = pairs[first], first + 1
        while end < len(pairs) and (pairs[end].y, pairs[end].cut, pairs[end].x) == (
            pair.y,
            pair.cut,
            pair.x,
        ):
            end += 1
        written = _propose(s, pairs, first, end, out, written, wide)
        first = end
    return written


def estimate(state: State, pairs: Array, late: bool) -> pl.DataFrame:
    """Tasks for the counted pairs. When `late`, also near misses and those that pay together."""
    out = np.zeros(5 * len(pairs), PROPOSAL)
    out = out[: propose_all(state, pairs, out, late and not state.rules.paper)]
    chosen = pairs[out["pair"]]
    x, y, cut = state.units[chosen["x"]], state.units[chosen["y"]], chosen["cut"]
    starts = np.stack([x["start"], y["start"], x["start"] + cut], 1).ravel()
    lengths = np.stack([cut, y["length"], x["length"] - cut], 1).astype(np.int64)
    events = state.letters["event"][spread(starts, lengths.ravel())]
    columns = {
        name: np.ascontiguousarray(out[name])
        for name in ("estimate", "group", "shared", "usage", "gaps")
    }
    return tasks(out["kind"], events, lengths.sum(1), **columns)
