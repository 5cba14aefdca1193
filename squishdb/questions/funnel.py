"""`funnel`: how many sequences reach each step of a pattern, in all or in each group."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from squishdb.durations import Duration
from squishdb.errors import OptionError
from squishdb.model.data import Array
from squishdb.model.query import Query
from squishdb.questions.contrast.groups import Cut, labels_of, numeric
from squishdb.selecting.answer import Note, Notes
from squishdb.selecting.columns import TIMES
from squishdb.selecting.matches import Matches
from squishdb.selecting.patterns import query_text
from squishdb.selecting.search import Search
from squishdb.selecting.selected import Selected
from squishdb.text import counted, duration


@dataclass(frozen=True)
class Funnel:
    table: pl.DataFrame
    """A row for each step. With groups, each group's rows follow one another."""
    by: str | None
    notes: Sequence[Note]


def funnel(
    selected: Selected,
    pattern: str | int,
    within: Duration | None = None,
    max_gap: int | None = None,
    by: str | None = None,
    cut: Cut | None = None,
) -> Funnel:
    if cut is not None and by is None:
        raise OptionError("--cut goes with --by.")
    notes, values = selected.notes(), None if by is None else selected.column(by)
    search = selected.search(pattern, notes, within, max_gap)
    if within is not None:
        notes.caption(f"A match takes at most {duration(search.limits.microseconds / 1e6)}.")
    if max_gap is not None:
        notes.caption(f"A match has at most {counted(max_gap, 'other event')} inside.")
    numbers, group_of = selected.numbers, np.zeros(len(selected.whole), np.int32)
    names = pl.Series([None], dtype=pl.String)
    if values is not None:
        names, group_of[numbers] = _groups(numeric(values, cut), cut)
    entered = pl.first("sequences").over("number")
    table = (
        pl.concat(_steps(search, group_of, len(names), notes))
        .sort("number", "step")
        .select(
            "step",
            "pattern",
            "sequences",
            pl.when(entered > 0).then(pl.col("sequences") / entered).alias("share"),
            "median_seconds",
            group=pl.lit(names).gather("number"),
        )
    )
    if values is None:
        return Funnel(table.drop("group"), None, notes)
    return Funnel(table, values.name, notes)


def _groups(values: pl.Series, cut: Cut | None) -> tuple[pl.Series, Array]:
    """Their names, and each value's group. Numbers and dates rise, and else the largest group is
    first. The sequences without a value are a group too, the last, so that all add up."""
    is_cut = values.count() > 0 and (
        cut is not None or (values.name in TIMES and values.n_unique() > 2)
    )
    rows = pl.DataFrame({"name": labels_of(values, cut if is_cut else "none"), "value": values})
    is_ordered = values.dtype.is_numeric() or values.dtype.is_temporal()
    rank = pl.min("value") if is_ordered else -pl.len().cast(pl.Int64)
    groups = rows.group_by("name").agg(rank=rank).sort(pl.col("name").is_null(), "rank", "name")
    numbers = rows["name"].cast(pl.Enum(groups["name"].drop_nulls())).to_physical().cast(pl.Int32)
    return groups["name"], numbers.fill_null(len(groups) - 1).to_numpy()


def _steps(search: Search, group_of: Array, groups: int, notes: Notes) -> Iterator[pl.DataFrame]:
    """For each step, a row for each group."""
    log, left = search.log, search.among
    for number, part in enumerate(_parts(search.query), 1):
        medians, is_final = np.full(groups, np.nan), bool(part.conditions[-1].text)
        is_step = part.flow[-1].is_needed and not is_final
        if is_step or part == search.query:  # else nobody drops out
            found = replace(search, query=part, among=left).matches(notes)
            left = found.sequences
            if is_step:
                owners, seconds = _waits(log.ticks, found, number - 1)
                waits = pl.DataFrame({"group": group_of[owners], "wait": seconds}, nan_to_null=True)
                known = waits.group_by("group").median()
                medians[known["group"].to_numpy()] = known["wait"].to_numpy()
        yield pl.DataFrame(
            {
                "number": np.arange(groups),
                "step": np.full(groups, number, np.int32),
                "pattern": pl.repeat(query_text(log, part), groups, eager=True),
                "sequences": np.bincount(group_of[left], minlength=groups),
                "median_seconds": medians,
            },
            nan_to_null=True,
        )


def _parts(query: Query[int]) -> list[Query[int]]:
    """The pattern up to each step. A condition after the last step makes one more."""
    parts = [query.first(steps) for steps in range(1, len(query.flow) + 1)]
    return [*parts, query] if query.conditions[-1].text else parts


def _waits(times: Array, found: Matches, step: int) -> tuple[Array, Array]:
    """The sequences whose match has an event before its last `step`, and the seconds from the last
    such event to the match's end."""
    earlier, lasts = found.steps < step, found.lasts
    before = np.flatnonzero(earlier[:-1] & ~earlier[1:])
    matches = np.searchsorted(lasts, before)
    spans = times[found.places[lasts[matches]]] - times[found.places[before]]
    return found.sequences[matches], spans / np.timedelta64(1, "s")
