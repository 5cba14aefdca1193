"""Stopping a question from another thread. Slow work looks up, now and then, whether it should."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from squishdb.engine import Connection
from squishdb.errors import CancelledError

_POLL = 0.02
_stops: ContextVar[tuple[threading.Event, ...]] = ContextVar("stops", default=())


class Running:
    """Some work that is under way, in any threads."""

    def __init__(self) -> None:
        self._events: set[threading.Event] = set()

    def cancel(self) -> None:
        """What begins later is not affected."""
        for event in self._events.copy():
            event.set()

    @contextmanager
    def joined(self) -> Iterator[None]:
        self._events.add(event := threading.Event())
        try:
            with stopped_by(event):
                yield
        finally:
            self._events.remove(event)


@contextmanager
def stopped_by(event: threading.Event) -> Iterator[None]:
    """Once the event is set, this thread's work raises CancelledError."""
    before = _stops.set((*_stops.get(), event))
    try:
        yield
    finally:
        _stops.reset(before)


def check_cancelled() -> None:
    if any(event.is_set() for event in _stops.get()):
        raise CancelledError("The question was cancelled.")


@contextmanager
def cancellable(connection: Connection) -> Iterator[None]:
    """DuckDB does not look, so a thread does that for it."""
    stops, done = _stops.get(), threading.Event()

    def watch() -> None:
        while stops and not done.wait(_POLL):
            if any(event.is_set() for event in stops):
                connection.interrupt()

    check_cancelled()
    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    except Exception:
        check_cancelled()  # else it is what DuckDB or polars made of the interrupt
        raise
    finally:
        done.set()
        watcher.join()
