"""Loading or compiling kernels before they are needed, with a notice, and open to Ctrl-C."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait

from numba.core import event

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
    """Make calls that use kernels. If any must be compiled, say so and return the seconds taken.

    They run in a thread, because the compiler would sit on a KeyboardInterrupt or swallow it.
    """
    notice, done = _Notice(message), Future[None]()

    def work() -> None:
        try:
            with event.install_listener("numba:compile", notice):
                for call in calls:
                    call()
            done.set_result(None)
        except BaseException as error:
            done.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    # In short waits: polars has the system restart a wait that Ctrl-C interrupts.
    while not wait([done], timeout=0.1).done:
        pass
    done.result()
    return 0.0 if notice.started is None else time.monotonic() - notice.started
