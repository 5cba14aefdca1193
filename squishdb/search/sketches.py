"""The sketches of the index, which depend on the gap limit.

They take as much memory as the lists that ESTIMATE counts pairs in, and are quick to make again.
So a search in one process never holds both. A shard does.
"""

from collections.abc import Iterator

from squishdb.search.kernels.anchors import sketch_places
from squishdb.search.kernels.state import State

_STRETCH = 1 << 22


def drop_sketches(state: State) -> None:
    """No window may be searched for until `sketching` has ended."""
    state.sketches.resize(0, refcheck=False)


def sketching(state: State) -> Iterator[None]:
    """Make them, in steps, unless they are there."""
    if len(state.sketches) < len(state.postings):
        state.sketches.resize(len(state.postings), refcheck=False)
        for first in range(0, len(state.events), _STRETCH):
            sketch_places(state, first, first + _STRETCH)
            yield


def set_gap_limit(state: State, limit: int) -> None:
    """No occurrence in the cover may have more gaps."""
    state.rules.gap_limit = limit
    drop_sketches(state)
    for _ in sketching(state):
        pass
