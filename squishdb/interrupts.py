"""Ctrl-C: holding it back until work can be saved, and making it stop a query at once."""

import os
import select
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from squishdb.engine import Connection

_AGAIN_AFTER = 0.01
"""Seconds. An interrupt that falls between two queries is lost, so it is repeated."""


def _stopping_signals() -> list[signal.Signals]:
    """Those that would raise KeyboardInterrupt in this thread."""
    if threading.current_thread() is not threading.main_thread():
        return []
    signals = signal.SIGINT, signal.SIGTERM
    return [each for each in signals if signal.getsignal(each) is signal.default_int_handler]


@contextmanager
def deferred_interrupts() -> Iterator[threading.Event]:
    """A signal that would raise KeyboardInterrupt sets the event, and raises it on leaving."""
    interrupted = threading.Event()
    deferred = _stopping_signals()
    for number in deferred:
        signal.signal(number, lambda *_: interrupted.set())
    try:
        yield interrupted
    finally:
        for number in deferred:
            signal.signal(number, signal.default_int_handler)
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
