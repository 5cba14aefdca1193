"""The search for flows, as a generator that can be left after any step and taken up again.

An iteration is a descent at fixed prices. While the flows write too much, the price of the excess
doubles. Once they fit, a new cycle perturbs the flows and lets them outgrow the limit again.
Last come trades: cycles that stay near the limit, and make room for what gains more.
"""

from collections.abc import Iterator

import numpy as np

from squishdb.flows.completion import completed
from squishdb.flows.descent import FULL_EFFORT, FlowDescent, change_of
from squishdb.flows.moves import Moves, TradingMoves, overlays
from squishdb.flows.shapes import clutter_of, is_usable
from squishdb.flows.state import SearchState, first_that_fit
from squishdb.flows.tuning import TUNED
from squishdb.matching.covering import Change, Cover, Effort
from squishdb.matching.kernels.cover import AFRESH, IN_TURN
from squishdb.matching.matcher import Matcher
from squishdb.matching.pricing import PiecedLog, Prices
from squishdb.matching.summary import summarise
from squishdb.model.flow import events_of
from squishdb.model.run import Position, Summary

_FROM_NOTHING = Effort((AFRESH, AFRESH | IN_TURN, AFRESH | IN_TURN))


class FlowSearch:
    def __init__(
        self, matcher: Matcher, pieced: PiecedLog, state: SearchState, at: Position
    ) -> None:
        self._matcher, self._pieced, self.state, self.position = matcher, pieced, state, at
        self.summary: Summary | None = None
        """Set when an iteration ends with other flows to show. The caller takes it."""
        self._price, self._limit = state.clutter_price, state.descent.size_limit

    def steps(self) -> Iterator[None]:
        """Search, and yield after each short step. An iteration ends with the stage "done"."""
        at, state, descent = self.position, self.state, self.state.descent
        while not at.converged:
            if at.stage == "done":
                at.stage, at.accepted, descent.moves_tried = "candidates", descent.moves_made, 0
            if at.stage == "candidates":
                if at.iteration:
                    yield from self._descend()
                    state.is_last_iteration = not self._prepare_next_iteration()
                else:
                    self._begin()
                if state.is_last_iteration:
                    self._complete()
                at.stage = "revisit"
            yield from self._summarise_best()
            at.candidates, at.accepted = descent.moves_tried, descent.moves_made - at.accepted
            at.iteration, at.stage, at.converged = at.iteration + 1, "done", state.is_last_iteration
            yield

    def _begin(self) -> None:
        """Show the best seeds that fit, and start from twice as many."""
        state, limit = self.state, self._limit
        state.best, state.cover = (
            state.cover.changed(Change((), first_that_fit(state.seeds, size)), _FROM_NOTHING)
            for size in (limit, 2 * limit)
        )

    def _descend(self) -> Iterator[None]:
        state = self.state
        moves = TradingMoves if state.is_trading else Moves
        descent = FlowDescent(state.cover, state.seeds, state.descent, moves)
        while not self._is_past_work_limit(2) and descent.step():
            state.cover = descent.cover
            self._keep_if_best(descent.cover)
            yield
        self._keep_if_best(self._trimmed(state.cover))

    def _is_past_work_limit(self, times: int) -> bool:
        times *= 1 + (self._pieced.pieces.total >= TUNED.large)
        return self.state.descent.work > times * TUNED.work * max(self._limit, 40)

    def _score(self, cover: Cover) -> float:
        return cover.gain - self._price * clutter_of(cover.flows)

    def _keep_if_best(self, cover: Cover) -> None:
        state = self.state
        is_better = cover.size <= self._limit and self._score(cover) > self._score(state.best)
        if is_better and (not state.is_trading or cover.gain > state.best.gain):
            state.best = cover

    def _trimmed(self, cover: Cover) -> Cover:
        """Without the flows that gain least for their size, until the rest fit."""
        while cover.size > self._limit:
            gains = np.array([cover.gain - cover.gain_without(i) for i in range(len(cover.flows))])
            cover = cover.changed(Change((int(np.argmin(gains / cover.sizes)),)), FULL_EFFORT)
        return cover

    def _prepare_next_iteration(self) -> bool:
        """Set the prices for the next iteration, if there is to be one."""
        state, descent = self.state, self.state.descent
        if self._is_past_work_limit(2):
            return self._begin_trading()
        if descent.clutter_price < self._price:
            descent.clutter_price = self._price
        elif state.cover.size > self._limit:
            descent.excess_price *= 2
        else:
            score = self._score(state.best)
            has_gained = score > state.cycle_start_score * (1 + TUNED.must_add)
            state.idle_cycles = 0 if has_gained else state.idle_cycles + 1
            if state.is_trading:
                return not self._is_past_work_limit(1) and self._begin_trade()
            is_exhausted = state.idle_cycles >= TUNED.most_idle or state.cycle + 1 >= TUNED.cycles
            if is_exhausted or self._is_past_work_limit(1):
                return self._begin_trading()
            self._begin_cycle(TUNED.relaxed_price, descent.excess_price / 8)
            state.cover = self._perturbed(state.best)
        return True

    def _begin_cycle(self, clutter_share: float, excess_price: float) -> None:
        state, descent = self.state, self.state.descent
        state.cycle_start_score = self._score(state.best)
        state.cycle = descent.sample_seed = state.cycle + 1
        descent.clutter_price = clutter_share * self._price
        descent.excess_price = max(self._price, excess_price)
        descent.effects.clear()
        descent.suggested.clear()

    def _begin_trading(self) -> bool:
        """Once, if room is short. The trades have an allowance of work of their own."""
        state = self.state
        if state.is_trading or state.best.size < self._limit - TUNED.spare:
            return False
        state.cycle, state.idle_cycles, state.descent.work = TUNED.cycles, 0, 0
        return self._begin_trade()

    def _begin_trade(self) -> bool:
        """From the best flows with two of them overlaid, even at a loss, since the room that this
        frees may pay. If the first trade has no such start or fails, from them as they are."""
        state, best = self.state, self.state.best
        price, made = TUNED.trade_price * best.gain / self._limit, state.cycle - TUNED.cycles
        moves = [
            move
            for move in overlays(best.flows)
            if all(is_usable(flow) and flow not in best.flows for flow in move.new)
        ]
        if moves and not state.idle_cycles:
            starts = (best.changed(change_of(best, move), FULL_EFFORT) for move in moves)
            state.cover = max(starts, key=lambda start: start.gain - 2 * price * start.size)
        elif made == (1 if moves else 0):
            state.cover = best
        else:
            return False
        self._begin_cycle(1, price)
        return True

    def _perturbed(self, cover: Cover) -> Cover:
        """After an idle cycle, one flow gives way to the seeds that have its events."""
        if not self.state.idle_cycles or not cover.flows:
            return cover
        turn = self.state.cycle - 1
        gone = int(np.argsort(-cover.covered, kind="stable")[turn % len(cover.flows)])
        events = set(events_of(cover.flows[gone]))
        within = [
            s for s in self.state.seeds if events.issuperset(events_of(s)) and s not in cover.flows
        ]
        return cover.changed(Change((gone,), tuple(within[:2])), FULL_EFFORT)

    def _complete(self) -> None:
        state = self.state
        if (pieced := completed(state.best, self._limit)) is not state.best:
            state.best, state.summarised_score = pieced, 0.0
            state.shown_score *= 1 - 2 * TUNED.gain_tolerance

    def _summarise_best(self) -> Iterator[None]:
        """Cover all the data with the best flows, if they are new."""
        state, best, pieced = self.state, self.state.best, self._pieced
        is_sample, score = best.pieces is not pieced.pieces, self._score(best)
        margin = TUNED.summarise_above if is_sample and not state.is_last_iteration else 0
        if score <= state.summarised_score * (1 + margin):
            return
        if is_sample:
            cells = yield from Prices.of(best).cover(pieced.pieces)
            best = Cover.counted(self._matcher, pieced.pieces, best.flows, cells).tidied()
        state.summarised_score = score
        if self._score(best) > state.shown_score:
            ids = state.next_id + np.arange(len(best.flows))
            self.summary = summarise(pieced, best, ids)
            state.shown_score, state.next_id = self._score(best), state.next_id + len(ids)
