"""Reaching a Dask cluster and calling the actors on it."""

import logging
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import dask.config
from distributed import Client, LocalCluster, WorkerPlugin
from distributed.utils import silence_logging_cmgr

from squishdb import version
from squishdb.errors import ClusterError
from squishdb.jit.cache import source_digest
from squishdb.search.shards import ShardActor

log = logging.getLogger("squishdb")

_STARTING_PATIENCE = 60.0
PATIENCE = 8.0
"""Seconds to wait for a scheduler to answer, and for workers to join or be replaced."""
POLL = 0.25

_LOCAL_CONFIG = {
    # Nobody sees these diagnostics, and they take their time from the workers' cores.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "5s",
    # Dask's value makes glibc give every freed array back, and each batch fault its pages in anew.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}
_ALSO_SET = ("PYTHONHASHSEED", "__DASK_PARENT_PID")


class _OwnProcessGroup(WorkerPlugin):  # type: ignore[misc]
    """A terminal sends Ctrl-C to a whole group, and the driver needs its workers to save."""

    def setup(self, worker: object) -> None:
        if hasattr(os, "setpgrp"):
            os.setpgrp()


@contextmanager
def connect(workers: int | None, scheduler: str | None) -> Iterator[Client]:
    """A client of the scheduler at an address, or else of a new cluster on this machine."""
    with ExitStack() as cleanup:
        cleanup.enter_context(silence_logging_cmgr(logging.CRITICAL))
        if scheduler is None:
            cluster = cleanup.enter_context(_local_cluster(workers or 1))
            yield cleanup.enter_context(Client(cluster, direct_to_workers=True))
            return
        try:
            client = Client(scheduler, timeout=PATIENCE)
        except (OSError, ValueError) as error:
            raise ClusterError(
                f"Cannot reach a Dask scheduler at {scheduler}: {error}. Check the address, and "
                "that `dask scheduler` is running there."
            ) from None
        cleanup.callback(client.close, timeout=2)
        yield client


@contextmanager
def _restoring(*names: str) -> Iterator[None]:
    """Dask sets its workers' environment variables in the process that starts them."""
    before = {name: os.environ[name] for name in names if name in os.environ}
    try:
        yield
    finally:
        for name in set(names) - set(before):
            os.environ.pop(name, None)
        os.environ.update(before)


@contextmanager
def _local_cluster(workers: int) -> Iterator[LocalCluster]:
    threads = str(max(1, (os.cpu_count() or 1) // workers))
    with (
        dask.config.set(_LOCAL_CONFIG),
        _restoring(*dask.config.get("distributed.nanny.pre-spawn-environ"), *_ALSO_SET),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            memory_limit=0,  # a shard cannot be spilled, and a restart would need the same again
            silence_logs=logging.CRITICAL,
            plugins=[_OwnProcessGroup()],
            env={"POLARS_MAX_THREADS": threads},
            # Dask serves HTTP even without a dashboard, on every interface unless told one.
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
        ) as cluster,
    ):
        yield cluster


def release() -> str:
    """Names this squishdb. Shards and driver must number variants alike, so the code counts too."""
    return f"{version.__version__} ({source_digest(ShardActor.__module__)[:8]})"


def check_scheduler(client: Client) -> None:
    if client.status != "running" or client.scheduler_comm.closed():
        raise ClusterError(
            "The connection to the Dask scheduler was lost. The run is saved up to its last "
            "checkpoint: run `squishdb mine` to resume, with or without a cluster."
        )


def find_workers(client: Client, expected: int) -> list[str]:
    """The workers' addresses, once there are as many as expected or the wait is over."""
    started = time.monotonic()
    deadline = started + PATIENCE
    while True:
        check_scheduler(client)
        try:
            answers = client.run(release, on_error="return", callback_timeout=PATIENCE)
        except OSError:
            answers = {}
            if client.nthreads():  # on a busy machine, a worker may still be importing squishdb
                deadline = started + _STARTING_PATIENCE
        releases = {at: answer for at, answer in answers.items() if not isinstance(answer, OSError)}
        if len(releases) >= expected or time.monotonic() > deadline:
            break
        time.sleep(POLL)
    for address, answer in releases.items():
        if answer != release():
            found = (
                f"squishdb {answer}" if isinstance(answer, str) else "no squishdb that works here"
            )
            raise ClusterError(
                f"The worker at {address} has {found}, but this is squishdb {release()}. "
                "Install the same version on every worker."
            )
    if not releases and client.nthreads():
        raise ClusterError("The Dask cluster's workers do not answer. Check their logs.")
    if not releases:
        raise ClusterError(
            "The Dask cluster has no workers. Start some with `dask worker ADDRESS`."
        )
    return sorted(releases)
