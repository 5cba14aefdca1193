"""The patterns of a choice run, as the flows that a search starts from."""

from collections.abc import Iterable, Sequence
from itertools import groupby

from squishdb.flows.shapes import LARGEST, Flow, choice, is_usable, size_of
from squishdb.model.flow import lone

_MOST_SIZES = 4
"""The seeds write at most this many times the size."""
_LONG_RUN = 6
_MOST_CHOICES = 16


def seeds_of(patterns: Iterable[Sequence[Sequence[int]]], size: int) -> list[Flow]:
    """From the slots of each pattern, the largest gain first and the most used choice first."""
    seeds: dict[Flow, int] = {}
    for slots in patterns:
        steps = []
        for events, run in groupby(tuple(slot[:_MOST_CHOICES]) for slot in slots):
            length = len(list(run))
            steps += (
                [lone(choice(events, "+"))]
                if length >= _LONG_RUN
                else [lone(choice(events))] * length
            )
        del steps[LARGEST:]
        while size_of(steps) > min(LARGEST, max(2 * size, 8)):
            steps.pop()
        if is_usable(seed := tuple(steps)):
            seeds[seed] = size_of(seed)
        if sum(seeds.values()) > _MOST_SIZES * max(size, 10):
            break
    return list(seeds)


def first_that_fit(seeds: Iterable[Flow], size: int) -> tuple[Flow, ...]:
    fitting = []
    for seed in seeds:
        if size_of(seed) <= size:
            fitting.append(seed)
            size -= size_of(seed)
    return tuple(fitting)
