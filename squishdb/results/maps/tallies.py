"""What is sorted once for a map and a clock, so that the figures of any selection are quick.

With events that last, each second goes to the first event that spans it, or else to a wait."""

from typing import NamedTuple

import numpy as np

from squishdb.model.data import Array
from squishdb.model.flow import events_of
from squishdb.model.map import OUTSIDE
from squishdb.selecting.log import Log
from squishdb.selecting.maps.deviations import MISSING, deviations_of, visits_at
from squishdb.selecting.maps.walks import NO_SLOT, VISIT, Walks
from squishdb.selecting.memo import Memo, shared
from squishdb.selecting.tally import (
    Tally,
    are_first,
    latest_ends,
    microseconds,
    owners_of,
)

FIRST, FIRST_WAIT, MARKS = 1, 2, 4
"""Of an event in its visit: that it is its slot's first, or the first there to be waited for."""
_FORK_APART, _FORK_SHARE, _FORK_VISITS = 0.5, 0.03, 5
"""An event decides the way out of a stage if the visits with it and those without differ so much
in where they go, and each are so many, for the sequences and at least."""
_DEVIATION = ["kind", "source", "target", "slot", "symbol"]


class Forks(NamedTuple):
    events: list[tuple[int, int]]
    """Each a stage and a symbol."""
    tally: Tally
    """Of the visits that have one, by that and their target."""


class Tallies:
    """Rows are places, unless said otherwise. It keeps a log's arrays, and not the log."""

    def __init__(self, walks: Walks, log: Log) -> None:
        self.walks, self._data, self.has_ends = walks, walks.data, log.has_ends
        self._ticks, self._seconds = log.ticks, log.seconds
        self._ends = log.end_ticks if log.has_ends else self._ticks
        self._drawn = [*{log.symbol_of[e]: 0 for slot in walks.slots for e in slot.events}]
        self.memo = Memo(8)

    @shared
    def left(self) -> Array:
        """For each place, the latest end so far."""
        return latest_ends(self._data, self._ticks, self._ends)

    @shared
    def entered(self) -> Array:
        """For each place, when its wait ends and its own part of the time begins."""
        if not self.has_ends:
            return self._ticks
        entered, firsts = np.maximum(self._ticks, np.roll(self.left, 1)), self._data.starts[:-1]
        entered[firsts] = self._ticks[firsts]
        return entered

    def _work(self, starts: Array, stops: Array) -> Array:
        """In these ranges of places. The running sum may wrap round, which differences survive."""
        sums = np.cumsum(np.append(0, np.maximum((self.left - self.entered).view(np.int64), 0)))
        return (sums[stops] - sums[starts]).astype(np.float64)

    def _bounds(self) -> tuple[Array, Array]:
        places, firsts, lasts = self.walks.on_map()
        return places[firsts], places[lasts]

    @shared
    def links(self) -> Tally:
        """By the index in `is_linked`. The row of a way to the end is its sequence's last place."""
        walks, starts, (firsts, lasts) = self.walks, self._data.starts, self._bounds()
        more = {}
        if self.has_ends:
            extras = walks.leaving(starts[:-1], lasts + 1), walks.entering(firsts, starts[1:])
            more["work"] = self._work(*extras)
        waits = walks.entering(self.entered[firsts], self.left[starts[1:] - 1])
        waits = microseconds(waits - walks.leaving(self._ticks[starts[:-1]], self.left[lasts]))
        rows = walks.entering(firsts, starts[1:] - 1)
        return Tally(walks.is_linked.size, walks.way_links, walks.way_owners, rows, waits, **more)

    @shared
    def stages(self) -> Tally:
        """Of the visits, each at its first place."""
        walks, (places, first_index, last_index) = self.walks, self.walks.on_map()
        firsts, lasts, more = places[first_index], places[last_index], {}
        ends = self._ends[lasts]
        if self.has_ends and len(places):
            ends = np.maximum.reduceat(self._ends[places], first_index)
            more["once"] = microseconds(self.left[lasts] - self.entered[firsts])
            more["work"] = self._work(firsts, lasts + 1)
        stages, lengths = (
            walks.path[walks.path != OUTSIDE],
            microseconds(ends - self._ticks[firsts]),
        )
        return Tally(len(walks.is_linked), stages, owners_of(walks.visits), firsts, lengths, **more)

    @shared
    def waits(self) -> Tally:
        """Of the events in each slot. The first of a visit has no length: its wait is a link's."""
        is_on_map, lengths = self.walks.slot != NO_SLOT, np.full(len(self._ticks), np.nan)
        lengths[is_on_map] = microseconds(
            self.entered[is_on_map] - np.roll(self.left[is_on_map], 1)
        )
        lengths[self.walks.opens == VISIT] = np.nan
        return self._of_slots(deviations_of(self.walks).slot, lengths)

    @shared
    def work(self) -> Tally:
        """Of the events in each slot, with their own durations."""
        lengths, once = self._ends - self._ticks, self.left - self.entered
        return self._of_slots(self.walks.slot, microseconds(lengths), once=microseconds(once))

    def _of_slots(self, slot: Array, lengths: Array, **more: Array) -> Tally:
        """The last group has the detours."""
        count, owners = len(self.walks.slots) + 1, owners_of(self._data.lengths)
        places = np.arange(len(slot), dtype=np.int32)
        return Tally(count, slot % count, owners, places, lengths, **more)

    @shared
    def letters(self) -> Array:
        """For each place, `MARKS` times its number among the events that the map writes, plus its
        marks. That number is 0 for a detour, and else from 1."""
        walks, found = self.walks, deviations_of(self.walks)
        written = [(n, event) for n, slot in enumerate(walks.slots) for event in slot.events]
        symbol_of = {name: symbol for symbol, name in enumerate(walks.names)}
        numbers = np.zeros((len(walks.slots) + 1, len(walks.names)), np.int16)
        for number, (slot, event) in enumerate(written, 1):
            numbers[slot, symbol_of[event]] = number
        visit = visits_at(walks)
        letters = numbers[found.slot, self._data.symbols] * MARKS
        letters[are_first(found.slot + 1, visit)] += FIRST
        inner = np.flatnonzero((walks.slot != NO_SLOT) & (walks.opens != VISIT))
        letters[inner[are_first(walks.slot[inner], visit[inner])]] += FIRST_WAIT
        return letters

    @shared
    def detours(self) -> Tally:
        """By symbol."""
        places = np.flatnonzero(deviations_of(self.walks).slot == NO_SLOT)
        symbols, owners = self._data.symbols[places], self._data.owners(places)
        return Tally(len(self.walks.names), symbols, owners, places)

    @shared
    def holders(self) -> tuple[list[int], Array]:
        """The symbols on the map, and for each a row with a bit for each sequence that has it."""
        row = np.full(self._data.alphabet, -1, np.int16)
        row[self._drawn] = range(len(self._drawn))
        has = np.zeros((len(self._drawn) + 1, len(self._data)), bool)
        has[row[self._data.symbols], owners_of(self._data.lengths)] = True
        return self._drawn, np.packbits(has[:-1], 1)

    @shared
    def deviations(self) -> tuple[Array, Tally]:
        """A deviation of each group. Rows are those of the deviations."""
        rows = deviations_of(self.walks).rows
        fields = [rows[name].astype(np.int64) + 1 for name in _DEVIATION]
        codes = np.ravel_multi_index(fields, [each.max(initial=0) + 1 for each in fields])
        _, firsts, groups = np.unique(codes, return_index=True, return_inverse=True)
        return rows[firsts], Tally(len(firsts), groups, rows["owner"], np.arange(len(rows)))

    @shared
    def slips(self) -> Array:
        """The deviations of steps, with no two alike in a visit."""
        rows = deviations_of(self.walks).rows
        rows = rows[rows["kind"] >= MISSING]
        rows = rows[np.argsort(rows["visit"], kind="stable")]
        return rows[are_first(rows["slot"].astype(np.int32) * 8 + rows["kind"], rows["visit"])]

    @shared
    def routes(self) -> tuple[list[bytes], Tally]:
        """Each route's stages as big-endian 16-bit numbers, in order. Rows are sequences."""
        path, ends = self.walks.path.astype(">u2").tobytes(), 2 * np.cumsum(self.walks.visits + 1)
        starts, numbers = ends - 2 * self.walks.visits, dict[bytes, int]()
        bounds = zip(starts.tolist(), ends.tolist(), strict=True)
        found = [numbers.setdefault(path[start:end], len(numbers)) for start, end in bounds]
        routes = sorted(numbers)
        ranks = np.argsort([numbers[route] for route in routes])
        return routes, self.of_sequences(len(routes), ranks[found])

    def of_sequences(self, count: int, groups: Array) -> Tally:
        """With their durations. Rows are sequences."""
        rows = np.arange(len(groups))
        return Tally(count, groups, rows, rows, np.round(self._seconds * 1e6))

    @shared
    def whole(self) -> Tally:
        return self.of_sequences(1, np.zeros(len(self._data), np.int8))

    @shared
    def forks(self) -> Forks:
        walks, path, size = self.walks, self.walks.path, len(self.walks.is_linked)
        ways = np.bincount(walks.way_links, minlength=size * size).reshape(size, size)
        targets, firsts = path[1:][path[:-1] != OUTSIDE], np.flatnonzero(walks.opens == VISIT)
        fewest = max(_FORK_VISITS, _FORK_SHARE * len(self._data))
        visit, stage = visits_at(walks), walks.stage_of[deviations_of(walks).slot]
        events, groups, rows = list[tuple[int, int]](), [np.zeros(0, int)], [np.zeros(0, int)]
        for source, flow in enumerate(walks.map.stages, 1):
            written = dict.fromkeys(events_of(flow))
            if len(written) == 1 or ways[source].sum() - ways[source].max() < fewest / 2:
                continue
            own = np.flatnonzero(stage == source)
            symbols = self._data.symbols[own]
            for symbol in map(walks.names.index, written):
                visits = np.sort(visit[own[symbols == symbol]], kind="stable")
                visits = visits[np.diff(visits, prepend=-1) > 0]
                have = np.bincount(targets[visits], minlength=size)
                lack = ways[source] - have
                if min(have.sum(), lack.sum()) >= fewest and (
                    np.abs(have / have.sum() - lack / lack.sum()).sum() / 2 > _FORK_APART
                ):
                    groups.append(len(events) * size + targets[visits].astype(np.int64))
                    rows.append(firsts[visits])
                    events.append((source, symbol))
        group, row = np.concatenate(groups), np.concatenate(rows)
        order = np.argsort(row, kind="stable")
        owners = self._data.owners(row[order])
        return Forks(events, Tally(len(events) * size, group[order], owners, row[order]))
