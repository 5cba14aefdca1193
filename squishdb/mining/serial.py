"""Mining in the paper's modes: in this process, or on a cluster."""

import math

from squishdb.mining.clock import Call
from squishdb.mining.copies import RunCopies
from squishdb.mining.jobs import SquishJob
from squishdb.mining.memory import check_loading, check_searching, explaining_memory
from squishdb.mining.plan import Plan
from squishdb.mining.sharding import can_shard, mine_on_cluster
from squishdb.model.run import Run
from squishdb.search.compile import compile_kernels
from squishdb.search.driver import Search
from squishdb.search.workspace import LocalWorkspace
from squishdb.store.checkpoints import load_cover, load_data, load_start
from squishdb.store.file import Store


def mine_serial(call: Call) -> Run:
    if call.request.on_cluster:
        with call.store.read(patience=math.inf) as connection:
            sharded = can_shard(connection, call.plan.settings)
        if sharded:
            return mine_on_cluster(call)
    call.started += compile_kernels()
    with explaining_memory():
        return call.run(_load_job(call.store, call.plan))


def _load_job(store: Store, chosen: Plan) -> SquishJob:
    with store.read(patience=math.inf) as connection:
        start = load_start(connection, chosen.settings, chosen.source, bool(chosen.resumed))
        check_loading(int(start.support.sum()))
        data, copies = load_data(connection), RunCopies(connection, chosen, start)
        if fewer := copies.leave_out(connection, data):
            data = fewer.indexed(len(start.support))
        check_searching(len(data.index))
        cover = load_cover(connection, chosen.source, data)
    return SquishJob(Search(start, LocalWorkspace(start, data, cover)), copies.found)
