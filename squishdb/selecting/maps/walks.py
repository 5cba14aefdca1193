"""Where each event is on a map. No duration is measured here, so all clocks share it."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple, Self, TypeVar

import numpy as np
import polars as pl

from squishdb.engine import fetch
from squishdb.model.checks import check_run
from squishdb.model.data import Array, spread
from squishdb.model.flow import is_optional
from squishdb.model.map import OUTSIDE, Map
from squishdb.model.run import Run
from squishdb.selecting.log import Log, Sequences
from squishdb.selecting.memo import Memo, shared
from squishdb.selecting.snapshot import Snapshot
from squishdb.selecting.tally import owners_of
from squishdb.store.maps import load_map
from squishdb.text import data_name

T = TypeVar("T")

NO_SLOT = -1
ROUND, VISIT = 1, 2
"""What an event opens: a step or another round of it, or also a visit."""
_MAPS = 3
_STEPS = """
    walk, pos, coalesce(stage_id, 0) AS stage_id, coalesce(slot, 0) AS slot,
    coalesce(visit % 2, 0)::TINYINT AS visit, coalesce(round % 2, 0)::TINYINT AS round
"""
"""Of visits and rounds, only the changes matter. Unlike polars, numpy gives freed memory back."""


class MapSlot(NamedTuple):
    stage: int
    number: int
    """From 1 in its stage."""
    step: int
    """Counted through all stages."""
    branch: int
    events: tuple[str, ...]
    is_optional: bool
    in_optional_step: bool


def slots_of(found: Map[str]) -> list[MapSlot]:
    slots: list[MapSlot] = []
    for stage, flow in enumerate(found.stages, 1):
        before = len(slots)
        for step in flow:
            index = slots[-1].step + 1 if slots else 0
            for branch, own in enumerate(step.branches):
                for events, mark in own:
                    place = stage, len(slots) - before + 1, index, branch
                    slots.append(MapSlot(*place, events, is_optional(mark), is_optional(step.mark)))
    return slots


@dataclass(frozen=True, eq=False)
class Walks:
    """A *way* is a use of a link or a jump. A sequence has one more than it has visits."""

    name: str
    """Of the data."""
    map: Map[str]
    data: Sequences
    names: list[str]
    times: Array
    slot: Array
    """For each place, an index of `slots`, or `NO_SLOT` for a detour."""
    opens: Array
    was_mined: Array | None = None
    """If data were added since: for each place of today's log, whether it is one of these."""
    memo: Memo = field(default_factory=partial(Memo, 1), init=False, repr=False)

    @classmethod
    def of(
        cls,
        name: str,
        found: Map[str],
        log: Log,
        steps: pl.DataFrame | Mapping[str, Array],
        walk_of: Array,
        was_mined: Array | None = None,
    ) -> Self:
        """`steps` is as the table `squish_map_walks`, in order. In arrays, 0 stands for null."""
        slots, data = slots_of(found), log.sequences
        sizes = np.bincount([slot.stage for slot in slots], minlength=1)
        walk, stage, number, visit, turn = (
            own.fill_null(0).to_numpy() if isinstance(own := steps[name], pl.Series) else own
            for name in ("walk", "stage_id", "slot", "visit", "round")
        )
        lengths, on_map = np.bincount(walk), np.flatnonzero(stage)
        check_run(walk_of.max(initial=-1) < len(lengths) and stage.max(initial=0) < len(sizes))
        check_run(np.array_equal(lengths[walk_of], data.lengths) and (number <= sizes[stage]).all())
        slot = ((np.cumsum(sizes) - sizes)[stage] + number - 1).astype(np.int16)
        step = np.array([each.step for each in slots], np.int16)[slot[on_map]]
        changes = [np.diff(v, prepend=-1) != 0 for v in (walk[on_map], visit[on_map], step)]
        opens = np.zeros(len(walk), np.int8)
        opens[on_map[changes[2] | (np.diff(turn[on_map], prepend=-1) != 0)]] = ROUND
        opens[on_map[changes[0] | changes[1]]] = VISIT
        rows = spread((np.cumsum(lengths) - lengths)[walk_of], data.lengths)
        return cls(name, found, data, log.names, log.times, slot[rows], opens[rows], was_mined)

    @cached_property
    def slots(self) -> list[MapSlot]:
        return slots_of(self.map)

    @cached_property
    def stage_of(self) -> Array:
        """For each slot, and then `OUTSIDE` for `NO_SLOT`."""
        return np.array([*(slot.stage for slot in self.slots), OUTSIDE], np.int16)

    @cached_property
    def is_linked(self) -> Array:
        """By source and target."""
        flags = np.zeros((len(self.map.stages) + 1,) * 2, bool)
        for link in self.map.links:
            flags[link] = True
        return flags

    @shared
    def visits(self) -> Array:
        """How many each sequence has."""
        return self.data.count(self.opens == VISIT)

    @shared
    def path(self) -> Array:
        """The stages of all visits, with one `OUTSIDE` around each sequence's. Way `w` leads from
        `path[w]` to `path[w + 1]`."""
        stages = self.stage_of[self.slot[self.opens == VISIT]]
        return np.insert(stages, np.cumsum(np.append(0, self.visits)), OUTSIDE)

    @property
    def way_owners(self) -> Array:
        return owners_of(self.visits + 1)

    @property
    def way_links(self) -> Array:
        """For each way, its index in a flat `is_linked`."""
        return self.path[:-1].astype(np.int32) * len(self.is_linked) + self.path[1:]

    def on_map(self) -> tuple[Array, Array, Array]:
        """The places that are no detour, and among those each visit's first and last."""
        places = np.flatnonzero(self.slot != NO_SLOT).astype(np.int32)
        bounds = np.append(np.flatnonzero(self.opens[places] == VISIT), len(places))
        return places, bounds[:-1].astype(np.int32), (bounds[1:] - 1).astype(np.int32)

    def leaving(self, starts: Array, visits: Array) -> Array:
        """For each way, the value of the start or the visit that it leaves."""
        return np.insert(visits, np.cumsum(self.visits) - self.visits, starts)

    def entering(self, visits: Array, ends: Array) -> Array:
        return np.insert(visits, np.cumsum(self.visits), ends)

    def mined(self, log: Log) -> Log:
        """What the map was mined on, of today's log."""
        if self.was_mined is None:
            return log
        return log.memo(("as mined", len(self.slot)), partial(log.only, self.was_mined))


def for_a_map(log: Log, purpose: str, key: Hashable, compute: Callable[[], T]) -> T:
    """As `log.memo`. Such things are large, and mining gives a new map every few seconds."""
    return log.memo(purpose, partial(Memo, _MAPS))(key, compute)


def stored_walks(snapshot: Snapshot, run: Run) -> Walks:
    key = run.run_id, run.iterations, run.total_bits
    return for_a_map(snapshot.log, "walks", key, partial(_load, snapshot, run.run_id))


def _load(snapshot: Snapshot, run_id: int) -> Walks:
    log, own = snapshot.log, f"WHERE run_id = {run_id:d}"
    batch = f"(SELECT batch FROM squish_runs {own})"
    with snapshot.read() as connection:
        found = load_map(connection, run_id)
        steps = connection.execute(f"SELECT {_STEPS} FROM squish_map_walks {own}").fetchnumpy()
        walks = fetch(connection, f"SELECT walk FROM squish_map_sequences {own} ORDER BY sequence")
        sources = fetch(connection, f"SELECT name FROM squish_sources WHERE batch <= {batch}")
        later = fetch(connection, f"SELECT sequence, pos FROM squish_events WHERE batch > {batch}")
    ranks = steps["walk"].astype(np.int64) * 2**32 + steps.pop("pos")
    if (ranks[1:] < ranks[:-1]).any():
        order = ranks.argsort()
        steps = {name: values[order] for name, values in steps.items()}
    del ranks
    was_mined = None
    if len(later):
        was_mined = np.ones(len(log.times), bool)
        was_mined[log.sequences.starts[later["sequence"]] + later["pos"].to_numpy() - 1] = False
        log = log.only(was_mined)
    name = data_name(sources["name"].to_list())
    return Walks.of(name, found, log, steps, walks["walk"].to_numpy(), was_mined)
