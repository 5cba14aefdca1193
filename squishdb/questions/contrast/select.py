"""Choosing the findings one by one, each for what it adds to those before it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from squishdb.model.data import Array
from squishdb.model.flow import Flow
from squishdb.questions.contrast.beam_search import BeamSearch
from squishdb.questions.contrast.candidates import Finding, Group, Penalty, Sign
from squishdb.questions.contrast.conditions import Condition, Scale
from squishdb.questions.contrast.scorer import Scorer
from squishdb.questions.contrast.tuning import TUNED, Budget


class Strength(NamedTuple):
    """Among sequences that are alike in the findings above."""

    p_value: float
    rate: float
    rate_without: float

    @property
    def adds(self) -> float:
        return self.rate - self.rate_without


@dataclass(frozen=True)
class Chosen:
    findings: dict[Finding, Strength]
    """Strongest first, but for the `lead`."""
    longer: list[Group]
    """The groups whose sequences are longer than the findings explain."""
    lead: Finding | None
    """What is known from the start, if it is put before a stronger step on the way."""
    slight: int = 0
    """How many more passed the test, but differ too little to see."""


@dataclass
class Selector:
    groups: Sequence[Group]
    seeds: Sequence[Flow[int]]
    penalty: Penalty
    scales: Sequence[Scale] = ()
    ways: Sequence[Array] = ()
    """The sequences of each outcome. What nearly all of them have is a step on the way to it."""
    by_length: bool = True
    lead: Finding | None = None
    shortlists: dict[Group, list[Flow[int]]] = field(default_factory=dict)
    """The best of the seeds and of earlier searches. A narrow search may not see them."""
    search: BeamSearch = field(default_factory=BeamSearch)

    def scorer(self, group: Group, given: Sequence[Finding]) -> Scorer:
        return Scorer(group, given, self.penalty, self.by_length)

    def select(self, most: int) -> Chosen:
        findings = self._choose(most)
        if longer := _longer(self.groups, list(findings)):
            # A group that is only longer beside the findings has met them by chance more often.
            outright = _longer(self.groups, [])
            return Chosen(findings, [group for group in longer if group in outright], self.lead)
        # The findings account for any difference in length, so each gets the credit for its part.
        credited = replace(self, by_length=False)._ranked(list(findings))
        return Chosen(credited if len(credited) == len(findings) else findings, [], self.lead)

    def _choose(self, most: int) -> dict[Finding, Strength]:
        """A wide search comes first, and again whenever a narrow one finds nothing.

        Large data start with a narrow one, which sees the strong findings for much less.
        """
        found, groups = list[Finding](), self.groups
        wide = len(groups[0].contains.data.symbols) < TUNED.large
        while len(found) < most:
            bests = dict(filter(None, (self._best_for(group, found, wide) for group in groups)))
            if bests:
                best = max(bests, key=bests.__getitem__)
                found.append(best if found else self._first(best))
                # Of many groups, most have nothing to offer.
                groups = [best.group for best in bests] if len(self.groups) > 2 else groups
            elif wide:
                break
            else:
                groups = self.groups
            wide = not bests
        return self._ranked(self._pruned(found))

    def _first(self, best: Finding) -> Finding:
        """A step on the way to an outcome says much and explains little. What is known from the
        start decides who gets that far, so it must not be judged only among those who do."""
        has = best.containing
        if isinstance(best.sign, Condition) or not any(
            np.count_nonzero(has & way) >= TUNED.certain * way.sum() > 0 for way in self.ways
        ):
            return best
        scales, scores = [scale for scale in self.scales if scale.is_from_start], {}
        for group in self.groups if scales else ():
            if condition := (scorer := self.scorer(group, [])).best_condition(scales):
                scores[Finding(group, condition)] = scorer.score(condition) * group.preference
        self.lead = max(scores, key=scores.__getitem__, default=None)
        return self.lead or best

    def _best_for(
        self, group: Group, given: list[Finding], wide: bool
    ) -> tuple[Finding, float] | None:
        scorer = self.scorer(group, given)
        pattern, condition = (
            self._best_pattern(scorer, given, wide),
            scorer.best_condition(self.scales),
        )
        signs: list[Sign | None] = [pattern, condition]
        if not (best := max((sign for sign in signs if sign), key=scorer.score, default=None)):
            return None
        return Finding(group, best), scorer.score(best) * group.preference

    def _best_pattern(self, scorer: Scorer, given: list[Finding], wide: bool) -> Flow[int] | None:
        group, share = scorer.group, 2 / len(self.groups)
        pairs, level, count = TUNED.wide if wide else TUNED.narrow
        if wide:
            level = min(level, TUNED.wide_passes * len(group.contains.data.symbols))
        budget = Budget(pairs * share, level * share, count)
        candidates = [
            *scorer.candidates(self.search, budget),
            *self.shortlists.get(group, self.seeds),
        ]
        ranked = sorted(dict.fromkeys(candidates), key=scorer.score, reverse=True)
        self.shortlists[group] = ranked[: TUNED.shortlist]
        if not (best := scorer.best(ranked)):
            return None
        own = [finding for finding in given if finding.group is group]
        if len(self.groups) > 2 and own != given:
            # Given another group's `b a`, just `a` may say as much as `a b`, but it reads worse.
            plainer = self.scorer(group, own).best(ranked)
            if plainer and scorer.passes(plainer) and not scorer.says_more(best, plainer):
                best = plainer
        return best

    def _pruned(self, found: list[Finding]) -> list[Finding]:
        """Without those that only stood in for later ones."""
        for finding in found[-2::-1]:
            others = [other for other in found if other != finding]
            evidence = self.scorer(finding.group, others).evidence(finding.sign)
            if evidence < -math.log(TUNED.still_matters) and finding != self.lead:
                found = others
        return found

    def _ranked(self, found: list[Finding]) -> dict[Finding, Strength]:
        """No p-value is less than the one above it, unless that is the lead."""
        ranked, p_value = dict[Finding, Strength](), 1e-300
        while left := [finding for finding in found if finding not in ranked]:
            scorers = {group: self.scorer(group, list(ranked)) for group in {f.group for f in left}}
            best = max(left, key=lambda finding: scorers[finding.group].score(finding.sign))
            best = self.lead if self.lead and not ranked else best
            scorer = scorers[best.group]
            if not scorer.passes(best.sign):
                break
            p_value = max(p_value, math.exp(-scorer.score(best.sign)))
            ranked[best] = Strength(p_value, *scorer.like_rates(best.sign))
            p_value = 1e-300 if best == self.lead else p_value
        return ranked


def _longer(groups: Sequence[Group], given: list[Finding]) -> list[Group]:
    """Among sequences that are alike in the `given` findings. The clearest first."""
    trends = {group: group.strata(given).trend(group.lengths) for group in groups}
    return sorted(
        (g for g in groups if trends[g] > TUNED.longer), key=trends.__getitem__, reverse=True
    )
