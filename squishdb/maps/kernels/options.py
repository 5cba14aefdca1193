"""How much a map allows, and how much of the walks it leaves out. See "The search" in docs/maps.md.

Bits alone favour a map that allows nearly anything, with the truth hidden in its probabilities.
"""

import math

from squishdb.jit.compiler import kernel
from squishdb.maps.kernels.forks import leads_back
from squishdb.maps.kernels.tables import (
    BRANCH,
    FLAGS,
    NEW_ROUND,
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


@kernel
def size_of(events: int) -> int:
    """Of a set of events or letters."""
    count = 0
    while events:
        events, count = events & events - 1, count + 1
    return count


@kernel
def _bit_of(letter: int) -> int:
    return 1 << min(letter, FLAGS - 1)


@kernel
def _events_of(w: Walker, letters: int) -> int:
    events = 0
    while letters:
        events |= w.flags[w.letters[size_of((letters & -letters) - 1)].event]
        letters &= letters - 1
    return events


@kernel
def _after_twins(w: Walker, letter: int, allowed: int) -> int:
    """What may follow the other letters that were `allowed` to take the same event. A reader who
    follows a sequence through the map cannot yet tell which of them did."""
    options, twin = 0, int(w.heads[w.letters[letter].event])
    while twin != NONE:
        part = w.parts[twin]
        if twin != letter and allowed & _bit_of(twin):
            slot, step = w.outlooks[part.slot], w.outlooks[part.step]
            onward = step.onward | step.may_end * w.nodes[part.stage].onward
            options |= slot.options | onward * (not slot.is_due)
        twin = part.sibling
    return options


@kernel
def unused_options(w: Walker, source: int, target: int) -> float:
    """How many a link would add."""
    total, events = 0.0, _events_of(w, w.nodes[target].options * (target > 0))
    while events:
        total += w.nodes[source].ends - w.followed[source, size_of((events & -events) - 1)]
        events &= events - 1
    return total


@kernel
def _need_one(w: Walker, first: int, end: int, passed_marks: int) -> None:
    """Make the slot that is least often absent a needed one, if no other is. Steps with one of the
    `passed_marks` do not count."""
    least, found = math.inf, first
    for number in range(first, end):
        slot = w.letters[number]
        if slot.opens >= SLOT and not slot.step_mark & passed_marks:
            absent = slot.absent if slot.optional else -1.0
            if absent < least:
                least, found = absent, number
    w.letters[found].optional = False


@kernel
def choose_marks(w: Walker) -> None:
    """The language wants a needed slot in each marked group, and a needed step in each stage."""
    step_end = stage_end = len(w.letters)
    for number in range(len(w.letters) - 1, -1, -1):
        letter = w.letters[number]
        share = w.figures.few_slips if letter.optional else w.figures.most_slips
        most = share * (letter.absent + letter.present)
        letter.optional = (letter.absent > most) & (not letter.is_outcome)
        if letter.opens >= STEP:
            if letter.step_mark:
                _need_one(w, number, step_end, 0)
            step_end = number
        if letter.opens == STAGE:
            _need_one(w, number, stage_end, OPTIONAL)
            stage_end = number


@kernel
def _look_ahead(w: Walker) -> None:
    """Fill `outlooks`, from the last letter to the first."""
    own = options = step_options = needed = stage_needed = onward = 0
    is_due, may_end, branch = False, True, NONE
    for number in range(len(w.letters) - 1, -1, -1):
        letter, outlook = w.letters[number], w.outlooks[number]
        own |= _bit_of(number)
        if letter.opens >= SLOT:
            outlook.options, outlook.is_due = options | own * letter.repeats, is_due
            options, own = own | options * letter.optional, 0
            needed, is_due = needed + (not letter.optional), is_due or not letter.optional
        if letter.opens >= BRANCH:
            outlook.first_options, outlook.first_due, outlook.next_branch = options, is_due, branch
            step_options, options, is_due, branch = step_options | options, 0, False, number
        if letter.opens >= STEP:
            is_needed = needed > 0 and not letter.step_mark & OPTIONAL
            outlook.onward = onward | step_options * (letter.step_mark & REPEATS > 0)
            outlook.may_end, outlook.needed = may_end, needed
            onward, may_end = step_options | onward * (not is_needed), may_end and not is_needed
            stage_needed, step_options, needed, branch = (
                stage_needed + needed * is_needed,
                0,
                0,
                NONE,
            )
        if letter.opens == STAGE:
            node = w.nodes[w.parts[number].stage]
            node.options, node.needed = onward, stage_needed
            onward, may_end, stage_needed = 0, True, 0


@kernel
def _arrive(w: Walker, place: int, before: int) -> None:
    """Fill an event's row of `arrivals`. `before` is what lies between it and the walk's last."""
    part, arrival, after = w.parts[w.letter_at[place]], w.arrivals[place], w.between_at[place]
    slot, step, mark = w.outlooks[part.slot], w.outlooks[part.step], w.letters[part.step].step_mark
    slips, options, is_due, number = 0, 0, 0, int(part.step)
    if before != SAME_ROUND:
        slips = step.needed * (before == NEW_ROUND or mark & OPTIONAL > 0)
        slips += w.nodes[part.stage].needed * (before == NEW_VISIT)
    while number != NONE:
        branch = w.outlooks[number]
        if before != SAME_ROUND:
            branch.now_options, branch.now_due = branch.first_options, branch.first_due
            branch.reached = NONE
        if number == part.branch:
            slips -= branch.reached != part.slot and not w.letters[part.slot].optional
            branch.now_options, branch.now_due, branch.reached = (
                slot.options,
                slot.is_due,
                part.slot,
            )
        options, is_due = options | branch.now_options, is_due | branch.now_due
        number = branch.next_branch
    # With one needed slot, a group that repeats can cut almost any run into rounds.
    is_over = not is_due or after != SAME_ROUND or (step.needed == 1 and mark & REPEATS > 0)
    arrival.options = options * (not is_due or after == SAME_ROUND) | step.onward * is_over
    arrival.may_end, arrival.slips = (is_over and step.may_end) or after == NEW_VISIT, slips


@kernel
def find_options(w: Walker) -> None:
    """Fill `arrivals`, `followed` and the nodes' `ends` and `late` from the walks."""
    _look_ahead(w)
    for stage in range(len(w.nodes)):
        w.nodes[stage].ends = w.nodes[stage].late = 0.0
        for bit in range(FLAGS):
            w.followed[stage, bit] = 0.0
    between = NEW_VISIT
    for row in range(len(w.weights)):
        is_late = 0
        for place in range(w.starts[row], w.starts[row + 1]):
            if w.letter_at[place] == NONE:
                continue
            _arrive(w, place, between)
            stage = w.parts[w.letter_at[place]].stage
            w.nodes[stage].late += w.weights[row] * is_late * (between == NEW_VISIT)
            between, is_late = w.between_at[place], is_late | w.is_outcome[w.events[place]]
            if w.arrivals[place].may_end and place + 1 < w.starts[row + 1]:
                w.nodes[stage].ends += w.weights[row]
                events = w.followers[place]
                while events:
                    w.followed[stage, size_of((events & -events) - 1)] += w.weights[row]
                    events &= events - 1


@kernel
def sum_charges(w: Walker) -> None:
    """`options` counts the events that the map allows next, where no sequence that is the same so
    far has them. In `deviation_bits`, a short sequence's deviations weigh more than a long one's.
    """
    for source in range(len(w.nodes)):
        w.nodes[source].onward = 0
        for target in range(1, len(w.nodes)):
            w.nodes[source].onward |= w.linked[source, target] * w.nodes[target].options
    w.figures.options = w.figures.deviation_bits = 0.0
    usual_length = w.figures.events / w.figures.sequences
    for row in range(len(w.weights)):
        unused, bits, stage, between = 0, 0.0, 0, NEW_VISIT
        options = w.nodes[0].onward
        for place in range(w.starts[row], w.starts[row + 1]):
            if w.letter_at[place] == NONE:
                bits += w.figures.deviation_price
                continue
            arrival, target = w.arrivals[place], w.parts[w.letter_at[place]].stage
            bits += w.figures.deviation_price * arrival.slips
            if between == NEW_VISIT:
                bits += w.figures.jump_price * (
                    leads_back(w, stage, target) | (not w.linked[stage, target])
                )
            stage, between = target, w.between_at[place]
            if place + 1 < w.starts[row + 1]:
                options = _after_twins(w, w.letter_at[place], options) | arrival.options
                options |= arrival.may_end * w.nodes[stage].onward
                unused += size_of(_events_of(w, options) & ~w.followers[place])
        bits += w.figures.jump_price * (not w.linked[stage, 0])
        share = usual_length / (w.starts[row + 1] - w.starts[row] + usual_length / 4)
        w.figures.options += w.weights[row] * unused
        w.figures.deviation_bits += w.weights[row] * bits * share
