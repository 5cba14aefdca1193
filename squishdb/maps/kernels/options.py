"""How much a map allows, and how much of the walks it leaves out. See "The search" in docs/maps.md.

Bits alone favour a map that allows nearly anything, with the truth hidden in its probabilities.
"""

import math

from squishdb.jit.compiler import kernel
from squishdb.maps.kernels.tables import (
    BRANCH,
    DEVIATION_BITS,
    JUMP_BITS,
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

_FEW_SLIPS, _MANY_SLIPS = 0.05, 0.15
"""A slot is needed unless it is absent from more than this share of its rounds. The larger share
holds where the sequences are all unlike each other."""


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
        letter, node = w.letters[number], w.nodes[w.parts[number].stage]
        allowed = max(_FEW_SLIPS, _MANY_SLIPS * node.rarity / max(node.events, 1))
        letter.optional = letter.absent > allowed * (letter.absent + letter.present)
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
    options = is_due = step_options = needed = stage_needed = onward = 0
    may_end = True
    for number in range(len(w.letters) - 1, -1, -1):
        letter, outlook = w.letters[number], w.outlooks[number]
        if letter.opens >= SLOT:
            outlook.options, outlook.is_due = options + letter.choices * letter.repeats, is_due
            options = letter.choices + options * letter.optional
            needed, is_due = needed + (not letter.optional), int(is_due or not letter.optional)
        if letter.opens >= BRANCH:
            outlook.first_options, outlook.first_due = options, is_due
            step_options, options, is_due = step_options + options, 0, 0
        if letter.opens >= STEP:
            is_needed = needed > 0 and not letter.step_mark & OPTIONAL
            outlook.onward = onward + step_options * (letter.step_mark & REPEATS > 0)
            outlook.may_end, outlook.needed = may_end, needed
            onward, may_end = step_options + onward * (not is_needed), may_end and not is_needed
            stage_needed, step_options, needed = stage_needed + needed * is_needed, 0, 0
        if letter.opens == STAGE:
            node = w.nodes[w.parts[number].stage]
            node.options, node.needed, node.end_rarity = onward, stage_needed, 0.0
            onward, may_end, stage_needed = 0, True, 0


@kernel
def _begin_round(w: Walker, step: int) -> tuple[int, int]:
    """The letters that may come first, and the branches that have a needed slot."""
    options, due, number = 0, 0, step
    while number < len(w.letters) and w.parts[number].step == step:
        if w.parts[number].branch == number:
            branch = w.outlooks[number]
            options, due = options + branch.first_options, due + branch.first_due
            branch.reached = NONE
        number += 1
    return options, due


@kernel
def count_options(w: Walker) -> None:
    """Fill `arrivals` from the walks."""
    _look_ahead(w)
    options, due, between = 0, 0, NEW_VISIT
    for row in range(len(w.weights)):
        for place in range(w.starts[row], w.starts[row + 1]):
            if w.letter_at[place] == NONE:
                continue
            part, arrival = w.parts[w.letter_at[place]], w.arrivals[place]
            branch, slot, step = (
                w.outlooks[part.branch],
                w.outlooks[part.slot],
                w.outlooks[part.step],
            )
            mark, slips = w.letters[part.step].step_mark, 0
            if between != SAME_ROUND:
                options, due = _begin_round(w, part.step)
                slips = step.needed * (between == NEW_ROUND or mark & OPTIONAL > 0)
                slips += int(w.nodes[part.stage].needed) * (between == NEW_VISIT)
            if branch.reached == NONE:
                options, due = options - branch.first_options, due - branch.first_due
            else:
                options -= w.outlooks[branch.reached].options
                due -= w.outlooks[branch.reached].is_due
            fills = branch.reached != part.slot and not w.letters[part.slot].optional
            options, due, branch.reached = options + slot.options, due + slot.is_due, part.slot
            between = w.between_at[place]
            # With one needed slot, a group that repeats can cut almost any run into rounds.
            is_over = due == 0 or between != SAME_ROUND or (step.needed == 1 and mark & REPEATS > 0)
            arrival.options = options * (due == 0 or between == SAME_ROUND) + step.onward * is_over
            arrival.may_end = (is_over and step.may_end) or between == NEW_VISIT
            arrival.slips = slips - fills
            w.nodes[part.stage].end_rarity += arrival.may_end * w.weights[row] * w.rarity[place]


@kernel
def sum_charges(w: Walker) -> None:
    """`options` sums the letters that could have come after an event and did not, by the event's
    rarity. In `deviation_bits`, a short sequence's deviations count for more than a long one's."""
    for source in range(len(w.nodes)):
        w.nodes[source].onward = 0.0
        for target in range(len(w.nodes)):
            w.nodes[source].onward += w.linked[source, target] * w.nodes[target].options
    w.figures.options = w.figures.deviation_bits = 0.0
    usual_length = w.figures.events / w.figures.sequences
    for row in range(len(w.weights)):
        unused, offered, bits, stage, between = 0.0, 0.0, 0.0, 0, NEW_VISIT
        for place in range(w.starts[row], w.starts[row + 1]):
            if w.letter_at[place] == NONE:
                bits += DEVIATION_BITS
                continue
            arrival, target = w.arrivals[place], w.parts[w.letter_at[place]].stage
            bits += DEVIATION_BITS * arrival.slips
            bits += JUMP_BITS * (between == NEW_VISIT and not w.linked[stage, target])
            stage, between, unused = target, w.between_at[place], unused + offered
            options = arrival.options + arrival.may_end * w.nodes[stage].onward
            offered = max(0.0, options - 1) * w.rarity[place]
        bits += JUMP_BITS * (not w.linked[stage, 0])
        share = usual_length / (w.starts[row + 1] - w.starts[row] + usual_length / 4)
        w.figures.options += w.weights[row] * unused
        w.figures.deviation_bits += w.weights[row] * bits * share
