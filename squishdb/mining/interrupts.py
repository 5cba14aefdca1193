"""Holding back Ctrl-C until the search is between two steps."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def deferred_interrupts() -> Iterator[threading.Event]:
    """A signal that would raise KeyboardInterrupt sets the event, and raises it on leaving."""
    interrupted = threading.Event()
    on_main_thread = threading.current_thread() is threading.main_thread()
    deferred = [
        number
        for number in (signal.SIGINT, signal.SIGTERM)
        if on_main_thread and signal.getsignal(number) is signal.default_int_handler
    ]
    for number in deferred:
        signal.signal(number, lambda *_: interrupted.set())
    try:
        yield interrupted
    finally:
        for number in deferred:
            signal.signal(number, signal.default_int_handler)
    if interrupted.is_set():
        raise KeyboardInterrupt
