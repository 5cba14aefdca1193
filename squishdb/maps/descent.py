"""Improving a map by one move. Moves are screened on a small sample, and the best judged."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from squishdb.flows.shapes import Flow
from squishdb.maps.covering import Covered, Coverer, Goal
from squishdb.maps.evidence import Evidence
from squishdb.maps.moves import Move, Sketch, moves, trimmed
from squishdb.maps.samples import THREADS, Samples
from squishdb.maps.tuning import TUNING
from squishdb.matching.threads import parallel_map


def _numbered(found: Iterable[Move]) -> Iterator[Move]:
    """Equal stages have moves with equal keys, which need telling apart."""
    seen = Counter[str]()
    for move in found:
        seen[move.key] += 1
        yield move._replace(key=f"{move.key} #{seen[move.key]}")


@dataclass
class Descent:
    """A map on its way to one that no move improves."""

    current: Covered
    savings: dict[str, float] = field(default_factory=dict)
    """By the key of each move, as last estimated. Minus infinity once it has been judged."""
    induced: set[str] = field(default_factory=set)
    """The parts of the map that have been written anew."""
    is_last_round: bool = False
    """Whether the last round found nothing, so that this one looks further."""
    is_over: bool = False

    def take_round(self, samples: Samples, goal: Goal, seeds: list[Flow]) -> tuple[int, bool]:
        """Returns how many moves were screened, and whether one was taken."""
        found = self._moves(samples.judges[0], goal, seeds)
        screened = self._screen(samples, goal, found)
        ranked = sorted(found, key=lambda move: -self.savings[move.key])[: TUNING.judged]
        hopeful = [move for move in ranked if self.is_last_round or self.savings[move.key] > 0]
        better = self._judge(samples, goal, hopeful)
        self.is_over, self.is_last_round = self.is_last_round and not better, not better
        self.current = better or self.current
        return screened, bool(better)

    def _moves(self, judge: Coverer, goal: Goal, seeds: list[Flow]) -> list[Move]:
        judge.walk(self.current)
        evidence, least = Evidence(self.current, judge), goal.price / TUNING.bits_a_use
        found = [*_numbered(moves(self.current, least)), *evidence.for_detours(least)]
        found += [*evidence.for_undrawn(), *evidence.for_seeds(seeds)]
        known = {move.key: self.savings[move.key] for move in found if move.key in self.savings}
        if self.is_last_round:  # the map has changed since most estimates were made
            found += evidence.for_regions(least, self.induced)
            stale = sorted(known, key=lambda key: (known[key] > -math.inf, -known[key]))
            for key in stale[: TUNING.judged + int(TUNING.retried * len(stale))]:
                del known[key]
        self.savings = known
        return list({move.key: move for move in found}.values())

    def _screen(self, samples: Samples, goal: Goal, found: list[Move]) -> int:
        new = [move for move in found if move.key not in self.savings]
        usual = goal.cost(samples.screens[0].cover(self.current.draft, 1, goal))

        def screen(thread: int) -> list[float]:
            tried = (
                self._try(m, samples.screens[thread], m.passes, goal) for m in new[thread::THREADS]
            )
            return [goal.cost(each) if each else math.inf for each in tried]

        costs = parallel_map(screen, range(THREADS))
        for number, move in enumerate(new):
            self.savings[move.key] = usual - costs[number % THREADS][number // THREADS]
        return len(new)

    def _judge(self, samples: Samples, goal: Goal, ranked: list[Move]) -> Covered | None:
        def judge(task: tuple[Coverer, Move]) -> Covered:
            return self._try(task[1], task[0], 2, goal) or self.current

        least = TUNING.least_saving * goal.price
        best: tuple[float, Covered, Move] | None = None
        for first in range(0, len(ranked), THREADS):
            if best and best[0] >= TUNING.good_enough * self.savings[ranked[first].key]:
                break
            tasks = list(zip(samples.judges, ranked[first:], strict=False))
            for (_, move), tried in zip(tasks, parallel_map(judge, tasks), strict=True):
                saved = goal.cost(self.current) - goal.cost(tried)
                if saved > (best[0] if best else least):
                    # Counts that have yet to settle may be a stroke of luck that no move can beat.
                    tried = samples.judges[0].settle(tried, goal)
                    saved = goal.cost(self.current) - goal.cost(tried)
                self.savings[move.key] = saved if saved > least else -math.inf
                if saved > (best[0] if best else least):
                    best = saved, tried, move
        if best is None:
            return None
        self.savings[best[2].key] = -math.inf
        return best[1]

    def _try(self, move: Move, coverer: Coverer, passes: int, goal: Goal) -> Covered | None:
        """None if the move would hide an outcome."""
        sketch = Sketch(self.current)
        move.make(sketch)
        if not all(map(coverer.demands.allow, sketch.added)):
            return None
        tried = coverer.cover(sketch.draft(), passes, goal)
        if move.copied and (smaller := trimmed(tried, [move.copied, *sketch.added])):
            return min(tried, coverer.cover(smaller, passes, goal), key=goal.cost)
        return tried
