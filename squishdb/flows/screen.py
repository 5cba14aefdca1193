"""Screening moves on samples, so that few need a trial on all the pieces."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache

from squishdb.flows.moves import FlowMove
from squishdb.flows.shapes import Flow
from squishdb.matching.covering import Change, Cover, Effort
from squishdb.matching.kernels.cover import AFRESH
from squishdb.matching.pieces import Pieces
from squishdb.model.data import Array
from squishdb.model.flow import events_of

_LOW_EFFORT = Effort((AFRESH,), beam=14.0)
_SHRINKING = 5
"""Each sample has this many times fewer events than the one before."""
_LEVELS = 5
_ENOUGH = 4000
"""A move is screened on the largest sample that has at most this many of its flows' events."""
_PRESCREEN_ABOVE = 1200
"""Where that has more than this many, it is first screened on the next smaller one."""


class Screen:
    """Ever smaller samples of some pieces. The first is all of them."""

    def __init__(self, pieces: Pieces, seed: int) -> None:
        self._pieces, self._seed = pieces, seed
        self._drawn: dict[int, tuple[Pieces, Array]] = {}
        self._covers: dict[int, tuple[Cover, Cover]] = {}

    def _cover(self, cover: Cover, level: int) -> Cover:
        if level not in self._drawn:
            wanted = len(self._pieces.events) // _SHRINKING**level
            rows, weights = self._pieces.sample(wanted, self._seed)
            self._drawn[level] = self._pieces.subset(rows, weights), self._pieces.places(rows)
        if level not in self._covers or self._covers[level][0] is not cover:
            pieces, places = self._drawn[level]
            sampled = Cover.counted(cover.matcher, pieces, cover.flows, cover.cells[places])
            self._covers[level] = cover, sampled
        return self._covers[level][1]

    def _levels(self, flows: Sequence[Flow]) -> tuple[int, int]:
        """The first and the last sample for a move of these flows."""
        events = {event for flow in flows for event in events_of(flow)}
        load, level = sum(map(self._pieces.load.item, events)), 0
        while load > _ENOUGH and level < _LEVELS:
            load, level = load // _SHRINKING, level + 1
        return level + (load > _PRESCREEN_ABOVE), level

    def estimates(
        self,
        cover: Cover,
        moves: Sequence[FlowMove],
        is_hopeless: Callable[[FlowMove, float], bool],
    ) -> tuple[dict[str, float], int]:
        """An estimate of what each move adds to the gain, by its key, and the work done."""
        waiting, levels = defaultdict[int, list[tuple[FlowMove, int]]](list), cache(self._levels)
        for move in moves:
            first, last = levels(move.gone or move.new)
            waiting[first].append((move, last))
        estimates, work = {}, 0
        for level in range(_LEVELS + 1, -1, -1):
            if due := waiting[level]:
                changes = [change_of(cover, move) for move, _ in due]
                gains, more = self._cover(cover, level).gains(changes, _LOW_EFFORT)
                work += more
                for (move, last), gain in zip(due, gains, strict=True):
                    estimates[move.key] = gain
                    if level > last and not is_hopeless(move, gain):
                        waiting[level - 1].append((move, last))
        return estimates, work


def change_of(cover: Cover, move: FlowMove) -> Change:
    return Change(tuple(map(cover.flows.index, move.gone)), move.new)
