"""The search for flows, as a generator that can be left after any step and taken up again.

An iteration is a descent at fixed prices. While the flows write too much, the price of the excess
doubles. Once they fit, a new cycle shakes the flows up and lets them outgrow the limit again.
"""

from collections.abc import Iterator

import numpy as np

from squishdb.flows.completion import HAIR, completed
from squishdb.flows.descent import CAREFULLY, Descent
from squishdb.flows.seeds import first_that_fit
from squishdb.flows.shapes import clutter_of
from squishdb.flows.state import SearchState
from squishdb.matching.covering import Change, Cover, Effort
from squishdb.matching.kernels.cover import AFRESH, IN_TURN
from squishdb.matching.matcher import Matcher
from squishdb.matching.pricing import Prices, Whole
from squishdb.matching.summary import summarise
from squishdb.model.flow import events_of
from squishdb.model.run import Position, Summary

_FROM_NOTHING = Effort((AFRESH, AFRESH | IN_TURN, AFRESH | IN_TURN))
_LOOSE = 0.1
"""A new cycle starts with clutter at this share of its price."""
_CYCLES, _FRUITLESS = 8, 2
"""The most cycles, and the most in a row that add less than the next share."""
_FRUITFUL = 0.001
_WORK = 10_000_000
"""For each event of the size. Past it no cycle starts, and at twice as much the search ends."""
_LARGE = 50_000
"""From so many events on, the search may work twice as long."""
_WORTH_SHOWING = 0.03
"""Until the end, a sample's flows cover all the data only if they gain this much more."""


class FlowSearch:
    def __init__(self, matcher: Matcher, whole: Whole, state: SearchState, at: Position) -> None:
        self._matcher, self._whole, self.state, self.position = matcher, whole, state, at
        self.summary: Summary | None = None
        """Set when an iteration ends with other flows to show. The caller takes it."""
        self._notes, self._price = state.notes, state.clutter_price

    def steps(self) -> Iterator[None]:
        """Search, and yield after each short step. An iteration ends with the stage "done"."""
        at, state, notes = self.position, self.state, self._notes
        while not at.converged:
            if at.stage == "done":
                at.stage, notes.tried, at.accepted = "candidates", 0, notes.made
            if at.stage == "candidates":
                if at.iteration:
                    yield from self._descend()
                else:
                    self._begin()
                at.stage, state.is_last = "revisit", at.iteration > 0 and not self._go_on()
                if state.is_last:
                    self._complete()
            yield from self._show()
            at.candidates, at.accepted = notes.tried, notes.made - at.accepted
            at.iteration, at.stage, at.converged = at.iteration + 1, "done", state.is_last
            yield

    def _begin(self) -> None:
        """Show the best seeds that fit, and start from twice as many."""
        state, limit = self.state, self._notes.limit
        state.best, state.cover = (
            state.cover.changed(Change((), first_that_fit(state.seeds, size)), _FROM_NOTHING)
            for size in (limit, 2 * limit)
        )

    def _descend(self) -> Iterator[None]:
        state = self.state
        descent = Descent(state.cover, state.seeds, self._notes)
        while not self._is_spent(2) and descent.step():
            state.cover = descent.cover
            self._consider(descent.cover)
            yield
        self._consider(self._trimmed(state.cover))

    def _is_spent(self, times: int) -> bool:
        times *= 1 + (self._whole.pieces.total >= _LARGE)
        return self._notes.work > times * _WORK * max(self._notes.limit, 40)

    def _score(self, cover: Cover) -> float:
        return cover.gain - self._price * clutter_of(cover.flows)

    def _consider(self, cover: Cover) -> None:
        if cover.size <= self._notes.limit and self._score(cover) > self._score(self.state.best):
            self.state.best = cover

    def _trimmed(self, cover: Cover) -> Cover:
        """Without the flows that gain least for their size, until the rest fit."""
        while cover.size > self._notes.limit:
            gains = np.array([cover.gain - cover.gain_without(i) for i in range(len(cover.flows))])
            cover = cover.changed(Change((int(np.argmin(gains / cover.sizes)),)), CAREFULLY)
        return cover

    def _go_on(self) -> bool:
        """Set the prices for the next iteration, if there is to be one."""
        state, notes = self.state, self._notes
        if self._is_spent(2):
            return False
        if notes.clutter_price < self._price:
            notes.clutter_price = self._price
        elif state.cover.size > notes.limit:
            notes.excess_price *= 2
        else:
            score, state.cycle = self._score(state.best), state.cycle + 1
            is_fruitful = score > state.cycle_start * (1 + _FRUITFUL)
            state.fruitless = 0 if is_fruitful else state.fruitless + 1
            if state.fruitless >= _FRUITLESS or state.cycle >= _CYCLES or self._is_spent(1):
                return False
            state.cycle_start, state.cover = score, self._shaken(state.best)
            notes.clutter_price, notes.sample = _LOOSE * self._price, state.cycle
            notes.excess_price = max(self._price, notes.excess_price / 8)
            notes.verdicts.clear()
            notes.suggested.clear()
        return True

    def _shaken(self, cover: Cover) -> Cover:
        """After a cycle without fruit, one flow gives way to the seeds that have its events."""
        if not self.state.fruitless or not cover.flows:
            return cover
        turn = self.state.cycle - 1
        gone = int(np.argsort(-cover.covered, kind="stable")[turn % len(cover.flows)])
        events = set(events_of(cover.flows[gone]))
        within = [
            s for s in self.state.seeds if events.issuperset(events_of(s)) and s not in cover.flows
        ]
        return cover.changed(Change((gone,), tuple(within[:2])), CAREFULLY)

    def _complete(self) -> None:
        state = self.state
        if (whole := completed(state.best, self._notes.limit)) is not state.best:
            state.best, state.offered = whole, 0.0
            state.shown *= 1 - 2 * HAIR

    def _show(self) -> Iterator[None]:
        """Cover all the data with the best flows, if they are new."""
        state, best, whole = self.state, self.state.best, self._whole
        is_sample, score = best.pieces is not whole.pieces, self._score(best)
        if score <= state.offered * (1 + _WORTH_SHOWING * (is_sample and not state.is_last)):
            return
        if is_sample:
            cells = yield from Prices.of(best).cover(whole.pieces)
            best = Cover.counted(self._matcher, whole.pieces, best.flows, cells).tidied()
        state.offered = score
        if self._score(best) > state.shown:
            ids = state.next_id + np.arange(len(best.flows))
            self.summary = summarise(whole, best, ids)
            state.shown, state.next_id = self._score(best), state.next_id + len(ids)
