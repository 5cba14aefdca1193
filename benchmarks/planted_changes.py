"""Simulated logs in which the process changes at known places, or only seems to.

The kinds of change are the change patterns of Weber, Reichert and Rinderle-Ma, on which the drift
benchmarks of Ceravolo et al. and of Ostovar et al. are built.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from random import Random
from typing import Literal, TypeAlias

import numpy as np
import polars as pl

Sequences = list[list[str]]
Part: TypeAlias = str | Callable[[Random], list[str]]
"""Steps with spaces between them, or what plays a part of a process once."""

HOUR, DAY = 3600, 86400
MONDAY = np.datetime64("2025-01-06T00:00:00", "us")


def play(part: Part, rng: Random) -> list[str]:
    return part.split() if isinstance(part, str) else part(rng)


def series(*parts: Part) -> Part:
    return lambda rng: [step for part in parts for step in play(part, rng)]


def either(first: Part, second: Part = "", share: float = 0.5) -> Part:
    return lambda rng: play(first if rng.random() < share else second, rng)


def parallel(*parts: Part) -> Part:
    def interleaved(rng: Random) -> list[str]:
        branches = [play(part, rng) for part in parts]
        turns = [branch for branch in branches for _ in branch]
        return [branch.pop(0) for branch in rng.sample(turns, len(turns))]

    return interleaved


def loop(body: Part, back: Part = "", share: float = 0.4) -> Part:
    def repeated(rng: Random) -> list[str]:
        steps = play(body, rng)
        while rng.random() < share:
            steps += play(back, rng) + play(body, rng)
        return steps

    return repeated


_PLAIN = "p q r s"
CHANGES: dict[str, tuple[Part, Part]] = {
    "serial insert": (_PLAIN, "p q x r s"),
    "conditional insert": (_PLAIN, series("p q", either("x"), "r s")),
    "parallel insert": (_PLAIN, series("p", parallel("q r", "x"), "s")),
    "duplicate": (_PLAIN, "p q r s q"),
    "substitute": (_PLAIN, "p x r s"),
    "swap": (_PLAIN, "p r q s"),
    "serial move": (_PLAIN, "q r s p"),
    "conditional move": (series("p q", either("r", "s")), series("q", either("p r", "s"))),
    "parallel move": (_PLAIN, series("q", parallel("p", "r s"))),
    "choice to series": (series("p", either("q", "r"), "s"), _PLAIN),
    "parallel to series": (series("p", parallel("q", "r"), "s"), _PLAIN),
    "synchronise": (parallel("p q", "r s"), series(parallel("p", "r"), parallel("q", "s"))),
    "loop": (_PLAIN, series("p", loop("q r"), "s")),
    "skip": (_PLAIN, series("p", either("q r"), "s")),
    "frequency": (either("p q", "r s", 0.5), either("p q", "r s", 0.8)),
}
"""A part of a process, before and after."""


def loan(part: Part) -> Part:
    """A small process, in which only the half that is accepted reaches the part."""
    accepted = series("offer", part, either("home", "plain"), "verify", either("approve", "cancel"))
    checks = parallel("credit risk", "appraise")
    return series(loop("check", "return update"), checks, "assess", either("reject", accepted))


def claim(part: Part) -> Part:
    """A larger one, with more that is parallel or repeated."""
    opening = either(series("a", parallel(*"cde")), series("b", parallel(*"fgh")))
    middle = series("i", loop("j k"), either(parallel("l", "m"), loop("n", "o")), "t")
    return series(opening, middle, part, loop(series("u", either("v", "w w2"))), "y z")


def with_halves_lost(sequences: Sequences, share: float, rng: Random) -> Sequences:
    """Noise as in Ceravolo's logs: some sequences lack their first half, or their second."""
    return [
        rng.choice([steps[: len(steps) // 2], steps[len(steps) // 2 :]])
        if rng.random() < share
        else steps
        for steps in sequences
    ]


def with_strays(sequences: Sequences, share: float, rng: Random) -> Sequences:
    """Noise as in Ostovar's logs: some events are lost, and some come from nowhere."""
    known = sorted({step for steps in sequences for step in steps} | {"z1", "z2", "z3"})

    def noisy(step: str) -> list[str]:
        return rng.choice([[], [step, rng.choice(known)]]) if rng.random() < share else [step]

    return [[each for step in steps for each in noisy(step)] or steps for steps in sequences]


def drifting(noisy: bool, seed: int) -> Iterator[tuple[str, Sequences, list[int]]]:
    """Two logs for each kind of change, with the true places: 1,000 loans that change half way,
    and 3,000 claims that change and change back."""
    for kind, parts in CHANGES.items():
        rng = Random(f"{kind} {seed}")
        old, new = rng.sample(parts, 2)
        loans = [play(loan(part), rng) for part in (old, new) for _ in range(500)]
        claims = [play(claim(part), rng) for part in (old, new, old) for _ in range(1000)]
        if noisy:
            loans = with_halves_lost(loans, rng.choice([0.05, 0.1, 0.15, 0.2]), rng)
            claims = with_strays(claims, rng.choice([0.025, 0.05]), rng)
        yield kind, loans, [500]
        yield kind, claims, [1000, 2000]


Ends = Literal["whole", "cut off", "finished only"]


@dataclass(frozen=True)
class Orders:
    """A log with times. Its functions take an order's start, as a share of the days."""

    count: int = 2000
    days: float = 70
    reviewed: Callable[[float], float] = lambda _: 0.3
    """The share of orders with a review."""
    slowdown: Callable[[float], float] = lambda _: 1
    """Multiplies the wait from pack to ship."""
    weekends: bool = False
    """Whether an order at the weekend has a step of its own, and no parcel is shipped then."""
    ends: Ends = "whole"
    """The export has all events of the orders that begin in the days, or all events in the days,
    or the whole of the orders that finish in them."""

    def frame(self, seed: int) -> pl.DataFrame:
        rng, span, rows = Random(seed), self.days * DAY, []
        early = 0 if self.ends == "whole" else 1
        starts = sorted(rng.uniform(-early, 1) for _ in range((1 + early) * self.count))
        for number, start in enumerate(starts):
            events = list(self._events(start, rng))
            if self.ends == "cut off":
                events = [(step, at) for step, at in events if 0 <= at <= span]
            if self.ends != "finished only" or 0 <= events[-1][1] <= span:
                rows += [(f"o{number}", step, round(at)) for step, at in events]
        table = pl.DataFrame(rows, ["case", "event", "time"], orient="row")
        return table.with_columns(time=MONDAY + table["time"].to_numpy().astype("m8[s]"))

    def _events(self, start: float, rng: Random) -> Iterator[tuple[str, float]]:
        at = start * self.days * DAY
        waits: list[tuple[str, float]] = [("order", 0)]
        waits += [("hold", HOUR)] * (self.weekends and at // DAY % 7 >= 5)
        waits += [("review", 2 * DAY)] * (rng.random() < self.reviewed(start))
        waits += [("charge", HOUR), ("pack", 5 * HOUR), ("ship", 8 * HOUR * self.slowdown(start))]
        waits += [("deliver", 2 * DAY), *[("return", 9 * DAY)] * (rng.random() < 0.15)]
        for step, mean in waits:
            at += mean * rng.expovariate(1)
            while self.weekends and step == "ship" and at // DAY % 7 >= 5:
                at += DAY
            yield step, at


def step_at(place: float, before: float, after: float) -> Callable[[float], float]:
    return lambda start: before if start < place else after


def through(places: Sequence[float], values: Sequence[float]) -> Callable[[float], float]:
    return lambda start: float(np.interp(start, places, values))


def many_events(events: int, seed: int = 0) -> pl.DataFrame:
    """Sequences of 10 events over 40 steps, through a year. Half way, one step takes another's
    place and one wait triples."""
    rng, count = np.random.default_rng(seed), events // 10
    steps = 4 * np.arange(10) + rng.choice(4, (count, 10), p=[0.6, 0.25, 0.1, 0.05])
    waits = rng.exponential(HOUR, (count, 10))
    late = steps[count // 2 :]
    late[late == 9] = 40
    waits[count // 2 :, 6] *= 3
    waits[:, 0] = np.sort(rng.uniform(0, 365 * DAY, count))
    times = MONDAY + waits.cumsum(1).ravel().astype("m8[s]")
    return pl.DataFrame(
        {"case": np.arange(count).repeat(10), "event": steps.ravel(), "time": times}
    )
