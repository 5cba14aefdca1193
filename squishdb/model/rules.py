"""Reading rules, "after this head, often that tail", from a run's flows and their counts.

Equally good flows can write one rule in several ways: `a b (c d)?`, or `a b c d` beside `a b`, or
`a b c d` and many singletons `a` and `b`. Which of them a search takes depends on its size.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple, TypeAlias

from squishdb.model import flow as language
from squishdb.model.flow import (
    Letter,
    Slot,
    Step,
    combined,
    core,
    events_of,
    from_letters,
    is_optional,
    lone,
    renamed,
    repeats,
)
from squishdb.model.flow_text import text_of

_SELDOM = 0.15
"""A mark that matters in a smaller share of its chances is left out of a rule."""
_FEW_SHARE, _FEW = 0.05, 20
"""But a tail is optional if it is missing in this share of the occurrences, or so many times."""
_HEAD_ALONE, _TAIL_ALONE = 2.5, 1.4
"""By how many standard deviations a head's singletons must outnumber its tail's, or the reverse."""
_OFTEN_ALONE = 0.25
"""The reverse counts only if the tail's are this share of the flow's usage."""


class Counted(NamedTuple):
    """A letter, and what the cover does with it."""

    letter: Letter[str]
    used: int
    entered: int
    """How often its slot was entered, and below its step. The first letter of each has that."""
    taken: int
    rounds: int


class Rule(NamedTuple):
    variant_id: int
    step: int
    head: str
    tail: str
    first_slot: int
    """Of the tail."""
    last_slot: int
    needed: list[int]
    """The slots that every match of the head and the tail has."""
    loose: list[int]
    """Those of which a match may have any number of events."""
    alone: int
    """How often the cover has the head outside this flow. It is 0 for an optional step."""


Flow: TypeAlias = language.Flow[Counted]


def _usage(flow: Flow) -> int:
    return max(counted.taken for counted in events_of(flow))


def _usual_mark(mark: str, rare: float, absent: int, present: int, times: int) -> str:
    is_loop = repeats(mark) and times - present >= _SELDOM * present
    return combined("?" * (is_optional(mark) and absent >= rare), "+" * is_loop)


def _usual_slot(slot: Slot[Counted], chances: int, rare: float) -> Slot[Counted]:
    entered, used = slot.events[0].entered, sum(counted.used for counted in slot.events)
    return Slot(slot.events, _usual_mark(slot.mark, rare, chances - entered, entered, used))


def _usual(flow: Flow) -> Flow:
    """Without the marks that seldom matter. Those mostly take in strays of other occurrences."""
    steps, usage = list[Step[Counted]](), _usage(flow)
    for number, step in enumerate(flow):
        has_head = any(earlier.is_needed for earlier in flow[:number])
        rare = min(_FEW_SHARE * usage, _FEW) if has_head else _SELDOM * usage
        if not step.is_group:
            steps.append(lone(_usual_slot(step.slots[0], usage, rare)))
            continue
        _, _, _, taken, rounds = step.slots[0].events[0]
        mark = _usual_mark(step.mark, rare, usage - taken, taken, rounds)
        branches = tuple(
            tuple(_usual_slot(slot, rounds, _SELDOM * rounds) for slot in branch)
            for branch in step.branches
        )
        steps += [Step(branches, mark)] if mark or branches[1:] else map(lone, branches[0])
    return tuple(steps)


def _required(step: Step[Counted]) -> Flow:
    """An optional step, where it is there."""
    if not step.is_group:
        [(events, mark)] = step.slots
        return (lone(Slot(events, "+" * repeats(mark))),)
    if repeats(step.mark) or step.branches[1:]:
        return (Step(step.branches, "+" * repeats(step.mark)),)
    return tuple(map(lone, step.slots))


def _text(flow: Flow) -> str:
    """As in the views, a choice lists its most used event first."""

    def ordered(slot: Slot[Counted]) -> Slot[Counted]:
        return Slot(tuple(sorted(slot.events, key=lambda c: (-c.used, c.letter.event))), slot.mark)

    steps = (Step(tuple(tuple(map(ordered, b)) for b in s.branches), s.mark) for s in flow)
    return text_of(renamed(tuple(steps), lambda counted: counted.letter.event))


def _rule(variant_id: int, head: Flow, tail: Flow, alone: int = 0) -> Rule:
    first, last = events_of(tail)[0].letter, events_of(tail)[-1].letter
    needed = {counted.letter.slot for counted in events_of(core(head + tail))}
    loose = [
        slot.events[0].letter.slot
        for step in head + tail
        for slot in step.slots
        if step.mark or slot.mark
    ]
    texts, slots = (_text(head), _text(tail)), (first.slot, last.slot)
    return Rule(variant_id, first.step, *texts, *slots, sorted(needed), loose, alone)


def _of_optional_steps(variant_id: int, flow: Flow) -> Iterator[Rule]:
    for cut, step in enumerate(flow):
        if is_optional(step.mark if step.is_group else step.slots[0].mark) and core(flow[:cut]):
            yield _rule(variant_id, flow[:cut], _required(step))


def _needs(flow: Flow) -> list[object]:
    """Equal for flows whose needed steps are."""
    return [
        sorted([sorted(c.letter.event for c in slot.events) for slot in b] for b in step.branches)
        for step in core(flow)
    ]


def _names(flow: Flow) -> set[str]:
    return {counted.letter.event for counted in events_of(flow)}


def _partings(flow: Flow, others: Sequence[Flow]) -> dict[int, int]:
    """The steps up to which other flows are the same, and how often those are used."""
    found, needs = dict[int, int](), [(_needs(other), _usage(other)) for other in others]
    for cut, step in enumerate(flow):
        if step.is_needed and (head := _needs(flow[:cut])):
            alike = [(own, usage) for own, usage in needs if own[: len(head)] == head]
            longer = _needs(flow[: cut + 1])
            if any(own[: len(longer)] != longer for own, _ in alike):
                found[cut] = sum(usage for _, usage in alike)
    return found


def _lopsided_cut(flow: Flow, singletons: Mapping[str, int], least: int) -> dict[int, int]:
    """The step before which the events are singletons more often than after it, or less often.

    Chance leaves about as many of each event. More of a head's say that it stands alone, and more
    of a tail's that it does not imply the first event, which does imply it. A head has `least`
    needed steps or more.
    """
    cuts = [cut for cut, step in enumerate(flow) if step.is_needed]
    left = [
        min(
            sum(singletons[c.letter.event] for c in s.events)
            for p in core((flow[cut],))
            for s in p.slots
        )
        for cut in cuts
    ]

    def lead(k: int) -> float:
        spread = math.sqrt(max(fmean(left), 1) * (1 / k + 1 / (len(left) - k)))
        return (fmean(left[:k]) - fmean(left[k:])) / spread

    usage = _usage(flow)
    few = min(_FEW_SHARE * usage, _FEW)
    falls = [k for k in range(least, len(left)) if min(left[:k]) - left[k] >= few]
    if falls and lead(best := max(falls, key=lead)) >= _HEAD_ALONE:
        return {cuts[best]: min(left[:best])}
    is_common = least == 1 and left[1:] and min(left[1:]) >= _OFTEN_ALONE * usage
    return {cuts[1]: left[0]} if is_common and lead(1) <= -_TAIL_ALONE else {}


def _of_needed_steps(
    variant_id: int, flow: Flow, others: Sequence[Flow], singletons: Mapping[str, int]
) -> Iterator[Rule]:
    cuts = _partings(flow, others)
    if not cuts and not any(_names(flow) < _names(other) for other in others):
        # One event says little, so it is a head only in a flow that holds no other rule.
        cuts = _lopsided_cut(flow, singletons, 1 + any(_of_optional_steps(variant_id, flow)))
    for cut, end in pairwise([*cuts, len(flow)]):
        while not flow[end - 1].is_needed:
            end -= 1
        yield _rule(variant_id, flow[:cut], flow[cut:end], cuts[cut])


def rules_of(
    letters: Mapping[int, Sequence[Counted]], support: Mapping[str, int], as_written: bool
) -> list[Rule]:
    """Of a run's flows, by their variants' ids.

    With `as_written`, each optional step after a needed one is a rule, with all the flow's marks.
    """
    singletons = dict(support)
    for counted in (counted for own in letters.values() for counted in own):
        singletons[counted.letter.event] -= counted.used
    written = {
        variant_id: from_letters(Letter(c.letter.letter, c, *c.letter[2:]) for c in own)
        for variant_id, own in letters.items()
    }
    usual = {variant_id: _usual(flow) for variant_id, flow in written.items()}
    rules = [
        rule
        for variant_id, flow in (written if as_written else usual).items()
        for rule in _of_optional_steps(variant_id, flow)
    ]
    for variant_id, flow in usual.items():
        others = [other for other in usual.values() if other is not flow]
        for new in _of_needed_steps(variant_id, flow, others, singletons):
            if not any(_is_same(new, rule) for rule in rules):
                rules.append(new)
    return rules


def _is_same(one: Rule, other: Rule) -> bool:
    same_place = (one.variant_id, one.first_slot) == (other.variant_id, other.first_slot)
    return same_place or (one.head, one.tail) == (other.head, other.tail)
