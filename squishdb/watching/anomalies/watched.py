"""The sequences that are learned from and those that are judged, as one log cut into stretches."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from squishdb.model.data import Array, spread
from squishdb.model.flow_text import label
from squishdb.selecting.columns import event_column, needed_column
from squishdb.selecting.log import Log, Sequences
from squishdb.selecting.own_clock import OwnClock, own_clock
from squishdb.selecting.selected import Selected

STRETCH = 100
"""A longer sequence is judged in stretches, each against all the others."""


class Reason(NamedTuple):
    kind: str
    place: int
    finding: str
    evidence: str


class Findings(NamedTuple):
    """The strangest thing of one sort in each stretch."""

    bits: Array
    explain: Callable[[int], Reason]
    """Takes the number of a stretch."""


def cut(lengths: Array) -> tuple[Array, Array]:
    """For each sequence its number of stretches, and for each stretch its length."""
    counts = -(-lengths // STRETCH)
    whole, parts = np.repeat(lengths, counts), np.repeat(counts, counts)
    index = spread(np.zeros_like(counts), counts)
    return counts, whole * (index + 1) // parts - whole * index // parts


@dataclass(frozen=True, eq=False, kw_only=True)
class Watched(Log):
    own: OwnClock
    attributes: list[pl.Series]
    """Each has a value for each place."""
    is_finished: Array
    """For each sequence."""
    learned: int
    """What is usual is learned from so many sequences, which come first."""
    source: str = ""
    """The database that those are from, if it is another."""

    @classmethod
    def of(cls, log: Log, is_finished: Array, attributes: Iterable[pl.Series] = ()) -> Watched:
        same = {each.name: getattr(log, each.name) for each in fields(log) if each.init}
        distinct = list({values.name: values for values in attributes}.values())
        own = own_clock(log)
        return cls(**same, own=own, attributes=distinct, is_finished=is_finished, learned=len(log))

    def judging(self, other: Watched, source: str) -> Watched:
        """With the sequences of `other` at the end. Events are matched by their text."""
        symbol_of = {n: i for i, n in enumerate(dict.fromkeys([*self.names, *other.names]))}
        renamed = np.array([symbol_of[name] for name in other.names], np.int32)
        sequences = Sequences(
            np.concatenate([self.sequences.lengths, other.sequences.lengths]),
            np.concatenate([self.sequences.symbols, renamed[other.sequences.symbols]]),
            len(symbol_of),
        )
        times, has_ends = np.concatenate([self.times, other.times]), self.has_ends or other.has_ends
        clock = self.own.clock.given([], list(map(str, other.own.clock.holidays)))
        keeps_hours = np.pad(self.own.keeps_hours, (0, len(symbol_of) - len(self.names)))
        return replace(
            self,
            keys=pl.concat([self.keys, other.keys]),
            names=list(symbol_of),
            sequences=sequences,
            times=times,
            ends=np.concatenate([self.ends, other.ends]) if has_ends else times,
            numbers=np.arange(len(sequences)),
            stored_positions=np.concatenate([self.all_positions, other.all_positions]),
            cut=other.now,
            own=OwnClock(clock, keeps_hours),
            attributes=list(map(_joined, self.attributes, other.attributes)),
            is_finished=np.concatenate([self.is_finished, other.is_finished]),
            source=source,
        )

    @property
    def learned_events(self) -> int:
        return int(self.sequences.starts[self.learned])

    @cached_property
    def first_stretches(self) -> Array:
        """For each sequence, and one past the last."""
        return np.concatenate([[0], np.cumsum(cut(self.sequences.lengths)[0])])

    @cached_property
    def stretch_starts(self) -> Array:
        """The first place of each stretch, and one past the last."""
        return np.concatenate([[0], np.cumsum(cut(self.sequences.lengths)[1])])

    @cached_property
    def placing_bits(self) -> Array:
        """What it takes to name a place in each stretch."""
        return np.log2(np.diff(self.stretch_starts) + 1)

    def strangest(self, bits: Array, stretch: int) -> int:
        """The place in a stretch with the most `bits`."""
        first, last = self.stretch_starts[stretch : stretch + 2]
        return int(first + bits[first:last].argmax())

    def peaks(self, bits: Array) -> Array:
        """The most `bits` in each stretch, less those that say where."""
        peaks: Array = np.maximum.reduceat(bits, self.stretch_starts[:-1]) - self.placing_bits
        return peaks

    def shifted(self, values: Array, by: int, edge: int) -> Array:
        """For each place the value before it (-1) or after it (1), or `edge` if there is none."""
        moved, starts = np.roll(values, -by), self.sequences.starts
        moved[starts[:-1] if by < 0 else starts[1:] - 1] = edge
        return moved

    def event_at(self, place: int) -> str:
        return self.labels[self.sequences.symbols[place]]

    @cached_property
    def labels(self) -> list[str]:
        return [label(name) for name in self.names]

    def of_the(self, count: int, things: str) -> str:
        """The start of a sentence that gives shares of what was learned from."""
        return f"{f'in {label(self.source)}, ' * bool(self.source)}of the {count:,} {things}"


def share(count: int, whole: int, what: str, verb: tuple[str, str] = ("is", "are")) -> str:
    """`3 (0.15%) are late`, with enough digits not to round to all or none."""
    if count in (0, whole):
        return f"{'all' if count else 'none'} {verb[count > 0]} {what}"
    digits = max(0, int(np.ceil(-np.log10(100 * min(count, whole - count) / whole))))
    return f"{count:,} ({count / whole:.{digits}%}) {verb[count > 1]} {what}"


def _joined(first: pl.Series, second: pl.Series) -> pl.Series:
    if first.dtype != second.dtype:
        common = pl.Float64 if first.dtype.is_numeric() and second.dtype.is_numeric() else pl.String
        first, second = first.cast(common), second.cast(common)
    joined = pl.concat([first, second])
    return joined.cast(pl.Categorical) if joined.dtype == pl.String else joined


def telling(counts: Sequence[tuple[int, int]]) -> int:
    """Of these parts and wholes, simplest first, the first whose share is about as small as any."""
    shares = [(part + 0.5) / (whole + 1) for part, whole in counts]
    return next(i for i, each in enumerate(shares) if each <= 3 * min(shares))


def attribute(selected: Selected, name: str) -> pl.Series:
    """Numbers stay numbers, and all else becomes categories of text."""
    snapshot = selected.snapshot
    values = event_column(snapshot, selected.whole, needed_column(snapshot, name))
    is_usable = values.dtype.is_numeric() or values.dtype == pl.Categorical
    return values if is_usable else values.cast(pl.String).cast(pl.Categorical)
