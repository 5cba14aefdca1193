"""Making the best move, again and again, at one price for clutter and one for excess size."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from squishdb.flows.moves import Move, Moves
from squishdb.flows.screen import Samples, change_of
from squishdb.flows.shapes import Flow, clutter_of, is_usable
from squishdb.matching.covering import Change, Cover, Effort
from squishdb.matching.kernels.cover import AFRESH, FILL_IN, IN_TURN
from squishdb.matching.threads import side_by_side

CAREFULLY = Effort((FILL_IN | AFRESH, AFRESH | IN_TURN))
_SETTLE = Effort((AFRESH | IN_TURN,))
_HOPELESS = 0.012
"""A move that loses this share of the gain at a glance is not looked at again."""
_PLAINLY_GOOD = 0.005
"""A move that adds this share of the gain is made before all the others are screened."""
_DOUBT = 4
"""A move is tried in full if its estimate falls short by less than this much clutter."""
_MOST_SCREENED, _MOST_TRIED, _AT_ONCE = 400, 8, 2
"""In one step. Moves are tried in pairs on any number of cores, so that the result is the same."""
_LEAST = 0.01
_PYTHONS_WORK = 15_000
"""For each move that is screened, in the kernels' units."""


class Verdict(NamedTuple):
    """What is known of a move."""

    gain: float
    growth: int
    clutter: float
    moment: int
    """The number of moves that had been made when it was found out."""
    is_exact: bool


@dataclass
class Notes:
    """What a descent knows besides its cover."""

    limit: int
    clutter_price: float
    excess_price: float
    """For each written event beyond the limit."""
    sample: int = 0
    made: int = 0
    tried: int = 0
    work: int = 0
    verdicts: dict[str, Verdict] = field(default_factory=dict)
    suggested: dict[str, tuple[Flow, ...]] = field(default_factory=dict)


class Descent:
    def __init__(self, cover: Cover, seeds: Sequence[Flow], notes: Notes) -> None:
        self.cover, self._seeds, self.notes = cover, seeds, notes
        self._moves = Moves(cover, seeds, notes.suggested)
        self._samples = Samples(cover.pieces, notes.sample)

    def step(self) -> bool:
        """Screen some moves, and make one if it pays. Returns False once none is left to try."""
        verdicts, seen = self.notes.verdicts, list[Move]()
        for moves in self._moves:
            seen += moves
            if unknown := {move.key: move for move in moves if move.key not in verdicts}:
                self._screen(list(unknown.values())[:_MOST_SCREENED])
                known = [move for move in seen if move.key in verdicts]
                self._try_best(known, _PLAINLY_GOOD * self.cover.gain)
                return True
        return self._try_best(seen, -_DOUBT * self.notes.clutter_price)

    def _worth(self, gain: float, growth: int, clutter: float) -> float:
        notes, excess = self.notes, self.cover.size - self.notes.limit
        more_excess = max(0, excess + growth) - max(0, excess)
        return gain - notes.clutter_price * clutter - notes.excess_price * more_excess

    def _value(self, move: Move) -> float:
        return self._worth(*self.notes.verdicts[move.key][:3])

    def _is_possible(self, move: Move) -> bool:
        return all(is_usable(flow) and flow not in self.cover.flows for flow in move.new)

    def _screen(self, moves: list[Move]) -> None:
        cover, notes = self.cover, self.notes

        def is_hopeless(move: Move, gain: float) -> bool:
            return self._worth(gain, move.growth, move.growth) < -_HOPELESS * cover.gain

        possible = [move for move in moves if self._is_possible(move)]
        gains, work = self._samples.screen(cover, possible, is_hopeless)
        notes.work += work + _PYTHONS_WORK * len(moves)
        before = clutter_of(cover.flows)
        for move in moves:
            gain, clutter = gains.get(move.key, -1e18), float(move.growth)
            if not is_hopeless(move, gain):
                kept = [flow for flow in cover.flows if flow not in move.gone]
                clutter = clutter_of([*kept, *move.new]) - before
            notes.verdicts[move.key] = Verdict(gain, move.growth, clutter, notes.made, False)

    def _try_best(self, moves: list[Move], bar: float) -> bool:
        """Try those that promise more than `bar`, and make the best. Returns whether any did."""
        notes = self.notes

        def is_open(move: Move) -> bool:
            return self._value(move) > (
                max(bar, _LEAST) if notes.verdicts[move.key].is_exact else bar
            )

        hopeful = list({move.key: move for move in moves if is_open(move)}.values())
        if not hopeful:
            return False
        for _ in range(_MOST_TRIED):
            hopeful = sorted(filter(is_open, hopeful), key=self._value, reverse=True)
            stale = [m for m in hopeful[:16] if notes.verdicts[m.key].moment < notes.made]
            if stale:
                self._screen(stale)
            elif hopeful and self._try_in_full(hopeful[:_AT_ONCE]):
                break
        return True

    def _try_in_full(self, moves: list[Move]) -> bool:
        cover, notes = self.cover, self.notes
        results = side_by_side(lambda move: cover.changed(change_of(cover, move), CAREFULLY), moves)
        for move, new in zip(moves, results, strict=True):
            clutter = clutter_of(new.flows) - clutter_of(cover.flows)
            notes.verdicts[move.key] = Verdict(
                new.gain - cover.gain, new.size - cover.size, clutter, notes.made, True
            )
            notes.work, notes.tried = notes.work + new.work, notes.tried + 1
        best = max(moves, key=self._value)
        if self._value(best) <= _LEAST:
            return False
        del notes.verdicts[best.key]
        changed = results[moves.index(best)]
        settled = changed.changed(Change(), _SETTLE)
        self.cover = settled if settled.gain > changed.gain else changed
        self._moves = Moves(self.cover, self._seeds, notes.suggested)
        notes.work, notes.made = notes.work + settled.work, notes.made + 1
        return True
