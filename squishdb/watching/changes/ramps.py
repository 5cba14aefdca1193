"""Telling a gradual change, which the search cuts into stairs, from several sudden ones."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from squishdb.model.data import Array
from squishdb.watching.changes.evidence import Judge, counts
from squishdb.watching.changes.features import Feature
from squishdb.watching.changes.tuning import TUNED


class Ramp(NamedTuple):
    """A share that is level, then rises or falls in a straight line, and is level again."""

    begin: int
    end: int
    """The cuts between which the slope lies."""
    lead: float
    """The bits by which it beats stairs, for a typical feature."""


def best_ramp(judge: Judge, features: Sequence[Feature], bounds: Sequence[int]) -> Ramp:
    """Between the outer bounds, against stairs at the inner ones."""
    features, line = features[: TUNED.ramp_features], judge.line
    low, high = bounds[0], bounds[-1]
    around = max(low, 2 * bounds[1] - bounds[-2]), min(high, 2 * bounds[-2] - bounds[1])
    grid = np.unique(
        [*line.blocks(TUNED.ramp_blocks, low, high), *line.blocks(12, *around), *bounds]
    )
    hits, asked = map(np.diff, counts(features, grid))
    weights = 1 / judge.dispersion(features, low, np.array(bounds[1:2]), high)[:, 0] / len(features)

    def length(shares: Array) -> Array:
        shares = shares.clip(1e-4, 1 - 1e-4)
        each = hits * np.log2(shares) + (asked - hits) * np.log2(1 - shares)
        return np.asarray(-each.sum(-1) @ weights)

    def stairs(at: Sequence[int]) -> float:
        firsts = np.searchsorted(grid, at)
        part, whole = (np.add.reduceat(each, firsts[:-1], axis=1) for each in (hits, asked))
        return float(length(np.repeat(part / np.maximum(whole, 1), np.diff(firsts), axis=1)))

    def mean(values: Array) -> Array:
        total = np.maximum(asked.sum(-1, keepdims=True), 1)
        return np.asarray((values * asked).sum(-1, keepdims=True) / total)

    begins, ends = (grid[each][:, None, None] for each in np.triu_indices(len(grid), 1))
    heights = (((grid[1:] + grid[:-1]) / 2 - begins) / (ends - begins)).clip(0, 1)
    heights, shares = heights - mean(heights), hits / np.maximum(asked, 1)
    slopes = mean(heights * shares) / np.maximum(mean(heights**2), 1e-12)
    ramps = length(mean(shares) + slopes * heights)
    steps = stairs(bounds)
    slack = (len(bounds) > 3) * TUNED.curved * (stairs([low, high]) - steps)
    best = ramps.argmin()
    return Ramp(int(begins.flat[best]), int(ends.flat[best]), steps + slack - float(ramps[best]))
