"""Rating every pattern that one more event, anywhere, makes of a serial pattern."""

import math
from typing import NamedTuple

from squishdb.jit.compiler import by_reference, entry, kernel
from squishdb.jit.records import record
from squishdb.model.data import Array

TALLY = record(
    stamp="i8",  # of the last visit to a sequence that counted here
    here="i4",  # the sequences of the present stratum that contain the new pattern
    holders="i4",  # those of earlier strata
    members="i4",  # those in the group, of all strata
    expected="f8",  # the mean and the variance of `members` if the groups were shuffled
    variance="f8",
)
CHILD = record(parent="i4", slot="i4", symbol="i4", evidence="f8")


class Sample(NamedTuple):
    """Sequences in the order of their strata."""

    symbols: Array
    starts: Array
    holders: Array
    first_holder: Array
    """Symbol `s` is in the sequences `holders[first_holder[s] : first_holder[s + 1]]`."""
    is_member: Array
    stratum: Array
    sizes: Array
    members: Array
    """Of each stratum."""


class Desk(NamedTuple):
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
def list_holders(symbols: Array, starts: Array, first: Array, last: Array, out: Array) -> None:
    """Write the sequences that hold symbol `s` to `out`, from `first[s]` to before `last[s]`."""
    for sequence in range(len(starts) - 1):
        for place in range(starts[sequence], starts[sequence + 1]):
            s = symbols[place]
            if last[s] == first[s] or out[last[s] - 1] != sequence:
                out[last[s]] = sequence
                last[s] += 1


@kernel
def _embed(d: Desk, pattern: Array, sequence: int) -> bool:
    """Match as early and as late as can be."""
    symbols, size = d.sample.symbols, len(pattern)
    place, end = d.sample.starts[sequence], d.sample.starts[sequence + 1]
    d.lefts[0], d.rights[size] = place, end
    for slot in range(size):
        while place < end and symbols[place] != pattern[slot]:
            place += 1
        if place == end:
            return False
        place += 1
        d.lefts[slot + 1] = place
    for slot in range(size - 1, -1, -1):
        end -= 1
        while symbols[end] != pattern[slot]:
            end -= 1
        d.rights[slot] = end
    return True


@kernel
def _close_stratum(d: Desk, stratum: int, touched: int, used: int) -> int:
    size = d.sample.sizes[stratum]
    rate = d.sample.members[stratum] / size
    spread = rate * (1 - rate) / max(size - 1, 1)
    for t in range(touched):
        tally = d.tallies[d.touched[t]]
        if tally.holders == 0:
            d.used[used] = d.touched[t]
            used += 1
        tally.holders += tally.here
        tally.expected += tally.here * rate
        tally.variance += spread * tally.here * (size - tally.here)
        tally.here = 0
    return used


@kernel
def _count(d: Desk, pattern: Array, rarest: int) -> int:
    """Fill the tallies, and return how many are used."""
    s, alphabet = d.sample, len(d.sample.first_holder) - 1
    stratum, touched, used = 0, 0, 0
    visits = s.first_holder[rarest + 1] - s.first_holder[rarest] if len(pattern) else len(s.stratum)
    for visit in range(visits):
        sequence = s.holders[s.first_holder[rarest] + visit] if len(pattern) else visit
        if not _embed(d, pattern, sequence):
            continue
        if s.stratum[sequence] != stratum:
            used = _close_stratum(d, stratum, touched, used)
            stratum, touched = s.stratum[sequence], 0
        is_member, tallies, symbols = s.is_member[sequence], d.tallies, s.symbols
        for slot in range(len(pattern) + 1):
            for place in range(d.lefts[slot], d.rights[slot]):
                tally = tallies[slot * alphabet + symbols[place]]
                if tally.stamp != visit + 1:
                    if tally.here == 0:
                        d.touched[touched] = slot * alphabet + symbols[place]
                        touched += 1
                    tally.stamp = visit + 1
                    tally.here += 1
                    tally.members += is_member
    return _close_stratum(d, stratum, touched, used)


@kernel
def _evidence(tally: Array) -> float:
    """Roughly -log p, negative for too few members. Unlike z²/2, it does not flatter rare ones."""
    n, seen, due = tally["holders"], tally["members"], tally["expected"]
    if tally["variance"] <= 0:
        return 0.0
    divergence = seen * math.log(max(seen, 1) / due)
    divergence += (n - seen) * math.log(max(n - seen, 1) / (n - due))
    return math.copysign(divergence * due * (1 - due / n) / tally["variance"], seen - due)


@entry
def insertions(
    desk: Desk, parents: Array, rarest: Array, first: int, floor: float, out: Array
) -> tuple[int, int]:
    """Write the children whose evidence is `floor` or more either way, while there is room.

    Starts with parent `first`. Returns the next parent, and the number of children written.
    """
    d, written = by_reference(desk), 0
    alphabet = len(d.sample.first_holder) - 1
    for parent in range(first, len(parents)):
        if len(out) - written < len(d.tallies):
            return parent, written
        pattern = parents[parent]
        for u in range(_count(d, pattern, rarest[parent])):
            tally = d.tallies[d.used[u]]
            slot, symbol = d.used[u] // alphabet, d.used[u] % alphabet
            is_twin = slot < len(pattern) and symbol == pattern[slot]  # of that in the next slot
            evidence = _evidence(tally)
            if tally.holders > 2 and not is_twin and abs(evidence) >= floor:
                child = out[written]
                child.parent, child.slot, child.symbol = parent, slot, symbol
                child.evidence = evidence
                written += 1
            tally.stamp, tally.holders, tally.members = 0, 0, 0
            tally.expected, tally.variance = 0.0, 0.0
    return len(parents), written
