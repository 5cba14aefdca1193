"""Running a search against the clock."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import asdict

from squishdb.mining import Progress
from squishdb.mining.interrupts import deferred_interrupts
from squishdb.mining.plan import Plan, Request, plan
from squishdb.mining.saver import Saver
from squishdb.model.run import Run, Status
from squishdb.search.compile import compile_kernels
from squishdb.search.driver import NO_COVER, Search
from squishdb.store.checkpoints import load_agenda, load_cover, load_data
from squishdb.store.file import Store
from squishdb.store.runs import find_run

log = logging.getLogger("squishdb")

_PROGRESS_EVERY = 0.1


def mine(
    store: Store, request: Request, progress: Callable[[Progress], object] | None, started: float
) -> Run:
    """Mine until the request is met. The budget counts from `started`, a `time.monotonic`."""
    store.check()
    with store.lock():
        with store.read() as connection:
            chosen = plan(request, find_run(connection))
            log.info(chosen.announcement)
            if chosen.resumed and chosen.resumed.status == "converged":
                return chosen.resumed
            data = load_data(connection)
            cover = load_cover(connection, chosen.source, data) if chosen.source else NO_COVER
            agenda = load_agenda(connection, chosen.resumed) if chosen.resumed else None
        started += compile_kernels()
        search = Search(data, chosen.settings, cover, agenda)
        del cover
        return _Call(store, chosen, search, started).run(request, progress)


class _Call:
    def __init__(self, store: Store, chosen: Plan, search: Search, started: float) -> None:
        self._plan, self._search, self._started = chosen, search, started
        self._saver = Saver(store, search, self._describe)

    def _elapsed(self) -> float:
        return time.monotonic() - self._started

    def _describe(self, status: Status) -> Run:
        search, resumed = self._search, self._plan.resumed
        return Run(
            run_id=self._plan.run_id,
            status=status,
            iterations=search.position.iteration,
            seconds=self._elapsed() + (resumed.seconds if resumed else 0),
            patterns=search.patterns,
            baseline_bits=search.baseline_bits,
            total_bits=search.total_bits,
            gain_bits=search.baseline_bits - search.total_bits,
            gap_limit=search.position.gap_limit,
            **asdict(self._plan.settings),
        )

    def run(self, request: Request, progress: Callable[[Progress], object] | None) -> Run:
        at, reported = self._search.position, -math.inf
        last_iteration = at.iteration + (request.iterations or math.inf)
        with deferred_interrupts() as interrupted:
            self._saver.save_if_due()
            for _ in self._search.steps():
                if at.stage == "done":
                    self._saver.collect()
                if progress and (
                    at.stage == "done" or self._elapsed() > reported + _PROGRESS_EVERY
                ):
                    now, reported = self._describe("running"), self._elapsed()
                    try:
                        progress(
                            Progress(
                                reported, request.budget, at.iteration, now.patterns, now.gain_bits
                            )
                        )
                    except BaseException:  # the caller's way to stop
                        self._saver.save_last(self._stopped_as(), interrupted)
                        raise
                spent = self._elapsed() >= (request.budget or math.inf)
                finished = at.stage == "done" and (at.converged or at.iteration >= last_iteration)
                if spent or finished or interrupted.is_set():
                    break
                self._saver.save_if_due()
            self._saver.save_last(self._stopped_as(), interrupted)
        return self._describe(self._stopped_as())

    def _stopped_as(self) -> Status:
        return "converged" if self._search.position.converged else "paused"
