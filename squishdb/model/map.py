"""Maps: stages that links join, from the start of a sequence to its end. See docs/maps.md."""

from typing import Generic, NamedTuple, TypeVar

from squishdb.model.flow import Flow, events_of

E = TypeVar("E")

OUTSIDE = 0
"""Stages count from 1. This is the start as a link's source, and the end as its target."""


class Map(NamedTuple, Generic[E]):
    stages: tuple[Flow[E], ...]
    links: tuple[tuple[int, int], ...]

    @property
    def size(self) -> int:
        return sum(len(events_of(stage)) for stage in self.stages) + len(self.links)
