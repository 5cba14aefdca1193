"""The driver's side: a workspace whose cover lies in shards on the workers."""

from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl

from squishdb.model.data import Array, Data, Part
from squishdb.model.run import CoverChanges, Start
from squishdb.search.compile import compile_kernels
from squishdb.search.driver import Search
from squishdb.search.loading import NO_OCCURRENCES, load
from squishdb.search.queries import spans
from squishdb.search.queries.pairs import PairKeys
from squishdb.search.reporting import VariantIds
from squishdb.search.setup import new_search
from squishdb.search.shards.batches import Batches, call_each_driver_entry
from squishdb.search.shards.remote import Actors, RemoteShards
from squishdb.search.shards.shard import SPARE_LETTERS, call_each_shard_entry
from squishdb.search.tuning import TUNED

_PLACES_A_PART = 1 << 19
"""Seeds and spans are matched in parts, so that the driver holds few at a time."""


def compile_for_shards(local: bool) -> float:
    """As `compile_kernels`, for the driver and, if they share its cache, the `local` shards."""
    return compile_kernels(call_each_driver_entry, *[call_each_shard_entry] * local)


def sharded_search(
    start: Start, actors: Actors, parts: Iterable[tuple[Part, pl.DataFrame]]
) -> Search:
    """A search in which each actor holds a part of the data, with its cover."""
    return new_search(start, ShardedWorkspace(start, RemoteShards(start, actors, parts)))


class ShardedWorkspace:
    def __init__(self, start: Start, shards: RemoteShards) -> None:
        none = np.zeros(0, np.int32)
        no_data = Data(none, np.zeros_like(start.support), none.astype(np.int64), none)
        self.state = load(start, no_data, NO_OCCURRENCES, SPARE_LETTERS)
        self.ids, self.postings = VariantIds(start), shards.postings
        self._shards, self._batches = shards, Batches(self.state, shards)
        self._parts, self._copies_sent = 1 + shards.places // _PLACES_A_PART, False

    def set_rules(self, gap_limit: int, swap_slack: int) -> None:
        self.state.rules.gap_limit = gap_limit
        self._shards.ask("set_rules", gap_limit, swap_slack)

    def draw(self, share: float) -> list[Part]:
        return self._shards.ask("draw", share)

    def count_pairs(self, keys: PairKeys, first_part: int) -> Iterator[list[pl.DataFrame] | None]:
        self._shards.ask("prepare_pairs", keys)
        for part in range(first_part, len(keys.parts)):
            yield self._shards.ask("count_pairs", part)
        self._shards.ask("prepare_pairs", None)

    def propose_spans(self) -> Iterator[pl.DataFrame | None]:
        if self.postings.sum() > TUNED.only_rare_above:
            yield self._worthwhile(self._shards.ask("tally_rare"))
        else:
            yield self._all_spans()

    def _all_spans(self) -> pl.DataFrame:
        """A span may pay only over all shards, so they send every one and the driver chooses."""
        if not self._copies_sent:
            self._send_copies()
        shards, parts = self._shards, self._parts
        tallies = (shards.ask("tally_spans", part, parts) for part in range(parts))
        return pl.concat([self._worthwhile(each) for each in tallies])

    def _worthwhile(self, tallies: list[pl.DataFrame]) -> pl.DataFrame:
        return spans.worthwhile(self.state, spans.merge_tallies(pl.concat(tallies)))

    def _send_copies(self) -> None:
        """A passage may copy one in another shard, so the seeds are matched here."""
        shards, parts = self._shards, self._parts
        for part in range(parts):
            found = np.sort(spans.copies(np.concatenate(shards.ask("seeds", part, parts))))
            ends = np.searchsorted(shards.holders(found >> 32), np.arange(1, len(shards)))
            shards.ask_each(
                "add_copies", [(own, part == parts - 1) for own in np.split(found, ends)]
            )
        self._copies_sent = True

    def run(self, queue: pl.DataFrame, all_moves: bool) -> Iterator[Array]:
        yield self._batches.run(queue, all_moves)

    def note_cover(self, iteration: int) -> None:
        self._shards.ask("note_cover", self.ids.of(self.state), iteration)

    def cover_changes(self) -> Iterator[CoverChanges]:
        for shard in range(len(self._shards)):
            yield from self._shards.ask_one(shard, "cover_changes")
