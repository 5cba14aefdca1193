"""A funnel's groups: the values of a column, or the periods in which step 1 came."""

import re
from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

from squishdb.engine import literal, quoted
from squishdb.errors import OptionError
from squishdb.model.data import Array
from squishdb.model.flow import Step, events_of
from squishdb.model.flow_text import label
from squishdb.model.query import Term
from squishdb.questions.contrast.groups import Cut, labels_of, numeric
from squishdb.selecting.answer import NOTABLE, Notes
from squishdb.selecting.columns import TIMES, event_column, kept_column, known_from
from squishdb.selecting.log import Log
from squishdb.selecting.matches import Matches
from squishdb.selecting.search import Search
from squishdb.selecting.selected import Selected

_PERIODS = {"day": "1d", "week": "1w", "month": "1mo"}
_WHOLE_PERIOD = 0.7
"""A log that has this share of its last period may just end with a night or a weekend."""


class Groups(NamedTuple):
    names: pl.Series
    """The sequences without a value are a group too, the last, so that all add up."""
    of: Array
    """The number of each sequence's."""
    column: str | None = None
    is_at_step: bool = False
    is_ordered: bool = True


@dataclass(frozen=True)
class Split:
    by: str | None
    cut: Cut | None
    every: str | None

    def __post_init__(self) -> None:
        if self.cut is not None and self.by is None:
            raise OptionError("--cut goes with --by.")
        if self.every is not None and self.every not in _PERIODS:
            raise OptionError(f'--every takes day, week or month, not "{self.every}".')
        if self.every and self.by is not None:
            raise OptionError("Pass --by or --every, not both. --where can choose one group.")

    def groups(self, selected: Selected, first: Matches | None, notes: Notes) -> Groups:
        """`first` are the matches of step 1, unless it is optional."""
        log, of = selected.whole, np.zeros(len(selected.whole), np.int32)
        if self.every:
            numbers, places = _entries(first, "--every")
            names, of[numbers] = _periods(log, places, self.every)
            return Groups(names, of, is_at_step=True)
        if self.by is None:
            return Groups(pl.Series([None], dtype=pl.String), of)
        if (kept := kept_column(selected.snapshot, self.by)) and not kept.per_sequence:
            numbers, places = _entries(first, f"--by {kept.name}")
            values = event_column(selected.snapshot, log, kept, places)
            values = values.cast(pl.String) if values.dtype == pl.Categorical else values
            notes.tell(f"{kept.name} varies within sequences, so it is taken at step 1.")
        else:
            numbers, values = selected.numbers, selected.column(self.by)
        values = numeric(values, self.cut)
        names, of[numbers] = _values(values, self.cut)
        is_at_step = kept is not None and not kept.per_sequence
        return Groups(names, of, values.name, is_at_step, values.dtype != pl.String)


def condition_for(groups: Groups, step: Step[Term], split: Split, name: str | None) -> str | None:
    """What --where takes for the sequences of a group. `step` is the first, and None is for a
    group that goes by that, unless it is just an event."""
    column = groups.column or "time"
    if groups.is_at_step:
        [event, *others] = events_of((step,))
        if others or not isinstance(event, str):
            return None
        column += f"@{event}"
    own = column if column in TIMES else quoted(column)
    if name is None:
        return f"{own} IS NULL" if groups.is_ordered else f"coalesce({own}::VARCHAR, '') = ''"
    if split.every:
        end = pl.Series([name]).str.to_date().dt.offset_by(_PERIODS[split.every]).item()
        return f"{own} >= '{name}' AND {own} < '{end}'"
    cut = re.fullmatch(f"(?:(.*) < )?{re.escape(str(groups.column))} (<=|>) (.*)", name)
    if not (cut and groups.is_ordered):
        return f"{own} = {literal(name)}"
    low, sign, high = (
        each and (literal(each) if each[4:5] == "-" and each[:4].isdecimal() else each)
        for each in cut.groups()
    )
    return f"{own} > {low} AND " * bool(low) + f"{own} {sign} {high}"


def _entries(first: Matches | None, option: str) -> tuple[Array, Array]:
    """The sequences that reach step 1, and the places where they do."""
    if first is None:
        raise OptionError(f"{option} goes by step 1, which therefore must not be optional.")
    return first.sequences, first.places[first.firsts]


def _values(values: pl.Series, cut: Cut | None) -> tuple[pl.Series, Array]:
    """Their names, and each value's group. Numbers and dates rise, and else the largest group is
    first."""
    is_cut = values.count() > 0 and (
        cut is not None or (values.name in TIMES and values.n_unique() > 2)
    )
    rows = pl.DataFrame({"name": labels_of(values, cut if is_cut else "none"), "value": values})
    is_ordered = values.dtype.is_numeric() or values.dtype.is_temporal()
    rank = pl.min("value") if is_ordered else -pl.len().cast(pl.Int64)
    groups = rows.group_by("name").agg(rank=rank).sort(pl.col("name").is_null(), "rank", "name")
    numbers = rows["name"].cast(pl.Enum(groups["name"].drop_nulls())).to_physical().cast(pl.Int32)
    return groups["name"], numbers.fill_null(len(groups) - 1).to_numpy()


def _periods(log: Log, places: Array, every: str) -> tuple[pl.Series, Array]:
    """The first dates of those that have any of the places, and each place's. Weeks begin on
    Monday."""
    if not log.is_timed:
        raise OptionError(
            "--every needs times, and these events have none. Name their column with "
            "`ingest --time COL`."
        )
    dates = log.shown(pl.Series(log.times[places])).dt.date().dt.truncate(_PERIODS[every])
    firsts = dates.unique().sort(nulls_last=True)
    numbers = np.searchsorted(firsts.to_physical().to_numpy(), dates.to_physical().to_numpy())
    return firsts.cast(pl.String), numbers


def mention_late_values(
    selected: Selected, search: Search, first: Matches, groups: Groups, notes: Notes
) -> None:
    """A value that only those get who go on makes its groups look successful."""
    log, name = search.log, str(groups.column)
    lacking = np.count_nonzero(groups.of[first.sequences] == len(groups.names) - 1)
    if groups.names[-1] is not None or lacking < NOTABLE * len(first):
        return
    if (known := known_from(selected.snapshot, log, name)) is None:
        return
    known = known[first.sequences]
    has_value = known < log.sequences.starts[first.sequences + 1]
    late = known[has_value & (known > first.places[first.lasts])]
    if 2 * len(late) <= np.count_nonzero(has_value):
        return
    kinds = log.sequences.symbols[late]
    place = late[np.argmax(kinds == (kind := np.bincount(kinds).argmax()))]
    symbol, flow = search.coded.sequences.symbols[place], search.query.flow
    steps = [n + 1 for n in range(1, len(flow)) if symbol in search.symbols(events_of((flow[n],)))]
    where = f"step {steps[0]}" if steps else f"{label(log.names[kind])}, after step 1"
    kept = kept_column(selected.snapshot, name)
    effect = (
        f"{lacking:,} of {len(first):,} sequences have no value at step 1"
        if kept and not kept.per_sequence
        else "its groups hold only those that got so far"
    )
    mostly = "mostly " * bool(len(late) < np.count_nonzero(has_value))
    notes.warn(f"{name} is {mostly}first set at {where}, so {effect}.")


def mention_open_period(
    search: Search, first: Matches, last: Matches | None, groups: Groups, every: str, notes: Notes
) -> None:
    """The log may end within the last period, or before its sequences have had their time."""
    log, periods = search.log, groups.names.drop_nulls()
    if periods.is_empty() or (end := log.last_time) is None:
        return
    begins = periods[-1:].str.to_date().cast(pl.Datetime)
    begin, close = begins.item(), begins.dt.offset_by(_PERIODS[every]).item()
    ending = f"The log ends at {end:%F %T}, so"
    if end.replace(tzinfo=None) - begin < _WHOLE_PERIOD * (close - begin) or (
        every == "month" and close - end.replace(tzinfo=None) > timedelta(days=3)
    ):
        notes.warn(f"{ending} the last {every}, from {periods[-1]}, is incomplete.")
    elif last and last is not first:
        spans = last.end_times(log, log.end_ticks) - log.ticks[last.places[last.firsts]]
        spans, age = spans[~np.isnat(spans)], log.last_tick - log.ticks[first.places[first.firsts]]
        if not len(spans):
            return
        is_young = age < np.quantile(spans, 0.9)
        is_young &= ~np.isin(first.sequences, last.sequences, kind="table")
        of, size = groups.of[first.sequences], len(groups.names)
        shares = np.bincount(of[is_young], minlength=size) / np.bincount(of, minlength=size)
        if len(young := np.flatnonzero(shares >= 2 * NOTABLE)):
            notes.warn(
                f"{ending} from {periods[int(young[0])]} on, many have had less time than others "
                "took to finish."
            )
