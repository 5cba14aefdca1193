"""Making the best move, again and again, at one price for clutter and one for excess size."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from squishdb.flows.moves import FlowMove, Moves
from squishdb.flows.shapes import Flow, clutter_of, is_usable
from squishdb.flows.tuning import TUNED
from squishdb.matching.covering import Change, Cover, Effort
from squishdb.matching.kernels.cover import AFRESH, FILL_IN, IN_TURN
from squishdb.matching.pieces import Pieces
from squishdb.matching.threads import parallel_map
from squishdb.model.data import Array
from squishdb.model.flow import events_of

FULL_EFFORT = Effort((FILL_IN | AFRESH, AFRESH | IN_TURN))
_FINAL_PASS = Effort((AFRESH | IN_TURN,))
_LOW_EFFORT = Effort((AFRESH,), beam=14.0)


class Screen:
    """Tries moves on ever smaller samples, so that few need a trial on all the pieces."""

    def __init__(self, pieces: Pieces, seed: int) -> None:
        self._pieces, self._seed = pieces, seed
        self._drawn: dict[int, tuple[Pieces, Array]] = {}
        self._covers: dict[int, tuple[Cover, Cover]] = {}

    def _cover(self, cover: Cover, level: int) -> Cover:
        if level not in self._drawn:
            wanted = len(self._pieces.events) // TUNED.shrinking**level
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
        while load > TUNED.enough and level < TUNED.levels:
            load, level = load // TUNED.shrinking, level + 1
        return level + (load > TUNED.prescreen_above), level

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
        for level in range(TUNED.levels + 1, -1, -1):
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


class MoveEffect(NamedTuple):
    """What is known of a move."""

    gain: float
    growth: int
    clutter: float
    moves_made: int
    """The number of moves that had been made when it was found out."""
    is_exact: bool


@dataclass
class DescentState:
    """What a descent knows besides its cover."""

    size_limit: int
    clutter_price: float
    excess_price: float
    """For each written event beyond the limit."""
    sample_seed: int = 0
    moves_made: int = 0
    moves_tried: int = 0
    work: int = 0
    effects: dict[str, MoveEffect] = field(default_factory=dict)
    """By the key of the move."""
    suggested: dict[str, tuple[Flow, ...]] = field(default_factory=dict)


class FlowDescent:
    def __init__(
        self, cover: Cover, seeds: Sequence[Flow], state: DescentState, moves: type[Moves] = Moves
    ) -> None:
        self.cover, self._seeds, self.state = cover, seeds, state
        self._moves = moves(cover, seeds, state.suggested)
        self._screening = Screen(cover.pieces, state.sample_seed)

    def step(self) -> bool:
        """Screen some moves, and make one if it pays. Returns False once none is left to try."""
        effects, seen = self.state.effects, list[FlowMove]()
        for moves in self._moves:
            seen += moves
            if unknown := {move.key: move for move in moves if move.key not in effects}:
                self._screen(list(unknown.values())[: TUNED.most_screened])
                known = [move for move in seen if move.key in effects]
                self._try_best(known, TUNED.plainly_good * self.cover.gain)
                return True
        return self._try_best(seen, -TUNED.estimate_margin * self.state.clutter_price)

    def _worth(self, gain: float, growth: int, clutter: float) -> float:
        state, excess = self.state, self.cover.size - self.state.size_limit
        more_excess = max(0, excess + growth) - max(0, excess)
        return gain - state.clutter_price * clutter - state.excess_price * more_excess

    def _value(self, move: FlowMove) -> float:
        return self._worth(*self.state.effects[move.key][:3])

    def _is_possible(self, move: FlowMove) -> bool:
        return all(is_usable(flow) and flow not in self.cover.flows for flow in move.new)

    def _screen(self, moves: list[FlowMove]) -> None:
        cover, state = self.cover, self.state

        def is_hopeless(move: FlowMove, gain: float) -> bool:
            return self._worth(gain, move.growth, move.growth) < -TUNED.hopeless * cover.gain

        possible = [move for move in moves if self._is_possible(move)]
        gains, work = self._screening.estimates(cover, possible, is_hopeless)
        state.work += work + TUNED.screening_overhead * len(moves)
        before = clutter_of(cover.flows)
        for move in moves:
            gain, clutter = gains.get(move.key, -1e18), float(move.growth)
            if not is_hopeless(move, gain):
                kept = [flow for flow in cover.flows if flow not in move.gone]
                clutter = clutter_of([*kept, *move.new]) - before
            state.effects[move.key] = MoveEffect(
                gain, move.growth, clutter, state.moves_made, False
            )

    def _try_best(self, moves: list[FlowMove], bar: float) -> bool:
        """Try those that promise more than `bar`, and make the best. Returns whether any did."""
        state = self.state

        def is_open(move: FlowMove) -> bool:
            return self._value(move) > (
                max(bar, TUNED.least_gain) if state.effects[move.key].is_exact else bar
            )

        promising = list({move.key: move for move in moves if is_open(move)}.values())
        if not promising:
            return False
        for _ in range(TUNED.most_tried):
            promising = sorted(filter(is_open, promising), key=self._value, reverse=True)
            stale = [
                m for m in promising[:16] if state.effects[m.key].moves_made < state.moves_made
            ]
            if stale:
                self._screen(stale)
            elif promising and self._try_in_full(promising[: TUNED.at_once]):
                break
        return True

    def _try_in_full(self, moves: list[FlowMove]) -> bool:
        cover, state = self.cover, self.state
        results = parallel_map(
            lambda move: cover.changed(change_of(cover, move), FULL_EFFORT), moves
        )
        for move, new in zip(moves, results, strict=True):
            clutter = clutter_of(new.flows) - clutter_of(cover.flows)
            state.effects[move.key] = MoveEffect(
                new.gain - cover.gain, new.size - cover.size, clutter, state.moves_made, True
            )
            state.work, state.moves_tried = state.work + new.work, state.moves_tried + 1
        best = max(moves, key=self._value)
        if self._value(best) <= TUNED.least_gain:
            return False
        del state.effects[best.key]
        changed = results[moves.index(best)]
        settled = changed.changed(Change(), _FINAL_PASS)
        self.cover = settled if settled.gain > changed.gain else changed
        self._moves = type(self._moves)(self.cover, self._seeds, state.suggested)
        state.work, state.moves_made = state.work + settled.work, state.moves_made + 1
        return True
