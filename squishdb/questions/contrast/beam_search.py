"""The search for patterns that may say something new: a beam that grows them by one event.

It works on a sample where the data are large, and only proposes. All sequences then judge.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from squishdb.model.data import Array
from squishdb.questions.contrast.strata import Strata
from squishdb.questions.kernels.insert import CHILD, TALLY, Sample, Workspace, insertions
from squishdb.questions.log import Sequences

_FEWEST_SAMPLED = 400
_WIDEST_BEAM = 2000
_ALWAYS_GROWN = 3
"""Up to this length, patterns are grown even if the shorter ones say nothing."""
_LONGEST = 12


class Budget(NamedTuple):
    """Work is counted in events read, and never in time, so that results repeat."""

    pairs: float
    """For all pairs of events. The sample is as large as this allows."""
    level: float
    """For each greater length."""
    candidates: int
    """Of each length."""


def beam_search(data: Sequences, strata: Strata, budget: Budget) -> Iterator[tuple[Array, float]]:
    """Serial patterns, each with a estimate at its evidence on all the data."""
    mixed = np.flatnonzero(strata.is_mixed[strata.stratum])
    if not len(mixed):
        return
    numbers = _sampled(data, mixed, strata.is_member, budget.pairs)
    numbers = numbers[np.argsort(strata.stratum[numbers], kind="stable")]
    few, drawn = data.take(numbers), Strata(strata.is_member[numbers], strata.stratum[numbers])
    first, containing = few.holders
    sample = Sample(
        few.symbols,
        few.starts,
        containing,
        first,
        drawn.is_member,
        drawn.stratum,
        drawn.sizes,
        drawn.members,
    )
    reads = np.diff(np.concatenate([[0], np.cumsum(few.lengths[containing])])[first])
    beam, best = np.zeros((1, 0), np.int32), 0.0
    for length in range(1, _LONGEST + 1):
        rarest = np.zeros(len(beam), np.int32)
        if length > 1:
            rarest = beam[np.arange(len(beam)), reads[beam].argmin(axis=1)]
            allowed = 2 * budget.pairs if length == 2 else budget.level / length
            beam = beam[: max(np.searchsorted(np.cumsum(reads[rarest]), allowed), 2)]
        beam, evidence = _children(sample, beam, rarest, _WIDEST_BEAM if length > 1 else len(reads))
        for row in np.argsort(-evidence, kind="stable")[: budget.candidates]:
            yield beam[row], evidence[row] * len(mixed) / len(numbers)
        top = evidence.max(initial=0)
        if not len(beam) or (length >= _ALWAYS_GROWN and top < best + 1):
            return
        best = max(best, top)


def _sampled(data: Sequences, numbers: Array, is_member: Array, work: float) -> Array:
    """Members and others take turns, so that a small group is there in full."""
    lengths = data.lengths[numbers]
    costs = lengths * np.minimum(lengths, data.alphabet) + 100
    if costs.sum() <= work:
        return numbers
    order = np.random.default_rng(0).permutation(len(numbers))
    inside = is_member[numbers[order]]
    order = order[np.argsort(np.where(inside, inside.cumsum(), (~inside).cumsum()), kind="stable")]
    return numbers[order[: max(np.searchsorted(costs[order].cumsum(), work), _FEWEST_SAMPLED)]]


def _children(sample: Sample, parents: Array, rarest: Array, most: int) -> tuple[Array, Array]:
    """The distinct patterns of one more event that have the most evidence either way, and that."""
    slots = parents.shape[1] + 1
    room = slots * (len(sample.first_of_symbol) - 1)
    lists = (np.empty(size, np.int64) for size in (room, room, slots, slots))
    workspace, out = (
        Workspace(sample, np.zeros(room, TALLY), *lists),
        np.empty(room + 8 * most, CHILD),
    )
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
