"""Choosing the findings one by one, each for what it adds to those before it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from squishdb.model.flow import Flow
from squishdb.questions.contrast.forms import Prices
from squishdb.questions.contrast.nominate import Effort
from squishdb.questions.contrast.side import Finding, Side, Trial
from squishdb.questions.contrast.strata import Strata

_RESERVE = 24
_STILL_MATTERS = -math.log(0.01)
"""The evidence that a finding must keep, given all the others."""
_LONGER = 3.1
"""Standard deviations, for a p-value of 0.001."""


class Strength(NamedTuple):
    """Among sequences that are alike in the findings above."""

    p_value: float
    adds: float


@dataclass(frozen=True)
class Verdict:
    findings: dict[Finding, Strength]
    """Strongest first."""
    longer: list[Side]
    """The groups whose sequences are longer than the findings explain."""


@dataclass
class Selection:
    sides: Sequence[Side]
    seeds: Sequence[Flow[int]]
    price: Prices
    by_length: bool = True
    reserves: dict[Side, list[Flow[int]]] = field(default_factory=dict)
    """The best of what wide searches have nominated. A narrow one may not see them."""

    def trial(self, side: Side, given: Sequence[Finding]) -> Trial:
        return Trial(side, given, self.price, self.by_length)

    def choose(self, most: int) -> dict[Finding, Strength]:
        """A wide search comes first, and again whenever a narrow one finds nothing."""
        found, sides, wide = list[Finding](), self.sides, True
        while len(found) < most:
            offers = dict(filter(None, (self._offer(side, found, wide) for side in sides)))
            if offers:
                found.append(max(offers, key=offers.__getitem__))
                # Of many groups, most have nothing to offer.
                sides = [offer.side for offer in offers] if len(self.sides) > 2 else sides
            elif wide:
                break
            else:
                sides = self.sides
            wide = not offers
        return self.ranked(self._pruned(found))

    def _offer(self, side: Side, given: list[Finding], wide: bool) -> tuple[Finding, float] | None:
        trial, share = self.trial(side, given), 2 / len(self.sides)
        candidates = self.reserves.get(side, [])
        if wide:
            level = min(3e8, 5000.0 * len(side.holds.data.symbols))
            effort = Effort(6e8 * share, level * share, nominees=12)
            candidates = [*trial.nominees(effort), *(candidates if given else self.seeds)]
        else:
            candidates = [
                *trial.nominees(Effort(2e7 * share, 1e7 * share, nominees=3)),
                *candidates,
            ]
        ranked = sorted(dict.fromkeys(candidates), key=trial.score, reverse=True)
        self.reserves[side] = ranked[:_RESERVE]
        if not (best := trial.best(ranked)):
            return None
        own = [finding for finding in given if finding.side is side]
        if len(self.sides) > 2 and own != given:
            # Given another group's `b a`, just `a` may say as much as `a b`, but it reads worse.
            plainer = self.trial(side, own).best(ranked)
            if plainer and trial.passes(plainer) and not trial.says_more(best, plainer):
                best = plainer
        return Finding(side, best), trial.score(best) * side.favour

    def _pruned(self, found: list[Finding]) -> list[Finding]:
        """Without those that only stood in for later ones."""
        for finding in found[-2::-1]:
            others = [other for other in found if other != finding]
            if self.trial(finding.side, others).evidence(finding.flow) < _STILL_MATTERS:
                found = others
        return found

    def ranked(self, found: list[Finding]) -> dict[Finding, Strength]:
        """No p-value is less than the one above it."""
        ranked, p_value = dict[Finding, Strength](), 1e-300
        while left := [finding for finding in found if finding not in ranked]:
            trials = {side: self.trial(side, list(ranked)) for side in {f.side for f in left}}
            best = max(left, key=lambda finding: trials[finding.side].score(finding.flow))
            trial = trials[best.side]
            if not trial.passes(best.flow):
                break
            p_value = max(p_value, math.exp(-trial.score(best.flow)))
            ranked[best] = Strength(p_value, trial.strata(best.flow).difference(best.holders))
        return ranked


def select(sides: Sequence[Side], seeds: Sequence[Flow[int]], price: Prices, most: int) -> Verdict:
    findings = Selection(sides, seeds, price).choose(most)
    if longer := _longer(sides, list(findings)):
        # A group that is only longer beside the findings has just met them by chance more often.
        return Verdict(findings, [side for side in longer if side in _longer(sides, [])])
    # The findings account for any difference in length, so each gets the credit for its part.
    credited = Selection(sides, seeds, price, by_length=False).ranked(list(findings))
    return Verdict(credited if len(credited) == len(findings) else findings, [])


def _longer(sides: Sequence[Side], given: list[Finding]) -> list[Side]:
    """Among sequences that are alike in the `given` findings. The clearest first."""
    flags = [finding.holders for finding in given]
    trends = {side: Strata(side.is_member).split(flags).trend(side.lengths) for side in sides}
    return sorted((s for s in sides if trends[s] > _LONGER), key=trends.__getitem__, reverse=True)
