"""Generated sequences in groups, where it is known what tells the groups apart."""

import numpy as np
import polars as pl

from benchmarks.synthetic import Sequences

Grouped = tuple[Sequences, list[str]]
_STEPS = list("abcdefghijkl")


def by_order(cases: int, seed: int = 0) -> Grouped:
    """Each case has the same twelve events in any order. Three in four are late if `c` comes
    before `j`, and else one in four."""
    rng = np.random.default_rng(seed)
    sequences = [rng.permutation(_STEPS).tolist() for _ in range(cases)]
    chances = [0.75 if each.index("c") < each.index("j") else 0.25 for each in sequences]
    return sequences, np.where(rng.random(cases) < chances, "late", "prompt").tolist()


def by_length(cases: int, seed: int = 0) -> Grouped:
    """Random events, of which one group has twice as many."""
    rng = np.random.default_rng(seed)
    groups = rng.choice(["long", "short"], cases).tolist()
    lengths = [1 + rng.poisson(16 if group == "long" else 8) for group in groups]
    return [rng.choice(_STEPS, length).tolist() for length in lengths], groups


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


def keyed(groups: list[str]) -> dict[int, str]:
    """By the keys that the sequences of a list get."""
    return dict(enumerate(groups, 1))
