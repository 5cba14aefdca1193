"""What is noted of each sequence: its steps, its first and last, its neighbours and its waits."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from squishdb.model.data import Array
from squishdb.watching.changes.timeline import FEWEST, Timeline
from squishdb.watching.changes.tuning import TUNED

Kind = Literal["step", "first", "last", "neighbours", "order", "wait"]


@dataclass(frozen=True, eq=False)
class Feature:
    """A question that a sequence answers with yes or no."""

    kind: Kind
    events: tuple[int, ...]
    hits: Array
    """The sequences that say yes, rising."""
    asked: Array | None = None
    """The sequences that have the wait. Other questions are put to all."""
    seconds: Array | None = None
    """The wait in each of those."""
    direct: Array | None = None
    """Those of them in which no event lies within the wait."""
    absent: tuple[int, ...] = ()
    """What does not lie between the two events of an order."""


def features_of(line: Timeline) -> list[Feature]:
    everyone, symbols = np.arange(len(line), dtype=np.int32), line.symbols
    found = [Feature("step", (a,), hits) for a, hits in _holders(symbols, line.owners)]
    if not line.stretch:
        firsts, lasts = symbols[line.starts[:-1]], symbols[line.starts[1:] - 1]
        found += [Feature("first", (a,), hits) for a, hits in _holders(firsts, everyone)]
        found += [Feature("last", (a,), hits) for a, hits in _holders(lasts, everyone)]
    inside = line.owners[1:] == line.owners[:-1]
    codes = (symbols[:-1].astype(np.int64) * line.alphabet + symbols[1:])[inside]
    pairs = [
        Feature("neighbours", divmod(code, line.alphabet), hits)
        for code, hits in _holders(codes, line.owners[1:][inside])
    ]
    found = [each for each in found + pairs if len(each.hits) < len(line)]
    return found if np.isnan(line.seconds).all() else [*found, *_waits(line, pairs)]


def order(line: Timeline, events: tuple[int, ...], absent: tuple[int, ...]) -> Feature:
    """`a ![absent] b`."""
    return Feature("order", events, matches(line, events, absent)[0], absent=absent)


def flags(numbers: Array, low: int, high: int) -> Array:
    """For each sequence from `low` to before `high`, whether it is among the numbers."""
    found = np.zeros(high - low, bool)
    found[numbers[within(numbers, low, high)] - low] = True
    return found


def waits(feature: Feature, low: int, high: int) -> tuple[Array, Array]:
    """The sequences from `low` to before `high` that have the wait, and their seconds."""
    assert feature.asked is not None and feature.seconds is not None
    part = within(feature.asked, low, high)
    return feature.asked[part], feature.seconds[part]


def within(numbers: Array, low: int, high: int) -> slice:
    return slice(*numbers.searchsorted(np.array([low, high], numbers.dtype)))


def _holders(codes: Array, owners: Array) -> Iterator[tuple[int, Array]]:
    """Each code with the sequences that hold it, the commonest first."""
    if not len(codes):
        return
    codes = codes.astype(np.min_scalar_type(codes.max()))
    by_code = np.argsort(codes, kind="stable")
    codes, owners = codes[by_code], owners[by_code]
    is_new = _differs(codes) | _differs(owners)
    codes, owners = codes[is_new], owners[is_new]
    firsts = np.flatnonzero(_differs(codes))
    counts = np.diff(firsts, append=len(codes))
    for i in np.argsort(-counts, kind="stable")[: TUNED.most_of_a_kind]:
        if counts[i] >= TUNED.fewest_holders:
            yield int(codes[firsts[i]]), owners[firsts[i] : firsts[i] + counts[i]]


def _differs(values: Array) -> Array:
    """From the one before."""
    flags = np.ones(len(values), bool)
    flags[1:] = values[1:] != values[:-1]
    return flags


def matches(
    line: Timeline, events: tuple[int, ...], absent: tuple[int, ...] = ()
) -> tuple[Array, Array, Array]:
    """The sequences with `a ![absent] b`, and the two places of the match that `find` gives."""
    a, b = events
    places = np.sort(np.concatenate([line.places[symbol] for symbol in {a, b, *absent}]))
    symbols, owners = line.symbols[places], line.owners[places]
    at = np.flatnonzero((symbols[:-1] == a) & (symbols[1:] == b) & (owners[:-1] == owners[1:]))
    at = at[_differs(owners[at])]
    return owners[at], places[at], places[at + 1]


def _waits(line: Timeline, pairs: list[Feature]) -> Iterator[Feature]:
    left = TUNED.most_timed_events
    for pair in pairs[: TUNED.most_waits]:
        cost = sum(len(line.places[symbol]) for symbol in pair.events)
        if len(pair.hits) < FEWEST or cost > left:
            continue
        left -= cost
        asked, begins, ends = matches(line, pair.events)
        seconds = line.seconds[ends] - line.seconds[begins]
        is_timed = ~np.isnan(seconds)
        if is_timed.sum() < FEWEST or len(pair.hits) < TUNED.direct * len(asked):
            continue
        direct = asked[ends - begins == 1]
        asked, seconds = asked[is_timed], seconds[is_timed].round(6)
        # A limit that is the longest wait parts nothing, so the next shorter one stands in.
        shorter = seconds[seconds < seconds.max()]
        if len(shorter):
            limits = np.minimum(
                np.quantile(seconds, TUNED.long_waits, method="lower"), shorter.max()
            )
            for limit in np.unique(limits):
                yield Feature("wait", pair.events, asked[seconds > limit], asked, seconds, direct)
