"""The decisions that spell out an occurrence of a flow, and their decoder. See docs/flows.md.

Like `codec`, it shares no logic with the search.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from typing import NamedTuple, Protocol

from squishdb.model.flow import Flow, is_optional, repeats
from squishdb.model.score import prequential_bits


class Written(NamedTuple):
    """An event of an occurrence. Slots and rounds count from 1."""

    slot: int
    round: int
    event: int


class _Decider(Protocol):
    def has(self, question: str, slots: Sequence[int], number: int) -> int:
        """Whether any of the slots has an event to come in this round."""

    def which_slot(self, due: Sequence[int]) -> int: ...

    def which_event(self, slot: int, events: Sequence[int]) -> int: ...


def _walk(flow: Flow[int], ask: _Decider) -> Iterator[Written]:
    slots, numbers = dict(enumerate((s for step in flow for s in step.slots), 1)), count(1)

    def visits(branch: list[int], number: int) -> Iterator[int]:
        for slot in branch:
            mark = slots[slot].mark
            goes_on = not is_optional(mark) or ask.has("slot present", [slot], number)
            while goes_on:
                yield slot
                goes_on = repeats(mark) and ask.has("slot again", [slot], number)

    for step in flow:
        branches = [[next(numbers) for _ in branch] for branch in step.branches]
        own, number = [slot for branch in branches for slot in branch], 1
        goes_on = not is_optional(step.mark) or ask.has("step present", own, number)
        while goes_on:
            coming = [visits(branch, number) for branch in branches]
            due = {slot: rest for rest in coming if (slot := next(rest, 0))}
            while due:
                slot = sorted(due)[ask.which_slot(sorted(due))]
                events, rest = slots[slot].events, due.pop(slot)
                yield Written(slot, number, events[ask.which_event(slot, events)])
                if slot := next(rest, 0):
                    due[slot] = rest
            number += 1
            goes_on = repeats(step.mark) and ask.has("step again", own, number)


class _Encoder:
    def __init__(self, written: Sequence[Written]) -> None:
        self._ahead, self._left = list(reversed(written)), Counter(each[:2] for each in written)
        self.decisions: list[int] = []

    def _put(self, decision: int) -> int:
        self.decisions.append(decision)
        return decision

    def has(self, question: str, slots: Sequence[int], number: int) -> int:
        return self._put(any(self._left[slot, number] for slot in slots))

    def which_slot(self, due: Sequence[int]) -> int:
        return self._put(due.index(self._ahead[-1].slot))

    def which_event(self, slot: int, events: Sequence[int]) -> int:
        written = self._ahead.pop()
        self._left[written[:2]] -= 1
        return self._put(events.index(written.event))


def decisions_of(flow: Flow[int], written: Sequence[Written]) -> list[int] | None:
    """None if the flow has no such occurrence."""
    encoder = _Encoder(written)
    try:
        return encoder.decisions if list(_walk(flow, encoder)) == list(written) else None
    except (IndexError, ValueError):
        return None


class FlowDecoder:
    """Spells out the occurrences of one flow, and counts the bits of their decisions."""

    def __init__(self, flow: Flow[int]) -> None:
        self._flow, self._order_bits = flow, 0.0
        self._counts = defaultdict[tuple[str, int, int], Counter[int]](Counter)

    def events(self, decisions: Iterable[int], times: int) -> list[int]:
        """Of an occurrence that comes so many times."""
        self._stream, self._times = iter(decisions), times
        return [written.event for written in _walk(self._flow, self)]

    def _read(self, question: str, slot: int, options: int) -> int:
        decision = int(next(self._stream))
        self._counts[question, slot, options][decision] += self._times
        return decision

    def has(self, question: str, slots: Sequence[int], number: int) -> int:
        return self._read(question, slots[0], 2)

    def which_slot(self, due: Sequence[int]) -> int:
        self._order_bits += self._times * math.log2(len(due))
        return next(self._stream)

    def which_event(self, slot: int, events: Sequence[int]) -> int:
        return self._read("event", slot, len(events))

    @property
    def bits(self) -> float:
        return self._order_bits + math.fsum(
            prequential_bits([seen[option] for option in range(options)])
            for (_, _, options), seen in self._counts.items()
        )
