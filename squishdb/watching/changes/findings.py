"""What changed at a cut, as a few patterns that `find` takes.

What only follows from the weekend, or from another finding, is left out.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from squishdb.model.data import Array
from squishdb.selecting.clock import THURSDAY
from squishdb.selecting.own_clock import own_clock
from squishdb.watching.changes.cuts import Around, changed
from squishdb.watching.changes.evidence import DAY, WEEK, Judge
from squishdb.watching.changes.features import Feature, flags, lasting, waits, within
from squishdb.watching.changes.orders import writable
from squishdb.watching.changes.tuning import TUNED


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
        if not _is_the_weekend(judge, each, around)
    ]
    found = [each for each in found if _is_notable(judge, each, around)]
    if not changed(judge, [each.feature for each in found], around, judge.price):
        return []
    kept = list[Finding]()
    for each in sorted(found, key=_simplest_first):
        follows = _wait_follows if each.feature.kind == "wait" else _order_follows
        if not follows(judge, each.feature, [other.feature for other in kept], around):
            kept.append(each)
    return sorted(kept, key=lambda each: -each.bits)


def figure(feature: Feature, low: int, high: int) -> float:
    """The share of these sequences that have it, or the median wait. NaN if none has the wait."""
    if feature.kind != "wait":
        return len(feature.hits[within(feature.hits, low, high)]) / (high - low)
    seconds = waits(feature, low, high, shown=True)[1]
    return float(np.median(seconds)) if len(seconds) else np.nan


def _is_notable(judge: Judge, found: Finding, around: Around) -> bool:
    """A wait must move by a factor, on the log's own clock too, and by a share of the time."""
    if found.feature.kind != "wait":
        return True
    (early, before), (late, after) = (waits(found.feature, *side) for side in pairwise(around))
    least, most = sorted([found.before, found.after])
    whole = max(lasting(judge.line, early), lasting(judge.line, late))
    return bool(
        most > TUNED.notable * least
        and most - least >= TUNED.share_of_time * whole
        and (np.median(after) - np.median(before)) * (found.after - found.before) > 0
    )


def _simplest_first(finding: Finding) -> tuple[int, float]:
    rank = {"step": 0, "order": 1, "wait": 3}.get(finding.feature.kind, 2)
    return rank, -finding.bits / TUNED.worth_a_word ** len(finding.feature.absent)


def _saved_within(feature: Feature, groups: Array, low: int, cut: int, high: int) -> float:
    """The bits that a cut saves among sequences of the same group, the codes' parameters aside."""
    is_late = np.arange(low, high) >= cut
    cells = 4 * groups + 2 * is_late + flags(feature.hits, low, high)
    if feature.asked is not None:
        cells = cells[flags(feature.asked, low, high)]
    table = np.bincount(cells, minlength=4 * (groups.max() + 1)).reshape(-1, 2, 2)
    expected = table.sum(1, keepdims=True) * table.sum(2, keepdims=True)
    ratios = table * table.sum((1, 2), keepdims=True) / np.maximum(expected, 1)
    return float((table * np.log2(np.where(table > 0, ratios, 1))).sum())


def _is_the_weekend(judge: Judge, feature: Feature, around: Around) -> bool:
    """Whether it is only that other sequences begin on days off. A log of a few weeks has too few
    of those for the dispersion to know them. One that never rests has Saturday and Sunday off."""
    line = judge.line
    if not line.is_dated or not 2 * DAY < np.ptp(line.local_starts) < 4 * WEEK:
        return False
    hours = own_clock(line.log).clock.daily_hours
    is_off = 2 * hours < hours.max()
    is_off[5:] |= not is_off.any()
    weekdays = (line.local_starts // DAY + THURSDAY).astype(int) % 7
    return _is_explained(judge, feature, [np.flatnonzero(is_off[weekdays])], around)


def _is_explained(judge: Judge, feature: Feature, by: Sequence[Array], around: Around) -> bool:
    """Whether little of its change is left among sequences that are in the same of these sets."""
    low, cut, high = around
    groups = np.sum([flags(each, low, high) << i for i, each in enumerate(by[:6])], axis=0)
    left, whole = (_saved_within(feature, each, *around) for each in (groups, 0 * groups))
    swings = judge.dispersion([feature], low, np.array([cut]), high)[0, 0]
    return bool(
        left < whole * TUNED.partly_left
        and left <= max(judge.price * swings, whole * TUNED.little_left)
    )


def _order_follows(judge: Judge, feature: Feature, told: list[Feature], around: Around) -> bool:
    """From what is told of the same events. A step is always told, as are both sides of a swap."""
    events = {*feature.events, *feature.absent}
    is_end = feature.kind in ("first", "last")  # which any step that comes or goes may move
    related = [f for f in told if events & {*f.events, *f.absent} or (is_end and f.kind == "step")]
    reverse = "order", feature.events[::-1], ()
    is_swap = not feature.absent and any((f.kind, f.events, f.absent) == reverse for f in related)
    if feature.kind == "step" or is_swap or not related:
        return False
    return _is_explained(judge, feature, [each.hits for each in related], around)


def _wait_follows(judge: Judge, wait: Feature, told: list[Feature], around: Around) -> bool:
    """From another wait. Or it grew as a step came to lie within it, or shrank as one left."""
    if any(_is_same_wait(wait, other, *around) for other in told):
        return True
    assert wait.direct is not None
    direct, sides = wait.direct, list(pairwise(around))
    before, after = (len(direct[within(direct, *at)]) / len(waits(wait, *at)[0]) for at in sides)
    has_grown = figure(wait, *sides[1]) > figure(wait, *sides[0])
    has_other_cause = has_grown == (after < before) and any(each.kind != "wait" for each in told)
    return has_other_cause and _is_explained(judge, wait, [wait.direct], around)


def _is_same_wait(wait: Feature, other: Feature, low: int, cut: int, high: int) -> bool:
    if other.kind != "wait" or not {*wait.events} & {*other.events}:
        return False
    if wait.events == other.events:
        return True
    ranks = []
    for side in ((low, cut), (cut, high)):
        (asked, mine), (also_asked, theirs) = waits(wait, *side), waits(other, *side)
        _, i, j = np.intersect1d(asked, also_asked, assume_unique=True, return_indices=True)
        ranks.append([np.sort(x).searchsorted(x) / max(len(x), 1) for x in (mine[i], theirs[j])])
    both = np.concatenate(ranks, axis=1)
    if both.shape[1] < 10 or not both.std(1).all():
        return False
    return bool(np.corrcoef(both)[0, 1] > TUNED.same_wait)
