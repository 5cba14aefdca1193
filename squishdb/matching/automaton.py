"""A flow as a nondeterministic automaton that reads the events of an occurrence, without its gaps.

`round_of` builds the states and moves of one round of a step, and nothing else does.
`automaton_of` links a flow's rounds, for containment and for maps. The cheapest cover reads the
same rounds from `moves.py`, and links them as it goes, since each change makes new flows.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import count
from typing import NamedTuple, TypeAlias

import numpy as np

from squishdb.errors import OptionError
from squishdb.model.data import Array
from squishdb.model.flow import Flow, Step, is_optional, repeats

START = 0
"""The number of the state before any event. No move leads to it."""
NO_MOVE = -1
_MOST_MOVES = 1_000_000

Shape: TypeAlias = tuple[tuple[str, ...], ...]
"""For each branch of a step, the marks of its slots."""


class Round(NamedTuple):
    """The automaton of one round of a step. Its START is before the round's first event."""

    reached: Array
    """By state and branch, as in `State`."""
    may_end: Array
    """By state: whether the round may."""
    targets: Array
    """By slot, from 0 through all the branches, and state: where its event leads, or NO_MOVE."""


class State(NamedTuple):
    step: int
    """From 0, and -1 at the start."""
    reached: tuple[int, ...]
    """For each branch, the slot that took its last event in this round, from 1, or else 0."""
    may_end: bool


class Transition(NamedTuple):
    source: int
    target: int
    letter: int
    """The number of its event among those that the flow writes, from 0."""
    symbol: int
    new_round: bool
    """Whether it enters a step, or begins a repeated group again. A slot's repeat does neither."""


class Automaton(NamedTuple):
    states: list[State]
    moves: list[Transition]
    """In order of their sources."""


def shape_of(step: Step[int]) -> Shape:
    return tuple(tuple(slot.mark for slot in branch) for branch in step.branches)


@lru_cache(256)
def round_of(shape: Shape) -> Round:
    """Callers share the result, and must not change it."""
    sizes = [len(marks) + 1 for marks in shape]
    states = stride = math.prod(sizes)
    _check_size(states * len(shape) // 2)
    # Branches go on independently, so a state's number has a digit for each.
    reached = np.indices(sizes).reshape(len(shape), states)
    may_end, targets = np.ones(states, bool), []
    for marks, last in zip(shape, reached, strict=True):
        stride //= len(marks) + 1
        advances, complete = _branch_of(marks)
        advance = advances[:, last]
        targets.append(np.where(advance == NO_MOVE, NO_MOVE, np.arange(states) + advance * stride))
        may_end &= last >= complete
    return Round(reached.T, may_end, np.concatenate(targets))


@lru_cache(1024)
def _branch_of(marks: tuple[str, ...]) -> tuple[Array, int]:
    """By slot and the slot last reached, how far on that is or NO_MOVE; and the last needed one."""
    advances = np.full((len(marks), len(marks) + 1), NO_MOVE)
    for last in range(len(marks) + 1):
        for slot in _next_slots(marks, last):
            advances[slot - 1, last] = slot - last
    return advances, max((n for n, mark in enumerate(marks, 1) if not is_optional(mark)), default=0)


def _next_slots(marks: tuple[str, ...], last: int) -> Iterator[int]:
    """Those of a branch that can take an event after its slot `last`. They count from 1."""
    if last and repeats(marks[last - 1]):
        yield last
    for slot, mark in enumerate(marks[last:], last + 1):
        yield slot
        if not is_optional(mark):
            return


def automaton_of(flow: Flow[int]) -> Automaton:
    """Every state can be reached, and leads to one that may end. If no step is needed, the start
    may end too."""
    rounds, numbering = [round_of(shape_of(step)) for step in flow], count()
    letters = [[[(next(numbering), e) for e in slot.events] for slot in s.slots] for s in flow]
    last_needed = max((n for n, step in enumerate(flow) if step.is_needed), default=-1)
    states, moves = [State(-1, (), last_needed < 0)], list[Transition]()
    listed, numbers = [(-1, START)], dict[tuple[int, int], int]()
    for source, (step, inner) in enumerate(listed):  # which grows meanwhile
        ways = [(step, inner)] if step >= 0 else []
        if step < 0 or rounds[step].may_end[inner]:
            ways += [(entered, START) for entered in _next_steps(flow, step)]
        for entered, origin in ways:
            own = rounds[entered]
            for slot, state in enumerate(own.targets[:, origin].tolist()):
                if state == NO_MOVE:
                    continue
                if (target := numbers.setdefault((entered, state), len(states))) == len(states):
                    may_end = entered >= last_needed and bool(own.may_end[state])
                    states.append(State(entered, tuple(own.reached[state].tolist()), may_end))
                    listed.append((entered, state))
                moves += [
                    Transition(source, target, *x, origin == START) for x in letters[entered][slot]
                ]
        _check_size(len(moves))
    return Automaton(states, moves)


def _next_steps(flow: Flow[int], step: int) -> Iterator[int]:
    """Those that can have the round after one of `step`."""
    if step >= 0 and repeats(flow[step].mark):
        yield step
    for later in range(step + 1, len(flow)):
        yield later
        if flow[later].is_needed:
            return


def _check_size(moves: int) -> None:
    if moves > _MOST_MOVES:
        raise OptionError(
            "The pattern allows too many orders to follow. Write fewer branches in its { }."
        )
