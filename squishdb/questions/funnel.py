"""`funnel`: how many sequences reach each step of a pattern, in all or in each group."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from squishdb.durations import Duration
from squishdb.model.data import Array, spread
from squishdb.model.query import Condition, Query, Term
from squishdb.model.query_text import text_of_step
from squishdb.questions.contrast.groups import Cut
from squishdb.questions.funnel_groups import (
    Groups,
    Split,
    condition_for,
    mention_late_values,
    mention_open_period,
)
from squishdb.selecting import caveats
from squishdb.selecting.answer import Note, Notes
from squishdb.selecting.clauses import SHOWN
from squishdb.selecting.log import SECOND, Log, Sequences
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
    steps: list[str]
    """What each adds to the pattern."""
    every: str | None
    """Day, week or month, if the groups are periods."""
    limits: str
    """As the clauses of a filter."""
    condition: Callable[[str | None], str | None] | None
    """For a group's name, what selects it."""

    def filters(self, step: int, group: str | None, *, lost: bool = False) -> list[tuple[str, str]]:
        """For the sequences of a row, or those `lost` since the row before. Steps count from 0.
        Empty if no filter says just that."""
        found = [("containing", self.table["pattern"][step - lost] + self.limits)]
        found += [("lacking", self.table["pattern"][step] + self.limits)] * lost
        if self.condition is None:
            return found
        return [*found, ("where", text)] if (text := self.condition(group)) else []


class _Row(NamedTuple):
    step: str
    query: Query[Term]
    """What its sequences contain."""
    sequences: Array
    found: Matches | None
    """None for an optional step, at which nobody drops out."""


def funnel(
    selected: Selected,
    pattern: str | int,
    within: Duration | None = None,
    max_gap: int | None = None,
    by: str | None = None,
    cut: Cut | None = None,
    every: str | None = None,
) -> Funnel:
    split, notes = Split(by, cut, every), selected.notes()
    search = selected.search(pattern, notes, within, max_gap)
    if within is not None:
        notes.caption(f"A match takes at most {duration(search.limits.microseconds / 1e6)}.")
    if max_gap is not None:
        notes.caption(f"A match has at most {counted(max_gap, 'other event')} inside.")
    rows = list(_rows(search, notes))
    groups = split.groups(selected, rows[0].found, notes)
    table = _table(search.log, rows, groups)
    _mention_caveats(search, rows, notes)
    if (first := rows[0].found) and groups.column:
        mention_late_values(selected, search, first, groups, notes)
    if first and every:
        last = rows[len(search.query.flow) - 1]
        mention_open_period(search, first, last.found, groups, every, notes)
    table = table if by or every else table.drop("group")
    typed = within if isinstance(within, str) else f"{search.limits.microseconds / 1e6:f}s"
    limits = f" ;within {typed}" * (within is not None) + f" ;gaps {max_gap}" * (
        max_gap is not None
    )
    limits += f" {SHOWN}" * (selected.whole.stored_positions is not None)
    condition = partial(condition_for, groups, search.query.flow[0], split) if by or every else None
    return Funnel(table, groups.column, notes, [row.step for row in rows], every, limits, condition)


def _rows(search: Search, notes: Notes) -> Iterator[_Row]:
    """A condition counts from the next step that is needed, or else in the last row. One after the
    last step makes a row of its own."""
    whole, left, settled = search.query, search.among, 0
    for count, step in enumerate(whole.flow, 1):
        part, found = whole.first(count), None
        if step.is_needed or part == whole:
            found = replace(search, query=part, among=left).matches(notes)
            left, settled = found.sequences, count
        unasked = (Condition[Term](),) * (count + 1 - settled)
        text = f"{whole.conditions[count - 1].text} {text_of_step(step)}".strip()
        yield _Row(text, Query(part.flow, part.conditions[:settled] + unasked), left, found)
    if final := whole.conditions[-1].text:
        found = replace(search, among=left).matches(notes)
        yield _Row(final, whole, found.sequences, found)


def _table(log: Log, rows: list[_Row], groups: Groups) -> pl.DataFrame:
    size, parts = len(groups.names), []
    for number, row in enumerate(rows):
        members = groups.of[row.sequences]
        waits = totals = np.full(len(members), np.nan)
        is_step = number < len(row.query.flow) and row.query.flow[-1].is_needed
        if number and is_step and row.found and log.is_timed:
            waits, totals = _seconds(log, row.found, number)
        each = pl.DataFrame({"number": members, "wait": waits, "total": totals}, nan_to_null=True)
        figures = {
            "median_seconds": pl.median("wait"),
            "median_total_seconds": pl.median("total"),
            "p90_total_seconds": pl.quantile("total", 0.9, "linear"),
        }
        times = (
            each.select(number=pl.lit(0, pl.Int32), **figures)
            if size == 1
            else each.group_by("number").agg(**figures)
        )
        counts = pl.DataFrame(
            {
                "number": np.arange(size, dtype=np.int32),
                "step": np.full(size, number + 1, np.int32),
                "pattern": pl.repeat(query_text(row.query), size, eager=True),
                "sequences": np.bincount(members, minlength=size),
            }
        )
        parts.append(counts.join(times, "number", "left"))
    entered = pl.first("sequences").over("number")
    table = pl.concat(parts).sort("number", "step")
    return table.select(
        "step",
        "pattern",
        "sequences",
        pl.when(entered > 0).then(pl.col("sequences") / entered).alias("share"),
        "median_seconds",
        groups.names.gather(table["number"]).alias("group"),
        "median_total_seconds",
        "p90_total_seconds",
    )


def _seconds(log: Log, found: Matches, step: int) -> tuple[Array, Array]:
    """For each match, the wait for its last event since the last one before that `step`, and how
    long it lasts. Both are NaN if it has no event before the step."""
    earlier = found.steps < step
    before = np.flatnonzero(earlier[:-1] & ~earlier[1:])
    has_earlier = earlier[found.firsts]
    spans = log.ticks[found.places[found.lasts[has_earlier]]] - log.end_ticks[found.places[before]]
    waits = np.full(len(found), np.nan)
    waits[has_earlier] = np.maximum(spans / SECOND, 0)
    totals = found.end_times(log, log.end_ticks) - log.ticks[found.places[found.firsts]]
    return waits, np.where(has_earlier, totals / SECOND, np.nan)


def _mention_caveats(search: Search, rows: list[_Row], notes: Notes) -> None:
    """Each kind once, for the first step that has it."""
    steps = len(search.query.flow)
    counted_rows = [(n, row.found) for n, row in enumerate(rows[:steps]) if row.found is not None]
    for n, found in counted_rows:
        if caveats.mention_ties(replace(search, query=rows[n].query), found, notes):
            break
    if rows[steps:] and (final := rows[-1].found):
        caveats.mention_earlier_absent(search, final, notes)
    if not counted_rows[1:]:
        return
    entered, finished = counted_rows[0][1].sequences, counted_rows[-1][1].sequences
    for (_, before), (n, found) in pairwise(counted_rows):
        is_lost = ~np.isin(before.sequences, found.sequences, kind="table")
        dropped, stops = before.sequences[is_lost], before.places[before.lasts[is_lost]]
        if caveats.mention_earlier_step(search, n, dropped, stops, len(entered), notes):
            break
    began = replace(search, among=entered)
    if counted_rows[2:]:
        dropped = began.lacking(counted_rows[-2][1].sequences)
        caveats.mention_other_ways(search, dropped, len(finished), len(entered), notes)
    if search.is_timed:
        caveats.mention_time_left(began, began.lacking(finished), notes)


def next_steps(selected: Selected, pattern: str | None) -> pl.DataFrame:
    """For each `event` that comes at any time after the pattern, or at all, in how many
    `sequences`. The commonest is first."""
    log, numbers = selected.whole, selected.numbers
    firsts = log.sequences.starts[numbers]
    if pattern:
        found = selected.search(pattern, Notes()).matches(Notes())
        numbers, firsts = found.sequences, found.places[found.lasts] + 1
    lengths = log.sequences.starts[numbers + 1] - firsts
    later = Sequences(lengths, log.sequences.symbols[spread(firsts, lengths)], len(log.names))
    counts = pl.DataFrame({"event": log.names, "sequences": np.diff(later.holders[0])})
    return counts.filter(pl.col("sequences") > 0).sort(-pl.col("sequences"), "event")
