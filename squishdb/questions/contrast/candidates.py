"""What can be a finding: a pattern without marks or a condition, for a group. And its penalty."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from squishdb.model.data import Array
from squishdb.model.flow import Flow, Slot, Step, core, events_of, serial
from squishdb.questions.contrast.conditions import Condition
from squishdb.questions.contrast.strata import Strata
from squishdb.questions.contrast.tuning import TUNED
from squishdb.selecting.log import Sequences
from squishdb.selecting.matches import contains

Sign: TypeAlias = Flow[int] | Condition

_CACHED = 2000


class Containment:
    """Which sequences contain a pattern or meet a condition, remembered."""

    def __init__(self, data: Sequences) -> None:
        self.data = data
        self.is_usable = np.diff(data.holders[0]) >= TUNED.fewest
        """For each symbol, whether enough sequences have it for a finding to."""
        self._packed = lru_cache(_CACHED)(
            lambda sign: np.packbits(
                sign.flags if isinstance(sign, Condition) else contains(data, sign)
            )
        )

    def __call__(self, sign: Sign) -> Array:
        return np.unpackbits(self._packed(sign), count=len(self.data)).view(bool)


@dataclass(frozen=True, eq=False)
class Group:
    """One group, set against all other sequences."""

    name: str
    is_member: Array
    contains: Containment
    preference: float = 1.0
    """A pattern for one group often mirrors one for the other. This says which is preferred."""
    judged: Array | None = None
    """The sequences that are evidence, if not all are."""

    @property
    def lengths(self) -> Array:
        return self.contains.data.lengths

    def strata(self, given: Iterable["Finding"]) -> Strata:
        """The sequences that agree on these findings. Those that are no evidence are in strata of
        members alone or of others alone, where nothing can be shuffled."""
        flags = [finding.containing for finding in given]
        if self.judged is not None:
            flags += [~self.judged & self.is_member, ~self.judged & ~self.is_member]
        return Strata(self.is_member).split(flags)


class Finding(NamedTuple):
    group: Group
    sign: Sign

    @property
    def containing(self) -> Array:
        return self.group.contains(self.sign)


def plain(symbols: Iterable[int]) -> Flow[int]:
    return serial((symbol,) for symbol in symbols)


class Penalty:
    """-log of a weight for each finding that could be made. The weights sum to 1, so if a p-value
    is divided by its own, no search can find more than chance allows: weighted Bonferroni.

    Half the weight treats all events alike. The other half is shared out as the events occur, since
    patterns of common events differ little, and so have few separate chances. Short patterns weigh
    most, but less so the further down the list, where they have had their turn. Where there are
    conditions, they take half of the weight from the patterns.
    """

    def __init__(self, support: Array, groups: int, has_conditions: bool = False) -> None:
        self.alphabet = max(int(np.count_nonzero(support)), 2)
        self._shares = np.log(np.maximum(support, 1) / max(support.sum(), 1))
        self._shared = math.log(groups * (1 + has_conditions))

    def __call__(self, sign: Sign, rank: int) -> float:
        if isinstance(sign, Condition):
            return self._shared + sign.penalty
        events, steps = events_of(sign), len(sign)
        size = len(events)
        spelling = np.logaddexp(self._shares[events].sum(), -size * math.log(self.alphabet))
        joints = (steps - 1) * math.log(TUNED.then) + (size - steps) * math.log(
            (1 - TUNED.then) / 3
        )
        stop = 1 / min(rank + 1, TUNED.usual_size)
        length = math.log(stop) + (size - 1) * math.log(1 - stop)
        return self._shared + math.log(2) - length - spelling - joints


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
    for flow in (
        steps,
        *(steps[s : s + TUNED.seed_window] for s in range(len(steps) - TUNED.seed_window + 1)),
    ):
        if len(list(_slots(flow))) > 1 and len(events_of(flow)) <= TUNED.longest_seed:
            yield flow
