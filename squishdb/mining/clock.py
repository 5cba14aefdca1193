"""Running a search against the clock."""

import math
import time
from collections.abc import Callable
from dataclasses import asdict

from squishdb.interrupts import deferred_interrupts
from squishdb.mining import Progress
from squishdb.mining.plan import Plan, Request
from squishdb.mining.saver import Saver
from squishdb.model.run import Run, Status
from squishdb.search.driver import Search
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
        self._last_iteration = (before.iterations if before else 0) + (
            request.iterations or math.inf
        )

    def run(self, search: Search) -> Run:
        """Take steps until a limit is reached, the search converges, or an interrupt comes."""
        at, saver = (
            search.position,
            Saver(self.store, search, lambda status: self._describe(search, status)),
        )
        with deferred_interrupts() as interrupted:
            saver.save_if_due()
            for _ in search.steps():
                if at.stage == "done":
                    saver.collect()
                try:
                    self._report(search)
                except BaseException:  # the caller's way to stop
                    saver.save_last(interrupted)
                    raise
                spent = self._elapsed() >= (self.request.budget or math.inf)
                finished = at.converged or (
                    at.stage == "done" and at.iteration >= self._last_iteration
                )
                if spent or finished or interrupted.is_set():
                    break
                saver.save_if_due()
            return saver.save_last(interrupted)

    def _elapsed(self) -> float:
        return time.monotonic() - self.started

    def _report(self, search: Search) -> None:
        at, now = search.position, self._elapsed()
        if self._progress and (at.stage == "done" or now >= self._reported + _PROGRESS_EVERY):
            self._reported, gain = now, search.baseline_bits - search.total_bits
            self._progress(Progress(now, self.request.budget, at.iteration, search.patterns, gain))

    def _describe(self, search: Search, status: Status) -> Run:
        return Run(
            run_id=self.plan.run_id,
            status=status,
            iterations=search.position.iteration,
            seconds=self._seconds_before + self._elapsed(),
            patterns=search.patterns,
            baseline_bits=search.baseline_bits,
            total_bits=search.total_bits,
            gain_bits=search.baseline_bits - search.total_bits,
            gap_limit=search.position.gap_limit,
            **asdict(self.plan.settings),
        )
