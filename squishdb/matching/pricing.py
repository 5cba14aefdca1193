"""Covering any amount of data at prices that are fixed, and reading the occurrences out."""

from collections.abc import Generator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
import polars as pl

from squishdb.jit.warm_up import warm_up
from squishdb.matching.covering import Cover
from squishdb.matching.kernels.cover import AFRESH, IN_TURN
from squishdb.matching.kernels.tables import LONGEST_PIECE, NEAR, NONE, OCCURRENCE, Board
from squishdb.matching.kernels.trace import TRACED, trace
from squishdb.matching.kernels.trials import cover_at_prices
from squishdb.matching.matcher import Matcher, free_cells
from squishdb.matching.pieces import Pieces
from squishdb.matching.threads import side_by_side
from squishdb.model.data import Array
from squishdb.model.flow import Flow, letters_of
from squishdb.model.lists import nest
from squishdb.model.run import Summary

_CHUNK = 1 << 17
_CHUNKS_A_STEP = 4
_LETTERS = pl.Schema(
    dict.fromkeys(["letter", "symbol", "slot", "step", "branch"], pl.Int32)
    | {"step_mark": pl.String, "mark": pl.String}
)
COST_UNIT = 1 << 16
"""An event's bits are stored as a whole number of parts of this many to a bit."""
_COUNTS = ("used", "entered", "taken", "rounds")


class Whole:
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

    def _board(self, pieces: Pieces, cells: Array) -> Board:
        board = self.matcher.board(pieces, self.support, len(self.letters))
        board.letters[:], board.letters["role"] = self.letters, NEAR
        board.figures.halves = np.count_nonzero(self.support) + len(self.flows) + 1
        return board._replace(cells=cells)

    def cover(self, pieces: Pieces) -> Generator[None, None, Array]:
        """Returns the cells, and yields whenever it has worked for a while."""
        cells = free_cells(len(pieces.events))
        bounds = np.flatnonzero(np.diff(pieces.starts[:-1] // _CHUNK, prepend=-1, append=-1))
        chunks = list(pairwise(bounds.tolist()))

        def cover_chunk(chunk: tuple[int, int]) -> None:
            rows, own = np.arange(*chunk), slice(*pieces.starts[list(chunk)])
            board = self._board(pieces.subset(rows, pieces.weights[rows]), cells[own])
            cover_at_prices(board, AFRESH | IN_TURN)

        for first in range(0, len(chunks), _CHUNKS_A_STEP):
            if first:
                yield
            side_by_side(cover_chunk, chunks[first : first + _CHUNKS_A_STEP])
        return cells

    def summary(self, whole: Whole, cells: Array, ids: Array) -> Summary:
        """What the store keeps of a cover of the distinct pieces. `ids` are for the flows."""
        counted = Cover.counted(self.matcher, whole.pieces, self.flows, cells)
        rows = [row for flow in self.flows for row in letters_of(flow)]
        letters = pl.DataFrame(rows, _LETTERS, orient="row").with_columns(
            variant_id=np.repeat(ids, counted.sizes), **{n: counted.letters[n] for n in _COUNTS}
        )
        cover = counted.tidied()
        gains = [cover.gain - cover.gain_without(i) for i in range(len(cover.flows))]
        flows = pl.DataFrame(
            {"variant_id": ids[counted.usage > 0], "gain_bits": np.array(gains, float)}
            | {name: cover.letters[name][cover.firsts] for name in ("usage", "gaps")}
        )
        return Summary(
            gain_bits=cover.gain,
            flows=flows.sort("gain_bits", descending=True, maintain_order=True),
            letters=letters.join(flows, on="variant_id", how="semi", maintain_order="left"),
            occurrences=self._occurrences(whole, cells, letters),
        )

    def _occurrences(self, whole: Whole, cells: Array, letters: pl.DataFrame) -> pl.DataFrame:
        sequences, cells = whole.sequences, cells.view(np.int64)[whole.places].view(cells.dtype)
        traced = np.zeros(np.count_nonzero(cells["letter"] != NONE), TRACED)
        trace(self._board(sequences, cells), traced)
        places = traced["place"]
        letter, firsts = (
            cells["letter"][places],
            np.flatnonzero(cells["turn"][places] == OCCURRENCE),
        )
        lengths = np.diff(firsts, append=len(places))
        sequence = np.searchsorted(sequences.starts, places[firsts], "right") - 1
        lists = {
            "positions": places + 1 - np.repeat(sequences.starts[sequence], lengths),
            "letters": letters["letter"].to_numpy()[letter],
            "slots": letters["slot"].to_numpy()[letter],
            "rounds": traced["number"],
            "costs": np.rint(traced["bits"] * COST_UNIT),
        }
        return pl.DataFrame(
            {"variant_id": letters["variant_id"].to_numpy()[letter[firsts]], "sequence": sequence}
            | {name: nest(items, lengths) for name, items in lists.items()}
        )


def compile_kernels() -> float:
    """Load or compile the kernels for flows. Returns the seconds compiling."""
    message = "Compiling the kernels for flows. This happens once and takes about 10 s."
    return warm_up(message, _call_each_entry)


@cache
def _call_each_entry() -> None:
    whole = Whole(np.zeros(1, np.int32), np.ones(1), 1)
    matcher = Matcher(whole.pieces.support, None)
    prices = Prices(matcher, (), matcher.letters([]), whole.pieces.support)
    list(prices.cover(whole.pieces))
    prices.summary(whole, free_cells(1), np.zeros(0, np.int64))
