"""Finding the small repair of a stretch that saves most bits, under a model of what comes next.

The model is Kneser and Ney's: each context passes a little of its probability to the next shorter
one, which counts in how many longer contexts it has seen an event, and not how often.
"""

import math
from typing import NamedTuple

from squishdb.jit.compiler import by_reference, entry, kernel
from squishdb.jit.records import record
from squishdb.model.data import Array

CONTEXT = 4
"""The most events that the next one is predicted from."""
START, END, MARKS = range(3)
"""The symbols around each sequence. Those of events begin at MARKS."""
ROOT = 0
NONE, MISSING, EXTRA, MOVED, STRAY = range(5)
"""Kinds of repair. A stray event is unlikely, though nothing simple mends its place."""
LONGEST_MOVE = 5
LEAST_BITS = -4.0
"""A repair that saves less is not looked for."""

# A run of up to CONTEXT + 1 symbols. Its children add one at the end, and are sorted by that.
GRAM = record(
    symbol="i4",  # its last
    parent="i4",  # the run without its last symbol
    suffix="i4",  # the run without its first
    first="i4",  # its children are from `first` to before `last`
    last="i4",
    uses="i4",  # the model's count of it
    total="i4",  # the sum of its children's uses
    kinds="i4",  # how many of them have any
)
STRETCH = record(
    start="i4",  # the places of its sequence's start mark and end mark
    end="i4",
    first="i4",  # its own places are from `first` to before `last`
    last="i4",
    weight="i4",  # how many times the model has counted it
)
REPAIR = record(
    bits="f4",  # saved, less those that it takes to describe the repair
    kind="i4",
    first="i4",  # it rewrites the places from `first` to before `last`
    last="i4",
    middle="i4",  # a move swaps what is before this place with the rest
    one="i4",  # the symbols that are put in; `two` may be -1
    two="i4",
    ending="f4",  # the bits for the end of the sequence, if the stretch has it
)

DISCOUNT, STRENGTH = 0.8, 3.0
"""A context passes on so much of a count for each kind of follower, and so much in any case."""
OPEN_END = 3.0
"""The most bits for ending early. So no repair gains much by finishing a sequence."""

LEARN = -1
_MARGIN = 2 * LONGEST_MOVE + CONTEXT


class Work(NamedTuple):
    grams: Array
    likely: Array
    """The children of each gram, in the same range but commonest first."""
    alphabet: int
    """How many symbols may come next: the known events, an unknown one, and the end."""
    text: Array
    """The sequences, each between a start mark and an end mark."""
    states: Array
    """For each place, the longest gram that ends there."""
    bits: Array
    """For each place near the present stretch."""
    block: Array
    """What the present repair writes."""


@kernel
def _child(grams: Array, gram: int, symbol: int) -> int:
    low, high = grams[gram].first, grams[gram].last
    while low < high:
        middle = (low + high) >> 1
        if grams[middle].symbol == symbol:
            return middle
        if grams[middle].symbol < symbol:
            low = middle + 1
        else:
            high = middle
    return ROOT


@kernel
def _step(w: Work, state: int, symbol: int) -> tuple[float, int]:
    """The bits for a symbol, and the state after it."""
    grams, chance, rest, child, after = w.grams, 0.0, 1.0, ROOT, ROOT
    while True:
        if child == ROOT:
            after = child = _child(grams, state, symbol)
        context = grams[state]
        if context.total > 0:
            rest /= context.total + STRENGTH
            if child != ROOT and grams[child].uses > 0:
                chance += rest * (grams[child].uses - DISCOUNT)
            rest *= STRENGTH + DISCOUNT * context.kinds
        if state == ROOT:
            break
        state, child = context.suffix, grams[child].suffix
    return -math.log2(chance + rest / w.alphabet), after


@kernel
def _count(w: Work, stretch: Array, change: int) -> None:
    for place in range(stretch["first"], stretch["last"]):
        number, step = w.states[place], change
        while number != ROOT and step != 0:
            gram = w.grams[number]
            crossed = int(gram.uses + step > 0) - int(gram.uses > 0)
            gram.uses += step
            w.grams[gram.parent].total += step
            w.grams[gram.parent].kinds += crossed
            number, step = gram.suffix, crossed


@kernel
def _saved(w: Work, first: int, last: int, size: int, end: int, least: float) -> float:
    """The bits saved by writing the block over these places, or at most `least` if no more."""
    stop = min(last + CONTEXT, end + 1)
    saved, state = 0.0, w.states[first - 1]
    for place in range(first, stop):
        saved += w.bits[place]
    for i in range(size + stop - last):
        if saved <= least:
            break
        place = last + i - size
        bits, state = _step(w, state, w.block[i] if i < size else w.text[place])
        saved -= min(bits, OPEN_END) if place == end else bits
    return saved


@kernel
def _try(w: Work, best: Array, kind: int, first: int, middle: int, last: int, end: int) -> None:
    """Keep a repair if it is the best so far, after paying to say what went wrong. Extra events
    must be named, unless they repeat those just before. One that turns up after many different
    events is cheaper to name than one that belongs to a rare branch.

    For MISSING, the block has the events already and `middle` is how many they are. For EXTRA,
    `middle` is the start of the sequence.
    """
    text, block = w.text, w.block
    if kind == MISSING:
        size, price = middle, middle - 1.0
    elif kind == MOVED:
        size, price = last - first, 0.5 + 1.5 * math.log2((middle - first) * (last - middle))
        for i in range(size):
            block[i] = text[middle + i if middle + i < last else middle + i - size]
    else:
        size, price = 0, 0.0
        for place in range(first, last):
            uses = w.grams[_child(w.grams, ROOT, text[place])].uses
            price += math.log2(min(w.alphabet, (w.grams[ROOT].total + 1) / (uses + 1)))
        for source in range(max(2 * first - last - LONGEST_MOVE, 0), 2 * first - last + 1):
            same = 0
            while first + same < last and text[source + same] == text[first + same]:
                same += 1
            if first + same == last and middle < source:
                price = min(price, last - first - 0.5)
    saved = _saved(w, first, last, size, end, best["bits"] + price + 1e-3) - price
    if saved > best["bits"] + 1e-3:
        best["bits"], best["kind"] = saved, kind
        best["first"], best["middle"], best["last"] = first, middle, last
        best["one"], best["two"] = block[0], block[1] if size > 1 else -1


@kernel
def _guess(w: Work, state: int, rank: int) -> int:
    """A likely next event, or -1: the two likeliest after `state`, then those after its last."""
    grams = w.grams
    while state != ROOT and (grams[state].total == 0 or (rank > 1 and grams[state].parent != ROOT)):
        state = grams[state].suffix
    number = grams[state].first + (rank if rank < 2 else rank - 2)
    if number >= grams[state].last or grams[w.likely[number]].symbol < MARKS:
        return -1
    return int(grams[w.likely[number]].symbol)


@kernel
def _mend(w: Work, best: Array, seam: int, start: int, end: int) -> None:
    """Try the repairs that change what comes before the place `seam`, or take its event away."""
    for rank in range(8 if seam < end else 0):
        one = _guess(w, w.states[seam - 1], rank)
        if one >= 0:
            _, state = _step(w, w.states[seam - 1], one)
            for second in range(-1, 4):
                w.block[0], w.block[1] = one, _guess(w, state, second) if second >= 0 else 0
                if w.block[1] >= 0:
                    _try(w, best, MISSING, seam, 1 + (second >= 0), seam, end)
    for size in range(1, 4):
        for first in range(max(seam - size, start + 1), min(seam, end - size) + 1):
            _try(w, best, EXTRA, first, start, first + size, end)
    for left in range(1, LONGEST_MOVE + 1):
        for right in range(1, LONGEST_MOVE + 1 if left < 3 else 3):
            for cut in range(3):
                first = seam - (cut > 0) * left - (cut > 1) * right
                if first > start and first + left + right <= end:
                    _try(w, best, MOVED, first, first + left, first + left + right, end)


@kernel
def _costliest(w: Work, first: int, last: int, below: float) -> int:
    found = -1
    for place in range(first, last):
        if w.bits[place] < below and (found < 0 or w.bits[place] > w.bits[found]):
            found = place
    return found


@entry
def repair(work: Work, stretches: Array, seams: int, out: Array) -> None:
    """Try repairs around so many `seams`, the costliest places of each stretch, whose own counts
    are left out meanwhile. First, all stretches must be counted, by passing LEARN."""
    w = by_reference(work)
    for number in range(len(stretches)):
        stretch, best = stretches[number], out[number]
        start, end = stretch.start, stretch.end
        if seams == LEARN:
            w.states[start] = _child(w.grams, ROOT, w.text[start])
            for place in range(stretch.first, stretch.last):
                _, w.states[place] = _step(w, w.states[place - 1], w.text[place])
            _count(w, stretch, stretch.weight)
            continue
        _count(w, stretch, -min(stretch.weight, 1))
        near = max(stretch.first - _MARGIN, start + 1)
        for place in range(near, min(stretch.last + _MARGIN, end + 1)):
            w.bits[place], _ = _step(w, w.states[place - 1], w.text[place])
        if stretch.last > end:
            best.ending = w.bits[end]
        if stretch.last + _MARGIN > end:
            w.bits[end] = min(w.bits[end], OPEN_END)
        events = min(stretch.last, end)
        placing = math.log2(events - stretch.first + 1)
        best.bits, best.kind, below = LEAST_BITS + placing, NONE, math.inf
        for _ in range(seams):
            seam = _costliest(w, stretch.first, stretch.last, below)
            if seam < 0 or w.bits[seam] < 1:
                break
            below = w.bits[seam]
            _mend(w, best, seam, start, end)
        seam = _costliest(w, stretch.first, events, math.inf)
        stray = w.bits[seam] - math.log2(w.alphabet) - 2
        if stray > best.bits:
            best.bits, best.kind, best.first, best.last = stray, STRAY, seam, seam + 1
        best.bits -= placing
        _count(w, stretch, min(stretch.weight, 1))
