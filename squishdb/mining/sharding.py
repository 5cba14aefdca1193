"""Mining on a Dask cluster: streaming the shards out of the file, and again after a loss."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import closing, nullcontext
from dataclasses import replace
from importlib.util import find_spec
from typing import TYPE_CHECKING

from squishdb.engine import Connection
from squishdb.errors import ClusterError
from squishdb.mining.runner import Runner
from squishdb.mining.serial_job import RunCopies, SerialJob
from squishdb.model.checks import check_part
from squishdb.model.run import Run, Settings
from squishdb.search.shards import RestartError, compile_for_shards, sharded_search
from squishdb.store.checkpoints import load_cover, load_part, load_start, split_data
from squishdb.store.runs import find_run

if TYPE_CHECKING:
    import polars as pl
    from distributed import Client

    from squishdb.model.data import Part

log = logging.getLogger("squishdb")

_MOST_RESTARTS = 3
"""Without progress in between. A shard that is too large for its worker would fail for ever."""


def require_dask() -> None:
    if find_spec("distributed") is None:
        raise ClusterError(
            "--workers and --scheduler need Dask. Install it with the extra `cluster`: "
            "pip install 'squishdb[cluster]', or '.[cluster]' in a checkout."
        )


def can_shard(connection: Connection, settings: Settings) -> bool:
    """Whether a cluster can help. If not, this says why."""
    share = "SELECT max(length) / sum(length) FROM squish_sequences"
    if settings.search != "refined":
        name = "paper's" if settings.search == "paper" else settings.search
        log.warning("The %s search takes one candidate at a time, so it runs in one process.", name)
    elif connection.execute(share).fetchall()[0][0] > 0.9:
        log.warning(
            "The data cannot be sharded, as one sequence holds all or nearly all of the events. "
            "Mining in one process."
        )
    else:
        return True
    return False


def mine_on_cluster(runner: Runner) -> Run:
    from squishdb.cluster.connection import connect, find_workers

    workers, scheduler = runner.request.workers, runner.request.scheduler
    runner.started += compile_for_shards(local=scheduler is None)
    is_client = not isinstance(scheduler, str | None)
    with nullcontext(scheduler) if is_client else connect(workers, scheduler) as client:
        expected, restarts = workers or 1, 0
        while True:
            addresses = find_workers(client, expected)[:workers]
            try:
                return _mine_on(client, addresses, runner)
            except RestartError as reason:
                with runner.read() as connection:
                    saved = find_run(connection, runner.plan.run_id)
                before, expected = runner.plan.resumed, len(addresses)
                progressed = saved and (not before or saved.total_bits < before.total_bits)
                restarts = 1 if progressed else restarts + 1
                if restarts > _MOST_RESTARTS:
                    raise ClusterError(
                        f"Workers were lost {restarts} times in a row, perhaps for lack of memory. "
                        "The run is saved up to its last checkpoint: resume it with more workers."
                    ) from None
                log.warning("%s Rebuilding the shards from the last checkpoint.", reason)
                runner.plan = replace(runner.plan, source=saved or runner.plan.source)


def _mine_on(client: Client, workers: list[str], runner: Runner) -> Run:
    from squishdb.cluster.actors import Actors

    plan = runner.plan
    with runner.read() as connection:
        start = load_start(connection, plan.settings, plan.source, bool(plan.resumed))
        ranges = split_data(connection, len(workers), plan.run_id)
        copies = RunCopies(connection, plan, start)

    def parts() -> Iterator[tuple[Part, pl.DataFrame]]:
        for first, last in ranges:
            with runner.read() as connection:
                part = check_part(load_part(connection, first, last), start.support)
                part = copies.leave_out(connection, part) or part
                cover = load_cover(connection, plan.source, part)
            yield part, cover

    log.info("Mining on %d %s.", len(ranges), "shard" if len(ranges) == 1 else "shards")
    with closing(Actors(client, workers[: len(ranges)])) as actors:
        runner.started += actors.compile()
        return runner.run(SerialJob(sharded_search(start, actors, parts()), copies.found))
