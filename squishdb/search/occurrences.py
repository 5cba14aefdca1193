"""Reading the occurrences out of the kernels' state, and what has changed about them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from squishdb.model.data import Array, Data
from squishdb.model.lists import nest
from squishdb.model.run import CoverChanges
from squishdb.search.kernels.state import FREE, State
from squishdb.search.kernels.transfer import CAME, WENT, note_changes, walk


@dataclass(frozen=True)
class Occurrences:
    """The occurrences of a cover, by first place."""

    firsts: Array
    variants: Array
    offsets: Array
    """Occurrence `i` has `places[offsets[i] : offsets[i + 1]]`."""
    places: Array

    @property
    def lasts(self) -> Array:
        return self.places[self.offsets[1:] - 1]


def starting_at(state: State, firsts: Array) -> Occurrences:
    variants = state.links["variant"][firsts]
    offsets = np.concatenate([[0], np.cumsum(state.units["length"][variants], dtype=np.int64)])
    places = np.empty(offsets[-1], np.int32)
    walk(state, firsts.astype(np.int64), places)
    return Occurrences(firsts, variants, offsets, places)


def occurrences(state: State) -> Occurrences:
    firsts = np.flatnonzero(state.owner == np.arange(len(state.owner), dtype=np.int32))[1:]
    return starting_at(state, firsts)


class CoverLog:
    """Remembers the cover that was last noted, and the changes that have not been saved."""

    def __init__(self, data: Data) -> None:
        self._data, self._noted = data, np.zeros(len(data.events), np.int32)
        self._placed: list[pl.DataFrame] = []
        self._broken: list[pl.DataFrame] = []

    def catch_up(self, state: State, variant_ids: Array) -> tuple[Array, Array]:
        """Returns the first places of the occurrences that have come, and of those that went."""
        flags = np.zeros(len(self._noted), np.uint8)
        note_changes(state, np.array(variant_ids, np.int32), self._noted, flags)
        flags[FREE] = 0
        changed = np.flatnonzero(flags)
        return changed[flags[changed] & CAME > 0], changed[flags[changed] & WENT > 0]

    def note(self, state: State, variant_ids: Array, iteration: int) -> None:
        data, (came, went) = self._data, self.catch_up(state, variant_ids)
        new, sequence = starting_at(state, came), data.sequence_at(came)
        lengths = np.diff(new.offsets)
        breaks = np.repeat(data.breaks[sequence].astype(np.int32), lengths)
        placed = {
            "variant_id": variant_ids[new.variants - state.rules.symbols],
            "sequence": data.numbers[sequence],
            "positions": nest(new.places - breaks, lengths),
        }
        sequence = data.sequence_at(went)
        broken = {"sequence": data.numbers[sequence], "start_pos": went - data.breaks[sequence]}
        self._placed.append(pl.DataFrame(placed).with_columns(iteration=iteration))
        self._broken.append(pl.DataFrame(broken).with_columns(iteration=iteration))

    def drain(self) -> Iterator[CoverChanges]:
        if self._placed:
            yield CoverChanges(pl.concat(self._placed), pl.concat(self._broken))
        self._placed, self._broken = [], []
