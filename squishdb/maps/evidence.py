"""Moves that the walks themselves suggest: places for common detours, and stages written anew."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import combinations

import numpy as np

from squishdb.flows.induce import induce
from squishdb.flows.shapes import Flow, choice, group
from squishdb.maps.covering import Covered, Coverer
from squishdb.maps.kernels.tables import NONE, STAGE, STEP
from squishdb.maps.moves import Move, Sketch, replace, usable
from squishdb.maps.stages import name_of
from squishdb.maps.tuning import TUNING
from squishdb.model.data import Array
from squishdb.model.flow import events_of, lone


class Evidence:
    """What the last cover of a `Coverer` shows."""

    def __init__(self, old: Covered, coverer: Coverer) -> None:
        self._old, self._sequences, self._demands = old, coverer.sequences, coverer.demands
        self._is_detour = coverer.letter_at == NONE
        opens = old.letters["opens"]
        stages, steps = (np.cumsum(opens >= part)[coverer.letter_at] for part in (STAGE, STEP))
        self._before, self._after = self._nearest(stages, 1), self._nearest(stages, -1)
        self._step_before = self._nearest(steps, 1)

    def _nearest(self, parts: Array, direction: int) -> Array:
        """For each event its part or, for a detour, the one before or after it."""
        lengths = self._sequences.lengths[::direction]
        marked = np.where(self._is_detour, 0, parts)[::direction]
        is_source = marked > 0
        is_source[np.cumsum(lengths) - lengths] = True
        return marked[np.maximum.accumulate(np.arange(len(marked)) * is_source)][::direction]

    def _detours(self, among: Array, *columns: Array) -> list[tuple[tuple[int, ...], int]]:
        """Values of the columns and an event, with their uses. The commonest is first."""
        found = Counter[tuple[int, ...]]()
        arrays = *columns, self._sequences.events, self._sequences.weight_at
        for *key, weight in zip(*(each[among].tolist() for each in arrays), strict=True):
            found[tuple(key)] += weight
        return found.most_common()

    def for_detours(self, least_uses: float) -> Iterator[Move]:
        return self._places(self._is_detour, TUNING.detours, least_uses)

    def for_undrawn(self) -> Iterator[Move]:
        """Places for each kind that falls short, however rare, and a stage for all its detours."""
        demands, events = self._demands, self._sequences.events
        is_short = demands.drawn(self._old.letters, self._sequences.support) < demands.aims
        for kind in demands.kinds[is_short][: TUNING.detours].tolist():
            own = self._is_detour & (events == kind)
            yield from self._places(own, 2, 0)
            if ways := self._detours(own, self._before, self._after):
                yield Move(f"draw {kind};{len(ways)}", partial(_between, ways))

    def _places(self, among: Array, most: int, least_uses: float) -> Iterator[Move]:
        flows = [(), *(stage.flow for stage in self._old.stages)]
        for side in (self._before, self._after):
            for (stage, event), uses in self._detours(among, side)[:most]:
                if stage and uses >= least_uses:
                    for flow in _with_event(flows[stage], event):
                        yield Move(name_of(flow), partial(replace, (stage,), flow))
        for way in self._detours(among, self._before, self._after)[:most]:
            (before, after, event), uses = way
            if uses >= least_uses:
                key = f"new {name_of(flows[before])};{event};{name_of(flows[after])}"
                yield Move(key, partial(_between, [way]))

    def for_regions(self, least_uses: float, done: set[str]) -> Iterator[Move]:
        """Flow mode's induction on the stretches in some stages, or in some steps of one. Those
        that are `done` are left out, and the others added to them."""
        flows = [(), *(stage.flow for stage in self._old.stages)]
        for region in self._regions(least_uses):
            key = ";".join(sorted(name_of(flows[stage]) for stage in region))
            for flow in self._induced(key, done, self._before, region):
                yield self._rewriting(region, flow)
        steps_before = np.cumsum([0, *map(len, flows)]).tolist()
        for stage, flow in enumerate(flows):
            for start, end in _ranges(flow):
                key, head, tail = name_of(flow[start:end]), flow[:start], flow[end:]
                steps = range(steps_before[stage] + start + 1, steps_before[stage] + end + 1)
                middles = self._induced(key, done, self._step_before, steps)
                for new in usable(((*head, *each, *tail) for each in middles), [flow]):
                    yield Move(name_of(new), partial(replace, (stage,), new))

    def _induced(self, key: str, done: set[str], owners: Array, own: Sequence[int]) -> list[Flow]:
        if key in done:
            return []
        done.add(key)
        bag = self._stretches(np.isin(owners, own))
        return usable(induce(bag)) if bag else []

    def for_seeds(self, seeds: Iterable[Flow]) -> Iterator[Move]:
        """Each flow in place of the stages that have only its events, or beside those with any."""
        events = [set(events_of(stage.flow)) for stage in self._old.stages]
        for flow in usable(seeds):
            own = set(events_of(flow))
            if region := tuple(s for s, held in enumerate(events, 1) if held <= own):
                yield self._rewriting(region, flow)
            if near := [s for s, held in enumerate(events, 1) if held & own]:
                yield Move(
                    f"seed {name_of(flow)}", partial(Sketch.add, flow=flow, entered=near, left=near)
                )

    def _rewriting(self, region: tuple[int, ...], flow: Flow) -> Move:
        flows = flow, *(self._old.stages[stage - 1].flow for stage in region)
        return Move(
            "rewrite " + ";".join(map(name_of, flows)), partial(_rewrite, region, flow), passes=2
        )

    def _regions(self, least_uses: float) -> list[tuple[int, ...]]:
        """Each stage, all together, and the sets of two to four between which the walks go most."""
        traffic = self._old.uses + self._old.uses.T
        stages = range(1, len(traffic))
        np.fill_diagonal(traffic, 0)
        found = dict.fromkeys([*((stage,) for stage in stages), tuple(stages)])
        pairs = sorted(combinations(stages, 2), key=lambda pair: -traffic[pair])
        for pair in pairs[: TUNING.regions]:
            region: tuple[int, ...] = pair
            while traffic[pair] >= least_uses and len(region) <= 4:
                found[region] = None
                pull = traffic[list(region)].sum(0)
                pull[[0, *region]] = 0
                if pull.max() < least_uses:
                    break
                region = tuple(sorted((*region, int(pull.argmax()))))
        return list(found)

    def _stretches(self, inside: Array) -> dict[tuple[int, ...], int]:
        sequences = self._sequences
        is_first = inside & ~np.roll(inside, 1)
        is_first[sequences.starts[:-1]] = inside[sequences.starts[:-1]]
        events, found = sequences.events[inside].tolist(), Counter[tuple[int, ...]]()
        firsts = np.flatnonzero(is_first[inside]).tolist()
        weights = sequences.weight_at[is_first].tolist()
        for first, end, weight in zip(firsts, [*firsts[1:], len(events)], weights, strict=False):
            if end - first <= TUNING.stretch_events:
                found[tuple(events[first:end])] += weight
        return dict(found.most_common(TUNING.stretches))


def _ranges(flow: Flow) -> Iterator[tuple[int, int]]:
    """Of a few steps, but not all, that are not simply events in one order."""
    for start in range(len(flow)):
        for end in range(start + 2, min(start + 4, len(flow) - (start == 0)) + 1):
            slots = [slot for step in flow[start:end] for slot in step.slots]
            if len(slots) > end - start or any(slot.mark or slot.events[1:] for slot in slots):
                yield start, end


@lru_cache(1 << 10)
def _with_event(flow: Flow, event: int) -> list[Flow]:
    """Each way to write one more event in a stage."""
    new = choice([event], "?")
    found = [(*flow[:at], lone(new), *flow[at:]) for at in range(len(flow) + 1)]
    for at, (branches, mark) in enumerate(flow):
        changed = [[*branches, (new,)]]
        for b, branch in enumerate(branches):
            longer = [(*branch[:i], new, *branch[i:]) for i in range(len(branch) + 1)]
            for i, slot in enumerate(branch):
                longer.append(
                    (*branch[:i], choice([*slot.events, event], slot.mark), *branch[i + 1 :])
                )
            changed += [[*branches[:b], each, *branches[b + 1 :]] for each in longer]
        found += [(*flow[:at], group(each, mark), *flow[at + 1 :]) for each in changed]
    return usable(found, [flow])


def _between(ways: list[tuple[tuple[int, ...], int]], sketch: Sketch) -> None:
    """A stage for detours of one event, which are given by the stages before and after them."""
    new = sketch.add((lone(choice([ways[0][0][-1]])),))
    for (before, after, _), uses in ways:
        sketch.uses[before, new] += uses
        sketch.uses[new, after] += uses


def _rewrite(region: tuple[int, ...], flow: Flow, sketch: Sketch) -> None:
    sketch.uses[np.ix_(region, region)] /= 8
    replace(region, flow, sketch)
