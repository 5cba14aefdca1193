"""Maps: stages that links join, from the start of a sequence to its end. See docs/maps.md."""

from collections.abc import Collection
from typing import Generic, NamedTuple, TypeVar

from squishdb.model.flow import Flow, events_of
from squishdb.model.outcomes import Outcomes

E = TypeVar("E")

OUTSIDE = 0
"""Stages count from 1. This is the start as a link's source, and the end as its target."""


class Map(NamedTuple, Generic[E]):
    stages: tuple[Flow[E], ...]
    links: tuple[tuple[int, int], ...]

    @property
    def size(self) -> int:
        return sum(len(events_of(stage)) for stage in self.stages) + len(self.links)


class Brief(NamedTuple):
    """What a map was mined for. Those of formats before the fourth do not say."""

    outcomes: Outcomes
    size: int | None
    """As it was given. None lets the map grow until all that is common is drawn."""


def has_outcomes(brief: Brief | None, named: Collection[str] | None) -> bool:
    """Whether a map was mined for the outcomes that are named now, or like now with none named."""
    if brief is None or not brief.outcomes.is_named:
        return named is None
    return named is not None and set(named) == set(brief.outcomes.events)
