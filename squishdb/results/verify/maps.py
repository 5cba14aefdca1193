"""Checking that a map's walks are a lossless code of the data."""

from itertools import pairwise

import numpy as np
import polars as pl

from squishdb.engine import Connection, fetch
from squishdb.errors import VerificationError
from squishdb.model.data import Array, spread
from squishdb.model.flow import events_of, fault_of_step, renamed
from squishdb.model.flow_codec import Written
from squishdb.model.map import OUTSIDE, Map
from squishdb.model.map_codec import MapCodec, Visit
from squishdb.model.run import Run
from squishdb.results.verify.stored import Stored
from squishdb.store.maps import load_map

_WALKS = """
    SELECT walk, pos, stage_id, visit, slot, round FROM squish_map_walks WHERE run_id = $run
    ORDER BY walk, pos
"""
_SEQUENCES = "SELECT sequence, walk FROM squish_map_sequences WHERE run_id = $run ORDER BY sequence"


class StoredMap:
    def __init__(self, connection: Connection, run: Run) -> None:
        self._map, self._size = load_map(connection, run.run_id), run.size or 0
        self._walks = fetch(connection, _WALKS, run=run.run_id)
        self._sequences = fetch(connection, _SEQUENCES, run=run.run_id)

    def bits(self, data: Stored) -> float:
        """Encode each walk, decode it, and compare every sequence with its walk's events."""
        data.check_symbols()
        codec = MapCodec(self._checked_map(data.names), data.support.tolist())
        sequences, walk_of, starts = self._checked_walks(data.lengths)
        _, firsts, times = np.unique(walk_of, return_index=True, return_counts=True)
        lengths = np.diff(starts)
        events = data.events[spread(data.starts[sequences[firsts]], lengths)]
        rows = self._walks.select("stage_id", "visit", "slot", "round", event=events)
        decoded = np.empty(len(events), np.int32)
        for walk, (first, end) in enumerate(pairwise(starts.tolist())):
            stream = codec.encode(*self._visits(rows[first:end]))
            if stream is None:
                key = data.keys[int(sequences[firsts[walk]])]
                raise VerificationError(f'in sequence "{key}", a visit does not fit its stage')
            decoded[first:end] = codec.decode(stream, int(times[walk]))
        data.compare(decoded[spread(starts[walk_of], lengths[walk_of])])
        return codec.bits

    def _visits(self, rows: pl.DataFrame) -> tuple[list[Visit], list[int]]:
        visits, detours = list[tuple[int, list[Written], list[list[int]]]](), list[int]()
        for stage, visit, slot, number, event in rows.iter_rows():
            if stage is None:
                detours.append(event)
                continue
            if visit == len(visits) + 1 and 1 <= stage <= len(self._map.stages):
                visits.append((stage, [], []))
            if not visits or (stage, visit) != (visits[-1][0], len(visits)):
                raise VerificationError("the visits of a walk are out of order")
            visits[-1][1].append(Written(slot, number, event))
            visits[-1][2].append(detours)
            detours = []
        return [Visit(stage, tuple(written), before) for stage, written, before in visits], detours

    def _checked_walks(self, lengths: Array) -> tuple[Array, Array, Array]:
        """The sequences, the walk of each, and where each walk's rows start."""
        sequences, walk_of = (column.to_numpy() for column in self._sequences)
        walks, own = np.unique(self._walks["walk"].to_numpy(), return_counts=True)
        if not (
            np.array_equal(sequences, np.flatnonzero(lengths))
            and np.array_equal(walks, np.arange(len(walks)))
            and np.array_equal(np.unique(walk_of), walks)
            and np.array_equal(own[walk_of], lengths[sequences])
            and np.array_equal(self._walks["pos"].to_numpy(), spread(np.ones_like(own), own))
        ):
            raise VerificationError("the walks do not have one row for each event")
        return sequences, walk_of, np.concatenate([[0], np.cumsum(own)])

    def _checked_map(self, names: list[str]) -> Map[int]:
        stages, links = self._map
        symbols = {name: symbol for symbol, name in enumerate(names)}
        for number, stage in enumerate(stages, 1):
            fault = next(filter(None, map(fault_of_step, stage)), None)
            if not any(step.is_needed for step in stage):
                fault = "it needs a step that is not optional"
            if not symbols.keys() >= set(events_of(stage)):
                fault = "it writes an event that the data do not have"
            if fault:
                raise VerificationError(f"stage {number} is outside the language: {fault}")
        if self._map.size > self._size or len(set(links)) < len(links):
            raise VerificationError(f"its map is larger than {self._size}, or has a link twice")
        for ways in (links, [link[::-1] for link in links]):
            reached = {OUTSIDE}
            for _ in stages:
                reached |= {target for source, target in ways if source in reached}
            if len(reached) <= len(stages):
                raise VerificationError("a stage lies on no way of links from the start to the end")
        return Map(tuple(renamed(stage, symbols.__getitem__) for stage in stages), links)
