"""Mining in the paper's modes: in this process, or on a cluster."""

import logging

from squishdb.mining.copies import RunCopies
from squishdb.mining.memory import check_loading, check_searching, explaining_memory
from squishdb.mining.runner import Runner
from squishdb.mining.serial_job import SerialJob
from squishdb.mining.sharding import can_shard, mine_on_cluster
from squishdb.model.run import Run
from squishdb.search.compile import compile_kernels
from squishdb.search.setup import new_search
from squishdb.search.workspace import LocalWorkspace
from squishdb.store.checkpoints import load_cover, load_data, load_start

log = logging.getLogger("squishdb")


def mine_serial(runner: Runner) -> Run:
    log.info(runner.plan.announcement)
    if runner.request.on_cluster:
        with runner.read() as connection:
            sharded = can_shard(connection, runner.plan.settings)
        if sharded:
            return mine_on_cluster(runner)
    runner.started += compile_kernels()
    with explaining_memory():
        return runner.run(_load_job(runner))


def _load_job(runner: Runner) -> SerialJob:
    plan = runner.plan
    with runner.read() as connection:
        start = load_start(connection, plan.settings, plan.source, bool(plan.resumed))
        check_loading(int(start.support.sum()))
        data, copies = load_data(connection), RunCopies(connection, plan, start)
        if fewer := copies.leave_out(connection, data):
            data = fewer.indexed(len(start.support))
        check_searching(len(data.index))
        cover = load_cover(connection, plan.source, data)
    return SerialJob(new_search(start, LocalWorkspace(start, data, cover)), copies.found)
