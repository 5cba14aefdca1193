"""A generated process, for tests and benchmarks of maps."""

import random
from collections.abc import Iterator


def case(rng: random.Random) -> list[str]:
    """It has a choice, a parallel block, a loop, an optional step, and `check` in two places."""
    events = ["open", "check", rng.choice(["fast", "slow"])]
    branches = [["order", "receive"], ["bill"], ["insure"]]
    while branches:
        events.append(rng.choice(branches).pop(0))
        branches = [branch for branch in branches if branch]
    events.append("review")
    while rng.random() < 0.3:
        events += ["rework", "review"]
    return [*events, *["notify"] * (rng.random() < 0.5), "check", "close"]


def cases(count: int, slips: float = 0.05, seed: int = 0) -> Iterator[list[str]]:
    """A share of `slips` have an event dropped, moved or added."""
    rng = random.Random(seed)
    for _ in range(count):
        events = case(rng)
        if rng.random() < slips:
            at, kind = rng.randrange(len(events) - 1), rng.choice(["drop", "move", "add"])
            event = rng.choice(events) if kind == "add" else events.pop(at)
            if kind != "drop":
                events.insert(at + 1, event)
        yield events


def busy_cases(count: int, seed: int = 0) -> Iterator[list[str]]:
    """A long loop of work. One case in 25 is withdrawn within it, and the work goes on a little."""
    rng, work = random.Random(seed), ["call", "mail", "note"]
    for number in range(count):
        events = ["open", *rng.choices(work, k=rng.randint(1, 12))]
        if number % 25 == 0:
            yield [*events, "withdraw", *rng.choices(work, k=rng.randrange(3))]
        else:
            yield [*events, "assess", rng.choice(["accept", "refuse"])]
