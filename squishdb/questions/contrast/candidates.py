"""The patterns that can be findings, their parts, and their penalties. They have no marks."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from squishdb.model.data import Array
from squishdb.model.flow import Flow, Slot, Step, core, events_of, serial

_THEN = 0.94
"""The share of the weight for an event that is a step of its own. The three other ways to join
the event before it, as a choice, in its branch or as a new branch, share the rest."""
_USUAL_SIZE = 4
_LONGEST_SEED = 8
_WINDOW = 3


def plain(symbols: Iterable[int]) -> Flow[int]:
    return serial((symbol,) for symbol in symbols)


class Penalty:
    """-log of a weight for each finding that could be made. The weights sum to 1, so if a p-value
    is divided by its own, no search can find more than chance allows: weighted Bonferroni.

    Half the weight treats all events alike. The other half is shared out as the events occur, since
    patterns of common events differ little, and so have few separate chances. Short patterns weigh
    most, but less so the further down the list, where they have had their turn.
    """

    def __init__(self, support: Array, groups: int) -> None:
        self.alphabet = max(int(np.count_nonzero(support)), 2)
        self._shares = np.log(np.maximum(support, 1) / max(support.sum(), 1))
        self._groups = groups

    def __call__(self, flow: Flow[int], rank: int) -> float:
        events, steps = events_of(flow), len(flow)
        size = len(events)
        spelling = np.logaddexp(self._shares[events].sum(), -size * math.log(self.alphabet))
        joints = (steps - 1) * math.log(_THEN) + (size - steps) * math.log((1 - _THEN) / 3)
        stop = 1 / min(rank + 1, _USUAL_SIZE)
        length = math.log(stop) + (size - 1) * math.log(1 - stop)
        return math.log(2 * self._groups) - length - spelling - joints


def _with_slot(flow: Flow[int], slot: tuple[int, int, int], new: Slot[int]) -> Flow[int]:
    s, b, n = slot
    branches = list(flow[s].branches)
    branches[b] = (*branches[b][:n], new, *branches[b][n + 1 :])
    return core((*flow[:s], Step(tuple(branches)), *flow[s + 1 :]))


def _slots(flow: Flow[int]) -> Iterator[tuple[tuple[int, int, int], Slot[int]]]:
    for s, step in enumerate(flow):
        for b, branch in enumerate(step.branches):
            yield from (((s, b, n), slot) for n, slot in enumerate(branch))


def parts_of(flow: Flow[int]) -> list[Flow[int]]:
    """The patterns with one slot less."""
    shorter = (_with_slot(flow, at, Slot(slot.events, "?")) for at, slot in _slots(flow))
    return [part for part in dict.fromkeys(shorter) if part]


def neighbours(flow: Flow[int]) -> Iterator[Flow[int]]:
    """Its parts, and the forms with one event less in a choice or with two steps in any order."""
    yield from parts_of(flow)
    for at, slot in _slots(flow):
        for dropped in slot.events if len(slot.events) > 1 else ():
            yield _with_slot(flow, at, Slot(tuple(e for e in slot.events if e != dropped)))
    for s in range(len(flow) - 1):
        branches = sorted(flow[s].branches + flow[s + 1].branches)
        if len(set(branches)) > 1:
            yield (*flow[:s], Step(tuple(branches)), *flow[s + 2 :])


def seeds_from(pattern: Flow[int]) -> Iterator[Flow[int]]:
    """What a pattern of a run suggests. The search needs no help with single events."""
    steps = core(pattern)
    for flow in (steps, *(steps[s : s + _WINDOW] for s in range(len(steps) - _WINDOW + 1))):
        if len(list(_slots(flow))) > 1 and len(events_of(flow)) <= _LONGEST_SEED:
            yield flow
