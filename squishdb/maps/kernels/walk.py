"""Each sequence's cheapest walk through a map, and the counts of those walks.

This is dynamic programming over the automata of the stages' steps, from the last event to the
first. Read that way, the branches that have an event still to come are those already begun.
"""

import math

from squishdb.jit.compiler import kernel
from squishdb.jit.direct import direct_entry
from squishdb.maps.kernels.forks import count_forks
from squishdb.maps.kernels.links import choose_links
from squishdb.maps.kernels.options import choose_marks, find_options, sum_charges
from squishdb.maps.kernels.prices import score, set_prices
from squishdb.maps.kernels.tables import (
    BRANCH,
    NEW_ROUND,
    NEW_STEP,
    NEW_VISIT,
    NONE,
    OPTIONAL,
    REPEATS,
    SAME_ROUND,
    SLOT,
    STAGE,
    STEP,
    Walker,
)

_LOG = tuple(math.log2(max(1, n)) for n in range(16))


@kernel
def _lay_out(w: Walker) -> int:
    """Find the parts that each letter belongs to. Returns the number of states."""
    slot = branch = step = stage = moves = states = 0
    for number in range(len(w.nodes)):
        node = w.nodes[number]
        node.late, node.fork, node.outcomes = 0.0, 0.0, 0
    for number in range(len(w.letters)):
        letter, part = w.letters[number], w.parts[number]
        if letter.opens >= SLOT:
            slot = number
        if letter.opens >= BRANCH:
            branch = number
        part.branch = branch
        if letter.opens >= STEP:
            w.parts[step].next_step = number if letter.opens == STEP else NONE
            step, part.next_step, part.first_state = number, NONE, states
            states += letter.states
        stage += letter.opens == STAGE
        part.slot, part.step, part.stage, part.first_move = slot, step, stage, moves
        part.sibling, w.heads[letter.event] = w.heads[letter.event], number
        part.first_alike, part.last_visit = number, 0
        if part.sibling != NONE and w.parts[part.sibling].stage == stage:
            part.first_alike = w.parts[part.sibling].first_alike
        letter.is_outcome = w.is_outcome[letter.event]
        moves += letter.moves
    return states


@kernel
def _restart(w: Walker, states: int, stage: int, place: int) -> None:
    """Forget all walks but one that has reached a stage, with a visit that starts at `place`."""
    for state in range(states):
        w.by_state[state].bits = math.inf
    for step in range(len(w.letters)):
        w.by_step[step].bits = math.inf
    for each in range(len(w.nodes)):
        w.by_stage[each].bits = math.inf
    w.by_stage[stage].bits, w.by_stage[stage].trail = 0.0, 0
    w.trails[0].place, w.trails[0].letter, w.trails[0].later = place, NONE, stage


@kernel
def _best_after(w: Walker, source: int, read: int) -> tuple[float, int]:
    """The best walk that goes on from a stage, once `read` events lie behind, and its trail."""
    best, trail = math.inf, 0
    for target in range(len(w.nodes)):
        bits = w.by_stage[target].bits + read * w.nodes[target].detour_price
        bits += w.way_prices[source, target]
        if bits < best:
            best, trail = bits, w.by_stage[target].trail
    return best, trail


@kernel
def _offer(w: Walker, letter: int, place: int, read: int, trails: int) -> int:
    """Add a trail for each state that a letter improves by taking the event at `place`."""
    part = w.parts[letter]
    slot, step, stage = w.parts[part.slot], w.parts[part.step], w.nodes[part.stage]
    # The best way on from a round that ends with this event.
    onward, later = _best_after(w, part.stage, read)
    onward += stage.visit_price - read * stage.detour_price
    between, other = NEW_VISIT, step.next_step
    while other != NONE:
        if w.by_step[other].bits < onward:
            onward, later, between = w.by_step[other].bits, w.by_step[other].trail, NEW_STEP
        other = w.parts[other].next_step
    onward += step.take_price
    again = w.by_step[part.step]
    if w.letters[part.step].step_mark & REPEATS and again.bits + step.round_price < onward:
        onward, later, between = again.bits + step.round_price, again.trail, NEW_ROUND
    own = part.letter_price - stage.detour_price
    # Until the step has had an event, only the first move, which begins a round, can be made.
    moves = w.letters[letter].moves if again.bits < math.inf else 1
    for number in range(part.first_move, part.first_move + moves):
        move = w.moves[number]
        source = w.by_state[step.first_state + move.source]
        bits = (source.bits if move.source else onward) + own + _LOG[move.branches]
        bits += slot.again_price if move.source == move.target else slot.enter_price
        if bits < w.by_state[step.first_state + move.target].bits:
            trail, trails = w.trails[trails], trails + 1
            trail.bits, trail.place, trail.letter, trail.move = bits, place, letter, number
            trail.later = source.trail if move.source else later
            trail.between = SAME_ROUND if move.source else between
    return trails


@kernel
def _admit(w: Walker, number: int) -> None:
    trail = w.trails[number]
    part = w.parts[trail.letter]
    state = w.by_state[w.parts[part.step].first_state + w.moves[trail.move].target]
    if trail.bits < state.bits:
        state.bits, state.trail = trail.bits, number
    if trail.bits < w.by_step[part.step].bits:
        w.by_step[part.step].bits, w.by_step[part.step].trail = trail.bits, number
    if trail.bits < w.by_stage[part.stage].bits:
        w.by_stage[part.stage].bits, w.by_stage[part.stage].trail = trail.bits, number


@kernel
def _stage_of(w: Walker, number: int) -> int:
    trail = w.trails[number]
    return int(w.parts[trail.letter].stage if number else trail.later)


@kernel
def _trace(w: Walker, number: int, weight: float) -> None:
    """Write down and count the walk from a trail on."""
    while number:
        trail = w.trails[number]
        part, move, onward = w.parts[trail.letter], w.moves[trail.move], _stage_of(w, trail.later)
        w.letter_at[trail.place], w.between_at[trail.place] = trail.letter, trail.between
        w.letters[trail.letter].used += weight
        if move.source == move.target:
            w.letters[part.slot].again += weight
        else:
            w.letters[part.slot].present += weight
        if trail.between == NEW_ROUND:
            w.letters[part.step].more_rounds += weight
        elif trail.between >= NEW_STEP:
            w.letters[part.step].taken += weight
        if trail.between == NEW_VISIT:
            w.nodes[part.stage].visits += weight
            w.uses[part.stage, onward] += weight
        w.nodes[part.stage].events += weight
        w.nodes[onward].detours += weight * (w.trails[trail.later].place - trail.place - 1)
        w.figures.order_bits += weight * _LOG[move.branches]
        number = trail.later


@kernel
def _walk(w: Walker, states: int, first: int, end: int, weight: float) -> None:
    _restart(w, states, 0, end)
    trails, origin = 1, end
    for place in range(end - 1, first - 1, -1):
        if trails > w.figures.most_trails:  # a long sequence: settle what has been read
            _, best = _best_after(w, 0, origin - place - 1)
            _trace(w, best, weight)
            _restart(w, states, _stage_of(w, best), w.trails[best].place)
            trails, origin = 1, place + 1
        w.letter_at[place], letter, known = NONE, w.heads[w.events[place]], trails
        while letter != NONE:
            trails = _offer(w, letter, place, origin - place - 1, trails)
            letter = w.parts[letter].sibling
        for number in range(known, trails):
            _admit(w, number)
    _, best = _best_after(w, 0, origin - first)
    _trace(w, best, weight)
    w.uses[0, _stage_of(w, best)] += weight
    w.nodes[_stage_of(w, best)].detours += weight * (w.trails[best].place - first)


@kernel
def _clear_counts(w: Walker) -> None:
    w.figures.order_bits = 0.0
    for number in range(len(w.letters)):
        letter = w.letters[number]
        letter.used = letter.present = letter.again = letter.taken = letter.more_rounds = 0.0
    for source in range(len(w.nodes)):
        node = w.nodes[source]
        node.visits = node.events = node.detours = 0.0
        for target in range(len(w.nodes)):
            w.uses[source, target] = 0.0
    w.nodes[0].visits = w.nodes[0].events = w.figures.sequences


@kernel
def _count_absences(w: Walker) -> None:
    for number in range(len(w.letters)):
        letter, part = w.letters[number], w.parts[number]
        step, visits = w.letters[part.step], w.nodes[part.stage].visits
        if number == part.step:
            step.taken = step.taken if step.step_mark & OPTIONAL else visits
            step.skipped = visits - step.taken
        if number == part.slot:
            letter.absent = step.taken + step.more_rounds - letter.present


@direct_entry
def cover(w: Walker, passes: int) -> float:
    """Walk all sequences at the prices that the counts give, and count anew. Returns the `score`.

    Each of the `passes` also chooses the marks and the links. With none, it walks once and keeps
    them, and needs no `followers` and no `arrivals`.
    """
    states = _lay_out(w)
    if w.figures.is_guess:
        choose_links(w, len(w.nodes) ** 2, 0.0)  # the counts are guesses, so none is crowded out
    for number in range(len(w.letters)):  # only now, so that no guess `leads_back` either
        w.nodes[w.parts[number].stage].outcomes += w.letters[number].is_outcome
    for _ in range(max(1, passes)):
        set_prices(w)
        _clear_counts(w)
        for row in range(len(w.weights)):
            _walk(w, states, w.starts[row], w.starts[row + 1], float(w.weights[row]))
        _count_absences(w)
        if passes:
            choose_marks(w)
            find_options(w)
            choose_links(w, w.figures.most_links, w.figures.option_price)
    if passes:
        sum_charges(w)
        w.figures.forks = count_forks(w)
    for number in range(len(w.letters)):
        w.heads[w.letters[number].event] = NONE
    return score(w)
