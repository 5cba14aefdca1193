"""Where a search for flows starts and stands, and how that is stored.

The JSON is part of the format.
"""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Self

import numpy as np

from squishdb.flows.descent import DescentState, MoveEffect
from squishdb.flows.shapes import LARGEST, Flow, choice, from_lists, is_usable, size_of
from squishdb.flows.tuning import TUNED
from squishdb.matching.covering import Cover
from squishdb.matching.kernels.tables import CELL, FLOW, MOST_CODE_BITS, NONE
from squishdb.matching.matcher import Matcher, free_cells
from squishdb.matching.pieces import Pieces
from squishdb.matching.pricing import PiecedLog
from squishdb.model.checks import check_run, within
from squishdb.model.data import Array
from squishdb.model.flow import events_of, lone

_STORED_KEYS = {
    "descent": "notes",
    "idle_cycles": "fruitless",
    "cycle_start_score": "cycle_start",
    "summarised_score": "offered",
    "shown_score": "shown",
    "is_last_iteration": "is_last",
    "size_limit": "limit",
    "sample_seed": "sample",
    "moves_made": "made",
    "moves_tried": "tried",
    "effects": "verdicts",
}
"""The fields of `SearchState` and `DescentState` that have another name in the JSON."""


def _with_stored_keys(state: object) -> dict[str, Any]:
    return {_STORED_KEYS.get(name, name): value for name, value in vars(state).items()}


def _with_field_names(stored: dict[str, Any]) -> dict[str, Any]:
    names = {key: name for name, key in _STORED_KEYS.items()}
    return {names.get(key, key): value for key, value in stored.items()}


def _sample_of(pieced: PiecedLog, seeds: Sequence[Flow]) -> Pieces:
    pieces, events = pieced.pieces, list({event for seed in seeds for event in events_of(seed)})
    share = max(pieces.load[events].sum() / len(pieces.events), 1 / 8)
    if len(pieces.events) * share < 1.5 * TUNED.sample:
        return pieces
    return pieces.subset(*pieces.sample(int(TUNED.sample / share)))


@dataclass
class SearchState:
    seeds: list[Flow]
    cover: Cover
    """Of the sample. It may write more than the limit."""
    best: Cover
    """The best that fits."""
    descent: DescentState
    clutter_price: float
    cycle: int = 0
    idle_cycles: int = 0
    """How many cycles in a row have added next to nothing."""
    cycle_start_score: float = 0.0
    """The best score when this cycle began. A score is a gain less the price of the clutter."""
    summarised_score: float = 0.0
    """The score on the sample of the flows that last covered all the data."""
    shown_score: float = 0.0
    """The score on all the data of the flows that the views show."""
    next_id: int = 0
    is_last_iteration: bool = False

    @property
    def is_trading(self) -> bool:
        """Trades are numbered after all the cycles that there can be."""
        return self.cycle > TUNED.cycles

    @classmethod
    def new(
        cls, matcher: Matcher, pieced: PiecedLog, seeds: list[Flow], size: int, gain: float
    ) -> Self:
        """From the seeds of a choice run with this gain."""
        pieces, price = (
            _sample_of(pieced, seeds),
            max(1.0, TUNED.clutter_share * gain / max(size, 40)),
        )
        empty = Cover.counted(matcher, pieces, [], free_cells(len(pieces.events)))
        first = TUNED.first_price * price
        return cls(seeds, empty, empty, DescentState(size, first, 4 * first), price)

    def stored(self) -> tuple[str, bytes]:
        plain = _with_stored_keys(self) | {"cover": self.cover.flows, "best": self.best.flows}
        plain[_STORED_KEYS["descent"]] = _with_stored_keys(self.descent)
        return json.dumps(plain), self.cover.cells.tobytes() + self.best.cells.tobytes()

    @classmethod
    def loaded(cls, matcher: Matcher, pieced: PiecedLog, text: str, covers: bytes) -> Self:
        def flows(lists: Sequence[Any]) -> list[Flow]:
            found = [from_lists(each) for each in lists]
            events = np.array([event for flow in found for event in events_of(flow)])
            check_run(within(events, 0, pieced.pieces.symbols - 1))
            return found

        plain = _with_field_names(json.loads(text))
        seeds, descent = flows(plain["seeds"]), DescentState(**_with_field_names(plain["descent"]))
        descent.effects = {key: MoveEffect(*each) for key, each in descent.effects.items()}
        descent.suggested = {key: tuple(flows(each)) for key, each in descent.suggested.items()}
        pieces = _sample_of(pieced, seeds)
        check_run(
            all(map(is_usable, seeds)) and len(covers) == 2 * CELL.itemsize * len(pieces.events)
        )
        halves = np.frombuffer(bytearray(covers), CELL).reshape(2, -1)
        for name, cells in zip(("cover", "best"), halves, strict=True):
            plain[name] = _checked_cover(matcher, pieces, flows(plain[name]), cells)
        plain.update(seeds=seeds, descent=descent)
        return cls(**plain)


def _checked_cover(matcher: Matcher, pieces: Pieces, flows: list[Flow], cells: Array) -> Cover:
    """Raise unless the kernels can follow the cells."""
    check_run(all(map(is_usable, flows)))
    letters, covered = matcher.letters(flows), np.flatnonzero(cells["letter"] != NONE)
    own, ends = cells[covered], np.repeat(pieces.starts[1:], pieces.lengths)[covered]
    check_run(within(own["letter"], 0, len(letters) - 1) and within(own["live"], 1, MOST_CODE_BITS))
    check_run(within(own["ahead"], 0, np.inf) and (covered + own["ahead"] < ends).all())
    flow, following = np.cumsum(letters["opens"] == FLOW), cells["letter"][covered + own["ahead"]]
    check_run((following != NONE).all() and (flow[following] == flow[own["letter"]]).all())
    check_run((letters["event"][own["letter"]] == pieces.events[covered]).all())
    return Cover.counted(matcher, pieces, flows, cells)


def seeds_of(patterns: Iterable[Sequence[Sequence[int]]], size: int) -> list[Flow]:
    """From the slots of a choice run's patterns, the largest gain and most used choice first."""
    seeds: dict[Flow, int] = {}
    for slots in patterns:
        steps = []
        for events, run in groupby(tuple(slot[: TUNED.most_choices]) for slot in slots):
            length = len(list(run))
            steps += (
                [lone(choice(events, "+"))]
                if length >= TUNED.long_run
                else [lone(choice(events))] * length
            )
        del steps[LARGEST:]
        while size_of(steps) > min(LARGEST, max(2 * size, 8)):
            steps.pop()
        if is_usable(seed := tuple(steps)):
            seeds[seed] = size_of(seed)
        if sum(seeds.values()) > TUNED.seed_sizes * max(size, 10):
            break
    return list(seeds)


def first_that_fit(seeds: Iterable[Flow], size: int) -> tuple[Flow, ...]:
    fitting = []
    for seed in seeds:
        if size_of(seed) <= size:
            fitting.append(seed)
            size -= size_of(seed)
    return tuple(fitting)
