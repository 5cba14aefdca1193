"""Ctrl-C: holding it back until work can be saved, and making it stop a query at once."""

import os
import select
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from types import FrameType

from squishdb.engine import Connection

_AGAIN_AFTER = 0.01
"""Seconds. An interrupt that falls between two queries is lost, so it is repeated."""
_EVENT_LOOPS = ("asyncio.runners", "ipykernel.ipkernel")
"""Their handlers cancel a task at its next `await`, which a call of ours never reaches."""


def _stop(interrupted: threading.Event, *_: object) -> None:
    interrupted.set()
    raise KeyboardInterrupt


def _stopping_signals() -> list[signal.Signals]:
    """Those that are meant to stop this thread. A program's own handler is left alone."""

    def stops(handler: object) -> bool:
        function = getattr(handler, "func", handler)
        module = getattr(function, "__module__", None)
        return function in (signal.default_int_handler, _stop) or module in _EVENT_LOOPS

    if threading.current_thread() is not threading.main_thread():
        return []
    return [each for each in (signal.SIGINT, signal.SIGTERM) if stops(signal.getsignal(each))]


@contextmanager
def _handled_by(handler: Callable[[int, FrameType | None], object]) -> Iterator[None]:
    before = {number: signal.signal(number, handler) for number in _stopping_signals()}
    try:
        yield
    finally:
        for number, theirs in before.items():
            signal.signal(number, theirs)


@contextmanager
def prompt_interrupts() -> Iterator[None]:
    """Ctrl-C raises KeyboardInterrupt, under an event loop and within a query too."""
    interrupted = threading.Event()
    with _handled_by(partial(_stop, interrupted)):
        try:
            yield
        except Exception:
            if interrupted.is_set():  # DuckDB swallows it, and raises a RuntimeError
                raise KeyboardInterrupt from None
            raise


@contextmanager
def deferred_interrupts() -> Iterator[threading.Event]:
    """A signal that is meant to stop us sets the event, and raises KeyboardInterrupt on leaving."""
    interrupted = threading.Event()
    with _handled_by(lambda *_: interrupted.set()):
        yield interrupted
    if interrupted.is_set():
        raise KeyboardInterrupt


@contextmanager
def interruptible(connection: Connection) -> Iterator[None]:
    """DuckDB looks for signals only between two tasks, and one task can take for ever. So a thread
    hears of them through Python's wake-up socket, and interrupts the connection.

    KeyboardInterrupt is raised on leaving. Raised at any moment, it could skip closing the file.
    """
    stopping = _stopping_signals()
    if not stopping:
        yield
        return
    hearing, ringing = socket.socketpair()
    ringing.setblocking(False)

    def listen(interrupted: threading.Event, event_loop: int) -> None:
        while number := hearing.recv(1):
            with suppress(OSError):  # it is -1 unless asyncio or the like listens too
                os.write(event_loop, number)
            if number[0] in stopping:
                interrupted.set()
            while interrupted.is_set() and not select.select([hearing], [], [], _AGAIN_AFTER)[0]:
                connection.interrupt()

    with hearing, ringing, deferred_interrupts() as interrupted:
        before = signal.set_wakeup_fd(ringing.fileno())
        listener = threading.Thread(target=listen, args=(interrupted, before), daemon=True)
        listener.start()
        try:
            yield
        except Exception:
            if not interrupted.is_set():  # else it is what DuckDB or polars made of the interrupt
                raise
        finally:
            signal.set_wakeup_fd(before)
            ringing.close()
            listener.join()
