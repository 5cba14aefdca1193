"""Calling the shards, each of which is a Dask actor on a worker."""

import logging
import pickle
import threading
import time
from collections.abc import Sequence
from copy import copy
from typing import Any

from distributed import Client

from squishdb.cluster.connection import PATIENCE, POLL, check_scheduler
from squishdb.search.shards import RestartError, ShardActor

log = logging.getLogger("squishdb")

_LOADING = 5.0
"""Seconds within which workers load kernels that are compiled already."""


class Actors:
    """One actor on each of some workers."""

    def __init__(self, client: Client, workers: Sequence[str]) -> None:
        self._client, self._bytes_moved, self._seconds_waited = client, 0, 0.0
        self._futures = [
            client.submit(ShardActor, actor=True, workers=[address], pure=False)
            for address in workers
        ]
        try:
            with client.as_current():  # a copy binds to the current client, not the default one
                self._actors = [copy(future.result(4 * PATIENCE)) for future in self._futures]
        except OSError as error:
            raise RestartError("A worker was lost.") from error

    def __len__(self) -> int:
        return len(self._actors)

    def _check(self) -> None:
        check_scheduler(self._client)
        if any(future.status != "finished" for future in self._futures):
            raise RestartError("A worker was lost.")

    def send(self, shard: int, message: object) -> Any:
        self._check()
        pickled = pickle.dumps(message)
        self._bytes_moved += len(pickled)
        return self._actors[shard].call(pickled)

    def wait(self, calls: Sequence[Any]) -> list[Any]:
        start = time.monotonic()
        results = [self._result(call) for call in calls]
        self._seconds_waited += time.monotonic() - start
        return results

    def _result(self, call: Any) -> Any:
        while True:
            try:
                pickled = call.result(timeout=POLL)
            except OSError as error:  # TimeoutError is one
                self._check()
                if call.done() and not isinstance(error, TimeoutError):
                    raise RestartError("A worker was lost.") from error
            else:
                self._bytes_moved += len(pickled)
                return pickle.loads(pickled)

    def compile(self) -> float:
        """Have the workers load or compile the kernels. Returns the seconds spent compiling."""
        message = "Waiting for the workers. Each compiles the search kernels once, in about 20 s."
        notice = threading.Timer(_LOADING, log.info, [message])
        notice.start()
        try:
            calls = [self.send(shard, (None, "compile", ())) for shard in range(len(self))]
            return float(max(self.wait(calls)))
        finally:
            notice.cancel()

    def close(self) -> None:
        """Free the shards."""
        for future in self._futures:
            future.release()
        self._actors = []
        totals = {"bytes_moved": self._bytes_moved, "seconds_waited": self._seconds_waited}
        log.debug(
            "Moved %(bytes_moved)d bytes, waited %(seconds_waited).1f s.", totals, extra=totals
        )
