"""The driver's side: a workspace whose cover lies in shards on the workers."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

import numpy as np
import polars as pl

from squishdb.cluster import RestartError
from squishdb.cluster.connection import Actors
from squishdb.cluster.judge import accept, add_up, choose, look_up
from squishdb.cluster.messages import NO_REPORT, PLAN, Report, Verdict
from squishdb.cluster.pace import next_size
from squishdb.cluster.shard import SPARE_LETTERS
from squishdb.model.data import Array, Data, Part
from squishdb.model.run import CoverChanges, Start
from squishdb.search.batches import batch_end, without_windows
from squishdb.search.compile import smallest_state
from squishdb.search.loading import NO_OCCURRENCES, load
from squishdb.search.pairs import PairKeys
from squishdb.search.queue import REFIT
from squishdb.search.reporting import VariantIds
from squishdb.search.spans import copies
from squishdb.search.state import MAX_LENGTH, NONE
from squishdb.search.tasks import NO_TASKS, REJECTED, Batch

_BATCH_ANCHORS = 1 << 23
"""The most for each shard, which bounds the memory that a batch's windows take."""
_SEEDS = 1 << 19
"""About the most seeds that the driver holds at a time."""


@cache
def call_each_driver_entry() -> None:
    state, plan = smallest_state(), np.zeros(0, PLAN)
    sums = add_up([NO_REPORT], 0)
    look_up(state, NO_TASKS, plan, False)
    choose(state, NO_TASKS, plan, sums)
    accept(state, NO_TASKS, plan, sums)


class ShardedWorkspace:
    def __init__(
        self, start: Start, actors: Actors, parts: Iterable[tuple[Part, pl.DataFrame]]
    ) -> None:
        """Send each actor its part of the data, with its cover, one after another."""
        self._actors = actors
        self._verdict: Verdict | None = None
        self._copies_sent = False
        self._batch_size = 1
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
        """Try a batch of tasks side by side, then do the chosen ones one upon another."""
        end = batch_end(self.state, queue, _BATCH_ANCHORS * len(self._actors), self._batch_size)
        tasks = queue.head(end)
        batch, plan = without_windows(tasks), np.zeros(end, PLAN)
        if self.state.tops.letters + len(batch.events) + MAX_LENGTH > len(self.state.letters):
            raise RestartError("The room for variants is used up.")
        look_up(self.state, batch, plan, late)
        is_new = plan["due"] & (plan["variant"] == NONE)
        # A refit adds nothing to the code table, so each shard can judge its own part.
        is_refit = plan["due"] & (batch.tasks["kind"] == REFIT)
        plan["due"] &= ~is_refit

        trials = self._try_out(tasks, plan)
        choose(self.state, batch, plan, add_up(trials, end))
        _drop_repeats(tasks, plan)
        counts = np.array([_new_counts(trial.deltas, end) for trial in trials])
        change = (counts[:, 0] * batch.tasks["length"] * plan["due"]).sum() / self._first_places[-1]
        plan["due"] |= is_refit
        done = self._carry_out(batch, plan, counts.sum(0) - counts)

        work = sum(max(report.work for report in reports) for reports in (trials, done))
        # Each queue opens with its largest tasks.
        self._batch_size = next_size(end, work, change) if end < len(queue) else 1
        in_use = plan["due"] & (self.state.units["usage"][plan["variant"]] > 0)
        yield is_new * np.where(in_use, 1, REJECTED)

    def _try_out(self, tasks: pl.DataFrame, plan: Array) -> list[Report]:
        queue, expected = tasks.select("kind", "group", "events"), tasks.select("usage", "gaps")
        shares = np.diff(self._first_places) / self._first_places[-1]
        plans = [_assuming(plan, expected.to_numpy().T * (1 - share)) for share in shares]
        return self._ask_each("try_out", [(queue, each) for each in plans])

    def _carry_out(self, batch: Batch, plan: Array, elsewhere: Array) -> list[Report]:
        if not plan["due"].any():
            return [NO_REPORT]
        reports = self._ask_each("carry_out", [(_assuming(plan, each),) for each in elsewhere])
        kept = accept(self.state, batch, plan, add_up(reports, len(plan)))
        units = self.state.units[: self.state.tops.units]
        self._verdict = Verdict(kept, units["usage"].copy(), units["gaps"].copy())
        return reports

    def note_cover(self, iteration: int) -> None:
        self._ask("note_cover", self.ids.of(self.state), iteration)

    def cover_changes(self) -> Iterator[CoverChanges]:
        for shard in range(len(self._actors)):
            [changes] = self._actors.wait([self._actors.send(shard, (None, "cover_changes", ()))])
            yield from changes


def _assuming(plan: Array, elsewhere: Array) -> Array:
    """The plan for a shard, given the usage and gaps of each new variant in the other shards."""
    plan = plan.copy()
    plan["usage"], plan["gaps"] = np.rint(elsewhere)
    return plan


def _drop_repeats(tasks: pl.DataFrame, plan: Array) -> None:
    """Tasks of different kinds or groups may name the same new variant. Only the first is done."""
    rows = np.flatnonzero(plan["due"])
    plan["due"][rows] = tasks["events"].gather(rows).is_first_distinct().to_numpy()


def _new_counts(deltas: Array, tasks: int) -> list[Array]:
    """The usage and gaps that one shard's trials gave each task's new variant."""
    own = deltas[deltas["variant"] == NONE]
    return [np.bincount(own["task"], own[name], tasks) for name in ("usage", "gaps")]
