"""Reading the occurrences out of the kernels' state, and what has changed about them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from squishdb.model.data import Array, Data, spread
from squishdb.model.lists import nest
from squishdb.model.run import CoverChanges
from squishdb.search.kernels.state import State
from squishdb.search.kernels.transfer import walk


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

    def subset(self, rows: Array) -> tuple[Array, Array]:
        """The places of some occurrences, end to end, and the length of each."""
        lengths = self.offsets[rows + 1] - self.offsets[rows]
        return self.places[spread(self.offsets[rows], lengths)], lengths


def occurrences(state: State) -> Occurrences:
    firsts = np.flatnonzero(state.owner == np.arange(len(state.owner), dtype=np.int32))[1:]
    variants = state.links["variant"][firsts]
    offsets = np.concatenate([[0], np.cumsum(state.units["length"][variants], dtype=np.int64)])
    places = np.empty(offsets[-1], np.int32)
    walk(state, firsts, places)
    return Occurrences(firsts, variants, offsets, places)


def with_lasting_ids(state: State, variant_ids: Array) -> Occurrences:
    """The occurrences, with each variant known by its entry in `variant_ids`."""
    found = occurrences(state)
    return replace(found, variants=variant_ids[found.variants - state.rules.symbols])


def _unmatched(these: Occurrences, those: Occurrences) -> Array:
    """The rows of the occurrences that `those` lacks."""
    _, mine, theirs = np.intersect1d(these.firsts, those.firsts, True, return_indices=True)
    alike = these.variants[mine] == those.variants[theirs]
    mine, theirs = mine[alike], theirs[alike]
    places, lengths = these.subset(mine)
    matched = np.zeros(len(these.firsts), bool)
    matched[mine] = True
    matched[np.repeat(mine, lengths)[places != those.subset(theirs)[0]]] = False
    return np.flatnonzero(~matched)


class CoverLog:
    """Remembers the cover that was last noted, and the changes that have not been saved."""

    def __init__(self, data: Data, saved: Occurrences | None) -> None:
        none = np.zeros(0, np.int32)
        self._data, self._noted = (
            data,
            saved or Occurrences(none, none, np.zeros(1, np.int64), none),
        )
        self._placed: list[pl.DataFrame] = []
        self._broken: list[pl.DataFrame] = []

    def note(self, cover: Occurrences, iteration: int) -> None:
        data, before, self._noted = self._data, self._noted, cover
        rows = _unmatched(cover, before)
        places, lengths = cover.subset(rows)
        sequence = data.sequence_at(cover.firsts[rows])
        placed = {
            "variant_id": cover.variants[rows],
            "sequence": (data.first_sequence + sequence).astype(np.int32),
            "positions": nest(places - np.repeat(data.breaks[sequence], lengths), lengths),
        }
        firsts = before.firsts[_unmatched(before, cover)]
        sequence = data.sequence_at(firsts)
        broken = {
            "sequence": data.first_sequence + sequence,
            "start_pos": firsts - data.breaks[sequence],
        }
        self._placed.append(pl.DataFrame(placed).with_columns(iteration=iteration))
        self._broken.append(pl.DataFrame(broken).with_columns(iteration=iteration))

    def drain(self) -> Iterator[CoverChanges]:
        if self._placed:
            yield CoverChanges(pl.concat(self._placed), pl.concat(self._broken))
        self._placed, self._broken = [], []
