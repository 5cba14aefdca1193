"""How much more a share swings from day to day than chance would make it.

Sequences of one day have a weekday, a shift and a batch in common, so a thousand of them say less
than a thousand independent ones. This is the overdispersion of a quasi-binomial model.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from squishdb.model.data import Array
from squishdb.watching.changes.features import Feature
from squishdb.watching.changes.timeline import Timeline

DAY = 86400
_FEWEST_PERIODS = 8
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
    """For each feature, 1 or more. Only neighbouring periods are compared, and their largest jump
    is left out, so that a change does not hide itself."""
    found = [np.ones(len(features))]
    for bounds in _calendars(line):
        squares, is_known = _jumps(features, bounds)
        worst = (squares[:, 1:] + squares[:, :-1]).max(1)  # a change within a period makes two
        known = np.maximum(is_known.sum(1) - 2, 1)
        found.append(_beyond_chance((squares.sum(1) - worst) / known, np.sqrt(3 / known)))
    if len(bounds := line.blocks(_BLOCKS)) > _FEWEST_PERIODS:
        squares, _ = _jumps(features, bounds)
        typical = np.median(squares, axis=1) / _MEDIAN_OF_SQUARE
        found.append(_beyond_chance(typical, np.sqrt(6 / len(bounds))))
    return np.asarray(np.max(found, axis=0))


def _calendars(line: Timeline) -> Iterator[Array]:
    """The bounds of the quarters of days, and of days."""
    if line.midnight is not None:
        for period in (DAY // 4, DAY):
            periods = line.first_times // period
            bounds = np.flatnonzero(np.diff(periods, prepend=-1, append=np.inf))
            if len(bounds) > _FEWEST_PERIODS:
                yield bounds[:: -(-len(bounds) // _MOST_PERIODS)]


def _jumps(features: Sequence[Feature], bounds: Array) -> tuple[Array, Array]:
    """The squared difference in share between each period and the next, which chance alone makes
    1 on average, and whether both periods have sequences to ask."""
    hits, asked = map(np.diff, counts(features, bounds))
    overall = (hits.sum(1, keepdims=True) + 0.5) / (asked.sum(1, keepdims=True) + 1)
    is_known = (asked[:, 1:] > 0) & (asked[:, :-1] > 0)
    inverse = 1 / np.maximum(asked, 1)
    variance = overall * (1 - overall) * (inverse[:, 1:] + inverse[:, :-1])
    return is_known * np.diff(hits * inverse) ** 2 / variance, is_known


def _beyond_chance(estimate: Array, error: Array | float) -> Array:
    return np.where(estimate > 1 + 2 * error, estimate, 1)
