"""Reading a cover out, occurrence by occurrence, with what each event costs."""

from squishdb.jit.compiler import by_reference, entry, kernel
from squishdb.jit.records import record
from squishdb.matching.kernels.parse import LOG
from squishdb.matching.kernels.prices import link, set_prices, unlink
from squishdb.matching.kernels.tables import NONE, OCCURRENCE, ROUND, Board
from squishdb.model.data import Array

TRACED = record(
    place="i4",
    number="i4",  # of its round
    bits="f8",  # for itself, and for the gaps and the absences since the event before
)


@kernel
def _passed(b: Board, slot: int, back: int) -> float:
    """That the slots of a branch are absent, up to and with the one so far `back` from `slot`."""
    if back == b.parts[slot].digit:
        return 0.0
    for _ in range(back):
        slot = b.parts[slot - 1].slot
    return float(b.prices[slot].before + b.prices[slot].absent)


@kernel
def _trace(b: Board, place: int, out: Array, at: int) -> int:
    flow = b.prices[b.parts[b.cells[place].letter].flow]
    step, number, code, rest, behind, bits = NONE, 0, 0, 0.0, 0.0, flow.start
    while True:
        cell = b.cells[place]
        part, own = b.parts[cell.letter], b.prices[cell.letter]
        slot, whole = b.prices[part.slot], b.prices[part.step]
        if cell.turn >= ROUND:
            again = part.step == step
            bits += rest + (whole.goes_on if again else whole.earlier - behind + whole.present)
            step, number, code = part.step, number + 1 if again else 1, 0
            rest, behind = whole.empty, whole.earlier + whole.skip
        back = part.digit - (code >> part.shift & part.mask)
        skipped = slot.before - _passed(b, part.slot, back)
        bits += skipped + slot.enter if back else slot.again
        rest, code = rest - skipped - slot.absent, code + (back << part.shift)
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
