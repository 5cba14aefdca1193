"""Flows: patterns with unordered, optional and repeated steps. docs/flows.md has the language.

An event is its text, or in the search its symbol.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from operator import attrgetter
from typing import Generic, NamedTuple, TypeAlias, TypeVar

from squishdb.model.score import universal

E = TypeVar("E")
F = TypeVar("F")

MARKS = ("", "?", "+", "*")
"""In this order, bit 0 of a mark's number says "optional" and bit 1 "repeats"."""


def is_optional(mark: str) -> bool:
    return mark in ("?", "*")


def repeats(mark: str) -> bool:
    return mark in ("+", "*")


def combined(*marks: str) -> str:
    """The mark that allows all that any of these does."""
    return MARKS[any(map(is_optional, marks)) + 2 * any(map(repeats, marks))]


class Slot(NamedTuple, Generic[E]):
    events: tuple[E, ...]
    mark: str = ""


class Step(NamedTuple, Generic[E]):
    """A group or, as one branch of one slot without a mark of the step's, a slot."""

    branches: tuple[tuple[Slot[E], ...], ...]
    mark: str = ""

    @property
    def slots(self) -> list[Slot[E]]:
        return [slot for branch in self.branches for slot in branch]

    @property
    def is_group(self) -> bool:
        return len(self.branches) > 1 or len(self.branches[0]) > 1

    @property
    def is_needed(self) -> bool:
        """Whether every occurrence has an event in it."""
        return not is_optional(self.mark) and not all(is_optional(s.mark) for s in self.slots)


Flow: TypeAlias = tuple[Step[E], ...]


def lone(slot: Slot[E]) -> Step[E]:
    return Step(((slot,),))


def serial(slots: Iterable[tuple[E, ...]]) -> Flow[E]:
    """A pattern of the other modes as a flow."""
    return tuple(lone(Slot(events)) for events in slots)


def events_of(flow: Flow[E]) -> list[E]:
    """As written. Their number is the flow's size."""
    return [event for step in flow for slot in step.slots for event in slot.events]


class Letter(NamedTuple, Generic[E]):
    """An event that a flow writes, and where. All count from 1."""

    letter: int
    event: E
    slot: int
    step: int
    branch: int | None
    """None outside a group."""
    step_mark: str
    mark: str


def letters_of(flow: Flow[E]) -> list[Letter[E]]:
    letters: list[Letter[E]] = []
    for s, step in enumerate(flow, 1):
        for b, branch in enumerate(step.branches, 1):
            for events, mark in branch:
                place = letters[-1].slot + 1 if letters else 1, s, b if step.is_group else None
                for event in events:
                    letters.append(Letter(len(letters) + 1, event, *place, step.mark, mark))
    return letters


def from_letters(letters: Iterable[Letter[E]]) -> Flow[E]:
    """The reverse of `letters_of`."""

    def slots(branch: Iterable[Letter[E]]) -> Iterator[Slot[E]]:
        for (_, mark), slot in groupby(branch, attrgetter("slot", "mark")):
            yield Slot(tuple(letter.event for letter in slot), mark)

    return tuple(
        Step(tuple(tuple(slots(b)) for _, b in groupby(step, attrgetter("branch"))), mark)
        for (_, mark), step in groupby(letters, attrgetter("step", "step_mark"))
    )


def renamed(flow: Flow[E], name: Callable[[E], F]) -> Flow[F]:
    def branch(slots: tuple[Slot[E], ...]) -> tuple[Slot[F], ...]:
        return tuple(Slot(tuple(map(name, slot.events)), slot.mark) for slot in slots)

    return tuple(Step(tuple(map(branch, step.branches)), step.mark) for step in flow)


def core(flow: Flow[E]) -> Flow[E]:
    """Only the needed slots, once each. Unless gaps are limited, the same sequences contain it."""

    def needed(branch: tuple[Slot[E], ...]) -> tuple[Slot[E], ...]:
        return tuple(Slot(slot.events) for slot in branch if not is_optional(slot.mark))

    steps: list[Step[E]] = []
    for step in flow:
        if step.is_needed:
            branches = tuple(filter(None, map(needed, step.branches)))
            steps += [Step(branches)] if branches[1:] else [Step(((s,),)) for s in branches[0]]
    return tuple(steps)


def fault_of_step(step: Step[E]) -> str | None:
    """Why a step is outside the language, if it is."""
    slots = step.slots
    if any(len(set(slot.events)) != len(slot.events) or not slot.events for slot in slots):
        return "a slot must hold one or more different events"
    if step.mark and not step.is_group:
        return "a group needs two or more slots"
    if step.is_group and len(step.branches) == 1 and not step.mark:
        return "a group with one branch needs a mark"
    if step.mark and all(is_optional(slot.mark) for slot in slots):
        return "a marked group needs a slot that is not optional"
    return None


def fault_of_outline(flow: Flow[E]) -> str | None:
    """The same for a list of steps that are each in the language."""
    if not any(step.is_needed for step in flow):
        return "a pattern needs a step that is not optional"
    if len(flow) == 1 and not flow[0].is_group and not flow[0].slots[0].mark:
        return "a pattern must be more than one slot without a mark"
    return None


def fault_of(flow: Flow[E]) -> str | None:
    return next(filter(None, map(fault_of_step, flow)), None) or fault_of_outline(flow)


def step_bits(step: Step[E], event_bits: Callable[[E], float]) -> float:
    """The cost of writing a step, given the standard code length of each event."""
    bits = [2 + universal(len(slot.events)) for slot in step.slots]
    if step.is_group:
        bits += [2, universal(len(step.branches)), *(universal(len(b)) for b in step.branches)]
    return math.fsum([*bits, *map(event_bits, events_of((step,)))])


def outline_bits(flow: Flow[E]) -> float:
    """What writing a flow costs besides its steps."""
    return universal(len(flow)) + len(flow)
