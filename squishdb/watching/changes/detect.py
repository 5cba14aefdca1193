"""From a timeline to its changes: search, place, join, and keep the cuts that can be told."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from squishdb.watching.changes.cuts import changed, placed, search, with_neighbours
from squishdb.watching.changes.evidence import Judge
from squishdb.watching.changes.features import Feature, features_of
from squishdb.watching.changes.findings import Finding, Wording, figure, findings
from squishdb.watching.changes.ramps import ramp_lead
from squishdb.watching.changes.timeline import Timeline

_CLOSE = 5
"""Two cuts are one if their neighbours are so many times further from them than they are apart."""
_WARM_UP = 0.05
_UNFINISHED = 0.1
"""The shares of a log that its start and, without times, its end may take."""
_CLEARLY = 6
"""The bits by which a ramp must beat a single step for a change to be called gradual."""


class Change(NamedTuple):
    cut: int
    is_gradual: bool
    findings: list[Finding]


class Detected(NamedTuple):
    changes: list[Change]
    warm_up: int = 0
    unfinished: int = 0
    """How many sequences at the start, and at the end, differ without being a change."""


def detect(line: Timeline, names: Sequence[str]) -> Detected:
    features = features_of(line)
    return _Detector(line, features, Wording(names)).run() if features else Detected([])


class _Detector:
    def __init__(self, line: Timeline, features: list[Feature], wording: Wording) -> None:
        self._size, self._features, self._wording = len(line), features, wording
        self._judge = Judge(line, features)
        self._changed, self._findings = cache(self._find_changed), cache(self._find_findings)

    def run(self) -> Detected:
        cuts = self._paying(self._placed(search(self._judge, self._features)))
        cuts = self._paying(self._placed(self._joined(cuts)))
        warm_up, unfinished = self._warm_up(cuts), self._unfinished(cuts)
        cuts = self._told([cut for cut in cuts if warm_up < cut < self._size - unfinished])
        changes = [
            Change(around[1], self._is_gradual(around), self._findings(*around))
            for around in with_neighbours(cuts, self._size)
        ]
        return Detected(changes, warm_up, unfinished)

    def _find_changed(self, low: int, cut: int, high: int) -> dict[Feature, float]:
        return changed(self._judge, self._features, low, cut, high)

    def _find_findings(self, low: int, cut: int, high: int) -> list[Finding]:
        moving = list(self._changed(low, cut, high))
        return findings(self._judge, moving, self._wording, low, cut, high)

    def _placed(self, cuts: list[int]) -> list[int]:
        bounds = [0, *cuts, self._size]
        for i in range(1, len(bounds) - 1):
            around = bounds[i - 1 : i + 2]
            bounds[i] = placed(self._judge, list(self._changed(*around)), *around)
        return bounds[1:-1]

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
        early, late = self._changed(low, first, second), self._changed(first, second, high)
        bits = {each: early.get(each, 0) + late.get(each, 0) for each in early | late}
        if _CLOSE * (second - first) < min(first - low, high - second):
            # Unless the second only undoes the first.
            lasting = [self._changed(low, cut, high).values() for cut in (first, second)]
            if any(2 * max(each, default=0) > max(bits.values()) for each in lasting):
                return True
        moving = sorted(bits, key=lambda each: -bits[each])
        return ramp_lead(self._judge, moving, (low, first, second, high)) > -_CLEARLY

    def _is_gradual(self, around: tuple[int, int, int]) -> bool:
        return ramp_lead(self._judge, list(self._changed(*around)), around) > _CLEARLY

    def _warm_up(self, cuts: list[int]) -> int:
        return max((cut for cut in cuts if cut < _WARM_UP * self._size), default=0)

    def _unfinished(self, cuts: list[int]) -> int:
        """Without times, unfinished sequences show as last ones that gain nothing but new ends."""
        line, count = self._judge.line, 0
        if line.midnight is None and not line.stretch:
            for low, cut, high in reversed(with_neighbours(cuts, self._size)):
                gained = {
                    each.kind
                    for each in self._changed(low, cut, high)
                    if figure(each, cut, high) > figure(each, low, cut)
                }
                if self._size - cut > _UNFINISHED * self._size or gained - {"last"}:
                    break
                count = self._size - cut
        return count
