"""Changing the gap limit, on which the sketches of the index depend."""

from collections.abc import Iterator

from squishdb.search.kernels.anchors import sketch_places
from squishdb.search.kernels.state import State

_STRETCH = 1 << 22


def setting_gap_limit(state: State, limit: int) -> Iterator[None]:
    """In steps. No occurrence in the cover may have more gaps, and no task may run meanwhile."""
    state.rules.gap_limit = limit
    for first in range(0, len(state.events), _STRETCH):
        sketch_places(state, first, first + _STRETCH)
        yield


def set_gap_limit(state: State, limit: int) -> None:
    for _ in setting_gap_limit(state, limit):
        pass
