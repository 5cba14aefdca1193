"""How much more a share swings from day to day than chance would make it.

Sequences of one day have a weekday, a shift and a batch in common, so a thousand of them say less
than a thousand independent ones. This is the overdispersion of a quasi-binomial model.
"""

from collections.abc import Sequence

import numpy as np

from squishdb.model.data import Array
from squishdb.watching.changes.features import Feature
from squishdb.watching.changes.timeline import Timeline

DAY = 86400
WEEK = 7 * DAY
_FEWEST_PERIODS, _MANY_PERIODS = 8, 26
_PERIODS = {DAY // 4: _FEWEST_PERIODS, DAY: _FEWEST_PERIODS, WEEK: _MANY_PERIODS}
"""With how many of each a log must have. In fewer weeks, a few changes would pass for swings."""
_MOST_PERIODS = 1000
_BLOCKS = 64
_MEDIAN_OF_SQUARE = 0.455
"""Of a standard normal variable."""


def counts(features: Sequence[Feature], bounds: Array) -> tuple[Array, Array]:
    """For each feature and bound: the hits before it, and the sequences asked."""
    bounds = bounds.astype(np.int32)  # as the sequences' numbers are, which spares converting them
    hits = [each.hits.searchsorted(bounds) for each in features]
    asked = [bounds if each.asked is None else each.asked.searchsorted(bounds) for each in features]
    shape = len(features), len(bounds)
    return np.array(hits, np.int64).reshape(shape), np.array(asked, np.int64).reshape(shape)


def dispersion(line: Timeline, features: Sequence[Feature]) -> Array:
    """Two columns, of 1 or more: all of a feature's swings, and those that no week repeats.

    Only periods that are near each other are compared, so that a change does not hide itself.
    """
    swings = irregular = np.ones(len(features))
    if len(bounds := line.blocks(_BLOCKS)) > _FEWEST_PERIODS:
        typical = np.median(_jumps(features, bounds)[0], axis=1) / _MEDIAN_OF_SQUARE
        swings = _beyond_chance(typical, np.sqrt(6 / len(bounds)))
    if line.midnight is not None:
        for period, fewest in _PERIODS.items():
            bounds = np.flatnonzero(np.diff(line.first_times // period, prepend=-1, append=np.inf))
            if len(bounds) > fewest:
                found = _mean_jump(features, bounds[:: -(-len(bounds) // _MOST_PERIODS)])
                swings = np.maximum(swings, found)
                irregular = found if period == WEEK else irregular
    if line.midnight is None or not 3 * WEEK <= line.first_times[-1] <= _MOST_PERIODS * DAY:
        return np.column_stack([swings, swings])
    days = line.first_times.searchsorted(np.arange(0, line.first_times[-1] + DAY, DAY))
    irregular = np.maximum(irregular, _mean_jump(features, days, apart=7))
    return np.column_stack([swings, np.minimum(swings, irregular)])


def _mean_jump(features: Sequence[Feature], bounds: Array, apart: int = 1) -> Array:
    """Without the largest two in a row, which a change within a period makes, and among many
    periods without the next two, which undo it."""
    squares, is_known = _jumps(features, bounds, apart)
    changes = 2 if len(bounds) > _MANY_PERIODS else 1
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
