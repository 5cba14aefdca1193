"""What filters select from a snapshot. A question is a function of that."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from squishdb.durations import Duration
from squishdb.errors import InputError, OptionError
from squishdb.model.data import Array
from squishdb.model.outcomes import Outcomes
from squishdb.selecting.answer import ClockNote, Note, Notes
from squishdb.selecting.clauses import having, is_of_shown
from squishdb.selecting.clock import Clock
from squishdb.selecting.columns import column
from squishdb.selecting.filters import Filters
from squishdb.selecting.log import Log
from squishdb.selecting.moments import Time, read_time
from squishdb.selecting.outcomes import Endings, endings
from squishdb.selecting.patterns import AllOptionalError, read_query
from squishdb.selecting.selectors import coded
from squishdb.selecting.snapshot import Snapshot
from squishdb.selecting.where import meeting
from squishdb.store.file import no_such_run
from squishdb.text import counted

if TYPE_CHECKING:
    from squishdb.selecting.search import Search


@dataclass(frozen=True, eq=False)
class Selected:
    snapshot: Snapshot
    run: int | None
    """Whose patterns `#7` means, or whose map is drawn. None is the newest."""
    whole: Log
    """All sequences, selected or not, with the selection's events and clock."""
    numbers: Array
    """Of the selected sequences in `whole`, rising."""
    filters: tuple[Filters, ...] = ()
    """Each narrowed what those before it left."""
    changes: tuple[object, ...] = ()
    """What made `whole` of the stored log."""
    remarks: tuple[Note, ...] = ()
    """On how the filters were read."""

    @classmethod
    def everything(cls, snapshot: Snapshot) -> Selected:
        return cls(snapshot, None, snapshot.log, snapshot.log.numbers)

    def __len__(self) -> int:
        return len(self.numbers)

    @cached_property
    def log(self) -> Log:
        """A copy of the selected sequences alone. Symbols keep their numbers."""
        return self.whole.take(self.numbers)

    @cached_property
    def flags(self) -> Array:
        """For each sequence of `whole`, whether it is selected."""
        flags = np.zeros(len(self.whole), bool)
        flags[self.numbers] = True
        return flags

    @property
    def unhidden(self) -> Log:
        """The stored log on the selection's clock."""
        stored, clock = self.snapshot.log, self.whole.clock
        return (
            self.snapshot.logs((clock,), partial(replace, stored, clock=clock)) if clock else stored
        )

    @property
    def has_stored_events(self) -> bool:
        """Whether none is renamed or hidden, so that what was mined still fits them."""
        return self.whole.sequences is self.snapshot.log.sequences

    @property
    def outcomes(self) -> Outcomes:
        """Named in the database, or else guessed. An outcome's event may be hidden."""
        return self._endings.outcomes

    @property
    def outcome_of(self) -> Array:
        """For each sequence of `whole`, an index of `outcomes.events`, or `OPEN`."""
        return self._endings.of_each

    @property
    def _endings(self) -> Endings:
        renames = [each.rename for each in self.filters]
        key = "endings", self.snapshot.named_outcomes
        return self.whole.memo(key, partial(endings, self.snapshot, self.whole, renames))

    @property
    def counted(self) -> str:
        """What a share of them is of."""
        return counted(len(self), "selected sequence" if self.description else "sequence")

    @property
    def description(self) -> str:
        """How many of how many, and by what. Empty without filters."""
        if not (listed := [str(each.without_clock) for each in self.filters if each.without_clock]):
            return ""
        stored, cut = self.snapshot.log, self.whole.cut
        later = 0 if cut is None else int(np.count_nonzero(stored.start_times > cut))
        total = counted(len(stored) - later, "sequence")
        note = f"{len(self):,} of {total} selected ({'; '.join(listed)})."
        return note if len(self) else f"{note} No sequence meets the filters."

    def notes(self, *, may_be_empty: bool = True, has_durations: bool = True) -> Notes:
        """The first notes of an answer. One that only copies what is stored has no durations."""
        notes = Notes(self.remarks)
        if not len(self) and not may_be_empty:
            raise InputError(self.description)
        if self.description:
            (notes.tell if len(self) else notes.warn)(self.description)
        if self.whole.clock and has_durations:
            notes.append(_on_the_clock(self.whole.clock))
        elif self.whole.clock:
            notes.tell("The hours only help to choose sequences. Times stay as they are stored.")
        return notes

    def column(self, name: str) -> pl.Series:
        """What --by names, for each selected sequence."""
        return column(self.snapshot, self.whole, name).gather(self.numbers)

    def search(
        self,
        pattern: str | int,
        notes: Notes,
        within: Duration | None = None,
        max_gap: int | None = None,
    ) -> Search:
        from squishdb.selecting.search import Search  # which loads the compiler

        query = read_query(self.snapshot, self.whole, self.run, pattern, notes)
        symbols = coded(self.snapshot, self.whole, self.run, query.terms, notes)
        return Search.of(self.whole, self.numbers, query, symbols, notes, within, max_gap)

    def rows_of(self, table: pl.DataFrame) -> pl.DataFrame:
        """Those of a table whose `sequence_id` is selected."""
        if not self.filters:
            return table
        keys = self.whole.keys.gather(self.numbers).to_frame()
        return table.join(keys, "sequence_id", "semi", maintain_order="left")

    def alike(self, snapshot: Snapshot) -> Selected:
        """All sequences of another database, with its events changed as these are."""
        found = Selected.everything(snapshot)
        for filters in self.filters:
            found = found.narrowed(filters.of_events)
        return found

    def at(self, time: Time | None) -> Selected:
        """What the same filters select from the log as it was then: see `Log.until` and `now`."""
        if time is None:
            return self
        stored = self.snapshot.log
        moment = read_time(time, stored.zone, "--at")
        if not stored.is_timed:
            raise InputError(
                "--at needs times, and these data have none. Name their column with "
                "`ingest --time COL`."
            )
        if moment < (first := np.fmin.reduce(stored.start_times)):
            shown = stored.shown(pl.Series([first.item()])).item()
            raise OptionError(f"--at {time} is before the first event, at {shown:%F %T}.")
        found = Selected.everything(self.snapshot)._changed(moment, partial(stored.until, moment))
        found = replace(found, run=self.run, numbers=np.arange(len(found.whole)))
        for filters in self.filters:
            found = found.narrowed(filters)
        return found

    def narrowed(self, filters: Filters, run: int | None = None) -> Selected:
        if run is not None and run not in (known := [each.run_id for each in self.snapshot.runs]):
            raise no_such_run(run, known)
        found = self if run is None else replace(self, run=run)
        if not filters:
            return found
        notes = Notes(self.remarks)
        if filters.hours or filters.holiday:
            found = found._timed(filters)
        if filters.rename:
            names = _renamed(found.whole, filters.rename, notes)
            found = found._changed(filters.rename, partial(found.whole.named, names))
        found = replace(found, numbers=found._chosen(filters, notes))
        if filters.only or filters.hide:
            found = found._hiding(filters, notes)
        found = replace(found, numbers=found._having(found.numbers, filters, notes, shown=True))
        return replace(found, filters=(*self.filters, filters), remarks=tuple(notes))

    def _changed(self, change: object, make: Callable[[], Log]) -> Selected:
        changes = (*self.changes, change)
        return replace(self, whole=self.snapshot.logs(changes, make), changes=changes)

    def _timed(self, filters: Filters) -> Selected:
        log = self.whole
        clock = (log.clock or Clock(zone=log.zone)).given(filters.hours, filters.holiday)
        if not log.is_timed:
            raise OptionError(
                f"--{'hours' if filters.hours else 'holiday'} needs times, and these events have "
                "none. Name their column with `ingest --time COL`."
            )
        return self._changed(clock, partial(replace, log, clock=clock))

    def _chosen(self, filters: Filters, notes: Notes) -> Array:
        numbers, snapshot, log = self.numbers, self.snapshot, self.whole
        for condition in filters.where:
            numbers = numbers[meeting(snapshot, log, self.run, condition, notes)[numbers]]
        numbers = self._having(numbers, filters, notes, shown=False)
        for text in filters.via:
            from squishdb.selecting.maps.via import going_via

            renamed = replace(self, filters=(*self.filters, filters))
            ended = partial(getattr, renamed, "_endings")
            numbers = numbers[going_via(snapshot, self.run, text, log.numbers, ended)[numbers]]
        return numbers

    def _having(self, numbers: Array, filters: Filters, notes: Notes, *, shown: bool) -> Array:
        for patterns, wanted in ((filters.containing, True), (filters.lacking, False)):
            for pattern in (each for each in patterns if is_of_shown(each) == shown):
                try:
                    flags = having(
                        self.whole, pattern, replace(self, numbers=numbers).search, notes
                    )
                except AllOptionalError as error:  # as is the first row of some funnels
                    notes.warn(str(error))
                    flags = np.ones(len(self.whole), bool)
                numbers = numbers[flags[numbers] == wanted]
        return numbers

    def _hiding(self, filters: Filters, notes: Notes) -> Selected:
        log = self.whole
        is_shown = ~_matching(log, "hide", filters.hide, notes)
        if filters.only:
            is_shown &= _matching(log, "keep", filters.only, notes)
        if is_shown.all():
            return self
        if not is_shown.any():
            return replace(self, numbers=self.numbers[:0])
        found = self._changed(
            (filters.only, filters.hide),
            lambda: log.only(is_shown[log.sequences.symbols]).named(log.names),
        )
        is_selected = np.zeros(len(self.snapshot.log), bool)
        is_selected[log.numbers[self.numbers]] = True
        return replace(found, numbers=np.flatnonzero(is_selected[found.whole.numbers]))


def _on_the_clock(clock: Clock) -> Note:
    zone = f" in {clock.zone}" if clock.zone else ""
    holidays = f", without {counted(len(clock.holidays), 'holiday')}" if clock.holidays else ""
    return ClockNote(
        f"Durations count only {clock}{zone}{holidays}. So do time limits: 2d is 48 of these hours."
    )


def _renamed(log: Log, rules: Sequence[str], notes: Notes) -> list[str]:
    names = list(log.names)
    for rule in reversed(rules):  # so that the first has the last word
        name, _, glob = rule.partition("=")
        if not name or not glob:
            raise OptionError(f'--rename takes NAME=GLOB, as in "blog=/blog/*", not "{rule}".')
        for symbol in np.flatnonzero(_matching(log, "rename", [glob], notes)):
            names[symbol] = name
    return names


def _matching(log: Log, purpose: str, globs: Sequence[str], notes: Notes) -> Array:
    """For each symbol, whether any of the globs matches it."""
    flags = np.zeros(len(log.names), bool)
    for glob in globs:
        flags[symbols := log.matching(glob)] = True
        if not symbols:
            notes.warn(f"Nothing to {purpose}: {log.unknown(glob)}")
    return flags
