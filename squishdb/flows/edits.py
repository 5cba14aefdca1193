"""Small edits: other ways to write one, two or a few neighbouring steps."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import combinations, pairwise, permutations
from typing import NamedTuple

from squishdb.flows.shapes import (
    Branch,
    Flow,
    Steps,
    chain,
    choice,
    group,
    key_of,
    normal,
    repetitions,
    required,
    size_of,
)
from squishdb.flows.tuning import TUNED
from squishdb.model.flow import MARKS, Slot, Step, combined, events_of, is_optional, lone, repeats


def _once(slot: Slot[int]) -> Slot[int]:
    return Slot(slot.events, "?" * is_optional(slot.mark))


def _slot_edits(slot: Slot[int]) -> Iterator[Branch]:
    yield ()
    yield from ((Slot(slot.events, mark),) for mark in MARKS if mark != slot.mark)
    if repeats(slot.mark):
        yield _once(slot), slot
        yield _once(slot), Slot(slot.events, "*")
    else:
        yield slot, Slot(slot.events, "?")
    for event in slot.events if len(slot.events) > 1 else ():
        others = choice(set(slot.events) - {event}, slot.mark)
        yield (others,)
        yield choice([event], "?"), others
        yield others, choice([event], "?")


def _branch_edits(branch: Branch) -> Iterator[Branch]:
    """Of single slots, of neighbours, and of runs."""
    for i, slot in enumerate(branch):
        yield from (branch[:i] + edit + branch[i + 1 :] for edit in _slot_edits(slot))
    for i, (one, other) in enumerate(pairwise(branch)):
        yield from (branch[:i] + edit + branch[i + 2 :] for edit in _slot_pair_edits(one, other))
    for start, period, end in repetitions(branch):
        if period == 1:
            yield (*branch[:start], Slot(branch[start].events, "+"), *branch[end:])


def _slot_pair_edits(one: Slot[int], other: Slot[int]) -> Iterator[Branch]:
    events, mark = one.events + other.events, combined(one.mark, other.mark)
    if one != other:
        yield other, one
    yield (
        choice(events, combined("+", "?" * (is_optional(one.mark) and is_optional(other.mark)))),
    )
    if mark and one.events != other.events:
        yield (choice(events, mark),)
        yield (choice(events, "+" * repeats(mark)),)


def _step_edits(step: Step[int]) -> Iterator[Steps]:
    branches, mark = step
    for i, branch in enumerate(branches):
        others = branches[:i] + branches[i + 1 :]
        yield from ([group([*others, edit], mark)] for edit in _branch_edits(branch))
    if not step.is_group:
        [(events, own)] = step.slots
        if len(events) > 1:
            yield [group([[choice([e], "?")] for e in events], "?" * is_optional(own))]
            yield [group([[choice([e], "*" if repeats(own) else "")] for e in events])]
        if len(events) > 1 and repeats(own):
            yield [group([[choice([e])] for e in events], own)]
            for needed in events if len(events) > 2 else ():
                yield [group([[choice([e], "?" * (e != needed))] for e in events], own)]
        return
    yield []
    yield from ([Step(branches, other)] for other in MARKS if other != mark)
    optional = "?" * (not step.is_needed)
    yield [lone(choice((e for slot in step.slots for e in slot.events), combined("+", optional)))]
    yield [group([map(required, branch) for branch in branches], combined(mark, "?"))]
    yield [group([map(_once, branch) for branch in branches], combined(mark, "+"))]
    if mark:
        loose = [[Slot(s.events, combined(s.mark, mark)) for s in branch] for branch in branches]
        yield [group(loose)]
    if repeats(mark):
        yield [Step(branches, optional), Step(branches, "*")]
        yield [Step(branches, optional), step]
    yield from _regroupings(step)


def _regroupings(step: Step[int]) -> Iterator[Steps]:
    """FlowMove a slot or a branch out of a group, or from one branch to another."""
    branches, mark = step
    outside = "?" * is_optional(mark)
    for i, branch in enumerate(branches):
        others = branches[:i] + branches[i + 1 :]
        yield [group([branch[:1]], outside), group([*others, branch[1:]], mark)]
        yield [group([*others, branch[:-1]], mark), group([branch[-1:]], outside)]
        if len(branch) > 1 and others:
            yield [group(others, mark)]
            yield [group([branch], mark), group(others, mark)]
            yield [group(others, mark), group([branch], mark)]
        for cut in range(1, len(branch)):
            yield [group([*others, branch[:cut], branch[cut:]], mark)]
            if not others:
                yield [group([branch[:cut]], mark), group([branch[cut:]], mark)]
        for at in range(1, len(branch) - 1):
            yield [group([*others, branch[at : at + 1], branch[:at] + branch[at + 1 :]], mark)]
    for i, j in permutations(range(len(branches)), 2):
        others = tuple(branch for k, branch in enumerate(branches) if k not in (i, j))
        yield [group([*others, branches[i] + branches[j]], mark)]
    for i, j in combinations(range(len(branches)), 2):
        if len(branches[i]) == len(branches[j]) == 1:
            others = tuple(branch for k, branch in enumerate(branches) if k not in (i, j))
            [one], [other] = branches[i], branches[j]
            merged = choice(one.events + other.events, combined(one.mark, other.mark))
            yield [group([*others, [merged]], mark)]


def _pair_edits(one: Step[int], other: Step[int]) -> Iterator[Steps]:
    if not one.is_group and not other.is_group:
        yield from ([group([edit])] for edit in _slot_pair_edits(*one.slots, *other.slots))
        yield [group([one.slots, other.slots])]
        return
    yield [other, one]
    if one.is_group and other.is_group:
        for mark in {one.mark, other.mark}:
            yield [group(one.branches + other.branches, mark)]
            if len(one.branches) == len(other.branches) == 1:
                yield [group([one.slots + other.slots], mark)]
        return
    whole, [slot] = (one, other.slots) if one.is_group else (other, one.slots)
    for moved in dict.fromkeys([slot, required(slot) if whole.mark else slot]):
        yield [group([*whole.branches, [moved]], whole.mark)]
        for i, branch in enumerate(whole.branches):
            longer = (*branch, moved) if one.is_group else (moved, *branch)
            yield [group([*whole.branches[:i], longer, *whole.branches[i + 1 :]], whole.mark)]


def _range_edits(steps: Flow, at_end: bool) -> Iterator[Steps]:
    """Of slots that follow each other."""
    slots = chain(steps)
    if slots is None or any(step.is_group for step in steps):
        return
    optional = all(is_optional(slot.mark) for slot in slots)
    if optional or at_end or len(slots) == 2:
        yield [group([map(required, slots)], "?")]
    if at_end and not optional and any(is_optional(slot.mark) for slot in slots):
        yield [group([slots], "?")]
    if len(slots) <= 3 or at_end:
        yield [group([map(required, slots) if optional else slots], "*" if optional else "+")]
    if 2 < len(slots) <= 4:
        yield [group([slot] for slot in slots)]
        yield [group([slots[:1], slots[1:]])]
        yield [group([slots[:-1], slots[-1:]])]
    if len(slots) == 4:
        yield [group([slots[:2], slots[2:]])]
        yield [group([slots[::2], slots[1::2]])]


class Edit(NamedTuple):
    """Other steps in place of some."""

    steps: Flow
    growth: int
    key: str


def edit_of(old: Flow, new: Steps) -> Edit:
    steps = normal(new)
    return Edit(steps, size_of(steps) - size_of(old), f"{key_of(old)}>{key_of(steps)}")


@lru_cache(1 << 12)
def _edits_of(steps: Flow, at_end: bool) -> list[Edit]:
    found = [
        *(_step_edits(*steps) if len(steps) == 1 else _range_edits(steps, at_end)),
        *(_pair_edits(*steps) if len(steps) == 2 else ()),
    ]
    return [edit for new in found if (edit := edit_of(steps, new)).steps != steps]


def edits(flow: Flow) -> Iterator[tuple[int, int, Edit]]:
    """Each with the range of steps that it replaces. The results may be outside the language."""
    for start in range(len(flow)):
        for end in range(start + 1, min(len(flow), start + TUNED.longest_edit) + 1):
            at_end = end > start + 1 and (start == 0 or end == len(flow))
            yield from ((start, end, edit) for edit in _edits_of(flow[start:end], at_end))
    for cut in range(2, len(flow) - 1):
        yield 0, cut, edit_of(flow[:cut], [])
        yield cut, len(flow), edit_of(flow[cut:], [])
    slots = tuple(Slot((-i - 1,)) if s.is_group else s.slots[0] for i, s in enumerate(flow))
    for start, period, end in repetitions(slots):
        loop = group([map(required, slots[start : start + period])], "+")
        yield start, end, edit_of(flow[start:end], [loop])


def _alternations(events: Iterable[int]) -> Iterator[Steps]:
    """Ways to write two events that take turns. Which is best depends on how the turns end."""
    for first, second in permutations(Slot((event,)) for event in sorted(events)):
        yield from ([group([[first, second]], mark)] for mark in "*+")
        for half in (lone(first), lone(Slot(first.events, "?"))):
            yield [half, group([[second, first]], "*")]
            yield [group([[first, second]], "*"), half]


def loop_edits(flow: Flow) -> Iterator[tuple[int, int, Edit]]:
    """As `edits`, for steps in which two events repeat. Groups do not nest, so a group that holds
    a repeating choice of two is cut around it."""
    for start, end in combinations(range(len(flow) + 1), 2):
        old, found = flow[start:end], list[Steps]()
        slots, mark, events = old[0].slots, old[0].mark, set(events_of(old))
        marks = (combined(step.mark, slot.mark) for step in old for slot in step.slots)
        if len(events) == 2 and any(map(repeats, marks)):
            found = list(_alternations(events))
        elif len(old) == len(old[0].branches) == 1:
            found = [
                [group([slots[:i]], mark), *loop, group([slots[i + 1 :]], mark)]
                for i, slot in enumerate(slots)
                if repeats(slot.mark) and len(slot.events) == 2
                for loop in _alternations(slot.events)
            ]
        yield from ((start, end, edit_of(old, steps)) for steps in found)
