"""Mining in flow mode: a choice run for the seeds, and then the search for flows."""

import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import asdict, replace

import polars as pl

from squishdb.engine import Connection
from squishdb.flows.agenda import Standing
from squishdb.flows.driver import FlowSearch
from squishdb.flows.seeds import seeds_of
from squishdb.matching.kernels.tables import LONGEST_PIECE
from squishdb.matching.matcher import Matcher
from squishdb.matching.pricing import Whole, compile_kernels
from squishdb.mining import Progress
from squishdb.mining.clock import Call
from squishdb.mining.plan import Plan, Request
from squishdb.mining.serial import mine_serial
from squishdb.model.run import Changes, FlowAgenda, Position, Run, Settings, Summary
from squishdb.model.score import baseline_bits
from squishdb.store import flows as stored
from squishdb.store.checkpoints import is_between_iterations, load_shape, save_iterations, save_run
from squishdb.store.file import Store
from squishdb.store.runs import find_run, newest_choice_run

log = logging.getLogger("squishdb")

_SEED_EVENTS, _SEED_ITERATIONS = 1_200_000, 3
"""The choice run gets this many iterations, or as many as pass over this many events. A share of
the budget would make the flows depend on where the run was stopped."""


def mine_flows(
    store: Store,
    request: Request,
    chosen: Plan,
    progress: Callable[[Progress], object] | None,
    started: float,
) -> Run:
    with store.read(patience=math.inf) as connection:
        agenda = stored.load_flow_agenda(connection, chosen.run_id) if chosen.resumed else None
        support, lengths = load_shape(connection)
        enough = max(_SEED_ITERATIONS, _SEED_EVENTS // int(support.sum()))
        seeding = None if agenda else _plan_seeding(connection, chosen, enough)
    if seeding and seeding.run_id == chosen.run_id:  # the flow run must be the newest
        moved = chosen.run_id + 1
        chosen = Plan(moved, chosen.settings, None, f"Starting run {moved}.")
    log.info(chosen.announcement)
    baseline, limit = baseline_bits(lengths, support), _gap_limit(chosen.settings, max(lengths))
    if seeding and not seeding.finished:
        waiting = _waiting_run(chosen, baseline, limit)
        with store.write(patience=math.inf) as connection:
            save_run(connection, waiting, None)
        log.info(seeding.announcement)
        call = Call(store, request, seeding, progress, started)
        call.last_iteration = enough
        mine_serial(call)
        if call.is_spent:
            return waiting
        started = call.started
    call = Call(store, request, chosen, progress, started + compile_kernels())
    seed_run = seeding.run_id if seeding else None
    return call.run(_load_job(store, chosen, agenda, seed_run, Position(gap_limit=limit), baseline))


def _waiting_run(chosen: Plan, baseline: float, gap_limit: int) -> Run:
    """A flow run that has no seeds yet."""
    return Run(
        run_id=chosen.run_id,
        status="paused",
        iterations=0,
        seconds=0.0,
        patterns=0,
        baseline_bits=baseline,
        total_bits=baseline,
        gain_bits=0.0,
        gap_limit=gap_limit,
        **asdict(chosen.settings),
    )


def _gap_limit(settings: Settings, longest: int) -> int:
    widest = min(longest, LONGEST_PIECE)
    return widest if settings.max_gap is None else min(widest, settings.max_gap)


def _plan_seeding(connection: Connection, chosen: Plan, enough: int) -> Plan:
    """The newest choice run, which may need more iterations, or else a new one."""
    newest = newest_choice_run(connection)
    if newest is None or newest.status == "stale":
        settings = replace(chosen.settings, mode="choice", size=None)
        same = newest and (newest.search, newest.max_gap) == (settings.search, settings.max_gap)
        reason = f"Flows start from the patterns of a choice run, so run {chosen.run_id} is first."
        return Plan(chosen.run_id, settings, newest if same else None, reason)
    complete = newest.iterations - (not is_between_iterations(connection, newest))
    is_ready = newest.status == "converged" or complete >= enough
    settings = Settings(newest.mode, newest.search, newest.max_gap)
    reason = f"Flows start from the patterns of a choice run, so run {newest.run_id} goes on first."
    return Plan(newest.run_id, settings, newest, reason, newest if is_ready else None)


def _load_job(
    store: Store,
    chosen: Plan,
    agenda: FlowAgenda | None,
    seed_run: int | None,
    start: Position,
    baseline: float,
) -> "FlowJob":
    with store.read(patience=math.inf) as connection:
        part, support = stored.load_sequences(connection)
        shown = stored.load_shown(connection, chosen.resumed)
        seeded = find_run(connection, seed_run) if seed_run else None
        patterns = stored.load_seeds(connection, seeded, len(support)) if seeded else []
    whole = Whole(part.symbols, part.lengths, len(support))
    matcher, size = Matcher(support, chosen.settings.max_gap), chosen.settings.size or 0
    if agenda:
        standing = Standing.loaded(matcher, whole, agenda.notes, agenda.covers)
    else:
        gain = seeded.gain_bits if seeded else 0.0
        standing = Standing.new(matcher, whole, seeds_of(patterns, size), size, gain)
    search = FlowSearch(matcher, whole, standing, agenda.position if agenda else start)
    return FlowJob(
        search, shown, baseline, chosen.resumed.total_bits if chosen.resumed else baseline
    )


class FlowJob:
    """The views show the flows of the last whole iteration."""

    is_overdue = False

    def __init__(
        self, search: FlowSearch, shown: pl.DataFrame, baseline: float, total: float
    ) -> None:
        self._search, self._shown, self.position = search, shown, search.position
        self.baseline_bits, self.total_bits = baseline, total
        self._iterations: list[tuple[Changes, float]] = []
        self._summaries: list[tuple[int, Summary]] = []

    @property
    def patterns(self) -> int:
        return len(self._shown)

    def steps(self) -> Iterator[None]:
        return self._search.steps()

    def collect(self, seconds: float) -> None:
        summary, self._search.summary, before = self._search.summary, None, self.patterns
        if summary:
            self._shown, self.total_bits = summary.flows, self.baseline_bits - summary.gain_bits
            self._summaries.append((self.position.iteration, summary))
        changes = stored.flow_changes(self.position, self._shown, before, self.total_bits)
        self._iterations.append((changes, seconds))

    def save(self, connection: Connection, run: Run) -> None:
        save_run(connection, run, None)
        if not self.position.converged:
            agenda = FlowAgenda(self.position, *self._search.standing.stored())
            stored.save_flow_agenda(connection, run.run_id, agenda)
        if self._iterations:
            save_iterations(connection, run.run_id, self._iterations)
        for iteration, summary in self._summaries:
            stored.save_summary(connection, run.run_id, iteration, summary)
        self._iterations, self._summaries = [], []
