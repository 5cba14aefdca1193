"""The choice run whose patterns another kind of run starts from."""

import logging
import math
from dataclasses import asdict, replace

from squishdb.engine import Connection
from squishdb.mining.plan import Plan
from squishdb.mining.runner import Runner
from squishdb.mining.serial import mine_serial
from squishdb.model.run import Run, Settings
from squishdb.store.checkpoints import is_between_iterations, load_shape, save_run
from squishdb.store.runs import list_runs, newest_mined_run

log = logging.getLogger("squishdb")

_SEED_EVENTS, _SEED_ITERATIONS = 1_200_000, 3
"""The choice run gets this many iterations, or as many as pass over this many events. A share of
the budget would make the flows depend on where the run was stopped."""


def mine_seeds(runner: Runner, baseline: float, gap_limit: int) -> tuple[Runner, int | None]:
    """Announce the runner's run, and bring a choice run far enough to seed it.

    Returns the runner to go on with, whose run may have a new id, and the choice run's id. That is
    None if the budget ran out first. The run is then saved as `waiting_run` describes it.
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
        save_run(connection, waiting_run(runner.plan, baseline, gap_limit), None)
    first = runner.with_plan(seeding)
    first.last_iteration = enough
    mine_serial(first)
    runner.started = first.started
    return runner, None if first.is_out_of_time else seeding.run_id


def waiting_run(plan: Plan, baseline: float, gap_limit: int) -> Run:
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
