"""The decisions that spell out a walk through a map, and their decoder. See docs/maps.md.

Like `codec`, it shares no logic with the search.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from squishdb.model.flow import Flow, Slot, Step, combined, outline_bits, step_bits
from squishdb.model.flow_codec import FlowDecoder, Written, decisions_of
from squishdb.model.map import OUTSIDE, Map
from squishdb.model.score import log_binomial, prequential_bits, universal


class Visit(NamedTuple):
    stage: int
    written: tuple[Written, ...]
    detours: list[list[int]]
    """The events that come just before each of its own, and are in no visit."""


def _with_slips(stage: Flow[int]) -> Flow[int]:
    """Any slot may be absent."""
    return tuple(
        Step(
            tuple(tuple(Slot(e, combined(m, "?")) for e, m in b) for b in step.branches), step.mark
        )
        for step in stage
    )


class MapCodec:
    """Writes walks as decisions. Reads them back, and counts their bits."""

    def __init__(self, found: Map[int], support: Sequence[int]) -> None:
        self._map, self._support, self._events = found, support, sum(support)
        places = range(len(found.stages) + 1)
        self._targets = [[target for source, target in found.links if source == p] for p in places]
        loose = [(), *map(_with_slips, found.stages)]
        self._decisions = cache(lambda stage, written: decisions_of(loose[stage], written))
        self._decoders = [FlowDecoder(stage) for stage in loose]
        self._ways, self._flags = ([Counter[int]() for _ in places] for _ in range(2))
        self._detours = Counter[int]()

    def encode(self, visits: Sequence[Visit], last_detours: list[int]) -> list[int] | None:
        """None if a stage does not allow its visit."""
        stream, source = list[int](), OUTSIDE
        for stage, written, detours in (*visits, Visit(OUTSIDE, (), [last_detours])):
            targets = self._targets[source]
            stream += [targets.index(stage)] if stage in targets else [len(targets), stage]
            if (decisions := self._decisions(stage, written)) is None:
                return None
            stream += decisions
            for events in detours:
                stream += [*(each for event in events for each in (1, event)), 0]
            source = stage
        return stream

    def decode(self, decisions: Sequence[int], times: int) -> list[int]:
        """The events of a sequence that comes so many times."""
        stream, stage, events = iter(decisions), OUTSIDE, list[int]()
        while True:
            way, targets = next(stream), self._targets[stage]
            self._ways[stage][way] += times
            stage = targets[way] if way < len(targets) else next(stream)
            if stage == OUTSIDE:
                return [*events, *self._read_detours(stream, stage, times)]
            for event in self._decoders[stage].events(stream, times):
                events += [*self._read_detours(stream, stage, times), event]

    def _read_detours(self, stream: Iterator[int], stage: int, times: int) -> Iterator[int]:
        while next(stream):
            self._flags[stage][1] += times
            self._detours[event := next(stream)] += times
            yield event
        self._flags[stage][0] += times

    def _event_bits(self, event: int) -> float:
        return math.log2(self._events / max(1, self._support[event]))

    @property
    def bits(self) -> float:
        """Of the map and of all that has been decoded."""
        stages, symbols = self._map.stages, sum(map(bool, self._support))
        target_bits = math.log2(len(stages) + 1)
        bits = [
            universal(self._ways[OUTSIDE].total()),
            universal(symbols) + log_binomial(self._events, symbols),
            universal(len(stages) + 1) + len(self._map.links) * (target_bits + 2),
            *map(outline_bits, stages),
            *(step_bits(step, self._event_bits) for stage in stages for step in stage),
            *(decoder.bits for decoder in self._decoders),
            *(prequential_bits([flags[0], flags[1]]) for flags in self._flags),
            *(times * self._event_bits(event) for event, times in self._detours.items()),
        ]
        for ways, targets in zip(self._ways, self._targets, strict=True):
            counts = [ways[way] for way in range(len(targets) + 1)]
            bits.append(prequential_bits(counts) + counts[-1] * target_bits)
        return math.fsum(bits)
