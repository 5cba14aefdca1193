"""How strongly a pattern speaks for a group, and which form of it does so best."""

import math
from collections.abc import Iterable, Sequence

from squishdb.cancelling import check_cancelled
from squishdb.model.flow import Flow, events_of
from squishdb.questions.contrast.beam_search import BeamSearch, Budget
from squishdb.questions.contrast.candidates import Penalty, neighbours, parts_of, plain
from squishdb.questions.contrast.finding import Finding, Group
from squishdb.questions.contrast.length import Lengths, length_matters
from squishdb.questions.contrast.strata import Strata

LEVEL = 0.05
"""The largest p-value of a finding."""
_LEADERS = 3
"""So many of the best candidates are improved step by step."""
_FOR_EXTRA_STEPS = Budget(1e7, 3e6, candidates=3)


class Scorer:
    """Judges patterns for a group, among sequences that agree on the `given` findings."""

    def __init__(
        self, group: Group, given: Sequence[Finding], penalty: Penalty, by_length: bool
    ) -> None:
        self.group, self._penalty, self._rank = group, penalty, len(given) + 1
        strata = Strata(group.is_member).split(finding.containing for finding in given)
        by_length = by_length and length_matters(strata, group.lengths)
        self._lengths = Lengths(strata, group.lengths) if by_length else None
        self._strata = self._lengths.alike if self._lengths else strata
        self._scores: dict[Flow[int], float] = {}

    def strata(self, flow: Flow[int]) -> Strata:
        """Those in which the pattern is judged."""
        if self._lengths:
            contains, events = self.group.contains(flow), sum(len(step.slots) for step in flow)
            if self._lengths.is_extra_step(contains, events, self._net_penalty(flow)):
                return self._lengths.ignored
        return self._strata

    def evidence(self, flow: Flow[int]) -> float:
        return self.strata(flow).evidence(self.group.contains(flow))

    def score(self, flow: Flow[int]) -> float:
        """-log of the p-value, corrected as by Benjamini and Hochberg with weights."""
        if flow not in self._scores:
            is_usable = self.group.contains.is_usable[events_of(flow)].all()
            evidence = self.evidence(flow) if is_usable else 0.0
            self._scores[flow] = evidence - self._net_penalty(flow)
        return self._scores[flow]

    def _net_penalty(self, flow: Flow[int]) -> float:
        return self._penalty(flow, self._rank) - math.log(self._rank)

    def passes(self, flow: Flow[int]) -> bool:
        return self.score(flow) >= -math.log(LEVEL)

    def candidates(self, search: BeamSearch, budget: Budget) -> list[Flow[int]]:
        check_cancelled()
        data = self.group.contains.data
        found = list(search(data, self._strata, budget))
        if self._lengths:
            found += search(data, self._lengths.ignored, _FOR_EXTRA_STEPS)
            rare = self._lengths.rare_in_short(*data.holders, budget.candidates)
            found += [(symbol, math.inf) for symbol in rare[:, None]]
        rated = [(plain(symbols.tolist()), estimate) for symbols, estimate in found]
        return [flow for flow, estimate in rated if estimate > self._net_penalty(flow) / 2]

    def best(self, candidates: Iterable[Flow[int]]) -> Flow[int] | None:
        """The best finding among the candidates and near them, in its shortest form."""
        leaders = sorted(dict.fromkeys(candidates), key=self.score, reverse=True)[:_LEADERS]
        passing = filter(self.passes, dict.fromkeys(map(self._improved, leaders)))
        return max(map(self._shortened, passing), key=self.score, default=None)

    def _improved(self, flow: Flow[int]) -> Flow[int]:
        while (step := max([flow, *neighbours(flow)], key=self.score)) != flow:
            flow = step
        return flow

    def says_more(self, flow: Flow[int], *others: Flow[int]) -> bool:
        """Whether it adds to the others, allowing for all events that could be added to them."""
        contains = self.group.contains
        needed = math.log(self._penalty.alphabet / (LEVEL * self._rank))
        return self.strata(flow).split(map(contains, others)).evidence(contains(flow)) >= needed

    def _shortened(self, flow: Flow[int]) -> Flow[int]:
        """A pattern gives way to a part unless it says more. It also does if it only says that it
        has its parts, and one of them matters without it."""
        parts = parts_of(flow)
        passing = list(filter(self.passes, parts))
        better = [part for part in passing if not self.says_more(flow, part)]
        if passing and not better and not self.says_more(flow, *parts):
            better = [part for part in passing if self.says_more(part, flow)]
        return self._shortened(max(better, key=self.score)) if better else flow
