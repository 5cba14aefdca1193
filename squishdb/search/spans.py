"""Candidates read whole from the data: passages that recur, and the extents of the cover.

A long passage that occurs twice pays, but no pair of its events does, so joining pairs never
reaches it. Likewise occurrences that always interleave in the same way are one pattern.
"""

import numpy as np
import polars as pl

from squishdb.engine import Connection, fetch, query, register
from squishdb.model.data import BREAK, Array, Data, spread
from squishdb.search.queue import CANDIDATE, fingerprints, tasks
from squishdb.search.state import BIT, MAX_LENGTH, State
from squishdb.search.tracking import Occurrences

_SEED = 3
"""Passages are matched by this many events. Pairs are ESTIMATE's work, and match by chance."""


def repeats(data: Data) -> pl.DataFrame:
    """The `first` place and `length` of each longest passage that copies the last one like it."""
    events, places = data.events, np.arange(len(data.events) - _SEED + 1, dtype=np.int32)
    words = [events[i : len(places) + i] for i in range(_SEED)]
    seed = sum(
        word.astype(np.int64) * factor
        for word, factor in zip(words, (1, 1021, 1048573), strict=True)
    )
    whole = np.logical_and.reduce([word != BREAK for word in words])
    keys = pl.Series((seed % (1 << 31) << 32 | places)[whole]).sort()
    place, distance = pl.col("key") & 0xFFFFFFFF, pl.col("key").diff()
    copies = (
        keys.to_frame("key")
        .lazy()
        .select(place=place, distance=distance)
        .filter(pl.col("distance") <= pl.col("place"))
        .select(key=pl.col("place") * (1 << 32) + pl.col("distance"))
        .sort("key")
        .with_columns(run=pl.col("key") - pl.int_range(pl.len()) * (1 << 32))
    )
    runs = copies.with_columns(run=pl.col("run").rle_id()).group_by("run", maintain_order=True)
    found = runs.agg(key=pl.col("key").first(), length=pl.len().cast(pl.Int64) + _SEED - 1)
    return (
        found.select(
            first=pl.col("key") // (1 << 32),
            length=pl.min_horizontal("length", pl.col("key") & 0xFFFFFFFF, MAX_LENGTH),
        )
        .filter(pl.col("length") >= _SEED)
        .collect(engine="in-memory")
    )


def extents(sql: Connection, data: Data, cover: Occurrences) -> pl.DataFrame:
    """The `first` place, `length` and `occurrences` of each extent, in order."""
    sequence = data.sequence_at(cover.firsts)
    spans = pl.DataFrame({"sequence": sequence, "start_pos": cover.firsts, "end_pos": cover.lasts})
    register(sql, squish_spans=spans)
    length = pl.col("end_pos") - pl.col("start_pos") + 1
    found = fetch(sql, query("extents")).select("occurrences", first="start_pos", length=length)
    return found.sort("first")


def _spent(state: State) -> Array:
    """The bits that the streams spend on all the places before each one."""
    units, codes = state.units[: state.tops.units], state.totals.codes
    per_event = (units["bits"] / BIT / np.maximum(units["usage"], 1) + np.log2(codes)) / units[
        "length"
    ]
    variant = state.links["variant"]
    spent = per_event[np.where(variant > 0, variant, state.events)]
    spent[state.events == BREAK] = 0
    return np.concatenate([[0], np.cumsum(spent)])


def propose_spans(state: State, blocks: pl.DataFrame, passages: pl.DataFrame) -> pl.DataFrame:
    """Tasks for the passages and extents that would be cheaper as one variant without gaps."""
    blocks = blocks.filter(pl.col("length").is_between(3, MAX_LENGTH))
    if state.rules.paper:  # it has no such candidates but an occurrence with its gap events
        blocks, passages = blocks.filter(pl.col("occurrences") == 1), passages.clear()
    spans = pl.concat(
        [passages.with_columns(earlier=1), blocks.select("first", "length", earlier=0)]
    )
    first, length = spans["first"].to_numpy(), spans["length"].to_numpy()
    events, spent = state.events[spread(first, length)], _spent(state)
    written = np.concatenate([[0], np.cumsum(state.event_bits[events])])[np.cumsum(length)]
    count = pl.len() + pl.col("copied").first()
    code_bits = float(np.log2(state.totals.codes)) - count.log(2)
    # The usage, the fills and the length each take about one more code to state.
    overhead = 2 * code_bits
    saved = count * (pl.col("spent").mean() - code_bits) - pl.col("written").first() - overhead
    best = (
        spans.with_columns(
            copied="earlier",
            fingerprint=fingerprints(events, length),
            spent=np.rint((spent[first + length] - spent[first]) * 256).astype(np.int64) / 256,
            written=np.diff(written, prepend=0) / BIT,
        )
        .group_by("fingerprint", "earlier", maintain_order=True)
        .agg(pl.col("first", "length").first(), estimate=(saved * BIT).cast(pl.Int64))
        .filter(pl.col("estimate") > 0)
    )
    first, length = best["first"].to_numpy(), best["length"].to_numpy()
    events = state.events[spread(first, length)]
    return tasks(CANDIDATE, events, length, estimate=best["estimate"].to_numpy())
