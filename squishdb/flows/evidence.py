"""What a cover says about where its flows could grow, and ways to write that."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from squishdb.flows.induce import Bag
from squishdb.flows.overlay import each_optional
from squishdb.flows.shapes import Flow, Steps, chain, choice, group
from squishdb.flows.tuning import TUNED
from squishdb.matching.covering import Cover
from squishdb.matching.kernels.tables import NONE, OCCURRENCE
from squishdb.model.data import Array, spread
from squishdb.model.flow import Slot, combined, events_of, lone

START = -1
"""In place of a letter, for what comes before an occurrence."""


def _surprise(count: Array, expected: Array) -> Array:
    """The bits of evidence that counts are above what chance would give."""
    bits = count * np.log2(count / expected) - (count - expected) / np.log(2)
    return np.where(count > expected, bits, 0)


def _tally(keys: Array, weights: Array) -> tuple[Array, Array]:
    distinct, inverse = np.unique(keys, return_inverse=True)
    return distinct, np.bincount(inverse, weights, len(distinct))


def _best(values: Array, count: int) -> Array:
    rows = np.argsort(-values, kind="stable")[:count]
    return rows[values[rows] > 0]


class FlowEvidence:
    def __init__(self, cover: Cover) -> None:
        self._cover, self._pieces = cover, cover.pieces
        self._letter = cover.cells["letter"]
        flow_of = np.repeat(np.arange(len(cover.flows)), cover.sizes)
        self._flow = np.append(flow_of, NONE)[self._letter]
        self._begins = np.repeat(self._pieces.starts[:-1], self._pieces.lengths)
        self._ends = np.repeat(self._pieces.starts[1:], self._pieces.lengths)
        self._opens = (self._letter != NONE) & (cover.cells["turn"] == OCCURRENCE)

    def _around(self, flow: int) -> tuple[Array, Array]:
        """The places in and next to a flow's occurrences, and the letter before each."""
        own = np.flatnonzero(self._flow == flow)
        ahead, firsts = self._cover.cells["ahead"][own], own[self._opens[own]]
        after = np.where(
            ahead,
            np.minimum(ahead - 1, TUNED.longest_gap),
            np.minimum(self._ends[own] - own - 1, TUNED.neighbours),
        )
        before = np.minimum(firsts - self._begins[firsts], TUNED.neighbours)
        places = np.concatenate([spread(own + 1, after), spread(firsts - before, before)])
        letters = np.repeat(self._letter[own] - self._cover.firsts[flow], after)
        return places, np.concatenate([letters, np.full(before.sum(), START)])

    def insertions(self, flow: int, count: int) -> list[tuple[int, int]]:
        """Letters of a flow with an event that often follows: as a singleton, then as any."""
        pieces, (places, letters) = self._pieces, self._around(flow)
        weights, events = pieces.weight_at[places], pieces.events[places]
        room, found = np.bincount(letters - START, weights), []
        for free_only, wanted in ((True, count), (False, count // 2)):
            rows = (self._letter[places] == NONE) | (not free_only)
            keys, counts = _tally(
                (letters[rows] - START) * pieces.symbols + events[rows], weights[rows]
            )
            letter, event = np.divmod(keys, pieces.symbols)
            support = self._singleton_counts if free_only else pieces.support
            # An event in a gap costs a gap, so it may be worth taking even if it comes by chance.
            worth = _surprise(counts, room[letter] * support[event] / pieces.total) + counts / 4
            found += [(int(letter[i]) + START, int(event[i])) for i in _best(worth, wanted)]
        return list(dict.fromkeys(found))

    @cached_property
    def _singleton_counts(self) -> Array:
        pieces = self._pieces
        return np.bincount(pieces.events, pieces.weight_at * (self._letter == NONE), pieces.symbols)

    def followers(self, flow: int, count: int) -> list[int]:
        """The other flows that often start inside this one, or just after it."""
        places, letters = self._around(flow)
        places = places[self._opens[places] & (letters != START) & (self._flow[places] != flow)]
        others, counts = _tally(self._flow[places], self._pieces.weight_at[places])
        usage = np.minimum(self._cover.usage[others], self._cover.usage[flow])
        return others[_best(counts * (4 * counts > usage), count)].tolist()

    def pairs(self, count: int) -> list[tuple[int, int]]:
        """Singletons that follow each other more often than by chance."""
        pieces, free = self._pieces, np.flatnonzero(self._letter == NONE)
        left, right = free[:-1], free[1:]
        near = (right < self._ends[left]) & (right - left <= TUNED.neighbours)
        left, right = left[near], right[near]
        keys = pieces.events[left].astype(np.int64) * pieces.symbols + pieces.events[right]
        keys, counts = _tally(keys, pieces.weight_at[left])
        one, other = np.divmod(keys, pieces.symbols)
        worth = _surprise(
            counts, self._singleton_counts[one] * self._singleton_counts[other] / pieces.total
        )
        return [(int(one[i]), int(other[i])) for i in _best(worth * (counts > 2), count)]

    def _spans(self, flow: int) -> list[list[int]]:
        """The places of a flow's occurrences: of the heaviest, and of others at even steps."""
        firsts = np.flatnonzero(self._opens & (self._flow == flow))
        weight = np.cumsum(self._pieces.weight_at[firsts])
        marks = (np.arange(TUNED.most_strings) + 0.5) * weight[-1] / TUNED.most_strings
        ahead, spans = self._cover.cells["ahead"], []
        for place in firsts[np.searchsorted(weight, marks)].tolist():
            spans.append([place])
            while ahead[place] and len(spans[-1]) < 64:
                spans[-1].append(place := place + int(ahead[place]))
        return spans

    def bag(self, flow: int, reach: int | None = None) -> Bag:
        """Its occurrences' events or, with a `reach`, all events in them and so far around them."""
        bag, events = Counter[tuple[int, ...]](), self._pieces.events
        for span in self._spans(flow):
            places: list[int] | slice = span
            if reach is not None:
                first = max(span[0] - reach, self._begins[span[0]])
                places = slice(first, min(span[-1] + reach + 1, self._ends[span[0]], first + 64))
            bag[tuple(events[places].tolist())] += int(self._cover.usage[flow])
        return bag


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


def spliced(one: Flow, other: Flow) -> Iterator[Steps]:
    """With each step of the other optional by itself, which keeps its loops.

    It comes last, perhaps in place of a last step that it repeats. A lone loop comes anywhere.
    """
    loose = each_optional(other)
    for cut in range(1 if len(other) == 1 else len(one), len(one) + 1):
        yield (*one[:cut], *loose, *one[cut:])
    if set(events_of(one[-1:])) <= set(events_of(other)):
        yield (*one[:-1], *loose)


def from_pair(one: int, other: int) -> Iterator[Steps]:
    first, second = choice([one]), choice([other])
    yield [lone(first), lone(second)]
    yield [lone(choice([one, other], "+"))]
    yield [lone(first), lone(choice([other], "+"))]
    if one != other:
        yield [group([[first], [second]])]
