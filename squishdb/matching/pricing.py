"""Covering any amount of data at prices that are fixed."""

from collections.abc import Generator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from squishdb.jit.warm_up import warm_up
from squishdb.matching.covering import Cover
from squishdb.matching.kernels.cover import AFRESH, IN_TURN
from squishdb.matching.kernels.tables import LONGEST_PIECE, NEAR, NONE, Task
from squishdb.matching.kernels.trace import TRACED, trace
from squishdb.matching.kernels.trials import cover_at_prices
from squishdb.matching.matcher import Matcher, free_cells
from squishdb.matching.pieces import Pieces
from squishdb.matching.threads import parallel_map
from squishdb.model.data import Array
from squishdb.model.flow import Flow

_CHUNK = 1 << 17
_CHUNKS_A_STEP = 4


class PiecedLog:
    """All the sequences of a database, and the distinct pieces that stand for them."""

    def __init__(self, symbols: Array, lengths: Array, alphabet: int) -> None:
        self.sequences = Pieces(
            symbols, lengths.astype(np.int64), np.ones(len(lengths), int), alphabet
        )
        self.pieces, self._standing = self.sequences.cut(LONGEST_PIECE).distinct()

    @cached_property
    def places(self) -> Array:
        """For each event, its place in the distinct pieces."""
        return self.pieces.places(self._standing).astype(np.int32)


@dataclass(frozen=True)
class Prices:
    """Flows, with the counts of a cover of some data, which may be other data."""

    matcher: Matcher
    flows: tuple[Flow[int], ...]
    letters: Array
    support: Array

    @classmethod
    def of(cls, cover: Cover) -> Self:
        return cls(cover.matcher, cover.flows, cover.letters, cover.pieces.support)

    def _task(self, pieces: Pieces, cells: Array) -> Task:
        task = self.matcher.task(pieces, self.support, len(self.letters))
        task.letters[:], task.letters["role"] = self.letters, NEAR
        task.figures.smoothed_codes = np.count_nonzero(self.support) + len(self.flows) + 1
        return task._replace(cells=cells)

    def cover(self, pieces: Pieces) -> Generator[None, None, Array]:
        """Returns the cells, and yields whenever it has worked for a while."""
        cells = free_cells(len(pieces.events))
        bounds = np.flatnonzero(np.diff(pieces.starts[:-1] // _CHUNK, prepend=-1, append=-1))
        chunks = list(pairwise(bounds.tolist()))

        def cover_chunk(chunk: tuple[int, int]) -> None:
            rows, own = np.arange(*chunk), slice(*pieces.starts[list(chunk)])
            task = self._task(pieces.subset(rows, pieces.weights[rows]), cells[own])
            cover_at_prices(task, AFRESH | IN_TURN)

        for first in range(0, len(chunks), _CHUNKS_A_STEP):
            if first:
                yield
            parallel_map(cover_chunk, chunks[first : first + _CHUNKS_A_STEP])
        return cells

    def cover_now(self, pieces: Pieces) -> Array:
        steps = self.cover(pieces)
        while True:
            try:
                next(steps)
            except StopIteration as done:
                return done.value

    def trace(self, pieces: Pieces, cells: Array) -> Array:
        """TRACED rows."""
        traced = np.zeros(np.count_nonzero(cells["letter"] != NONE), TRACED)
        trace(self._task(pieces, cells), traced)
        return traced


def compile_kernels() -> float:
    """Load or compile the kernels for flows. Returns the seconds compiling."""
    message = "Compiling the kernels for flows. This happens once and takes about 10 s."
    return warm_up(message, _call_each_entry)


@cache
def _call_each_entry() -> None:
    pieced = PiecedLog(np.zeros(1, np.int32), np.ones(1), 1)
    matcher = Matcher(pieced.pieces.support, None)
    prices = Prices(matcher, (), matcher.letters([]), pieced.pieces.support)
    cells = prices.cover_now(pieced.pieces)
    prices.trace(pieced.pieces, Cover.counted(matcher, pieced.pieces, (), cells).cells)
