"""SQUISH as a job, whether its cover is in this process or in shards."""

from collections.abc import Iterator

import polars as pl

from squishdb.engine import Connection
from squishdb.mining.job import Job
from squishdb.mining.plan import Plan
from squishdb.model.data import Data, Part
from squishdb.model.run import Changes, Checkpoint, Start, Step
from squishdb.search.copies import find_copies, may_have_copies, without_copies
from squishdb.search.driver import Search
from squishdb.store.checkpoints import load_copies, load_cover, save_copies, save_cover

_MOST_UNSAVED, _EVENTS_FOR_EACH = 300_000, 80
"""Occurrences. Larger data may have more, as each of their checkpoints has to scan them all."""


class SerialJob(Job):
    saves_unfinished_iterations = True

    def __init__(self, search: Search, copies: list[pl.DataFrame]) -> None:
        """`copies` are those that the run has yet to save."""
        self._search, self._copies = search, copies
        self.position, self.baseline_bits = search.position, search.baseline_bits
        self._saved_occurrences, self._has_new_cover = search.occurrences, False

    @property
    def total_bits(self) -> float:
        return self._search.total_bits

    @property
    def patterns(self) -> int:
        return self._search.patterns

    @property
    def is_overdue(self) -> bool:
        most = max(_MOST_UNSAVED, len(self._search.workspace.state.events) // _EVENTS_FOR_EACH)
        return abs(self._search.occurrences - self._saved_occurrences) > most

    def steps(self) -> Iterator[Step]:
        return self._search.steps()

    def record_iteration(self) -> Changes:
        self._has_new_cover = True
        return self._search.changes()

    def save_results(self, connection: Connection, run_id: int) -> None:
        for copies in self._copies:
            save_copies(connection, run_id, copies)
        if self._has_new_cover:
            for changes in self._search.workspace.cover_changes():
                save_cover(connection, run_id, changes)
        self._copies, self._has_new_cover = [], False
        self._saved_occurrences = self._search.occurrences

    def checkpoint(self) -> Checkpoint:
        return self._search.checkpoint()


class RunCopies:
    """A run finds the copies among its sequences when it starts, and keeps to them."""

    def __init__(self, connection: Connection, plan: Plan, start: Start) -> None:
        self._source, self._start = plan.source, start
        self._stored = load_copies(connection, plan.run_id) if plan.resumed else None
        self.found: list[pl.DataFrame] = []
        """Those that a new run has to save."""

    def leave_out(self, connection: Connection, data: Data | Part) -> Part | None:
        """The other sequences, with weights. None if that changes nothing."""
        copies = self._stored
        if copies is None and may_have_copies(self._start, data):
            copies = find_copies(data, load_cover(connection, self._source, data))
            self.found.append(copies)
        return None if copies is None or copies.is_empty() else without_copies(data, copies)
