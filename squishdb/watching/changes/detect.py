"""From a timeline to its changes: search, place, join, and keep the cuts that can be told."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from squishdb.cancelling import check_cancelled
from squishdb.watching.changes.cuts import (
    changed,
    is_near,
    lifetime,
    placed,
    search,
    with_neighbours,
)
from squishdb.watching.changes.evidence import Judge
from squishdb.watching.changes.features import Feature, features_of
from squishdb.watching.changes.findings import Finding, figure, findings
from squishdb.watching.changes.ramps import best_ramp
from squishdb.watching.changes.returns import with_returns
from squishdb.watching.changes.timeline import Timeline
from squishdb.watching.changes.tuning import TUNED


class Change(NamedTuple):
    cut: int
    is_gradual: bool
    findings: list[Finding]


class Detected(NamedTuple):
    changes: list[Change]
    warm_up: int = 0
    unfinished: int = 0
    """How many sequences at the start, and at the end, differ without being a change."""
    is_short: bool = False
    """Whether the log is so short, against its sequences, that its ends may hide a change."""


def detect(line: Timeline, names: Sequence[str]) -> Detected:
    features = features_of(line)
    return _Detector(line, features, names).run() if features else Detected([])


class _Detector:
    def __init__(self, line: Timeline, features: list[Feature], names: Sequence[str]) -> None:
        self._size, self._features, self._names = len(line), features, names
        self._judge = Judge(line, features)
        self._changed, self._findings = cache(self._find_changed), cache(self._find_findings)

    def run(self) -> Detected:
        cuts = self._paying(self._placed(search(self._judge, self._features)))
        cuts = self._paying(self._with_lifetimes(cuts))
        while (joined := self._joined(cuts)) != cuts:
            cuts = self._paying(self._placed(joined))
        warm_up, unfinished = self._warm_up(cuts), self._unfinished(cuts)
        cuts = [cut for cut in cuts if warm_up < cut < self._size - unfinished]
        middles = self._slopes(cuts)
        cuts = self._told([middles.get(cut, cut) for cut in cuts])
        told = {around[1]: self._findings(*around) for around in with_neighbours(cuts, self._size)}
        told = with_returns(self._judge, told, warm_up, self._size - unfinished)
        changes = [Change(cut, cut in middles.values(), found) for cut, found in told.items()]
        return Detected(changes, warm_up, unfinished, self._judge.exposure > TUNED.exposed)

    def _find_changed(self, low: int, cut: int, high: int) -> dict[Feature, float]:
        check_cancelled()
        return changed(self._judge, self._features, (low, cut, high), self._judge.price)

    def _find_findings(self, low: int, cut: int, high: int) -> list[Finding]:
        return findings(self._judge, self._features, self._names, (low, cut, high))

    def _placed(self, cuts: list[int]) -> list[int]:
        bounds = [0, *cuts, self._size]
        for i in range(1, len(bounds) - 1):
            around = bounds[i - 1 : i + 2]
            bounds[i] = placed(self._judge, list(self._changed(*around)), *around)
        return bounds[1:-1]

    def _with_lifetimes(self, cuts: list[int]) -> list[int]:
        """Adds the coming and going of each short-lived step, where no cut is near."""
        for step in self._judge.short_lived:
            for end in lifetime(self._judge, step):
                if not any(is_near(step, end, cut) for cut in (0, *cuts, self._size)):
                    cuts = sorted([*cuts, end])
        return cuts

    def _paying(self, cuts: list[int]) -> list[int]:
        """A cut that was found in a part of the log may not pay between its neighbours."""
        while idle := [a for a in with_neighbours(cuts, self._size) if not self._changed(*a)]:
            weakest = min(idle, key=lambda a: self._judge.bits(self._features, *a).max())
            cuts = [cut for cut in cuts if cut != weakest[1]]
        return cuts

    def _told(self, cuts: list[int]) -> list[int]:
        while mute := [a for a in with_neighbours(cuts, self._size) if not self._findings(*a)]:
            weakest = min(mute, key=lambda a: max(self._changed(*a).values(), default=0))
            cuts = [cut for cut in cuts if cut != weakest[1]]
        return cuts

    def _joined(self, cuts: list[int]) -> list[int]:
        """One cut, the middle one, for each run of cuts that are a single change."""
        bounds, runs = [0, *cuts, self._size], [[cut] for cut in cuts[:1]]
        for i in range(1, len(cuts)):
            if self._are_one(*bounds[i - 1 : i + 3]):
                runs[-1].append(cuts[i])
            else:
                runs.append([cuts[i]])
        return [run[len(run) // 2] for run in runs]

    def _are_one(self, low: int, first: int, second: int, high: int) -> bool:
        if (
            second - first < min(TUNED.batch, TUNED.brief * self._size)
            and not self._judge.line.stretch
        ):
            return True
        early, late = self._changed(low, first, second), self._changed(first, second, high)
        if TUNED.close * (second - first) < min(first - low, high - second):
            # Unless the second only undoes the first.
            passing = max(early.get(each, 0) + late.get(each, 0) for each in early | late)
            lasting = [self._changed(low, cut, high).values() for cut in (first, second)]
            if any(2 * max(each, default=0) > passing for each in lasting):
                return True
        return self._is_a_slope(low, first, second, high)

    def _is_a_slope(self, low: int, first: int, second: int, high: int) -> bool:
        """What changes most at one of the cuts must move the same way at the other."""
        both = (low, first, second), (first, second, high)
        moves = [{f: _move(f, *around) for f in self._changed(*around)} for around in both]
        shared = set(moves[0].values()) & set(moves[1].values())
        if not any(next(iter(each.values())) in shared for each in moves):
            return False
        leading = list[Feature]()
        for around, move in zip(both, moves, strict=True):
            bits = {f: saved for f, saved in self._changed(*around).items() if move[f] in shared}
            leading += [f for f in bits if 2 * bits[f] >= max(bits.values())][: TUNED.most_leading]
        return best_ramp(self._judge, leading, (low, first, second, high)).lead > -TUNED.as_good

    def _slopes(self, cuts: list[int]) -> dict[int, int]:
        """The middle of the slope, for each cut that is on one."""
        middles, low = {}, 0
        for _, cut, high in with_neighbours(cuts, self._size):
            around = low, cut, high
            if moving := list(self._changed(*around)):
                begin, end, lead = best_ramp(self._judge, moving, around)
                middle = int(self._judge.line.snapped(np.array([(begin + end) // 2]))[0])
                if (
                    lead > TUNED.clearly
                    and end - begin > TUNED.wide * (high - low)
                    and low < middle < high
                ):
                    middles[cut] = middle
            low = middles.get(cut, cut)
        return middles

    def _warm_up(self, cuts: list[int]) -> int:
        return max((cut for cut in cuts if cut < TUNED.warm_up * self._size), default=0)

    def _unfinished(self, cuts: list[int]) -> int:
        """Without times, unfinished sequences show as last ones that gain nothing but new ends."""
        line, count = self._judge.line, 0
        if not line.is_dated and not line.stretch:
            for low, cut, high in reversed(with_neighbours(cuts, self._size)):
                gained = {
                    each.kind
                    for each in self._changed(low, cut, high)
                    if figure(each, cut, high) > figure(each, low, cut)
                }
                if self._size - cut > TUNED.unfinished * self._size or gained - {"last"}:
                    break
                count = self._size - cut
        return count


def _move(feature: Feature, low: int, cut: int, high: int) -> tuple[str, tuple[int, ...], bool]:
    """What moves, and whether up. The features of one wait move as one."""
    return feature.kind, feature.events, figure(feature, cut, high) > figure(feature, low, cut)
