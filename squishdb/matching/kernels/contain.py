"""Each sequence's earliest-ending match, or one such after another, exactly, under limits on its
time and its gaps, and conditions between its steps.

A *thread* is a match under way. Of two in the same state, one that started no earlier, has no more
gaps and can wait as long can do all that the other can, so a state keeps only those that no other
beats. The pattern, the limit on gaps and how many events overlap bound their number, whatever the
sequence's length. A thread that must let some time pass cannot stand in for an older one, so it
first waits in a queue.
"""

from typing import NamedTuple

from squishdb.jit.compiler import by_reference, entry, kernel
from squishdb.jit.records import record
from squishdb.model.data import Array

NO_LIMIT = 2**62
NONE = -1
THREADS_FULL, QUEUE_FULL, LINKS_FULL = -2, -3, -4
SHORT = 1024
"""A longer sequence is searched before it is traced, so that only a match's events need links."""

STATE = record(
    step="i4",  # NONE for a start, to which no move leads
    accepts="?",
    first_condition="i4",  # a thread that leaves the state, or ends in it, must meet those from
    end_condition="i4",  # the first to before the end
    queue="i4",  # its row of `Task.queues`, or NONE if it has no `more_than`
    at_most="i8",  # the time from the end of a thread's last event to the start of its next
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
STRETCH = record(after="i4", until="i4")  # no event between these places is forbidden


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
    ends: Array
    """Likewise, but these may fall."""
    within: int
    max_gap: int
    each: bool
    """Whether the search goes on after a match."""
    loads: Array
    threads: Array
    """A row for each state."""
    queues: Array
    """Each row is a ring of threads, in the order in which their last events end."""
    advanced: Array
    """The threads that the present event makes. There is room for all that it can."""
    clear: Array
    """For each condition, the stretch up to the next event that it forbids, as last looked up."""
    links: Array
    """The events of traced threads, each pointing to the one before."""


@kernel
def _next_absent(t: Task, condition: int, place: int, end: int) -> int:
    """Or `end`. A scan asks for places in order, and a trace goes back only over its match."""
    known = t.clear[condition]
    if not known.after <= place < known.until:
        at = place + 1
        while at < end and not t.automaton.absent[condition, t.symbols[at]]:
            at = known.until if known.after <= at < known.until else at + 1
        known.after, known.until = place, at
    return int(known.until)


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
        if absent < end and not (is_limited and t.times[absent] - t.ends[place] > row.at_most):
            return False
    return True


@kernel
def _is_alive(t: Task, thread: Array, place: int) -> bool:
    """Whether the limits let a thread go on until the event at `place` starts."""
    at_most = t.automaton.states[thread["state"]].at_most
    if t.within != NO_LIMIT and t.times[place] - t.times[thread["start"]] > t.within:
        return False
    if at_most != NO_LIMIT and t.times[place] - t.ends[thread["last"]] > at_most:
        return False
    return bool(place <= thread["until"] and place - thread["start"] - thread["taken"] <= t.max_gap)


@kernel
def _ends_in_time(t: Task, start: int, place: int) -> bool:
    return bool(t.within == NO_LIMIT or t.ends[place] - t.times[start] <= t.within)


@kernel
def _beats(t: Task, one: Array, other: Array) -> bool:
    if one["until"] < other["until"]:
        return False
    if t.automaton.states[one["state"]].at_most != NO_LIMIT:
        later = t.ends[one["last"]] - t.ends[other["last"]]
        if later < 0 or (later == 0 and one["last"] < other["last"]):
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
            if t.times[place] - t.ends[thread.last] <= row.more_than:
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
    queue, at = t.automaton.states[state].queue, load.pushed
    while at > load.popped and t.ends[t.queues[queue, (at - 1) % room].last] > t.ends[place]:
        t.queues[queue, at % room] = t.queues[queue, (at - 1) % room]
        at -= 1
    t.queues[queue, at % room] = new
    load.pushed += 1
    return int(at % room)


@kernel
def _advance(t: Task, place: int) -> int:
    """Fill `advanced`, and return its length, or THREADS_FULL."""
    a, symbol, count = t.automaton, t.symbols[place], 0
    for m in range(a.first_move[symbol], a.first_move[symbol + 1]):
        move = a.moves[m]
        source, load = a.states[move.source], t.loads[move.source]
        if source.step == NONE and place <= load.until:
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
def _begin(t: Task, first: int, end: int) -> None:
    for condition in range(len(t.clear)):
        t.clear[condition].after = t.clear[condition].until = NONE
    for state in range(len(t.loads)):
        if t.automaton.states[state].step == NONE:
            t.loads[state].until = _until(t, state, first - 1, end)


@kernel
def _next_move(t: Task, place: int, end: int) -> int:
    """The first place from this one whose event the pattern has, or `end`."""
    first_move, symbols = t.automaton.first_move, t.symbols
    while place < end and first_move[symbols[place]] == first_move[symbols[place] + 1]:
        place += 1
    return place


@kernel
def _scan(t: Task, first: int, end: int, tracing: bool) -> int:
    """The start of the shortest of the earliest-ending matches, or NONE, or what is full.

    When `tracing`, the result is the last link of the fullest of those.
    """
    for state in range(len(t.loads)):
        load = t.loads[state]
        load.threads = load.pushed = load.popped = 0
    a, linked, place = t.automaton, 0, _next_move(t, first, end)
    while place < end:
        found, start, taken, count = NONE, NONE, 0, _advance(t, place)
        if count < 0:
            return count
        for i in range(count):
            new = t.advanced[i]
            state, before = a.states[new.state], new.link
            if not _ends_in_time(t, new.start, place):
                continue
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
            if state.accepts and (new.start > start or (new.start == start and new.taken > taken)):
                found, start, taken = new.link if tracing else new.start, new.start, new.taken
        if found != NONE:
            return found
        place = _next_move(t, place + 1, end)
    return NONE


@kernel
def _write(t: Task, last: int, out: Array, used: int) -> int:
    """Put a match's links in order after those `used`. Returns how many are used then."""
    link = last
    while link != NONE:
        link, used = t.links[link].before, used + 1
    link, at = last, used
    while link != NONE:
        at -= 1
        out[at] = t.links[link]
        link = t.links[link].before
    return used


@entry
def match(task: Task, numbers: Array, counts: Array, out: Array, used: int) -> tuple[int, int, int]:
    """Search the sequences with these numbers, until something is full.

    `counts` gets how many matches each has, and `out`, unless it is empty, their links, after those
    `used`. Returns how many sequences are done, how much of `out` they use, and what is full, or
    NONE.
    """
    t = by_reference(task)
    for n in range(len(numbers)):
        place, end, written = t.starts[numbers[n]], t.starts[numbers[n] + 1], used
        _begin(t, place, end)
        counts[n], tracing = 0, len(out) > 0 and end - place <= SHORT
        while True:
            found = _scan(t, place, end, tracing)
            if found < NONE:
                return n, used, found
            if found == NONE:
                break
            if len(out) and not tracing:
                place, tracing = found, True
                continue
            counts[n] += 1
            if tracing:
                written = _write(t, found, out, written)
            if not (tracing and t.each):
                break
            place = t.links[found].place + 1
            tracing = end - place <= SHORT
        used = written
    return len(numbers), used, NONE
