"""`summary`: how often each event occurs, or each value of a column, and the time that it takes."""

from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from squishdb.model.data import Array
from squishdb.model.flow_text import label
from squishdb.questions.batches import batches
from squishdb.selecting.answer import Listing, Notes
from squishdb.selecting.columns import TIMES, column, event_column, kept_column
from squishdb.selecting.log import Log
from squishdb.selecting.memo import Memo
from squishdb.selecting.selected import Selected
from squishdb.selecting.tally import Tally, latest_ends, microseconds, owners_of
from squishdb.text import counted, percent

_COLUMNS, _BATCHES = 3, 5
"""How many are kept sorted, and how many are named."""


class _Sorted(NamedTuple):
    """Rows are sequences."""

    names: pl.Series
    waits: Tally
    work: Tally | None


def summary(selected: Selected, by: str | None = None) -> Listing:
    notes, log = selected.notes(), selected.whole
    kept = log.memo("summaries", partial(Memo, _COLUMNS))
    names, waiting, working = kept(by, partial(_sorted, selected, by))
    waits, work = waiting.of(selected.flags), working and working.of(selected.flags)
    unknown = np.full(len(names), np.nan)
    table = pl.DataFrame(
        {
            names.name: names,
            "events": waits.things,
            "sequences": waits.sequences(),
            "repeating": waits.sequences(2),
            "median_wait_seconds": waits.quantile(0.5),
            "total_wait_seconds": waits.total(),
            "median_work_seconds": work.quantile(0.5) if work else unknown,
            "total_work_seconds": work.total() if work else unknown,
        },
        nan_to_null=True,
    )
    table = table.filter(pl.col("events") > 0)
    table = table.sort("events", names.name, descending=[True, False], nulls_last=True)
    events = counted(int(waits.things.sum()), "event")
    notes.caption(f"{events} in {selected.counted}.")
    if log.is_timed:
        notes.caption(
            "An event's wait is the time since the latest end before it, and its work is its own "
            "duration."
            if log.has_ends
            else "An event's wait is the time since the event before it, so a first one has none."
        )
    if by is not None:
        return Listing(f"Events by {by}", table, notes)
    outcomes, is_named = selected.outcomes
    if outcomes and not is_named:
        guess = f"The outcomes are a guess: {', '.join(map(label, outcomes))}."
        notes.tell(guess, "`squishdb map --outcome EVENT` names others.")
    _note_batches(log, selected.flags, notes)
    is_outcome = pl.col("event").is_in(pl.Series(outcomes, dtype=pl.String).implode())
    return Listing("Events", table.with_columns(outcome=is_outcome), notes)


def _sorted(selected: Selected, by: str | None) -> _Sorted:
    log, data = selected.whole, selected.whole.sequences
    names, groups = pl.Series("event", log.names, pl.String), data.symbols
    if by is not None:
        names, groups = _groups(selected, by)
    ticks, owners = log.ticks, owners_of(data.lengths)
    ends = log.end_ticks if log.has_ends else ticks
    waits = microseconds(ticks - np.roll(latest_ends(data, ticks, ends), 1)).clip(0)
    waits[data.starts[:-1]] = np.nan
    tally = partial(Tally, len(names), groups, owners, owners)
    return _Sorted(names, tally(waits), tally(microseconds(ends - ticks)) if log.has_ends else None)


def _groups(selected: Selected, by: str) -> tuple[pl.Series, Array]:
    """Their names, of which the last is null, and each place's group."""
    from squishdb.questions.contrast.groups import labels_of

    snapshot, log = selected.snapshot, selected.whole
    kept = kept_column(snapshot, by)
    of_events = kept is not None and not kept.per_sequence
    values = event_column(snapshot, log, kept) if kept and of_events else column(snapshot, log, by)
    texts = labels_of(values, None if values.name in TIMES and not kept else "none")
    names = texts.drop_nulls().unique()
    groups = texts.cast(pl.Enum(names)).to_physical().cast(pl.Int32).fill_null(len(names))
    of_places = groups.to_numpy() if of_events else np.repeat(groups, log.sequences.lengths)
    return names.extend_constant(None, 1).alias("group"), of_places


def _note_batches(log: Log, flags: Array, notes: Notes) -> None:
    found = batches(log, flags) if log.is_timed else []
    for each in found[:_BATCHES]:
        notes.tell(
            f"{label(log.names[each.symbol])} happens in batches: "
            f"{percent(each.events / each.all_events)} of the {each.all_events:,} that follow "
            f"another event are on {counted(len(each.dates), 'date')}, most on {each.dates[0]}. "
            f"As many of the events before them are spread over {each.dates_before:,} dates."
        )
    if more := found[_BATCHES:]:
        notes.tell(f"That is also true of {counted(len(more), 'rarer event')}.")
