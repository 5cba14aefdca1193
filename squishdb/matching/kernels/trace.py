"""Reading a cover out, occurrence by occurrence, with what each event costs."""

from squishdb.jit.compiler import by_reference, entry, kernel
from squishdb.jit.records import record
from squishdb.matching.kernels.parse import LOG
from squishdb.matching.kernels.prices import link, set_prices, unlink
from squishdb.matching.kernels.tables import BRANCH, NONE, OCCURRENCE, ROUND, Task
from squishdb.model.data import Array

TRACED = record(
    place="i4",
    number="i4",  # of its round
    bits="f8",  # for itself, and for the gaps and the absences since the event before
)


@kernel
def _passed(t: Task, slot: int) -> float:
    """That a branch's slots are absent, up to and with its last one that this round has had."""
    while t.parts[slot].last_round != t.figures.rounds:
        if t.letters[slot].opens >= BRANCH:
            return 0.0
        slot = t.parts[slot - 1].slot
    return float(t.prices[slot].before + t.prices[slot].absent)


@kernel
def _trace(t: Task, place: int, out: Array, at: int) -> int:
    flow = t.prices[t.parts[t.cells[place].letter].flow]
    step, number, rest, behind, bits = NONE, 0, 0.0, 0.0, flow.start
    while True:
        cell = t.cells[place]
        part, own = t.parts[cell.letter], t.prices[cell.letter]
        slot, whole = t.prices[part.slot], t.prices[part.step]
        if cell.turn >= ROUND:
            again = part.step == step
            bits += rest + (whole.goes_on if again else whole.earlier - behind + whole.present)
            step, number = part.step, number + 1 if again else 1
            t.figures.rounds += 1
            rest, behind = whole.empty, whole.earlier + whole.skip
        skipped = slot.before - _passed(t, part.slot)
        is_repeat = t.parts[part.slot].last_round == t.figures.rounds
        bits += slot.again if is_repeat else skipped + slot.enter
        rest, t.parts[part.slot].last_round = rest - skipped - slot.absent, t.figures.rounds
        bits += own.letter + own.single + LOG[cell.live]
        out[at].place, out[at].number, out[at].bits = place, number, bits
        if cell.ahead == 0:
            out[at].bits += rest + flow.nothing - behind
            return at + 1
        place, at, bits = place + cell.ahead, at + 1, (cell.ahead - 1) * flow.gap


@entry
def trace(task: Task, out: Array) -> None:
    """Write a TRACED row for each covered event, at the prices that the letters' counts give."""
    t, at = by_reference(task), 0
    link(t)
    set_prices(t, False)
    for place in range(len(t.cells)):
        if t.cells[place].letter != NONE and t.cells[place].turn == OCCURRENCE:
            at = _trace(t, place, out, at)
    unlink(t)
