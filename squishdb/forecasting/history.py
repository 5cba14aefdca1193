"""Sequences as they stood at some moment, and what could then be known of them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from squishdb.cancelling import check_cancelled
from squishdb.forecasting.attributes import Attribute, read_attribute
from squishdb.forecasting.tuning import TUNED
from squishdb.model.data import Array, spread
from squishdb.selecting.answer import Notes
from squishdb.selecting.clock import DAY, THURSDAY, as_integers, on_the_wall
from squishdb.selecting.log import Log, Sequences
from squishdb.selecting.selected import Selected
from squishdb.selecting.snapshot import Snapshot
from squishdb.text import counted

NEVER = 2**62
"""A tick. Ticks are integers here, in microseconds."""
FOLDS = 5
_BATCH = 40_000
_MOST_DRAWS = 40
"""Times as many as the snapshots that are wanted."""


class Moments(NamedTuple):
    """Each is a sequence at a time."""

    places: Array
    """Of its last event so far."""
    ticks: Array

    @property
    def size(self) -> int:
        return len(self.places)

    def take(self, rows: Array | slice) -> Moments:
        return Moments(self.places[rows], self.ticks[rows])

    def batches(self, size: int = _BATCH) -> Iterator[Moments]:
        for first in range(0, max(self.size, 1), size):
            check_cancelled()
            yield self.take(slice(first, first + size))

    def sample(self, most: int) -> Moments:
        if self.size <= most:
            return self
        return self.take(np.sort(np.random.default_rng(0).choice(self.size, most, replace=False)))


class Part(NamedTuple):
    """The sequences that one database gives to a history."""

    selected: Selected
    numbers: Array
    """In its whole log. They are in the order of their starts, however they are stored."""
    places: Array
    now: int

    @classmethod
    def of(cls, selected: Selected, is_timed: bool) -> Part:
        log = selected.whole
        order = pl.DataFrame({"start": log.start_times, "key": log.keys}).with_row_index()
        order = order.drop_nulls("start") if is_timed else order
        numbers = order.sort("start", "key")["index"].to_numpy().astype(np.int64)
        places = spread(log.sequences.starts[numbers], log.sequences.lengths[numbers])
        now = np.array([log.now], "M8[us]")
        tick = as_integers(log.clock.ticks(now) if log.clock else now)[0] if is_timed else 0
        return cls(selected, numbers, places, int(tick))

    @property
    def log(self) -> Log:
        return self.selected.whole


@dataclass(frozen=True, eq=False)
class History:
    """The sequences that are learned from, and after them any others that are forecast.

    Nothing in it depends on how a database numbers its events or orders its sequences.
    """

    parts: list[Part]
    """The first is learned from, and the last is forecast."""
    names: list[str]
    """Of the symbols, of which the commonest come first."""
    sequences: Sequences
    is_timed: bool
    ticks: Array
    end_ticks: Array
    attributes: list[Attribute]

    @classmethod
    def of(cls, selected: Selected, model: Snapshot | None, attributes: Sequence[str]) -> History:
        sources = [selected.alike(model), selected] if model else [selected]
        is_timed = all(each.whole.is_timed for each in sources)
        parts = [Part.of(each, is_timed) for each in sources]
        own = parts[0].log
        support = np.bincount(own.sequences.symbols[parts[0].places], minlength=len(own.names))
        ranked = sorted(zip((-support).tolist(), own.names, strict=True))
        names = list(dict.fromkeys([*(name for _, name in ranked), *sorted(selected.whole.names)]))
        symbol_of = {name: symbol for symbol, name in enumerate(names)}

        def symbols(log: Log) -> Array:
            return np.array([symbol_of[n] for n in log.names], np.int32)[log.sequences.symbols]

        def joined(arrays: list[Array]) -> Array:
            return np.concatenate([a[part.places] for a, part in zip(arrays, parts, strict=True)])

        lengths = np.concatenate([part.log.sequences.lengths[part.numbers] for part in parts])
        data = Sequences(lengths, joined([symbols(part.log) for part in parts]), len(names))
        ticks = ends = as_integers(joined([part.log.ticks for part in parts])) * is_timed
        if is_timed and any(part.log.has_ends for part in parts):
            ends = as_integers(joined([part.log.end_ticks for part in parts]))
        found = cls(parts, names, data, is_timed, ticks, ends, [])
        sources_of = [(part.selected, part.places) for part in parts]
        read = (read_attribute(name, sources_of, found.owners) for name in attributes)
        return replace(found, attributes=list({each.name: each for each in read}.values()))

    # Which sequences, and when

    @property
    def learned(self) -> int:
        """The number of sequences that are learned from."""
        return len(self.parts[0].numbers)

    @property
    def learned_events(self) -> int:
        return len(self.parts[0].places)

    @property
    def end(self) -> int:
        """The tick up to which those are known."""
        return self.parts[0].now

    @property
    def present(self) -> Moments:
        """The sequences to forecast, at the end of their log."""
        places = self.lasts[len(self.lasts) - len(self.parts[-1].numbers) :]
        return Moments(places, np.full(len(places), self.parts[-1].now))

    def when_share_came(self, share: float) -> int:
        """The tick by which this share of the learned events had come."""
        return int(np.quantile(self.ticks[: self.learned_events], share, method="lower"))

    def at_events(self, places: Array) -> Moments:
        return Moments(places, self.ticks[places])

    def at(self, owners: Array, ticks: Array) -> Moments:
        """These sequences at these ticks, by which they must have begun."""
        low, high = self.sequences.starts[owners], self.lasts[owners]
        while (low < high).any():
            middle = (low + high + 1) // 2
            has_come = self.ticks[middle] <= ticks
            low, high = np.where(has_come, middle, low), np.where(has_come, high, middle - 1)
        return Moments(low, ticks)

    def snapshots(self, until: int, shortest: int, wanted: Array | None = None) -> Moments:
        """Random moments of the past, after events that are `wanted`.

        Some are a sequence and a date. Those alone would find few short visits under way, so most
        are an event and a time after it, even on a log scale, if the sequence was still silent
        then. Either way, whether one is drawn does not depend on what came later.
        """
        is_wanted = self.ticks <= until
        is_wanted[self.learned_events :] = False
        places = np.flatnonzero(is_wanted if wanted is None else is_wanted & wanted)
        if not (most := min(TUNED.snapshots, TUNED.snapshots_an_event * len(places))):
            return self.at_events(places)
        random, starts = np.random.default_rng(0), self.ticks[self.sequences.starts[: self.learned]]
        owners = random.integers(np.searchsorted(starts, until, "right"), size=most)
        dates = random.integers(starts[0], until, most, endpoint=True)
        dated = self.at(owners, dates).take(starts[owners] <= dates)
        found = [dated.take(np.flatnonzero(np.isin(dated.places, places))[: most // 3])]
        longest = max(until - int(starts[0]), 1)
        low, high = np.log([np.clip(shortest, 1, longest), longest])
        for _ in range(_MOST_DRAWS):
            drawn = random.choice(places, most)
            since = np.where(random.random(most) < 0.5, self.ticks[drawn], self.reach[drawn])
            ticks = since + np.exp(random.uniform(low, high, most)).astype(np.int64)
            found.append(Moments(drawn, ticks).take(ticks < np.minimum(self.next[drawn], until)))
            if sum(each.size for each in found) >= most:
                break
        return Moments(*map(np.concatenate, zip(*found, strict=True))).take(slice(most))

    def silence(self, moments: Moments) -> Array:
        return np.maximum(moments.ticks - self.reach[moments.places], 0)

    # Of each sequence

    @cached_property
    def lasts(self) -> Array:
        return self.sequences.starts[1:] - 1

    # Of each place

    @cached_property
    def owners(self) -> Array:
        return np.repeat(np.arange(len(self.sequences)), self.sequences.lengths)

    @cached_property
    def firsts(self) -> Array:
        """The first place of its sequence."""
        return self.sequences.starts[self.owners]

    @cached_property
    def reach(self) -> Array:
        """The latest end so far."""
        if self.end_ticks is self.ticks:
            return self.ticks
        frame = pl.DataFrame({"owner": self.owners, "end": self.end_ticks})
        return frame.select(pl.col("end").cum_max().over("owner"))["end"].to_numpy()

    @cached_property
    def next(self) -> Array:
        """The tick of the next event, or NEVER."""
        ticks = np.roll(self.ticks, -1)
        ticks[self.lasts] = NEVER
        return ticks

    @cached_property
    def folds(self) -> Array:
        """Moments of one sequence are much alike, so they are held out together. Where there are
        few sequences, stretches are. Those that are not learned from have the fold `FOLDS`."""
        count, folds = self.learned_events, np.full(len(self.ticks), FOLDS, np.int8)
        groups = self.owners[:count] if self.learned >= 20 else np.arange(count) * 20 // count
        folds[:count] = groups % FOLDS
        return folds

    @cached_property
    def kinds_so_far(self) -> Array:
        """A bit for each of the commonest symbols that its sequence has had."""
        bits = np.zeros(len(self.ticks), np.int64)
        for symbol in range(min(TUNED.kinds, len(self.names))):
            first = self.sequences.first(self.sequences.symbols == symbol)
            bits[first[first <= self.lasts]] = 1 << symbol
        total = np.cumsum(bits)
        return total - (total - bits)[self.firsts]

    def back(self, values: Array, places: Array, steps: int, edge: float) -> Array:
        """The values so many events earlier in the same sequences, or `edge`."""
        earlier = places - steps
        return np.where(earlier >= self.firsts[places], values[np.maximum(earlier, 0)], edge)

    # Features

    def features(self, moments: Moments, only_events: bool = False) -> Features:
        (places, now), with_times = moments, self.is_timed and not only_events
        found, symbols = Features([], []), self.sequences.symbols
        for steps in range(TUNED.last_events):
            found.add_category(self.back(symbols, places, steps, np.nan))
        found.add(places - self.firsts[places])
        for symbol in range(min(TUNED.kinds, len(self.names))):
            count, since = self.of_kind(moments, symbol)
            found.add(count, *[since] * with_times)
        if with_times:
            ticks, start = self.ticks[places], self.ticks[self.firsts[places]]
            wait = np.maximum(ticks - self.back(self.reach, places, 1, np.nan), 0)
            found.add(now - start, self.silence(moments), wait)
            if self.end_ticks is not self.ticks:
                found.add(np.minimum(self.end_ticks[places], now) - ticks, self.reach[places] > now)
            wall = self.on_the_wall(ticks)
            found.add(wall % DAY, (wall // DAY + THURSDAY) % 7)
        for each in [] if only_events else self.attributes:
            values = each.values[places]
            if each.kind == "category":
                found.add_category(values)
            elif each.kind == "number":
                found.add(values)
            elif with_times:
                found.add(values - now)
            found.add(each.changes[places], each.age[places])
        return found

    def standing(self, moments: Moments) -> Features:
        """The plainest of the features."""
        found = Features([], [])
        found.add_category(self.sequences.symbols[moments.places])
        found.add(self.silence(moments))
        return found

    def of_kind(self, moments: Moments, symbols: Array | int) -> tuple[Array, Array]:
        """How many such events each has had, and the time since the last or NaN."""
        index, before = self._index, np.multiply(symbols, len(self.ticks), dtype=np.int64)
        if isinstance(symbols, int):  # a shorter search
            index = index[slice(*np.searchsorted(index, [before, before + len(self.ticks) + 1]))]
        if not len(index):
            return np.zeros(moments.size), np.full(moments.size, np.nan)
        end = np.searchsorted(index, before + moments.places, "right")
        count = end - np.searchsorted(index, before + self.firsts[moments.places])
        last = index[end - 1] % len(self.ticks)
        return count, np.where(count > 0, moments.ticks - self.ticks[last], np.nan)

    @cached_property
    def _index(self) -> Array:
        count = len(self.ticks)
        return np.sort(self.sequences.symbols.astype(np.int64) * count + np.arange(count))

    # For people

    def times(self, ticks: Array) -> Array:
        clock, ticks = self.parts[0].log.clock, ticks.view("M8[us]")
        return clock.times(ticks) if clock else ticks

    def on_the_wall(self, ticks: Array) -> Array:
        return as_integers(on_the_wall(self.times(ticks), self.parts[0].log.zone))

    def date(self, tick: int) -> str:
        wall = self.on_the_wall(np.array([tick])).view("M8[us]")[0]
        return f"{wall.item():%F %R}".removesuffix(" 00:00")

    def named(self, symbols: Array) -> pl.Series:
        """A symbol after the last has no name."""
        return pl.Series([*self.names, None], dtype=pl.String).gather(symbols)

    def keys(self, moments: Moments) -> pl.Series:
        """Of sequences that are forecast."""
        part = self.parts[-1]
        numbers = self.owners[moments.places] - (len(self.sequences) - len(part.numbers))
        return part.log.keys.gather(part.numbers[numbers])

    def notes(self) -> Notes:
        """On what is learned from."""
        notes, own = Notes(), self.parts[-1]
        if untimed := len(own.log) - len(own.numbers):
            notes.warn(f"Left out {counted(untimed, 'sequence')} without times.")
        if len(self.parts) > 1 and own.log.cut is not None and self.end > own.now:
            notes.warn(
                f"{self.parts[0].selected.snapshot.store.name} goes on until "
                f"{self.date(self.end)}, so what is learned from it was not all known then."
            )
        return notes


class Features(NamedTuple):
    columns: list[Array]
    categories: list[int]
    """Which of them are."""
    is_last_falling: bool = False
    """That a higher value in the last column can only lower the answer."""

    def add(self, *columns: Array) -> None:
        self.columns.extend(np.asarray(column, np.float32) for column in columns)

    def add_category(self, codes: Array) -> None:
        """The commonest come first."""
        self.categories.append(len(self.columns))
        self.add(np.minimum(codes, TUNED.categories))
