"""The driver's side: a workspace whose cover lies in shards on the workers."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

import numpy as np
import polars as pl

from squishdb.cluster import RestartError
from squishdb.cluster.connection import Actors
from squishdb.cluster.judge import judge, look_up
from squishdb.cluster.messages import DELTA, PLAN
from squishdb.cluster.shard import SPARE_LETTERS, Verdict
from squishdb.model.data import Array, Data, Part
from squishdb.model.run import CoverChanges, Start
from squishdb.search.batches import batch_end, without_windows
from squishdb.search.compile import smallest_state
from squishdb.search.cover import MIN_GAIN
from squishdb.search.loading import NO_OCCURRENCES, load
from squishdb.search.pairs import PairKeys
from squishdb.search.queue import ABSORB, LINK, REFIT, SPLIT, TOGETHER
from squishdb.search.reporting import VariantIds
from squishdb.search.spans import copies
from squishdb.search.state import MAX_LENGTH, NONE
from squishdb.search.tasks import NO_TASKS, REJECTED

_BATCH_ANCHORS = 1 << 23
"""For each shard: enough work to dwarf the milliseconds that a call takes."""
_SMALLEST_BATCH = 64
_SEEDS = 1 << 19
"""About the most seeds that the driver holds at a time."""


@cache
def call_each_driver_entry() -> None:
    state, plan = smallest_state(), np.zeros(0, PLAN)
    look_up(state, NO_TASKS, plan, False)
    judge(state, NO_TASKS, plan, np.zeros(0, DELTA), np.zeros(0, np.int64), False)


class ShardedWorkspace:
    def __init__(
        self, start: Start, actors: Actors, parts: Iterable[tuple[Part, pl.DataFrame]]
    ) -> None:
        """Send each actor its part of the data, with its cover, one after another."""
        self._actors = actors
        self._verdict: Verdict | None = None
        self._copies_sent = False
        sizes, sending = [0], []
        for shard, (part, cover) in enumerate(parts):
            sending.append(actors.send(shard, (None, "load", (start, part, cover, sum(sizes)))))
            sizes.append(len(part.symbols) + len(part.lengths))
            actors.wait(sending[:-2])  # so that few parts are in transit
        actors.wait(sending)
        self._first_places = np.cumsum(sizes)
        none = np.zeros(0, np.int32)
        no_data = Data(none, np.zeros_like(start.support), none)
        self.state, self.ids = (
            load(start, no_data, NO_OCCURRENCES, SPARE_LETTERS),
            VariantIds(start),
        )

    def _ask_each(self, method: str, arguments: Iterable[tuple[Any, ...]]) -> list[Any]:
        """Call every shard, each with its own arguments. The last verdict travels along."""
        verdict, self._verdict = self._verdict, None
        calls = [(verdict, method, each) for each in arguments]
        return self._actors.wait([self._actors.send(*call) for call in enumerate(calls)])

    def _ask(self, method: str, *arguments: Any) -> list[Any]:
        return self._ask_each(method, [arguments] * len(self._actors))

    def set_gap_limit(self, limit: int) -> None:
        self.state.rules.gap_limit = limit
        self._ask("set_gap_limit", limit)

    def count_pairs(self, keys: PairKeys, first_part: int) -> Iterator[list[pl.DataFrame]]:
        for part in range(first_part, len(keys.parts)):
            yield self._ask("count_pairs", part)
        self._ask("forget_tokens")

    def propose_spans(self) -> pl.DataFrame:
        # A passage may copy one in another shard, so seeds are matched here, a part at a time.
        parts = 0 if self._copies_sent else 1 + int(self._first_places[-1]) // _SEEDS
        for part in range(parts):
            found = np.sort(copies(np.concatenate(self._ask("seeds", part, parts))))
            by_shard = np.split(found, np.searchsorted(found, self._first_places[1:-1] << 32))
            self._ask_each("add_copies", [(each, part == parts - 1) for each in by_shard])
        self._copies_sent = True
        summed = [pl.col(name).sum().over("fingerprint") for name in ("estimate", "usage")]
        return pl.concat(self._ask("propose_spans")).with_columns(summed)

    def run(self, queue: pl.DataFrame, late: bool) -> Iterator[Array]:
        """Try a batch of tasks side by side, then do the promising ones one upon another."""
        tasks = self._look_up(queue.head(self._batch_end(queue)), late)
        is_new, outcomes = tasks["kind"] < REFIT, np.zeros(len(tasks), np.int64)
        live = tasks.filter(
            is_new == (tasks["variant"] == NONE), ~pl.col("kind").is_in([LINK, SPLIT])
        )
        # A refit changes no entry of the code table, so each shard can judge its own part.
        tried, refits = live.filter(pl.col("kind") != REFIT), live.filter(pl.col("kind") == REFIT)
        shares = np.diff(self._first_places) / self._first_places[-1]
        elsewhere = [tried.select(pl.col("usage", "gaps") * (1 - share)) for share in shares]
        gains, deltas = self._run(tried, elsewhere, late, keep=False)
        own = [_own_counts(found, len(tried)) for found in deltas]
        tried = tried.with_columns(gain=gains).with_row_index("trial")
        chosen = pl.concat([_promising(tried), refits], how="diagonal").sort("row")
        trial = chosen["trial"].fill_null(0)
        everywhere = sum(own[1:], own[0])
        elsewhere = [(everywhere - counts)[trial] for counts in own]
        first_new = int(self.state.tops.units)
        self._run(chosen, elsewhere, late, keep=True)
        outcomes[tried.filter(pl.col("kind") < REFIT)["row"]] = REJECTED
        in_use = self.state.units["usage"][first_new : self.state.tops.units] > 0
        outcomes[chosen.filter(pl.col("kind") < REFIT)["row"]] = np.where(in_use, 1, REJECTED)
        yield outcomes

    def _batch_end(self, queue: pl.DataFrame) -> int:
        end = batch_end(self.state, queue, _BATCH_ANCHORS * len(self._actors))
        if queue["kind"][0] > ABSORB:
            return end
        # The best candidates compete for the same events, so those of like promise go together.
        head = queue.head(end).filter(pl.col("kind") <= ABSORB)
        alike = (head["estimate"] * 2 >= head["estimate"][0]).cum_min().sum()
        return min(len(head), max(_SMALLEST_BATCH, int(alike)))

    def _look_up(self, tasks: pl.DataFrame, late: bool) -> pl.DataFrame:
        batch, plan = without_windows(tasks), np.zeros(len(tasks), PLAN)
        if self.state.tops.letters + len(batch.events) + MAX_LENGTH > len(self.state.letters):
            raise RestartError("The room for variants is used up.")
        look_up(self.state, batch, plan, late)
        return tasks.with_columns(variant=plan["variant"].copy()).with_row_index("row")

    def _run(
        self, tasks: pl.DataFrame, elsewhere: list[pl.DataFrame], late: bool, keep: bool
    ) -> tuple[Array, list[Array]]:
        """Run tasks on every shard and judge them. Returns their gains and each shard's deltas."""
        plans = np.zeros((len(self._actors), len(tasks)), PLAN)
        plans["variant"], gains = tasks["variant"].to_numpy(), np.zeros(len(tasks), np.int64)
        if tasks.is_empty():
            return gains, [np.zeros(0, DELTA)] * len(plans)
        for plan, counts in zip(plans, elsewhere, strict=True):
            plan["usage"], plan["gaps"] = np.rint(counts.to_numpy().T)
        queue = tasks.select("kind", "group", "events")
        deltas = self._ask_each("run", [(queue, plan, keep, late) for plan in plans])
        merged = np.concatenate(deltas).astype(DELTA)
        merged = merged[np.argsort(merged["task"], kind="stable")]
        kept = judge(self.state, without_windows(queue), plans[0], merged, gains, keep)
        if keep:
            units = self.state.units[: self.state.tops.units]
            self._verdict = Verdict(kept, units["usage"].copy(), units["gaps"].copy())
        return gains, deltas

    def note_cover(self, iteration: int) -> None:
        self._ask("note_cover", self.ids.of(self.state), iteration)

    def cover_changes(self) -> Iterator[CoverChanges]:
        for shard in range(len(self._actors)):
            [changes] = self._actors.wait([self._actors.send(shard, (None, "cover_changes", ()))])
            yield from changes


def _own_counts(deltas: Array, tasks: int) -> pl.DataFrame:
    """The usage and gaps that one shard gave each task's new variant."""
    own = deltas[deltas["variant"] == NONE]
    size = max(1, tasks)
    return pl.DataFrame(
        {name: np.bincount(own["task"], own[name], size) for name in ("usage", "gaps")}
    )


def _promising(tried: pl.DataFrame) -> pl.DataFrame:
    """The tasks that lower the total on their own, or as a family that shares its other slots."""
    as_choice = (pl.col("gain") + pl.col("shared")).clip(0)
    pays_together = (as_choice > 0) & (as_choice.sum().over("group") > pl.col("shared"))
    pays = (
        pl.when(pl.col("kind") == TOGETHER).then(pays_together).otherwise(pl.col("gain") > MIN_GAIN)
    )
    return tried.filter(pays).unique("events", keep="first", maintain_order=True)
