"""Running kernels on all cores. The results do not depend on how many there are."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

CORES = min(
    4, len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
)


@cache
def _pool(process: int, use: str) -> ThreadPoolExecutor:
    """One for each process, as a fork has none of its parent's threads. And one for each use, so
    that work in the background can wait for a `parallel_map`."""
    return ThreadPoolExecutor(CORES, "squishdb")


def parallel_map(work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    if len(items) < 2 or CORES < 2:
        return [work(item) for item in items]
    return list(_pool(os.getpid(), "map").map(work, items))


def in_background(work: Callable[[], R]) -> Future[R]:
    return _pool(os.getpid(), "background").submit(work)
