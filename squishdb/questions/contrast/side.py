"""One group against all other sequences."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from squishdb.model.data import Array
from squishdb.model.flow import Flow, events_of
from squishdb.questions.contrast import forms
from squishdb.questions.contrast.forms import Prices
from squishdb.questions.contrast.length import Lengths, length_matters
from squishdb.questions.contrast.nominate import Effort, nominate
from squishdb.questions.contrast.strata import Strata
from squishdb.questions.log import Sequences
from squishdb.questions.matches import contains

LEVEL = 0.05
"""The largest p-value of a finding."""
_CLIMBERS = 3
_CACHED = 2000
_FOR_EXTRA_STEPS = Effort(1e7, 3e6, nominees=3)


class Holdings:
    """Which sequences contain a pattern, remembered."""

    def __init__(self, data: Sequences, fewest: int) -> None:
        self.data = data
        self.is_usable = np.diff(data.holders[0]) >= fewest
        """For each symbol, whether enough sequences have it for a finding to."""
        self._packed = lru_cache(_CACHED)(lambda flow: np.packbits(contains(data, flow)))

    def __call__(self, flow: Flow[int]) -> Array:
        return np.unpackbits(self._packed(flow), count=len(self.data)).view(bool)


@dataclass(frozen=True, eq=False)
class Side:
    name: str
    is_member: Array
    holds: Holdings
    lengths: Array
    favour: float = 1.0
    """A pattern for one group often mirrors one for the other. This says which is preferred."""


class Finding(NamedTuple):
    side: Side
    flow: Flow[int]

    @property
    def holders(self) -> Array:
        return self.side.holds(self.flow)


class Trial:
    """Judges patterns for a side, among sequences that agree on the `given` findings."""

    def __init__(
        self, side: Side, given: Sequence[Finding], prices: Prices, by_length: bool
    ) -> None:
        self.side, self._prices, self._rank = side, prices, len(given) + 1
        strata = Strata(side.is_member).split(finding.holders for finding in given)
        by_length = by_length and length_matters(strata, side.lengths)
        self._longer = Lengths(strata, side.lengths) if by_length else None
        self._strata = self._longer.alike if self._longer else strata
        self._scores: dict[Flow[int], float] = {}

    def strata(self, flow: Flow[int]) -> Strata:
        """Those in which the pattern is judged."""
        if self._longer and self._longer.is_extra_step(
            self.side.holds(flow), sum(len(step.slots) for step in flow), self._price(flow)
        ):
            return self._longer.ignored
        return self._strata

    def evidence(self, flow: Flow[int]) -> float:
        return self.strata(flow).evidence(self.side.holds(flow))

    def score(self, flow: Flow[int]) -> float:
        """-log of the p-value, corrected as by Benjamini and Hochberg with weights."""
        if flow not in self._scores:
            is_usable = self.side.holds.is_usable[events_of(flow)].all()
            self._scores[flow] = (self.evidence(flow) if is_usable else 0.0) - self._price(flow)
        return self._scores[flow]

    def _price(self, flow: Flow[int]) -> float:
        return self._prices(flow, self._rank) - math.log(self._rank)

    def passes(self, flow: Flow[int]) -> bool:
        return self.score(flow) >= -math.log(LEVEL)

    def nominees(self, effort: Effort) -> list[Flow[int]]:
        data = self.side.holds.data
        found = list(nominate(data, self._strata, effort))
        if self._longer:
            found += nominate(data, self._longer.ignored, _FOR_EXTRA_STEPS)
            rare = self._longer.rare_in_short(*data.holders, effort.nominees)
            found += [(symbol, math.inf) for symbol in rare[:, None]]
        rated = [(forms.plain(symbols.tolist()), guess) for symbols, guess in found]
        return [flow for flow, guess in rated if guess > self._price(flow) / 2]

    def best(self, candidates: Iterable[Flow[int]]) -> Flow[int] | None:
        """The best finding among the candidates and near them, in its shortest form."""
        leaders = sorted(dict.fromkeys(candidates), key=self.score, reverse=True)[:_CLIMBERS]
        passing = filter(self.passes, dict.fromkeys(map(self._climbed, leaders)))
        return max(map(self._shortened, passing), key=self.score, default=None)

    def _climbed(self, flow: Flow[int]) -> Flow[int]:
        while (step := max([flow, *forms.neighbours(flow)], key=self.score)) != flow:
            flow = step
        return flow

    def says_more(self, flow: Flow[int], *others: Flow[int]) -> bool:
        """Whether it adds to the others, allowing for all events that could be added to them."""
        holds, needed = self.side.holds, math.log(self._prices.alphabet / (LEVEL * self._rank))
        return self.strata(flow).split(map(holds, others)).evidence(holds(flow)) >= needed

    def _shortened(self, flow: Flow[int]) -> Flow[int]:
        """A pattern gives way to a part unless it says more. It also does if it only says that it
        has its parts, and one of them matters without it."""
        parts = forms.parts(flow)
        passing = list(filter(self.passes, parts))
        better = [part for part in passing if not self.says_more(flow, part)]
        if passing and not better and not self.says_more(flow, *parts):
            better = [part for part in passing if self.says_more(part, flow)]
        return self._shortened(max(better, key=self.score)) if better else flow
