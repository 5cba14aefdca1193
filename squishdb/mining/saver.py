"""Checkpoints: what they hold, when to write one, and waiting for a busy file."""

import logging
import threading
import time
from collections.abc import Callable

from squishdb.engine import Connection
from squishdb.errors import BusyError
from squishdb.mining.job import Job
from squishdb.model.run import Changes, Run, Status
from squishdb.store.checkpoints import save_iterations, save_run
from squishdb.store.file import PATIENCE, QUIET, HeldHereError, Store

log = logging.getLogger("squishdb")

_SHORTEST, _LONGEST = 2.0, 7.0
"""Seconds between checkpoints. Within these, the wait is 20 times what the last one took."""
_RETRY = 0.1


class Saver:
    """Writes a job's work in one transaction every few seconds."""

    def __init__(self, store: Store, job: Job, describe: Callable[[Status], Run]) -> None:
        self._store, self._job, self._describe = store, job, describe
        self._iterations: list[tuple[Changes, float]] = []
        self._due = 0.0
        self._blocked_since: float | None = None
        self._complained = False

    def record_iteration(self, seconds: float) -> None:
        """Keep the job's current iteration for the next save, with the run's time so far."""
        self._iterations.append((self._job.record_iteration(), seconds))

    def save_if_due(self) -> None:
        if time.monotonic() >= self._due or (self._job.is_overdue and not self._blocked_since):
            self._try_saving("running")

    def save_last(self, interrupted: threading.Event) -> Run:
        """Save, however long the file is held. An interrupt gives up."""
        status = self._job.position.status
        while not self._try_saving(status):
            if interrupted.is_set() and self._complained:
                log.warning("Could not save. The next `mine` redoes the work since the last save.")
                break
            time.sleep(_RETRY / 4)
        return self._describe(status)

    def _write(self, connection: Connection, run: Run) -> None:
        job, at = self._job, self._job.position
        if at.stage != "done" and job.saves_unfinished_iterations:
            self.record_iteration(run.seconds)
        save_run(connection, run, None if at.converged else job.checkpoint())
        if self._iterations:
            save_iterations(connection, run.run_id, self._iterations)
        job.save_results(connection, run.run_id)
        self._iterations = []

    def _try_saving(self, status: Status) -> bool:
        start = time.monotonic()
        try:
            with self._store.write(patience=0) as connection:
                self._write(connection, self._describe(status))
        except BusyError as error:
            self._due, self._blocked_since = start + _RETRY, self._blocked_since or start
            hopeless = isinstance(error, HeldHereError) and start - self._blocked_since > PATIENCE
            if hopeless and status != "running":
                raise
            if start - self._blocked_since >= QUIET and not self._complained:
                log.warning("Waiting to save: %s Nothing is lost meanwhile.", error)
                self._complained = True
            return False
        if self._complained:
            log.info("The file is free again, and the run is saved.")
        self._blocked_since, self._complained = None, False
        took = time.monotonic() - start
        log.debug("Checkpoint in %.3f s.", took, extra={"checkpoint_seconds": took})
        self._due = start + took + min(max(20 * took, _SHORTEST), _LONGEST)
        return True
