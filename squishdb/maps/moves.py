"""The changes to a map that the search tries."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from squishdb.flows.edits import edits
from squishdb.flows.shapes import Flow, chain, choice, group, key_of, normal, size_of
from squishdb.maps.covering import Covered, Draft
from squishdb.maps.kernels.tables import LETTER, NODE, SLOT, STAGE
from squishdb.maps.stages import Stage, is_stage, marked, name_of, skeleton, stage_of
from squishdb.maps.tuning import TUNING
from squishdb.model.flow import Slot, Step, combined, events_of, is_optional, lone


class Sketch:
    """A map whose stages are being changed, with a guess at how often the walks will go between
    them. Stages keep their numbers until the `draft` is taken."""

    def __init__(self, old: Covered, room: int = 2) -> None:
        self._old = old
        self._stages, count = list(old.stages), len(old.nodes)
        self._kept = [True] * count
        self.uses = np.zeros((count + room, count + room))
        self.uses[:count, :count] = old.uses

    def add(self, flow: Flow, entered: Sequence[int] = (), left: Sequence[int] = ()) -> int:
        """A stage that is entered as some stages are, and left as some are."""
        new = len(self._kept)
        self._stages.append(stage_of(flow))
        self._kept.append(True)
        for stage in entered:
            self.uses[:, new] += self.uses[:, stage]
        for stage in left:
            self.uses[new] += self.uses[stage]
        return new

    def drop(self, *stages: int) -> None:
        for stage in stages:
            self._kept[stage] = False

    def bypass(self, stage: int) -> None:
        """Drop a stage, and lead those that come before it to those that come after."""
        self.uses[stage, stage] = 0
        self.uses += np.outer(self.uses[:, stage], self.uses[stage] / (self.uses[stage].sum() or 1))
        self.drop(stage)

    @property
    def added(self) -> list[Flow]:
        return [stage.flow for stage in self._stages[len(self._old.stages) :]]

    def draft(self) -> Draft:
        kept, old = np.flatnonzero(self._kept), self._old.nodes
        nodes = np.empty(len(self._kept), NODE)
        nodes[: len(old)], nodes[len(old) :] = old, self._old.mean_node
        stages = [
            stage for stage, is_kept in zip(self._stages, self._kept[1:], strict=True) if is_kept
        ]
        return Draft(stages, self.uses.take(kept, 0).take(kept, 1), nodes[kept], self._old.options)


class Move(NamedTuple):
    key: str
    """The same for a move that does much the same to another map."""
    make: Callable[[Sketch], object]
    copied: Flow | None = None
    """A stage of whose visits the new one takes over some, so that both may be `trimmed`."""
    passes: int = 1
    """To screen it by. The counts of a stage that is written anew are far from their guesses."""


def moves(old: Covered, least_uses: float) -> Iterator[Move]:
    """A way between two stages is considered if it has `least_uses`."""
    flows = [(), *(stage.flow for stage in old.stages)]
    names = [name_of(flow) for flow in flows]
    busy, stages = (old.uses >= least_uses).tolist(), range(1, len(flows))
    for s in stages:
        if len(stages) > 1:
            yield Move(f"delete {names[s]}", partial(Sketch.bypass, stage=s))
        for key, flow in _edited(flows[s]):
            yield Move(key, partial(replace, (s,), flow))
        for number, flow in _remarked(old.stages[s - 1]):
            yield Move(f"mark {key_of(flow)};{number}", partial(replace, (s,), flow))
        for cut in range(1, len(flows[s])):
            head, tail = _whole(flows[s][:cut]), _whole(flows[s][cut:])
            if is_stage(head) and is_stage(tail):
                yield Move(f"cut {names[s]};{cut}", partial(_cut, s, head, tail))
        for flow in _looped(flows[s]) if busy[s][s] else ():
            yield Move(f"loop {name_of(flow)}", partial(_loop, s, flow))
        before = [p for p in range(len(flows)) if busy[p][s]]
        after = [n for n in range(len(flows)) if busy[s][n]]
        for p in before if len(before) > 1 else ():
            yield Move(
                f"copy for {names[p]};{names[s]}", partial(_copy_after, p, s, flows[s]), flows[s]
            )
        for n in after if len(after) > 1 and len(before) > 1 else ():
            yield Move(
                f"copy to {names[s]};{names[n]}", partial(_copy_before, s, n, flows[s]), flows[s]
            )
    for a, b in permutations(stages, 2):
        pair = f"{names[a]};{names[b]}"
        if set(events_of(flows[a])) & set(events_of(flows[b])):
            yield Move(f"merge {pair}", partial(replace, (a, b), flows[b]))
        if not busy[a][b]:
            continue
        for number, flow in enumerate(_joined(flows[a], flows[b])):
            yield Move(f"join {pair};{number}", partial(_join, a, b, flow))
        if is_stage(flow := flows[a] + flows[b]):
            if sum(row[b] for row in busy) > 1:
                yield Move(f"append {pair}", partial(_append_copy, a, b, flow), flows[b])
            if sum(busy[a]) > 1:
                yield Move(f"prepend {pair}", partial(_prepend_copy, a, b, flow), flows[a])
        for number, (head, tail) in enumerate(_shifted(flows[a], flows[b])):
            yield Move(f"shift {pair};{number}", partial(_shift, a, b, head, tail))
    shares = old.uses / np.maximum(old.uses.sum(1, keepdims=True), 1)
    alike = np.minimum(shares[:, None], shares[None]).sum(2)
    for a, b in combinations(stages, 2):
        if alike[a, b] > TUNING.alike or any(row[a] and row[b] for row in busy):
            for number, flow in enumerate(_side_by_side(flows[a], flows[b])):
                yield Move(f"choice {names[a]};{names[b]};{number}", partial(replace, (a, b), flow))


def usable(flows: Iterable[Flow], known: Iterable[Flow] = ()) -> list[Flow]:
    """Those that can be stages, and differ in more than the `?` of their slots."""
    distinct = {skeleton(flow): flow for flow in map(_whole, map(normal, flows))}
    for flow in known:
        distinct.pop(skeleton(flow), None)
    return [flow for flow in distinct.values() if is_stage(flow)]


def _whole(flow: Flow) -> Flow:
    """A stage that is one group is not optional, since the walk chooses to visit it."""
    if len(flow) == 1 and is_optional(flow[0].mark):
        return normal([Step(flow[0].branches, "+" * (flow[0].mark == "*"))])
    return flow


@lru_cache(1 << 10)
def _edited(flow: Flow) -> list[tuple[str, Flow]]:
    found: dict[Flow, tuple[str, Flow]] = {}
    for start, end, edit in edits(flow):
        new = _whole(flow[:start] + edit.steps + flow[end:])
        if is_stage(new):
            key = ";".join(map(name_of, (flow[start - 1 : start], flow[start:end], edit.steps)))
            found.setdefault(skeleton(new), (key, new))
    found.pop(skeleton(flow), None)
    return list(found.values())


def _remarked(stage: Stage) -> Iterator[tuple[int, Flow]]:
    """With the `?` of one slot added or taken away, where the counts allow either."""
    letters = np.frombuffer(stage.letters, LETTER)
    slots = letters[letters["opens"] >= SLOT]
    shares = slots["absent"] / np.maximum(slots["absent"] + slots["present"], 1)
    is_open = (shares > TUNING.few_slips) & (shares < 2 * TUNING.most_slips)
    for number in np.flatnonzero(is_open).tolist():
        marks = slots["optional"].tolist()
        marks[number] = not marks[number]
        yield number, marked(stage.flow, marks)


def _loose(flow: Flow) -> Flow:
    """With every part optional."""
    return tuple(
        Step(step.branches, combined(step.mark, "?"))
        if step.mark
        else group([Slot(s.events, combined(s.mark, "?")) for s in b] for b in step.branches)
        for step in flow
    )


def _branches(flow: Flow) -> list[tuple[Slot[int], ...]] | None:
    """A stage as part of a group, if it can be one."""
    if len(flow) == 1:
        return list(flow[0].branches)
    return [slots] if (slots := chain(flow)) else None


def _looped(flow: Flow) -> list[Flow]:
    branches = _branches(flow)
    return usable([(group(branches, "+"),)], [flow]) if branches else []


@lru_cache(1 << 12)
def _joined(first: Flow, second: Flow) -> list[Flow]:
    """Ways to write one stage for two that follow each other."""
    found = [_loose(first) + second]
    mine, theirs = _branches(first), _branches(second)
    if theirs and size_of(second) > 1:
        found.append((*first, group(theirs, "?")))
    if theirs:
        found.append((*first, group(theirs, "*")))
    if mine and size_of(first) > 1:
        found.append((group(mine, "?"), *second))
    if mine and theirs:
        found += [(group(mine + theirs),), (group(mine + theirs, "+"),)]
    if slots := chain(_loose(first) + _loose(second)):
        found.append((group([slots], "+"),))
    if theirs:
        found += _beside(first, theirs, range(len(first) - 1, -1, -1))
    if mine:
        found += _beside(second, mine, range(len(second)))
    return usable(found)


def _beside(flow: Flow, branches: list[tuple[Slot[int], ...]], steps: range) -> Iterator[Flow]:
    """With branches beside one of the first of these steps, or beside all of them."""
    loose = _loose((group(branches),))[0].branches
    for count in range(1, min(len(flow), 4) + 1):
        at = steps[count - 1]
        yield (*flow[:at], group([*flow[at].branches, *loose], flow[at].mark), *flow[at + 1 :])
        low, high = min(steps[:count]), max(steps[:count]) + 1
        if count > 1 and (slots := chain(flow[low:high])):
            yield (*flow[:low], group([slots, *loose]), *flow[high:])


@lru_cache(1 << 12)
def _shifted(first: Flow, second: Flow) -> list[tuple[Flow, Flow]]:
    """Two stages that follow each other, with a step moved from one to the other."""
    pairs = [(first[:-1], first[-1:] + second), (first + second[:1], second[1:])]
    whole = [(_whole(head), _whole(tail)) for head, tail in pairs]
    return [pair for pair in whole if all(map(is_stage, pair))]


@lru_cache(1 << 12)
def _side_by_side(one: Flow, other: Flow) -> list[Flow]:
    """Ways to write one stage for two that stand in much the same place."""
    found = []
    for small, large in ((one, other), (other, one)):
        if len(small) == 1 and not small[0].is_group:
            for at in sorted({0, len(large) - 1}):
                if not large[at].is_group:
                    [mine], [theirs] = small[0].slots, large[at].slots
                    both = choice(mine.events + theirs.events, combined(mine.mark, theirs.mark))
                    found.append((*large[:at], lone(both), *large[at + 1 :]))
    return usable(found)


def trimmed(covered: Covered, flows: list[Flow]) -> Draft | None:
    """Without the events that some stages hardly use, if there are any. A copy of a stage often
    pays only once each of the two has lost what its own visits do not need."""
    firsts = np.flatnonzero(covered.letters["opens"] == STAGE).tolist()
    used, visits = covered.letters["used"].tolist(), covered.nodes["visits"].tolist()
    sketch = None
    for stage, (first, drafted) in enumerate(zip(firsts, covered.drafted, strict=True), 1):
        if drafted.flow in flows:
            own = used[first : first + size_of(drafted.flow)]
            is_kept = tuple(uses >= TUNING.idle * visits[stage] for uses in own)
            if not all(is_kept) and (smaller := _kept(drafted.flow, is_kept)):
                sketch = sketch or Sketch(covered, room=len(firsts))
                replace((stage,), smaller, sketch)
    return sketch.draft() if sketch else None


@lru_cache(1 << 12)
def _kept(flow: Flow, is_kept: tuple[bool, ...]) -> Flow | None:
    keeps = iter(is_kept)
    steps = (
        group(
            ([choice([e for e in s.events if next(keeps)], s.mark) for s in b] for b in own), mark
        )
        for own, mark in flow
    )
    return next(iter(usable([tuple(steps)])), None)


def replace(stages: tuple[int, ...], flow: Flow, sketch: Sketch) -> None:
    sketch.add(flow, stages, stages)
    sketch.drop(*stages)


def _cut(stage: int, head: Flow, tail: Flow, sketch: Sketch) -> None:
    first, second = sketch.add(head, [stage]), sketch.add(tail, (), [stage])
    uses = sketch.uses
    # A part that is often absent may now be passed by, and either part may be repeated alone.
    uses[first], uses[:, second] = uses[second] / 4, uses[:, first] / 4
    uses[first, second] = uses[stage].sum()
    sketch.drop(stage)


def _loop(stage: int, flow: Flow, sketch: Sketch) -> None:
    sketch.uses[stage, stage] = 0
    replace((stage,), flow, sketch)


def _copy_after(before: int, stage: int, flow: Flow, sketch: Sketch) -> None:
    copy = sketch.add(flow, (), [stage])
    sketch.uses[before, copy], sketch.uses[before, stage] = sketch.uses[before, stage], 0


def _copy_before(stage: int, after: int, flow: Flow, sketch: Sketch) -> None:
    copy = sketch.add(flow, [stage])
    sketch.uses[copy, after], sketch.uses[stage, after] = sketch.uses[stage, after], 0


def _join(first: int, second: int, flow: Flow, sketch: Sketch) -> None:
    sketch.uses[first, second] = 0
    replace((first, second), flow, sketch)


def _append_copy(first: int, second: int, flow: Flow, sketch: Sketch) -> None:
    sketch.uses[first, second] = 0
    sketch.add(flow, [first], [first, second])
    sketch.drop(first)


def _prepend_copy(first: int, second: int, flow: Flow, sketch: Sketch) -> None:
    sketch.uses[first, second] = 0
    sketch.add(flow, [first, second], [second])
    sketch.drop(second)


def _shift(first: int, second: int, head: Flow, tail: Flow, sketch: Sketch) -> None:
    sketch.add(head, [first], [first])
    sketch.add(tail, [second], [second])
    sketch.drop(first, second)
