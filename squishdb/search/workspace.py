"""What the driver needs from whoever holds the cover, and the one that holds all of it here."""

from collections.abc import Iterator
from concurrent.futures import Future
from dataclasses import replace
from functools import cached_property, partial
from typing import Protocol

import numpy as np
import polars as pl

from squishdb.matching.threads import in_background
from squishdb.model.data import Array, Data, Part
from squishdb.model.lists import nest
from squishdb.model.run import CoverChanges, Start
from squishdb.search import sample
from squishdb.search.batches import batch_end, prepare
from squishdb.search.kernels.batch import Batch
from squishdb.search.kernels.state import State
from squishdb.search.kernels.tasks import run_tasks
from squishdb.search.loading import NO_OCCURRENCES, NO_VARIANTS, load
from squishdb.search.occurrences import CoverLog, occurrences
from squishdb.search.queries import spans
from squishdb.search.queries.pairs import PairCounter, PairKeys
from squishdb.search.reporting import VariantIds, code_table
from squishdb.search.sketches import drop_sketches, sketching
from squishdb.search.tuning import TUNED

# These set how long a step takes, a few hundredths of a second. They change no result.
_BATCH_ANCHORS = 1 << 22
_BATCH_JOINS = 1 << 20
_STEP_WORK = 1 << 23


class Workspace(Protocol):
    state: State
    """The code table, with the counts of the whole database."""
    ids: VariantIds
    postings: Array
    """How often each symbol is in the data, apart from copies."""

    def draw(self, share: float) -> list[Part]:
        """A sample of about this share of the data."""

    def set_rules(self, gap_limit: int, swap_slack: int) -> None: ...

    def count_pairs(self, keys: PairKeys, first_part: int) -> Iterator[list[pl.DataFrame] | None]:
        """For each part from `first_part` on, the counts that `keys.unpack` takes. It yields None
        while it prepares."""

    def propose_spans(self) -> Iterator[pl.DataFrame | None]:
        """Likewise, tasks for recurring passages and extents."""

    def run(self, queue: pl.DataFrame, all_moves: bool) -> Iterator[Array | None]:
        """Likewise, the outcomes of some tasks from the head of the queue, a step at a time."""

    def note_cover(self, iteration: int) -> None:
        """Record the cover as that of this iteration."""

    def cover_changes(self) -> Iterator[CoverChanges]:
        """Hand over what was recorded, in parts that share no sequence."""


class LocalWorkspace:
    """The whole cover, in this process."""

    def __init__(self, start: Start, data: Data, cover: pl.DataFrame) -> None:
        self._start, self.data = start, data
        self.state, self.ids = load(start, data, cover), VariantIds(start)
        self.postings, self._log = data.support, CoverLog(data)
        if start.checkpoint:
            self._log.catch_up(self.state, self.ids.of(self.state))

    def draw(self, share: float) -> list[Part]:
        return [sample.draw(self.data, share)]

    def set_rules(self, gap_limit: int, swap_slack: int) -> None:
        self.state.rules.gap_limit, self.state.rules.swap_slack = gap_limit, swap_slack
        drop_sketches(self.state)

    def count_pairs(self, keys: PairKeys, first_part: int) -> Iterator[list[pl.DataFrame] | None]:
        """Each part is counted while the one before it is used."""
        drop_sketches(self.state)
        if first_part < len(keys.parts):
            counter = PairCounter(self.state, self.data, keys)
            yield from counter.prepare()
            coming = in_background(partial(counter.count, first_part))
            for part in range(first_part + 1, len(keys.parts)):
                counts, coming = coming.result(), in_background(partial(counter.count, part))
                yield [counts]
            yield [coming.result()]

    @cached_property
    def _spans(self) -> spans.Spans:
        seed = spans.seed_length(self.data.support)
        copies = spans.copies(spans.seeds(self.data.events, seed))
        return spans.Spans(self.data, spans.passages(copies, seed))

    def propose_spans(self) -> Iterator[pl.DataFrame | None]:
        if self.postings.sum() > TUNED.only_rare_above:
            found = []
            for seeds in spans.uncovered_seeds(self.state):
                found.append(seeds)
                yield None
            tally = spans.tally_rare(self.state, self.data, found)
        else:
            tally = self._spans.tally(self.state)
        yield spans.worthwhile(self.state, tally)

    def run(self, queue: pl.DataFrame, all_moves: bool) -> Iterator[Array | None]:
        """The windows of each batch are found while the one before it runs."""
        yield from sketching(self.state)
        coming = self._next_batch(queue)
        while coming:
            batch, row = coming.result(), 0
            queue = queue.slice(len(batch.tasks))
            coming = self._next_batch(queue)
            while row < len(batch.tasks):
                first, row = row, run_tasks(self.state, batch, row, all_moves, _STEP_WORK)
                if row > first:
                    yield batch.tasks["outcome"][first:row]
                else:
                    self._make_room(len(batch.events))
                    yield from sketching(self.state)

    def _next_batch(self, queue: pl.DataFrame) -> Future[Batch] | None:
        if queue.is_empty():
            return None
        end = batch_end(self.state, self.postings, queue, _BATCH_ANCHORS)
        return in_background(prepare(self.state, self.data, queue.head(end), _BATCH_JOINS))

    def without_cover(self) -> "LocalWorkspace":
        start = replace(self._start, variants=NO_VARIANTS, checkpoint=None)
        return LocalWorkspace(start, self.data, NO_OCCURRENCES)

    @property
    def mined_share(self) -> float:
        return len(self.data.index) / int(self._start.support.sum())

    def snapshot(self) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The variants and the cover, as `load` takes them."""
        state, found = self.state, occurrences(self.state)
        ids = self.ids.of(state)[found.variants - state.rules.symbols]
        places = nest(found.places, np.diff(found.offsets))
        return code_table(state, self.ids), pl.DataFrame({"variant_id": ids, "places": places})

    def _make_room(self, letters: int) -> None:
        """Build the state anew, which leaves behind the variants that are no longer in use."""
        (variants, cover), rules = self.snapshot(), self.state.rules
        drop_sketches(self.state)
        self.state = load(replace(self._start, variants=variants), self.data, cover, letters)
        self.ids.keep_only(variants["variant_id"].to_numpy())
        self.set_rules(rules.gap_limit, rules.swap_slack)

    def note_cover(self, iteration: int) -> None:
        self._log.note(self.state, self.ids.of(self.state), iteration)

    def cover_changes(self) -> Iterator[CoverChanges]:
        return self._log.drain()
