"""Running a pattern's automaton over sequences, to find where they contain it."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from squishdb.matching.automaton import automaton_of
from squishdb.matching.kernels import contain
from squishdb.matching.kernels.contain import NO_LIMIT, NONE, THREAD, Tables, Task
from squishdb.model.data import Array
from squishdb.model.query import Query


@dataclass(frozen=True)
class Limits:
    """On a whole match."""

    microseconds: int = NO_LIMIT
    gaps: int = NO_LIMIT


class Times(NamedTuple):
    """When each place's event starts and ends. Only limits on time read them."""

    starts: Array
    ends: Array


class _Exit(NamedTuple):
    """A way out of a step, to a later one or to the match's end."""

    step: int
    conditions: tuple[int, ...]
    """Those that it crosses. It is more than one if it skips optional steps."""
    accepts: bool


def tables_of(query: Query[int], alphabet: int) -> Tables:
    """The flow's automaton, with a further state for each exit that crosses conditions.

    Which of two partial matches is the better depends on the conditions ahead. So a move into a
    state that can leave its step also leads to each such exit, from which the onward moves start.
    """
    (states, moves), end = automaton_of(query.flow), len(query.flow)
    asked = [number for number, condition in enumerate(query.conditions) if condition.text]
    exits, copies = dict[_Exit, int](), defaultdict[int, set[int]](set)

    def copy_for(state: int, next_step: int) -> int:
        step, copy = states[state].step, state
        if crossed := tuple(number for number in asked if step < number <= next_step):
            copy = exits.setdefault(
                _Exit(step, crossed, next_step == end), len(states) + len(exits)
            )
        copies[state].add(copy)
        return copy

    sources = [copy_for(move.source, states[move.target].step) for move in moves]
    plain = [_Exit(s.step, (), s.may_end and copy_for(n, end) == n) for n, s in enumerate(states)]
    edges = {
        (move.symbol, source, target)
        for move, source in zip(moves, sources, strict=True)
        for target in copies[move.target]
    }
    table = np.array(sorted(edges), contain.MOVE)
    first_move = np.cumsum(np.bincount(table["symbol"] + 1, minlength=alphabet + 1))
    absent = np.zeros((len(query.conditions) if asked else 0, alphabet), bool)
    for row, condition in zip(absent, query.conditions, strict=False):
        row[slice(None) if condition.adjacent else list(condition.absent)] = True
    return Tables(_state_rows(query, [*plain, *exits]), table, first_move, absent)


def _state_rows(query: Query[int], exits: list[_Exit]) -> Array:
    rows, queues = [], 0
    for step, numbers, accepts in exits:
        crossed = [query.conditions[number] for number in numbers]
        at_most = min((c.at_most for c in crossed if c.at_most is not None), default=NO_LIMIT)
        more_than = max((c.more_than for c in crossed if c.more_than is not None), default=NONE)
        span = (numbers[0], numbers[-1] + 1) if numbers else (0, 0)
        rows.append(
            (step, accepts, *span, NONE if more_than == NONE else queues, at_most, more_than)
        )
        queues += more_than != NONE
    return np.array(rows, contain.STATE)


def scan(
    automaton: Tables,
    symbols: Array,
    starts: Array,
    times: Times,
    limits: Limits,
    numbers: Array,
    out: Array,
    each: bool,
) -> tuple[Array, int]:
    """The `counts` of the kernel `match`, and how much of `out` it used.

    If there is any limit on time, the sequences with these numbers must have times.
    """
    states, busiest = len(automaton.states), int(np.diff(automaton.first_move).max())
    numbers, counts = numbers.astype(np.int64, copy=False), np.zeros(len(numbers), np.int64)
    # Running out of room repeats a whole sequence, while links that stay unused take no memory.
    longest = np.max(starts[numbers + 1] - starts[numbers], initial=0) if len(out) else 0
    room = {contain.THREADS_FULL: 4, contain.QUEUE_FULL: 1024, contain.LINKS_FULL: 4 * longest + 1}
    done = used = 0
    while True:
        queues = automaton.states["queue"].max() + 1, room[contain.QUEUE_FULL]
        task = Task(
            automaton,
            symbols,
            starts,
            times.starts.view(np.int64),
            times.ends.view(np.int64),
            limits.microseconds,
            limits.gaps,
            each,
            loads=np.empty(states, contain.LOAD),
            threads=np.empty((states, room[contain.THREADS_FULL]), THREAD),
            queues=np.empty(queues, THREAD),
            advanced=np.empty(busiest * room[contain.THREADS_FULL], THREAD),
            clear=np.empty(len(automaton.absent), contain.STRETCH),
            links=np.empty(room[contain.LINKS_FULL], contain.LINK),
        )
        more, used, full = contain.match(task, numbers[done:], counts[done:], out, used)
        if full == NONE:
            return counts, used
        done += more
        room[full] *= 8
