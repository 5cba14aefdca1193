"""Mining in flow mode: a choice run for the seeds, and then the search for flows."""

import logging
from collections.abc import Iterator

import polars as pl

from squishdb.engine import Connection
from squishdb.flows.driver import FlowSearch
from squishdb.flows.seeds import seeds_of
from squishdb.flows.state import SearchState
from squishdb.matching.kernels.tables import LONGEST_PIECE
from squishdb.matching.matcher import Matcher
from squishdb.matching.pricing import PiecedLog, compile_kernels
from squishdb.mining.job import Job
from squishdb.mining.runner import Runner
from squishdb.mining.seeding import mine_seeds, waiting_run
from squishdb.model.run import Changes, JsonCheckpoint, Position, Run, Settings, Step, Summary
from squishdb.model.score import baseline_bits
from squishdb.store import flows as stored
from squishdb.store.checkpoints import load_shape
from squishdb.store.runs import find_run

log = logging.getLogger("squishdb")


def mine_flows(runner: Runner) -> Run:
    with runner.read() as connection:
        saved = runner.load_checkpoint(connection)
        support, lengths = load_shape(connection)
    baseline, limit = (
        baseline_bits(lengths, support),
        _gap_limit(runner.plan.settings, max(lengths)),
    )
    seed_run = None
    if saved:
        log.info(runner.plan.announcement)
    else:
        runner, seed_run = mine_seeds(runner, baseline, limit)
        if seed_run is None:
            return waiting_run(runner.plan, baseline, limit)
    runner.started += compile_kernels()
    return runner.run(_load_job(runner, saved, seed_run, baseline, limit))


def _gap_limit(settings: Settings, longest: int) -> int:
    widest = min(longest, LONGEST_PIECE)
    return widest if settings.max_gap is None else min(widest, settings.max_gap)


def _load_job(
    runner: Runner, saved: JsonCheckpoint | None, seed_run: int | None, baseline: float, limit: int
) -> "FlowJob":
    settings, resumed = runner.plan.settings, runner.plan.resumed
    with runner.read() as connection:
        part, support = stored.load_sequences(connection)
        flows = stored.load_last_flows(connection, resumed)
        seeded = find_run(connection, seed_run) if seed_run else None
        patterns = stored.load_seeds(connection, seeded, len(support)) if seeded else []
    pieced = PiecedLog(part.symbols, part.lengths, len(support))
    matcher, size = Matcher(support, settings.max_gap), settings.size or 0
    if saved:
        state = SearchState.loaded(matcher, pieced, saved.state, saved.arrays)
    else:
        gain = seeded.gain_bits if seeded else 0.0
        state = SearchState.new(matcher, pieced, seeds_of(patterns, size), size, gain)
    position = saved.position if saved else Position(gap_limit=limit)
    search = FlowSearch(matcher, pieced, state, position)
    return FlowJob(search, flows, baseline, resumed.total_bits if resumed else baseline)


class FlowJob(Job):
    """The views show the flows of the last whole iteration."""

    def __init__(
        self, search: FlowSearch, flows: pl.DataFrame, baseline: float, total: float
    ) -> None:
        self._search, self._flows, self._total_bits = search, flows, total
        self.position, self.baseline_bits = search.position, baseline
        self._unsaved: list[tuple[int, Summary]] = []

    @property
    def total_bits(self) -> float:
        return self._total_bits

    @property
    def patterns(self) -> int:
        return len(self._flows)

    def steps(self) -> Iterator[Step]:
        return self._search.steps()

    def record_iteration(self) -> Changes:
        summary, self._search.summary, before = self._search.summary, None, self.patterns
        if summary:
            self._flows, self._total_bits = summary.flows, self.baseline_bits - summary.gain_bits
            self._unsaved.append((self.position.iteration, summary))
        return stored.flow_changes(self.position, self._flows, before, self._total_bits)

    def save_results(self, connection: Connection, run_id: int) -> None:
        for iteration, summary in self._unsaved:
            stored.save_summary(connection, run_id, iteration, summary)
        self._unsaved = []

    def checkpoint(self) -> JsonCheckpoint:
        return JsonCheckpoint(self.position, *self._search.state.stored())
