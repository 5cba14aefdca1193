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
    Task,
)

_SMOOTHING = 0.02
"""The share added to each count of a new flow, whose counts are only those of its ancestors."""
_NEW_LETTER_DISCOUNT = 1.0
"""Bits off a letter that is new: once it has taken its share, the singletons left are dearer."""


@kernel
def _lay_out(t: Task) -> None:
    slot = step = flow = states = 0
    for i in range(t.figures.letters):
        opens, part = t.letters[i].opens, t.parts[i]
        flow = i if opens >= FLOW else flow
        step = i if opens >= STEP else step
        slot = i if opens >= SLOT else slot
        part.slot, part.step, part.flow = slot, step, flow
        t.parts[slot].slot_end = t.parts[step].step_end = t.parts[flow].flow_end = i + 1
        if opens >= STEP:
            part.states, states = states, states + t.letters[i].states
    for i in range(t.figures.letters - 1, -1, -1):
        part = t.parts[i]
        event = t.letters[i].event
        part.sibling, t.heads[event] = t.heads[event], i


@kernel
def link(t: Task) -> None:
    """Work out the parts of the letters, and which flows are NEAR."""
    _lay_out(t)
    for i in range(t.figures.letters):
        role = t.letters[t.parts[i].flow].role
        other = t.heads[t.letters[i].event] if role == GONE or role == NEW else NONE  # noqa: SIM109
        while other != NONE:
            flow = t.letters[t.parts[other].flow]
            flow.role = flow.role if flow.role == GONE else max(flow.role, NEAR)
            other = t.parts[other].sibling


@kernel
def _used(t: Task, first: int, end: int) -> int:
    used = 0
    for i in range(first, end):
        used += t.letters[i].used
    return used


@kernel
def _rounds(t: Task, step: int) -> int:
    """How often a step's slots make their decisions."""
    row = t.letters[step]
    return int(row.rounds if row.step_mark else t.letters[t.parts[step].flow].usage)


@kernel
def _count_singletons(t: Task) -> int:
    """Fill in `alone`, and return the length of the pattern stream."""
    codes = t.figures.events
    for i in range(t.figures.letters):
        event, alone = t.letters[i].event, t.support[t.letters[i].event]
        other = t.heads[event]
        while other != NONE:
            alone, other = alone - t.letters[other].used, t.parts[other].sibling
        t.parts[i].alone = alone
        codes += t.letters[i].usage - t.letters[i].used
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
def _price_step(t: Task, step: int, fill: float, codes: float, smoothing: float) -> None:
    row, own, end = t.letters[step], t.prices[step], t.parts[step].step_end
    own.empty, so_far, slot = 0.0, 0.0, step
    while slot < end:
        price, slot_end = t.prices[slot], t.parts[slot].slot_end
        used = _used(t, slot, slot_end)
        price.absent, price.enter, price.again = _marked(
            t.letters[slot].mark, _rounds(t, step), t.letters[slot].entered, used, smoothing
        )
        for i in range(slot, slot_end):
            choice = _bits(t.letters[i].used, used, slot_end - slot, smoothing)
            t.prices[i].single = math.log2(codes / (t.parts[i].alone + 0.5))
            t.prices[i].letter = choice + fill - t.prices[i].single
        price.before = 0.0 if t.letters[slot].opens >= BRANCH else so_far
        so_far, slot = price.before + price.absent, slot_end
        own.empty += price.absent
    so_far = 0.0
    for i in range(end - 1, step - 1, -1):
        if t.letters[i].opens >= SLOT:
            t.prices[i].after = so_far
            so_far = 0.0 if t.letters[i].opens >= BRANCH else so_far + t.prices[i].absent
    usage = t.letters[t.parts[step].flow].usage
    own.skip, own.present, own.goes_on = _marked(
        row.step_mark, usage, row.taken, row.rounds, smoothing
    )
    own.skip = own.skip if row.step_mark else own.empty


@kernel
def _ancestor(t: Task, letter: int) -> int:
    """The letter of a flow that is gone with the same event, and as many before it. Or NONE."""
    event, like, behind = t.letters[letter].event, NONE, 0
    for i in range(t.parts[letter].flow, letter):
        behind += int(t.letters[i].event == event)
    other = t.heads[event]
    while other != NONE and behind >= 0:
        if t.letters[t.parts[other].flow].role == GONE:
            like, behind = other, behind - 1
        other = t.parts[other].sibling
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
def _inherit(t: Task, flow: int) -> None:
    """Guess a new flow's counts from the flows that are gone, and else from even odds."""
    own, end, rarest = t.letters[flow], t.parts[flow].flow_end, t.figures.events
    gaps = fills = times = 0
    for i in range(t.figures.letters):
        row = t.letters[i]
        if t.letters[t.parts[i].flow].role == GONE:
            own.usage, gaps, fills = own.usage + row.usage, gaps + row.gaps, fills + row.used
        rarest = min(rarest, t.support[row.event]) if flow <= i < end else rarest
    odds = gaps / max(1, fills - own.usage) if own.usage else 0.25
    own.usage = own.usage if own.usage else 1 + rarest // 3
    for i in range(flow, end):
        row, part, like = t.letters[i], t.parts[i], _ancestor(t, i)
        theirs = t.parts[i if like == NONE else like]
        step, slot, known = t.letters[theirs.step], t.letters[theirs.slot], like != NONE
        used = _used(t, theirs.slot, t.parts[theirs.slot].slot_end) if known else 0
        if row.opens >= STEP:
            counts = t.letters[theirs.flow].usage, step.taken, step.rounds
            row.taken, row.rounds = _guess(row.step_mark, own.usage, step.step_mark * known, counts)
        if row.opens >= SLOT:
            counts = _rounds(t, theirs.step), slot.entered, used
            row.entered, times = _guess(row.mark, _rounds(t, part.step), slot.mark * known, counts)
        choices = t.parts[part.slot].slot_end - part.slot
        is_choice = choices > 1 and used > 0 and t.parts[theirs.slot].slot_end > theirs.slot + 1
        row.used = int(times * (t.letters[like].used / used if is_choice else 1 / choices))
    own.gaps = int(odds * max(0, _used(t, flow, end) - own.usage))


@kernel
def set_prices(t: Task, guess: bool) -> None:
    """Price every decision by its counts. With `guess`, a NEW flow has none of its own yet."""
    codes, flow = _count_singletons(t) + t.figures.smoothed_codes / 2, 0
    while flow < t.figures.letters:
        row, price, end = t.letters[flow], t.prices[flow], t.parts[flow].flow_end
        smoothing = _SMOOTHING if guess and row.role == NEW else 0.0
        if smoothing:
            _inherit(t, flow)
        fills = max(0, _used(t, flow, end) - row.usage)
        fill = _bits(fills, fills + row.gaps, 2, smoothing / 4)
        price.gap = _bits(row.gaps, fills + row.gaps, 2, smoothing / 4)
        price.start = math.log2(codes / (row.usage + 0.5)) - fill
        price.nothing, step = 0.0, flow
        while step < end:
            _price_step(t, step, fill, codes, smoothing)
            t.prices[step].earlier = price.nothing
            price.nothing, step = price.nothing + t.prices[step].skip, t.parts[step].step_end
        for i in range(flow, end if smoothing else flow):
            own = t.letters[i]
            t.prices[i].letter -= _NEW_LETTER_DISCOUNT if _ancestor(t, i) == NONE else 0.0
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
def stream_bits(t: Task) -> float:
    """What the flows in use cost, with all their streams, less the singletons that they save."""
    bits = _n_log_n(_count_singletons(t)) - _n_log_n(t.figures.events)
    for i in range(t.figures.letters):
        row, part = t.letters[i], t.parts[i]
        if t.heads[row.event] == i:
            bits += _n_log_n(t.support[row.event]) - _n_log_n(part.alone)
        bits -= _kt_count(row.used)
        if row.opens >= SLOT:
            used = _used(t, i, part.slot_end)
            bits += _kt_total(used, part.slot_end - i)
            bits += _mark_bits(row.mark, _rounds(t, part.step), row.entered, used)
        if row.opens >= STEP:
            bits += _mark_bits(row.step_mark, t.letters[part.flow].usage, row.taken, row.rounds)
        if row.opens == FLOW and row.usage > 0:
            bits += _kt_binary(row.gaps, row.gaps + _used(t, i, part.flow_end) - row.usage)
            bits += row.written + row.order / ORDER_UNIT - _n_log_n(row.usage)
    return bits


@kernel
def unlink(t: Task) -> None:
    """Clear `heads` for the next flows."""
    for i in range(t.figures.letters):
        t.heads[t.letters[i].event] = NONE
