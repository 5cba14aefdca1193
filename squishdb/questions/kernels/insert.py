"""Rating every pattern that one more event, anywhere, makes of a serial pattern."""

import math
from typing import NamedTuple

from squishdb.jit.compiler import by_reference, entry, kernel
from squishdb.jit.records import record
from squishdb.model.data import Array

TALLY = record(
    stamp="i8",  # of the last visit to a sequence that counted here
    here="i4",  # the sequences of the present stratum that contain the new pattern
    support="i4",  # those of earlier strata
    members="i4",  # those in the group, of all strata
    expected="f8",  # the mean and the variance of `members` if the groups were shuffled
    variance="f8",
)
CHILD = record(parent="i4", slot="i4", symbol="i4", evidence="f8")


class Sample(NamedTuple):
    """Sequences in the order of their strata."""

    symbols: Array
    starts: Array
    by_symbol: Array
    first_of_symbol: Array
    """Symbol `s` is in the sequences `by_symbol[first_of_symbol[s] : first_of_symbol[s + 1]]`."""
    is_member: Array
    stratum: Array
    sizes: Array
    members: Array
    """Of each stratum."""


class Workspace(NamedTuple):
    sample: Sample
    tallies: Array
    """One for each slot and symbol. Zero between two patterns."""
    touched: Array
    """The tallies that the present stratum has touched."""
    used: Array
    """Those that the present pattern has."""
    lefts: Array
    rights: Array
    """A new event in slot `j` must lie from the place `lefts[j]` to before `rights[j]`."""


@entry
def index_by_symbol(symbols: Array, starts: Array, first: Array, last: Array, out: Array) -> None:
    """Write the sequences that contain symbol `s` to `out`, from `first[s]` to before `last[s]`."""
    for sequence in range(len(starts) - 1):
        for place in range(starts[sequence], starts[sequence + 1]):
            s = symbols[place]
            if last[s] == first[s] or out[last[s] - 1] != sequence:
                out[last[s]] = sequence
                last[s] += 1


@kernel
def _embed(w: Workspace, pattern: Array, sequence: int) -> bool:
    """Match as early and as late as can be."""
    symbols, size = w.sample.symbols, len(pattern)
    place, end = w.sample.starts[sequence], w.sample.starts[sequence + 1]
    w.lefts[0], w.rights[size] = place, end
    for slot in range(size):
        while place < end and symbols[place] != pattern[slot]:
            place += 1
        if place == end:
            return False
        place += 1
        w.lefts[slot + 1] = place
    for slot in range(size - 1, -1, -1):
        end -= 1
        while symbols[end] != pattern[slot]:
            end -= 1
        w.rights[slot] = end
    return True


@kernel
def _close_stratum(w: Workspace, stratum: int, touched: int, used: int) -> int:
    size = w.sample.sizes[stratum]
    rate = w.sample.members[stratum] / size
    spread = rate * (1 - rate) / max(size - 1, 1)
    for t in range(touched):
        tally = w.tallies[w.touched[t]]
        if tally.support == 0:
            w.used[used] = w.touched[t]
            used += 1
        tally.support += tally.here
        tally.expected += tally.here * rate
        tally.variance += spread * tally.here * (size - tally.here)
        tally.here = 0
    return used


@kernel
def _count(w: Workspace, pattern: Array, rarest: int) -> int:
    """Fill the tallies, and return how many are used."""
    s, alphabet = w.sample, len(w.sample.first_of_symbol) - 1
    stratum, touched, used = 0, 0, 0
    visits = (
        s.first_of_symbol[rarest + 1] - s.first_of_symbol[rarest]
        if len(pattern)
        else len(s.stratum)
    )
    for visit in range(visits):
        sequence = s.by_symbol[s.first_of_symbol[rarest] + visit] if len(pattern) else visit
        if not _embed(w, pattern, sequence):
            continue
        if s.stratum[sequence] != stratum:
            used = _close_stratum(w, stratum, touched, used)
            stratum, touched = s.stratum[sequence], 0
        is_member, tallies, symbols = s.is_member[sequence], w.tallies, s.symbols
        for slot in range(len(pattern) + 1):
            for place in range(w.lefts[slot], w.rights[slot]):
                tally = tallies[slot * alphabet + symbols[place]]
                if tally.stamp != visit + 1:
                    if tally.here == 0:
                        w.touched[touched] = slot * alphabet + symbols[place]
                        touched += 1
                    tally.stamp = visit + 1
                    tally.here += 1
                    tally.members += is_member
    return _close_stratum(w, stratum, touched, used)


@kernel
def _evidence(tally: Array) -> float:
    """Roughly -log p, negative for too few members. Unlike z²/2, it does not flatter rare ones."""
    n, seen, due = tally["support"], tally["members"], tally["expected"]
    if tally["variance"] <= 0:
        return 0.0
    divergence = seen * math.log(max(seen, 1) / due)
    divergence += (n - seen) * math.log(max(n - seen, 1) / (n - due))
    return math.copysign(divergence * due * (1 - due / n) / tally["variance"], seen - due)


@entry
def insertions(
    workspace: Workspace, parents: Array, rarest: Array, first: int, floor: float, out: Array
) -> tuple[int, int]:
    """Write the children whose evidence is `floor` or more either way, while there is room.

    Starts with parent `first`. Returns the next parent, and the number of children written.
    """
    w, written = by_reference(workspace), 0
    alphabet = len(w.sample.first_of_symbol) - 1
    for parent in range(first, len(parents)):
        if len(out) - written < len(w.tallies):
            return parent, written
        pattern = parents[parent]
        for u in range(_count(w, pattern, rarest[parent])):
            tally = w.tallies[w.used[u]]
            slot, symbol = w.used[u] // alphabet, w.used[u] % alphabet
            is_twin = slot < len(pattern) and symbol == pattern[slot]  # of that in the next slot
            evidence = _evidence(tally)
            if tally.support > 2 and not is_twin and abs(evidence) >= floor:
                child = out[written]
                child.parent, child.slot, child.symbol = parent, slot, symbol
                child.evidence = evidence
                written += 1
            tally.stamp, tally.support, tally.members = 0, 0, 0
            tally.expected, tally.variance = 0.0, 0.0
    return len(parents), written


list_holders = index_by_symbol
