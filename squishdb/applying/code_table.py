"""Making patterns of the variants that a cover uses, and scoring that code table."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from squishdb.model.score import pattern_bits, prequential_bits, usages_bits


class Variant(NamedTuple):
    variant_id: int
    symbols: Sequence[int]
    usage: int
    gaps: int


Pattern = list[Variant]
_Choices = tuple[frozenset[int], ...]


def complete_patterns(variants: Sequence[Variant]) -> list[Pattern]:
    """Split what is used of a pattern into patterns that use each of their variants.

    `[a|b] [c|d]` without `b d` becomes `[a|b] c` and `a d`. Without any `b` it is `a [c|d]`.
    """
    slots = zip(*(variant.symbols for variant in variants), strict=True)
    choices = [slot for slot, symbols in enumerate(slots) if len(set(symbols)) > 1]
    groups = {tuple(frozenset([v.symbols[slot]]) for slot in choices): [v] for v in variants}
    for at in range(len(choices)):
        alike = defaultdict[tuple[_Choices, _Choices], Pattern](list)
        for key, group in groups.items():
            alike[key[:at], key[at + 1 :]] += group
        groups = {
            (*before, frozenset(v.symbols[choices[at]] for v in group), *after): group
            for (before, after), group in alike.items()
        }
    return list(groups.values())


class CodeTable:
    """The part of the score that patterns change."""

    def __init__(self, patterns: Sequence[Pattern], support: Sequence[int], choices: bool) -> None:
        self._patterns, self._support, self._choices = patterns, support, choices
        self._size = sum(support)
        variants = [variant for pattern in patterns for variant in pattern]
        self._variants, self._usage = len(variants), sum(v.usage for v in variants)
        covered = _covered(variants)
        self._singletons = [count - covered[symbol] for symbol, count in enumerate(support)]
        self._codes = self._usage + sum(self._singletons)

    def bits(self) -> float:
        stream = _n_log_n(self._codes) - math.fsum(map(_n_log_n, self._singletons))
        usages = usages_bits(len(self._patterns), self._variants, self._usage)
        return stream + usages + math.fsum(map(self._own_bits, self._patterns))

    def gain(self, pattern: Pattern) -> float:
        """How much `bits` would grow if the pattern's events became singletons."""
        freed, usage = _covered(pattern), sum(variant.usage for variant in pattern)
        count, alone = len(self._patterns), self._singletons
        return (
            _n_log_n(self._codes + freed.total() - usage)
            - _n_log_n(self._codes)
            - math.fsum(_n_log_n(alone[s] + n) - _n_log_n(alone[s]) for s, n in freed.items())
            + usages_bits(count - 1, self._variants - len(pattern), self._usage - usage)
            - usages_bits(count, self._variants, self._usage)
            - self._own_bits(pattern)
        )

    def _own_bits(self, pattern: Pattern) -> float:
        """The terms of the sum that belong to this pattern alone."""
        slots = zip(*(variant.symbols for variant in pattern), strict=True)
        lengths = [[math.log2(self._size / self._support[s]) for s in set(slot)] for slot in slots]
        streams = (
            prequential_bits((v.usage * (len(v.symbols) - 1), v.gaps)) - _n_log_n(v.usage)
            for v in pattern
        )
        return pattern_bits(lengths, self._choices) + math.fsum(streams)


def _covered(variants: Iterable[Variant]) -> Counter[int]:
    covered = Counter[int]()
    for variant in variants:
        for symbol in variant.symbols:
            covered[symbol] += variant.usage
    return covered


def _n_log_n(n: int) -> float:
    return n * math.log2(n) if n else 0.0
