"""Trying changes to a cover: replace some flows, cover again, and measure."""

from typing import NamedTuple

from squishdb.jit.compiler import by_reference, entry, kernel
from squishdb.jit.records import record
from squishdb.matching.kernels.cover import count_piece, cover_pieces
from squishdb.matching.kernels.prices import link, set_prices, stream_bits, unlink
from squishdb.matching.kernels.tables import FLOW, GONE, KEPT, NEAR, NEW, NONE, Board
from squishdb.model.data import Array

TRIAL = record(
    gone="i8",  # the first letter of a flow to take out, or NONE; likewise the next
    also_gone="i8",
    end="i8",  # its new flows end here in `Trials.new`, and start where the last trial's end
    bits="f8",  # this and the rest are results: see `stream_bits`
    flows="i8",  # in use
    usage="i8",
)


class Trials(NamedTuple):
    """Changes that each start from the same cover."""

    letters: Array  # LETTER
    cells: Array  # CELL
    recount: bool  # whether the counts in `letters` are yet to be taken from `cells`
    new: Array  # LETTER
    rows: Array  # TRIAL
    ways: Array  # for each round of covering, between which the prices follow the counts


@kernel
def _set_up(b: Board, trials: Trials, row: int) -> int:
    """Returns the least role of the flows that touch a piece. Without a change, all do."""
    trial, old = trials.rows[row], len(trials.letters)
    first = trials.rows[row - 1].end if row else 0
    is_change = trial.gone != NONE or trial.end > first
    b.figures.letters = old + trial.end - first
    for i in range(old):
        b.letters[i] = trials.letters[i]
        is_gone = i == trial.gone or i == trial.also_gone
        b.letters[i].role = GONE if is_gone else KEPT if is_change else NEAR
    for i in range(old, b.figures.letters):
        b.letters[i] = trials.new[first + i - old]
        b.letters[i].role = NEW
    for place in range(len(trials.cells)):
        b.cells[place] = trials.cells[place]
    return NEW if is_change else NEAR


@entry
def try_changes(board: Board, changes: Trials) -> None:
    """Fill in each trial's results. The board is left with the last one's letters and cells."""
    b, trials = by_reference(board), by_reference(changes)
    for row in range(len(trials.rows)):
        least_role = _set_up(b, trials, row)
        link(b)
        for piece in range(len(b.weights) if trials.recount else 0):
            count_piece(b, b.starts[piece], b.starts[piece + 1], b.weights[piece])
        for i in range(len(trials.ways)):
            set_prices(b, i == 0)
            cover_pieces(b, trials.ways[i], least_role)
        trial = trials.rows[row]
        trial.bits, trial.flows, trial.usage = stream_bits(b), 0, 0
        for i in range(b.figures.letters):
            trial.flows += int(b.letters[i].opens == FLOW and b.letters[i].usage > 0)
            trial.usage += b.letters[i].usage
        unlink(b)


@entry
def cover_at_prices(board: Board, ways: int) -> None:
    """Cover the pieces at the prices that the letters' counts give, which are of other data."""
    b = by_reference(board)
    link(b)
    set_prices(b, False)
    cover_pieces(b, ways, GONE)
    unlink(b)
