"""The cheapest occurrences of flows, one after another, among the free events of a piece.

This is dynamic programming over the flows' automata, from the last event to the first. Read that
way, the branches that have an event still to come are those already begun, so no state guesses.
Inside a round it follows `Task.moves`. Between rounds, leaving out what is needed is FORBIDDEN.
"""

import math

from squishdb.jit.compiler import kernel
from squishdb.matching.kernels.tables import (
    MOST_STATES,
    NONE,
    OCCURRENCE,
    ROUND,
    Task,
)

LOG = tuple(math.log2(max(1, n)) for n in range(16))
_MANY_STATES = 24
"""With more states than this under way, a flow's beam narrows."""
_LEAST_SAVING = 1e-4
"""Bits that an occurrence must save, so that rounding makes none."""


@kernel
def _offer(
    t: Task, bits: float, rest: float, state: tuple[int, int], source: tuple[int, int, int, int]
) -> None:
    """`state` is its number and live branches; `source` its letter, node, turn and `gapless`."""
    if t.figures.offers < len(t.offers):
        offer = t.offers[t.figures.offers]
        offer.bits, offer.rest = bits, rest
        offer.number, offer.live = state
        offer.letter, offer.node, offer.turn, offer.gapless = source
        t.figures.offers += 1


@kernel
def _absent_before(t: Task, slot: int, ahead: int) -> float:
    """That a branch's slots are absent before the one so far `ahead` of `slot`. For NONE, all."""
    if ahead == NONE:
        return float(t.prices[slot].before + t.prices[slot].absent + t.prices[slot].after)
    for _ in range(ahead):
        slot = t.parts[slot].slot_end
    return float(t.prices[slot].before)


@kernel
def _reach(t: Task, letter: int, place: int, settled: float, last: int) -> None:
    """Offer the states in which a letter takes the event at `place`.

    `settled` is the cost of the best cover of the later events, and `last` its node.
    """
    part, moves = t.parts[letter], t.letters[letter].moves
    slot, step, flow = t.prices[part.slot], t.prices[part.step], t.prices[part.flow]
    own, worst = t.prices[letter].letter, settled + t.figures.beam
    behind, opened = step.earlier + step.skip, t.moves[moves].target
    # `opened` is NONE if no round can end with this letter.
    # The best way into a round that ends with this event: as the last of all, or before another.
    best, node, turn = settled + flow.start + flow.nothing - behind + step.present, last, OCCURRENCE
    gapless, first, elapsed = place, part.flow * MOST_STATES, flow.gap * (place + 1)
    for row in range(first, first + t.parts[part.flow].open):
        state = t.states[row]
        if state.step < part.step or (state.step > part.step and opened == NONE):
            continue
        bits = state.bits - elapsed
        if state.step > part.step:
            onward = bits + state.rest + t.prices[state.step].earlier - behind + step.present
        else:
            onward = bits + state.rest + step.goes_on
            move = t.moves[moves + state.number]
            if move.target != NONE:
                live, rest = state.live + int(move.ahead == NONE), state.rest
                if move.ahead == 0:
                    bits += slot.again
                else:
                    skipped = _absent_before(t, part.slot, move.ahead)
                    bits += skipped - slot.before - slot.absent + slot.enter
                    rest += slot.before - skipped
                bits += own + LOG[live]
                if bits < worst:
                    source = letter, state.node, 0, state.gapless - 1
                    _offer(t, bits, rest, (move.target, live), source)
        if onward < best:
            best, node, turn, gapless = onward, state.node, ROUND, state.gapless - 1
    best += own + slot.after + slot.enter
    if opened != NONE and best < worst:
        rest = step.empty - slot.absent - slot.after
        _offer(t, best, rest, (opened, 1), (letter, node, turn, gapless))


@kernel
def _prune(t: Task, flow: int, place: int, settled: float) -> None:
    """Drop the states that are too far behind, or would have too many gaps, at `place`."""
    first, count = flow * MOST_STATES, t.parts[flow].open
    beam = t.figures.beam * _MANY_STATES / max(count, _MANY_STATES)
    worst, kept = settled + beam + t.prices[flow].gap * (place + 1), first
    for row in range(first, first + count):
        state = t.states[row]
        if state.bits < worst and state.gapless - 1 - place <= t.figures.max_gap:
            if kept < row:
                t.states[kept] = state
                t.where[t.parts[state.step].states + state.number] = kept
            kept += 1
    t.parts[flow].open = kept - first
    t.figures.work += count + 2


@kernel
def _admit(t: Task, flow: int, place: int, best: float, node: int) -> tuple[float, int]:
    """Keep the offers that beat their states. Returns the best cover that ends one, if better."""
    first, elapsed = flow * MOST_STATES, t.prices[flow].gap * place
    for i in range(t.figures.offers):
        offer = t.offers[i]
        step = t.parts[offer.letter].step
        number, end = t.parts[step].states + offer.number, first + t.parts[flow].open
        row = t.where[number]
        if first <= row < end and (t.states[row].step, t.states[row].number) == (
            step,
            offer.number,
        ):
            if t.states[row].bits <= offer.bits + elapsed:
                continue
        elif end < first + MOST_STATES:
            row = t.where[number] = end
            t.parts[flow].open += 1
        else:
            continue
        state, new = t.states[row], t.nodes[t.figures.nodes]
        new.later, new.place, new.letter = offer.node, place, offer.letter
        new.live, new.turn = offer.live, offer.turn
        state.bits, state.rest, state.gapless = offer.bits + elapsed, offer.rest, offer.gapless
        state.step, state.number, state.live = step, offer.number, offer.live
        state.node = t.figures.nodes
        ended = offer.bits + offer.rest + t.prices[step].earlier + _LEAST_SAVING
        if ended < best:
            best, node = ended, t.figures.nodes
        t.figures.nodes += 1
    t.figures.work += t.figures.offers
    return best, node


@kernel
def parse(t: Task, first: int, end: int, least_role: int, only: int) -> bool:
    """Add occurrences of the flows of at least a role, or of `only` one. Returns whether any."""
    flow = t.figures.nodes = 0
    while flow < t.figures.letters:
        t.parts[flow].open, flow = 0, t.parts[flow].flow_end
    settled, last = 0.0, NONE
    for place in range(end - first - 1, -1, -1):
        letter = t.heads[t.events[first + place]]
        if letter == NONE or t.cells[first + place].letter != NONE:
            continue
        best, node = settled, last
        while letter != NONE:
            flow = t.parts[letter].flow
            wanted = flow == only if only != NONE else t.letters[flow].role >= least_role
            wanted = wanted and t.figures.nodes + len(t.offers) < len(t.nodes)
            if wanted:
                t.figures.offers = 0
                _prune(t, flow, place, settled)
            while letter != NONE and t.parts[letter].flow == flow:
                if wanted:
                    _reach(t, letter, place, settled, last)
                letter = t.parts[letter].sibling
            if wanted:
                best, node = _admit(t, flow, place, best, node)
        settled, last = best, node
    t.figures.work += (end - first) >> 3
    found, turn = last != NONE, OCCURRENCE
    while last != NONE:
        event = t.nodes[last]
        cell = t.cells[first + event.place]
        cell.letter, cell.live, cell.turn = event.letter, event.live, turn
        last, turn = event.later, event.turn
        cell.ahead = 0 if turn == OCCURRENCE else t.nodes[last].place - event.place
    return bool(found)
