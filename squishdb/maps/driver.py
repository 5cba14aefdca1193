"""The search for a map: a few descents, each towards its own goal."""

from collections.abc import Iterator

from squishdb.flows.shapes import Flow
from squishdb.maps.covering import Covered, Goal
from squishdb.maps.descent import Descent
from squishdb.maps.samples import Samples
from squishdb.maps.starts import single_stages, stage_for_each_event
from squishdb.maps.state import SearchState
from squishdb.model.run import Position

_SIZE_SHARE = 0.1
"""A map of the full size is charged this share of the bits of the events at their standard prices.
Without a charge, a large log would have a link for every accident."""
_OPTION_BITS = 1.0
_FROM_ONE_STAGE, _FROM_THE_BEST = 2, 3
"""The descents that do not go on from the one before."""
_ROUNDS = 8
"""Of an iteration."""


class MapSearch:
    def __init__(self, samples: Samples, standard_bits: float, size: int, at: Position) -> None:
        self._samples, self._judge, self.position = samples, samples.judges[0], at
        price = max(1.0, _SIZE_SHARE * standard_bits / size)
        goal = Goal(size, price, self._judge.sequences.total, _OPTION_BITS)
        # Mild charges for options let stages join into groups. Later, a map that may grow cheaply
        # and is then cut back gets over the first one's local optimum.
        lenient = goal._replace(option_bits=0.4 * _OPTION_BITS)
        roomy = goal._replace(size=2 * size, price=max(1.0, price / 4))
        self._goal, self._goals = goal, (lenient, goal, goal, roomy, goal)

    def start(self, seeds: list[Flow]) -> SearchState:
        # A stage needs at most two links of its own, so this map fits.
        draft = stage_for_each_event(self._judge.sequences, self._goal.size // 3)
        first = self._judge.cover(draft, 3, self._goals[0])
        return SearchState(seeds, 0, Descent(first), first)

    def steps(self, state: SearchState) -> Iterator[None]:
        """Yields after each round. The first iteration is the map that the search starts from."""
        at = self.position
        while not at.converged:
            if at.stage == "done":
                at.iteration, at.stage = at.iteration + 1, "candidates"
                at.parts_done = at.candidates = at.accepted = 0
            if at.iteration > 1:
                goal = self._goals[state.goal]
                screened, improved = state.descent.take_round(self._samples, goal, state.seeds)
                at.candidates, at.accepted = at.candidates + screened, at.accepted + improved
                at.parts_done += 1
                # The roomy map is cut back anyway, so its last details are not worth the time.
                state.descent.is_over |= state.goal == _FROM_THE_BEST and not improved
            if at.iteration == 1 or at.parts_done == _ROUNDS or state.descent.is_over:
                self._end_iteration(state)
            yield

    def _end_iteration(self, state: SearchState) -> None:
        current, goal = state.descent.current, self._goal
        self.position.stage = "done"
        if current.size <= goal.size and goal.cost(current) < goal.cost(state.best):
            state.best = current
        if state.descent.is_over:
            self._begin_next_descent(state)

    def _begin_next_descent(self, state: SearchState) -> None:
        state.goal, start = state.goal + 1, state.descent.current
        if state.goal == _FROM_ONE_STAGE:
            if one := self._promising_single_stage(state):
                start = one
            else:
                state.goal += 1
        if state.goal == _FROM_THE_BEST:
            start = state.best
        if state.goal == len(self._goals):
            self.position.converged = True
        else:
            state.descent = Descent(self._judge.cover(start.draft, 3, self._goals[state.goal]))

    def _promising_single_stage(self, state: SearchState) -> Covered | None:
        """Small moves seldom build long parallel branches, which flow mode's induction sees."""
        goal, drafts = self._goal, single_stages(self._judge.sequences, state.seeds)
        best = min((self._judge.cover(d, 2, goal) for d in drafts), key=goal.cost, default=None)
        limit = goal.cost(state.best) + 2 * goal.price * goal.size
        return best if best and goal.cost(best) < limit else None
