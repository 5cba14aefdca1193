"""Pieces of sequences that show a thing on a map."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl

from squishdb.model.data import Array
from squishdb.model.map import OUTSIDE
from squishdb.results.maps.tallies import Tallies
from squishdb.selecting.log import SECOND, Log
from squishdb.selecting.maps.deviations import EARLIER, EXTRA, JUMP, LATER, deviations_of
from squishdb.selecting.maps.walks import NO_SLOT, VISIT
from squishdb.selecting.tally import Counts

_QUANTILES = (0.5, 0.9, 0.1)
_AROUND, _INSIDE = 3, 8
"""The events shown outside each end of the subject, and from each end inwards."""


class ShownEvent(NamedTuple):
    pos: int
    """From 1, among the events that the map is of."""
    event: str
    stage: int
    """0 for a detour."""
    time: str | None
    """In the database's zone."""
    wait: float | None
    """Seconds since the latest end before it."""
    work: float | None
    is_marked: bool


class Example(NamedTuple):
    sequence_id: str
    length: int
    events: list[ShownEvent]


class _Span(NamedTuple):
    first: int
    last: int
    marked: tuple[int, ...] | range


class Examples:
    """Collects spans of places, and then reads all their events at once."""

    def __init__(self, log: Log, tallies: Tallies) -> None:
        self._log, self._tallies, self._walks = log, tallies, tallies.walks
        self.spans: dict[str, list[_Span]] = {}

    def add(self, via: str, counts: Counts, group: int, span: Callable[[int], _Span]) -> None:
        self.spans[via] = [*map(span, counts.samples(group, _QUANTILES))]

    def _bounds(self, place: int) -> tuple[int, int]:
        starts = self._walks.data.starts
        owner = starts.searchsorted(place, "right")
        return int(starts[owner - 1]), int(starts[owner])

    def way(self, target: int, place: int) -> _Span:
        """From the event on the map before it."""
        start, slot = self._bounds(place)[0], self._walks.slot
        first = place if target == OUTSIDE else max(place - 1, start)
        while first > start and slot[first] == NO_SLOT:
            first -= 1
        return _Span(first, place, (first, place))

    def wait(self, place: int) -> _Span:
        return self.way(1, place)

    def event(self, place: int) -> _Span:
        return _Span(place, place, (place,))

    def visit(self, place: int) -> _Span:
        walks, stop = self._walks, self._bounds(place)[1]
        is_next = np.append(walks.opens[place + 1 : stop] == VISIT, True)
        last = place + int(is_next.argmax())
        while walks.slot[last] == NO_SLOT:
            last -= 1
        return _Span(place, last, range(place, last + 1))

    def sequence(self, outcome: str | None, owner: int) -> _Span:
        data, symbol = self._walks.data, self._log.symbol_of.get(outcome or "", -1)
        start, stop = data.starts[owner : owner + 2].tolist()
        marked = start + np.flatnonzero(data.symbols[start:stop] == symbol)[-1:]
        return _Span(start, stop - 1, tuple(marked.tolist()))

    def deviation(self, row: int) -> _Span:
        kind, first, last = deviations_of(self._walks).rows[["kind", "first", "last"]][row].item()
        marked = {EXTRA: (first,), JUMP: (first, last), EARLIER: (first,), LATER: (last,)}
        return _Span(first, last, marked.get(kind, (first, last)))

    def written(self) -> dict[str, list[Example]]:
        data = self._walks.data
        chosen = [(via, span) for via, spans in self.spans.items() for span in spans]
        shown = [self._shown(span) for _, span in chosen]
        places = np.unique(np.array([place for each in shown for place in each], np.int64))
        events = dict(zip(places.tolist(), self._events(places), strict=True))
        owners = data.owners(np.array([span.first for _, span in chosen], np.int64))
        keys, lengths = self._log.keys.gather(owners), data.lengths[owners].tolist()
        found: dict[str, list[Example]] = {via: [] for via in self.spans}
        for (via, span), own, key, length in zip(chosen, shown, keys, lengths, strict=True):
            if all(key != other.sequence_id for other in found[via]):
                rows = [ShownEvent(*events[place], place in span.marked) for place in own]
                found[via].append(Example(key, length, rows))
        return found

    def _shown(self, span: _Span) -> list[int]:
        start, stop = self._bounds(span.first)
        head = range(max(span.first - _AROUND, start), min(span.first + _INSIDE, span.last))
        tail = range(max(span.last - _INSIDE, span.first), min(span.last + _AROUND + 1, stop))
        return sorted({*head, *tail, *span.marked[:2]})

    def _events(self, places: Array) -> list[tuple[int, str, int, str, float, float]]:
        log, walks, tallies = self._log, self._walks, self._tallies
        pos = places - walks.data.starts[walks.data.owners(places)] + 1
        waits = (tallies.entered[places] - tallies.left[places - 1]) / SECOND
        return pl.DataFrame(
            {
                "pos": pos,
                "event": [log.names[symbol] for symbol in walks.data.symbols[places].tolist()],
                "stage": walks.stage_of[deviations_of(walks).slot[places]],
                "time": log.shown(pl.Series(log.times[places])).dt.to_string("%F %T"),
                "wait": np.where(pos > 1, waits, np.nan),
                "work": (log.end_ticks[places] - log.ticks[places]) / SECOND,
            },
            nan_to_null=True,
        ).rows()
