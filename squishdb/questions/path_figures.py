"""Paths summed up for people: as a tree of the commonest, and step by step."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

import numpy as np
import polars as pl

from squishdb.model.data import Array
from squishdb.questions.paths import Paths

END = -1
"""In place of a symbol: the sequence has no further event."""
OTHER = -2
"""In place of a symbol: any of those that are not shown."""

_DEEPEST_BRANCH = 200
_MOST_STEPS = 12
_WHOLE_STEPS = 7
_EVENTS_A_STEP = 7


@dataclass
class Branch:
    """The paths that share their first steps."""

    symbol: int
    """Of the last of those steps."""
    sequences: int
    seconds: float | None = None
    """The median time between the origin and that step. For END, the step before."""
    branches: list["Branch"] = field(default_factory=list)
    """Those that are shown, the commonest first."""
    ways: int = 0
    """How many there are, shown or not."""


def path_tree(paths: Paths, size: int) -> Branch:
    """The `size` branches with the most sequences, under a root that stands for the origin."""
    root, order = Branch(OTHER, len(paths)), count()
    waiting: list[tuple[int, int, int, int, Branch, Array, Array]] = []

    def offer_branches(branch: Branch, members: Array, step: int) -> None:
        if branch.symbol == END or step == paths.question.most_steps:
            return
        symbols = _taken(paths, members, step)
        sizes = np.bincount(symbols - END)
        branch.ways = int(np.count_nonzero(sizes))
        if step == _DEEPEST_BRANCH:
            return
        for code in np.argsort(-sizes, kind="stable")[: min(size, branch.ways)].tolist():
            entry = -int(sizes[code]), step, next(order), code + END, branch, members, symbols
            heapq.heappush(waiting, entry)

    offer_branches(root, np.arange(len(paths)), 0)
    shown = 0
    while waiting:
        _, step, _, symbol, parent, members, symbols = heapq.heappop(waiting)
        # A line for the rest would take the room of a last branch, and say less.
        if shown >= size and not (parent.branches and len(parent.branches) + 1 == parent.ways):
            continue
        members, last_step = members[symbols == symbol], step - (symbol == END)
        seconds = _median(paths.seconds(members, last_step)) if last_step >= 0 else None
        parent.branches.append(branch := Branch(symbol, len(members), seconds))
        offer_branches(branch, members, step + 1)
        shown += 1
    return root


def _taken(paths: Paths, members: Array, step: int) -> Array:
    """The symbol of each at this step, or END."""
    goes_on, symbols = paths.lengths[members] > step, np.full(len(members), END, np.int32)
    symbols[goes_on] = paths.symbols(members[goes_on], step)
    return symbols


def _median(seconds: Array) -> float | None:
    known = seconds[~np.isnan(seconds)]
    return float(np.median(known)) if len(known) else None


class Passage(NamedTuple):
    """The paths that have one symbol at a step, and another at the step before."""

    source: int
    target: int
    sequences: int
    seconds: float | None
    """The median wait between the two."""


def path_steps(paths: Paths) -> Iterator[list[Passage]]:
    """The moves into each of the first steps. The source of the very first is OTHER."""
    members, sources = np.arange(len(paths)), np.full(len(paths), OTHER, np.int32)
    for step in range(min(paths.question.most_steps or _WHOLE_STEPS, _MOST_STEPS)):
        if not len(members):
            return
        targets = _taken(paths, members, step)
        goes_on = targets != END
        sizes = np.bincount(targets[goes_on])
        if np.count_nonzero(sizes) > _EVENTS_A_STEP + 1:
            shown_as, commonest = np.full(len(sizes), OTHER), np.argsort(-sizes, kind="stable")
            shown_as[commonest[:_EVENTS_A_STEP]] = commonest[:_EVENTS_A_STEP]
            targets[goes_on] = shown_as[targets[goes_on]]
        members, waits = members[goes_on], np.full(len(targets), np.nan)
        before = paths.places(members, step - 1) if step else paths.origins[members]
        waits[goes_on] = paths.waits(before, paths.places(members, step))
        each = pl.DataFrame({"source": sources, "target": targets, "wait": waits}, nan_to_null=True)
        moves = each.group_by("source", "target").agg(pl.len(), pl.median("wait"))
        yield [Passage(*row) for row in moves.sort("source", "target").iter_rows()]
        sources = targets[goes_on]
