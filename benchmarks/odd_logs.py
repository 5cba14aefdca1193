"""Simulated logs with known anomalies, of the kinds in Nolle et al.'s benchmark, and slow steps."""

import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import count
from typing import Any, NamedTuple

import polars as pl


class Event(NamedTuple):
    name: str
    wait: float
    values: tuple[str, ...]


Walk = Callable[[random.Random], list[str]]
Case = list[Event]

WAITS: dict[str, Callable[[random.Random], float]] = {
    "exponential": lambda rng: rng.expovariate(1),
    "lognormal": lambda rng: rng.lognormvariate(0, 0.5),
    "wide lognormal": lambda rng: rng.lognormvariate(0, 2),
    "Pareto": lambda rng: rng.paretovariate(1.1),
    "two humps": lambda rng: rng.expovariate(1) * (500 if rng.random() < 0.05 else 1),
}
DEVIATIONS = ("skip", "rework", "early", "late", "insert", "attribute")


def _weights(rng: random.Random, options: int) -> list[float]:
    """Uneven, and now and then as low as one in a hundred."""
    drawn = [abs(rng.gauss(0, 1)) for _ in range(options)]
    return [max(each / sum(drawn), 0.01) for each in drawn]


def process(rng: random.Random, events: int, blocks: Sequence[str]) -> Walk:
    """A random tree of sequences and of the `blocks` "choice", "loop" and "parallel"."""
    names = count(1)

    def tree(size: int, kind: str) -> Walk:
        if size == 1:
            name = f"step{next(names)}"
            return lambda _: [name]
        cuts = sorted(rng.sample(range(1, size), min(size - 1, rng.randint(1, 3) + (kind == ""))))
        sizes = [b - a for a, b in zip([0, *cuts], [*cuts, size], strict=True)]
        kinds = [k for k in blocks if k == "choice" or size <= 12] or [""]
        parts = [tree(each, "" if kind else rng.choice([*kinds, ""])) for each in sizes]
        weights, again = _weights(rng, len(parts)), rng.uniform(0.1, 0.5)

        def walk(rng: random.Random) -> list[str]:
            if kind == "choice":
                return rng.choices(parts, weights)[0](rng)
            runs = [part(rng) for part in parts]
            if kind == "parallel":
                turns = [i for i, run in enumerate(runs) for _ in run]
                return [runs[i].pop(0) for i in rng.sample(turns, len(turns))]
            once = [name for run in runs for name in run]
            return once + walk(rng) if kind == "loop" and rng.random() < again else once

        return walk

    body = [tree(events // 2 - 1, "choice" if events > 40 else ""), tree(events // 2 - 1, "")]
    return lambda rng: ["open", *body[0](rng), *body[1](rng), "close"]


def clicks(rng: random.Random, pages: int) -> Walk:
    """Any page may follow any other, by Zipf's law, so rare steps are everywhere and all usual."""
    ranked = [rng.sample(range(pages), pages) for _ in range(pages)]
    weights = [(rank + 1) ** -2 for rank in range(pages)]

    def walk(rng: random.Random) -> list[str]:
        path = [0]
        while rng.random() < 0.88:
            path += rng.choices(ranked[path[-1]], weights)
        return [f"page{page}" for page in path]

    return walk


@dataclass
class Simulation:
    """The values at an event come from a small group, which depends on it and on the next one."""

    rng: random.Random
    walk: Walk
    values: Sequence[int] = ()
    """How many each attribute has."""
    waits: str | None = None
    zipf: bool = False
    """Any event may have any value instead, by Zipf's law."""
    _groups: dict[tuple[str, str, int], tuple[list[int], list[float]]] = field(default_factory=dict)

    def _value(self, name: str, following: str, attribute: int) -> str:
        rng, size = self.rng, self.values[attribute]
        if self.zipf:
            return f"v{int(size ** rng.random())}"
        if (key := (name, following, attribute)) not in self._groups:
            group = rng.sample(range(size), rng.randint(1, min(5, size - 1)))
            self._groups[key] = group, _weights(rng, len(group))
        return f"v{rng.choices(*self._groups[key])[0]}"

    def case(self) -> Case:
        names = self.walk(self.rng)
        return [
            Event(
                name,
                WAITS[self.waits](self.rng) * 60 * (1 + sum(name.encode()) % 7)
                if self.waits
                else 0,
                tuple(self._value(name, following, i) for i in range(len(self.values))),
            )
            for name, following in zip(names, [*names[1:], ""], strict=True)
        ]

    def log(self, cases: int, odd: float = 0, kinds: Sequence[str] = DEVIATIONS) -> pl.DataFrame:
        return spoiled(self.rng, [self.case() for _ in range(cases)], odd, kinds, bool(self.waits))


def spoiled(
    rng: random.Random, cases: list[Case], odd: float, kinds: Sequence[str], timed: bool = False
) -> pl.DataFrame:
    """A row an event: `case`, `event`, `deviation`, `time` if timed, and `a0`, `a1` and so on."""
    events = [event for case in cases for event in case]
    domains = [sorted(set(each)) for each in zip(*(e.values for e in events), strict=True)]
    alphabet = len({event.name for event in events})
    kinds = [kind for kind in kinds if domains or kind != "attribute"]

    def rows() -> Iterator[tuple[Any, ...]]:
        for number, case in enumerate(cases):
            kind = rng.choice(kinds) if rng.random() < odd and len(case) > 2 else None
            time = datetime(2025, 1, 1) + timedelta(minutes=10 * number)
            for event in _deviate(rng, case, kind, alphabet, domains) if kind else case:
                time += timedelta(seconds=round(event.wait))
                yield f"c{number}", event.name, kind, time, *event.values

    names = ["case", "event", "deviation", "time", *(f"a{i}" for i in range(len(domains)))]
    frame = pl.DataFrame(
        list(rows()), names, schema_overrides={"deviation": pl.String}, orient="row"
    )
    return frame if timed else frame.drop("time")


def _deviate(
    rng: random.Random, case: Case, kind: str, alphabet: int, domains: list[list[str]]
) -> Case:
    case, length = list(case), len(case)
    if kind == "skip":
        size = rng.randint(1, 2)
        first = rng.randrange(length - size)
        del case[first : first + size]
    elif kind == "rework":
        size = rng.randint(2, 3)
        first = rng.randint(0, length - size)
        again = first + size + rng.randint(0, min(length - first - size, 5))
        case[again:again] = case[first : first + size]
    elif kind in ("early", "late"):
        size = rng.randint(1, min(length - 2, 2))
        distance = rng.randint(1, min(length - size - 1, 5))
        first = rng.randrange(length - size - distance)
        middle, last = first + (size if kind == "late" else distance), first + size + distance
        case[first:last] = case[middle:last] + case[first:middle]
    elif kind == "insert":
        for _ in range(rng.randint(1, 2)):
            values = tuple(f"random{rng.randrange(len(each))}" for each in domains)
            case.insert(
                rng.randrange(length), Event(f"random{rng.randrange(alphabet)}", 60, values)
            )
    elif kind == "slow":
        place = rng.randrange(1, length)
        case[place] = case[place]._replace(wait=case[place].wait * 50 + 7200)
    else:
        for place in rng.sample(range(length), rng.randint(1, 3)):
            changed = list(case[place].values)
            for i in rng.sample(range(len(domains)), rng.randint(1, min(len(domains), 2))):
                changed[i] = rng.choice([each for each in domains[i] if each != changed[i]])
            case[place] = case[place]._replace(values=tuple(changed))
    return case
