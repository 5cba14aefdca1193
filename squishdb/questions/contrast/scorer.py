"""How strongly a pattern or a condition speaks for a group, and which form of it does so best."""

import math
from collections.abc import Iterable, Sequence

from squishdb.cancelling import check_cancelled
from squishdb.model.data import Array
from squishdb.model.flow import Flow, events_of
from squishdb.questions.contrast.beam_search import BeamSearch
from squishdb.questions.contrast.candidates import (
    Finding,
    Group,
    Penalty,
    Sign,
    neighbours,
    parts_of,
    plain,
)
from squishdb.questions.contrast.conditions import Condition, Scale, promising
from squishdb.questions.contrast.strata import Lengths, Strata, length_matters
from squishdb.questions.contrast.tuning import TUNED, Budget


class Scorer:
    """Judges signs for a group, among sequences that agree on the `given` findings."""

    def __init__(
        self, group: Group, given: Sequence[Finding], penalty: Penalty, by_length: bool
    ) -> None:
        self.group, self._penalty, self._rank = group, penalty, len(given) + 1
        self._any_length = strata = group.strata(given)
        by_length = by_length and length_matters(strata, group.lengths)
        self._lengths = Lengths(strata, group.lengths) if by_length else None
        self._strata = self._lengths.alike if self._lengths else strata
        self._scores: dict[Sign, float] = {}
        self._of_scales: dict[Scale, Strata] = {}

    def strata(self, sign: Sign) -> Strata:
        """Those in which it is judged. No sequence meets a condition by being long."""
        if isinstance(sign, Condition):
            if (scale := sign.scale).judged.all():
                return self._any_length
            if scale not in self._of_scales:
                self._of_scales[scale] = self._any_length.split([scale.judged])
            return self._of_scales[scale]
        if self._lengths:
            contains, events = self.group.contains(sign), sum(len(step.slots) for step in sign)
            if self._lengths.is_extra_step(contains, events, self._net_penalty(sign)):
                return self._lengths.ignored
        return self._strata

    def _flags(self, sign: Sign) -> Array:
        """Of the sequences that have it and are evidence."""
        flags = self.group.contains(sign)
        flags = flags & sign.scale.judged if isinstance(sign, Condition) else flags
        return flags if self.group.judged is None else flags & self.group.judged

    def evidence(self, sign: Sign) -> float:
        return self.strata(sign).evidence(self._flags(sign))

    def like_rates(self, sign: Sign) -> tuple[float, float]:
        return self.strata(sign).like_rates(self._flags(sign))

    def score(self, sign: Sign) -> float:
        """-log of the p-value, corrected as by Benjamini and Hochberg with weights."""
        if sign not in self._scores:
            is_usable = self.group.contains.is_usable
            is_tested = isinstance(sign, Condition) or is_usable[events_of(sign)].all()
            evidence = self.evidence(sign) if is_tested else 0.0
            self._scores[sign] = evidence - self._net_penalty(sign)
        return self._scores[sign]

    def best_condition(self, scales: Sequence[Scale]) -> Condition | None:
        found = promising(scales, self._any_length) if scales else []
        return max(filter(self.passes, found), key=self.score, default=None)

    def _net_penalty(self, sign: Sign) -> float:
        return self._penalty(sign, self._rank) - math.log(self._rank)

    def passes(self, sign: Sign) -> bool:
        return self.score(sign) >= -math.log(TUNED.level)

    def candidates(self, search: BeamSearch, budget: Budget) -> list[Flow[int]]:
        check_cancelled()
        data = self.group.contains.data
        found = list(search(data, self._strata, budget))
        if self._lengths:
            found += search(data, self._lengths.ignored, TUNED.for_extra_steps)
            rare = self._lengths.rare_in_short(*data.holders, budget.candidates)
            found += [(symbol, math.inf) for symbol in rare[:, None]]
        rated = [(plain(symbols.tolist()), estimate) for symbols, estimate in found]
        return [flow for flow, estimate in rated if estimate > self._net_penalty(flow) / 2]

    def best(self, candidates: Iterable[Flow[int]]) -> Flow[int] | None:
        """The best finding among the candidates and near them, in its shortest form."""
        leaders = sorted(dict.fromkeys(candidates), key=self.score, reverse=True)[: TUNED.leaders]
        passing = filter(self.passes, dict.fromkeys(map(self._improved, leaders)))
        return max(map(self._shortened, passing), key=self.score, default=None)

    def _improved(self, flow: Flow[int]) -> Flow[int]:
        while (step := max([flow, *neighbours(flow)], key=self.score)) != flow:
            flow = step
        return flow

    def says_more(self, flow: Flow[int], *others: Flow[int]) -> bool:
        """Whether it adds to the others, allowing for all events that could be added to them."""
        contains = self.group.contains
        needed = math.log(self._penalty.alphabet / (TUNED.level * self._rank))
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
