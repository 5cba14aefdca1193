"""Each sequence's earliest-ending match, exactly, under limits on its time and its gaps.

A *thread* is a match under way. Of two in the same state, one that started no earlier and has no
more gaps can do all that the other can, so a state keeps only those that no other beats.
"""

from typing import NamedTuple

from squishdb.jit.compiler import by_reference, entry, kernel
from squishdb.jit.records import record
from squishdb.model.data import Array

NO_LIMIT = 2**62
NO_TIME = -(2**63)
NONE, FULL = -1, -2

STATE = record(step="i4", accepts="?")
MOVE = record(symbol="i4", source="i4", target="i4")
THREAD = record(
    start="i4",  # the place of its first event
    taken="i4",  # its number of events
    link="i4",  # to its last event, while tracing
    state="i4",
)
LINK = record(place="i4", step="i4", before="i4")


class Tables(NamedTuple):
    states: Array
    """The first is the start, to which no move leads."""
    moves: Array
    first_move: Array
    """Symbol `s` makes the `moves[first_move[s] : first_move[s + 1]]`."""


class Task(NamedTuple):
    automaton: Tables
    symbols: Array
    starts: Array
    times: Array
    """Read only if `within` is a limit."""
    within: int
    max_gap: int
    threads: Array
    """A row for each state, of which the first `held[state]` count."""
    held: Array
    advanced: Array
    """The threads that the present event makes. There is room for all that it can."""
    links: Array
    """The events of traced threads, each pointing to the one before."""


@kernel
def _is_alive(t: Task, start: int, taken: int, place: int) -> bool:
    """Whether the limits let a thread take the event at `place`."""
    if t.within != NO_LIMIT and (
        t.times[start] == NO_TIME or t.times[place] - t.times[start] > t.within
    ):
        return False
    return place - start - taken <= t.max_gap


@kernel
def _beats(t: Task, one: Array, other: Array) -> bool:
    if t.max_gap == NO_LIMIT and one["start"] != other["start"]:
        return bool(one["start"] > other["start"])
    fewer_gaps = one["start"] + one["taken"] >= other["start"] + other["taken"]
    return bool(one["start"] >= other["start"] and fewer_gaps)


@kernel
def _admit(t: Task, new: Array, place: int) -> int:
    """Where its state now holds a new thread, or NONE if it is beaten."""
    state, kept = new["state"], 0
    for k in range(t.held[state]):
        if _beats(t, t.threads[state, k], new):
            return NONE
    for k in range(t.held[state]):
        old = t.threads[state, k]
        if not _beats(t, new, old) and _is_alive(t, old.start, old.taken, place):
            t.threads[state, kept] = old
            kept += 1
    if kept == t.threads.shape[1]:
        return FULL
    t.threads[state, kept] = new
    t.held[state] = kept + 1
    return kept


@kernel
def _advance(t: Task, place: int, may_start: bool) -> int:
    """Fill `advanced`, and return its length."""
    a, symbol, count = t.automaton, t.symbols[place], 0
    for m in range(a.first_move[symbol], a.first_move[symbol + 1]):
        move = a.moves[m]
        if move.source == 0 and may_start and _is_alive(t, place, 0, place):
            new = t.advanced[count]
            new.start, new.taken, new.link, new.state = place, 1, NONE, move.target
            count += 1
        for k in range(t.held[move.source]):
            old = t.threads[move.source, k]
            if _is_alive(t, old.start, old.taken, place):
                new = t.advanced[count]
                new.start, new.taken, new.link = old.start, old.taken + 1, old.link
                new.state = move.target
                count += 1
    return count


@kernel
def _scan(t: Task, first: int, end: int, tracing: bool) -> int:
    """The start of the shortest of the earliest-ending matches, or NONE, or FULL.

    When `tracing`, it must start at `first`, and the result is the last link of the fullest.
    """
    a, linked = t.automaton, 0
    for state in range(len(t.held)):
        t.held[state] = 0
    for place in range(first, end):
        if a.first_move[t.symbols[place]] == a.first_move[t.symbols[place] + 1]:
            continue
        found, most = NONE, NONE
        for b in range(_advance(t, place, place == first or not tracing)):
            new = t.advanced[b]
            k = _admit(t, new, place)
            if k == FULL or (tracing and linked == len(t.links)):
                return FULL
            if k == NONE:
                continue
            if tracing:
                link = t.links[linked]
                link.place, link.step, link.before = place, a.states[new.state].step, new.link
                t.threads[new.state, k].link = linked
                linked += 1
            merit = new.taken if tracing else new.start
            if a.states[new.state].accepts and merit > most:
                found, most = linked - 1 if tracing else new.start, merit
        if found != NONE:
            return found
    return NONE


@entry
def match(task: Task, numbers: Array, sizes: Array, out: Array) -> int:
    """Search the sequences with these numbers. Returns how much of `out` is used, or FULL.

    `out` gets the links of each match, last first, and `sizes` how many they are. If `out` is
    empty, a match just has the size 1.
    """
    t, used = by_reference(task), 0
    for n in range(len(numbers)):
        end = t.starts[numbers[n] + 1]
        start = _scan(t, t.starts[numbers[n]], end, False)
        link = _scan(t, start, end, True) if start >= 0 and len(out) else NONE
        if start == FULL or link == FULL:
            return FULL
        sizes[n] = start >= 0 and not len(out)
        while link != NONE:
            out[used] = t.links[link]
            link, used = t.links[link].before, used + 1
            sizes[n] += 1
    return used
