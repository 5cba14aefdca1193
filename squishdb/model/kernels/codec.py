"""Writing and reading the pattern stream and the meta stream, an event at a time."""

from typing import NamedTuple

from squishdb.jit.compiler import entry
from squishdb.model.data import Array

GAP, FILL = 0, 1


class Streams(NamedTuple):
    codes: Array
    """A singleton's is its symbol, and the others follow those."""
    meta: Array


@entry
def write_streams(codes: Array, onward: Array, out: Streams, contexts: Array) -> None:
    """At each place, `codes` has what would start there, and `onward` the place of its occurrence's
    next event, or 0. `contexts` is room for the occurrences that are under way."""
    written = meta = under_way = 0
    for place in range(len(codes)):
        filled, kept = False, 0
        for i in range(under_way):
            due = contexts[i]
            out.meta[meta] = FILL if due == place else GAP
            meta += 1
            if due == place:
                filled, due = True, onward[place]
            if due:
                contexts[kept], kept = due, kept + 1
        under_way = kept
        if not filled:
            out.codes[written], written = codes[place], written + 1
            if onward[place]:
                contexts[under_way], under_way = onward[place], under_way + 1


@entry
def read_streams(
    streams: Streams, firsts: Array, spelled: Array, events: Array, gaps: Array, contexts: Array
) -> None:
    """Fill in `events`, and the `gaps` of each code. A code stands for `spelled` from its first to
    the next code's. A context is a code, and where in `spelled` it has come to."""
    read = meta = under_way = 0
    for place in range(len(events)):
        filled, kept = False, 0
        for i in range(under_way):
            code, at = contexts[i, 0], contexts[i, 1]
            if streams.meta[meta] == FILL:
                events[place], filled, at = spelled[at], True, at + 1
            else:
                gaps[code] += 1
            meta += 1
            if at < firsts[code + 1]:
                contexts[kept, 0], contexts[kept, 1], kept = code, at, kept + 1
        under_way = kept
        if not filled:
            code, read = streams.codes[read], read + 1
            events[place] = spelled[firsts[code]]
            if firsts[code] + 1 < firsts[code + 1]:
                contexts[under_way, 0], contexts[under_way, 1] = code, firsts[code] + 1
                under_way += 1
