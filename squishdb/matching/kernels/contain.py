"""Each sequence's earliest-ending match, exactly, under limits on its time and its gaps, and
conditions between its steps.

A *thread* is a match under way. Of two in the same state, one that started no earlier, has no more
gaps and can wait as long can do all that the other can, so a state keeps only those that no other
beats. The pattern and the limit on gaps bound their number, whatever the sequence's length. A
thread that must let some time pass cannot stand in for an older one, so it first waits in a queue.
"""

from typing import NamedTuple

from squishdb.jit.compiler import by_reference, entry, kernel
from squishdb.jit.records import record
from squishdb.model.data import Array

NO_LIMIT = 2**62
NONE = -1
THREADS_FULL, QUEUE_FULL, LINKS_FULL = -2, -3, -4

STATE = record(
    step="i4",  # NONE for a start, to which no move leads
    accepts="?",
    first_condition="i4",  # a thread that leaves the state, or ends in it, must meet those from
    end_condition="i4",  # the first to before the end
    queue="i4",  # its row of `Task.queues`, or NONE if it has no `more_than`
    at_most="i8",  # the time from a thread's last event to its next
    more_than="i8",
)
MOVE = record(symbol="i4", source="i4", target="i4")
THREAD = record(
    start="i4",  # the place of its first event
    last="i4",  # and of its last
    until="i4",  # the last place that it can reach without passing an absent event
    taken="i4",  # its number of events
    link="i4",  # to its last event, while tracing
    state="i4",
)
LOAD = record(
    threads="i4",  # how many a state has
    until="i4",  # for a start, as for a thread
    pushed="i8",  # how many threads have entered its queue
    popped="i8",
)
LINK = record(place="i4", step="i4", before="i4")


class Tables(NamedTuple):
    states: Array
    moves: Array
    first_move: Array
    """Symbol `s` makes the `moves[first_move[s] : first_move[s + 1]]`."""
    absent: Array
    """By condition and symbol. A pattern without conditions has no rows."""


class Task(NamedTuple):
    automaton: Tables
    symbols: Array
    starts: Array
    times: Array
    """Read only for limits. They never fall within a sequence."""
    within: int
    max_gap: int
    loads: Array
    threads: Array
    """A row for each state."""
    queues: Array
    """Each row is a ring of threads, in the order of their last events."""
    advanced: Array
    """The threads that the present event makes. There is room for all that it can."""
    next_absent: Array
    """For each condition, the place of the next event that it forbids, as last looked up."""
    links: Array
    """The events of traced threads, each pointing to the one before."""


@kernel
def _next_absent(t: Task, condition: int, place: int, end: int) -> int:
    """Or `end`. A scan asks for places in order, so it looks at each event once."""
    if t.next_absent[condition] <= place:
        place += 1
        while place < end and not t.automaton.absent[condition, t.symbols[place]]:
            place += 1
        t.next_absent[condition] = place
    return int(t.next_absent[condition])


@kernel
def _until(t: Task, state: int, place: int, end: int) -> int:
    row, until = t.automaton.states[state], end
    for condition in range(row.first_condition, row.end_condition):
        until = min(until, _next_absent(t, condition, place, end))
    return until


@kernel
def _may_end(t: Task, state: int, place: int, end: int) -> bool:
    """Whether an accepting state's conditions hold after `place`. Only the last has a limit."""
    row = t.automaton.states[state]
    for condition in range(row.first_condition, row.end_condition):
        absent = _next_absent(t, condition, place, end)
        is_limited = condition + 1 == row.end_condition and row.at_most != NO_LIMIT
        if absent < end and not (is_limited and t.times[absent] - t.times[place] > row.at_most):
            return False
    return True


@kernel
def _is_alive(t: Task, thread: Array, place: int) -> bool:
    """Whether the limits let a thread take the event at `place`."""
    at_most = t.automaton.states[thread["state"]].at_most
    if t.within != NO_LIMIT and t.times[place] - t.times[thread["start"]] > t.within:
        return False
    if at_most != NO_LIMIT and t.times[place] - t.times[thread["last"]] > at_most:
        return False
    return bool(place <= thread["until"] and place - thread["start"] - thread["taken"] <= t.max_gap)


@kernel
def _beats(t: Task, one: Array, other: Array) -> bool:
    if one["until"] < other["until"]:
        return False
    if one["last"] < other["last"] and t.automaton.states[one["state"]].at_most != NO_LIMIT:
        return False
    if t.max_gap == NO_LIMIT and one["start"] != other["start"]:
        return bool(one["start"] > other["start"])
    fewer_gaps = one["start"] + one["taken"] >= other["start"] + other["taken"]
    return bool(one["start"] >= other["start"] and fewer_gaps)


@kernel
def _admit(t: Task, new: Array, place: int) -> int:
    """Where its state now holds a new thread, or NONE if it is beaten, or THREADS_FULL."""
    state, kept = new["state"], 0
    for k in range(t.loads[state].threads):
        if _beats(t, t.threads[state, k], new):
            return NONE
    for k in range(t.loads[state].threads):
        old = t.threads[state, k]
        if not _beats(t, new, old) and _is_alive(t, old, place):
            t.threads[state, kept] = old
            kept += 1
    if kept == t.threads.shape[1]:
        return THREADS_FULL
    t.threads[state, kept] = new
    t.loads[state].threads = kept + 1
    return kept


@kernel
def _dequeue(t: Task, state: int, place: int) -> bool:
    """Admit the threads that have waited long enough. Returns whether there was room."""
    row, load = t.automaton.states[state], t.loads[state]
    while load.popped < load.pushed:
        thread = t.queues[row.queue, load.popped % t.queues.shape[1]]
        if _is_alive(t, thread, place):
            if t.times[place] - t.times[thread.last] <= row.more_than:
                break
            if _admit(t, thread, place) == THREADS_FULL:
                return False
        load.popped += 1
    return True


@kernel
def _enqueue(t: Task, new: Array, place: int) -> int:
    """Where its state's queue now holds a new thread, or what is full."""
    state, room = int(new["state"]), t.queues.shape[1]
    load = t.loads[state]
    if not _dequeue(t, state, place):
        return THREADS_FULL
    if load.pushed - load.popped == room:
        return QUEUE_FULL
    at = load.pushed % room
    t.queues[t.automaton.states[state].queue, at] = new
    load.pushed += 1
    return int(at)


@kernel
def _advance(t: Task, place: int, may_start: bool) -> int:
    """Fill `advanced`, and return its length, or THREADS_FULL."""
    a, symbol, count = t.automaton, t.symbols[place], 0
    for m in range(a.first_move[symbol], a.first_move[symbol + 1]):
        move = a.moves[m]
        source, load = a.states[move.source], t.loads[move.source]
        if source.step == NONE and may_start and place <= load.until:
            new = t.advanced[count]
            new.start, new.taken, new.link, new.state = place, 1, NONE, move.target
            count += 1
        if source.queue != NONE and not _dequeue(t, move.source, place):
            return THREADS_FULL
        for k in range(load.threads):
            old = t.threads[move.source, k]
            if _is_alive(t, old, place):
                new = t.advanced[count]
                new.start, new.taken, new.link = old.start, old.taken + 1, old.link
                new.state = move.target
                count += 1
    return count


@kernel
def _reset(t: Task, first: int, end: int) -> None:
    for condition in range(len(t.next_absent)):
        t.next_absent[condition] = NONE
    for state in range(len(t.loads)):
        load = t.loads[state]
        load.threads = load.pushed = load.popped = 0
        if t.automaton.states[state].step == NONE:
            load.until = _until(t, state, first - 1, end)


@kernel
def _scan(t: Task, first: int, end: int, tracing: bool) -> int:
    """The start of the shortest of the earliest-ending matches, or NONE, or what is full.

    When `tracing`, it must start at `first`, and the result is the last link of the fullest.
    """
    a, linked = t.automaton, 0
    for place in range(first, end):
        if a.first_move[t.symbols[place]] == a.first_move[t.symbols[place] + 1]:
            continue
        found, most, count = NONE, NONE, _advance(t, place, place == first or not tracing)
        if count < 0:
            return count
        for i in range(count):
            new = t.advanced[i]
            state, before = a.states[new.state], new.link
            if state.accepts and not _may_end(t, new.state, place, end):
                continue
            new.last, new.until, new.link = place, _until(t, new.state, place, end), linked
            kept = _admit(t, new, place) if state.queue == NONE else _enqueue(t, new, place)
            if kept < NONE:
                return kept
            if kept == NONE:
                continue
            if tracing:
                if linked == len(t.links):
                    return LINKS_FULL
                link = t.links[linked]
                link.place, link.step, link.before = place, state.step, before
                linked += 1
            merit = new.taken if tracing else new.start
            if state.accepts and merit > most:
                found, most = new.link if tracing else new.start, merit
        if found != NONE:
            return found
    return NONE


@entry
def match(task: Task, numbers: Array, sizes: Array, out: Array, used: int) -> tuple[int, int, int]:
    """Search the sequences with these numbers, until something is full.

    `out` gets the links of each match, last first, after those `used`, and `sizes` how many they
    are. If `out` is empty, a match just has the size 1. Returns how many sequences are done, how
    much of `out` is used, and what is full, or NONE.
    """
    t = by_reference(task)
    for n in range(len(numbers)):
        first, end = t.starts[numbers[n]], t.starts[numbers[n] + 1]
        _reset(t, first, end)
        start, link = _scan(t, first, end, False), NONE
        if start >= 0 and len(out):
            _reset(t, first, end)
            link = _scan(t, start, end, True)
        if min(start, link) < NONE:
            return n, used, min(start, link)
        sizes[n] = start >= 0 and not len(out)
        while link != NONE:
            out[used] = t.links[link]
            link, used = t.links[link].before, used + 1
            sizes[n] += 1
    return len(numbers), used, NONE
