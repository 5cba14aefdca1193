"""Building flows loosely, and bringing them into the one form that the language has for them."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

from squishdb.flows.tuning import TUNED
from squishdb.matching.matcher import fits_kernels
from squishdb.model import flow as language
from squishdb.model.flow import (
    Slot,
    Step,
    combined,
    events_of,
    fault_of_outline,
    fault_of_step,
    is_optional,
    lone,
    renamed,
    repeats,
)
from squishdb.model.flow_text import text_of

Flow: TypeAlias = language.Flow[int]
Steps: TypeAlias = Sequence[Step[int]]
Branch: TypeAlias = tuple[Slot[int], ...]

LARGEST = 64
"""The most events that one flow writes."""


def group(branches: Iterable[Iterable[Slot[int]]], mark: str = "") -> Step[int]:
    return Step(tuple(map(tuple, branches)), mark)


def choice(events: Iterable[int], mark: str = "") -> Slot[int]:
    return Slot(tuple(sorted(set(events))), mark)


def required(slot: Slot[int]) -> Slot[int]:
    return Slot(slot.events, "+" * repeats(slot.mark))


def chain(steps: Steps) -> Branch | None:
    """Steps as one branch, if they have one order. A group's mark passes to its slots."""
    if any(len(step.branches) > 1 for step in steps):
        return None
    return tuple(
        Slot(slot.events, combined(slot.mark, "?" * is_optional(step.mark)))
        for step in steps
        for slot in step.slots
    )


def repetitions(branch: Branch) -> Iterator[tuple[int, int, int]]:
    """The start, period and end of each longest stretch that repeats itself."""
    events = [slot.events for slot in branch]
    for period in range(1, min(5, len(events) // 2 + 1)):
        start = 0
        while start + 2 * period <= len(events):
            end = start + period
            while end < len(events) and events[end] == events[end - period]:
                end += 1
            if end - start >= 2 * period and (period == 1 or len(set(events[start:end])) > 1):
                yield start, period, end - (end - start) % period
            start = max(start + 1, end - period)


def _normal_steps(step: Step[int]) -> Iterator[Step[int]]:
    branches = sorted(filter(None, (tuple(s for s in b if s.events) for b in step.branches)))
    slots, mark = [slot for branch in branches for slot in branch], step.mark
    if mark == "?" and all(is_optional(slot.mark) for slot in slots):
        mark = ""
    if len(slots) == 1 or (len(branches) == 1 and not mark):
        yield from (lone(Slot(slot.events, combined(slot.mark, mark))) for slot in slots)
    elif slots:
        yield Step(tuple(branches), mark)


def normal(steps: Steps) -> Flow:
    """Without what is empty, and without brackets that say nothing."""
    return tuple(each for step in steps for each in _normal_steps(step))


class StepProperties(NamedTuple):
    """What the search asks of a step again and again."""

    is_usable: bool
    size: int
    clutter: float
    """How hard it is to read, in units of one written event."""
    key: str


@lru_cache(1 << 16)
def properties_of(step: Step[int]) -> StepProperties:
    size, marks = len(events_of((step,))), [step.mark, *(slot.mark for slot in step.slots)]
    clutter = (
        size + TUNED.mark_clutter * sum(map(bool, marks)) + TUNED.group_clutter * step.is_group
    )
    key = text_of(renamed((step,), str))
    return StepProperties(fault_of_step(step) is None and fits_kernels(step), size, clutter, key)


def size_of(steps: Steps) -> int:
    return sum(properties_of(step).size for step in steps)


def key_of(steps: Steps) -> str:
    return " ".join(properties_of(step).key for step in steps)


def _repeats_in(one: Slot[int], other: Slot[int]) -> bool:
    return repeats(other.mark) and set(one.events) <= set(other.events)


@lru_cache(1 << 12)
def _redundant_slots(flow: Flow) -> int:
    """How often a slot that repeats has a like one beside it, as in `a a*`."""
    outline = [None if step.is_group else step.slots[0] for step in flow]
    chains = [outline, *(branch for step in flow if step.is_group for branch in step.branches)]
    return sum(
        _repeats_in(one, other) or _repeats_in(other, one)
        for slots in chains
        for one, other in pairwise(slots)
        if one and other
    )


def clutter_of(flows: Sequence[Flow]) -> float:
    """Each event, mark, group and pattern counts, and an event more if it is written again."""
    events = [event for flow in flows for event in set(events_of(flow))]
    steps = sum(properties_of(step).clutter for flow in flows for step in flow)
    steps += TUNED.redundant_slot_clutter * sum(map(_redundant_slots, flows))
    return (
        steps
        + TUNED.pattern_clutter * len(flows)
        + TUNED.shared_event_clutter * (len(events) - len(set(events)))
    )


def is_usable(flow: Flow) -> bool:
    steps = [properties_of(step) for step in flow]
    is_small = sum(step.size for step in steps) <= LARGEST
    return is_small and all(step.is_usable for step in steps) and not fault_of_outline(flow)


def from_lists(steps: list[Any]) -> Flow:
    """A flow as JSON has it."""
    return tuple(
        group(([Slot(tuple(events), own) for events, own in branch] for branch in branches), mark)
        for branches, mark in steps
    )
