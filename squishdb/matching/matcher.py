"""Writing flows as the kernels read them, and the room that the kernels work in."""

import threading
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from squishdb.matching.automaton import NO_MOVE, Shape, round_of, shape_of
from squishdb.matching.kernels import tables
from squishdb.matching.kernels.tables import (
    BRANCH,
    CELL,
    FLOW,
    LETTER,
    MOVE,
    NONE,
    SLOT,
    STEP,
    Task,
)
from squishdb.matching.pieces import Pieces
from squishdb.model.data import Array
from squishdb.model.flow import MARKS, Flow, Step, outline_bits, step_bits

BEAM = 24.0
"""Bits by which a partial occurrence may fall behind before it is given up."""


class MoveTable:
    """The automata of steps. Each shape is entered once, with a row for each slot and state."""

    def __init__(self) -> None:
        self.rows = np.zeros(1024, MOVE)
        """It only grows, so a kernel can go on reading while another thread adds to it."""
        self._used = 0
        self._entered: dict[Shape, tuple[int, int]] = {}
        self._lock = threading.Lock()

    def enter(self, shape: Shape) -> tuple[int, int]:
        """The first row of the first slot, and the number of states, which is each slot's rows."""
        with self._lock:
            if shape not in self._entered:
                new = _backward_moves(shape)
                first, self._used = self._used, self._used + new.size
                if self._used > len(self.rows):
                    self.rows = np.concatenate([self.rows, np.zeros(self._used, MOVE)])
                self.rows[first : self._used] = new.ravel()
                self._entered[shape] = first, new.shape[1]
            return self._entered[shape]


def _backward_moves(shape: Shape) -> Array:
    """By slot and state. The kernel reads from last to first, so the branches are turned round."""
    own = round_of(tuple(marks[::-1] for marks in shape))
    branch = np.array([b for b, marks in enumerate(shape) for _ in marks])
    turned = np.lexsort((-np.arange(len(branch)), branch))
    targets, reached = own.targets[turned], own.reached.T[branch]
    ahead = np.take_along_axis(reached, targets, axis=1) - reached
    table = np.empty(targets.shape, MOVE)
    table["target"] = np.where(targets == NO_MOVE, NONE, targets)
    table["ahead"] = np.where(reached > 0, ahead, NONE)
    return table


def fits_kernels(step: Step[int]) -> bool:
    """Whether it has few enough states."""
    return sum(len(branch).bit_length() for branch in step.branches) <= tables.MOST_CODE_BITS


def free_cells(count: int) -> Array:
    cells = np.zeros(count, CELL)
    cells["letter"] = NONE
    return cells


class Matcher:
    """What all covers of one database share."""

    def __init__(self, support: Array, max_gap: int | None) -> None:
        self._event_bits = np.log2(support.sum() / np.maximum(support, 1))
        self._max_gap = tables.LONGEST_PIECE if max_gap is None else max_gap
        self._room = threading.local()
        self._moves = MoveTable()
        self._written = lru_cache(1 << 14)(self._write)

    def _write(self, step: Step[int]) -> tuple[bytes, float]:
        first, states = self._moves.enter(shape_of(step))
        opens = [
            SLOT if i else BRANCH if b else STEP
            for b, branch in enumerate(step.branches)
            for i in range(len(branch))
        ]
        rows = [
            (event, opens[n] * (e == 0), *marks, 0, first + n * states, states, *[0] * 8)
            for n, slot in enumerate(step.slots)
            for marks in [(MARKS.index(slot.mark), MARKS.index(step.mark))]
            for e, event in enumerate(slot.events)
        ]
        return np.array(rows, LETTER).tobytes(), step_bits(step, self._event_bits.item)

    def letters(self, flows: Iterable[Flow[int]]) -> Array:
        """LETTER rows without counts."""
        joined, firsts, costs = bytearray(), [], []
        for flow in flows:
            firsts.append(len(joined) // LETTER.itemsize)
            rows, bits = zip(*map(self._written, flow), strict=True)
            joined += b"".join(rows)
            costs.append(outline_bits(flow) + sum(bits))
        letters = np.frombuffer(joined, LETTER)
        letters["opens"][firsts], letters["written"][firsts] = FLOW, costs
        return letters

    def task(self, pieces: Pieces, support: Array, letters: int, beam: float = BEAM) -> Task:
        """With room for so many letters. The thread's next one reuses all but cells and letters."""
        room: Task | None = getattr(self._room, "task", None)
        if room is None or len(room.parts) < letters:
            room = self._room.task = _empty_task(2 * letters + 64, len(self._event_bits))
        figures = room.figures
        figures.letters, figures.events, figures.work = letters, support.sum(), 0
        figures.max_gap, figures.beam, figures.smoothed_codes = self._max_gap, beam, pieces.symbols
        return room._replace(
            letters=np.zeros(letters, LETTER),
            moves=self._moves.rows,
            support=support,
            events=pieces.events,
            starts=pieces.starts,
            weights=pieces.weights,
            cells=np.empty(len(pieces.events), CELL),
        )


def _empty_task(letters: int, symbols: int) -> Task:
    none = np.zeros(0, np.int64)
    return Task(
        figures=np.zeros(1, tables.FIGURES)[0],
        letters=np.zeros(0, LETTER),
        moves=np.zeros(0, tables.MOVE),
        parts=np.zeros(letters, tables.PART),
        prices=np.zeros(letters, tables.PRICE),
        support=none,
        heads=np.full(symbols, NONE, np.int32),
        events=none,
        starts=none,
        weights=none,
        cells=none,
        saved=np.zeros(tables.LONGEST_PIECE, CELL),
        states=np.zeros(letters * tables.MOST_STATES, tables.STATE),
        offers=np.zeros(8 * tables.MOST_STATES, tables.STATE),
        where=np.zeros(letters << tables.MOST_CODE_BITS, np.int32),
        nodes=np.zeros(tables.LONGEST_PIECE * 256, tables.NODE),
    )
