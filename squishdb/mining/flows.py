"""Mining in flow mode: a choice run for the seeds, and then the search for flows."""

import logging
import math
from collections.abc import Iterator
from dataclasses import asdict, replace

import polars as pl

from squishdb.engine import Connection
from squishdb.flows.driver import FlowSearch
from squishdb.flows.state import SearchState, seeds_of
from squishdb.matching.kernels.tables import LONGEST_PIECE
from squishdb.matching.matcher import Matcher
from squishdb.matching.pricing import PiecedLog, compile_kernels
from squishdb.mining.job import Job
from squishdb.mining.plan import Plan
from squishdb.mining.runner import Runner
from squishdb.mining.serial import mine_serial
from squishdb.model.run import Changes, JsonCheckpoint, Position, Run, Settings, Step, Summary
from squishdb.model.score import baseline_bits
from squishdb.store import flows as stored
from squishdb.store.checkpoints import is_between_iterations, load_shape, save_run
from squishdb.store.runs import find_run, list_runs, newest_mined_run

log = logging.getLogger("squishdb")
_SEED_EVENTS, _SEED_ITERATIONS = 1_200_000, 3
"""The choice run gets this many iterations, or as many as pass over this many events. A share of
the budget would make the flows depend on where the run was stopped."""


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
        runner, seed_run = _mine_seeds(runner, baseline, limit)
        if seed_run is None:
            return _waiting_run(runner.plan, baseline, limit)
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


def _mine_seeds(runner: Runner, baseline: float, gap_limit: int) -> tuple[Runner, int | None]:
    """Announce the runner's run, and bring a choice run far enough to seed it.

    Returns the runner to go on with, whose run may have a new id, and the choice run's id. That is
    None if the budget ran out first. The run is then saved as `_waiting_run` describes it.
    """
    with runner.read() as connection:
        support, _ = load_shape(connection)
        enough = max(_SEED_ITERATIONS, _SEED_EVENTS // int(support.sum()))
        seeding = _plan_seeding(connection, runner.plan, enough)
        taken = [run.run_id for run in list_runs(connection)]
    if seeding.run_id == runner.plan.run_id:  # the seeded run must be the newest
        moved = max([seeding.run_id, *taken]) + 1
        runner = runner.with_plan(Plan(moved, runner.plan.settings, None, f"Starting run {moved}."))
    log.info(runner.plan.announcement)
    if seeding.finished:
        return runner, seeding.run_id
    with runner.store.write(patience=math.inf) as connection:
        save_run(connection, _waiting_run(runner.plan, baseline, gap_limit), None)
    first = runner.with_plan(seeding)
    first.last_iteration = enough
    mine_serial(first)
    runner.started = first.started
    return runner, None if first.is_out_of_time else seeding.run_id


def _waiting_run(plan: Plan, baseline: float, gap_limit: int) -> Run:
    """A run that has no seeds yet."""
    return Run(
        run_id=plan.run_id,
        status="paused",
        iterations=0,
        seconds=0.0,
        patterns=0,
        baseline_bits=baseline,
        total_bits=baseline,
        gain_bits=0.0,
        gap_limit=gap_limit,
        **asdict(plan.settings),
    )


def _plan_seeding(connection: Connection, plan: Plan, enough: int) -> Plan:
    """The newest choice run, which may need more iterations, or else a new one."""
    newest = newest_mined_run(connection, "choice")
    if newest is None or newest.status == "stale":
        settings = replace(plan.settings, mode="choice", size=None)
        same = newest and (newest.search, newest.max_gap) == (settings.search, settings.max_gap)
        reason = f"Flows start from the patterns of a choice run, so run {plan.run_id} is first."
        return Plan(plan.run_id, settings, newest if same else None, reason)
    complete = newest.iterations - (not is_between_iterations(connection, newest))
    is_ready = newest.status == "converged" or complete >= enough
    settings = Settings(newest.mode, newest.search, newest.max_gap)
    reason = f"Flows start from the patterns of a choice run, so run {newest.run_id} goes on first."
    return Plan(newest.run_id, settings, newest, reason, newest if is_ready else None)
