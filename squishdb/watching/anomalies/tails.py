"""How surprising a large number is among those of its group, whatever their distribution.

Three quantiles give the shape and the scale of a generalised Pareto tail (Pickands' estimator). It
fits light tails and heavy ones, and the few numbers that are in question cannot move it.
"""

import numpy as np
import polars as pl

from squishdb.model.data import Array
from squishdb.watching.anomalies.tuning import TUNED

_TAILS = (1 / 2, 1 / 8, 1 / 32)


class Tails:
    def __init__(self, groups: Array, values: Array, size: int, *, from_zero: bool) -> None:
        """Learn from `values`, where NaN is none. Their `groups` are under `size`.

        Numbers that count `from_zero` must be a few times the usual ones to surprise.
        """
        frame = pl.DataFrame({"group": groups, "value": values}).filter(pl.col("value").is_finite())
        quantiles = (pl.col("value").quantile(1 - t, "linear").alias(str(t)) for t in _TAILS)
        found = frame.group_by("group").agg(pl.len(), *quantiles)
        table = np.zeros((4, size))
        table[:, found["group"].to_numpy()] = found.drop("group").to_numpy().T
        self.sizes, self.medians, high, top = table
        self._tops = np.where(self.sizes >= TUNED.fewest, top, np.inf)
        # Times in whole days, or whole numbers, have equal quantiles and still vary by a unit.
        steps = np.diff(np.unique(frame["value"].gather_every(len(frame) // 10**5 + 1).to_numpy()))
        unit = steps.min() if len(steps) and not from_zero else 0.0
        if from_zero:
            unit = frame.select(pl.col("value").filter(pl.col("value") > 0).min()).item() or 0.0
        unit = unit or 1.0
        lower, upper = high - self.medians + unit, top - high + unit
        error = 5 / np.sqrt(np.maximum(self.sizes, 1))
        self._shapes = np.maximum(np.log(upper / lower) / np.log(4), 0) + np.maximum(error, 0.05)
        self._scales = upper * self._shapes / (1 - 4**-self._shapes)
        if from_zero:
            self._scales = np.maximum(self._scales, top / 4)
        beyond = (values > self._tops[groups]) & np.isfinite(values)
        # Complex numbers sort by their real part first.
        self._beyond = np.sort(groups[beyond] + 1j * values[beyond])

    def bits(self, groups: Array, values: Array, learned: int = 0) -> Array:
        """-inf within the usual range. The first `learned` values were learned from."""
        bits = np.full(len(values), -np.inf, np.float32)
        places = np.flatnonzero((values > self._tops[groups]) & np.isfinite(values))
        groups, values = groups[places], values[places]
        tops, shapes = self._tops[groups], self._shapes[groups]
        chance = _TAILS[-1] * (1 + shapes * (values - tops) / self._scales[groups]) ** (-1 / shapes)
        # A second hump, such as the waits that last overnight, is usual if enough are in it.
        alike = self.at_least(groups, (tops + values) / 2) - (places < learned)
        bits[places] = -np.log2(chance * 2**TUNED.doubt + alike / self.sizes[groups] / 2 + 2.0**-60)
        return bits

    def at_least(self, groups: Array, values: Array) -> Array:
        """How many of the group's numbers are as large as one that is beyond the usual range."""
        ends = np.searchsorted(self._beyond, groups + 0.5)
        return ends - np.searchsorted(self._beyond, groups + 1j * values)
