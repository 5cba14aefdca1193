"""Writing two flows as one, in which the steps that they share stand once."""

from collections.abc import Iterator
from functools import cache

from squishdb.flows.shapes import Flow, Steps, choice, group, normal
from squishdb.model.flow import Slot, Step, combined, events_of, lone


def _aligned(one: Flow, other: Flow) -> tuple[tuple[int, int], ...]:
    """The pairs of steps, in order, that share the most events."""

    @cache
    def best(i: int, j: int) -> tuple[int, tuple[tuple[int, int], ...]]:
        if i == len(one) or j == len(other):
            return 0, ()
        ways = [best(i + 1, j), best(i, j + 1)]
        if shared := len(set(events_of(one[i : i + 1])) & set(events_of(other[j : j + 1]))):
            later, pairs = best(i + 1, j + 1)
            ways.append((shared + later, ((i, j), *pairs)))
        return max(ways, key=lambda way: way[0])

    return best(0, 0)[1]


def _united(one: Step[int], other: Step[int]) -> Step[int]:
    """In the shape of the larger. What only the smaller has becomes a branch."""
    if len(other.slots) > len(one.slots):
        one, other = other, one
    marks = {event: slot.mark for slot in other.slots for event in slot.events}
    if not one.is_group:
        [slot] = one.slots
        return lone(choice([*slot.events, *marks], combined(slot.mark, other.slots[0].mark)))

    def widened(slot: Slot[int]) -> Slot[int]:
        theirs = next((marks[event] for event in slot.events if event in marks), "?")
        return Slot(slot.events, combined(slot.mark, theirs))

    own = set(events_of((one,)))
    extra = [[Slot(s.events, combined(s.mark, "?"))] for s in other.slots if not own & {*s.events}]
    branches = [[widened(slot) for slot in branch] for branch in one.branches]
    return group(branches + extra, combined(one.mark, other.mark))


def each_optional(steps: Steps) -> list[Step[int]]:
    return [group(step.branches, combined(step.mark, "?")) for step in steps]


def _all_or_none(steps: Flow) -> list[Step[int]]:
    if any(step.is_group for step in steps):
        return each_optional(steps)
    return [group([[slot for step in steps for slot in step.slots]], "?")]


def _opened(flow: Flow) -> Flow:
    """With the slots of `(a b)?` as required steps, so that each can find its like."""
    return normal(
        [Step(s.branches, "") if s.mark == "?" and not s.branches[1:] else s for s in flow]
    )


def overlaid(one: Flow, other: Flow) -> list[Flow]:
    found = (*_overlays(one, other), *_overlays(_opened(one), _opened(other)))
    return list(dict.fromkeys(found))


def _overlays(one: Flow, other: Flow) -> Iterator[Flow]:
    """What only one of them has becomes optional: as a whole, or step by step."""
    pairs = _aligned(one, other)
    for optional in (_all_or_none, each_optional) if pairs[1:] else ():
        steps, done, other_done = list[Step[int]](), 0, 0
        for i, j in pairs:
            steps += [*optional(one[done:i]), *optional(other[other_done:j])]
            steps.append(_united(one[i], other[j]))
            done, other_done = i + 1, j + 1
        yield normal([*steps, *optional(one[done:]), *optional(other[other_done:])])


def _unfolded(step: Step[int]) -> Iterator[Flow]:
    """A group as a flow. A lone slot beside a branch comes to stand beside one of its slots."""
    *short, long = sorted(step.branches, key=len)
    if [len(branch) for branch in short] != [1]:
        yield normal([group(step.branches)])
        return
    for i in range(len(long)):
        yield normal([group([long[:i]]), group([long[i : i + 1], *short]), group([long[i + 1 :]])])


def handed_over(one: Flow, other: Flow) -> Iterator[tuple[Flow, Flow]]:
    """The first without one of its optional groups, and the other overlaid with that."""
    events = set(events_of(other))
    for i, step in enumerate(one):
        if step.mark == "?" and len(events.intersection(events_of((step,)))) > 1:
            for part in _unfolded(step):
                yield from ((one[:i] + one[i + 1 :], whole) for whole in overlaid(part, other))
