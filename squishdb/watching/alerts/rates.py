"""Quantities by day, and whether their last days differ from the weeks before.

The evidence is a deviance: Poisson's for counts, and the normal one for means. It is divided by
the size that it had on the usual days, which takes in bursts and batches.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from squishdb.model.data import Array
from squishdb.watching.alerts.tuning import TUNED

_TINY = 1e-9
_NEAR, _NEARLY = 0.5, 0.9
"""Effects, of which 1 raises an alert."""


class Usual(NamedTuple):
    """For each row of `Rates`."""

    rates: Array
    """What to expect on each day, for each unit of its size."""
    swing: Array
    """The usual deviance of a day."""
    days: Array
    """How many it was learned from."""
    worth: Array
    """As many days of equal size would say as much."""


class Shift(NamedTuple):
    row: int
    start: int
    sign: int


@dataclass(frozen=True)
class Rates:
    """A row for each quantity and a column for each day, whose value is `totals / sizes`. A day of
    size 0 does not count."""

    totals: Array
    sizes: Array
    variances: Array | None = None
    """If the totals are sums of logarithms and not counts: the variance of one, in each row."""

    def row(self, row: int) -> "Rates":
        variances = None if self.variances is None else self.variances[[row]]
        return Rates(self.totals[[row]], self.sizes[[row]], variances)

    def without(self, is_left_out: Array) -> "Rates":
        return replace(self, totals=self.totals * ~is_left_out, sizes=self.sizes * ~is_left_out)

    def usual(self, start: int) -> Usual:
        """From the days before `start`, by weekday. A day's swing is against the others alone."""
        before = slice(max(start - TUNED.usual_days, 0), start)
        totals, sizes = self.totals[:, before], self.sizes[:, before]
        is_count, weekdays = self.variances is None, np.arange(self.totals.shape[1]) % 7
        size = np.maximum(sizes.sum(axis=1, keepdims=True), _TINY)
        pooled = (totals.sum(axis=1, keepdims=True) + 0.5 * is_count) / size

        def rates(totals: Array, sizes: Array) -> Array:
            prior = TUNED.weekday_prior / pooled if is_count else TUNED.weekday_prior
            return (totals + prior * pooled) / (sizes + prior)

        same = (weekdays[before, None] == weekdays).astype(float)
        alike_totals, alike_sizes = totals @ same, sizes @ same
        expected = sizes * rates(alike_totals[:, before] - totals, alike_sizes[:, before] - sizes)
        weights = expected if is_count else sizes > 0
        swing = (self._deviance(totals, expected, sizes) * weights).sum(axis=1)
        swing /= np.maximum(weights.sum(axis=1), _TINY)
        least = np.maximum(1 - pooled[:, 0], 0.5) if self.variances is None else self.variances
        swing, days = np.maximum(swing, least + _TINY), np.count_nonzero(sizes, axis=1)
        worth = size[:, 0] ** 2 / ((sizes**2).sum(axis=1) + _TINY)
        return Usual(rates(alike_totals, alike_sizes), swing, days, worth)

    def shifts(self) -> Iterator[Shift]:
        """The rows that are now far from usual, strongest first. A mean counts only if it rose."""
        rows, days = self.totals.shape
        best, starts, signs = np.zeros(rows), np.zeros(rows, int), np.zeros(rows, int)
        for span in (each for each in TUNED.spans if rows and days - each >= TUNED.fewest_days):
            usual = self.usual(days - span)
            totals, expected, sizes = self._last_days(usual, days - span)
            effect = self._effect(totals, expected, sizes)
            is_far = effect >= 1 if self.variances is not None else np.abs(effect) >= 1
            seen = totals if self.variances is None else sizes
            is_far &= (effect < 0) | (seen >= TUNED.fewest_seen)
            is_far &= (usual.days >= TUNED.fewest_days)[:, None]
            # Student's tail, since the usual level and the swing are themselves estimates.
            known = np.maximum(usual.worth, 1)[:, None]
            swing = usual.swing[:, None]
            if self.variances is None:  # a rare event may not yet have shown how large a batch is
                swing = np.where(effect > 0, np.maximum(swing, np.quantile(swing, 0.75)), swing)
            doubt = swing * (1 + np.arange(1, span + 1) / known)
            deviance = self._deviance(totals, expected, sizes) / doubt
            bits = is_far * known / 2 * np.log2(1 + deviance / known)
            length, top = bits.argmax(axis=1), bits.max(axis=1)
            is_better = top > best
            best[is_better], starts[is_better] = top[is_better], days - 1 - length[is_better]
            signs[is_better] = np.sign(effect[np.arange(rows), length])[is_better]
        found = np.count_nonzero(best > np.log2(TUNED.nights * max(rows, 1)))
        far = np.argsort(-best, kind="stable")[:found].tolist()
        shifts = [Shift(row, int(starts[row]), int(signs[row])) for row in far]
        for shift in [*shifts, *(each for each in self._stops() if each.row not in far)]:
            if not self.is_over(shift, least=_NEARLY):  # against the very days before it
                yield shift

    def _stops(self) -> Iterator[Shift]:
        """Counts whose last days are all 0. The chance of that is known, as the negative
        binomial's, so it takes less evidence, unless the log comes in batches. No earlier pause
        may have been half as long."""
        rows, days = self.totals.shape
        if self.variances is not None or not self.totals.size:
            return
        price = np.log(TUNED.stop_nights * rows)
        starts = days - (self.totals[:, ::-1] > 0).argmax(axis=1)
        since = (self.sizes * (np.arange(days) >= starts[:, None])).sum(axis=1)
        roughly = since * self.totals.sum(axis=1) / (self.sizes.sum(axis=1) - since + _TINY)
        may_pay = (2 * roughly > price) & (days - starts <= TUNED.longest_days)
        for row in np.flatnonzero(may_pay).tolist():
            own, start = self.row(row), int(starts[row])
            usual, totals = own.usual(start), own.totals[0]
            expected, swing = (usual.rates * own.sizes)[0], max(usual.swing[0], 1 + _TINY)
            lately, before = (
                slice(max(start - n, 0), start) for n in (TUNED.level_days, TUNED.usual_days)
            )
            if max(swing, _weekly_swing(own.sizes[0, before])) > TUNED.steady:
                continue
            weekdays = np.arange(days) % 7  # none is due on one that has had none
            expected *= np.bincount(weekdays[before], totals[before], 7)[weekdays] > 0
            seen, due = (each[lately].sum() + TUNED.weekday_prior for each in (totals, expected))
            missed = expected[start:].sum() * seen / due
            pauses = np.bincount(np.cumsum(totals[before] > 0), (expected * (totals == 0))[before])
            if missed * np.log(swing) / (swing - 1) > price and missed > 2 * pauses.max():
                yield Shift(row, start, -1)

    def is_over(self, shift: Shift, least: float = _NEAR) -> bool:
        """Whether all days since its start have less than the `least` effect, or the last few are
        clearly near usual again. A weekend with few events does not say so."""
        own = self.row(shift.row)
        usual = own.usual(shift.start)
        last = [each[0] for each in own._last_days(usual, shift.start)]
        if usual.days[0] < TUNED.fewest_days or not len(last[0]):
            return True
        effects, (totals, expected, sizes) = shift.sign * own._effect(*last), last
        is_near = (effects < _NEAR) & (2 * sizes >= sizes[-1] / len(sizes))
        earlier = own._effect(*(each[-1] - each for each in last)) * self._scale
        is_count = self.variances is None
        lasting = expected * np.exp(earlier) if is_count else expected + sizes * earlier
        is_clear = own._deviance(totals, lasting, sizes) >= TUNED.back * usual.swing[0]
        return bool(effects[-1] < least or (is_near & is_clear).any())

    def _last_days(self, usual: Usual, start: int) -> list[Array]:
        """The totals, the expected ones and the sizes of the last day, the last two, and so on."""
        tables = self.totals, usual.rates * self.sizes, self.sizes
        return [np.cumsum(each[:, start:][:, ::-1], axis=1) for each in tables]

    @property
    def _scale(self) -> float:
        return float(np.log(TUNED.factor if self.variances is None else TUNED.wait_factor))

    def _effect(self, totals: Array, expected: Array, sizes: Array) -> Array:
        """1 and -1 are just enough for an alert."""
        if self.variances is None:
            return np.log((totals + 0.5) / (expected + 0.5)) / self._scale
        return (totals - expected) / np.maximum(sizes, 1) / self._scale

    def _deviance(self, totals: Array, expected: Array, sizes: Array) -> Array:
        if self.variances is not None:
            return (totals - expected) ** 2 / np.maximum(sizes, 1)
        return 2 * (totals * np.log((totals + _TINY) / (expected + _TINY)) - totals + expected)


def _weekly_swing(counts: Array) -> float:
    """How much more counts differ from those of a week before than independent arrivals would."""
    early, late = counts[:-7], counts[7:]
    squares = ((late - early) ** 2 / np.maximum(late + early, 1))[late * early > 0]
    return float(squares.mean()) if len(squares) >= TUNED.fewest_days else np.inf
