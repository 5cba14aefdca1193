"""Writing "b right after a" for `find`, which allows gaps."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from squishdb.watching.changes.cuts import Around
from squishdb.watching.changes.evidence import Judge, counts
from squishdb.watching.changes.features import Feature, order
from squishdb.watching.changes.timeline import Timeline
from squishdb.watching.changes.tuning import TUNED


def writable(
    judge: Judge, moving: Sequence[Feature], names: Sequence[str], around: Around
) -> list[Feature]:
    """With orders in place of neighbours. A sign that is the name of an event cannot be used."""
    low, cut, high = around
    barred = {kind for kind, sign in (("first", "^"), ("last", "$")) if sign in names}
    written = [each for each in moving if each.kind not in {"neighbours", *barred}]
    if pairs := [each for each in moving if each.kind == "neighbours"][: TUNED.most_orders]:
        sides = [
            np.linspace(*side, TUNED.order_sample, endpoint=False)
            for side in ((low, cut), (cut, high))
        ]
        numbers = np.unique(np.concatenate(sides).astype(int))
        sample, middle = judge.line.take(numbers), int(np.searchsorted(numbers, cut))
        most = 0 if "!" in names else TUNED.most_absent
        for pair in pairs:
            absent = _absent(judge, sample, middle, pair.events, most)
            written.append(order(judge.line, pair.events, absent))
    return written


def _absent(
    judge: Judge, sample: Timeline, cut: int, events: tuple[int, ...], most: int
) -> tuple[int, ...]:
    """The few events that must not fill the gap, for the order to show the change."""
    (a, b), symbols, owners = events, sample.symbols, sample.owner
    bounds = np.array([0, cut, len(sample)])

    @cache
    def bits(absent: tuple[int, ...]) -> float:
        return float(judge.saved(*counts([order(sample, events, absent)], bounds))[0, 0])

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
    return max(
        options, key=lambda x: (bits(x) > judge.price, bits(x) / TUNED.worth_a_word ** len(x))
    )
