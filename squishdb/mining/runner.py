"""What every kind of run shares: the clock, the limits, progress, and checkpoints."""

import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import asdict, replace

from squishdb.engine import Connection
from squishdb.errors import BusyError
from squishdb.interrupts import deferred_interrupts
from squishdb.mining import Progress
from squishdb.mining.job import Job
from squishdb.mining.plan import Plan, Request
from squishdb.model.run import PREPARED, Changes, JsonCheckpoint, Run, Status
from squishdb.store.checkpoints import load_json_checkpoint, save_iterations, save_run
from squishdb.store.file import PATIENCE, QUIET, HeldHereError, Store

log = logging.getLogger("squishdb")

_SHORTEST, _LONGEST = 2.0, 7.0
"""Seconds between checkpoints. Within these, the wait is 20 times what the last one took."""
_RETRY, _PROGRESS_EVERY = 0.1, 0.1


class Runner:
    """Advances the run that `plan` names, within the limits of one call of `mine`."""

    def __init__(
        self,
        store: Store,
        request: Request,
        plan: Plan,
        progress: Callable[[Progress], object] | None,
        started: float,
    ) -> None:
        self.store, self.request, self.plan = store, request, plan
        self.started = started
        """The `time.monotonic` that the budget counts from. Time spent compiling is added."""
        self._progress, self._reported = progress, -math.inf
        before = plan.resumed
        self._seconds_before = before.seconds if before else 0.0
        self.last_iteration = (before.iterations if before else 0) + (
            request.iterations or math.inf
        )

    def with_plan(self, plan: Plan) -> "Runner":
        """A runner for another run, which spends the same budget."""
        return Runner(self.store, self.request, plan, self._progress, self.started)

    def read(self) -> AbstractContextManager[Connection]:
        """Open the file, however long another program holds it."""
        return self.store.read(patience=math.inf)

    def load_checkpoint(self, connection: Connection) -> JsonCheckpoint | None:
        """What the run's job last gave as its checkpoint. None if its search has yet to begin."""
        return load_json_checkpoint(connection, self.plan.run_id) if self.plan.resumed else None

    @property
    def is_out_of_time(self) -> bool:
        return self._elapsed() >= (self.request.budget or math.inf)

    def run(self, job: Job) -> Run:
        """Take steps until a limit is reached, the search converges, or an interrupt comes."""
        at, saver = job.position, Saver(self.store, job, lambda status: self._describe(job, status))
        at.met_limit = False
        with deferred_interrupts() as interrupted:
            saver.save_if_due()
            has_advanced = False
            for step in job.steps():
                has_advanced |= step != PREPARED
                if at.stage == "done":
                    saver.record_iteration(self._seconds_before + self._elapsed())
                try:
                    self._report(job)
                except BaseException:  # the caller's way to stop
                    saver.save_last(interrupted)
                    raise
                at.met_limit = (self.is_out_of_time and has_advanced) or (
                    at.stage == "done" and at.iteration >= self.last_iteration
                )
                if at.met_limit or at.converged or interrupted.is_set():
                    break
                saver.save_if_due()
            return saver.save_last(interrupted)

    def _elapsed(self) -> float:
        return time.monotonic() - self.started

    def _report(self, job: Job) -> None:
        at, now = job.position, self._elapsed()
        if self._progress and (at.stage == "done" or now >= self._reported + _PROGRESS_EVERY):
            self._reported, gain = now, job.baseline_bits - job.total_bits
            self._progress(Progress(now, self.request.budget, at.iteration, job.patterns, gain))

    def _describe(self, job: Job, status: Status) -> Run:
        return Run(
            run_id=self.plan.run_id,
            status=status,
            iterations=job.position.iteration,
            seconds=self._seconds_before + self._elapsed(),
            patterns=job.patterns,
            baseline_bits=job.baseline_bits,
            total_bits=job.total_bits,
            gain_bits=job.baseline_bits - job.total_bits,
            gap_limit=job.position.gap_limit,
            **asdict(replace(self.plan.settings, size=job.size or self.plan.settings.size)),
        )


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
