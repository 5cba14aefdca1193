"""The bits that a cut saves: a Krichevsky-Trofimov code on each side, against one for both."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from squishdb.model.data import Array
from squishdb.watching.changes.edges import Edges
from squishdb.watching.changes.features import Feature
from squishdb.watching.changes.swings import WEEK, counts, dispersion
from squishdb.watching.changes.timeline import Timeline

ODDS = 20
"""Against a cut in a log in which nothing changes."""
_MOST_SHORT_LIVED = 5
_CAUTION = 1.5
"""The leeway is judged by sequences that the ends have shortened too, so it falls short."""


class Judge:
    """Knows what a cut costs, and what else than a change can move a share."""

    def __init__(self, line: Timeline, features: Sequence[Feature]) -> None:
        self.line = line
        self.price_of_name = float(np.log2(len(features) * ODDS))
        """The bits that a feature must save at a cut that is paid for."""
        self.price = self.price_of_name + float(np.log2(len(line)))
        """The bits that name a feature and a place."""
        self._edges = None if line.midnight is None or line.stretch else Edges(line)
        self.exposure = self._edges.exposure() if self._edges else 0
        self._dispersion: dict[Feature, Array] = {}
        steps = np.arange(len(line))
        self._halves = np.concatenate([[0], np.cumsum(np.log2(steps + 0.5))])
        self._wholes = np.concatenate([[0], np.cumsum(np.log2(steps + 1))])
        self.short_lived = [] if line.stretch else self._short_lived(features)
        """Steps that occur for a while only, the clearest first. Such a step may be too rare to
        pay for either of its two cuts alone."""

    def _short_lived(self, features: Sequence[Feature]) -> list[Feature]:
        size, saved = len(self.line), {}
        for each in features:
            if each.kind == "step" and each.hits[0] > 0 and each.hits[-1] < size - 1:
                life = each.hits[-1] + 1 - each.hits[0]
                lengths = self.code_length(
                    np.array([1, 1, 0]) * len(each.hits), np.array([size, life, size - life])
                )
                saved[each] = lengths @ [1, -1, -1]
        paying = [each for each in saved if saved[each] > self.price + np.log2(size)]
        return sorted(paying, key=lambda each: -saved[each])[:_MOST_SHORT_LIVED]

    def code_length(self, hits: Array, asked: Array) -> Array:
        return np.asarray(self._wholes[asked] - self._halves[hits] - self._halves[asked - hits])

    def saved(self, hits: Array, asked: Array) -> Array:
        """By a cut at each inner bound of these running sums."""
        whole = self.code_length(hits[:, -1:] - hits[:, :1], asked[:, -1:] - asked[:, :1])
        before, after = map(self.code_length, _sides(hits), _sides(asked))
        return whole - before - after

    def promising(self, features: Sequence[Feature], bounds: Array, price: float) -> list[Feature]:
        """Those that would pay the price for a cut at an inner bound, were nothing discounted."""
        saved = self.saved(*counts(features, bounds)).max(1)
        return [features[row] for row in np.flatnonzero(saved > price).tolist()]

    def dispersion(self, features: Sequence[Feature], low: int, cuts: Array, high: int) -> Array:
        """For each feature and cut. What every week repeats evens out where both sides are long."""
        if new := [each for each in features if each not in self._dispersion]:
            self._dispersion.update(zip(new, dispersion(self.line, new), strict=True))
        swings, irregular = np.reshape([self._dispersion[each] for each in features], (-1, 2)).T
        uneven = np.ones(len(cuts))
        if self.line.midnight is not None:
            times = self.line.first_times
            shorter = np.minimum(times[cuts] - times[low], times[high - 1] - times[cuts])
            uneven = WEEK / np.maximum(shorter, WEEK)
        return np.maximum(irregular[:, None], swings[:, None] * uneven)

    def tally(self, features: Sequence[Feature], bounds: Array) -> "Tally":
        hits, asked = counts(features, bounds)
        up, down = np.zeros((2, *hits.shape))
        if self._edges and features:
            for total, shift in zip((up, down), self._edges.leeway(features, bounds), strict=True):
                total[:, 1:] = np.cumsum(_CAUTION * shift * np.diff(asked), axis=1)
        return Tally(self, features, bounds, hits, asked, up, down)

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
    features: Sequence[Feature]
    bounds: Array
    hits: Array
    asked: Array
    up: Array
    down: Array
    """The hits that the ends of the log may have added, and taken away."""

    def promising(self, first: int, last: int) -> Array:
        """The rows that may pay for a cut between these bounds, as few in a large alphabet do."""
        hits, asked = self.hits[:, first : last + 1], self.asked[:, first : last + 1]
        whole = self.judge.code_length(hits[:, -1] - hits[:, 0], asked[:, -1] - asked[:, 0])
        rows = np.flatnonzero(whole > self.judge.price)
        return rows[self.judge.saved(hits[rows], asked[rows]).max(1) > self.judge.price]

    def bits(self, first: int, last: int, rows: Array | None = None) -> Array:
        """What each feature saves by a cut at each bound between these two, less all that the
        ends of the log and the swings may have caused."""
        rows = np.arange(len(self.features)) if rows is None else rows
        part = np.s_[rows, first : last + 1]
        asked = [np.maximum(side, 1) for side in _sides(self.asked[part])]
        (before, after), up, down = (
            np.divide(_sides(sums[part]), asked) for sums in (self.hits, self.up, self.down)
        )
        excused = np.where(after > before, down[0] + up[1], up[0] + down[1])
        left = np.maximum(1 - excused / np.maximum(np.abs(after - before), 1e-12), 0)
        features, bounds = (
            [self.features[row] for row in rows.tolist()],
            self.bounds[first : last + 1],
        )
        swings = self.judge.dispersion(features, bounds[0], bounds[1:-1], bounds[-1])
        # Bits grow with the square of a difference.
        return self.judge.saved(self.hits[part], self.asked[part]) * left**2 / swings


def _sides(sums: Array) -> tuple[Array, Array]:
    """What lies before each inner bound, and after it."""
    return sums[:, 1:-1] - sums[:, :1], sums[:, -1:] - sums[:, 1:-1]
