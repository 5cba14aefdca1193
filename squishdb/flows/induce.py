"""Inducing a flow from a bag of strings of events, by what comes before what in them.

As the Inductive Miner does, it cuts the events into steps that follow each other, and a step into
choices or branches. The language does not nest, so there is no recursion.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import TypeAlias

import numpy as np

from squishdb.flows.shapes import Flow, choice, group, normal, repetitions
from squishdb.flows.tuning import TUNED
from squishdb.model.data import Array
from squishdb.model.flow import Slot, Step, combined

Bag: TypeAlias = Mapping[tuple[int, ...], int]
_Labels: TypeAlias = list[int]
"""A label is an event together with which of its copies in a string it is."""
_Branches: TypeAlias = list[list[_Labels]]


def induce(bag: Bag) -> Iterator[Flow]:
    """A few flows that fit most of the strings. They may be outside the language."""
    repeated = any(len(set(string)) < len(string) for string in bag)
    for copies in (1, TUNED.copies) if repeated else (1,):
        relations = _Relations(bag, copies)
        for tolerance in TUNED.tolerances:
            yield normal(relations.steps(tolerance))
    loops = Counter[Flow]()
    for string, weight in bag.items() if repeated else ():
        if looped := _with_loop(string):
            loops[looped] += weight
    yield from (flow for flow, _ in loops.most_common(1))


def _with_loop(string: tuple[int, ...]) -> Flow | None:
    """With a loop for the longest stretch in which several events repeat, if there is one."""
    slots = tuple(Slot((event,)) for event in string)
    stretches = [(end - start, -n, -start) for start, n, end in repetitions(slots) if n > 1]
    if not stretches:
        return None
    length, period, start = map(abs, max(stretches))
    loop = group([slots[start : start + period]], "+")
    return normal([group([slots[:start]]), loop, group([slots[start + length :]])])


def _places(string: tuple[int, ...], copies: int) -> dict[tuple[int, int], tuple[int, int, int]]:
    """Where each event and copy is first and last, and how often."""
    seen: dict[int, int] = {}
    found: dict[tuple[int, int], tuple[int, int, int]] = {}
    for place, event in enumerate(string):
        label = event, seen.get(event, 0)
        seen[event] = min(label[1] + 1, copies - 1)
        first, _, times = found.get(label, (place, place, 0))
        found[label] = first, place, times + 1
    return found


def _components(linked: Array) -> Array:
    """A row for each connected component, which says who is in it."""
    reach = linked | np.eye(len(linked), dtype=bool)
    for _ in range(len(linked).bit_length()):
        reach = reach @ reach
    return reach[reach.argmax(1) == np.arange(len(reach))]


class _Relations:
    """In what share of the strings each label is, with which others, and before which."""

    def __init__(self, bag: Bag, copies: int) -> None:
        places, common = [_places(string, copies) for string in bag], Counter[tuple[int, int]]()
        for found, weight in zip(places, bag.values(), strict=True):
            for label in found:
                common[label] += weight
        labels = [label for label, _ in common.most_common(TUNED.most_labels)]
        nowhere = (np.nan, np.nan, 0)
        table = np.array([[found.get(label, nowhere) for label in labels] for found in places])
        first, last, self._times = table.transpose(2, 0, 1)
        self._events = [event for event, _ in labels]
        # Whole weights, so that no sum depends on the order in which it is taken.
        self._weights, has = np.array(list(bag.values())), self._times > 0
        self._total = sum(bag.values())
        self._together = (has.T * self._weights) @ has
        self._before = np.tensordot(self._weights, last[:, :, None] < first[:, None, :], 1)
        self._present = np.diag(self._together)
        middle = np.nan_to_num(first + last + 1) * 256 // [[len(string)] for string in bag]
        self._place = self._weights @ middle.astype(np.int64) / self._present

    def steps(self, tolerance: float) -> list[Step[int]]:
        kept = slice(np.count_nonzero(self._present > tolerance * self._total) or 1)
        together, present = self._together[kept, kept], self._present[kept]
        apart = together <= tolerance * np.minimum.outer(present, present)
        ordered = (self._before[kept, kept] >= (1 - tolerance) * together) & ~apart
        between = ordered @ ordered
        members = _components(~(ordered | ordered.T | apart) | apart & ~(between | between.T))
        precedes = members @ ordered @ members.T & ~np.eye(len(members), dtype=bool)
        blocks = [np.flatnonzero(row).tolist() for row in members]
        waiting = sorted(range(len(blocks)), key=lambda i: self._place[blocks[i][0]])
        steps = []
        while waiting:  # in order where there is one, and else by their mean place
            block = waiting.pop(int(precedes[waiting].any(0)[waiting].argmin()))
            labels = blocks[block]
            is_choice = apart[labels][:, labels].sum() == len(labels) * (len(labels) - 1)
            steps.append([[labels]] if is_choice else self._branches(labels, ordered))
        return [self._marked(branches, tolerance) for branches in self._joined(steps, tolerance)]

    def _branches(self, labels: _Labels, ordered: Array) -> _Branches:
        """Put each label at the end of the latest branch that it follows, or in a new one."""
        branches: _Branches = []
        earlier = ordered[labels].sum(0)
        for label in sorted(labels, key=lambda label: (earlier[label], self._place[label])):
            if open_to := [branch for branch in branches if ordered[branch[-1][0], label]]:
                max(open_to, key=lambda branch: self._place[branch[-1][0]]).append([label])
            else:
                branches.append([[label]])
        return branches

    def _has(self, branches: _Branches) -> Array:
        """Which strings have any of them."""
        return self._times[:, [label for b in branches for slot in b for label in slot]].any(1)

    def _joined(self, steps: list[_Branches], tolerance: float) -> list[_Branches]:
        """Optional slots that come and go together become one group."""
        joined = steps[:1]
        for branches in steps[1:]:
            if len(branches) == len(joined[-1]) == 1:
                mine, theirs = self._has(branches), self._has(joined[-1])
                either, one = self._weights @ (mine | theirs), self._weights @ (mine ^ theirs)
                if either < (1 - tolerance) * self._total and one <= tolerance * either:
                    branches = [joined.pop()[0] + branches[0]]
            joined.append(branches)
        return joined

    def _marked(self, branches: _Branches, tolerance: float) -> Step[int]:
        taken = int(self._weights @ self._has(branches))
        optional = taken < (1 - tolerance) * self._total

        def slot(labels: _Labels) -> Slot[int]:
            times = self._times[:, labels].sum(1)
            present, again = int(self._weights @ (times > 0)), int(self._weights @ (times > 1))
            missing = present < (1 - tolerance) * (taken if optional else self._total)
            mark = combined("?" * missing, "+" * (again > tolerance * present))
            return choice((self._events[label] for label in labels), mark)

        return group((map(slot, branch) for branch in branches), "?" * optional)
