"""What comes before any mining, and before its slow imports."""

import time
from collections.abc import Callable
from contextlib import nullcontext

from squishdb.interrupts import prompt_interrupts
from squishdb.mining import Progress
from squishdb.mining.plan import Request
from squishdb.mining.progress import progress_display
from squishdb.model.run import Run
from squishdb.store.file import Store


def start(
    store: Store, request: Request, progress: Callable[[Progress], object] | bool | None
) -> Run:
    started, noun = time.monotonic(), "stage" if request.mode == "map" else "pattern"
    display = progress_display(noun) if progress is True else nullcontext(progress or None)
    # The lock comes first, so that a second miner fails at once.
    with store.lock(), prompt_interrupts(), display as report:
        from squishdb.mining.call import mine

        return mine(store, request, report, started)
