"""A flow as a nondeterministic automaton that reads the events of a match, without its gaps."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from squishdb.errors import OptionError
from squishdb.model.flow import E, Flow, Slot, Step, is_optional, repeats
from squishdb.questions.kernels.match import MOVE, STATE, Automaton

_MOST_MOVES = 1_000_000


class _State(NamedTuple):
    step: int
    reached: tuple[int, ...]
    """For each branch, the slot that took its last event in this round, from 1, or else 0."""


def core(flow: Flow[E]) -> Flow[E]:
    """Only the needed slots, once each. Unless gaps are limited, the same sequences contain it."""

    def needed(branch: tuple[Slot[E], ...]) -> tuple[Slot[E], ...]:
        return tuple(Slot(slot.events) for slot in branch if not is_optional(slot.mark))

    steps: list[Step[E]] = []
    for step in flow:
        if step.is_needed:
            branches = tuple(filter(None, map(needed, step.branches)))
            steps += [Step(branches)] if branches[1:] else [Step(((s,),)) for s in branches[0]]
    return tuple(steps)


def _within_round(flow: Flow[int], state: _State) -> Iterator[tuple[Slot[int], _State]]:
    step, reached = state
    for b, (branch, last) in enumerate(zip(flow[step].branches, reached, strict=True)):
        if last and repeats(branch[last - 1].mark):
            yield branch[last - 1], state
        for number, slot in enumerate(branch[last:], last + 1):
            yield slot, _State(step, (*reached[:b], number, *reached[b + 1 :]))
            if not is_optional(slot.mark):
                break


def _may_end_round(flow: Flow[int], state: _State) -> bool:
    branches = zip(flow[state.step].branches, state.reached, strict=True)
    return all(is_optional(slot.mark) for branch, last in branches for slot in branch[last:])


def _new_round(flow: Flow[int], step: int) -> Iterator[tuple[Slot[int], _State]]:
    return _within_round(flow, _State(step, (0,) * len(flow[step].branches)))


def _moves(flow: Flow[int], state: _State) -> Iterator[tuple[Slot[int], _State]]:
    if state.step >= 0:
        yield from _within_round(flow, state)
        if not _may_end_round(flow, state):
            return
        if repeats(flow[state.step].mark):
            yield from _new_round(flow, state.step)
    for step in range(state.step + 1, len(flow)):
        yield from _new_round(flow, step)
        if flow[step].is_needed:
            return


def automaton_of(flow: Flow[int], alphabet: int) -> Automaton:
    """The flow must have a needed step."""
    states = [_State(-1, ())]
    numbers, moves = {states[0]: 0}, dict[tuple[int, int, int], None]()
    for source, state in enumerate(states):  # which grows meanwhile
        for slot, target in _moves(flow, state):
            if numbers.setdefault(target, len(states)) == len(states):
                states.append(target)
            moves.update(((symbol, source, numbers[target]), None) for symbol in slot.events)
        if len(moves) > _MOST_MOVES:
            raise OptionError(
                "The pattern allows too many orders to follow. Write fewer branches in its { }."
            )
    last_needed = max(number for number, step in enumerate(flow) if step.is_needed)
    rows = [(s.step, s.step >= last_needed and _may_end_round(flow, s)) for s in states]
    table = np.array(sorted(moves), MOVE)
    first_move = np.cumsum(np.bincount(table["symbol"] + 1, minlength=alphabet + 1))
    return Automaton(np.array(rows, STATE), table, first_move)
