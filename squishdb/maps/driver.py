"""The search for a map: a few descents, each from its own start and towards its own goal."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from squishdb.flows.induce import induce
from squishdb.flows.shapes import Flow, choice, group
from squishdb.jit.warm_up import warm_up
from squishdb.maps.covering import Covered, Coverer, Draft, Followers, Goal
from squishdb.maps.demands import Demands
from squishdb.maps.descent import Descent
from squishdb.maps.full_log import FullLog, Walked
from squishdb.maps.kernels.tables import NODE
from squishdb.maps.moves import usable
from squishdb.maps.samples import Samples
from squishdb.maps.stages import is_stage, stage_of
from squishdb.maps.state import SearchState
from squishdb.maps.tuning import TUNING
from squishdb.matching.pieces import Pieces
from squishdb.model.data import Array
from squishdb.model.outcomes import Outcomes
from squishdb.model.run import Position

_LENIENT, _STRICT, _FROM_ONE_STAGE, _ROOMY, _LAST = range(5)
"""The descents. A map that must grow repeats the last."""
_UNITS_A_KIND = 3
"""A stage needs at most two links of its own."""
_NO_OUTCOMES = Outcomes((), is_named=True)


def mine_in_memory(
    lengths: Array,
    symbols: Array,
    names: Sequence[str],
    times: Array | None = None,
    outcomes: Outcomes = _NO_OUTCOMES,
    size: int | None = None,
    progress: Callable[[Position], object] = lambda _: None,
) -> Walked:
    """The map that a run would find, with nothing stored. Each sequence needs an event, but a name
    need not occur. `progress` is called after each round, and may raise to cancel."""
    if not len(lengths) or not lengths.all():
        raise ValueError("A map needs sequences, and an event in each.")
    compile_kernels()
    log = FullLog(lengths, symbols, names, times)
    search = MapSearch(log, outcomes, size, Position())
    state = search.start([])
    for _ in search.steps(state):
        progress(search.position)
    return search.walk(state.best)


class MapSearch:
    def __init__(self, log: FullLog, outcomes: Outcomes, size: int | None, at: Position) -> None:
        """Without a `size`, the limit grows until all that must be drawn is."""
        self._log, self.position, self._largest = log, at, size or TUNING.last_size
        self._smallest, self._option_bits = size or TUNING.first_size, 1.0
        symbols = {log.numbers[event] for event in outcomes.events if event in log.numbers}
        demands = Demands.of(log.distinct, log.tied, symbols, outcomes.is_named)
        self._ask(demands, self._largest // 2)
        if self._has_little_order():
            if len(self._demands.kinds) == len(demands.kinds):
                self._option_bits = 0.0  # that nearly anything may come next is the truth
            else:
                self._largest = self._smallest = size or TUNING.first_size
                self._ask(demands, min(len(symbols), self._largest // 2))

    def _ask(self, demands: Demands, most: int) -> None:
        """For the most important kinds, at a size that has room for them."""
        demands = demands.first(most)
        while self._smallest < min(self._largest, _UNITS_A_KIND * len(demands.firm)):
            self._smallest += TUNING.growth
        first = set(demands.firm[: self._smallest // _UNITS_A_KIND].tolist())
        blocks = (b for b in self._log.blocks if b <= first and is_stage(_any_order(b)))
        self._demands = demands._replace(blocks=tuple(blocks))
        self._samples = Samples(self._log.in_order, self._log.event_bits, self._demands)
        self._judge = self._samples.judges[0]

    def _has_little_order(self) -> bool:
        first = self._first_map()
        events = first.letters["event"]
        standard = self._judge.sequences.support[events] @ self._log.event_bits[events]
        return bool(-first.bits < TUNING.least_order * standard)

    def _first_map(self) -> Covered:
        most, goal = self._smallest // _UNITS_A_KIND, self._goal(self._smallest, _LENIENT)
        draft = _stage_for_each_event(self._judge.sequences, most, self._demands)
        return self._judge.cover(draft, 3, goal)

    def walk(self, covered: Covered) -> Walked:
        return self._log.walk(covered, self._demands)

    def start(self, seeds: list[Flow]) -> SearchState:
        first = self._first_map()
        return SearchState(seeds, _LENIENT, Descent(first), first, self._smallest)

    def steps(self, state: SearchState) -> Iterator[None]:
        """Yields after each round. The first iteration is the map that the search starts from."""
        at = self.position
        while not at.converged:
            if at.stage == "done":
                at.iteration, at.stage = at.iteration + 1, "candidates"
                at.parts_done = at.candidates = at.accepted = 0
            if at.iteration > 1:
                goal = self._goal(state.size, state.goal)
                self._samples.turn_to(at.iteration + at.parts_done)
                screened, improved = state.descent.take_round(self._samples, goal, state.seeds)
                at.candidates, at.accepted = at.candidates + screened, at.accepted + improved
                at.parts_done += 1
                # The roomy map is cut back anyway, so its last details are not worth the time.
                state.descent.is_over |= state.goal == _ROOMY and not improved
            if at.iteration == 1 or at.parts_done == TUNING.rounds or state.descent.is_over:
                self._end_iteration(state)
            yield

    def resume(self, stored: str, size: int) -> SearchState:
        state = SearchState.parse(stored, len(self._log.names), size)
        if state.lacks_charges:
            state.best = self._charged(state.best)
            state.descent.current = self._charged(state.descent.current)
        return state

    def _charged(self, old: Covered) -> Covered:
        new = self._judge.settle(old, self._goal(self._smallest))
        charges = "deviation_bits", "forks", "shortfall"
        return replace(old, **{name: getattr(new, name) for name in charges})

    def _goal(self, size: int, descent: int = _LAST) -> Goal:
        price = max(1.0, TUNING.size_share * self._log.standard_bits / size)
        urgency = 2 ** ((size - self._smallest) // TUNING.growth)
        hidden = urgency * TUNING.undrawn * size * price, TUNING.fork * price
        goal = Goal(size, price, self._judge.sequences.total, self._option_bits, *hidden)
        roomy = goal._replace(size=size + min(size, TUNING.room))
        return {
            _LENIENT: goal._replace(option_bits=TUNING.lenient * goal.option_bits),
            _ROOMY: roomy._replace(price=max(1.0, TUNING.cheap * price)),
        }.get(descent, goal)

    def _end_iteration(self, state: SearchState) -> None:
        current, goal = state.descent.current, self._goal(state.size)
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
        if state.goal == _ROOMY:
            start = state.best
            if self.position.iteration >= TUNING.patience:
                state.goal = _LAST + 1
        if state.goal > _LAST:
            if state.size >= self._largest or not self._log.undrawn(state.best, self._demands):
                self.position.converged = True
                return
            state.goal, state.size, start = _LAST, state.size + TUNING.growth, state.best
        goal = self._goal(state.size, state.goal)
        state.descent = Descent(self._judge.cover(start.draft, 3, goal))

    def _promising_single_stage(self, state: SearchState) -> Covered | None:
        """Small moves seldom build long parallel branches, which flow mode's induction sees."""
        goal, drafts = self._goal(state.size), _single_stages(self._judge.sequences, state.seeds)
        allowed = (draft for draft in drafts if self._demands.allow(draft.stages[0].flow))
        best = min((self._judge.cover(d, 2, goal) for d in allowed), key=goal.cost, default=None)
        limit = goal.cost(state.best) + 2 * goal.price * goal.size
        return best if best and goal.cost(best) < limit else None


def _stage_for_each_event(sequences: Pieces, most: int, demands: Demands) -> Draft:
    """Of those that must be drawn and then the commonest, linked as they follow each other."""
    common = np.argsort(-sequences.support, kind="stable")
    common = np.concatenate([demands.firm, common[~np.isin(common, demands.firm)]])
    common = common[sequences.support[common] > 0][:most]
    block_of = {event: block for block in demands.blocks for event in block}
    stage_of_symbol, flows = np.zeros(sequences.symbols, np.int64), list[Flow]()
    for own in dict.fromkeys(block_of.get(e, frozenset([e])) for e in common.tolist()):
        flows.append(_any_order(own))
        stage_of_symbol[list(own)] = len(flows)
    stages = np.insert(stage_of_symbol[sequences.events], sequences.starts[1:], -1)
    weights = np.repeat(sequences.weights, sequences.lengths + 1)[stages != 0]
    targets = np.maximum(stages[stages != 0], 0)
    uses = np.zeros((len(flows) + 1,) * 2)
    np.add.at(uses, (np.roll(targets, 1), targets), weights)
    nodes = np.zeros(len(uses), NODE)
    nodes["events"] = sequences.support[common].sum()
    nodes["detours"] = sequences.total * 1.02 - nodes["events"]
    groups = [stage for stage, flow in enumerate(flows, 1) if flow[0].is_group]
    uses[groups, groups] = 0
    return Draft([stage_of(flow) for flow in flows], uses, nodes, 0.0)


def _any_order(events: frozenset[int]) -> Flow:
    return (group([choice([event])] for event in sorted(events)),)


def _single_stages(sequences: Pieces, seeds: list[Flow]) -> Iterator[Draft]:
    """Maps of one stage: each seed, and what flow mode induces from whole sequences."""
    bag = Counter[tuple[int, ...]]()
    each = np.split(sequences.events, sequences.starts[1:-1])
    for events, weight in zip(each, sequences.weights.tolist(), strict=True):
        bag[tuple(events[: TUNING.whole_events].tolist())] += weight
    uses, nodes = (1 - np.eye(2)) * bag.total(), np.zeros(2, NODE)
    nodes["events"], nodes["detours"] = sequences.total, sequences.total / 10
    for flow in usable([*induce(dict(bag.most_common(TUNING.whole_sequences))), *seeds]):
        yield Draft([stage_of(flow)], uses, nodes, 0.0)


def compile_kernels() -> float:
    """Load or compile the kernels for maps. Returns the seconds compiling."""
    return warm_up("Compiling the kernels for maps. This happens once.", _call_the_entry)


@cache
def _call_the_entry() -> None:
    one = np.ones(1, np.int64)
    sequences = Pieces(np.zeros(1, np.int32), one, one, 1)
    coverer = Coverer(sequences, np.zeros(1), Demands(), Followers(one, one))
    coverer.cover(_stage_for_each_event(sequences, 1, Demands()), 1, Goal(3, 1.0, 1, 1.0))
