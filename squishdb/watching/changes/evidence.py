"""The bits that a cut saves: a Krichevsky-Trofimov code on each side, against one for both."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from squishdb.model.data import Array
from squishdb.watching.changes.edges import Edges
from squishdb.watching.changes.features import Feature
from squishdb.watching.changes.swings import counts, dispersion
from squishdb.watching.changes.timeline import Timeline

_ODDS = 20
"""Against a cut in a log in which nothing changes."""
_CAUTION = 1.5
"""The leeway is judged by sequences that the ends have shortened too, so it falls short."""


class Judge:
    """Knows what a cut costs, and what else than a change can move a share."""

    def __init__(self, line: Timeline, features: Sequence[Feature]) -> None:
        self.line = line
        self.price = float(np.log2(max(len(features), 1) * len(line) * _ODDS))
        """The bits that name a feature and a place."""
        self._edges = None if line.midnight is None or line.stretch else Edges(line)
        self._dispersion: dict[Feature, float] = {}
        steps = np.arange(len(line))
        self._halves = np.concatenate([[0], np.cumsum(np.log2(steps + 0.5))])
        self._wholes = np.concatenate([[0], np.cumsum(np.log2(steps + 1))])

    def code_length(self, hits: Array, asked: Array) -> Array:
        return np.asarray(self._wholes[asked] - self._halves[hits] - self._halves[asked - hits])

    def dispersion(self, features: Sequence[Feature]) -> Array:
        if new := [each for each in features if each not in self._dispersion]:
            self._dispersion.update(zip(new, dispersion(self.line, new), strict=True))
        return np.array([self._dispersion[each] for each in features])

    def tally(self, features: Sequence[Feature], bounds: Array) -> "Tally":
        hits, asked = counts(features, bounds)
        up, down = np.zeros((2, *hits.shape))
        if self._edges and features:
            for total, shift in zip((up, down), self._edges.leeway(features, bounds), strict=True):
                total[:, 1:] = np.cumsum(_CAUTION * shift * np.diff(asked), axis=1)
        return Tally(self, bounds, hits, asked, up, down, self.dispersion(features))

    def bits(self, features: Sequence[Feature], low: int, cut: int, high: int) -> Array:
        """What each feature saves. The ends of the log are judged by the whole of it and by these
        sequences alone, whose pace may be another, and the stricter verdict holds."""
        verdicts = []
        for outer in {(low, high), (0, len(self.line)) if self._edges else (low, high)}:
            bounds = np.unique([*outer, low, cut, high])
            first = int(np.searchsorted(bounds, low))
            verdicts.append(self.tally(features, bounds).bits(first, first + 2)[:, 0])
        return np.asarray(np.min(verdicts, axis=0))


@dataclass(frozen=True)
class Tally:
    """Running sums, with a row for each feature and a column for each bound of a block."""

    judge: Judge
    bounds: Array
    hits: Array
    asked: Array
    up: Array
    down: Array
    """The hits that the ends of the log may have added, and taken away."""
    dispersion: Array

    def bits(self, first: int, last: int) -> Array:
        """What each feature saves by a cut at each bound between these two."""

        def sides(sums: Array) -> tuple[Array, Array]:
            inner = sums[:, first + 1 : last]
            return inner - sums[:, [first]], sums[:, [last]] - inner

        hits, asked, length = sides(self.hits), sides(self.asked), self.judge.code_length
        whole = length(hits[0][:, :1] + hits[1][:, :1], asked[0][:, :1] + asked[1][:, :1])
        saved = whole - length(hits[0], asked[0]) - length(hits[1], asked[1])

        def shares(amounts: tuple[Array, Array]) -> list[Array]:
            return [part / np.maximum(n, 1) for part, n in zip(amounts, asked, strict=True)]

        before, after = shares(hits)
        up, down = shares(sides(self.up)), shares(sides(self.down))
        excused = np.where(after > before, down[0] + up[1], up[0] + down[1])
        left = np.maximum(1 - excused / np.maximum(np.abs(after - before), 1e-12), 0)
        # Bits grow with the square of a difference.
        return np.asarray(saved * left**2 / self.dispersion[:, None])
