"""The search for a map: descents from a stage for each event, towards one goal after another."""

from collections.abc import Iterator

from squishdb.flows.shapes import Flow
from squishdb.maps.covering import Covered, Goal
from squishdb.maps.descent import Descent
from squishdb.maps.samples import Samples
from squishdb.maps.starts import stage_for_each_event
from squishdb.maps.state import SearchState
from squishdb.model.run import Position

_SIZE_SHARE = 0.15
"""A map of the full size is charged this share of the bits of the events at their standard prices.
Without a charge, a large log would have a link for every accident."""
_OPTION_BITS = (0.3, 0.7)
"""The charge for an option, in each descent. A mild one first lets stages join into groups."""
_ROUNDS = 8
"""Of an iteration."""


class MapSearch:
    def __init__(
        self, samples: Samples, standard_bits: float, size: int, position: Position
    ) -> None:
        price = max(1.0, _SIZE_SHARE * standard_bits / size)
        events = samples.judges[0].sequences.total
        self._goals = [Goal(size, price, events, bits) for bits in _OPTION_BITS]
        self._samples, self._judge, self.position = samples, samples.judges[0], position

    def start(self, seeds: list[Flow]) -> SearchState:
        goal = self._goals[0]
        # A stage needs at most two links of its own, so this map fits.
        first = self._judge.cover(
            stage_for_each_event(self._judge.sequences, goal.size // 3), 3, goal
        )
        return SearchState(seeds, 0, Descent(first), first)

    def steps(self, state: SearchState) -> Iterator[None]:
        """Yields after each round. The first iteration is the map that the search starts from."""
        at = self.position
        while not at.converged:
            if at.stage == "done":
                at.iteration, at.stage = at.iteration + 1, "candidates"
                at.parts_done = at.candidates = at.accepted = 0
            if at.iteration > 1:
                self._take_round(state)
            if at.iteration == 1 or at.parts_done == _ROUNDS or at.converged:
                at.stage = "done"
                self._keep_if_best(state, state.descent.current)
            yield

    def _take_round(self, state: SearchState) -> None:
        at, goal = self.position, self._goals[state.goal]
        screened, improved = state.descent.take_round(self._samples, goal, state.seeds)
        at.candidates, at.accepted = at.candidates + screened, at.accepted + improved
        at.parts_done += 1
        if state.descent.is_over and state.goal + 1 == len(self._goals):
            at.converged = True
        elif state.descent.is_over:
            state.goal += 1
            again = self._judge.cover(state.descent.current.draft, 3, self._goals[state.goal])
            state.descent = Descent(again if again.size <= goal.size else state.descent.current)

    def _keep_if_best(self, state: SearchState, covered: Covered) -> None:
        if self._goals[-1].cost(covered) < self._goals[-1].cost(state.best):
            state.best = covered
