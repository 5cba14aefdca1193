"""The moves of the search: which flows to take out, and which to put in."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from squishdb.flows.edits import Edit, edit_of, edits, loop_edits
from squishdb.flows.evidence import FlowEvidence, from_pair, joined, spliced, with_event
from squishdb.flows.induce import induce
from squishdb.flows.overlay import handed_over, overlaid
from squishdb.flows.shapes import Flow, Steps, key_of, normal, size_of
from squishdb.flows.tuning import TUNED
from squishdb.matching.covering import Cover
from squishdb.model.flow import events_of


class FlowMove(NamedTuple):
    gone: tuple[Flow, ...]
    new: tuple[Flow, ...]
    """They may be outside the language."""
    growth: int
    """Of the size."""
    key: str
    """What it changes. The same edit has the same key after the flow has changed elsewhere."""


def _move(gone: tuple[Flow, ...], new: tuple[Flow, ...]) -> FlowMove:
    growth = sum(map(size_of, new)) - sum(map(size_of, gone))
    return FlowMove(
        gone, new, growth, ">".join(";".join(map(key_of, each)) for each in (gone, new))
    )


def _edited(flow: Flow, start: int, end: int, edit: Edit) -> FlowMove:
    before = flow[start - 1].branches[0][0].events[0] if start else ""
    after = flow[end].branches[0][0].events[0] if end < len(flow) else ""
    new = flow[:start] + edit.steps + flow[end:]
    return FlowMove((flow,), (new,), edit.growth, f"{before}:{edit.key}:{after}")


def _rewritten(flow: Flow, steps: Steps) -> FlowMove:
    """As an edit of the steps that differ."""
    start, end, most = 0, 0, min(len(flow), len(steps))
    while start < most and flow[start] == steps[start]:
        start += 1
    while start + end < most and flow[-1 - end] == steps[-1 - end]:
        end += 1
    edit = edit_of(flow[start : len(flow) - end], steps[start : len(steps) - end])
    return _edited(flow, start, len(flow) - end, edit)


def _alike(flows: Sequence[Flow]) -> list[tuple[int, int]]:
    """For each flow, the few that share most of their events with it."""
    alphabets = [set(events_of(flow)) for flow in flows]
    likeness = np.zeros((len(flows), len(flows)))
    for (i, one), (j, other) in combinations(enumerate(alphabets), 2):
        likeness[i, j] = likeness[j, i] = len(one & other) / len(one | other)
    nearest = np.argsort(-likeness, kind="stable")[:, : TUNED.merges].tolist()
    return sorted(
        {(min(i, j), max(i, j)) for i, js in enumerate(nearest) for j in js if likeness[i, j] > 0.2}
    )


@lru_cache(256)
def _own_moves(flow: Flow) -> list[FlowMove]:
    splits = [_move((flow,), (flow[:cut], flow[cut:])) for cut in range(1, len(flow))]
    return [_edited(flow, *edit) for edit in edits(flow)] + splits


@lru_cache(1024)
def _rewritings(flow: Flow, others: tuple[Flow, ...]) -> list[FlowMove]:
    return [_rewritten(flow, other) for other in others if other != flow]


def overlays(flows: Sequence[Flow]) -> list[FlowMove]:
    pairs = ((flows[i], flows[j]) for i, j in _alike(flows))
    whole = [_move(pair, (new,)) for pair in pairs for new in overlaid(*pair)]
    return whole + [
        _move(pair, new) for pair in permutations(flows, 2) for new in handed_over(*pair)
    ]


class Moves:
    """The moves of one cover, in lists from those that usually pay most."""

    def __init__(
        self, cover: Cover, seeds: Sequence[Flow], suggested: dict[str, tuple[Flow, ...]]
    ) -> None:
        """`suggested` keeps what the evidence said about each flow, for as long as that lasts."""
        self._cover, self._flows, self._seeds = cover, cover.flows, seeds
        self._suggested, self._made = suggested, list[list[FlowMove]]()
        self._coming = self._lists()
        present = {key_of(flow) for flow in cover.flows}
        for key in [key for key in suggested if not present.issuperset(key.split(";")[1:])]:
            del suggested[key]

    def __iter__(self) -> Iterator[list[FlowMove]]:
        """Each list is worked out when it is first needed."""
        yield from tuple(self._made)
        for moves in self._coming:
            self._made.append(moves)
            yield moves

    @cached_property
    def _evidence(self) -> FlowEvidence:
        return FlowEvidence(self._cover)

    def _lists(self) -> Iterator[list[FlowMove]]:
        yield [*self._merges(), *(_move((flow,), ()) for flow in self._flows), *self._additions()]
        covered = self._cover.covered
        for i in sorted(range(len(self._flows)), key=lambda i: -covered[i]):
            flow = self._flows[i]
            yield _rewritings(flow, self._remembered(self._grown, i)) + _own_moves(flow)
        yield [move for i in range(len(self._flows)) for move in self._joins_and_inductions(i)]

    def _remembered(self, suggest: Callable[..., Iterable[Steps]], *rows: int) -> tuple[Flow, ...]:
        # Keys are stored, so the names of the methods that suggest are part of the format.
        key = ";".join([suggest.__name__, *(key_of(self._flows[i]) for i in rows)])
        if key not in self._suggested:
            self._suggested[key] = tuple(dict.fromkeys(map(normal, suggest(*rows))))
        return self._suggested[key]

    def _merges(self) -> Iterator[FlowMove]:
        for i, j in _alike(self._flows):
            pair = self._flows[i], self._flows[j]
            yield from (_move(pair, (new,)) for new in self._remembered(self._merged, i, j))

    def _additions(self) -> Iterator[FlowMove]:
        fresh = [
            normal(each) for pair in self._evidence.pairs(TUNED.pairs) for each in from_pair(*pair)
        ]
        return (_move((), (flow,)) for flow in (*self._seeds, *fresh))

    def _joins_and_inductions(self, i: int) -> Iterator[FlowMove]:
        flow = self._flows[i]
        for other in (self._flows[j] for j in self._evidence.followers(i, TUNED.joins)):
            yield from (_move((flow, other), (normal(each),)) for each in joined(flow, other))
        yield from _rewritings(flow, self._remembered(self._induced, i))

    def _merged(self, i: int, j: int) -> Iterator[Steps]:
        return induce(Counter(self._evidence.bag(i)) + Counter(self._evidence.bag(j)))

    def _grown(self, i: int) -> Iterator[Steps]:
        for letter, event in self._evidence.insertions(i, TUNED.insertions):
            yield from with_event(self._flows[i], letter, event)

    def _induced(self, i: int) -> Iterator[Steps]:
        for reach in TUNED.reaches:
            yield from induce(self._evidence.bag(i, reach))


class TradingMoves(Moves):
    """Also those that make room, by writing the same with fewer events."""

    def _lists(self) -> Iterator[list[FlowMove]]:
        loops = [_edited(flow, *edit) for flow in self._flows for edit in loop_edits(flow)]
        yield [*overlays(self._flows), *loops, *self._splices()]
        yield from super()._lists()

    def _splices(self) -> Iterator[FlowMove]:
        for i, flow in enumerate(self._flows):
            for other in (self._flows[j] for j in self._evidence.followers(i, TUNED.joins)):
                yield from (_move((flow, other), (normal(each),)) for each in spliced(flow, other))
