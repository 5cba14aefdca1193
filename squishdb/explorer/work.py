"""Answers are worked out in threads. One that nobody waits for any more is cancelled."""

import asyncio
import ctypes
import gc
import sys
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from starlette.requests import Request
from starlette.responses import Response

from squishdb.cancelling import stopped_by
from squishdb.store.reach import Limits, limits

LIMITS = Limits(seconds=10, memory="1GB", rows=100_000)
_THREADS = 12
_GRACE = 3.0
"""Seconds in which a page that showed progress must come back for its answer."""
_SLOW, _KEPT, _LARGEST = 0.5, 12, 2_000_000
"""Of the responses that took so many seconds, so many are kept, of up to so many bytes."""
_SWEEP = 20.0
"""Seconds between two collections of all garbage, each of which holds up every thread."""


@dataclass
class _Task:
    future: "asyncio.Future[tuple[Response, float]]"
    stop: threading.Event = field(default_factory=threading.Event)
    waiting: int = 0


class Work:
    """Only the event loop's thread calls its public methods."""

    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(_THREADS, "explorer")
        self._running: dict[Hashable, _Task] = {}
        self._kept = OrderedDict[Hashable, Response]()
        self._swept = time.monotonic()

    async def response(
        self, key: Hashable, make: Callable[[], Response], request: Request, patience: float | None
    ) -> Response | None:
        """None if it takes longer than `patience`, or the reader leaves. Requests with equal keys
        share the work."""
        if key in self._kept:
            return self._kept[key]
        loop, task = asyncio.get_running_loop(), self._running.get(key)
        if task is None:
            future = loop.run_in_executor(self._pool, self._made, make, stop := threading.Event())
            task = self._running[key] = _Task(future, stop)
            future.add_done_callback(lambda done: done.cancelled() or done.exception())
        task.waiting += 1
        left = asyncio.ensure_future(_leaving(request))
        try:
            either: set[asyncio.Future[Any]] = {task.future, left}
            await asyncio.wait(either, timeout=patience, return_when="FIRST_COMPLETED")
            return task.future.result()[0] if task.future.done() else None
        finally:
            task.waiting -= 1
            if left.done() or task.future.done():
                self._release(key, task)
            else:
                loop.call_later(_GRACE, self._release, key, task)
            left.cancel()

    def close(self) -> None:
        for task in self._running.values():
            task.stop.set()
        self._pool.shutdown(wait=False, cancel_futures=True)

    def _made(self, make: Callable[[], Response], stop: threading.Event) -> tuple[Response, float]:
        started = time.monotonic()
        limits.set(LIMITS)
        try:
            with stopped_by(stop):
                return make(), time.monotonic() - started
        finally:
            self._free_memory()

    def _free_memory(self) -> None:
        """A template's macros hold its answer in a cycle, and the collector does not know how
        large arrays are. What is freed, glibc would keep for each thread apart."""
        if time.monotonic() - self._swept > _SWEEP:
            self._swept = time.monotonic()
            gc.collect()
        else:
            gc.collect(1)
        if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "malloc_trim"):
            libc.malloc_trim(0)

    def _release(self, key: Hashable, task: _Task) -> None:
        if task.waiting or self._running.get(key) is not task:
            return
        del self._running[key]
        task.stop.set()
        if task.future.done() and not task.future.cancelled() and not task.future.exception():
            response, seconds = task.future.result()
            if seconds > _SLOW and response.status_code == 200 and len(response.body) < _LARGEST:
                self._kept[key] = response
                if len(self._kept) > _KEPT:
                    self._kept.popitem(last=False)


async def _leaving(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass
