"""What changed at a cut, as a few patterns that `find` takes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from squishdb.watching.changes.causes import is_the_weekend, order_follows, wait_follows
from squishdb.watching.changes.cuts import Around, changed
from squishdb.watching.changes.evidence import Judge
from squishdb.watching.changes.features import Feature, waits, within
from squishdb.watching.changes.orders import WORTH_A_WORD, writable

_NOTABLE = 1.2
"""The least ratio of a wait's two medians."""


class Finding(NamedTuple):
    feature: Feature
    before: float
    after: float
    bits: float


def findings(
    judge: Judge, features: Sequence[Feature], names: Sequence[str], around: Around
) -> list[Finding]:
    """The strongest first. There are none unless one of them pays for the cut."""
    low, cut, high = around
    moving = changed(judge, features, around, judge.price_of_name)
    written = writable(judge, list(moving), names, around)
    found = [
        Finding(each, figure(each, low, cut), figure(each, cut, high), bits)
        for each, bits in changed(judge, written, around, judge.price_of_name).items()
        if not is_the_weekend(judge, each, around)
    ]
    found = [each for each in found if each.feature.kind != "wait" or _is_notable(each)]
    if not changed(judge, [each.feature for each in found], around, judge.price):
        return []
    kept = list[Finding]()
    for each in sorted(found, key=_simplest_first):
        follows = wait_follows if each.feature.kind == "wait" else order_follows
        if not follows(judge, each.feature, [other.feature for other in kept], around):
            kept.append(each)
    return sorted(kept, key=lambda each: -each.bits)


def figure(feature: Feature, low: int, high: int) -> float:
    """The share of these sequences that have it, or the median wait. NaN if none has the wait."""
    if feature.kind != "wait":
        return len(feature.hits[within(feature.hits, low, high)]) / (high - low)
    seconds = waits(feature, low, high)[1]
    return float(np.median(seconds)) if len(seconds) else np.nan


def _is_notable(wait: Finding) -> bool:
    return max(wait.before, wait.after) > _NOTABLE * min(wait.before, wait.after)


def _simplest_first(finding: Finding) -> tuple[int, float]:
    rank = {"step": 0, "order": 1, "wait": 3}.get(finding.feature.kind, 2)
    return rank, -finding.bits / WORTH_A_WORD ** len(finding.feature.absent)
