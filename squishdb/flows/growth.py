"""Ways to write what the evidence suggests: one more event, two flows as one, a new pair."""

from collections.abc import Iterator

from squishdb.flows.evidence import START
from squishdb.flows.shapes import Flow, Steps, chain, choice, group
from squishdb.model.flow import Slot, combined, lone


def with_event(flow: Flow, letter: int, event: int) -> Iterator[Steps]:
    """Ways to write an event after a letter, or at the START."""
    slots = [choice([event], mark) for mark in ("?", "*", "")]
    owners = [
        (s, b, i)
        for s, step in enumerate(flow)
        for b, branch in enumerate(step.branches)
        for i, slot in enumerate(branch)
        for _ in slot.events
    ]
    s, b, i = owners[letter] if letter != START else (-1, 0, 0)
    yield from ((*flow[: s + 1], lone(slot), *flow[s + 1 :]) for slot in slots)
    for near in range(max(s, 0), min(s + 2, len(flow))):
        (branches, mark), before, after = flow[near], flow[:near], flow[near + 1 :]
        for slot in slots[:2] if flow[near].is_group else slots[:1]:
            yield (*before, group([*branches, [slot]], mark), *after)
        row, at = (b, i) if near == s else (0, 0)
        branch, others = branches[row], branches[:row] + branches[row + 1 :]
        wider = choice([*branch[at].events, event], branch[at].mark)
        longer = [(*branch[:at], wider, *branch[at + 1 :])]
        if near == s and flow[near].is_group:
            longer.append((*branch[: at + 1], slots[0], *branch[at + 1 :]))
        elif not flow[near].is_group:
            longer.append((Slot(wider.events, combined(wider.mark, "+")),))
        yield from ((*before, group([*others, each], mark), *after) for each in longer)


def _optional(flow: Flow, mark: str) -> Steps:
    if len(flow) == 1:
        return [group(flow[0].branches, combined(flow[0].mark, mark))]
    return [group([chain(flow) or [slot for step in flow for slot in step.slots]], mark)]


def joined(one: Flow, other: Flow) -> Iterator[Steps]:
    yield one + other
    yield (*one, *_optional(other, "?"))
    yield (*one, *_optional(other, "*"))
    yield (*_optional(one, "?"), *other)
    if (first := chain(one)) and (second := chain(other)):
        yield [group([first, second])]


def from_pair(one: int, other: int) -> Iterator[Steps]:
    first, second = choice([one]), choice([other])
    yield [lone(first), lone(second)]
    yield [lone(choice([one, other], "+"))]
    yield [lone(first), lone(choice([other], "+"))]
    if one != other:
        yield [group([[first], [second]])]
