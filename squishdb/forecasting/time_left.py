"""The time from a moment to its sequence's end: the median, and an interval that holds 80%."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from squishdb.forecasting.history import History, Moments
from squishdb.forecasting.trees import Trees
from squishdb.forecasting.tuning import TUNED
from squishdb.model.data import Array

_QUANTILES = (0.5, 0.1, 0.9)
_STRETCHES = sorted(np.geomspace(1 / 3, 3, 61).tolist(), key=lambda each: abs(np.log(each)))
_LEAST_PAST = 0.4
"""The share of the moments that is learned from, however many of them are of open sequences."""


@dataclass(frozen=True)
class TimeLeft:
    history: History
    trees: list[Trees]
    """For each of the `_QUANTILES`, of the square root of the seconds."""
    stretches: tuple[float, float]
    """By which the low and the high end move from the median, to suit held-out sequences."""
    error: float | None
    """The seconds by which the median was off at half of those."""

    @classmethod
    def fit(cls, history: History, moments: Moments, is_open: Array) -> TimeLeft:
        """`is_open` is for each learned sequence. To leave those out would keep only the quick
        ones of late, so it learns from a past that has few, and lets them last until now."""
        moments = moments.take(np.argsort(moments.ticks, kind="stable"))
        unfinished = np.cumsum(is_open[history.owners[moments.places]])
        least = int(_LEAST_PAST * moments.size)
        shares = (unfinished / np.arange(1, moments.size + 1))[least:]
        settled = np.flatnonzero(shares <= shares.min(initial=1) + TUNED.unfinished)
        moments = moments.take(slice(least + settled.max(initial=0) + 1)).sample(TUNED.timed_rows)
        moments = moments.take(np.argsort(moments.places, kind="stable"))
        owners = history.owners[moments.places]
        ends = np.where(is_open[owners], history.end, history.reach[history.lasts[owners]])
        seconds = np.maximum(ends - moments.ticks, 0) / 1e6
        features, folds = history.features(moments), history.folds[moments.places]
        trees = [Trees.fit(features, np.sqrt(seconds), folds, each) for each in _QUANTILES]
        roots = np.array([each.held_out for each in trees])
        if not (is_held := ~np.isnan(roots).any(0)).any():
            return cls(history, trees, (1, 1), None)
        roots, seconds = roots[:, is_held], seconds[is_held]

        # Many times left are exactly 0, so the low end cannot always leave out its share.
        lower = min(_STRETCHES, key=lambda s: _amiss(seconds < _seconds(roots, s, 1)[1], 0.1))
        median, low, _ = _seconds(roots, lower, 1)
        is_below = seconds < low
        upper = min(
            _STRETCHES, key=lambda s: _amiss(is_below | (seconds > _seconds(roots, 1, s)[2]), 0.2)
        )
        return cls(history, trees, (lower, upper), float(np.median(np.abs(median - seconds))))

    def __call__(self, moments: Moments) -> Array:
        """Rows of medians, lows and highs."""
        features = map(self.history.features, moments.batches())
        roots = np.hstack([[each.predict(batch) for each in self.trees] for batch in features])
        return _seconds(roots, *self.stretches)


def _amiss(is_outside: Array, share: float) -> float:
    """Too many are worse than too few."""
    excess = float(is_outside.mean()) - share
    return max(2 * excess, -excess)


def _seconds(roots: Array, lower: float, upper: float) -> Array:
    median, low, high = roots
    low, high = median + lower * (low - median), median + upper * (high - median)
    found = np.maximum([median, np.minimum(low, median), np.maximum(high, median)], 0) ** 2
    return found.round(3)
