"""When entries run as Python, because a small job would be over before they were compiled."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numba
from numba.core import event
from numba.core.dispatcher import Dispatcher

from squishdb.jit.cache import cache_folder, source_digest
from squishdb.jit.interpreter import interpreted

_RUNS = 3
"""For each cache and version. The next one compiles, so that the cache is filled in the end."""

_interpreted: list[Any] = []
"""An entry is listed once for each job that lets it run as Python. A job has several threads."""
_thread = threading.local()


@contextmanager
def interpreting(package: str) -> Iterator[None]:
    """The entries in a package's loaded modules run as Python, each until it has been compiled."""
    modules = [module for name, module in sys.modules.copy().items() if name.startswith(package)]
    members = [member for module in modules for member in list(vars(module).values())]
    entries: list[Any] = [member for member in members if isinstance(member, Dispatcher)]
    for entry in entries:
        entry._compile_for_args = partial(_choose, entry)
    _interpreted.extend(entries)
    try:
        yield
    finally:
        for entry in entries:
            _interpreted.remove(entry)


def _choose(entry: Any, *arguments: Any) -> Any:
    """numba calls what this returns, whenever it has no code for the arguments."""
    if entry in _interpreted and not hasattr(_thread, "compiles"):
        return interpreted(entry.py_func)
    return type(entry)._compile_for_args(entry, *arguments)


@contextmanager
def never_interpreting() -> Iterator[None]:
    """In this thread, whatever other jobs allow."""
    _thread.compiles = True
    try:
        yield
    finally:
        del _thread.compiles


class _NotCachedError(Exception):
    pass


class _Refusal(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self._thread = threading.current_thread()

    def on_start(self, _: object) -> None:
        if threading.current_thread() is self._thread:
            raise _NotCachedError

    def on_end(self, _: object) -> None:
        pass


def may_interpret(call: Callable[[], object]) -> bool:
    """Whether `call` would have to compile, and a run without that is left. It is then used up."""
    if numba.config.BOUNDSCHECK:  # which is asked for to test the compiled code
        return False
    try:
        with never_interpreting(), event.install_listener("numba:compile", _Refusal()):
            call()
    except _NotCachedError:
        return _take_a_run(source_digest(call.__module__)[:32])
    return False


def _take_a_run(version: str) -> bool:
    for run in range(_RUNS):
        with suppress(OSError):
            (cache_folder() / f"uncompiled-{version}-{run}").touch(exist_ok=False)
            return True
    return False
