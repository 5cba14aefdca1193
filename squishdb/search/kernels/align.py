"""Aligning the surroundings of two places of one event, for what they have in common."""

from typing import Any

from squishdb.jit.compiler import by_reference, entry, kernel
from squishdb.jit.records import record
from squishdb.model.data import BREAK, Array
from squishdb.search.kernels.state import State

REACH = 64
"""How many places an alignment looks at on either side."""
LONGEST = 2 * REACH + 1

ALIGNMENT = record(
    first="i8",  # the earlier place
    second="i8",
    fill_bits="i8",  # what a fill and a gap are taken to cost
    gap_bits="i8",
    uses="i8",  # how many occurrences are taken to share the cost of writing an event
    saved="i8",  # the result: by the two occurrences
    length="i8",
)


@kernel
def _worth(s: State, spent: Array, job: Any, first: int, second: int) -> int:
    """Of one more slot, for the event at these two places."""
    event, bits = s.events[first], -2 * job.fill_bits
    for place in (first, second):
        variant = s.links[place].variant
        bits += spent[variant if variant else event]
    return int(bits - 2 * s.event_bits[event] // job.uses)


@kernel
def _reach(s: State, place: int, step: int, other: int) -> int:
    count = 0
    place += step
    while count < REACH and s.events[place] != BREAK and place != other:
        count, place = count + 1, place + step
    return count


@kernel
def _extend(s: State, spent: Array, job: Any, step: int, table: Array, out: Array) -> int:
    """Write the best common subsequence on one side to `out`, from its far end. Returns its length.

    `table[i, j]` is the most that the next `i` and `j` places save, gaps at their end included.
    """
    first, second, gap = job.first, job.second, job.gap_bits
    rows, columns = _reach(s, first, step, second), _reach(s, second, step, first)
    best = row = column = 0
    for j in range(columns + 1):
        table[0, j] = -gap * j
    for i in range(1, rows + 1):
        table[i, 0] = bits = -gap * i
        event = s.events[first + step * i]
        for j in range(1, columns + 1):
            bits = max(bits, table[i - 1, j]) - gap
            if event == s.events[second + step * j]:
                worth = _worth(s, spent, job, first + step * i, second + step * j)
                bits = max(bits, table[i - 1, j - 1] + worth)
                if bits > best:
                    best, row, column = bits, i, j
            table[i, j] = bits
    job.saved += best
    length = 0
    while row > 0 and column > 0:
        if table[row, column] == table[row - 1, column] - gap:
            row -= 1
        elif table[row, column] == table[row, column - 1] - gap:
            column -= 1
        else:
            out[length] = s.events[first + step * row]
            row, column, length = row - 1, column - 1, length + 1
    return length


@entry
def align(state: State, spent: Array, jobs: Array, table: Array, half: Array, out: Array) -> None:
    """Write the events of each ALIGNMENT to `out`, end to end.

    `spent` is what each unit spends on an event today. `table` and `half` are room to work in.
    """
    s, at = by_reference(state), 0
    for i in range(len(jobs)):
        job, start = jobs[i], at
        job.saved = _worth(s, spent, job, job.first, job.second) + 2 * job.fill_bits
        for slot in range(_extend(s, spent, job, -1, table, half)):
            out[at], at = half[slot], at + 1
        out[at], at = s.events[job.first], at + 1
        for slot in range(_extend(s, spent, job, 1, table, half) - 1, -1, -1):
            out[at], at = half[slot], at + 1
        job.length = at - start
