"""Starting the search that a call of `mine` asks for."""

import logging
import math
from collections.abc import Callable

from squishdb.mining import Progress
from squishdb.mining.clock import Call
from squishdb.mining.plan import Plan, Request, plan
from squishdb.mining.sharding import can_shard, mine_on_cluster, require_dask
from squishdb.model.run import Run
from squishdb.search.compile import compile_kernels
from squishdb.search.driver import Search
from squishdb.search.workspace import LocalWorkspace
from squishdb.store.checkpoints import load_cover, load_data, load_start
from squishdb.store.file import Store
from squishdb.store.runs import find_run

log = logging.getLogger("squishdb")


def mine(
    store: Store, request: Request, progress: Callable[[Progress], object] | None, started: float
) -> Run:
    """Mine until the request is met. The caller holds the lock.

    The budget counts from `started`, a `time.monotonic`.
    """
    on_cluster = request.workers is not None or request.scheduler is not None
    if on_cluster:
        require_dask()
    with store.read(patience=math.inf) as connection:
        chosen = plan(request, find_run(connection))
        log.info(chosen.announcement)
        if chosen.finished:
            return chosen.finished
        on_cluster = on_cluster and can_shard(connection, chosen.settings)
    call = Call(store, request, chosen, progress, started)
    if on_cluster:
        return mine_on_cluster(call)
    call.started += compile_kernels()
    return call.run(_load_search(store, chosen))


def _load_search(store: Store, chosen: Plan) -> Search:
    with store.read(patience=math.inf) as connection:
        start = load_start(connection, chosen.settings, chosen.source, bool(chosen.resumed))
        data = load_data(connection)
        cover = load_cover(connection, chosen.source, data)
    return Search(start, LocalWorkspace(start, data, cover))
