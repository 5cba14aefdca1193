"""Results that threads share."""

import sys
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import cached_property, wraps
from typing import Any, TypeVar

T = TypeVar("T")


class Memo:
    """Keeps the `size` last used. Of threads that want the same, one computes it."""

    def __init__(self, size: int) -> None:
        self._size, self._lock = size, threading.Lock()
        self._entries = OrderedDict[Hashable, tuple[threading.Lock, list[Any]]]()

    def __call__(self, key: Hashable, compute: Callable[[], T]) -> T:
        with self._lock:
            lock, held = self._entries.setdefault(key, (threading.Lock(), []))
            self._entries.move_to_end(key)
            while len(self._entries) > self._size:
                self._entries.popitem(last=False)
        with lock:
            if not held:
                held.append(compute())
            return held[0]


def shared(compute: Callable[[Any], T]) -> "cached_property[T]":
    """A cached property that only one thread computes."""

    def once(owner: Any) -> T:
        memo: Memo = vars(owner).setdefault("_shared", Memo(sys.maxsize))
        return memo(compute, lambda: compute(owner))

    return cached_property(wraps(compute)(once))
