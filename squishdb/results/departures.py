"""Naming the steps that a sequence lacks or has in the wrong order.

The scores show either only as other events turning costly. So each pattern that a costly event
could belong to is laid over the events around it, in any order, and the best fit tells what is off.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from typing import NamedTuple

from squishdb.engine import Connection, query

LONGEST = 200
"""Events are told apart by so many characters, which is what a report holds of them."""

_USUAL = 0.95
"""The share of a pattern's occurrences that makes a step usual."""
_MOSTLY = 0.9
"""An event that patterns cover less often than this can be on its own with nothing amiss."""
_MOST = 0.8
"""Of the occurrences of the patterns that have a say, so many must agree."""
_TRIED = 20
"""Costly events in a stretch, slots for each of them, and events on either side for a slot."""


class Seen(NamedTuple):
    """An event of a sequence."""

    pos: int
    event: str
    costly: bool
    occurrence: int | None
    """Where the one that covers it starts."""


class Missing(NamedTuple):
    after: int
    """A position, or 0."""
    events: list[str]
    """Any of them would have done."""


class Swap(NamedTuple):
    """The event at `early` usually comes after the one at `late`."""

    early: int
    late: int


@dataclass
class Departures:
    missing: list[Missing] = field(default_factory=list)
    swaps: list[Swap] = field(default_factory=list)


class _Slot(NamedTuple):
    """The end of a row of usual_slots.sql."""

    step: int
    events: list[str]
    share: float
    bound: list[str]
    """Those of its events that patterns `_MOSTLY` cover."""


class _Pattern:
    def __init__(self, usage: int, slots: list[_Slot]) -> None:
        self.usage, self.slots = usage, slots
        self.events = {event for slot in slots for event in slot.events}
        self.steps = {event: s.step for s in slots if s.share > 1 - _USUAL for event in s.events}
        """Without rare slots. A flow can have learnt the very oddity, as a step's other place."""


class _Fit(NamedTuple):
    slots: list[_Slot]
    seen: list[Seen | None]
    """For each slot."""

    @property
    def found(self) -> list[Seen]:
        return sorted(filter(None, self.seen))

    @property
    def swaps(self) -> list[tuple[Seen, Seen]]:
        steps = {seen: slot.step for seen, slot in zip(self.seen, self.slots, strict=True)}
        return [(early, late) for early, late in pairwise(self.found) if steps[early] > steps[late]]

    @property
    def merit(self) -> int:
        """Steps that are missing in a row are one fault, as when a request breaks off."""
        holes = sum(absent for absent, _ in groupby(seen is None for seen in self.seen))
        return len(self.found) - holes - len(self.swaps)

    @property
    def is_telling(self) -> bool:
        """Whether it is the pattern's start or the most of it, and not a stray event."""
        count = len(self.found)
        return 2 * count >= len(self.slots) or all(self.seen[:count])

    def missing(self, *, at_start: bool, at_end: bool) -> Iterator[Missing]:
        for i in (i for i, seen in enumerate(self.seen) if not seen):
            before = [seen.pos for seen in self.seen[:i] if seen]
            if (before or at_start) and (any(self.seen[i:]) or at_end):
                yield Missing(max(before, default=self.found[0].pos - 1), self.slots[i].events)


_Free = dict[str, list[Seen]]


class Expectations:
    """What the patterns that score the run in focus lead one to expect."""

    def __init__(self, connection: Connection) -> None:
        text = query("usual_slots").replace("/* model_letters */", query("model_letters"))
        rows = connection.execute(text, {"longest": LONGEST, "mostly": _MOSTLY}).fetchall()
        self._holders = defaultdict[str, list[_Pattern]](list)
        self._places = defaultdict[str, list[tuple[_Pattern, int]]](list)
        for (_, usage), own in groupby(rows, lambda row: row[:2]):
            pattern = _Pattern(usage, [_Slot(*row[2:]) for row in own])
            for event in pattern.events:
                self._holders[event].append(pattern)
            for place, slot in enumerate(pattern.slots):
                for event in slot.bound:
                    if slot.share > 1 - _USUAL or event not in pattern.steps:
                        self._places[event].append((pattern, place))

    def departures(self, stretch: Sequence[Seen], length: int) -> Departures:
        """In consecutive events of a sequence of this length. What may lie beyond is not missed."""
        found, explained = Departures(), set[Seen]()
        ends = {"at_start": stretch[0].pos == 1, "at_end": stretch[-1].pos == length}
        anchors = [seen for seen in stretch if seen.costly and seen.event in self._places]
        for anchor in anchors[:_TRIED]:
            if anchor in explained:
                continue
            free = _free(stretch, anchor, explained)
            fits = (_fit(*each, anchor, free) for each in self._places[anchor.event][:_TRIED])
            best = max(fits, key=lambda fit: fit.merit)
            if best.is_telling:
                explained.update(best.found)
                found.missing += self._usual(best.missing(**ends), best.found)
                found.swaps += (
                    Swap(early.pos, late.pos)
                    for early, late in best.swaps
                    if self._follows(early.event, late.event) and _come_once(early, late, free)
                )
        found.missing.sort(key=lambda missing: missing.after)
        return found

    def _usual(self, steps: Iterator[Missing], present: list[Seen]) -> Iterator[Missing]:
        """Those that most occurrences have, of all patterns with the events that are present."""
        events = {seen.event for seen in present}
        alike = [each for each in self._holders[present[0].event] if events <= each.events]
        for step in steps:
            if _most(alike, [each for each in alike if each.events.intersection(step.events)]):
                yield step

    def _follows(self, event: str, other: str) -> bool:
        both = [each for each in self._holders[event] if {event, other} <= each.steps.keys()]
        return _most(both, [each for each in both if each.steps[event] > each.steps[other]])


def _most(patterns: list[_Pattern], some: list[_Pattern]) -> bool:
    return sum(each.usage for each in some) >= _MOST * sum(each.usage for each in patterns) > 0


def _free(stretch: Sequence[Seen], anchor: Seen, explained: set[Seen]) -> _Free:
    """By event, all that lie outside the occurrences that have their own like of `anchor`."""
    whole = {seen.occurrence for seen in stretch if seen.event == anchor.event}
    whole -= {None, anchor.occurrence}
    free: _Free = defaultdict(list)
    for seen in stretch:
        if seen.occurrence not in whole and seen not in explained:
            free[seen.event].append(seen)
    return free


def _fit(pattern: _Pattern, place: int, anchor: Seen, free: _Free) -> _Fit:
    """With `anchor` in the slot at `place`, the nearest event for each slot that goes with it."""
    slots, own = pattern.slots, pattern.slots[place]
    placed: dict[int, Seen | None] = {place: anchor}
    taken = {anchor}
    for side, places in ((1, range(place + 1, len(slots))), (-1, range(place - 1, -1, -1))):
        last = anchor
        for i in places:
            step, events, share, _ = slots[i]
            if share >= _USUAL or (step == own.step and abs(share - own.share) < 1e-9):
                near = {seen for event in events for seen in _around(free[event], last)} - taken
                placed[i] = nearest = _nearest(near, last.pos, side)
                if nearest:
                    taken.add(nearest)
                    last = nearest
    return _Fit([slots[i] for i in sorted(placed)], [placed[i] for i in sorted(placed)])


def _around(alike: list[Seen], seen: Seen) -> list[Seen]:
    middle = bisect_left(alike, seen)
    return alike[max(0, middle - _TRIED) : middle + _TRIED]


def _nearest(near: set[Seen], pos: int, side: int) -> Seen | None:
    """On that side of `pos`, if any is."""
    return min(near, key=lambda s: ((s.pos - pos) * side < 0, abs(s.pos - pos)), default=None)


def _come_once(early: Seen, late: Seen, free: _Free) -> bool:
    """Of an event that comes twice, one is extra, and neither need be out of order."""
    return free[early.event][-1] == early and free[late.event][0] == late
