"""A flow as a nondeterministic automaton that reads the events of an occurrence, without its gaps.

A state is a step and, for each of its branches, the slot last reached in this round. A move takes
one event with one *letter*, which is an event as the flow writes it.
"""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from squishdb.errors import OptionError
from squishdb.model.flow import Flow, Slot, events_of, is_optional, renamed, repeats

START = 0
"""The number of the state before any event. No move leads to it."""
_MOST_MOVES = 1_000_000


class State(NamedTuple):
    step: int
    """From 0, and -1 at the start."""
    reached: tuple[int, ...]
    """For each branch, the slot that took its last event in this round, from 1, or else 0."""
    may_end: bool


class Move(NamedTuple):
    source: int
    target: int
    letter: int
    """From 0, in the order written."""
    symbol: int
    new_round: bool
    """Whether it enters a step, or begins a repeated group again. A slot's repeat does neither."""


class Automaton(NamedTuple):
    states: list[State]
    moves: list[Move]
    """In order of their sources."""


def automaton_of(flow: Flow[int]) -> Automaton:
    """Every state can be reached, and leads to one that may end. If no step is needed, so may
    the start."""
    letters, symbols = count(), events_of(flow)
    numbered = renamed(flow, lambda _: next(letters))
    states, moves = [_state(flow, -1, ())], list[Move]()
    numbers = {states[START]: START}
    for source, state in enumerate(states):  # which grows meanwhile
        for slot, target, new_round in _moves(numbered, state):
            if (number := numbers.setdefault(target, len(states))) == len(states):
                states.append(target)
            moves += [Move(source, number, e, symbols[e], new_round) for e in slot.events]
        if len(moves) > _MOST_MOVES:
            raise OptionError(
                "The pattern allows too many orders to follow. Write fewer branches in its { }."
            )
    return Automaton(states, moves)


def _state(flow: Flow[int], step: int, reached: tuple[int, ...]) -> State:
    is_last = not any(later.is_needed for later in flow[step + 1 :])
    return State(step, reached, is_last and _may_end_round(flow, step, reached))


def _may_end_round(flow: Flow[int], step: int, reached: tuple[int, ...]) -> bool:
    return all(
        is_optional(slot.mark)
        for b, last in enumerate(reached)
        for slot in flow[step].branches[b][last:]
    )


def _moves(flow: Flow[int], state: State) -> Iterator[tuple[Slot[int], State, bool]]:
    step, reached, _ = state
    for slot, target in _within_round(flow, step, reached):
        yield slot, target, False
    if not _may_end_round(flow, step, reached):
        return
    may_repeat = step >= 0 and repeats(flow[step].mark)
    for entered in range(step if may_repeat else step + 1, len(flow)):
        for slot, target in _within_round(flow, entered, (0,) * len(flow[entered].branches)):
            yield slot, target, True
        if entered > step and flow[entered].is_needed:
            return


def _within_round(
    flow: Flow[int], step: int, reached: tuple[int, ...]
) -> Iterator[tuple[Slot[int], State]]:
    for b, last in enumerate(reached):
        branch = flow[step].branches[b]
        if last and repeats(branch[last - 1].mark):
            yield branch[last - 1], _state(flow, step, reached)
        for number, slot in enumerate(branch[last:], last + 1):
            yield slot, _state(flow, step, (*reached[:b], number, *reached[b + 1 :]))
            if not is_optional(slot.mark):
                break
