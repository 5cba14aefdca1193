"""Conditions on a column: a value, a few values, a threshold, or that it has a value at all.

Each is SQL that `--where` finds true of exactly the sequences that it flags here.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from squishdb.engine import literal, quoted
from squishdb.model.data import Array
from squishdb.questions.contrast.strata import Strata
from squishdb.questions.contrast.tuning import TUNED

_UNITS = ("1y", "1mo", "1d", "1h", "1m", "1s")
_DIGITS = 15
"""So many come back from text as the same double, in DuckDB too."""


class Condition(NamedTuple):
    scale: Scale
    codes: Sequence[int]
    text: str
    penalty: float
    """-log of its weight. Those of all possible conditions sum to 1, as those of patterns do."""

    @property
    def flags(self) -> Array:
        is_meant = np.zeros(self.scale.size + 1, bool)
        is_meant[list(self.codes)] = True
        return is_meant[self.scale.codes]


@dataclass(eq=False)
class Scale:
    """A column's values in classes, for one kind of condition. This kind lists some classes."""

    column: str
    codes: Array
    """Each sequence's class, or `size` if no condition is true of it."""
    terms: list[str]
    """For each class, its SQL."""
    judged: Array
    """The sequences that are evidence. Where a column has no value, it says nothing for or against
    any value, or `amount@pay > 0` would stand in for `pay`."""
    penalty: float = field(default=0.0, kw_only=True)
    is_from_start: bool = field(default=False, kw_only=True)
    """Whether the values are known when a sequence begins."""

    @property
    def size(self) -> int:
        return len(self.terms)

    def proposals(self, excess: Array, variance: Array) -> Iterator[tuple[float, Condition]]:
        """Each with an estimate of its evidence, from the classes' excess of members."""
        each = _evidence(excess, variance)
        order = np.argsort(-each[:-1], kind="stable")[: min(TUNED.most_values, self.size // 2 or 1)]
        estimates = _evidence(excess[order].cumsum(), variance[order].cumsum(), variance.sum())
        for count, estimate in enumerate(estimates, 1):
            codes = tuple(sorted(order[:count].tolist()))
            penalty = self.penalty + math.log(2**count * math.comb(self.size, count))
            yield estimate, Condition(self, codes, self.text(codes), penalty)

    def likely(self, majority: Array) -> Array:
        """Flags the classes to take for members, by how far each has more of them than others."""
        return majority > 0

    def text(self, codes: Sequence[int]) -> str:
        terms = ", ".join(self.terms[code] for code in codes)
        return f"{quoted(self.column)} {f'IN ({terms})' if codes[1:] else f'= {terms}'}"


class Presence(Scale):
    def text(self, codes: Sequence[int]) -> str:
        return f"{quoted(self.column)} {self.terms[codes[0]]}"


@dataclass(eq=False)
class Thresholds(Scale):
    """Its classes are ranges. Each term, such as `> 5`, is true of its class and those above."""

    penalties: Array
    """For each term but the first, which is empty."""

    def proposals(self, excess: Array, variance: Array) -> Iterator[tuple[float, Condition]]:
        below, spread = excess[: self.size - 1].cumsum(), variance[: self.size - 1].cumsum()
        estimates = _evidence(abs(below), spread, variance.sum())
        for cut in np.argsort(self.penalties - estimates, kind="stable")[:3].tolist():
            sign, bound = self.terms[cut + 1].split(" ", 1)
            codes = range(cut + 1, self.size)
            if below[cut] > 0:
                sign, codes = {">": "<=", ">=": "<"}[sign], range(cut + 1)
            penalty = self.penalty + math.log(2) + self.penalties[cut]
            text = f"{quoted(self.column)} {sign} {bound}"
            yield estimates[cut], Condition(self, codes, text, penalty)

    def likely(self, majority: Array) -> Array:
        """By one threshold, since a range may be so narrow that it holds a single sequence."""
        below = np.append(0, majority[:-1].cumsum())
        low, high = np.arange(self.size) < below.argmax(), np.arange(self.size) >= below.argmin()
        best = max(low, high, key=lambda flags: majority[:-1] @ flags)
        return np.append(best, majority[-1] > 0)


def _evidence(excess: Array, variance: Array, total: float | None = None) -> Array:
    """As by the normal distribution."""
    left = variance * (1 - variance / max(variance.sum() if total is None else total, 1e-9))
    return np.asarray(np.maximum(excess, 0) ** 2 / (2 * np.maximum(left, 1e-3)))


def promising(scales: Iterable[Scale], strata: Strata) -> list[Condition]:
    """The conditions that are worth the exact test."""
    rates = strata.rates[strata.stratum]
    surplus, spread, found = strata.is_member - rates, rates * (1 - rates), []
    for scale in scales:
        at = slice(None) if scale.judged.all() else np.flatnonzero(scale.judged)
        codes = scale.codes[at].astype(np.intp)
        excess, variance = (np.bincount(codes, x[at], scale.size + 1) for x in (surplus, spread))
        excess -= excess.sum() * variance / max(variance.sum(), 1e-9)
        rated = [(e - each.penalty, e, each) for e, each in scale.proposals(excess, variance)]
        rated = sorted((each for each in rated if each[1] > each[2].penalty / 3), key=_first)
        found += rated[-3:]
    return [each for _, _, each in sorted(found, key=_first)[-TUNED.tested_conditions :]]


def _first(row: tuple[float, float, Condition]) -> float:
    return row[0]


def presence(values: pl.Series, judged: Array) -> Scale | None:
    if min(values.null_count(), values.count()) < TUNED.fewest:
        return None
    codes = values.is_not_null().cast(pl.Int8).to_numpy()
    return Presence(values.name, codes, ["IS NULL", "IS NOT NULL"], judged)


def common_values(values: pl.Series, judged: Array) -> Scale | None:
    counts = values.drop_nulls().rename("value").value_counts()
    common = counts.filter(pl.col("count").is_between(TUNED.fewest, values.count() - TUNED.fewest))
    known = common["value"].sort()
    if known.dtype == pl.String:  # no condition can hold a NUL
        known = known.filter(~known.str.contains("\0", literal=True))
    elif known.dtype.is_float():
        known = known.filter(known.is_finite())
    if known.is_empty():
        return None
    listed = known.to_frame().with_row_index("code")
    codes = values.to_frame("value").join(listed, "value", "left", maintain_order="left")["code"]
    codes = codes.fill_null(len(known)).shrink_dtype()
    return Scale(values.name, codes.to_numpy(), list(map(_sql, known)), judged)


def thresholds(values: pl.Series, judged: Array, zone: str | None) -> Scale | None:
    """A rounder threshold has fewer peers to share its weight with, so it wins where it is as good.

    `values` are numbers, dates or times on the wall."""
    known = values.drop_nulls().sort()
    marks = known.gather_every(len(known) // (2 * TUNED.most_thresholds) + 1).unique().sort()
    sides: tuple[Any, Any] = ("left", "right") if values.dtype.is_temporal() else ("right", "left")
    cuts: dict[int, tuple[str, float]] = {}
    level = 0
    for bounds in _round_bounds(marks, zone):
        new: dict[int, tuple[str, Any]] = {}
        for side in sides:
            belows = known.search_sorted(bounds.cast(known.dtype), side)
            for below, bound in zip(belows, bounds, strict=True):
                if below not in cuts and TUNED.fewest <= below <= len(known) - TUNED.fewest:
                    new.setdefault(below, (">" if side == "right" else ">=", bound))
        level += bool(new)
        for below, (sign, bound) in new.items():
            cuts[below] = f"{sign} {_sql(bound)}", math.log(2**level * len(new))
        if (
            len(cuts) >= TUNED.most_thresholds
            or marks.is_in(bounds.cast(marks.dtype).implode()).all()
        ):
            break
    if not cuts:
        return None
    terms, penalties = zip(*(cuts[below] for below in sorted(cuts)), strict=True)
    codes = known.gather(sorted(cuts)).search_sorted(values, "right").to_numpy().astype(np.int16)
    codes[values.is_null().to_numpy()] = len(cuts) + 1
    return Thresholds(values.name, codes, ["", *terms], judged, np.array(penalties))


def _round_bounds(marks: pl.Series, zone: str | None) -> Iterator[pl.Series]:
    """Numbers or times near the marks, ever less round."""
    if marks.dtype == pl.Date:
        yield from (marks.dt.truncate(unit).unique().sort() for unit in _UNITS[:3])
    elif marks.dtype.is_temporal():
        for unit in _UNITS:
            bounds = marks.dt.truncate(unit).unique().sort()
            # When the clocks change, an hour on the wall is no one moment.
            real = bounds.dt.replace_time_zone(zone, ambiguous="null", non_existent="null")
            yield bounds.filter(real.is_not_null())
    else:
        numbers = [each for each in marks if abs(each) < 10**_DIGITS]
        for digits in range(_DIGITS):
            rounded = sorted({float(f"{each:.{digits}e}") for each in numbers})
            yield pl.Series(rounded, dtype=pl.Float64)


def _sql(value: Any) -> str:
    if isinstance(value, datetime):
        return literal(str(value.date() if value.time() == time() else value))
    if isinstance(value, str | date):
        return literal(str(value))
    if isinstance(value, float):
        short = f"{value:.{_DIGITS}g}"
        return short if float(short) == value else f"{value:.16e}"
    return str(value).lower()
