"""Running a search against the clock."""

import math
import time
from collections.abc import Callable
from dataclasses import asdict

from squishdb.interrupts import deferred_interrupts
from squishdb.mining import Progress
from squishdb.mining.jobs import Job
from squishdb.mining.plan import Plan, Request
from squishdb.mining.saver import Saver
from squishdb.model.run import Run, Status
from squishdb.store.file import Store

_PROGRESS_EVERY = 0.1


class Call:
    """The clock and the limits of one call."""

    def __init__(
        self,
        store: Store,
        request: Request,
        chosen: Plan,
        progress: Callable[[Progress], object] | None,
        started: float,
    ) -> None:
        self.store, self.request, self.plan, self.started = store, request, chosen, started
        self._progress, self._reported = progress, -math.inf
        before = chosen.resumed
        self._seconds_before = before.seconds if before else 0.0
        self.last_iteration = (before.iterations if before else 0) + (
            request.iterations or math.inf
        )

    @property
    def is_spent(self) -> bool:
        return self._elapsed() >= (self.request.budget or math.inf)

    def run(self, job: Job) -> Run:
        """Take steps until a limit is reached, the search converges, or an interrupt comes."""
        at, saver = job.position, Saver(self.store, job, lambda status: self.describe(job, status))
        with deferred_interrupts() as interrupted:
            saver.save_if_due()
            has_advanced = False
            for advanced in job.steps():
                has_advanced |= advanced is not False
                if at.stage == "done":
                    job.collect(self._seconds_before + self._elapsed())
                try:
                    self._report(job)
                except BaseException:  # the caller's way to stop
                    saver.save_last(interrupted)
                    raise
                finished = at.converged or (
                    at.stage == "done" and at.iteration >= self.last_iteration
                )
                if (self.is_spent and has_advanced) or finished or interrupted.is_set():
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

    def describe(self, job: Job, status: Status) -> Run:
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
            **asdict(self.plan.settings),
        )
