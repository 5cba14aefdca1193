"""Covering sequences at prices that never change, each sequence on its own.

The greedy rule takes the best window of free events until none saves bits. No one meaning of
"best" suits all data, so each sequence keeps the cheapest of the covers that a few of them give.
"""

from typing import NamedTuple

import numpy as np

from squishdb.jit.compiler import by_reference, entry, kernel
from squishdb.model.data import BREAK, Array

FREE = -1


class Task(NamedTuple):
    """The data, the variants ordered by first symbol, and the arrays that the kernels fill."""

    events: Array
    """By place: the symbol, or BREAK."""
    first_variant: Array
    """By symbol: the first variant that starts with it or with a later symbol."""
    first_slot: Array
    """By variant, and one more: where its symbols start in `symbols`."""
    symbols: Array
    saving: Array
    """By variant: the bits that a window without gaps saves over singletons."""
    gap_bits: Array
    """By variant: the price of a gap."""
    merit: Array
    """By rule and variant: the rank of a window without gaps."""
    gap_demerit: Array
    """By rule and variant: what a gap takes off the rank."""
    gap_limit: int
    disjoint: bool
    owner: Array
    """By place: the start of the occurrence that covers it, or FREE. This is the result."""
    variant: Array
    """By place: the variant of the occurrence that starts there. This is the result."""
    trial_owner: Array
    trial_variant: Array
    taken: Array
    """By place: covered in this trial or, in disjoint mode, inside an occurrence."""
    rank: Array
    """By place: the rank of the best window that started there when it was last looked for."""
    heap: Array
    """Places, the highest `rank` on top."""


@kernel
def _gaps_of(task: Task, variant: int, start: int, most: int) -> int:
    """The gaps in the shortest free window from `start`, or -1 if it needs more than `most`."""
    place, gaps = start, 0
    for slot in range(task.first_slot[variant] + 1, task.first_slot[variant + 1]):
        place += 1
        while task.events[place] != task.symbols[slot] or task.taken[place]:
            gaps += 1
            if gaps > most or task.events[place] == BREAK or (task.disjoint and task.taken[place]):
                return -1
            place += 1
    return gaps


@kernel
def _look(task: Task, rule: int, start: int) -> int:
    """Note the best window from `start` that saves bits. Returns its gaps, or -1 for none."""
    best, best_gaps = -np.inf, -1
    symbol = task.events[start]
    for variant in range(task.first_variant[symbol], task.first_variant[symbol + 1]):
        merit, demerit = task.merit[rule, variant], task.gap_demerit[rule, variant]
        if merit <= best:
            continue
        paid_for = min(task.saving[variant] / task.gap_bits[variant], (merit - best) / demerit)
        gaps = _gaps_of(task, variant, start, int(min(paid_for, task.gap_limit)))
        if gaps >= 0 and merit - gaps * demerit > best:
            best, best_gaps = merit - gaps * demerit, gaps
            task.trial_variant[start] = variant
    task.rank[start] = best
    return best_gaps


@kernel
def _place(task: Task, start: int) -> None:
    variant = task.trial_variant[start]
    place, slot = start, task.first_slot[variant]
    while slot < task.first_slot[variant + 1]:
        if task.events[place] == task.symbols[slot] and not task.taken[place]:
            task.trial_owner[place] = start
            task.taken[place] = True
            slot += 1
        elif task.disjoint:
            task.taken[place] = True
        place += 1


@kernel
def _precedes(task: Task, one: int, other: int) -> bool:
    return task.rank[one] > task.rank[other] or (task.rank[one] == task.rank[other] and one < other)


@kernel
def _sift_down(task: Task, at: int, size: int) -> None:
    heap = task.heap
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and _precedes(task, heap[child + 1], heap[child]):
            child += 1
        if not _precedes(task, heap[child], heap[at]):
            return
        heap[at], heap[child] = heap[child], heap[at]
        at = child


@kernel
def _try_rule(task: Task, rule: int, begin: int, end: int) -> float:
    """Cover one sequence greedily. Returns the bits saved."""
    for place in range(begin, end):
        task.taken[place], task.trial_owner[place] = False, FREE
    size, saved = 0, 0.0
    for place in range(begin, end):
        if _look(task, rule, place) >= 0:
            task.heap[size] = place
            size += 1
    for at in range(size // 2 - 1, -1, -1):
        _sift_down(task, at, size)
    # Taking events never improves another window, so only the top one needs a second look.
    while size:
        start = task.heap[0]
        promised = task.rank[start]
        gaps = -1 if task.taken[start] else _look(task, rule, start)
        if gaps >= 0 and task.rank[start] == promised:
            variant = task.trial_variant[start]
            saved += task.saving[variant] - gaps * task.gap_bits[variant]
            _place(task, start)
        if gaps < 0 or task.taken[start]:
            size -= 1
            task.heap[0] = task.heap[size]
        _sift_down(task, 0, size)
    return saved


@kernel
def _cover_sequence(task: Task, begin: int) -> int:
    """Returns the place where the next sequence begins."""
    end, best = begin, 0.0
    while task.events[end] != BREAK:
        end += 1
    for rule in range(len(task.merit)):
        saved = _try_rule(task, rule, begin, end)
        if saved > best:
            best = saved
            for place in range(begin, end):
                task.owner[place] = task.trial_owner[place]
                task.variant[place] = task.trial_variant[place]
    return end + 1


@entry
def cover_sequences(task: Task, begin: int, until: int) -> int:
    """Cover the sequences that begin from `begin` up to `until`. Returns where the next begins."""
    reference = by_reference(task)
    while begin < until:
        begin = _cover_sequence(reference, begin)
    return begin
