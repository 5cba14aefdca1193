"""Generated sequences in groups, where it is known what tells the groups apart."""

import numpy as np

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


def keyed(groups: list[str]) -> dict[int, str]:
    """By the keys that the sequences of a list get."""
    return dict(enumerate(groups, 1))
