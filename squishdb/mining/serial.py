"""Mining in the paper's modes: in this process, or on a cluster."""

import logging
import time
from collections.abc import Iterator

import polars as pl

from squishdb.mining.memory import check_loading, check_searching, explaining_memory
from squishdb.mining.runner import Runner
from squishdb.mining.serial_job import RunCopies, SerialJob
from squishdb.mining.sharding import can_shard, mine_on_cluster
from squishdb.model.run import PREPARED, Run, Step
from squishdb.search.compile import compile_kernels, compiling_kernels, without_compiling
from squishdb.search.driver import Search
from squishdb.search.setup import new_search
from squishdb.search.workspace import LocalWorkspace
from squishdb.store.checkpoints import load_cover, load_data, load_start

log = logging.getLogger("squishdb")

_FEW_EVENTS = 5_000
_PATIENCE, _AMPLE_BUDGET = 15.0, 60.0
"""Seconds."""


def mine_serial(runner: Runner) -> Run:
    log.info(runner.plan.announcement)
    if runner.request.on_cluster:
        with runner.read() as connection:
            sharded = can_shard(connection, runner.plan.settings)
        if sharded:
            return mine_on_cluster(runner)
    if _is_small(runner) and (uncompiled := without_compiling()):
        with uncompiled:
            return runner.run(_UncompiledJob(runner))
    runner.started += compile_kernels()
    with explaining_memory():
        return runner.run(SerialJob(*_load_search(runner)))


def _is_small(runner: Runner) -> bool:
    """Whether the search is likely to end within seconds as Python, and well within its budget."""
    budget = runner.request.budget
    if runner.plan.settings.search == "thorough" or (budget and budget < _AMPLE_BUDGET):
        return False
    with runner.read() as connection:
        [(events,)] = connection.execute("SELECT count(*) FROM squish_events").fetchall()
    return bool(events <= _FEW_EVENTS)


class _UncompiledJob(SerialJob):
    """Compiles after all if the search turns out to be long."""

    def __init__(self, runner: Runner) -> None:
        super().__init__(*_load_search(runner))
        self._runner = runner

    def steps(self) -> Iterator[Step]:
        steps, until = super().steps(), time.process_time() + _PATIENCE
        for step in steps:
            yield step
            # At "done", the runner would record the iteration again after each wait.
            if time.process_time() > until and self.position.stage != "done":
                for seconds in compiling_kernels():
                    self._runner.started += seconds
                    yield PREPARED  # so that Ctrl-C saves and stops
                break
        yield from steps


def _load_search(runner: Runner) -> tuple[Search, list[pl.DataFrame]]:
    """The search, and the copies that it has yet to save."""
    plan = runner.plan
    with runner.read() as connection:
        start = load_start(connection, plan.settings, plan.source, bool(plan.resumed))
        check_loading(int(start.support.sum()))
        data, copies = load_data(connection), RunCopies(connection, plan, start)
        if fewer := copies.leave_out(connection, data):
            data = fewer.indexed(len(start.support))
        check_searching(len(data.index))
        cover = load_cover(connection, plan.source, data)
    return new_search(start, LocalWorkspace(start, data, cover)), copies.found
