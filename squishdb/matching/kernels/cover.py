"""Covering pieces anew in a few ways, and keeping the cheapest, which may be the present one."""

from squishdb.jit.compiler import kernel
from squishdb.matching.kernels.parse import LOG, parse
from squishdb.matching.kernels.tables import (
    GONE,
    NEAR,
    NEW,
    NONE,
    OCCURRENCE,
    ORDER_UNIT,
    ROUND,
    Board,
)

FILL_IN, AFRESH, NEW_FIRST, IN_TURN = 1, 2, 4, 8
"""The ways: keep the occurrences of the old flows; keep none that is near; the same, but let the
new flows choose first; and, where occurrences interleave, cover with each flow once more."""
_MOST_PASSES = 8
"""How deep occurrences can nest or interleave in one way."""


@kernel
def _count_occurrence(b: Board, place: int, weight: int) -> float:
    """Add an occurrence to the counts. Returns its price, less that of the singletons saved."""
    flow, step, events, first = b.parts[b.cells[place].letter].flow, NONE, 0, place
    bits, order = b.prices[flow].start + b.prices[flow].nothing, 0.0
    while True:
        cell = b.cells[place]
        part = b.parts[cell.letter]
        slot, whole = b.prices[part.slot], b.prices[part.step]
        if cell.turn >= ROUND:
            b.letters[part.step].rounds += weight
            b.letters[part.step].taken += weight * int(part.step != step)
            bits += whole.empty + (
                whole.goes_on if part.step == step else whole.present - whole.skip
            )
            step = part.step
            b.figures.rounds += 1
        is_repeat = b.parts[part.slot].last_round == b.figures.rounds
        b.parts[part.slot].last_round = b.figures.rounds
        b.letters[cell.letter].used += weight
        b.letters[part.slot].entered += weight * int(not is_repeat)
        bits += slot.again if is_repeat else slot.enter - slot.absent
        bits, order, events = (
            bits + b.prices[cell.letter].letter,
            order + LOG[cell.live],
            events + 1,
        )
        if cell.ahead == 0:
            break
        place += cell.ahead
    row, gaps = b.letters[flow], place - first + 1 - events
    row.usage += weight
    row.gaps += weight * gaps
    row.order += weight * int(order * ORDER_UNIT + 0.5)
    b.figures.work += events
    return float(bits + order + gaps * b.prices[flow].gap)


@kernel
def count_piece(b: Board, first: int, end: int, weight: int) -> float:
    """The same for all the occurrences in a piece."""
    bits = 0.0
    for place in range(first, end):
        if b.cells[place].letter != NONE and b.cells[place].turn == OCCURRENCE:
            bits += _count_occurrence(b, place, weight)
    return bits


@kernel
def _release(b: Board, first: int, end: int, low: int, high: int, only: int) -> bool:
    """Free the events of flows with these roles, or of `only` one. Returns whether it did."""
    found = False
    for place in range(first, end):
        if b.cells[place].letter != NONE:
            flow = b.parts[b.cells[place].letter].flow
            if flow == only if only != NONE else low <= b.letters[flow].role <= high:
                b.cells[place].letter, found = NONE, True
    return found


@kernel
def _fill(b: Board, first: int, end: int, least_role: int, only: int) -> None:
    for _ in range(_MOST_PASSES):
        if not parse(b, first, end, least_role, only):
            return


@kernel
def _keep_cheaper(b: Board, first: int, end: int, best: float) -> float:
    """Save a piece's cells if they beat `best`, and else restore the saved ones."""
    bits = count_piece(b, first, end, 0)
    for i in range(end - first):
        if bits < best - 1e-4:
            b.saved[i] = b.cells[first + i]
        else:
            b.cells[first + i] = b.saved[i]
    return bits if bits < best - 1e-4 else best


@kernel
def _is_touched(b: Board, first: int, end: int, least_role: int) -> bool:
    for place in range(first, end):
        letter = b.heads[b.events[place]]
        while letter != NONE:
            role = b.letters[b.parts[letter].flow].role
            if role >= least_role or (role == GONE and b.cells[place].letter == letter):
                return True
            letter = b.parts[letter].sibling
    return False


@kernel
def _has_gaps(b: Board, first: int, end: int) -> bool:
    """Whether an event that a flow could use lies in a gap."""
    reach = first
    for place in range(first, end):
        cell = b.cells[place]
        if place < reach and b.heads[b.events[place]] != NONE:
            return True
        if cell.letter != NONE:
            reach = max(reach, place + cell.ahead)
    return False


@kernel
def _cover_piece(b: Board, first: int, end: int, ways: int) -> None:
    _release(b, first, end, GONE, GONE, NONE)
    best = _keep_cheaper(b, first, end, 1e300)
    for way in (FILL_IN, AFRESH, NEW_FIRST):
        if ways & way:
            _release(b, first, end, NEW if way == FILL_IN else NEAR, NEW, NONE)
            if way == NEW_FIRST:
                _fill(b, first, end, NEW, NONE)
            _fill(b, first, end, NEAR, NONE)
            best = _keep_cheaper(b, first, end, best)
    flow = 0 if ways & IN_TURN and _has_gaps(b, first, end) else b.figures.letters
    while flow < b.figures.letters:
        if b.letters[flow].role >= NEAR and _release(b, first, end, NONE, NONE, flow):
            _fill(b, first, end, NONE, flow)
            best = _keep_cheaper(b, first, end, best)
        flow = b.parts[flow].flow_end


@kernel
def cover_pieces(b: Board, ways: int, least_role: int) -> None:
    """Cover the pieces at today's prices, and keep the counts up to date.

    Only those are touched that lose a flow, or have an event of one with at least this role.
    """
    for piece in range(len(b.weights)):
        first, end = b.starts[piece], b.starts[piece + 1]
        if _is_touched(b, first, end, least_role):
            count_piece(b, first, end, -b.weights[piece])
            _cover_piece(b, first, end, ways)
            count_piece(b, first, end, b.weights[piece])
    b.figures.work += len(b.events) >> 3
