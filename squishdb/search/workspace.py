"""What the driver needs from whoever holds the cover, and the one that holds all of it here."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np
import polars as pl

from squishdb.model.data import Array, Data
from squishdb.model.lists import nest
from squishdb.model.run import CoverChanges, Start
from squishdb.search.batches import batch_end, prepare
from squishdb.search.kernels.anchors import set_gap_limit
from squishdb.search.kernels.state import State
from squishdb.search.kernels.tasks import run_tasks
from squishdb.search.loading import load
from squishdb.search.occurrences import CoverLog, occurrences, with_lasting_ids
from squishdb.search.queries import spans
from squishdb.search.queries.pairs import PairKeys, Tokens
from squishdb.search.queries.windows import InvertedIndex
from squishdb.search.reporting import VariantIds, code_table

# These set how long a step takes, a few hundredths of a second. They change no result.
_BATCH_ANCHORS = 1 << 22
_BATCH_JOINS = 1 << 21
_STEP_WORK = 1 << 23


class Workspace(Protocol):
    state: State
    """The code table, with the counts of the whole database."""
    ids: VariantIds

    def set_gap_limit(self, limit: int) -> None: ...

    def count_pairs(self, keys: PairKeys, first_part: int) -> Iterator[list[pl.DataFrame]]:
        """For each part from `first_part` on, the counts that `keys.unpack` takes."""

    def propose_spans(self) -> pl.DataFrame:
        """Tasks for recurring passages and extents."""

    def run(self, queue: pl.DataFrame, late: bool) -> Iterator[Array]:
        """Do some tasks from the head of the queue. Yields their outcomes, a step at a time."""

    def note_cover(self, iteration: int) -> None:
        """Record the cover as that of this iteration."""

    def cover_changes(self) -> Iterator[CoverChanges]:
        """Hand over what was recorded, in parts that share no sequence."""


class LocalWorkspace:
    """The whole cover, in this process."""

    def __init__(self, start: Start, data: Data, cover: pl.DataFrame) -> None:
        self._start, self._data, self._index = start, data, InvertedIndex(data)
        self.state, self.ids = load(start, data, cover), VariantIds(start)
        saved = with_lasting_ids(self.state, self.ids.of(self.state)) if start.agenda else None
        self._log = CoverLog(data, saved)

    def set_gap_limit(self, limit: int) -> None:
        set_gap_limit(self.state, limit)

    def count_pairs(self, keys: PairKeys, first_part: int) -> Iterator[list[pl.DataFrame]]:
        tokens = Tokens(self.state, self._data, occurrences(self.state), keys)
        return ([tokens.count(part)] for part in range(first_part, len(keys.parts)))

    @cached_property
    def _spans(self) -> spans.Spans:
        seed = spans.seed_length(self._data.support)
        copies = spans.copies(spans.seeds(self._data, seed))
        return spans.Spans(self._data, spans.passages(copies, seed))

    def propose_spans(self) -> pl.DataFrame:
        return spans.worthwhile(self.state, self._spans.tally(self.state))

    def run(self, queue: pl.DataFrame, late: bool) -> Iterator[Array]:
        end = batch_end(self.state, queue, _BATCH_ANCHORS)
        batch, row = prepare(self.state, self._index, queue.head(end), _BATCH_JOINS), 0
        while row < len(batch.tasks):
            first, row = row, run_tasks(self.state, batch, row, late, _STEP_WORK)
            if row > first:
                yield batch.tasks["outcome"][first:row]
            else:
                self._make_room(len(batch.events))

    def _make_room(self, letters: int) -> None:
        """Build the state anew, which leaves behind the variants that are no longer in use."""
        old, found = self.state, with_lasting_ids(self.state, self.ids.of(self.state))
        places = nest(found.places, np.diff(found.offsets))
        cover = pl.DataFrame({"variant_id": found.variants, "places": places})
        start = replace(self._start, variants=code_table(old, self.ids))
        self.state = load(start, self._data, cover, letters)
        self.ids.keep_only(start.variants["variant_id"].to_numpy())
        self.set_gap_limit(int(old.rules.gap_limit))

    def note_cover(self, iteration: int) -> None:
        self._log.note(with_lasting_ids(self.state, self.ids.of(self.state)), iteration)

    def cover_changes(self) -> Iterator[CoverChanges]:
        return self._log.drain()
