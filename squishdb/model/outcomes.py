"""Outcomes: the kinds of event that say how a sequence ended. See docs/maps.md."""

from collections.abc import Sequence
from hashlib import blake2b
from typing import NamedTuple

import numpy as np

from squishdb.model.data import Array, spread

OPEN = -1
"""The outcome of a sequence that has none."""


class Outcomes(NamedTuple):
    events: tuple[str, ...]
    is_named: bool
    """By a user. Otherwise they are a guess, and should be shown as one."""


class _Limits(NamedTuple):
    """What a guess asks of outcomes."""

    lateness: float = 2 / 3
    """Of the other kinds of event in its sequences, this share comes before an outcome."""
    repeats: float = 1.3
    """The most times that it occurs in those sequences, on average."""
    rarest: float = 0.005
    """The share of the sequences that it is in, at least."""
    fewest: int = 5
    """And their number."""
    overlap: float = 0.1
    """The most of those sequences that have another outcome too."""
    covered: float = 0.6
    """The share of the sequences that have some outcome, at least."""
    rivals: float = 0.03
    """And that have another than the commonest. With one outcome, nothing is decided."""
    outcomes: int = 8
    """More than so many are a list of options, such as products."""
    candidates: int = 64
    """The commonest kinds that are late and seldom repeated are tried."""
    sample: int = 400_000
    """The events that are looked at."""


_LIMITS = _Limits()


def outcome_of_each(lengths: Array, symbols: Array, outcomes: Sequence[int]) -> Array:
    """For each sequence, the symbol of its last event that is an outcome, or `OPEN`."""
    places = np.flatnonzero(np.isin(symbols, outcomes))
    sequences = np.searchsorted(np.cumsum(lengths), places, side="right")
    is_last = np.diff(sequences, append=len(lengths)) > 0
    found = np.full(len(lengths), OPEN, np.int32)
    found[sequences[is_last]] = symbols[places[is_last]]
    return found


def guess_outcomes(lengths: Array, symbols: Array, names: Sequence[str]) -> list[int]:
    """Symbols that nearly exclude each other, after which few new kinds of event come, and that
    together cover most sequences. The commonest is first, and there are none where the evidence
    is weak. Neither the order of the sequences nor the numbering of the symbols matters."""
    if len(symbols) > _LIMITS.sample:
        lengths, symbols = _sample(lengths, symbols, names)
    kinds, has, worth = _candidates(lengths, symbols, names)
    rival_sets = [_rivals(first, has, worth) for first in range(len(kinds))]
    chosen = max(rival_sets, key=lambda rows: worth[rows].sum(), default=[])
    covered = np.count_nonzero(has[chosen].any(0))
    is_clear = covered >= _LIMITS.covered * len(lengths) and len(chosen) <= _LIMITS.outcomes
    return [kinds[row] for row in sorted(chosen)] if is_clear else []


def _sample(lengths: Array, symbols: Array, names: Sequence[str]) -> tuple[Array, Array]:
    """Sequences at even steps, in the order of a hash of their events' names."""
    digests = (blake2b(name.encode(errors="replace"), digest_size=8).digest() for name in names)
    sums = np.frombuffer(b"".join(digests), "<u8")[symbols]
    np.cumsum(sums, out=sums)
    ends = np.cumsum(lengths, dtype=np.int64)
    starts = ends - lengths
    sums -= np.repeat(sums[starts - 1] * (starts > 0), lengths)
    sums *= sums  # of each beginning of a sequence, so that the order of its events counts
    filled = np.flatnonzero(lengths)
    order = filled[np.argsort(np.add.reduceat(sums, starts[filled]))]
    rows = order[:: -(-len(symbols) // _LIMITS.sample)]
    kept = np.minimum(lengths[rows], _LIMITS.sample)
    return kept, symbols[spread(ends[rows] - kept, kept)]


def _candidates(
    lengths: Array, symbols: Array, names: Sequence[str]
) -> tuple[list[int], Array, Array]:
    """Symbols, commonest first; whether each is in each sequence; and the sequences that each
    would account for, of which those count less in which new kinds of event come after it."""
    sequence_at = np.repeat(np.arange(len(lengths)), lengths)
    firsts = np.sort(np.unique(sequence_at * len(names) + symbols, return_index=True)[1])
    sequence, symbol = sequence_at[firsts], symbols[firsts]
    kinds_in = np.bincount(sequence, minlength=len(lengths))
    before = spread(np.zeros_like(kinds_in), kinds_in)
    # Whole numbers add up to the same in any order.
    thousandths = 1000 * before // np.maximum(kinds_in[sequence] - 1, 1)
    worth = np.bincount(symbol, thousandths, len(names)).astype(np.int64)
    holders, events = (np.bincount(each, minlength=len(names)) for each in (symbol, symbols))
    is_fit = (
        (holders >= max(_LIMITS.fewest, _LIMITS.rarest * len(lengths)))
        & (events <= _LIMITS.repeats * holders)
        & (worth >= 1000 * _LIMITS.lateness * holders)
    )
    kinds = sorted(np.flatnonzero(is_fit).tolist(), key=lambda kind: (-holders[kind], names[kind]))
    del kinds[_LIMITS.candidates :]
    has = np.zeros((len(kinds), len(lengths)), bool)
    for row, kind in zip(has, kinds, strict=True):
        row[sequence[symbol == kind]] = True
    return kinds, has, worth[kinds]


def _rivals(first: int, has: Array, worth: Array) -> list[int]:
    """A candidate, and those that seldom share a sequence with it or with each other. Nothing
    if those are too rare, or a final `close` that all sequences have would beat any real choice."""
    chosen, covered = [first], has[first].copy()
    for row in np.argsort(-worth, kind="stable").tolist():
        own = np.count_nonzero(has[row])
        smaller = min(own, np.count_nonzero(covered))
        if np.count_nonzero(has[row] & covered) <= _LIMITS.overlap * smaller:
            chosen.append(row)
            covered |= has[row]
    others = np.count_nonzero(covered) - has[chosen].sum(1).max()
    return chosen if others >= _LIMITS.rivals * len(covered) else []
