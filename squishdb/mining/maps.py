"""Mining in map mode."""

import logging
from collections.abc import Iterator

import polars as pl

from squishdb.engine import Connection
from squishdb.flows.shapes import normal
from squishdb.maps.driver import MapSearch, compile_kernels
from squishdb.maps.full_log import FullLog, Walked
from squishdb.maps.state import SearchState
from squishdb.mining.job import Job
from squishdb.mining.memory import explaining_memory
from squishdb.mining.runner import Runner
from squishdb.model.flow import renamed
from squishdb.model.map import Brief
from squishdb.model.outcomes import Outcomes, guess_outcomes
from squishdb.model.run import Changes, JsonCheckpoint, Position, Run, Step
from squishdb.model.score import baseline_bits
from squishdb.store.checkpoints import load_names, load_shape
from squishdb.store.flows import load_flows, load_sequences
from squishdb.store.maps import load_brief, load_times, save_brief, save_map
from squishdb.store.runs import newest_mined_run
from squishdb.store.settings import read_outcomes

log = logging.getLogger("squishdb")


def mine_map(runner: Runner) -> Run:
    log.info(runner.plan.announcement)
    if runner.request.on_cluster:
        log.info("A map is mined in one process, so the cluster is not used.")
    runner.started += compile_kernels()
    with explaining_memory():
        return runner.run(_load_job(runner))


def _load_job(runner: Runner) -> "MapJob":
    plan, size = runner.plan, runner.plan.settings.size
    with runner.read() as connection:
        saved, names = runner.load_checkpoint(connection), load_names(connection)
        (part, support), (_, lengths) = load_sequences(connection), load_shape(connection)
        if saved:
            brief = load_brief(connection, plan.run_id)
        elif (named := read_outcomes(connection)) is None:
            guessed = guess_outcomes(part.lengths, part.symbols, names)
            brief = Brief(Outcomes(tuple(names[symbol] for symbol in guessed), False), size)
        else:
            brief = Brief(Outcomes(tuple(named), True), size)
        # The checkpoint of a run without a brief has the database's numbers for its symbols.
        data = part.lengths, part.symbols, names, load_times(connection)
        full_log = FullLog(*data, keeps_numbers=brief is None)
        flow_run = None if saved else newest_mined_run(connection, "flow")
        seeds = load_flows(connection, flow_run, len(names)) if flow_run else []
    asked = brief or Brief(Outcomes((), False), size)
    search = MapSearch(full_log, *asked, saved.position if saved else Position())
    if saved:
        state = search.resume(saved.state, size or 0)
    else:
        numbers = [full_log.numbers.get(name, 0) for name in names]
        state = search.start([normal(renamed(seed, numbers.__getitem__)) for seed in seeds])
    return MapJob(search, state, brief, baseline_bits(lengths, support))


class MapJob(Job):
    """The views show the best map of the whole iterations. Its stages count as patterns."""

    def __init__(
        self, search: MapSearch, state: SearchState, brief: Brief | None, baseline: float
    ) -> None:
        self._search, self._state, self._brief = search, state, brief
        self.position, self.baseline_bits = search.position, baseline
        self._shown, self._walked = state.best, search.walk(state.best)
        self._unsaved: Walked | None = None

    @property
    def total_bits(self) -> float:
        return self._walked.total_bits

    @property
    def patterns(self) -> int:
        return len(self._walked.map.stages)

    @property
    def size(self) -> int:
        return self._state.size

    def steps(self) -> Iterator[Step]:
        return self._search.steps(self._state)

    def record_iteration(self) -> Changes:
        at, before = self.position, self.patterns
        if self._state.best is not self._shown:
            self._shown = self._state.best
            self._walked = self._unsaved = self._search.walk(self._shown)
        elif at.iteration == 1 or not self._brief:  # an older search walked at other prices
            self._unsaved = self._walked
        variants, patterns = (
            pl.DataFrame(schema={c: pl.Int32}) for c in ("variant_id", "pattern_id")
        )
        pruned = max(0, before - self.patterns)
        figures = at.iteration, at.candidates, at.accepted, pruned, self.total_bits
        return Changes(*figures, variants, variants, patterns, self.patterns)

    def save_results(self, connection: Connection, run_id: int) -> None:
        if self._brief:
            save_brief(connection, run_id, self._brief)
        if walked := self._unsaved:
            save_map(connection, run_id, walked.map, walked.walks, walked.walk_of)
        self._unsaved = None

    def checkpoint(self) -> JsonCheckpoint:
        return JsonCheckpoint(self.position, self._state.stored())
