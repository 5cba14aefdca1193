"""A group of sequences, and a pattern that speaks for it."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from squishdb.model.data import Array
from squishdb.model.flow import Flow
from squishdb.selecting.log import Sequences
from squishdb.selecting.matches import contains

_CACHED = 2000


class Containment:
    """Which sequences contain a pattern, remembered."""

    def __init__(self, data: Sequences, fewest: int) -> None:
        self.data = data
        self.is_usable = np.diff(data.holders[0]) >= fewest
        """For each symbol, whether enough sequences have it for a finding to."""
        self._packed = lru_cache(_CACHED)(lambda flow: np.packbits(contains(data, flow)))

    def __call__(self, flow: Flow[int]) -> Array:
        return np.unpackbits(self._packed(flow), count=len(self.data)).view(bool)


@dataclass(frozen=True, eq=False)
class Group:
    """One group, set against all other sequences."""

    name: str
    is_member: Array
    contains: Containment
    preference: float = 1.0
    """A pattern for one group often mirrors one for the other. This says which is preferred."""

    @property
    def lengths(self) -> Array:
        return self.contains.data.lengths


class Finding(NamedTuple):
    group: Group
    flow: Flow[int]

    @property
    def containing(self) -> Array:
        return self.group.contains(self.flow)
