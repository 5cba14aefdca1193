"""Choosing the findings one by one, each for what it adds to those before it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from squishdb.model.flow import Flow
from squishdb.questions.contrast.beam_search import BeamSearch, Budget
from squishdb.questions.contrast.candidates import Penalty
from squishdb.questions.contrast.finding import Finding, Group
from squishdb.questions.contrast.scorer import Scorer
from squishdb.questions.contrast.strata import Strata

_SHORTLIST = 24
_LARGE = 1_000_000
"""Events."""
_STILL_MATTERS = -math.log(0.01)
"""The evidence that a finding must keep, given all the others."""
_LONGER = 3.1
"""Standard deviations, for a p-value of 0.001."""


class Strength(NamedTuple):
    """Among sequences that are alike in the findings above."""

    p_value: float
    adds: float


@dataclass(frozen=True)
class Chosen:
    findings: dict[Finding, Strength]
    """Strongest first."""
    longer: list[Group]
    """The groups whose sequences are longer than the findings explain."""


@dataclass
class _Selector:
    groups: Sequence[Group]
    seeds: Sequence[Flow[int]]
    penalty: Penalty
    by_length: bool = True
    shortlists: dict[Group, list[Flow[int]]] = field(default_factory=dict)
    """The best of the seeds and of earlier searches. A narrow search may not see them."""
    search: BeamSearch = field(default_factory=BeamSearch)

    def scorer(self, group: Group, given: Sequence[Finding]) -> Scorer:
        return Scorer(group, given, self.penalty, self.by_length)

    def choose(self, most: int) -> dict[Finding, Strength]:
        """A wide search comes first, and again whenever a narrow one finds nothing.

        Large data start with a narrow one, which sees the strong findings for much less.
        """
        found, groups = list[Finding](), self.groups
        wide = len(groups[0].contains.data.symbols) < _LARGE
        while len(found) < most:
            bests = dict(filter(None, (self._best_for(group, found, wide) for group in groups)))
            if bests:
                found.append(max(bests, key=bests.__getitem__))
                # Of many groups, most have nothing to offer.
                groups = [best.group for best in bests] if len(self.groups) > 2 else groups
            elif wide:
                break
            else:
                groups = self.groups
            wide = not bests
        return self.ranked(self._pruned(found))

    def _best_for(
        self, group: Group, given: list[Finding], wide: bool
    ) -> tuple[Finding, float] | None:
        scorer, share = self.scorer(group, given), 2 / len(self.groups)
        budget = Budget(2e7 * share, 1e7 * share, candidates=3)
        if wide:
            level = min(3e8, 5000.0 * len(group.contains.data.symbols))
            budget = Budget(6e8 * share, level * share, candidates=12)
        candidates = [
            *scorer.candidates(self.search, budget),
            *self.shortlists.get(group, self.seeds),
        ]
        ranked = sorted(dict.fromkeys(candidates), key=scorer.score, reverse=True)
        self.shortlists[group] = ranked[:_SHORTLIST]
        if not (best := scorer.best(ranked)):
            return None
        own = [finding for finding in given if finding.group is group]
        if len(self.groups) > 2 and own != given:
            # Given another group's `b a`, just `a` may say as much as `a b`, but it reads worse.
            plainer = self.scorer(group, own).best(ranked)
            if plainer and scorer.passes(plainer) and not scorer.says_more(best, plainer):
                best = plainer
        return Finding(group, best), scorer.score(best) * group.preference

    def _pruned(self, found: list[Finding]) -> list[Finding]:
        """Without those that only stood in for later ones."""
        for finding in found[-2::-1]:
            others = [other for other in found if other != finding]
            if self.scorer(finding.group, others).evidence(finding.flow) < _STILL_MATTERS:
                found = others
        return found

    def ranked(self, found: list[Finding]) -> dict[Finding, Strength]:
        """No p-value is less than the one above it."""
        ranked, p_value = dict[Finding, Strength](), 1e-300
        while left := [finding for finding in found if finding not in ranked]:
            scorers = {group: self.scorer(group, list(ranked)) for group in {f.group for f in left}}
            best = max(left, key=lambda finding: scorers[finding.group].score(finding.flow))
            scorer = scorers[best.group]
            if not scorer.passes(best.flow):
                break
            p_value = max(p_value, math.exp(-scorer.score(best.flow)))
            ranked[best] = Strength(p_value, scorer.strata(best.flow).difference(best.containing))
        return ranked


def select(
    groups: Sequence[Group], seeds: Sequence[Flow[int]], penalty: Penalty, most: int
) -> Chosen:
    findings = _Selector(groups, seeds, penalty).choose(most)
    if longer := _longer(groups, list(findings)):
        # A group that is only longer beside the findings has just met them by chance more often.
        outright = _longer(groups, [])
        return Chosen(findings, [group for group in longer if group in outright])
    # The findings account for any difference in length, so each gets the credit for its part.
    credited = _Selector(groups, seeds, penalty, by_length=False).ranked(list(findings))
    return Chosen(credited if len(credited) == len(findings) else findings, [])


def _longer(groups: Sequence[Group], given: list[Finding]) -> list[Group]:
    """Among sequences that are alike in the `given` findings. The clearest first."""
    flags = [finding.containing for finding in given]
    trends = {group: Strata(group.is_member).split(flags).trend(group.lengths) for group in groups}
    return sorted((g for g in groups if trends[g] > _LONGER), key=trends.__getitem__, reverse=True)
