"""A stage with its counts, written as the kernels read it."""

import math
from functools import lru_cache
from itertools import count, islice
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from squishdb.flows.shapes import Flow, group, key_of, required
from squishdb.maps.kernels.tables import BRANCH, LETTER, MOVE, SLOT, STAGE, STEP
from squishdb.maps.tuning import TUNING
from squishdb.matching.automaton import automaton_of
from squishdb.model.data import Array
from squishdb.model.flow import (
    MARKS,
    Slot,
    Step,
    combined,
    is_optional,
    outline_bits,
    repeats,
    step_bits,
)

_MOST_STATES = 64
"""Of one step. That allows six branches, which is as many as a reader can take in."""
_RARE, _EVEN = 1.0, 15.0
"""The counts guessed for a decision that a mark does not allow, and for one that it does."""


@lru_cache(1 << 15)
def _bare_step(step: Step[int]) -> Step[int]:
    return Step(tuple(sorted(tuple(map(required, b)) for b in step.branches)), step.mark)


def skeleton(flow: Flow) -> Flow:
    """Without the `?` of its slots. Any slot may be absent, and the counts say which get one."""
    return tuple(map(_bare_step, flow))


@lru_cache(1 << 15)
def _fits(step: Step[int]) -> bool:
    return math.prod(len(branch) + 1 for branch in step.branches) <= _MOST_STATES


@lru_cache(1 << 14)
def name_of(flow: Flow) -> str:
    """The same for stages with the same `skeleton`."""
    return key_of(skeleton(flow))


def is_stage(flow: Flow) -> bool:
    return all(map(_fits, flow)) and not all(is_optional(step.mark) for step in flow)


class _Shape(NamedTuple):
    """A round of a step, read backwards and with any slot absent."""

    moves: bytes
    """MOVE rows, by letter. A letter's first move begins a round."""
    moves_of_letter: list[int]
    states: int


@lru_cache(1 << 12)
def _shape_of(branches: tuple[tuple[tuple[int, bool], ...], ...]) -> _Shape:
    """Each slot is given as its number of events, and whether it repeats."""
    letters = count()
    mirrored = group(
        [Slot(tuple(islice(letters, n)), "*" if again else "?") for n, again in branch][::-1]
        for branch in branches
    )
    states, moves = automaton_of((mirrored,))
    moves.sort(key=attrgetter("symbol"))
    rows = [(m.source, m.target, sum(map(bool, states[m.target].reached))) for m in moves]
    each = np.bincount([move.symbol for move in moves]).tolist()
    return _Shape(np.array(rows, MOVE).tobytes(), each, len(states))


class Stage(NamedTuple):
    flow: Flow
    letters: bytes
    """LETTER rows, with the counts of the last cover or, before any, with guesses."""
    moves: bytes
    bits: float
    """The cost of writing it, without its events."""
    clutter: int
    """What makes it hard to read: its groups, its marks of repeats, and the steps too many."""


@lru_cache(1 << 15)
def _step_of(step: Step[int], opens: int) -> Stage:
    """With counts that are guessed from its marks."""
    shape = _shape_of(tuple(tuple((len(e), repeats(m)) for e, m in b) for b in step.branches))
    rows, rounds = list[tuple[float, ...]](), (_EVEN, _EVEN, _EVEN / 2)
    for branch in step.branches:
        for events, mark in branch:
            marks = repeats(mark), MARKS.index(step.mark), is_optional(mark)
            absent, again = _EVEN if is_optional(mark) else _RARE, _EVEN / 2 * repeats(mark)
            counts = (_EVEN + again) / len(events), _EVEN, absent, again, *rounds
            for event in events:
                sizes = len(events), shape.moves_of_letter[len(rows)], shape.states
                rows.append((event, opens, *marks, *sizes, *counts, False))
                opens = 0
            opens = SLOT
        opens = BRANCH
    clutter = (
        step.is_group
        + TUNING.optional_group * is_optional(step.mark)
        + repeats(step.mark)
        + sum(repeats(slot.mark) for slot in step.slots)
    )
    letters = np.array(rows, LETTER).tobytes()
    return Stage((step,), letters, shape.moves, step_bits(step, lambda _: 0), clutter)


@lru_cache(1 << 12)
def stage_of(flow: Flow) -> Stage:
    steps = _step_of(flow[0], STAGE), *(_step_of(step, STEP) for step in flow[1:])
    _, letters, moves, bits, clutter = zip(*steps, strict=True)
    written = outline_bits(flow) + sum(bits)
    return Stage(
        flow,
        b"".join(letters),
        b"".join(moves),
        written,
        sum(clutter) + max(0, len(flow) - TUNING.few_steps),
    )


def marked(flow: Flow, is_optional: list[bool]) -> Flow:
    """With a `?` on just these of its slots."""
    marks = iter(is_optional)
    return tuple(
        group(
            (
                [Slot(s.events, combined(required(s).mark, "?" * next(marks))) for s in branch]
                for branch in step.branches
            ),
            step.mark,
        )
        for step in flow
    )


def counted(stage: Stage, letters: Array) -> Stage:
    """With the counts of a cover, and a `?` where that cover has chosen one."""
    flow = marked(stage.flow, letters["optional"][letters["opens"] >= SLOT].tolist())
    return stage._replace(flow=flow, letters=letters.tobytes())
