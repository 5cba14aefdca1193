"""Completing flows at a small loss: a process reads better whole than cut short or in halves.

Where much interleaves, the gaps before a step can cost just what its own code does. A step that
every occurrence needs loses a great deal unless it belongs there, so a small loss is evidence.
"""

from collections.abc import Iterator

from squishdb.flows.descent import FULL_EFFORT
from squishdb.flows.evidence import START, FlowEvidence
from squishdb.flows.shapes import Steps, chain, group, is_usable, normal, required, size_of
from squishdb.flows.tuning import TUNED
from squishdb.matching.covering import Change, Cover
from squishdb.model.flow import Slot, combined, events_of, lone


def _with_optional_endings(steps: Steps) -> Iterator[Steps]:
    """As they are, and as a process whose last steps may not come."""
    yield steps
    slots = [required(slot) for slot in chain(steps) or ()]
    for cut in range(max(1, len(slots) - 3), len(slots) - 1):
        tail = [*slots[cut:-1], Slot(slots[-1].events, combined(slots[-1].mark, "?"))]
        yield [group([slots[:cut]]), group([tail], "?")]


def _completions(cover: Cover) -> Iterator[tuple[tuple[int, ...], Steps]]:
    """Flows with an event that none has at one end, and two without common events as one."""
    evidence, written = FlowEvidence(cover), set(cover.letters["event"].tolist())
    for i, flow in enumerate(cover.flows):
        for letter, event in evidence.insertions(i, TUNED.completing_events):
            if event not in written and letter in (START, cover.sizes[i] - 1):
                step = lone(Slot((event,)))
                yield (i,), (step, *flow) if letter == START else (*flow, step)
        for j in evidence.followers(i, len(cover.flows)):
            if set(events_of(flow)).isdisjoint(events_of(cover.flows[j])):
                yield (i, j), flow + cover.flows[j]


def _is_whole(old: Cover, change: Change, new: Cover) -> bool:
    wanted = TUNED.least_usage * old.usage[list(change.gone)].max()
    return new.flows[-1:] == change.new and new.letters["used"][new.firsts[-1] :].min() >= wanted


def completed(cover: Cover, limit: int) -> Cover:
    least = (1 - TUNED.gain_tolerance) * cover.gain
    while True:
        changes = [
            Change(gone, (flow,))
            for gone, steps in _completions(cover)
            if cover.size + size_of(steps) - cover.sizes[list(gone)].sum() <= limit
            for flow in map(normal, _with_optional_endings(steps))
            if is_usable(flow)
        ]
        gains, _ = cover.gains(changes, FULL_EFFORT)
        for gain, change in sorted(zip(gains, changes, strict=True), reverse=True):
            if cover.gain + gain < least:
                return cover
            if _is_whole(cover, change, changed := cover.changed(change, FULL_EFFORT)):
                cover = changed
                break
        else:
            return cover
