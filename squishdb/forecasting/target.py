"""Whether a sequence contained a pattern at a moment: whether its events so far did."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from squishdb.forecasting.history import NEVER, Features, History, Moments
from squishdb.model.data import Array, spread
from squishdb.selecting.answer import Notes
from squishdb.selecting.clock import DAY, THURSDAY
from squishdb.selecting.log import Sequences
from squishdb.selecting.search import Search
from squishdb.selecting.selected import Selected

_BEGINNINGS = 4
_BATCH = 2_000_000
_MOST_SEARCHED = 50_000_000
"""Events, where each moment's own must be searched."""


@dataclass(frozen=True, eq=False)
class Target:
    history: History
    searches: list[Search]
    """For each of its parts."""
    within: int
    """Ticks."""

    @classmethod
    def of(cls, history: History, pattern: str | int, within: int, notes: Notes) -> Target:
        """The sequences to forecast need not have had the pattern's events yet."""
        own = _search(history.parts[-1].selected, history.names, pattern, notes)
        if len(history.parts) == 1:
            return cls(history, [own], within)
        return cls(history, [_search(history.parts[0].selected, [], own.text, notes), own], within)

    @property
    def text(self) -> str:
        return self.searches[0].text

    @property
    def limit(self) -> int | None:
        """Of a final `!x <=2d`. Such a match counts only once that time is up."""
        return self.searches[0].query.conditions[-1].at_most

    @cached_property
    def can_be_undone(self) -> bool:
        """Whether a later event can spoil a match, as with `a !x` and `a $`."""
        flow, conditions = self.searches[0].query
        needed = max(number for number, step in enumerate(flow) if step.is_needed)
        if needed == len(flow) - 1 and self.limit is not None:
            return False
        return any(condition.text for condition in conditions[needed + 1 :])

    def holds(self, moments: Moments) -> Array:
        if not self.can_be_undone:
            return self.since[self.history.owners[moments.places]] <= moments.ticks
        places, rows = np.unique(moments.places, return_inverse=True)
        return self._since_at(places)[rows] <= moments.ticks

    def comes(self, moments: Moments) -> Array:
        """Whether it holds when the time is up."""
        history = self.history
        return self.holds(history.at(history.owners[moments.places], moments.ticks + self.within))

    def snapshots(self, end: int, shortest: int) -> Moments:
        """At which it did not hold, and whose time was up by the tick `end`."""
        history, wanted = self.history, None
        if not self.can_be_undone:
            wanted = self.since[history.owners] > history.ticks
        moments = history.snapshots(end - self.within, min(shortest, self.within // 100), wanted)
        if self.can_be_undone:
            searched = np.cumsum(history.sequences.lengths[history.owners[moments.places]])
            moments = moments.take(searched <= _MOST_SEARCHED)
        return moments.take(~self.holds(moments))

    def features(self, moments: Moments) -> Features:
        """With how long ago each beginning of the pattern was reached."""
        history = self.history
        found, owners = history.features(moments), history.owners[moments.places]
        for since in self._beginnings:
            found.add(np.where(since[owners] <= moments.ticks, moments.ticks - since[owners], -1))
        if self.within < 7 * DAY:  # so it matters whether a night or a weekend lies ahead
            wall = history.on_the_wall(moments.ticks)
            found.add(wall % DAY, (wall // DAY + THURSDAY) % 7)
        return found

    @cached_property
    def since(self) -> Array:
        """For each sequence, the tick from which it has the match that it has now, or NEVER."""
        pairs = zip(self.searches, self.history.parts, strict=True)
        return np.concatenate([_since(search)[part.numbers] for search, part in pairs])

    @cached_property
    def _beginnings(self) -> list[Array]:
        flow, conditions = self.searches[0].query
        ends = [n for n, step in enumerate(flow, 1) if step.is_needed]
        ends = ends if any(each.text for each in conditions[ends[-1] :]) else ends[:-1]
        searches = [[replace(s, query=s.query.first(n)) for s in self.searches] for n in ends]
        return [replace(self, searches=each).since for each in searches[-_BEGINNINGS:]]

    def _since_at(self, places: Array) -> Array:
        """As `since`, if the sequences ended at these places, which rise."""
        history, found, before = self.history, [np.zeros(0, np.int64)], 0
        for search, part in zip(self.searches, history.parts, strict=True):
            own = places[(places >= before) & (places < before + len(part.places))]
            lengths = own - history.firsts[own] + 1
            firsts = part.places[history.firsts[own] - before]
            cuts = np.flatnonzero(np.diff(np.cumsum(lengths) // _BATCH)) + 1
            for batch in zip(np.split(firsts, cuts), np.split(lengths, cuts), strict=True):
                found.append(_since(_in_stretches(search, *batch)))
            before += len(part.places)
        return np.concatenate(found)


def _search(selected: Selected, names: list[str], pattern: str | int, notes: Notes) -> Search:
    """Of all sequences, whatever the filters, in a log that also knows these events."""
    log = selected.whole
    if lacking := [name for name in names if name not in log.symbol_of]:
        data = replace(log.sequences, alphabet=len(log.names) + len(lacking))
        log = replace(log, names=log.names + lacking, sequences=data)
    timed = np.flatnonzero(~np.isnat(log.start_times))
    return replace(selected, whole=log, numbers=timed).search(pattern, notes)


def _in_stretches(search: Search, firsts: Array, lengths: Array) -> Search:
    """With each stretch of the log as a sequence of its own."""
    log, places = search.log, spread(firsts, lengths)
    owners = log.sequences.owners(firsts)
    stretches = replace(
        log,
        keys=log.keys.gather(owners),
        sequences=Sequences(lengths, log.sequences.symbols[places], log.sequences.alphabet),
        times=log.ticks[places],
        ends=log.end_ticks[places],
        numbers=log.numbers[owners],
        clock=None,
    )
    data = search.coded.sequences
    coded = search.coded._replace(sequences=Sequences(lengths, data.symbols[places], data.alphabet))
    return replace(search, log=stretches, among=np.arange(len(lengths)), coded=coded)


def _since(search: Search) -> Array:
    log, limit = search.log, search.query.conditions[-1].at_most
    ticks = np.full(len(log), NEVER)
    if len(log):
        found = search.matches(Notes())
        own = log.ticks if limit is None else log.end_ticks
        ticks[found.sequences] = own[found.places[found.lasts]].view(np.int64) + (limit or 0)
    return ticks
