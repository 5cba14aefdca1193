"""Making the best move, again and again, at one price for clutter and one for excess size."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from squishdb.flows.moves import FlowMove, Moves
from squishdb.flows.screen import Screen, change_of
from squishdb.flows.shapes import Flow, clutter_of, is_usable
from squishdb.matching.covering import Change, Cover, Effort
from squishdb.matching.kernels.cover import AFRESH, FILL_IN, IN_TURN
from squishdb.matching.threads import parallel_map

FULL_EFFORT = Effort((FILL_IN | AFRESH, AFRESH | IN_TURN))
_FINAL_PASS = Effort((AFRESH | IN_TURN,))
_HOPELESS = 0.012
"""A move that loses this share of the gain on a small sample is not looked at again."""
_PLAINLY_GOOD = 0.005
"""A move that adds this share of the gain is made before all the others are screened."""
_ESTIMATE_MARGIN = 4
"""A move is tried in full if its estimate falls short by less than this much clutter."""
_MOST_SCREENED, _MOST_TRIED, _AT_ONCE = 400, 8, 2
"""In one step. Moves are tried in pairs on any number of cores, so that the result is the same."""
_LEAST_GAIN = 0.01
_SCREENING_OVERHEAD = 15_000
"""For each move that is screened, in the kernels' units."""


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
    def __init__(self, cover: Cover, seeds: Sequence[Flow], state: DescentState) -> None:
        self.cover, self._seeds, self.state = cover, seeds, state
        self._moves = Moves(cover, seeds, state.suggested)
        self._screening = Screen(cover.pieces, state.sample_seed)

    def step(self) -> bool:
        """Screen some moves, and make one if it pays. Returns False once none is left to try."""
        effects, seen = self.state.effects, list[FlowMove]()
        for moves in self._moves:
            seen += moves
            if unknown := {move.key: move for move in moves if move.key not in effects}:
                self._screen(list(unknown.values())[:_MOST_SCREENED])
                known = [move for move in seen if move.key in effects]
                self._try_best(known, _PLAINLY_GOOD * self.cover.gain)
                return True
        return self._try_best(seen, -_ESTIMATE_MARGIN * self.state.clutter_price)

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
            return self._worth(gain, move.growth, move.growth) < -_HOPELESS * cover.gain

        possible = [move for move in moves if self._is_possible(move)]
        gains, work = self._screening.estimates(cover, possible, is_hopeless)
        state.work += work + _SCREENING_OVERHEAD * len(moves)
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
                max(bar, _LEAST_GAIN) if state.effects[move.key].is_exact else bar
            )

        promising = list({move.key: move for move in moves if is_open(move)}.values())
        if not promising:
            return False
        for _ in range(_MOST_TRIED):
            promising = sorted(filter(is_open, promising), key=self._value, reverse=True)
            stale = [
                m for m in promising[:16] if state.effects[m.key].moves_made < state.moves_made
            ]
            if stale:
                self._screen(stale)
            elif promising and self._try_in_full(promising[:_AT_ONCE]):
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
        if self._value(best) <= _LEAST_GAIN:
            return False
        del state.effects[best.key]
        changed = results[moves.index(best)]
        settled = changed.changed(Change(), _FINAL_PASS)
        self.cover = settled if settled.gain > changed.gain else changed
        self._moves = Moves(self.cover, self._seeds, state.suggested)
        state.work, state.moves_made = state.work + settled.work, state.moves_made + 1
        return True
