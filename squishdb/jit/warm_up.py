"""Loading or compiling kernels before they are needed, with a notice, and open to Ctrl-C."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait

from numba.core import event

from squishdb.jit.first_run import never_interpreting

log = logging.getLogger("squishdb")


class _Notice(event.Listener):  # type: ignore[misc]
    def __init__(self, message: str) -> None:
        self._message = message
        self.started: float | None = None

    def on_start(self, _: object) -> None:
        if self.started is None:
            log.info(self._message)
            self.started = time.monotonic()

    def on_end(self, _: object) -> None:
        pass


def warm_up(message: str, *calls: Callable[[], object]) -> float:
    """Make calls that use kernels. If any must be compiled, say so and return the seconds taken."""
    return sum(warming_up(message, *calls))


def warming_up(message: str, *calls: Callable[[], object]) -> Iterator[float]:
    """As `warm_up`, in short waits. Yields the seconds of each that went into compiling.

    The calls run in a thread, because the compiler would sit on a KeyboardInterrupt or swallow it.
    """
    notice, done = _Notice(message), Future[None]()

    def work() -> None:
        try:
            with never_interpreting(), event.install_listener("numba:compile", notice):
                for call in calls:
                    call()
            done.set_result(None)
        except BaseException as error:
            done.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    # The waits are short because polars has the system restart one that Ctrl-C interrupts.
    is_done, counted = False, 0.0
    while not is_done:
        is_done = bool(wait([done], timeout=0.1).done)
        seconds = 0.0 if notice.started is None else time.monotonic() - notice.started
        yield seconds - counted
        counted = seconds
    done.result()
