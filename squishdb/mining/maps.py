"""Mining in map mode."""

import logging
from collections.abc import Iterator

import polars as pl

from squishdb.engine import Connection
from squishdb.maps.driver import MapSearch
from squishdb.maps.full_log import FullLog, Walked, compile_kernels
from squishdb.maps.samples import Samples
from squishdb.maps.state import SearchState
from squishdb.mining.job import Job
from squishdb.mining.memory import explaining_memory
from squishdb.mining.runner import Runner
from squishdb.model.flow import renamed
from squishdb.model.map import Map
from squishdb.model.run import Changes, JsonCheckpoint, Position, Run, Step
from squishdb.model.score import baseline_bits
from squishdb.store.checkpoints import load_names, load_shape
from squishdb.store.flows import load_flows, load_sequences
from squishdb.store.maps import save_map
from squishdb.store.runs import newest_mined_run

log = logging.getLogger("squishdb")


def mine_map(runner: Runner) -> Run:
    log.info(runner.plan.announcement)
    if runner.request.on_cluster:
        log.info("A map is mined in one process, so the cluster is not used.")
    runner.started += compile_kernels()
    with explaining_memory():
        return runner.run(_load_job(runner))


def _load_job(runner: Runner) -> "MapJob":
    with runner.read() as connection:
        saved, names = runner.load_checkpoint(connection), load_names(connection)
        full_log = FullLog(*load_sequences(connection))
        support, lengths = load_shape(connection)
        flow_run = None if saved else newest_mined_run(connection, "flow")
        seeds = load_flows(connection, flow_run, len(names)) if flow_run else []
    position, size = saved.position if saved else Position(), runner.plan.settings.size or 0
    search = MapSearch(
        Samples(full_log.distinct, full_log.event_bits), full_log.standard_bits, size, position
    )
    state = SearchState.parse(saved.state, len(names)) if saved else search.start(seeds)
    return MapJob(search, state, full_log, names, baseline_bits(lengths, support))


class MapJob(Job):
    """The views show the best map of the whole iterations. Its stages count as patterns."""

    def __init__(
        self,
        search: MapSearch,
        state: SearchState,
        full_log: FullLog,
        names: list[str],
        baseline: float,
    ) -> None:
        self._search, self._state, self._full_log, self._names = search, state, full_log, names
        self.position, self.baseline_bits = search.position, baseline
        self._shown, self._walked = state.best, full_log.walk(state.best)
        self._unsaved: Walked | None = None

    @property
    def total_bits(self) -> float:
        return self._walked.total_bits

    @property
    def patterns(self) -> int:
        return len(self._walked.map.stages)

    def steps(self) -> Iterator[Step]:
        return self._search.steps(self._state)

    def record_iteration(self) -> Changes:
        at, before = self.position, self.patterns
        if self._state.best is not self._shown:
            self._shown = self._state.best
            self._walked = self._unsaved = self._full_log.walk(self._shown)
        elif at.iteration == 1:
            self._unsaved = self._walked
        variants, patterns = (
            pl.DataFrame(schema={c: pl.Int32}) for c in ("variant_id", "pattern_id")
        )
        pruned = max(0, before - self.patterns)
        figures = at.iteration, at.candidates, at.accepted, pruned, self.total_bits
        return Changes(*figures, variants, variants, patterns, self.patterns)

    def save_results(self, connection: Connection, run_id: int) -> None:
        if walked := self._unsaved:
            stages = tuple(renamed(stage, self._names.__getitem__) for stage in walked.map.stages)
            found = Map(stages, walked.map.links)
            save_map(connection, run_id, found, walked.walks, self._full_log.walk_of)
        self._unsaved = None

    def checkpoint(self) -> JsonCheckpoint:
        return JsonCheckpoint(self.position, self._state.stored())
