"""Running a flow's automaton over sequences, to find where they contain it."""

from dataclasses import dataclass

import numpy as np

from squishdb.matching.automaton import automaton_of
from squishdb.matching.kernels.contain import (
    FULL,
    LINK,
    MOVE,
    NO_LIMIT,
    STATE,
    THREAD,
    Tables,
    Task,
    match,
)
from squishdb.model.data import Array
from squishdb.model.flow import Flow


@dataclass(frozen=True)
class Limits:
    microseconds: int = NO_LIMIT
    gaps: int = NO_LIMIT


def tables_of(flow: Flow[int], alphabet: int) -> Tables:
    states, moves = automaton_of(flow)
    table = np.array(sorted({(move.symbol, move.source, move.target) for move in moves}), MOVE)
    first_move = np.cumsum(np.bincount(table["symbol"] + 1, minlength=alphabet + 1))
    return Tables(np.array([(s.step, s.may_end) for s in states], STATE), table, first_move)


def scan(
    automaton: Tables,
    symbols: Array,
    starts: Array,
    times: Array,
    limits: Limits,
    numbers: Array,
    out: Array,
) -> tuple[Array, int]:
    states, busiest = len(automaton.states), int(np.diff(automaton.first_move).max())
    sizes, room = np.zeros(len(numbers), np.int64), 1
    while True:
        width = min(room, limits.gaps + 2) if limits.gaps != NO_LIMIT else 1
        task = Task(
            automaton,
            symbols,
            starts,
            times.view(np.int64),
            limits.microseconds,
            limits.gaps,
            threads=np.empty((states, width), THREAD),
            held=np.empty(states, np.int32),
            advanced=np.empty(busiest * width, THREAD),
            links=np.empty(1024 * room, LINK),
        )
        if (used := match(task, numbers.astype(np.int64, copy=False), sizes, out)) != FULL:
            return sizes, used
        room *= 8
