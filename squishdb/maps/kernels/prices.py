"""From the counts of the walks to the price of each decision, and to the score."""

import math

from squishdb.jit.compiler import kernel
from squishdb.maps.kernels.tables import OPTIONAL, REPEATS, SLOT, STEP, Walker

_LN2, _HALF = math.log(2), math.lgamma(0.5)


@kernel
def stream_bits(count: float, options: int) -> float:
    """The KT code of so many decisions takes this, less the `option_bits` of each option."""
    return (math.lgamma(count + options / 2) - math.lgamma(options / 2)) / _LN2


@kernel
def option_bits(count: float) -> float:
    return (math.lgamma(count + 0.5) - _HALF) / _LN2


@kernel
def _either_bits(one: float, other: float) -> float:
    return stream_bits(one + other, 2) - option_bits(one) - option_bits(other)


@kernel
def _price(count: float, others: float) -> float:
    return math.log2((count + others + 1) / (count + 0.5))


@kernel
def ways_out(w: Walker, source: int) -> tuple[float, float, int]:
    """How often a stage is left, how often by a jump, and how many links it has."""
    total, jumps, links = 0.0, 0.0, 0
    for target in range(len(w.nodes)):
        total += w.uses[source, target]
        if w.linked[source, target]:
            links += 1
        else:
            jumps += w.uses[source, target]
    return total, jumps, links


@kernel
def _price_ways(w: Walker, source: int) -> None:
    total, jumps, links = ways_out(w, source)
    whole = math.log2(total + (links + 1) / 2)
    jump = whole + math.log2(len(w.nodes) / (jumps + 0.5)) + w.figures.jump_price
    for target in range(len(w.nodes)):
        is_link = w.linked[source, target]
        w.way_prices[source, target] = (
            whole - math.log2(w.uses[source, target] + 0.5) if is_link else jump
        )


@kernel
def set_prices(w: Walker) -> None:
    """A visit pays at once for every step and slot being absent, and each that comes makes up for
    that. So a walk may leave a stage from any state, at no further price."""
    for stage in range(len(w.nodes)):
        _price_ways(w, stage)
        node = w.nodes[stage]
        node.visit_price, node.detour_price = (
            0.0,
            _price(node.detours, node.events) + w.figures.deviation_price,
        )
    for number in range(len(w.letters)):
        letter, part = w.letters[number], w.parts[number]
        step, node, slot = w.parts[part.step], w.nodes[part.stage], w.letters[part.slot]
        stake = letter.is_outcome * w.figures.outcome_price
        if letter.opens >= STEP:
            stop = part.round_price = part.take_price = 0.0
            if letter.step_mark & REPEATS:
                stop = _price(letter.taken, letter.more_rounds)
                part.round_price = _price(letter.more_rounds, letter.taken)
            if letter.step_mark & OPTIONAL:
                skip = _price(letter.skipped, letter.taken)
                part.take_price = _price(letter.taken, letter.skipped) + stop - skip
                node.visit_price += skip
            else:
                node.visit_price += stop
        if letter.opens >= SLOT:
            absent = _price(letter.absent, letter.present) + stake
            absent += w.figures.deviation_price * (not letter.optional)
            part.enter_price = _price(letter.present, letter.absent) - absent
            if letter.repeats:
                part.enter_price += _price(letter.present, letter.again)
                part.again_price = _price(letter.again, letter.present)
            step.round_price += absent
            if letter.step_mark & OPTIONAL:
                step.take_price += absent
            else:
                node.visit_price += absent
        choice = math.log2((slot.present + slot.again + letter.choices / 2) / (letter.used + 0.5))
        saved = w.event_bits[letter.event] + stake
        part.letter_price = choice + _price(node.events, node.detours) - saved


@kernel
def score(w: Walker) -> float:
    """The bits of the walks and the links, less those of all events at their standard prices."""
    bits, target_bits = w.figures.order_bits, math.log2(len(w.nodes))
    for number in range(len(w.letters)):
        letter = w.letters[number]
        bits -= (letter.used - 1) * w.event_bits[letter.event] + option_bits(letter.used)
        if letter.opens >= SLOT:
            bits += stream_bits(letter.present + letter.again, letter.choices)
            bits += _either_bits(letter.present, letter.absent)
            bits += _either_bits(letter.present, letter.again) * letter.repeats
        if letter.opens >= STEP and letter.step_mark & REPEATS:
            bits += _either_bits(letter.taken, letter.more_rounds)
        if letter.opens >= STEP and letter.step_mark & OPTIONAL:
            bits += _either_bits(letter.taken, letter.skipped)
    for source in range(len(w.nodes)):
        total, jumps, links = ways_out(w, source)
        bits += stream_bits(total, links + 1) - option_bits(jumps)
        bits += jumps * target_bits + links * (target_bits + 2)
        for target in range(len(w.nodes)):
            if w.linked[source, target]:
                bits -= option_bits(w.uses[source, target])
        bits += _either_bits(w.nodes[source].events, w.nodes[source].detours)
    return float(bits)
