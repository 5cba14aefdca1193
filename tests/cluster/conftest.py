"""A real `dask scheduler` and real `dask worker` processes, all on loopback."""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
from distributed import Client

from squishdb.cluster.connection import release
from squishdb.search.shards import compile_for_shards

DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# An idle process would otherwise spend much of its time watching itself.
CALM = {
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "5s",
}


class Cluster:
    def __init__(self, folder, cleanup):
        self._folder, self._cleanup, self.workers = folder, cleanup, 0
        file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", file)
        deadline = time.monotonic() + 60
        while not (file.exists() and file.read_text().endswith("}")):
            assert time.monotonic() < deadline, "the scheduler did not start"
            time.sleep(0.05)
        self.address = json.loads(file.read_text())["address"]
        self.client = cleanup.enter_context(Client(self.address, set_as_default=False))

    def _start(self, *arguments):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        command = [*DASK, *arguments, *LOOPBACK]
        process = subprocess.Popen(command, cwd=self._folder, env=os.environ | CALM, **quiet)
        self._cleanup.enter_context(process)
        self._cleanup.callback(process.terminate)
        return process

    def add_workers(self, count):
        options = ("--nworkers", str(count), "--nthreads", "1", "--death-timeout", "20")
        self._start("worker", self.address, *options)
        self.workers += count
        self.wait_for_workers()

    def wait_for_workers(self):
        self.client.wait_for_workers(self.workers, timeout=60)
        self.client.run(release)  # on a busy machine, `mine` would not wait for this import


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Two workers, which the tests of a module share."""
    compile_for_shards(local=True)  # once, and not in every worker at the same time
    with ExitStack() as cleanup:
        shared = Cluster(tmp_path_factory.mktemp("dask"), cleanup)
        shared.add_workers(2)
        yield shared
