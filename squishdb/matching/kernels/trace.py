"""Reading a cover out, occurrence by occurrence, with what each event costs."""

from squishdb.jit.compiler import by_reference, entry, kernel
from squishdb.jit.records import record
from squishdb.matching.kernels.parse import LOG
from squishdb.matching.kernels.prices import link, set_prices, unlink
from squishdb.matching.kernels.tables import BRANCH, NONE, OCCURRENCE, ROUND, Board
from squishdb.model.data import Array

TRACED = record(
    place="i4",
    number="i4",  # of its round
    bits="f8",  # for itself, and for the gaps and the absences since the event before
)


@kernel
def _passed(b: Board, slot: int) -> float:
    """That a branch's slots are absent, up to and with its last one that this round has had."""
    while b.parts[slot].last_round != b.figures.rounds:
        if b.letters[slot].opens >= BRANCH:
            return 0.0
        slot = b.parts[slot - 1].slot
    return float(b.prices[slot].before + b.prices[slot].absent)


@kernel
def _trace(b: Board, place: int, out: Array, at: int) -> int:
    flow = b.prices[b.parts[b.cells[place].letter].flow]
    step, number, rest, behind, bits = NONE, 0, 0.0, 0.0, flow.start
    while True:
        cell = b.cells[place]
        part, own = b.parts[cell.letter], b.prices[cell.letter]
        slot, whole = b.prices[part.slot], b.prices[part.step]
        if cell.turn >= ROUND:
            again = part.step == step
            bits += rest + (whole.goes_on if again else whole.earlier - behind + whole.present)
            step, number = part.step, number + 1 if again else 1
            b.figures.rounds += 1
            rest, behind = whole.empty, whole.earlier + whole.skip
        skipped = slot.before - _passed(b, part.slot)
        is_repeat = b.parts[part.slot].last_round == b.figures.rounds
        bits += slot.again if is_repeat else skipped + slot.enter
        rest, b.parts[part.slot].last_round = rest - skipped - slot.absent, b.figures.rounds
        bits += own.letter + own.single + LOG[cell.live]
        out[at].place, out[at].number, out[at].bits = place, number, bits
        if cell.ahead == 0:
            out[at].bits += rest + flow.nothing - behind
            return at + 1
        place, at, bits = place + cell.ahead, at + 1, (cell.ahead - 1) * flow.gap


@entry
def trace(board: Board, out: Array) -> None:
    """Write a TRACED row for each covered event, at the prices that the letters' counts give."""
    b, at = by_reference(board), 0
    link(b)
    set_prices(b, False)
    for place in range(len(b.cells)):
        if b.cells[place].letter != NONE and b.cells[place].turn == OCCURRENCE:
            at = _trace(b, place, out, at)
    unlink(b)
