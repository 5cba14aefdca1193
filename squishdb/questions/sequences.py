"""`sequences`: a list of them to sort and search. And one of them, event by event."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from squishdb.errors import DatabaseError, OptionError, check_at_least
from squishdb.model.data import Array
from squishdb.selecting.answer import Note
from squishdb.selecting.columns import column, event_column, kept_column, sequence_columns
from squishdb.selecting.log import SECOND, Log
from squishdb.selecting.selected import Selected
from squishdb.text import counted, distinct_names

OWN_COLUMNS = ("sequence_id", "length", "start_time", "end_time", "seconds", "last_event")
_COLUMNS = 12
"""The most that a story has."""


@dataclass(frozen=True)
class SequenceList:
    log: Log
    numbers: Array
    """In the list's order."""
    kept: list[pl.Series]
    """Each has a value for every sequence of the log."""
    notes: Sequence[Note]
    title = "Sequences"

    @property
    def zone(self) -> str | None:
        return self.log.zone

    @cached_property
    def table(self) -> pl.DataFrame:
        return self.rows(self.numbers)

    def rows(self, numbers: Array) -> pl.DataFrame:
        columns = [_own(self.log, name, numbers) for name in OWN_COLUMNS]
        columns += [values.gather(numbers) for values in self.kept]
        names = distinct_names([each.name for each in columns])
        return pl.DataFrame(dict(zip(names, columns, strict=True)))

    def first_events(self, number: int, most: int) -> list[str]:
        start, end = self.log.sequences.starts[number : number + 2]
        return [self.log.names[each] for each in self.log.sequences.symbols[start:end][:most]]


def sequences(
    selected: Selected,
    sort: str | None = None,
    descending: bool = False,
    search: str | None = None,
    top: int | None = None,
) -> SequenceList:
    check_at_least("--top", top, 1)
    snapshot, log, notes = selected.snapshot, selected.whole, selected.notes()
    kept, numbers = sequence_columns(snapshot, log), selected.numbers
    if search:
        texts = [each.gather(numbers) for each in (log.keys, *kept) if each.dtype == pl.String]
        hits = (
            each.str.to_lowercase().str.contains(search.lower(), literal=True) for each in texts
        )
        numbers = numbers[pl.select(pl.any_horizontal(hits).fill_null(False)).to_numpy()[:, 0]]
        notes.tell(f'{len(numbers):,} of {selected.counted} have "{search}" in a key or a column.')
    if sort is not None:
        is_own = sort in OWN_COLUMNS and not kept_column(snapshot, sort)
        values = _own(log, sort, numbers) if is_own else column(snapshot, log, sort).gather(numbers)
        order = pl.arg_sort_by("value", descending=descending, nulls_last=True, maintain_order=True)
        numbers = numbers[values.to_frame("value").select(order).to_series().to_numpy()]
    elif descending:
        numbers = numbers[::-1]
    return SequenceList(log, numbers[:top], kept, notes)


def _own(log: Log, name: str, numbers: Array) -> pl.Series:
    if name == "sequence_id":
        return log.keys.gather(numbers)
    if name == "last_event":
        last = log.sequences.symbols[log.sequences.starts[numbers + 1] - 1]
        return pl.Series(name, log.names, pl.String).gather(last)
    arrays = log.sequences.lengths, log.start_times, log.end_times, log.seconds
    return pl.Series(name, arrays[OWN_COLUMNS.index(name) - 1][numbers], nan_to_null=True)


@dataclass(frozen=True)
class Story:
    """A stretch of one sequence."""

    facts: pl.DataFrame
    """Its row of `sequences`."""
    events: pl.DataFrame
    """`pos`, `event`, `time`, and in seconds `elapsed`, `wait` and `work`."""
    columns: list[pl.Series]
    """The kept ones that vary within a sequence, for these events."""
    skipped: int
    """The events before the stretch."""


def story(selected: Selected, key: str, start: int, limit: int) -> Story:
    """Whether or not it is selected, with the selection's events and clock."""
    check_at_least("--start", start, 1)
    check_at_least("--limit", limit, 1)
    snapshot, log = selected.snapshot, selected.whole
    if (number := log.keys.index_of(key)) is None:
        if key in snapshot.log.keys:
            raise OptionError(f'All events of the sequence "{key}" are hidden.')
        raise DatabaseError(f'There is no sequence "{key}".')
    places = np.arange(*log.sequences.starts[number : number + 2])
    positions, begins = log.positions(places, np.array(number)), log.ticks[places]
    skipped = int(np.searchsorted(positions, start))
    if skipped == len(places):
        length = counted(len(places), "event")
        raise OptionError(f'--start {start} is past the end: "{key}" has {length}.')
    waits = np.maximum(begins[1:] - np.maximum.accumulate(log.end_ticks[places])[:-1], 0 * SECOND)
    events = {
        "pos": positions,
        "event": pl.Series(log.names).gather(log.sequences.symbols[places]),
        "time": log.times[places],
        "elapsed": (begins - begins[0]) / SECOND,
        "wait": np.append(np.nan, waits / SECOND),
        "work": (log.end_ticks[places] - begins) / SECOND,
    }
    varying = [each for each in snapshot.kept if not each.per_sequence]
    return Story(
        sequences(selected).rows(np.array([number])),
        pl.DataFrame(events, nan_to_null=True).slice(skipped, limit),
        [
            event_column(snapshot, log, each, places[skipped:][:limit])
            for each in varying[:_COLUMNS]
        ],
        skipped,
    )
