"""Starting the search that a call of `mine` asks for."""

import logging
import math
from collections.abc import Callable

from squishdb.mining import Progress
from squishdb.mining.plan import Request, plan_run
from squishdb.mining.runner import Runner
from squishdb.mining.serial import mine_serial
from squishdb.mining.sharding import require_dask
from squishdb.model.map import has_outcomes
from squishdb.model.run import Run
from squishdb.store.data import ensure_index
from squishdb.store.file import Store
from squishdb.store.maps import load_brief
from squishdb.store.runs import list_runs
from squishdb.store.settings import read_outcomes

log = logging.getLogger("squishdb")


def mine(
    store: Store, request: Request, progress: Callable[[Progress], object] | None, started: float
) -> Run:
    """Mine until the request is met. The caller holds the lock.

    The budget counts from `started`, a `time.monotonic`.
    """
    if request.on_cluster:
        require_dask()
    with store.read(patience=math.inf) as connection:
        runs = list_runs(connection)
        maps = [run.run_id for run in runs if run.mode == "map"]
        brief = load_brief(connection, maps[-1]) if maps else None
        plan = plan_run(request, runs, brief, has_outcomes(brief, read_outcomes(connection)))
    if plan.finished:
        log.info(plan.announcement)
        return plan.finished
    ensure_index(store, patience=math.inf)
    runner = Runner(store, request, plan, progress, started)
    if plan.settings.mode == "flow":
        from squishdb.mining.flows import mine_flows

        return mine_flows(runner)
    if plan.settings.mode == "map":
        from squishdb.mining.maps import mine_map

        return mine_map(runner)
    return mine_serial(runner)
