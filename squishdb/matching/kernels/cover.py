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
    Task,
)

FILL_IN, AFRESH, NEW_FIRST, IN_TURN = 1, 2, 4, 8
"""The ways: keep the occurrences of the old flows; keep none that is near; the same, but let the
new flows choose first; and, where occurrences interleave, cover with each flow once more."""
_MOST_PASSES = 8
"""How deep occurrences can nest or interleave in one way."""


@kernel
def _count_occurrence(t: Task, place: int, weight: int) -> float:
    """Add an occurrence to the counts. Returns its price, less that of the singletons saved."""
    flow, step, events, first = t.parts[t.cells[place].letter].flow, NONE, 0, place
    bits, order = t.prices[flow].start + t.prices[flow].nothing, 0.0
    while True:
        cell = t.cells[place]
        part = t.parts[cell.letter]
        slot, whole = t.prices[part.slot], t.prices[part.step]
        if cell.turn >= ROUND:
            t.letters[part.step].rounds += weight
            t.letters[part.step].taken += weight * int(part.step != step)
            bits += whole.empty + (
                whole.goes_on if part.step == step else whole.present - whole.skip
            )
            step = part.step
            t.figures.rounds += 1
        is_repeat = t.parts[part.slot].last_round == t.figures.rounds
        t.parts[part.slot].last_round = t.figures.rounds
        t.letters[cell.letter].used += weight
        t.letters[part.slot].entered += weight * int(not is_repeat)
        bits += slot.again if is_repeat else slot.enter - slot.absent
        bits, order, events = (
            bits + t.prices[cell.letter].letter,
            order + LOG[cell.live],
            events + 1,
        )
        if cell.ahead == 0:
            break
        place += cell.ahead
    row, gaps = t.letters[flow], place - first + 1 - events
    row.usage += weight
    row.gaps += weight * gaps
    row.order += weight * int(order * ORDER_UNIT + 0.5)
    t.figures.work += events
    return float(bits + order + gaps * t.prices[flow].gap)


@kernel
def count_piece(t: Task, first: int, end: int, weight: int) -> float:
    """The same for all the occurrences in a piece."""
    bits = 0.0
    for place in range(first, end):
        if t.cells[place].letter != NONE and t.cells[place].turn == OCCURRENCE:
            bits += _count_occurrence(t, place, weight)
    return bits


@kernel
def _release(t: Task, first: int, end: int, low: int, high: int, only: int) -> bool:
    """Free the events of flows with these roles, or of `only` one. Returns whether it did."""
    found = False
    for place in range(first, end):
        if t.cells[place].letter != NONE:
            flow = t.parts[t.cells[place].letter].flow
            if flow == only if only != NONE else low <= t.letters[flow].role <= high:
                t.cells[place].letter, found = NONE, True
    return found


@kernel
def _fill(t: Task, first: int, end: int, least_role: int, only: int) -> None:
    for _ in range(_MOST_PASSES):
        if not parse(t, first, end, least_role, only):
            return


@kernel
def _keep_cheaper(t: Task, first: int, end: int, best: float) -> float:
    """Save a piece's cells if they beat `best`, and else restore the saved ones."""
    bits = count_piece(t, first, end, 0)
    for i in range(end - first):
        if bits < best - 1e-4:
            t.saved[i] = t.cells[first + i]
        else:
            t.cells[first + i] = t.saved[i]
    return bits if bits < best - 1e-4 else best


@kernel
def _is_touched(t: Task, first: int, end: int, least_role: int) -> bool:
    for place in range(first, end):
        letter = t.heads[t.events[place]]
        while letter != NONE:
            role = t.letters[t.parts[letter].flow].role
            if role >= least_role or (role == GONE and t.cells[place].letter == letter):
                return True
            letter = t.parts[letter].sibling
    return False


@kernel
def _has_gaps(t: Task, first: int, end: int) -> bool:
    """Whether an event that a flow could use lies in a gap."""
    reach = first
    for place in range(first, end):
        cell = t.cells[place]
        if place < reach and t.heads[t.events[place]] != NONE:
            return True
        if cell.letter != NONE:
            reach = max(reach, place + cell.ahead)
    return False


@kernel
def _cover_piece(t: Task, first: int, end: int, ways: int) -> None:
    _release(t, first, end, GONE, GONE, NONE)
    best = _keep_cheaper(t, first, end, 1e300)
    for way in (FILL_IN, AFRESH, NEW_FIRST):
        if ways & way:
            _release(t, first, end, NEW if way == FILL_IN else NEAR, NEW, NONE)
            if way == NEW_FIRST:
                _fill(t, first, end, NEW, NONE)
            _fill(t, first, end, NEAR, NONE)
            best = _keep_cheaper(t, first, end, best)
    flow = 0 if ways & IN_TURN and _has_gaps(t, first, end) else t.figures.letters
    while flow < t.figures.letters:
        if t.letters[flow].role >= NEAR and _release(t, first, end, NONE, NONE, flow):
            _fill(t, first, end, NONE, flow)
            best = _keep_cheaper(t, first, end, best)
        flow = t.parts[flow].flow_end


@kernel
def cover_pieces(t: Task, ways: int, least_role: int) -> None:
    """Cover the pieces at today's prices, and keep the counts up to date.

    Only those are touched that lose a flow, or have an event of one with at least this role.
    """
    for piece in range(len(t.weights)):
        first, end = t.starts[piece], t.starts[piece + 1]
        if _is_touched(t, first, end, least_role):
            count_piece(t, first, end, -t.weights[piece])
            _cover_piece(t, first, end, ways)
            count_piece(t, first, end, t.weights[piece])
    t.figures.work += len(t.events) >> 3
