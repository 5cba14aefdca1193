"""Trying changes to a cover: replace some flows, cover again, and measure."""

from typing import NamedTuple

from squishdb.jit.compiler import by_reference, entry, kernel
from squishdb.jit.records import record
from squishdb.matching.kernels.cover import count_piece, cover_pieces
from squishdb.matching.kernels.prices import link, set_prices, stream_bits, unlink
from squishdb.matching.kernels.tables import FLOW, GONE, KEPT, NEAR, NEW, NONE, Task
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
def _set_up(t: Task, trials: Trials, row: int) -> int:
    """Returns the least role of the flows that touch a piece. Without a change, all do."""
    trial, old = trials.rows[row], len(trials.letters)
    first = trials.rows[row - 1].end if row else 0
    is_change = trial.gone != NONE or trial.end > first
    t.figures.letters = old + trial.end - first
    for i in range(old):
        t.letters[i] = trials.letters[i]
        is_gone = i == trial.gone or i == trial.also_gone
        t.letters[i].role = GONE if is_gone else KEPT if is_change else NEAR
    for i in range(old, t.figures.letters):
        t.letters[i] = trials.new[first + i - old]
        t.letters[i].role = NEW
    for place in range(len(trials.cells)):
        t.cells[place] = trials.cells[place]
    return NEW if is_change else NEAR


@entry
def try_changes(task: Task, changes: Trials) -> None:
    """Fill in each trial's results. The task is left with the last one's letters and cells."""
    t, trials = by_reference(task), by_reference(changes)
    for row in range(len(trials.rows)):
        least_role = _set_up(t, trials, row)
        link(t)
        for piece in range(len(t.weights) if trials.recount else 0):
            count_piece(t, t.starts[piece], t.starts[piece + 1], t.weights[piece])
        for i in range(len(trials.ways)):
            set_prices(t, i == 0)
            cover_pieces(t, trials.ways[i], least_role)
        trial = trials.rows[row]
        trial.bits, trial.flows, trial.usage = stream_bits(t), 0, 0
        for i in range(t.figures.letters):
            trial.flows += int(t.letters[i].opens == FLOW and t.letters[i].usage > 0)
            trial.usage += t.letters[i].usage
        unlink(t)


@entry
def cover_at_prices(task: Task, ways: int) -> None:
    """Cover the pieces at the prices that the letters' counts give, which are of other data."""
    t = by_reference(task)
    link(t)
    set_prices(t, False)
    cover_pieces(t, ways, GONE)
    unlink(t)
