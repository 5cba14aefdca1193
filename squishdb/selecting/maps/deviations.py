"""Detours, jumps and slips as a reader would tell them.

A step is `missing` only where the sequence has no such event. Otherwise it came `earlier` or
`later`, and that event is not `extra` too, or it is `skipped` in one round of a visit that has it
in another. What is only the order within one instant is no deviation."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from squishdb.model.data import Array
from squishdb.model.map import OUTSIDE
from squishdb.selecting.maps.walks import NO_SLOT, VISIT, Walks

KINDS = ("extra", "jump", "missing", "earlier", "later", "skipped")
EXTRA, JUMP, MISSING, EARLIER, LATER, SKIPPED = range(len(KINDS))
ROW = np.dtype(
    [
        ("kind", np.int8),
        *((name, np.int16) for name in ("source", "target", "slot")),
        *((name, np.int32) for name in ("symbol", "visit", "owner", "first", "last")),
    ]
)
"""`first` and `last` are the places that show it. What does not apply is -1."""


class Deviations(NamedTuple):
    rows: Array
    """Of ROW, by owner."""
    slot: Array
    """As in `Walks`, but an event that was only out of order within its instant has its slot."""
    seated: Array
    """The places of those events."""
    seats: Array
    """And their visits."""


class _Absences(NamedTuple):
    """Of a slot. Each is due after one event on the map and before another."""

    slot: int
    is_needed: Array
    visit: Array
    is_in_visit: Array
    after: Array
    before: Array


def deviations_of(walks: Walks) -> Deviations:
    return walks.memo("deviations", lambda: _Finder(walks).find())


def visits_at(walks: Walks) -> Array:
    """For each place that has a slot in `Deviations`, its visit among all."""
    found, visits = deviations_of(walks), np.cumsum(walks.opens == VISIT, dtype=np.int32) - 1
    visits[found.seated] = found.seats
    return visits


def _rows(kind: int | Array, owner: Array, **fields: Array | int) -> Array:
    rows = np.full(len(owner), -1, ROW)
    for name, values in {"kind": kind, "owner": owner, **fields}.items():
        rows[name] = values
    return rows


class _Finder:
    def __init__(self, walks: Walks) -> None:
        self.walks, self.data = walks, walks.data
        self.places, self.firsts, self.lasts = walks.on_map()
        self.padded = np.concatenate([[-1], self.places, [len(walks.slot)]], dtype=np.int32)
        self.places = self.padded[1:-1]
        self.detours = np.flatnonzero(walks.slot == NO_SLOT)
        """Those that no absence has explained yet."""
        self.slot, self.seated = walks.slot, [np.zeros((2, 0), np.int64)]
        self.symbol_of = {name: symbol for symbol, name in enumerate(walks.names)}

    def find(self) -> Deviations:
        rows, later = [self._jumps()], []
        for absent in self._absences():
            rows.append(self._explained(absent, absent.is_needed))
            if np.isin(self.data.symbols[self.detours], self._symbols(absent.slot)).any():
                later.append(absent)
        rows += [self._explained(each, ~each.is_needed, is_needed=False) for each in later]
        every = np.concatenate([*rows, self._extras()])
        order = np.argsort(every["owner"], kind="stable")
        return Deviations(every[order], self.slot, *np.hstack(self.seated))

    def _symbols(self, slot: int) -> list[int]:
        return [self.symbol_of[event] for event in self.walks.slots[slot].events]

    def _absences(self) -> Iterator[_Absences]:
        """`after` and `before` index `self.places`."""
        walks, slot_at = self.walks, self.walks.slot[self.places]
        stage_at, opens_at = walks.stage_of[slot_at], walks.opens[self.places]
        for stage, slots in groupby(enumerate(walks.slots), lambda pair: pair[1].stage):
            own = np.flatnonzero(stage_at == stage).astype(np.int32)
            slot, opens = slot_at[own], opens_at[own]
            visits = np.flatnonzero(stage_at[self.firsts] == stage)
            visit: Array = np.cumsum(opens == VISIT, dtype=np.int32) - 1
            passed = self.firsts[visits]
            for _, listed in groupby(slots, lambda pair: pair[1].step):
                step = list(listed)
                inside = np.flatnonzero((slot >= step[0][0]) & (slot <= step[-1][0]))
                counts = np.bincount(visit[inside], minlength=len(visits))
                skipped, events = np.flatnonzero(counts == 0), own[inside]
                starts = np.flatnonzero(opens[inside])
                turn, own_slot = np.cumsum(opens[inside] > 0) - 1, slot[inside]
                ends = events[starts] + np.diff(starts, append=len(inside))
                for number, each in step:
                    is_absent = np.ones(len(starts), bool)
                    is_absent[turn[own_slot == number]] = False
                    after, before = events[starts] - 1, ends.copy()
                    mates = np.flatnonzero(is_absent[turn])
                    branch = [n for n, mate in step if mate.branch == each.branch]
                    mates = mates[(own_slot[mates] >= branch[0]) & (own_slot[mates] <= branch[-1])]
                    early, late = mates[own_slot[mates] < number], mates[own_slot[mates] > number]
                    np.maximum.at(after, turn[early], events[early])
                    np.minimum.at(before, turn[late], events[late])
                    needs = not each.is_optional, not (each.is_optional or each.in_optional_step)
                    lacking = np.append(visit[inside[starts[is_absent]]], skipped)
                    has = np.zeros(len(visits), bool)
                    has[visit[inside[starts[~is_absent]]]] = True
                    yield _Absences(
                        number,
                        np.array(needs).repeat([int(is_absent.sum()), len(skipped)]),
                        visits[lacking],
                        has[lacking],
                        np.append(after[is_absent], passed[skipped] - 1),
                        np.append(before[is_absent], passed[skipped]),
                    )
                passed = passed + counts

    def _explained(self, absent: _Absences, chosen: Array, *, is_needed: bool = True) -> Array:
        """An optional step is never missing. It came at another time if that is its only place."""
        walks, data, visit = self.walks, self.data, absent.visit[chosen]
        if not len(visit):
            return np.zeros(0, ROW)
        owner = data.owners(self.places[self.firsts[visit]])
        first, last = data.starts[owner], data.starts[owner + 1] - 1
        after, before = (self.padded[each[chosen] + 1] for each in (absent.after, absent.before))
        due, symbols = np.clip(after, first, last), self._symbols(absent.slot)
        strays = self.detours[np.isin(data.symbols[self.detours], symbols)]
        other = _nearest(strays, due, first, last)
        closest = np.argsort(np.abs(other - due), kind="stable")
        is_paired = np.zeros(len(due), bool)
        is_paired[closest[np.unique(other[closest], return_index=True)[1]]] = True
        is_paired &= other >= 0
        crossed = np.clip(np.where(other < after, after, before), first, last)
        is_tied = is_paired & (walks.times[other] == walks.times[crossed])
        if is_tied.any():
            self.slot = self.slot.copy() if self.slot is walks.slot else self.slot
            self.slot[other[is_tied]] = absent.slot
            self.seated.append(np.vstack([other[is_tied], visit[is_tied]]))
        is_skipped = absent.is_in_visit[chosen] & ~is_paired
        if is_needed and not is_paired.all():
            anywhere = np.flatnonzero(np.isin(data.symbols, symbols, kind="sort"))
            other = np.where(is_paired, other, _nearest(anywhere, due, first, last))
            other[is_skipped] = -1
        elif not is_needed:
            events = {*walks.slots[absent.slot].events}
            if sum(not events.isdisjoint(slot.events) for slot in walks.slots) > 1:
                is_paired = is_tied
        self.detours = np.setdiff1d(self.detours, other[is_paired], assume_unique=True)
        kind = np.select(
            [is_skipped, other < 0, other <= after], [SKIPPED, MISSING, EARLIER], LATER
        )
        stage = walks.slots[absent.slot].stage
        rows = _rows(kind, owner, source=stage, target=stage, slot=absent.slot, visit=visit)
        rows["first"] = np.where(other < 0, due, np.minimum(other, crossed))
        rows["last"] = np.where(other < 0, np.clip(before, first, last), np.maximum(other, crossed))
        rows["first"][kind == EARLIER] = other[kind == EARLIER]
        rows["last"][kind == EARLIER] = due[kind == EARLIER]
        return rows[(is_paired | is_needed) & ~is_tied]

    def _extras(self) -> Array:
        walks, places = self.walks, self.detours
        owner, index = self.data.owners(places), np.searchsorted(self.places, places)
        source, target = (
            np.where(
                (near >= self.data.starts[owner]) & (near < self.data.starts[owner + 1]),
                walks.stage_of[walks.slot.take(near, mode="clip")],
                OUTSIDE,
            )
            for near in (self.padded[index], self.padded[index + 1])
        )
        where = {"source": source, "target": target, "first": places, "last": places}
        return _rows(EXTRA, owner, symbol=self.data.symbols[places], **where)

    def _jumps(self) -> Array:
        """But not those around two visits at one instant whose other order has links."""
        walks, path, linked = self.walks, self.walks.path, self.walks.is_linked
        firsts, lasts, starts = self.places[self.firsts], self.places[self.lasts], self.data.starts
        is_jump = ~linked[path[:-1], path[1:]]
        is_inner = (path[:-1] != OUTSIDE) & (path[1:] != OUTSIDE)
        since, until = walks.leaving(starts[:-1], firsts), walks.entering(lasts, starts[1:] - 1)
        near = np.flatnonzero(is_inner & (is_jump | np.roll(is_jump, 1) | np.roll(is_jump, -1)))
        near = near[walks.times[since[near]] == walks.times[until[near]]]
        a, b, c, d = (path[near + offset] for offset in (-1, 0, 1, 2))
        swapped = near[linked[a, c] & linked[c, b] & linked[b, d]]
        is_jump[np.concatenate([swapped - 1, swapped, swapped + 1])] = False
        ways = np.flatnonzero(is_jump)
        return _rows(
            JUMP,
            walks.way_owners[ways],
            source=path[ways],
            target=path[ways + 1],
            first=walks.leaving(starts[:-1], lasts)[ways],
            last=walks.entering(firsts, starts[1:] - 1)[ways],
        )


def _nearest(places: Array, to: Array, first: Array, last: Array) -> Array:
    """For each, the nearest of these rising places from its `first` to its `last`, or -1."""
    padded, index = np.concatenate([[-1], places, [-1]]), np.searchsorted(places, to, "right")
    low, high = padded[index], padded[index + 1]
    has_low, has_high = low >= first, (high > to) & (high <= last)
    is_high = has_high & ~(has_low & (to - low < high - to))
    return np.where(is_high, high, np.where(has_low, low, -1))
