"""The size in bits of a database and its code table: section 3 of the paper.

docs/method.md states the formula. The search keeps the same sum incrementally.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from squishdb.model.data import Array


def universal(n: int) -> float:
    """Rissanen's code length for an integer of at least 1."""
    bits, term = math.log2(2.865064), math.log2(n)
    while term > 0:
        bits += term
        term = math.log2(term)
    return bits


def log_binomial(n: int, k: int) -> float:
    return (math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)) / math.log(2)


def prequential_bits(counts: Sequence[int]) -> float:
    """The length of a stream in which each option comes so often, and each is coded by the counts
    before it, with a half added."""
    halves = len(counts) / 2
    nats = math.lgamma(sum(counts) + halves) - math.lgamma(halves)
    return (nats - math.fsum(math.lgamma(n + 0.5) - math.lgamma(0.5) for n in counts)) / math.log(2)


def fixed_bits(sequences_by_length: Mapping[int, int], symbols: int) -> float:
    """The part that no pattern changes: the shape of the data and the standard table."""
    events = sum(length * count for length, count in sequences_by_length.items())
    shape = universal(sum(sequences_by_length.values()))
    shape += math.fsum(universal(length) * count for length, count in sequences_by_length.items())
    return shape + universal(symbols) + log_binomial(events, symbols)


def usages_bits(patterns: int, variants: int, usage: int) -> float:
    """The cost of saying how many patterns there are and how often each variant is used."""
    split = log_binomial(usage - 1, variants - 1) if variants else 0.0
    return universal(patterns + 1) + universal(usage + 1) + split


def baseline_bits(sequences_by_length: Mapping[int, int], support: Array) -> float:
    """The total without patterns."""
    singletons = math.fsum(support * np.log2(support.sum() / support))
    return fixed_bits(sequences_by_length, len(support)) + singletons + usages_bits(0, 0, 0)


def pattern_bits(slots: Sequence[Sequence[float]], choices: bool) -> float:
    """The cost of writing one pattern, given the standard code length of each slot's events."""
    written = sum(map(len, slots))
    bits = universal(len(slots)) + math.fsum(bits for slot in slots for bits in slot)
    if choices:
        bits += universal(written - len(slots) + 1) + log_binomial(written - 1, len(slots) - 1)
    return bits
