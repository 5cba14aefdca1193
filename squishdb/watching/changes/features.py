"""What is noted of each sequence: its steps, its first and last, its neighbours and its waits."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from squishdb.model.data import Array
from squishdb.questions.batches import batches
from squishdb.selecting.log import SECOND
from squishdb.selecting.own_clock import own_clock
from squishdb.watching.changes.timeline import FEWEST, Timeline
from squishdb.watching.changes.tuning import TUNED

Kind = Literal["step", "first", "last", "neighbours", "order", "wait"]


@dataclass(frozen=True, eq=False)
class Feature:
    """A question that a sequence answers with yes or no."""

    kind: Kind
    events: tuple[int, ...]
    """The wait of a single event is its own duration."""
    hits: Array
    """The sequences that say yes, rising."""
    asked: Array | None = None
    """The sequences that have the wait. Other questions are put to all."""
    seconds: Array | None = None
    """The wait in each of those, on the log's own clock."""
    shown: Array | None = None
    """The same on the selection's clock, as people are told it."""
    direct: Array | None = None
    """Those of them in which no event lies within the wait."""
    absent: tuple[int, ...] = ()
    """What does not lie between the two events of an order."""


def features_of(line: Timeline) -> list[Feature]:
    everyone, symbols = np.arange(len(line), dtype=np.int32), line.symbols
    found = [Feature("step", (a,), hits) for a, hits in _holders(symbols, line.owner)]
    if not line.stretch:
        firsts, lasts = symbols[line.starts[:-1]], symbols[line.starts[1:] - 1]
        found += [Feature("first", (a,), hits) for a, hits in _holders(firsts, everyone)]
        found += [Feature("last", (a,), hits) for a, hits in _holders(lasts, everyone)]
    inside = line.owner[1:] == line.owner[:-1]
    codes = (symbols[:-1].astype(np.int64) * line.alphabet + symbols[1:])[inside]
    pairs = [
        Feature("neighbours", divmod(code, line.alphabet), hits)
        for code, hits in _holders(codes, line.owner[1:][inside])
    ]
    found = [each for each in found + pairs if len(each.hits) < len(line)]
    return [*found, *_waits(line, pairs)] if line.log.is_timed else found


def order(line: Timeline, events: tuple[int, ...], absent: tuple[int, ...]) -> Feature:
    """`a ![absent] b`."""
    return Feature("order", events, matches(line, events, absent)[0], absent=absent)


def flags(numbers: Array, low: int, high: int) -> Array:
    """For each sequence from `low` to before `high`, whether it is among the numbers."""
    found = np.zeros(high - low, bool)
    found[numbers[within(numbers, low, high)] - low] = True
    return found


def waits(feature: Feature, low: int, high: int, *, shown: bool = False) -> tuple[Array, Array]:
    """The sequences from `low` to before `high` that have the wait, and their seconds."""
    assert feature.asked is not None and feature.seconds is not None and feature.shown is not None
    part = within(feature.asked, low, high)
    return feature.asked[part], (feature.shown if shown else feature.seconds)[part]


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
    symbols, owners = line.symbols[places], line.owner[places]
    at = np.flatnonzero((symbols[:-1] == a) & (symbols[1:] == b) & (owners[:-1] == owners[1:]))
    at = at[_differs(owners[at])]
    return owners[at], places[at], places[at + 1]


def lasting(line: Timeline, numbers: Array) -> float:
    """The median seconds of these sequences on the selection's clock, by a sample."""
    numbers, clock = numbers[:: len(numbers) // TUNED.order_sample + 1], line.log.clock
    times = np.concatenate([line.start_times[numbers], line.end_times[numbers]])
    starts, ends = np.split(clock.ticks(times) if clock else times, 2)
    return float(np.median((ends - starts) / SECOND))


def _waits(line: Timeline, pairs: list[Feature]) -> Iterator[Feature]:
    """None for a step that runs in batches, nor across one: those go by the date of the next."""
    log, left = line.log, TUNED.most_timed_events
    batched = np.flatnonzero(np.isin(line.symbols, [each.symbol for each in batches(log)]))
    for pair in pairs[: TUNED.most_waits]:
        cost = sum(len(line.places[symbol]) for symbol in pair.events)
        if len(pair.hits) < FEWEST or cost > left:
            continue
        left -= cost
        asked, begins, ends = matches(line, pair.events)
        is_held = batched.searchsorted(ends, "right") > batched.searchsorted(begins, "right")
        if len(pair.hits) >= TUNED.direct * len(asked) and is_held.mean() < TUNED.behind_a_batch:
            times = line.reached[line.in_log(begins)], log.times[line.in_log(ends)]
            yield from _long_ones(line, pair.events, asked, asked[ends - begins == 1], *times)
    if log.has_ends:
        for symbol in np.argsort(-line.support, kind="stable")[: TUNED.most_waits].tolist():
            places = line.places[symbol][_differs(line.owner[line.places[symbol]])]
            asked, at = line.owner[places], line.in_log(places)
            yield from _long_ones(line, (symbol,), asked, asked, log.times[at], log.ends[at])


def _long_ones(
    line: Timeline, events: tuple[int, ...], asked: Array, direct: Array, since: Array, until: Array
) -> Iterator[Feature]:
    """A feature for each of a few limits, unless the wait is never long enough to matter."""
    is_timed, own = ~np.isnat(since), own_clock(line.log)
    if is_timed.sum() < FEWEST:
        return
    asked, since, until = asked[is_timed], since[is_timed], until[is_timed]
    shown = seconds = own.seconds(since, until, np.broadcast_to(events[-1], len(asked)))
    if own.keeps_hours[events[-1]] and not line.log.clock:
        shown = np.maximum((until - since) / SECOND, 0)
    matter = np.count_nonzero(shown >= TUNED.share_of_time * lasting(line, asked))
    # A limit that is the longest wait parts nothing, so the next shorter one stands in.
    shorter = seconds[seconds < seconds.max()]
    if len(shorter) and 2 * matter >= FEWEST:
        limits = np.minimum(np.quantile(seconds, TUNED.long_waits, method="lower"), shorter.max())
        for limit in np.unique(limits):
            yield Feature("wait", events, asked[seconds > limit], asked, seconds, shown, direct)
