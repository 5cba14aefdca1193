"""From the counts of a cover to its size, and to the prices for the next one."""

import math

from squishdb.jit.compiler import kernel
from squishdb.matching.kernels.tables import (
    BRANCH,
    FLOW,
    FORBIDDEN,
    GONE,
    NEAR,
    NEW,
    NONE,
    OPTIONAL,
    ORDER_UNIT,
    REPEATS,
    SLOT,
    STEP,
    Board,
)

_SMOOTHING = 0.02
"""The share added to each count of a new flow, whose counts are only those of its ancestors."""
_NEW_LETTER_DISCOUNT = 1.0
"""Bits off a letter that is new: once it has taken its share, the singletons left are dearer."""


@kernel
def _lay_out(b: Board) -> None:
    slot = step = flow = states = 0
    for i in range(b.figures.letters):
        opens, part = b.letters[i].opens, b.parts[i]
        flow = i if opens >= FLOW else flow
        step = i if opens >= STEP else step
        slot = i if opens >= SLOT else slot
        part.slot, part.step, part.flow = slot, step, flow
        b.parts[slot].slot_end = b.parts[step].step_end = b.parts[flow].flow_end = i + 1
        if opens >= STEP:
            part.states, states = states, states + b.letters[i].states
    for i in range(b.figures.letters - 1, -1, -1):
        part = b.parts[i]
        event = b.letters[i].event
        part.sibling, b.heads[event] = b.heads[event], i


@kernel
def link(b: Board) -> None:
    """Work out the parts of the letters, and which flows are NEAR."""
    _lay_out(b)
    for i in range(b.figures.letters):
        role = b.letters[b.parts[i].flow].role
        other = b.heads[b.letters[i].event] if role == GONE or role == NEW else NONE  # noqa: SIM109
        while other != NONE:
            flow = b.letters[b.parts[other].flow]
            flow.role = flow.role if flow.role == GONE else max(flow.role, NEAR)
            other = b.parts[other].sibling


@kernel
def _used(b: Board, first: int, end: int) -> int:
    used = 0
    for i in range(first, end):
        used += b.letters[i].used
    return used


@kernel
def _rounds(b: Board, step: int) -> int:
    """How often a step's slots make their decisions."""
    row = b.letters[step]
    return int(row.rounds if row.step_mark else b.letters[b.parts[step].flow].usage)


@kernel
def _count_singletons(b: Board) -> int:
    """Fill in `alone`, and return the length of the pattern stream."""
    codes = b.figures.events
    for i in range(b.figures.letters):
        event, alone = b.letters[i].event, b.support[b.letters[i].event]
        other = b.heads[event]
        while other != NONE:
            alone, other = alone - b.letters[other].used, b.parts[other].sibling
        b.parts[i].alone = alone
        codes += b.letters[i].usage - b.letters[i].used
    return int(codes)


@kernel
def _bits(count: float, total: float, options: int, smoothing: float) -> float:
    """The length of one option's code."""
    extra = 0.5 + smoothing * max(total, 0.0)
    return math.log2((max(total, count, 0.0) + options * extra) / (max(count, 0.0) + extra))


@kernel
def _marked(mark: int, chances: int, taken: int, times: int, smoothing: float) -> tuple[float, ...]:
    """The prices of absent, of present and stops, and of goes on."""
    absent, present, again = FORBIDDEN, 0.0, FORBIDDEN
    if mark & OPTIONAL:
        absent, present = (
            _bits(chances - taken, chances, 2, smoothing),
            _bits(taken, chances, 2, smoothing),
        )
    if mark & REPEATS:
        again = _bits(times - taken, times, 2, smoothing)
        present += _bits(taken, times, 2, smoothing)
    return absent, present, again


@kernel
def _price_step(b: Board, step: int, fill: float, codes: float, smoothing: float) -> None:
    row, own, end = b.letters[step], b.prices[step], b.parts[step].step_end
    own.empty, so_far, slot = 0.0, 0.0, step
    while slot < end:
        price, slot_end = b.prices[slot], b.parts[slot].slot_end
        used = _used(b, slot, slot_end)
        price.absent, price.enter, price.again = _marked(
            b.letters[slot].mark, _rounds(b, step), b.letters[slot].entered, used, smoothing
        )
        for i in range(slot, slot_end):
            choice = _bits(b.letters[i].used, used, slot_end - slot, smoothing)
            b.prices[i].single = math.log2(codes / (b.parts[i].alone + 0.5))
            b.prices[i].letter = choice + fill - b.prices[i].single
        price.before = 0.0 if b.letters[slot].opens >= BRANCH else so_far
        so_far, slot = price.before + price.absent, slot_end
        own.empty += price.absent
    so_far = 0.0
    for i in range(end - 1, step - 1, -1):
        if b.letters[i].opens >= SLOT:
            b.prices[i].after = so_far
            so_far = 0.0 if b.letters[i].opens >= BRANCH else so_far + b.prices[i].absent
    usage = b.letters[b.parts[step].flow].usage
    own.skip, own.present, own.goes_on = _marked(
        row.step_mark, usage, row.taken, row.rounds, smoothing
    )
    own.skip = own.skip if row.step_mark else own.empty


@kernel
def _ancestor(b: Board, letter: int) -> int:
    """The letter of a flow that is gone with the same event, and as many before it. Or NONE."""
    event, like, behind = b.letters[letter].event, NONE, 0
    for i in range(b.parts[letter].flow, letter):
        behind += int(b.letters[i].event == event)
    other = b.heads[event]
    while other != NONE and behind >= 0:
        if b.letters[b.parts[other].flow].role == GONE:
            like, behind = other, behind - 1
        other = b.parts[other].sibling
    return like


@kernel
def _guess(mark: int, chances: int, had: int, counts: tuple[int, int, int]) -> tuple[int, int]:
    """How often a part is taken, and its times. An ancestor with the mark `had` has `counts`."""
    their_chances, their_taken, their_times = counts
    taken = chances
    if mark & OPTIONAL:
        known = had & OPTIONAL and their_chances > 0
        taken = int(chances * (their_taken / their_chances if known else 0.7))
    if not mark & REPEATS:
        return taken, taken
    known = had & REPEATS and their_taken > 0
    return taken, int(taken * (their_times / their_taken if known else 2.0))


@kernel
def _inherit(b: Board, flow: int) -> None:
    """Guess a new flow's counts from the flows that are gone, and else from even odds."""
    own, end, rarest = b.letters[flow], b.parts[flow].flow_end, b.figures.events
    gaps = fills = times = 0
    for i in range(b.figures.letters):
        row = b.letters[i]
        if b.letters[b.parts[i].flow].role == GONE:
            own.usage, gaps, fills = own.usage + row.usage, gaps + row.gaps, fills + row.used
        rarest = min(rarest, b.support[row.event]) if flow <= i < end else rarest
    odds = gaps / max(1, fills - own.usage) if own.usage else 0.25
    own.usage = own.usage if own.usage else 1 + rarest // 3
    for i in range(flow, end):
        row, part, like = b.letters[i], b.parts[i], _ancestor(b, i)
        theirs = b.parts[i if like == NONE else like]
        step, slot, known = b.letters[theirs.step], b.letters[theirs.slot], like != NONE
        used = _used(b, theirs.slot, b.parts[theirs.slot].slot_end) if known else 0
        if row.opens >= STEP:
            counts = b.letters[theirs.flow].usage, step.taken, step.rounds
            row.taken, row.rounds = _guess(row.step_mark, own.usage, step.step_mark * known, counts)
        if row.opens >= SLOT:
            counts = _rounds(b, theirs.step), slot.entered, used
            row.entered, times = _guess(row.mark, _rounds(b, part.step), slot.mark * known, counts)
        choices = b.parts[part.slot].slot_end - part.slot
        is_choice = choices > 1 and used > 0 and b.parts[theirs.slot].slot_end > theirs.slot + 1
        row.used = int(times * (b.letters[like].used / used if is_choice else 1 / choices))
    own.gaps = int(odds * max(0, _used(b, flow, end) - own.usage))


@kernel
def set_prices(b: Board, guess: bool) -> None:
    """Price every decision by its counts. With `guess`, a NEW flow has none of its own yet."""
    codes, flow = _count_singletons(b) + b.figures.smoothed_codes / 2, 0
    while flow < b.figures.letters:
        row, price, end = b.letters[flow], b.prices[flow], b.parts[flow].flow_end
        smoothing = _SMOOTHING if guess and row.role == NEW else 0.0
        if smoothing:
            _inherit(b, flow)
        fills = max(0, _used(b, flow, end) - row.usage)
        fill = _bits(fills, fills + row.gaps, 2, smoothing / 4)
        price.gap = _bits(row.gaps, fills + row.gaps, 2, smoothing / 4)
        price.start = math.log2(codes / (row.usage + 0.5)) - fill
        price.nothing, step = 0.0, flow
        while step < end:
            _price_step(b, step, fill, codes, smoothing)
            b.prices[step].earlier = price.nothing
            price.nothing, step = price.nothing + b.prices[step].skip, b.parts[step].step_end
        for i in range(flow, end if smoothing else flow):
            own = b.letters[i]
            b.prices[i].letter -= _NEW_LETTER_DISCOUNT if _ancestor(b, i) == NONE else 0.0
            own.used = own.entered = own.taken = own.rounds = own.usage = own.gaps = 0
        flow = end


@kernel
def _kt_count(count: int) -> float:
    return (math.lgamma(count + 0.5) - math.lgamma(0.5)) / math.log(2)


@kernel
def _kt_total(count: int, options: int) -> float:
    return (math.lgamma(count + options / 2) - math.lgamma(options / 2)) / math.log(2)


@kernel
def _kt_binary(count: int, total: int) -> float:
    return _kt_total(total, 2) - _kt_count(count) - _kt_count(total - count)


@kernel
def _mark_bits(mark: int, chances: int, taken: int, times: int) -> float:
    present = _kt_binary(taken, chances) if mark & OPTIONAL else 0.0
    return present + (_kt_binary(taken, times) if mark & REPEATS else 0.0)


@kernel
def _n_log_n(n: int) -> float:
    return n * math.log2(n) if n > 0 else 0.0


@kernel
def stream_bits(b: Board) -> float:
    """What the flows in use cost, with all their streams, less the singletons that they save."""
    bits = _n_log_n(_count_singletons(b)) - _n_log_n(b.figures.events)
    for i in range(b.figures.letters):
        row, part = b.letters[i], b.parts[i]
        if b.heads[row.event] == i:
            bits += _n_log_n(b.support[row.event]) - _n_log_n(part.alone)
        bits -= _kt_count(row.used)
        if row.opens >= SLOT:
            used = _used(b, i, part.slot_end)
            bits += _kt_total(used, part.slot_end - i)
            bits += _mark_bits(row.mark, _rounds(b, part.step), row.entered, used)
        if row.opens >= STEP:
            bits += _mark_bits(row.step_mark, b.letters[part.flow].usage, row.taken, row.rounds)
        if row.opens == FLOW and row.usage > 0:
            bits += _kt_binary(row.gaps, row.gaps + _used(b, i, part.flow_end) - row.usage)
            bits += row.written + row.order / ORDER_UNIT - _n_log_n(row.usage)
    return bits


@kernel
def unlink(b: Board) -> None:
    """Clear `heads` for the next flows."""
    for i in range(b.figures.letters):
        b.heads[b.letters[i].event] = NONE
