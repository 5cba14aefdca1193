"""The search for patterns that may say something new: a beam that grows them by one event.

It works on a sample where the data are large, and only proposes. All sequences then judge.
"""

from collections.abc import Iterator
from itertools import tee
from typing import NamedTuple

import numpy as np

from squishdb.model.data import Array
from squishdb.questions.contrast.strata import Strata
from squishdb.questions.contrast.tuning import TUNED, Budget
from squishdb.questions.kernels.insert import (
    CHILD,
    COUNT,
    TOTAL,
    VISIT,
    Sample,
    Workspace,
    index_sample,
    insertions,
)
from squishdb.selecting.log import Sequences


class _Level(NamedTuple):
    """The best patterns of one length."""

    patterns: Array
    evidence: Array
    """Negative for those that speak against the group."""
    scale: float
    """From the sample to all the data."""


class BeamSearch:
    """It follows the evidence both ways, so one search can serve a group and its complement."""

    def __init__(self) -> None:
        self._last: tuple[Sequences, Strata, Budget, Iterator[_Level]] | None = None

    def __call__(
        self, data: Sequences, strata: Strata, budget: Budget
    ) -> Iterator[tuple[Array, float]]:
        """Serial patterns, each with an estimate of its evidence on all the data."""
        best = 0.0
        for length, (patterns, evidence, scale) in enumerate(self._levels(data, strata, budget), 1):
            for row in np.argsort(-evidence, kind="stable")[: budget.candidates]:
                yield patterns[row], evidence[row] * scale
            top = evidence.max(initial=0)
            if length >= TUNED.always_grown and top < best + 1:
                return
            best = max(best, top)

    def _levels(self, data: Sequences, strata: Strata, budget: Budget) -> Iterator[_Level]:
        if self._last:
            its_data, its_strata, its_budget, levels = self._last
            if its_data is data and its_budget == budget and strata.mirrors(its_strata):
                self._last = None
                return (level._replace(evidence=-level.evidence) for level in levels)
        levels, spare = tee(_grow(data, strata, budget))
        self._last = data, strata, budget, spare
        return levels


def _grow(data: Sequences, strata: Strata, budget: Budget) -> Iterator[_Level]:
    mixed = np.flatnonzero(strata.is_mixed[strata.stratum])
    if not len(mixed):
        return
    numbers = _sampled(data, mixed, strata.is_member, budget.pairs)
    sample, reads = _indexed(data, strata, numbers)
    beam = np.zeros((1, 0), np.int32)
    for length in range(1, TUNED.longest + 1):
        rarest, first_slot = np.zeros(len(beam), np.int32), 0
        if length > 1:
            rarest = beam[np.arange(len(beam)), reads[beam].argmin(axis=1)]
            allowed = 2 * budget.pairs if length == 2 else budget.level / length
            affordable = max(int(np.searchsorted(np.cumsum(reads[rarest]), allowed)), 2)
            # If every single event is grown, each pair is met from its first.
            first_slot = int(length == 2 and affordable >= len(beam))
            beam = beam[:affordable]
        most = TUNED.widest_beam if length > 1 else len(reads)
        beam, evidence = _children(sample, beam, rarest, first_slot, most)
        if not len(beam):
            return
        yield _Level(beam, evidence, len(mixed) / len(numbers))


def _indexed(data: Sequences, strata: Strata, numbers: Array) -> tuple[Sample, Array]:
    """The sample of those sequences, and for each symbol the work of reading all that have it."""
    numbers = numbers[np.argsort(strata.stratum[numbers], kind="stable")]
    drawn = Strata(strata.is_member[numbers], strata.stratum[numbers])
    visits = np.empty(len(numbers), VISIT)
    visits["start"], visits["end"] = data.starts[numbers], data.starts[numbers + 1]
    visits["stratum"], visits["is_member"] = drawn.stratum, drawn.is_member
    room = np.minimum(np.diff(data.holders[0]), len(numbers))
    firsts, by_symbol = np.cumsum(room) - room, np.empty(room.sum(), np.int32)
    sample = Sample(
        data.symbols, visits, by_symbol, firsts, firsts.copy(), drawn.sizes, drawn.members
    )
    reads = np.zeros(data.alphabet, np.int64)
    index_sample(sample, reads)
    return sample, reads


def _sampled(data: Sequences, numbers: Array, is_member: Array, work: float) -> Array:
    """Members and others take turns, so that a small group is there in full."""
    lengths = data.lengths[numbers]
    costs = lengths * np.minimum(lengths, data.alphabet) + 100
    if costs.sum() <= work:
        return numbers
    order = np.random.default_rng(0).permutation(len(numbers))
    inside = is_member[numbers[order]]
    order = order[np.argsort(np.where(inside, inside.cumsum(), (~inside).cumsum()), kind="stable")]
    return numbers[order[: max(np.searchsorted(costs[order].cumsum(), work), TUNED.fewest_sampled)]]


def _children(
    sample: Sample, parents: Array, rarest: Array, first_slot: int, most: int
) -> tuple[Array, Array]:
    """The distinct patterns of one more event that have the most evidence either way, and that."""
    slots = parents.shape[1] + 1
    room = slots * len(sample.firsts)
    lists = (np.empty(size, np.int64) for size in (room, room, slots, slots))
    workspace = Workspace(sample, first_slot, np.zeros(room, COUNT), np.zeros(room, TOTAL), *lists)
    out = np.empty(room + 8 * most, CHILD)
    kept, done, floor = out[:0], 0, 0.0
    while done < len(parents):
        done, written = insertions(workspace, parents, rarest, done, floor, out)
        kept = np.concatenate([kept, out[:written]], dtype=CHILD)
        kept = kept[np.argsort(-abs(kept["evidence"]), kind="stable")[:most]]
        floor = abs(float(kept["evidence"][-1])) if len(kept) == most else 0.0
    is_new = np.arange(slots) == kept["slot"][:, None]
    children = np.empty((len(kept), slots), np.int32)
    children[is_new], children[~is_new] = kept["symbol"], parents[kept["parent"]].ravel()
    distinct = np.sort(np.unique(children.view(f"V{4 * slots}"), return_index=True)[1])
    return children[distinct], kept["evidence"][distinct]
