"""What the clock and the checkpoints need of a search, and SQUISH as such a job."""

from collections.abc import Iterator
from typing import Protocol

import polars as pl

from squishdb.engine import Connection
from squishdb.model.run import Changes, Position, Run
from squishdb.search.driver import Search
from squishdb.store.checkpoints import save_copies, save_cover, save_iterations, save_run

_MOST_UNSAVED, _EVENTS_FOR_EACH = 300_000, 80
"""Occurrences. Larger data may have more, as each of their checkpoints has to scan them all."""


class Job(Protocol):
    position: Position
    baseline_bits: float

    @property
    def total_bits(self) -> float: ...

    @property
    def patterns(self) -> int: ...

    @property
    def is_overdue(self) -> bool:
        """Whether so much has changed that saving more at once would hold up a stop."""

    def steps(self) -> Iterator[bool | None]:
        """Yield after each short step: False if it only prepared, and left nothing to save. An
        iteration ends with the stage "done"."""

    def collect(self, seconds: float) -> None:
        """Keep the iteration that has ended, for the next checkpoint."""

    def save(self, connection: Connection, run: Run) -> None:
        """Write the run, what was collected, and what a resume needs."""


class SquishJob:
    def __init__(self, search: Search, copies: list[pl.DataFrame]) -> None:
        """`copies` are those that the run has yet to save."""
        self._copies = copies
        self._search, self._pending = search, list[tuple[Changes, float]]()
        self.position, self.baseline_bits = search.position, search.baseline_bits
        self._saved = search.occurrences

    @property
    def total_bits(self) -> float:
        return self._search.total_bits

    @property
    def patterns(self) -> int:
        return self._search.patterns

    @property
    def is_overdue(self) -> bool:
        most = max(_MOST_UNSAVED, len(self._search.workspace.state.events) // _EVENTS_FOR_EACH)
        return abs(self._search.occurrences - self._saved) > most

    def steps(self) -> Iterator[bool | None]:
        return self._search.steps()

    def collect(self, seconds: float) -> None:
        self._pending.append((self._search.changes(), seconds))

    def save(self, connection: Connection, run: Run) -> None:
        agenda = self._search.agenda()
        if agenda.position.stage != "done":
            self.collect(run.seconds)
        save_run(connection, run, None if agenda.position.converged else agenda)
        for copies in self._copies:
            save_copies(connection, run.run_id, copies)
        if self._pending:
            save_iterations(connection, run.run_id, self._pending)
            for changes in self._search.workspace.cover_changes():
                save_cover(connection, run.run_id, changes)
        self._pending, self._copies, self._saved = [], [], self._search.occurrences
