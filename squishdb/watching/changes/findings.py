"""What changed at a cut, as a few patterns that `find` takes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from squishdb.model.data import Array
from squishdb.watching.changes.cuts import changed
from squishdb.watching.changes.evidence import Judge
from squishdb.watching.changes.features import Feature, flags, order, waits, within
from squishdb.watching.changes.swings import DAY
from squishdb.watching.changes.timeline import Timeline

_MOST_ORDERS = 24
_SAMPLE = 2000
"""The sequences on each side by which an order is worded."""
_MOST_ABSENT = 8
_WORTH_A_WORD = 1.15
"""One more absent event must multiply the bits by this."""
_NOTABLE = 1.1
"""The least ratio of a wait's two medians."""
_SAME_WAIT = 0.6
"""Two waits that correlate so well share the part that changed."""


class Finding(NamedTuple):
    feature: Feature
    before: float
    after: float
    bits: float


class Wording:
    """Which patterns can be written, where events have the names of the signs."""

    def __init__(self, names: Sequence[str]) -> None:
        self.barred = {kind for kind, sign in (("first", "^"), ("last", "$")) if sign in names}
        self.most_absent = 0 if "!" in names else _MOST_ABSENT


def findings(
    judge: Judge, moving: Sequence[Feature], wording: Wording, low: int, cut: int, high: int
) -> list[Finding]:
    """The strongest first. `moving` are the features that pay for the cut."""
    written = [each for each in moving if each.kind not in {"neighbours", *wording.barred}]
    if pairs := [each for each in moving if each.kind == "neighbours"][:_MOST_ORDERS]:
        sides = [np.linspace(*side, _SAMPLE, endpoint=False) for side in ((low, cut), (cut, high))]
        numbers = np.unique(np.concatenate(sides).astype(int))
        sample, middle = judge.line.take(numbers), int(np.searchsorted(numbers, cut))
        for pair in pairs:
            absent = _absent(judge, sample, middle, pair.events, wording.most_absent)
            written.append(order(judge.line, pair.events, absent))
    found = [
        Finding(each, figure(each, low, cut), figure(each, cut, high), bits)
        for each, bits in changed(judge, written, low, cut, high).items()
        if not _is_the_weekend(judge, each, low, cut, high)
    ]
    kept = list[Finding]()
    # The simplest way to say a thing goes first.
    for each in sorted(found, key=lambda f: (f.feature.kind != "step", -_merit(f))):
        if each.feature.kind == "wait":
            least, most = sorted([each.before, each.after])
            is_new = most > _NOTABLE * least and not any(
                _is_same_wait(each.feature, other.feature, low, cut, high) for other in kept
            )
        else:
            is_new = not _follows(judge, each.feature, [k.feature for k in kept], low, cut, high)
        if is_new:
            kept.append(each)
    return sorted(kept, key=lambda each: -each.bits)


def figure(feature: Feature, low: int, high: int) -> float:
    """The share of these sequences that have it, or the median wait. NaN if none has the wait."""
    if feature.kind != "wait":
        return len(feature.hits[within(feature.hits, low, high)]) / (high - low)
    seconds = waits(feature, low, high)[1]
    return float(np.median(seconds)) if len(seconds) else np.nan


def _merit(finding: Finding) -> float:
    return finding.bits / _WORTH_A_WORD ** len(finding.feature.absent)


def _absent(
    judge: Judge, sample: Timeline, cut: int, events: tuple[int, ...], most: int
) -> tuple[int, ...]:
    """`find` allows gaps, so "b right after a" is written with the events that would fill one."""
    (a, b), symbols, owners = events, sample.symbols, sample.owners

    def bits(absent: tuple[int, ...]) -> float:
        hits = order(sample, events, absent).hits
        early = int(np.searchsorted(hits, cut))
        lengths = judge.code_length(
            np.array([len(hits), early, len(hits) - early]),
            np.array([len(sample), cut, len(sample) - cut]),
        )
        return float(lengths @ [1, -1, -1])

    def beside(symbol: int, step: int) -> list[int]:
        places = sample.places[symbol]
        next_to = (places + step).clip(0, len(symbols) - 1)
        seen, times = np.unique_counts(symbols[next_to[owners[next_to] == owners[places]]])
        return [int(x) for x in seen[np.argsort(-times, kind="stable")] if x not in events][:most]

    def pruned(absent: tuple[int, ...]) -> list[tuple[int, ...]]:
        """Ever shorter, each without the event that the one before needs least."""
        if not absent:
            return [()]
        rest = max((absent[:i] + absent[i + 1 :] for i in range(len(absent))), key=bits)
        return [absent, *pruned(rest)]

    options = pruned(tuple(beside(a, 1))) + pruned(tuple(beside(b, -1)))
    return max(options, key=lambda absent: bits(absent) / _WORTH_A_WORD ** len(absent))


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


def _is_the_weekend(judge: Judge, feature: Feature, low: int, cut: int, high: int) -> bool:
    """A log of a week or two has too few weekends for the dispersion to know them."""
    line = judge.line
    if line.midnight is None or line.first_times[-1] < 3 * DAY:
        return False
    days = line.midnight + (line.first_times[low:high] // DAY).astype(int)
    return _saved_within(feature, np.is_busday(days).astype(int), low, cut, high) <= judge.price


def _follows(
    judge: Judge, feature: Feature, kept: list[Feature], low: int, cut: int, high: int
) -> bool:
    """Whether findings about the same events leave it nothing to say. A step is always told, and
    so are both sides of a swap."""
    if feature.kind == "step":
        return False
    events = {*feature.events, *feature.absent}
    related = [
        each for each in kept if each.kind != "wait" and events & {*each.events, *each.absent}
    ]
    if not related or (
        not feature.absent
        and any(not each.absent and each.events == feature.events[::-1] for each in related)
        and feature.kind == "order"
    ):
        return False
    groups = sum(flags(each.hits, low, high) << i for i, each in enumerate(related[:6]))
    saved = _saved_within(feature, np.asarray(groups), low, cut, high)
    return bool(saved / judge.dispersion([feature])[0] <= judge.price)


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
    return bool(np.corrcoef(both)[0, 1] > _SAME_WAIT)
