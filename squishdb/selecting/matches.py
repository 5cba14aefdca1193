"""Where sequences contain a pattern, whatever a cover did with their events."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from squishdb.cancelling import check_cancelled
from squishdb.jit.warm_up import warm_up
from squishdb.matching.containment import Limits, Times, scan, tables_of
from squishdb.matching.kernels.contain import LINK, NO_LIMIT, NONE
from squishdb.model.data import Array
from squishdb.model.flow import Flow, core, serial
from squishdb.model.query import Query, unconditional
from squishdb.selecting.log import Log, Sequences

_NO_TIMES = Times(np.empty(0, "M8[us]"), np.empty(0, "M8[us]"))
_NO_LIMITS = Limits()


@dataclass(frozen=True)
class Matches:
    """A sequence's match is, of those that end first, the shortest, and of those the one with the
    most events. If it has several, each is that of what follows the one before."""

    sequences: Array
    """Of each match."""
    firsts: Array
    """The index in `places` of each match's first event."""
    places: Array
    """Their events, end to end."""
    steps: Array
    """The step, from 0, that takes each of those events."""

    def __len__(self) -> int:
        return len(self.sequences)

    @cached_property
    def sizes(self) -> Array:
        """The number of events in each."""
        return np.diff(self.firsts, append=len(self.places))

    @cached_property
    def lasts(self) -> Array:
        return self.firsts + self.sizes - 1

    def end_times(self, log: Log, ends: Array) -> Array:
        """For each match, the latest of the log's `ends` or `end_ticks`."""
        if log.has_ends:
            return np.maximum.reduceat(ends[self.places], self.firsts)
        return np.asarray(ends[self.places[self.lasts]])


def matches(data: Sequences, flow: Flow[int], among: Array) -> Matches:
    return query_matches(data, unconditional(flow), among)


def query_matches(
    data: Sequences,
    query: Query[int],
    among: Array,
    limits: Limits = _NO_LIMITS,
    times: Times = _NO_TIMES,
    *,
    each: bool = False,
) -> Matches:
    """The flow must have a needed step. `among` are the numbers of the sequences to search."""
    among = _eligible(data, query, among, limits, times)
    out = np.empty(len(data.symbols), LINK)
    counts, used = _scan(data, query, among, out, limits, times, each)
    links = out[:used]
    firsts = np.flatnonzero(links["before"] == NONE)
    return Matches(np.repeat(among, counts), firsts, links["place"].astype(np.intp), links["step"])


def query_holders(
    data: Sequences, query: Query[int], among: Array, limits: Limits, times: Times
) -> Array:
    """The `sequences` of `query_matches`, for less work."""
    among = _eligible(data, query, among, limits, times)
    return among[_scan(data, query, among, np.empty(0, LINK), limits, times)[0] > 0]


def _eligible(
    data: Sequences, query: Query[int], among: Array, limits: Limits, times: Times
) -> Array:
    compile_matcher()
    if query.is_timed or limits.microseconds != NO_LIMIT:
        return among[~np.isnat(times.starts[data.starts[among]])]
    return among


def contains(data: Sequences, flow: Flow[int]) -> Array:
    """Whether each sequence has a match of any length. The flow must have a needed step."""
    compile_matcher()
    flow, (first, holders), found = core(flow), data.holders, np.zeros(len(data), bool)
    slots = [slot.events for step in flow for slot in step.slots]
    rarest = min(slots, key=lambda symbols: sum(first[s + 1] - first[s] for s in symbols))
    for symbol in rarest:
        found[holders[first[symbol] : first[symbol + 1]]] = True
    if len(slots) > 1:
        among = np.flatnonzero(found)
        found[among] = _scan(data, unconditional(flow), among, np.empty(0, LINK))[0]
    return found


def _scan(
    data: Sequences,
    query: Query[int],
    numbers: Array,
    out: Array,
    limits: Limits = _NO_LIMITS,
    times: Times = _NO_TIMES,
    each: bool = False,
) -> tuple[Array, int]:
    check_cancelled()
    automaton = tables_of(query, data.alphabet)
    return scan(automaton, data.symbols, data.starts, times, limits, numbers, out, each)


@cache
def compile_matcher() -> None:
    data, none = Sequences(np.zeros(0, np.int64), np.zeros(0, np.int32), 1), np.zeros(0, np.int64)
    warm_up(
        "Compiling the matcher. This happens once, and takes a few seconds.",
        lambda: _scan(data, unconditional(serial([(0,)])), none, np.empty(0, LINK)),
    )
