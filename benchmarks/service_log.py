"""A made-up log of a shop's service, whose requests have a known life cycle.

Run as a module, it writes the logs in `examples/`.
"""

import math
import random
from collections.abc import Iterator
from datetime import datetime, timedelta
from heapq import heappop, heappush
from pathlib import Path

SKIPPED, NEW_ERROR, SWAPPED = "skipped", "new error", "swapped"

_RECEIVED = "INFO  [http-{thread}] shop.Api - Received order from {address}"
_SIGNED_IN = "INFO  [http-{thread}] shop.Auth - Token accepted for user {user}"
_CACHE_MISS = "DEBUG [http-{thread}] shop.Cache - Cache miss, loading /carts/{number}.json"
_RESERVED = "INFO  [http-{thread}] shop.Stock - Reserved {few} items in warehouse {few}"
_RETRY = "WARN  [pay-{thread}] shop.Pay - Gateway busy, retrying in {number} ms"
_CHARGED = "INFO  [pay-{thread}] shop.Pay - Charged {number}.90 EUR to card {number}"
_SAVED = "INFO  [db-{thread}] shop.Orders - Saved order {number} in {few} ms"
_MAILED = "INFO  [mail-{thread}] shop.Mail - Confirmation sent to {user}@example.org"
_DONE = "INFO  [http-{thread}] shop.Api - Completed with status 200 in {number} ms"
_ERROR = "ERROR [db-{thread}] shop.Orders - Deadlock on table orders, rolled back"
_TRACE = "\njava.sql.SQLException: deadlock\n\tat shop.Orders.save(Orders.java:41)"
_USERS = ["alder", "birch", "cedar", "hazel", "larch", "maple", "rowan", "willow"]


def _steps(chance: random.Random, oddity: str | None) -> list[str]:
    steps = [_RECEIVED, _SIGNED_IN, *[_CACHE_MISS] * (chance.random() < 0.3), _RESERVED]
    steps += [_RETRY] * chance.choices([0, 1, 2], [80, 14, 6])[0]
    ending = {
        None: [_CHARGED, _SAVED, _MAILED],
        SKIPPED: [_SAVED, _MAILED],
        NEW_ERROR: [_CHARGED, _ERROR + _TRACE, _SAVED, _MAILED],
        SWAPPED: [_CHARGED, _MAILED, _SAVED],
    }
    return [*steps, *ending[oddity], _DONE]


def key(request: int) -> str:
    return f"req-{request:07}"


def lines(requests: int, seed: int, oddities: dict[int, str] | None = None) -> Iterator[str]:
    """In log4j's layout and in time order, with several requests under way at once."""
    chance, start = random.Random(seed), datetime(2025, 3, 1) + timedelta(days=seed)
    due: list[tuple[int, str]] = []

    def written(until: float) -> Iterator[str]:
        while due and due[0][0] <= until:
            millisecond, text = heappop(due)
            time = (start + timedelta(milliseconds=millisecond)).isoformat(" ", "milliseconds")
            yield f"{time.replace('.', ',')} {text}\n"

    for request in range(requests):
        yield from written(now := 50 * request)
        values = {
            "thread": request % 16,
            "address": f"10.{request % 199}.{request % 251}.7",
            "user": chance.choice(_USERS),
            "few": chance.randrange(1, 9),
            "number": chance.randrange(10, 9999),
        }
        for step in _steps(chance, (oddities or {}).get(request)):
            now += chance.randrange(1, 80)
            heappush(due, (now, step.format(**values).replace(" - ", f" - {key(request)} ", 1)))
    yield from written(math.inf)


if __name__ == "__main__":
    Path("examples/usual.log").write_text("".join(lines(80, seed=1)))
    Path("examples/today.log").write_text("".join(lines(12, 2, {3: SKIPPED, 8: NEW_ERROR})))
