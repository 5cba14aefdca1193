"""Rating every pattern that one more event, anywhere, makes of a serial pattern."""

import math
from typing import NamedTuple

from squishdb.jit.compiler import by_reference, entry, kernel, prefetch
from squishdb.jit.records import record
from squishdb.model.data import Array

# Counts are touched at every event, so they are kept small and apart from the totals.
COUNT = record(
    stamp="i4",  # of the last visit to a sequence that counted here
    here="i4",  # the sequences of the present stratum that contain the new pattern
    members="i4",  # those in the group, of all strata
)
TOTAL = record(
    support="i8",  # the sequences of earlier strata that contain the new pattern
    expected="f8",  # the mean and the variance of `members` if the groups were shuffled
    variance="f8",
)
CHILD = record(parent="i4", slot="i4", symbol="i4", evidence="f8")
VISIT = record(start="i4", end="i4", stratum="i4", is_member="i4")

_AHEAD = 8


class Sample(NamedTuple):
    symbols: Array
    visits: Array
    """One for each sequence, in the order of their strata."""
    by_symbol: Array
    firsts: Array
    ends: Array
    """Symbol `s` is in the visits `by_symbol[firsts[s] : ends[s]]`."""
    sizes: Array
    members: Array
    """Of each stratum."""


class Workspace(NamedTuple):
    sample: Sample
    first_slot: int
    """No event is inserted before it."""
    counts: Array
    totals: Array
    """One of each for each slot and symbol. Zero between two patterns."""
    touched: Array
    """The counts that the present stratum has touched."""
    used: Array
    """Those that the present pattern has."""
    lefts: Array
    rights: Array
    """A new event in slot `j` must lie from the place `lefts[j]` to before `rights[j]`."""


@entry
def index_sample(sample: Sample, reads: Array) -> None:
    """Fill `by_symbol`, moving the `ends` on from the `firsts`. `reads` gets, for each symbol, the
    summed length of the sequences that contain it."""
    symbols, out, firsts, ends = sample.symbols, sample.by_symbol, sample.firsts, sample.ends
    for number in range(len(sample.visits)):
        visit = sample.visits[number]
        for place in range(visit.start, visit.end):
            s = symbols[place]
            if ends[s] == firsts[s] or out[ends[s] - 1] != number:
                out[ends[s]] = number
                ends[s] += 1
                reads[s] += visit.end - visit.start


@kernel
def _embed(w: Workspace, pattern: Array, place: int, end: int) -> bool:
    """Match as early and as late as can be."""
    symbols, size = w.sample.symbols, len(pattern)
    w.lefts[0], w.rights[size] = place, end
    for slot in range(size):
        wanted = pattern[slot]
        while place < end and symbols[place] != wanted:
            place += 1
        if place == end:
            return False
        place += 1
        w.lefts[slot + 1] = place
    for slot in range(size - 1, w.first_slot - 1, -1):
        wanted = pattern[slot]
        end -= 1
        while symbols[end] != wanted:
            end -= 1
        w.rights[slot] = end
    return True


@kernel
def _close_stratum(w: Workspace, stratum: int, touched: int, used: int) -> int:
    size = w.sample.sizes[stratum]
    rate = w.sample.members[stratum] / size
    spread = rate * (1 - rate) / max(size - 1, 1)
    for t in range(touched):
        count, total = w.counts[w.touched[t]], w.totals[w.touched[t]]
        if total.support == 0:
            w.used[used] = w.touched[t]
            used += 1
        total.support += count.here
        total.expected += count.here * rate
        total.variance += spread * count.here * (size - count.here)
        count.here = 0
    return used


@kernel
def _count(w: Workspace, pattern: Array, rarest: int) -> int:
    """Fill the counts and totals, and return how many are used."""
    s, alphabet = w.sample, len(w.sample.firsts)
    symbols, visits, by_symbol, counts = s.symbols, s.visits, s.by_symbol, w.counts
    stratum, touched, used = 0, 0, 0
    first, end = (s.firsts[rarest], s.ends[rarest]) if len(pattern) else (0, len(visits))
    for n in range(first, end):
        if len(pattern) and n + 2 * _AHEAD < end:
            prefetch(visits, by_symbol[n + 2 * _AHEAD])
            coming = visits[by_symbol[n + _AHEAD]]
            for place in range(coming.start, min(coming.end, coming.start + 64), 16):
                prefetch(symbols, place)
        visit = visits[by_symbol[n] if len(pattern) else n]
        if not _embed(w, pattern, visit.start, visit.end):
            continue
        if visit.stratum != stratum:
            used = _close_stratum(w, stratum, touched, used)
            stratum, touched = visit.stratum, 0
        stamp, is_member = n - first + 1, visit.is_member
        for slot in range(w.first_slot, len(pattern) + 1):
            row = slot * alphabet
            for place in range(w.lefts[slot], w.rights[slot]):
                count = counts[row + symbols[place]]
                if count.here == 0:
                    w.touched[touched] = row + symbols[place]
                    touched += 1
                is_new = count.stamp != stamp  # too hard to predict for a branch
                count.stamp = stamp
                count.here += is_new
                count.members += is_new * is_member
    return _close_stratum(w, stratum, touched, used)


@kernel
def _evidence(total: Array, seen: int, floor: float) -> float:
    """Roughly -log p, negative for too few members. Unlike z²/2, it does not flatter rare ones.

    It is at most z², so below the `floor` that spares the logarithms.
    """
    n, due, variance = total["support"], total["expected"], total["variance"]
    if variance <= 0 or (seen - due) ** 2 < floor * variance:
        return 0.0
    divergence = seen * math.log(max(seen, 1) / due)
    divergence += (n - seen) * math.log(max(n - seen, 1) / (n - due))
    return math.copysign(divergence * due * (1 - due / n) / variance, seen - due)


@entry
def insertions(
    workspace: Workspace, parents: Array, rarest: Array, first: int, floor: float, out: Array
) -> tuple[int, int]:
    """Write the children whose evidence is `floor` or more either way, while there is room.

    Starts with parent `first`. Returns the next parent, and the number of children written.
    """
    w, written = by_reference(workspace), 0
    alphabet = len(w.sample.firsts)
    for parent in range(first, len(parents)):
        if len(out) - written < len(w.counts):
            return parent, written
        pattern = parents[parent]
        for u in range(_count(w, pattern, rarest[parent])):
            count, total = w.counts[w.used[u]], w.totals[w.used[u]]
            evidence = _evidence(total, count.members, floor)
            if total.support > 2 and abs(evidence) >= floor:
                slot, symbol = w.used[u] // alphabet, w.used[u] % alphabet
                if slot == len(pattern) or symbol != pattern[slot]:  # else the next slot has it
                    child = out[written]
                    child.parent, child.slot, child.symbol = parent, slot, symbol
                    child.evidence = evidence
                    written += 1
            count.stamp, count.members = 0, 0
            total.support, total.expected, total.variance = 0, 0.0, 0.0
    return len(parents), written
