"""Generated sequences in groups, where it is known what tells the groups apart."""

import random
from collections.abc import Callable
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from benchmarks.synthetic import Sequences

Grouped = tuple[Sequences, list[str]]
_STEPS = list("abcdefghijkl")

LENGTHS: dict[str, Callable[[np.random.Generator, np.ndarray], np.ndarray]] = {
    "geometric": lambda rng, long: rng.geometric(np.where(long, 1 / 10, 1 / 5)),
    "Poisson": lambda rng, long: 1 + rng.poisson(np.where(long, 16, 8)),
    "log-normal": lambda rng, long: 1 + rng.lognormal(np.where(long, 2.1, 1.5), 0.8),
    "heavy tails": lambda rng, long: np.minimum(
        np.where(long, 4, 2) * (1 + rng.pareto(1.3, len(long))), 1000
    ),
    "uniform": lambda rng, long: rng.integers(1, np.where(long, 30, 15)),
    "barely overlapping": lambda rng, long: rng.integers(
        np.where(long, 12, 3), np.where(long, 40, 13)
    ),
    "apart": lambda rng, long: np.where(long, 24, 6),
    "more spread": lambda rng, long: rng.integers(np.where(long, 1, 9), np.where(long, 22, 14)),
}
"""Ways to draw the length of each sequence, given whether it is in the long group."""


def by_order(cases: int, seed: int = 0) -> Grouped:
    """Each case has the same twelve events in any order. Three in four are late if `c` comes
    before `j`, and else one in four."""
    rng = np.random.default_rng(seed)
    sequences = [rng.permutation(_STEPS).tolist() for _ in range(cases)]
    chances = [0.75 if each.index("c") < each.index("j") else 0.25 for each in sequences]
    return sequences, np.where(rng.random(cases) < chances, "late", "prompt").tolist()


def by_length(
    cases: int, seed: int = 0, lengths: str = "Poisson", symbols: int = 12, linked: bool = False
) -> Grouped:
    """Random pages, of which one group has more. If `linked`, a visit starts at the first page, and
    each page leads to one of three others."""
    rng = np.random.default_rng(seed)
    is_long = rng.random(cases) < 0.5
    counts = LENGTHS[lengths](rng, is_long).astype(int)
    starts = np.cumsum(counts) - counts
    weights = 1 / np.arange(1, symbols + 1) ** (seed % 2)  # all alike, or by Zipf's law
    pages = rng.choice(symbols, counts.sum(), p=weights / weights.sum())
    if linked:
        links, pages[starts] = rng.integers(symbols, size=(symbols, 3)), 0
        for step in range(1, counts.max()):
            places = starts[counts > step] + step
            pages[places] = links[pages[places - 1], rng.integers(3, size=len(places))]
    names = np.array([f"p{page}" for page in range(symbols)])[pages]
    sequences = [each.tolist() for each in np.split(names, starts[1:])]
    return sequences, np.where(is_long, "long", "short").tolist()


def with_event(grouped: Grouped, event: str, share: float, seed: int = 0) -> Grouped:
    """That share of the long group gets the event, at any place."""
    rng = np.random.default_rng(seed)
    sequences, groups = [list(events) for events in grouped[0]], grouped[1]
    for events, group in zip(sequences, groups, strict=True):
        if group == "long" and rng.random() < share:
            events.insert(rng.integers(len(events) + 1), event)
    return sequences, groups


def ending_in(grouped: Grouped, event: str, group: str) -> Sequences:
    """The sequences of that group end with the event."""
    return [events + [event] * (own == group) for events, own in zip(*grouped, strict=True)]


def visits(events: int, seed: int = 0) -> tuple[pl.DataFrame, list[str]]:
    """Timed visits of 50 pages, of 1,000 kinds by Zipf's law, and the causes of their `group`.

    Each cause that a visit contains triples its odds of being a buyer, who ends with `buy`
    and not with `leave`.
    """
    rng, length = np.random.default_rng(seed), 50
    weights = 1 / np.arange(1, 1001)
    pages = rng.choice(1000, (events // length, length - 1), p=weights / weights.sum())
    causes, odds = [[200], [30, 12], [7, 20, 9]], np.full(len(pages), 0.2)
    for cause in causes:
        reached = np.zeros(len(pages), int)
        for column in pages.T:
            reached += column == np.array([*cause, -1])[reached]
        odds[reached == len(cause)] *= 3
    buys = rng.random(len(pages)) < odds / (1 + odds)
    names = pl.Series([*(f"p{page}" for page in range(1000)), "leave", "buy"])
    pages = np.column_stack([pages, 1000 + buys])
    seconds = rng.integers(1, 60, pages.shape).cumsum(axis=1).ravel()
    columns = {
        "key": np.arange(pages.size) // length,
        "page": names.gather(pages.ravel()),
        "at": np.datetime64("2025-01-01", "ms") + 1000 * seconds,
        "group": np.repeat(buys, length),
    }
    return pl.DataFrame(columns), [" ".join(f"p{page}" for page in cause) for cause in causes]


def with_columns(cases: int, seed: int = 0) -> pl.DataFrame:
    """Cases of random steps, with 20 columns that have nothing to do with a `hold`.

    Some have hundreds of values, some have gaps, and `clerk` changes from step to step. An
    `amount` above 5,000 raises the chance that a case then ends in `fail` from 20% to 50%.
    """
    rng = np.random.default_rng(seed)

    def names(count: int, size: int = cases) -> pl.Series:
        weights = 1 / np.arange(1, count + 1) ** (seed % 2)
        return "v" + pl.Series(rng.choice(count, size, p=weights / weights.sum())).cast(pl.String)

    amount = rng.lognormal(8.2, 1, cases).round(2)
    columns = {
        "amount": amount,
        **{f"of_{count}": names(count) for count in (2, 3, 4, 6, 10, 25, 50, 100, 300, 500)},
        **{f"up_to_{most}": rng.integers(most, size=cases) for most in (5, 200, 10**6)},
        "score": rng.normal(size=cases),
        "digits": rng.integers(400, size=cases).astype(str),
        "flag": rng.random(cases) < 0.1,
        "born": np.datetime64("1950-01-01") + rng.integers(20_000, size=cases),
        "gaps": names(8).scatter(np.flatnonzero(rng.random(cases) < 0.4), None),
    }
    fails = rng.random(cases) < np.where(amount > 5000, 0.5, 0.2)
    ends = np.where(rng.random(cases) < 0.3, "hold", "clear"), np.where(fails, "fail", "pass")
    steps = np.column_stack([rng.choice(_STEPS[:6], (cases, 4)), *ends]).tolist()
    frame = pl.DataFrame({"case": range(cases), "step": steps} | columns)
    frame = frame.explode("step", empty_as_null=False)
    return frame.with_columns(clerk=names(200, len(frame)))


def still_running(
    cases: int, seed: int = 0, days: int = 120, minutes: int = 600, hours: range = range(9, 17)
) -> pl.DataFrame:
    """An office whose process never changes, exported after so many `days` with cases under way.

    A step takes so many `minutes` on average, and nothing is done at night or at the weekend.
    """
    rng, rows, monday = random.Random(seed), [], datetime(2025, 3, 3)
    for case in range(cases):
        at, steps = monday + timedelta(rng.uniform(0, days)), ["open", "read"]
        while rng.random() < 0.25:
            steps += ["query", "reply"]
        steps += ["judge", *rng.choice([["grant", "send"]] * 2 + [["refuse"]]), "file"]
        for step in steps:
            if at < monday + timedelta(days):
                rows.append((case, step, at))
            at += timedelta(minutes=rng.expovariate(1 / minutes))
            while at.weekday() > 4 or at.hour not in hours:
                at += timedelta(hours=1)
    return pl.DataFrame(rows, ["case", "step", "at"], orient="row")


def keyed(groups: list[str]) -> dict[int, str]:
    """By the keys that the sequences of a list get."""
    return dict(enumerate(groups, 1))
