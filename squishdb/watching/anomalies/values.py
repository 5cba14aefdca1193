"""Unusual values of the attributes named.

A value is predicted in several ways, each from the other stretches alone: from its event, together
with a neighbouring event, a neighbouring value or another attribute; and as a copy of a value in
its own stretch. The ways are mixed in the proportions that predict the log best.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np
import polars as pl

from squishdb.model.data import Array
from squishdb.model.flow_text import label
from squishdb.watching.anomalies.grams import numbered
from squishdb.watching.anomalies.kernels.others import count_others
from squishdb.watching.anomalies.tails import Tails
from squishdb.watching.anomalies.tuning import TUNED
from squishdb.watching.anomalies.watched import Findings, Reason, Watched, share, telling


@dataclass(frozen=True)
class _Column:
    values: pl.Series
    log: Watched

    @cached_property
    def codes(self) -> Array:
        """A small number for each value. To be empty is a value too."""
        if self.values.dtype != pl.Categorical:
            return self.values.rank("dense").cast(pl.Int32).fill_null(0).to_numpy(writable=True)
        keys = (self.values.to_physical().cast(pl.Int32) + 1).fill_null(0).to_numpy()
        return numbered(keys, int(keys.max()) + 1)[1]

    @cached_property
    def size(self) -> int:
        return int(self.codes.max()) + 1

    @cached_property
    def known(self) -> int:
        """How many distinct values were learned from."""
        return int(np.count_nonzero(np.bincount(self.codes[: self.log.learned_events])))

    @cached_property
    def is_steady(self) -> bool:
        """A sequence keeps one value throughout, which its neighbours must then not vouch for."""
        before = self.log.shifted(self.codes, -1, -1)
        return bool(((before == self.codes) | (before < 0))[: self.log.learned_events].all())

    @property
    def name(self) -> str:
        return label(self.values.name)

    def text(self, place: int) -> str:
        value = self.values[int(place)]
        return "empty" if value is None else label(str(value))


class _Clue(NamedTuple):
    """What a value is predicted from, besides its event."""

    keys: Callable[[], Array]
    """For each place. -1 where there is no such neighbour."""
    words: Callable[[int], str]


def unusual_values(log: Watched) -> Iterator[Findings]:
    columns = [_Column(values, log) for values in log.attributes]
    named = []
    for column in columns:
        is_amount = column.values.dtype.is_numeric() and column.known > TUNED.few_numbers
        if is_amount:
            yield from (_amounts(log, column, sign) for sign in (1, -1))
        if not (is_amount and column.values.dtype.is_float()):  # whole numbers may be either
            named.append(column)
    for column in named:
        partners = sorted((c for c in named if c is not column), key=lambda each: each.known)
        yield _names(log, column, _clues(log, column, partners[: TUNED.partners]), len(named))


def _amounts(log: Watched, column: _Column, sign: int) -> Findings:
    """Numbers far above, or with a negative sign far below, those of the same event."""
    values = sign * column.values.cast(pl.Float64).to_numpy()
    symbols, learned = log.sequences.symbols, log.learned_events
    tails = Tails(symbols[:learned], values[:learned], len(log.names), from_zero=False)
    bits, word = tails.bits(symbols, values, learned), "high" if sign > 0 else "low"

    def explain(stretch: int) -> Reason:
        place = log.strangest(bits, stretch)
        group, event = symbols[place], log.event_at(place)
        whole, count = int(tails.sizes[group]), int(tails.at_least(group, values[place]))
        evidence = (
            f"it is {column.text(place)}, and {log.of_the(whole, 'values there')}, the median is "
            f"{sign * tails.medians[group]:.6g} and {share(count, whole, f'that {word}')}"
        )
        return Reason("attribute", place, f"{column.name} is unusually {word} at {event}", evidence)

    return Findings(log.peaks(bits), explain)


def _clues(log: Watched, column: _Column, partners: list[_Column]) -> list[_Clue]:
    def neighbours(by: int, side: str, edge: str) -> Iterator[_Clue]:
        def clue(keys: Array, words: Callable[[int], str]) -> _Clue:
            def words_at(place: int) -> str:
                is_edge = log.sequences.starts[
                    np.searchsorted(log.sequences.starts, place + (by > 0))
                ]
                return f" at the {edge}" if is_edge == place + (by > 0) else words(place + by)

            return _Clue(partial(log.shifted, keys, by, -1), words_at)

        yield clue(log.sequences.symbols, lambda at: f" right {side} {log.event_at(at)}")
        if not column.is_steady:
            yield clue(column.codes, lambda at: f" right {side} an event with {column.text(at)}")

    def partner(other: _Column) -> _Clue:
        return _Clue(lambda: other.codes, lambda at: f" where {other.name} is {other.text(at)}")

    return [
        _Clue(lambda: np.zeros(len(column.codes), np.int32), lambda _: ""),
        *neighbours(-1, "after", "start"),
        *neighbours(1, "before", "end"),
        *map(partner, partners),
    ]


class _Counts:
    """Of the values in each context, in what is learned from."""

    def __init__(self, log: Watched, column: _Column, keys: Array) -> None:
        self._log, learned = log, log.learned_events
        distinct, self.contexts = numbered(keys, int(keys.max()) + 1)
        pairs, self.pairs = numbered(
            self.contexts.astype(np.int64) * column.size + column.codes, len(distinct) * column.size
        )
        self.of_context = np.bincount(self.contexts[:learned], minlength=len(distinct))
        self.of_pair = np.bincount(self.pairs[:learned], minlength=len(pairs))

    def chances(self, otherwise: Array | float) -> Array:
        """The more often a context has a value that is new to it, the more `otherwise` counts."""
        chances, learned = _others(self._log, self.pairs, self.of_pair), self._log.learned_events
        new = self.contexts[:learned][chances[:learned] == 0]
        leaning = np.bincount(new, minlength=len(self.of_context)).astype(np.float32) + 1
        leaning = leaning[self.contexts]
        chances += leaning * otherwise
        chances /= _others(self._log, self.contexts, self.of_context) + leaning
        return chances


def _others(log: Watched, keys: Array, counts: Array, learned: int | None = None) -> Array:
    out = np.empty(len(keys), np.float32)
    learned = log.learned_events if learned is None else learned
    count_others(keys, log.stretch_starts, learned, counts, out)
    return out


def _counts(log: Watched, column: _Column, clue: _Clue) -> _Counts:
    keys = (clue.keys().astype(np.int64) + 1) * len(log.names) + log.sequences.symbols
    return _Counts(log, column, keys)


def _chances(log: Watched, column: _Column, clues: list[_Clue]) -> Array:
    """Of the value at each place."""
    codes, known = column.codes, column.known
    whole = _Counts(log, column, np.zeros(len(codes), np.int32))
    is_new = _others(log, whole.pairs, whole.of_pair) == 0
    overall = whole.chances(1 / (known + 1))
    del whole
    by_event = _counts(log, column, clues[0]).chances(overall)
    ways = [is_new / np.float32(known), overall, by_event]
    ways += [_counts(log, column, clue).chances(by_event) for clue in clues[1:]]
    before, after = (log.shifted(codes, by, -1) for by in (-1, 1))
    if not column.is_steady:
        sizes = np.diff(log.stretch_starts)
        alike = -1 - _others(log, codes, np.zeros(column.size, np.int64), len(codes))
        alike /= np.repeat(np.maximum(sizes - 1, 1).astype(np.float32), sizes)
        # A value that no other stretch has is strange, however often this one repeats it.
        ways += [way * ~is_new for way in (before == codes, after == codes, alike)]
    cases = (before < 0) + np.int8(2) * (after < 0)
    cases[(before == after) & (before >= 0)] = 4
    return _mixed(ways, cases, log.learned_events)


def _rarities(log: Watched, bits: Array) -> Array:
    """For each place, the bits for the share of its event's values that are about as unlikely."""
    learned, levels = log.learned_events, 32
    cells = log.sequences.symbols * levels + np.clip(bits, 0, levels - 1).astype(np.int32)
    counts = np.bincount(cells[:learned], minlength=len(log.names) * levels).reshape(-1, levels)
    as_high = np.cumsum(counts[:, ::-1], axis=1)[:, ::-1]
    near = as_high[:, np.maximum(np.arange(levels) - 2, 0)]
    rarities: Array = np.log2((as_high[:, :1] + 1) / (near + 1), dtype=np.float32).ravel()[cells]
    return rarities


def _names(log: Watched, column: _Column, clues: list[_Clue], attributes: int) -> Findings:
    """A wrong value may be any, so one counts for the bits that it takes beyond a random one. Or
    it may be the same each time, and count for how few values are as unlikely."""
    bits = -np.log2(_chances(log, column, clues))
    rarest = log.peaks(_rarities(log, bits)) - 1.5
    # The odds of all places add up, so a strange value that fills a stretch pays for no place.
    odds = np.add.reduceat(np.exp2(bits), log.stretch_starts[:-1]) / column.known
    strangest = np.maximum(np.log2(odds) - log.placing_bits, rarest) - np.log2(attributes)

    starts = log.stretch_starts[:-1]
    peaks = np.flatnonzero(
        bits == np.repeat(np.maximum.reduceat(bits, starts), np.diff(log.stretch_starts))
    )
    places = peaks[np.searchsorted(peaks, starts)]

    @cache
    def figures(clue: int) -> tuple[Array, Array]:
        found = _counts(log, column, clues[clue])
        return found.of_pair[found.pairs[places]], found.of_context[found.contexts[places]]

    def explain(stretch: int) -> Reason:
        place = int(places[stretch])
        found = [(int(a[stretch]), int(b[stretch])) for a, b in map(figures, range(len(clues)))]
        chosen = telling(found)
        (count, whole), event, value = found[chosen], log.event_at(place), column.text(place)
        among = log.of_the(whole, f"values at {event}{clues[chosen].words(place)}")
        evidence = f"{among}, {share(count, whole, value)}"
        return Reason("attribute", place, f"{column.name} is {value} at {event}", evidence)

    return Findings(strangest, explain)


def _mixed(ways: list[Array], cases: Array, learned: int) -> Array:
    """The mixture of the `ways` that is likeliest in each of the `cases`, by EM on a sample."""
    sample = np.random.default_rng(0).choice(
        learned, min(learned, TUNED.mixture_sample), replace=False
    )
    weights = np.full((len(ways), int(cases.max()) + 1), 1 / len(ways), np.float32)
    for case, mix in enumerate(weights.T):
        chances = np.array([way[sample[cases[sample] == case]] for way in ways], np.float32)
        for _ in range(TUNED.mixture_rounds):
            # Less one, so that a way which fits only by chance dies out.
            mix[:] = np.maximum(mix * (chances / (mix @ chances)).sum(axis=1) - 1, 0.1)
            mix /= mix.sum()
    mixed = np.zeros(len(cases), np.float32)
    for way, weight in zip(ways, weights, strict=True):
        mixed += weight[cases] * way
    return mixed
