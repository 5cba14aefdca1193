"""The bits that a cut saves: a Krichevsky-Trofimov code on each side, against one for both."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from squishdb.model.data import Array
from squishdb.watching.changes.edges import edges_of
from squishdb.watching.changes.features import Feature
from squishdb.watching.changes.timeline import Timeline
from squishdb.watching.changes.tuning import TUNED

DAY = 86400
WEEK = 7 * DAY
_MEDIAN_OF_SQUARE = 0.455
"""Of a standard normal variable."""


class Judge:
    """Knows what a cut costs, and what else than a change can move a share."""

    def __init__(self, line: Timeline, features: Sequence[Feature]) -> None:
        self.line = line
        self.price_of_name = float(np.log2(len(features) * TUNED.odds))
        """The bits that a feature must save at a cut that is paid for."""
        self.price = self.price_of_name + float(np.log2(len(line)))
        """The bits that name a feature and a place."""
        self._edges = list(edges_of(line))
        self.exposure = self._edges[0].exposure() if self._edges else 0
        self._bursts = _bursts(line)
        sizes = np.diff(self._bursts)
        self._company = np.append(0, np.cumsum(np.repeat(sizes, sizes), dtype=float))
        """For each cut, the sum over the sequences before it of the size of their bursts."""
        common = [f for f in features if f.kind == "step" and len(f.hits) > len(line) / 10]
        self._are_alike = bool(common) and _likeness(common, self._bursts).max() > TUNED.alike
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
        return sorted(paying, key=lambda each: -saved[each])[: TUNED.most_short_lived]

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
            alike = _likeness(new, self._bursts, of_paths=self._are_alike)
            found = np.column_stack([dispersion(self.line, new), alike])
            self._dispersion.update(zip(new, found, strict=True))
        rows = np.reshape([self._dispersion[each] for each in features], (-1, 3))
        swings, irregular, likeness = rows.T[:, :, None]
        uneven = np.ones(len(cuts))
        if self.line.is_dated:
            times = self.line.local_starts
            shorter = np.minimum(times[cuts] - times[low], times[high - 1] - times[cuts])
            uneven = WEEK / np.maximum(shorter, WEEK)
        # Kish's design effect. The smaller side decides how far the two can differ by chance.
        sizes, company = np.array([cuts - low, high - cuts]), self._company
        sums = np.array([company[cuts] - company[low], company[high] - company[cuts]])
        burst = np.average(np.minimum(sums / sizes, sizes), axis=0, weights=1 / sizes)
        return np.maximum(np.maximum(irregular, swings * uneven), 1 + likeness * (burst - 1))

    def tally(self, features: Sequence[Feature], bounds: Array) -> "Tally":
        hits, asked = counts(features, bounds)
        up, down = np.zeros((2, *hits.shape))
        if self._edges and features:
            leeway = np.max([edges.leeway(features, bounds) for edges in self._edges], axis=0)
            for total, shift in zip((up, down), leeway, strict=True):
                total[:, 1:] = np.cumsum(TUNED.caution * shift * np.diff(asked), axis=1)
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


def counts(features: Sequence[Feature], bounds: Array) -> tuple[Array, Array]:
    """For each feature and bound: the hits before it, and the sequences asked."""
    bounds = bounds.astype(np.int32)  # as the sequences' numbers are, which spares converting them
    hits = [each.hits.searchsorted(bounds) for each in features]
    asked = [bounds if each.asked is None else each.asked.searchsorted(bounds) for each in features]
    shape = len(features), len(bounds)
    return np.array(hits, np.int64).reshape(shape), np.array(asked, np.int64).reshape(shape)


def dispersion(line: Timeline, features: Sequence[Feature]) -> Array:
    """How much more a share swings from day to day than chance would make it, in two columns of
    1 or more: all of a feature's swings, and those that no week repeats.

    Sequences of one day have a weekday, a shift and a batch in common, so a thousand of them say
    less than a thousand independent ones. This is the overdispersion of a quasi-binomial model.
    Only periods that are near each other are compared, so that a change does not hide itself.
    """
    swings = irregular = np.ones(len(features))
    if len(bounds := line.blocks(TUNED.swing_blocks)) > TUNED.fewest_periods:
        typical = np.median(_jumps(features, bounds)[0], axis=1) / _MEDIAN_OF_SQUARE
        swings = _beyond_chance(typical, np.sqrt(6 / len(bounds)))
    if line.is_dated:
        starts = line.local_starts - line.local_starts[0] // DAY * DAY
        for period in (DAY // 4, DAY, WEEK):
            fewest = TUNED.many_periods if period == WEEK else TUNED.fewest_periods
            bounds = np.flatnonzero(np.diff(starts // period, prepend=-1, append=np.inf))
            if len(bounds) > fewest:
                found = _mean_jump(features, bounds[:: -(-len(bounds) // TUNED.most_periods)])
                swings = np.maximum(swings, found)
                irregular = found if period == WEEK else irregular
    if not line.is_dated or not 3 * WEEK <= starts[-1] <= TUNED.most_periods * DAY:
        return np.column_stack([swings, swings])
    days = starts.searchsorted(np.arange(0, starts[-1] + DAY, DAY))
    irregular = np.maximum(irregular, _mean_jump(features, days, apart=7))
    return np.column_stack([swings, np.minimum(swings, irregular)])


def _bursts(line: Timeline) -> Array:
    """The bounds of the runs of sequences that begin closer together than the mean."""
    if not line.is_dated or line.stretch:
        return np.arange(len(line) + 1)
    starts, strays = line.local_starts, len(line) // 100
    mean = (starts[-1 - strays] - starts[strays]) / len(line)
    return np.flatnonzero(np.diff(starts, prepend=-np.inf, append=np.inf) > mean)


def _likeness(features: Sequence[Feature], bursts: Array, *, of_paths: bool = False) -> Array:
    """How far the sequences of a burst give one answer, from 0 to 1: the intraclass correlation.

    It is read from the differences between neighbouring bursts, of which a change spoils one.
    It is 0 unless it is clear. But where a likeness `of_paths` is known, that of all which depends
    on the path is taken at the high end of its range: too slight to show, it still matters in
    large bursts."""
    sizes = np.diff(bursts)
    large = np.flatnonzero(sizes > 1)
    if len(large) < TUNED.fewest_bursts:
        return np.zeros(len(features))
    firsts = np.arange(len(large) - 1)[:: len(large) // TUNED.most_periods + 1]
    pairs = large[np.array([firsts, firsts + 1])]
    sums = counts(features, bursts[np.stack([pairs, pairs + 1])].ravel())
    hits, asked = (np.diff(each.reshape(len(features), 2, 2, -1), axis=1)[:, 0] for each in sums)
    overall = (hits.sum((1, 2)) + 0.5) / (asked.sum((1, 2)) + 1)
    inverse, is_known = 1 / np.maximum(asked, 1), (asked > 1).all(axis=1)
    variance = (overall * (1 - overall))[:, None] * inverse.sum(axis=1)
    squares = np.diff(hits * inverse, axis=1)[:, 0] ** 2 / variance
    excess = ((squares - 1) * is_known).sum(axis=1)
    if_all_alike = ((2 / inverse.sum(axis=1) - 1) * is_known).sum(axis=1)
    known = np.maximum(is_known.sum(axis=1), 1)
    high = np.maximum(excess, 0) + np.sqrt(3 / known) * (known + np.maximum(excess, 0))
    is_suspected = [of_paths and _depends_on_the_path(each) for each in features]
    excess = np.where(is_suspected, high, excess * (excess > 2 * np.sqrt(3 * known)))
    return np.asarray(np.minimum(excess / np.maximum(if_all_alike, 1), 1))


def _depends_on_the_path(feature: Feature) -> bool:
    """A wait does if other steps may lie within it."""
    if feature.direct is None or feature.asked is None:
        return True
    return len(feature.direct) < TUNED.always_direct * len(feature.asked)


def _mean_jump(features: Sequence[Feature], bounds: Array, apart: int = 1) -> Array:
    """Without the largest two in a row, which a change within a period makes, and among many
    periods without the next two, which undo it."""
    squares, is_known = _jumps(features, bounds, apart)
    changes = 2 if len(bounds) > TUNED.many_periods else 1
    for _ in range(changes):
        worst = (squares[:, 1:] + squares[:, :-1]).argmax(1, keepdims=True)
        np.put_along_axis(squares, worst + np.arange(2), 0, axis=1)
    known = np.maximum(is_known.sum(1) - 2 * changes, 1)
    return _beyond_chance(squares.sum(1) / known, np.sqrt(3 / known))


def _jumps(features: Sequence[Feature], bounds: Array, apart: int = 1) -> tuple[Array, Array]:
    """The squared difference in share between each period and a later one, which chance alone
    makes 1 on average, and whether both periods have sequences to ask."""
    hits, asked = map(np.diff, counts(features, bounds))
    overall = (hits.sum(1, keepdims=True) + 0.5) / (asked.sum(1, keepdims=True) + 1)
    inverse = 1 / np.maximum(asked, 1)
    early, late = np.s_[:, :-apart], np.s_[:, apart:]
    shares, is_known = hits * inverse, (asked[early] > 0) & (asked[late] > 0)
    variance = overall * (1 - overall) * (inverse[early] + inverse[late])
    return is_known * (shares[late] - shares[early]) ** 2 / variance, is_known


def _beyond_chance(estimate: Array, error: Array | float) -> Array:
    return np.where(estimate > 1 + 2 * error, estimate, 1)
