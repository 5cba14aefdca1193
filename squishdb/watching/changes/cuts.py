"""Finding the cuts, and placing each to the sequence."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from squishdb.model.data import Array
from squishdb.watching.changes.evidence import Judge, Tally
from squishdb.watching.changes.features import Feature, flags, waits
from squishdb.watching.changes.tuning import TUNED

Around = tuple[int, int, int]
"""A cut between its neighbours, which are other cuts or the ends of the log."""


def search(judge: Judge, features: Sequence[Feature]) -> list[int]:
    """Cut where it saves most, and search both sides again."""
    line = judge.line
    # News is awaited at the end.
    latest = len(line) - 2 ** np.arange(2, np.log2(len(line) / TUNED.blocks))
    tally = judge.tally(features, np.union1d(line.blocks(TUNED.blocks), line.snapped(latest)))
    found, waiting = [], [(0, len(tally.bounds) - 1)]
    while waiting:
        first, last = waiting.pop()
        bits, at = max((_best(tally, *part) for part in _parts(first, last)), default=(0, 0))
        if bits > judge.price:
            found.append(int(tally.bounds[at]))
            waiting += [(first, at), (at, last)]
    return sorted(found)


def _parts(first: int, last: int) -> Iterator[tuple[int, int]]:
    """The whole, and its halves and quarters, in which a change that is undone later shows."""
    eighths = np.linspace(first, last, 9).round().astype(int).tolist()
    parts = {(eighths[i], eighths[i + n]) for n in (8, 4, 2) for i in range(0, 9 - n, n // 2)}
    return (part for part in parts if part[1] - part[0] > 1)


def _best(tally: Tally, first: int, last: int) -> tuple[float, int]:
    bits = tally.bits(first, last, tally.promising(first, last)).max(0, initial=0)
    return float(bits.max()), first + 1 + int(bits.argmax())


def changed(
    judge: Judge, features: Sequence[Feature], around: Around, price: float
) -> dict[Feature, float]:
    """The features that save more than the price by the cut, with their bits, strongest first."""
    low, cut, high = around
    prices = dict.fromkeys(judge.promising(features, np.array(around), price), price)
    for step in judge.short_lived:
        came, went = lifetime(judge, step)
        # Its whole life has paid for its name and its places.
        if step in features and is_near(step, came, cut):
            prices[step] = np.log2(TUNED.odds)
        elif step in features and is_near(step, went, cut):
            prices[step] = min(price, price_of_end(judge, came, went, 1))
    bits = dict(zip(prices, judge.bits(list(prices), low, cut, high).tolist(), strict=True))
    paying = [each for each in bits if bits[each] > prices[each]]
    return {each: bits[each] for each in sorted(paying, key=lambda each: -bits[each])}


def lifetime(judge: Judge, step: Feature) -> tuple[int, int]:
    """The cuts just before its first sequence and just after its last."""
    possible = judge.line.possible_cuts
    first, last = possible.searchsorted(step.hits[[0, -1]], "right")
    return int(possible[first - 1]), int(possible[last])


def price_of_end(judge: Judge, came: int, went: int, places: int) -> float:
    """The bits for one of so many places. But what has been over for less long than it lasted pays
    for any place, since a log that ends during an incident has some last sequences without it."""
    size = len(judge.line)
    return float(np.log2(TUNED.odds * (size if size - went < went - came else places)))


def is_near(step: Feature, end: int, cut: int) -> bool:
    """Whether an end of its lifetime may as well be at this cut."""
    return bool(abs(end - cut) <= TUNED.gaps * (step.hits[-1] - step.hits[0]) / len(step.hits))


def with_neighbours(cuts: Sequence[int], size: int) -> list[Around]:
    return [(low, cut, high) for (low, cut), (_, high) in pairwise(pairwise([0, *cuts, size]))]


def placed(judge: Judge, moving: Sequence[Feature], low: int, cut: int, high: int) -> int:
    """The best place for a cut between its neighbours, by the features that change there."""
    if all(each in judge.short_lived and cut in lifetime(judge, each) for each in moving):
        return cut
    moving = moving[: TUNED.placing_features]
    bounds = np.union1d(judge.line.blocks(TUNED.blocks, low, high), [cut])
    cut = int(bounds[1 + judge.tally(moving, bounds).bits(0, len(bounds) - 1).sum(0).argmax()])
    near, possible = max(TUNED.near, 2 * (high - low) // TUNED.blocks), judge.line.possible_cuts
    possible = possible[(possible > max(low, cut - near)) & (possible < min(high, cut + near))]
    # The several features of one wait count once.
    moving = list({(each.kind, each.events): each for each in moving}.values())
    for _ in range(2):
        lead = np.cumsum(sum(_lead(each, low, cut, high) for each in moving))[possible - low - 1]
        chances = np.cumsum(np.exp(lead - lead.max()))
        cut = int(possible[np.searchsorted(chances, chances[-1] / 2)])
    return cut


def _lead(feature: Feature, low: int, cut: int, high: int) -> Array:
    """For each sequence, the log of how much likelier its answer is before the cut than after."""
    if feature.asked is None or feature.seconds is None:
        asked, answers = np.arange(low, high), flags(feature.hits, low, high).astype(int)
    else:
        asked, seconds = waits(feature, low, high)
        limits = np.quantile(seconds, np.arange(1, TUNED.wait_classes) / TUNED.wait_classes)
        answers = np.searchsorted(limits, seconds) + np.searchsorted(limits, seconds, "right")
    before, after = (
        np.bincount(answers[side], minlength=answers.max() + 1) + 0.5
        for side in (asked < cut, asked >= cut)
    )
    lead = np.zeros(high - low)
    lead[asked - low] = np.log(before / before.sum() / (after / after.sum()))[answers]
    return lead
