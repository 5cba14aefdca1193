"""How the selected sequences are spread over time, durations, outcomes and kept columns."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from squishdb.engine import literal, quoted
from squishdb.model.data import Array
from squishdb.selecting.clauses import word
from squishdb.selecting.columns import as_numbers, column, kept_column, sequence_columns
from squishdb.selecting.log import Log
from squishdb.selecting.selected import Selected
from squishdb.selecting.snapshot import Snapshot
from squishdb.text import duration

_MOST_COLUMNS, _MOST_VALUES, _MOST_RANGES, _MOST_PERIODS = 40, 8, 9, 110
_TAIL = 0.01
"""Ranges are laid out between the values that leave this share of all on either side."""
_TELLING = 0.1
"""A column whose commonest values have less than this share holds ids, and is not shown."""
_SKEWED = 20
"""If the upper of those is so many times the median, ranges grow by a factor."""
_PERIODS = {
    "1s": ("second", 1, "%d %b %H:%M:%S"),
    "1m": ("minute", 60, "%d %b %H:%M"),
    "10m": ("10 minutes", 600, "%d %b %H:%M"),
    "1h": ("hour", 3600, "%d %b %H:%M"),
    "1d": ("day", 86400, "%d %b %Y"),
    "1w": ("week", 7 * 86400, "%d %b %Y"),
    "1mo": ("month", 30.5 * 86400, "%b %Y"),
    "1y": ("year", 365 * 86400, "%Y"),
    "100y": ("century", math.inf, "%Y"),
}
_DURATIONS = [
    count * unit
    for unit, counts in (
        (0.001, (1, 10, 100)),
        (1, (1, 3, 10, 30)),
        (60, (1, 2, 5, 10, 30)),
        (3600, (1, 2, 4, 8, 12)),
        (86400, (1, 2, 4, 7, 14, 30, 60, 90, 180, 365, 730)),
    )
    for count in counts
]


class Bin(NamedTuple):
    label: str
    option: str
    """With `text`, the filter that selects its sequences."""
    text: str
    low: str = ""
    """Of a range, the two halves of its condition. One is empty if it is open on that side."""
    high: str = ""


@dataclass(frozen=True)
class Facet:
    """One way to sort all sequences of a log into bins."""

    name: str
    bins: list[Bin]
    codes: Array
    """Each sequence's bin."""

    def counts(self, numbers: Array | None = None) -> list[int]:
        codes = self.codes if numbers is None else self.codes[numbers]
        return np.bincount(codes, minlength=len(self.bins)).tolist()


class Spread(NamedTuple):
    facet: Facet
    selected: list[int]
    overall: list[int]


@dataclass(frozen=True)
class Overview:
    events: int
    median_length: float
    median_seconds: float | None
    first: datetime | None
    """The first and last start, in the database's zone."""
    last: datetime | None
    periods: Spread | None
    outcomes: Spread | None
    spreads: list[Spread]
    """Of durations and lengths."""
    columns: list[Spread]


def overview(selected: Selected) -> Overview:
    """Some sequences must be selected."""
    log, numbers = selected.whole, selected.numbers

    def spread(facet: Facet | None, among: Array) -> Spread | None:
        return Spread(facet, facet.counts(among), facet.counts()) if facet else None

    # A filter sees hidden events too, and a bin must count what a click on it selects.
    unhidden, stored = selected.unhidden, log.numbers[numbers]
    periods, durations, sizes, *columns = unhidden.memo(
        "facets", lambda: list(_facets(selected.snapshot, unhidden))
    )
    lengths, seconds = log.sequences.lengths[numbers], log.seconds[numbers]
    starts = log.shown(pl.Series(log.start_times[numbers]))
    return Overview(
        int(lengths.sum()),
        float(np.median(lengths)),
        pl.Series(seconds, nan_to_null=True).to_frame().median().item(),
        starts.to_frame().min().item(),
        starts.to_frame().max().item(),
        spread(periods, stored),
        spread(_outcomes(selected), numbers),
        list(filter(None, (spread(facet, stored) for facet in (durations, sizes)))),
        [each for facet in columns if (each := spread(facet, stored)) and each.facet.bins[1:]],
    )


def _facets(snapshot: Snapshot, log: Log) -> Iterator[Facet | None]:
    """Of periods, durations and lengths, unless a kept column has taken their name. Then those
    of the kept columns."""
    own = partial(column, snapshot, log)
    is_timed = log.is_timed and not any(kept_column(snapshot, n) for n in ("start_time", "seconds"))
    yield _periods(own("start_time"), _MOST_PERIODS) if is_timed else None
    yield _ranges("Duration", own("seconds"), _DURATIONS) if is_timed else None
    lengths = pl.Series("length", log.sequences.lengths)
    yield None if kept_column(snapshot, "length") else _ranges("Number of events", lengths)
    for values in [each for each in sequence_columns(snapshot, log) if each.count()][
        :_MOST_COLUMNS
    ]:
        if values.dtype.is_nested() or values.dtype in (pl.Binary, pl.Object, pl.Duration):
            continue
        if values.n_unique() > _MOST_VALUES + 1 and values.dtype in (pl.Date, pl.Datetime):
            yield _periods(values, 3 * _MOST_RANGES, values.name)
        elif values.n_unique() > _MOST_VALUES + 1 and (numbers := _numbers(values)) is not None:
            yield _ranges(values.name, numbers)
        elif sum((facet := _values(values)).counts()[:_MOST_VALUES]) >= _TELLING * values.count():
            yield facet


def _numbers(values: pl.Series) -> pl.Series | None:
    numbers = values if values.dtype.is_numeric() else as_numbers(values)
    is_finite = numbers is not None and numbers.cast(pl.Float64).is_finite().all()
    return numbers if is_finite else None


def _outcomes(selected: Selected) -> Facet | None:
    """A sequence's outcome is the last that it has."""
    words = list(map(word, selected.outcomes.events))
    if not words:
        return None
    bins = [
        Bin(event, "containing", " !".join([own, *(each for each in words if each != own)]))
        for event, own in zip(selected.outcomes.events, words, strict=True)
    ]
    bins.append(Bin("(none yet)", "lacking", f"[{'|'.join(words)}]" if words[1:] else words[0]))
    codes = selected.outcome_of
    return Facet("Outcome", bins, np.where(codes < 0, len(words), codes))


def _values(values: pl.Series) -> Facet:
    name, counts = _name(values), values.drop_nulls().rename("value").value_counts()
    counts = counts.sort("count", "value", descending=[True, False])
    shown = counts["value"].head(_MOST_VALUES + (len(counts) == _MOST_VALUES + 1))
    shown = shown if values.dtype == pl.String else shown.sort()
    texts = shown.cast(pl.String).to_list()
    bins = [Bin(text or "(empty)", "where", f"{name} = {literal(text)}") for text in texts]
    if len(shown) < len(counts):
        others = f"{name} NOT IN ({', '.join(map(literal, texts))})"
        bins.append(Bin(f"({len(counts) - len(shown):,} others)", "where", others))
    codes = values.replace_strict(shown, range(len(shown)), default=len(shown)) if texts else values
    return _facet(values.name, values, bins, codes.cast(pl.Int16))


def _ranges(title: str, values: pl.Series, ladder: Sequence[float] | None = None) -> Facet:
    known = values.drop_nulls().cast(pl.Float64).to_numpy()
    is_whole = ladder is None and bool((known == known.round()).all())
    edges = _edges(known, ladder, is_whole)

    def label(low: float | None, high: float | None) -> str:
        text = duration if ladder else "{:,.12g}".format
        if low is None:
            return "any" if high is None else f"under {text(high)}"
        if high is None:
            return f"{text(low)} or more"
        last = high - is_whole
        return text(low) if last == low else f"{text(low)} to {text(last)}"

    bounds = [None, *edges, None]
    labels = [label(low, high) for low, high in pairwise(bounds)]
    if is_whole and edges and edges[0] - 1 == known.min():
        labels[0] = label(edges[0] - 1, edges[0])
    if ladder and edges and not known[known < edges[0]].any():
        labels[0] = "one instant"
    bins = _bins(values, labels, [None if each is None else repr(each) for each in bounds])
    codes = np.searchsorted(edges, values.cast(pl.Float64).to_numpy(), "right")
    return _facet(title, values, bins, pl.Series(codes))


def _edges(known: Array, ladder: Sequence[float] | None, is_whole: bool) -> list[float]:
    """Round values that part the ranges."""
    low, middle, high = np.quantile(known, [_TAIL, 0.5, 1 - _TAIL]).tolist()
    low, high = (float(known.min()), float(known.max())) if low == high else (low, high)
    steps = [float(f"{first}e{power}") for power in range(-12, 19) for first in (1, 2, 5)]
    steps = [step for step in steps if step >= 1 or not is_whole]
    if ladder is None and not (low >= 0 and high > _SKEWED * middle > 0):
        step = next((each for each in steps if each * _MOST_RANGES > high - low), high - low)
        multiples = range(math.floor(low / step) + 1, math.floor(high / step) + 1)
        edges = [float(f"{number * step:.12g}") for number in multiples]
    else:
        edges = [each for each in ladder or steps if low < each <= high]
        while len(edges) > _MOST_RANGES:  # the edge goes that parts the fewest sequences
            counts = np.bincount(np.searchsorted(edges, known, "right"), minlength=len(edges) + 1)
            del edges[int((counts[:-1] + counts[1:]).argmin())]
    return [int(each) if each == int(each) else each for each in edges]


def _periods(values: pl.Series, most: int, title: str = "") -> Facet:
    local = values.cast(pl.Datetime("us")) if values.dtype == pl.Date else values
    local = local.dt.replace_time_zone(None)
    first, last = local.to_frame().min().item(), local.to_frame().max().item()
    span = (last - first).total_seconds()
    every = next(key for key, (_, size, _) in _PERIODS.items() if span < most * size)
    noun, size, form = _PERIODS[every]
    first = pl.Series([first]).dt.truncate(every).item()
    edges = pl.datetime_range(first, last, every, eager=True)
    texts = edges.dt.to_string("%F" if size >= 86400 else "%F %T").to_list()
    bounds = [*map(literal, texts), None]
    bins = _bins(values, [f"{each:{form}}".removeprefix("0") for each in edges], bounds)
    codes = edges.search_sorted(local.fill_null(first), "right") - 1
    return _facet(title or noun, values, bins, codes)


def _bins(values: pl.Series, labels: list[str], bounds: Sequence[Any]) -> list[Bin]:
    name, bins = _name(values), []
    for label, (first, end) in zip(labels, pairwise(bounds), strict=True):
        low, high = f"{name} >= {first}" if first else "", f"{name} < {end}" if end else ""
        condition = " AND ".join(filter(None, [low, high])) or f"{name} IS NOT NULL"
        bins.append(Bin(label, "where", condition, low, high))
    return bins


def _facet(title: str, values: pl.Series, bins: list[Bin], codes: pl.Series) -> Facet:
    """With a last bin for the sequences that have no value."""
    codes = codes.cast(pl.Int16).set(values.is_null(), len(bins))
    missing = [Bin("(no value)", "where", f"{_name(values)} IS NULL")] * values.has_nulls()
    return Facet(title, bins + missing, codes.to_numpy())


def _name(values: pl.Series) -> str:
    is_ours = values.name in ("seconds", "start_time", "length")
    return values.name if is_ours else quoted(values.name)
