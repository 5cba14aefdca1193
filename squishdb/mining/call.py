"""Starting the search that a call of `mine` asks for."""

import logging
import math
from collections.abc import Callable

from squishdb.mining import Progress
from squishdb.mining.clock import Call
from squishdb.mining.plan import Request, plan
from squishdb.mining.serial import mine_serial
from squishdb.mining.sharding import require_dask
from squishdb.model.run import Run
from squishdb.store.file import Store
from squishdb.store.runs import find_run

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
        chosen = plan(request, find_run(connection))
    if chosen.settings.mode == "flow" and not chosen.finished:
        from squishdb.mining.flows import mine_flows

        return mine_flows(store, request, chosen, progress, started)
    log.info(chosen.announcement)
    return chosen.finished or mine_serial(Call(store, request, chosen, progress, started))
