"""Where sequences contain a pattern, whatever a cover did with their events."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from squishdb.cancelling import check_cancelled
from squishdb.jit.warm_up import warm_up
from squishdb.matching.containment import Limits, scan, tables_of
from squishdb.matching.kernels.contain import LINK, NO_LIMIT
from squishdb.model.data import Array
from squishdb.model.flow import Flow, core, serial
from squishdb.model.query import Query, unconditional
from squishdb.selecting.log import Sequences

_NO_TIMES = np.empty(0, "M8[us]")
_NO_LIMITS = Limits()


@dataclass(frozen=True)
class Matches:
    """A match for each sequence that has one: of those that end first the shortest, and of those
    the one with the most events."""

    sequences: Array
    sizes: Array
    """The number of events in each."""
    places: Array
    """Their events, end to end."""
    steps: Array
    """The step, from 0, that takes each of those events."""

    @property
    def lasts(self) -> Array:
        """The index in `places` of each match's last event."""
        return np.cumsum(self.sizes) - 1

    @property
    def firsts(self) -> Array:
        return self.lasts - self.sizes + 1


def matches(data: Sequences, flow: Flow[int], among: Array) -> Matches:
    return query_matches(data, unconditional(flow), among)


def query_matches(
    data: Sequences,
    query: Query[int],
    among: Array,
    limits: Limits = _NO_LIMITS,
    times: Array = _NO_TIMES,
) -> Matches:
    """The flow must have a needed step. `among` are the numbers of the sequences to search."""
    among = _eligible(data, query, among, limits, times)
    out = np.empty(len(data.symbols), LINK)
    sizes, used = _scan(data, query, among[::-1].copy(), out, limits, times)
    sizes, links = sizes[::-1], out[:used][::-1]
    return Matches(among[sizes > 0], sizes[sizes > 0], links["place"], links["step"])


def query_holders(
    data: Sequences, query: Query[int], among: Array, limits: Limits, times: Array
) -> Array:
    """The `sequences` of `query_matches`, for less work."""
    among = _eligible(data, query, among, limits, times)
    return among[_scan(data, query, among, np.empty(0, LINK), limits, times)[0] > 0]


def _eligible(
    data: Sequences, query: Query[int], among: Array, limits: Limits, times: Array
) -> Array:
    _compile()
    if query.is_timed or limits.microseconds != NO_LIMIT:
        return among[~np.isnat(times[data.starts[among]])]
    return among


def contains(data: Sequences, flow: Flow[int]) -> Array:
    """Whether each sequence has a match of any length. The flow must have a needed step."""
    _compile()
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
    times: Array = _NO_TIMES,
) -> tuple[Array, int]:
    check_cancelled()
    automaton = tables_of(query, data.alphabet)
    return scan(automaton, data.symbols, data.starts, times, limits, numbers, out)


@cache
def _compile() -> None:
    data, none = Sequences(np.zeros(0, np.int64), np.zeros(0, np.int32), 1), np.zeros(0, np.int64)
    warm_up(
        "Compiling the matcher. This happens once, and takes a few seconds.",
        lambda: _scan(data, unconditional(serial([(0,)])), none, np.empty(0, LINK)),
    )
