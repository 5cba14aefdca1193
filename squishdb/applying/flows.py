"""Covering data with a model's flows, at the model's prices."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from squishdb.flows.shapes import Flow, group, is_usable, normal
from squishdb.matching.covering import Cover
from squishdb.matching.kernels.tables import FLOW, NONE, ROUND, STEP
from squishdb.matching.matcher import Matcher
from squishdb.matching.pricing import PiecedLog, Prices, compile_kernels
from squishdb.matching.summary import COUNTS, costs_of, summarise
from squishdb.model.checks import check_run, within
from squishdb.model.data import BREAK, Array, Data
from squishdb.model.flow import (
    MARKS,
    Letter,
    Slot,
    events_of,
    fault_of,
    from_letters,
    is_optional,
    lone,
    renamed,
)
from squishdb.model.run import Changes, Position, Summary
from squishdb.store.flows import flow_changes
from squishdb.store.models import Model


def cover_with_flows(
    model: Model, data: Data, names: pl.Series, baseline: float
) -> tuple[Changes, Summary]:
    compile_kernels()
    prices, present = _prices(model, names), len(names)
    pieced = PiecedLog(data.events[data.events != BREAK], data.lengths, len(prices.support))
    cells = prices.cover_now(pieced.pieces)
    cover = Cover.counted(prices.matcher, pieced.pieces, prices.flows, cells)
    # The model's number of a flow is its variant's here.
    ids = model.letters["variant_id"].unique(maintain_order=True).to_numpy()[cover.usage > 0]
    summary = summarise(pieced, _as_written_here(cover.tidied(), present), ids)
    costs = costs_of(pieced, prices, cells)
    summary = replace(summary, occurrences=summary.occurrences.with_columns(costs=costs))
    at = Position(iteration=1, candidates=len(prices.flows), accepted=len(ids))
    return flow_changes(at, summary.flows, 0, baseline - summary.gain_bits), summary


def _prices(model: Model, names: pl.Series) -> Prices:
    """Events that only the model has get the symbols after those of the data."""
    rows, alone = model.letters, model.codes.filter(pl.col("pattern_id").is_null())
    check_run(rows.drop("branch").null_count().sum_horizontal().item() == 0)
    check_run({*rows["mark"], *rows["step_mark"]} <= set(MARKS))
    known = pl.concat([alone["events"].list.first(), rows["event"]])
    symbol = {name: i for i, name in enumerate(dict.fromkeys([*names, *sorted(set(known))]))}
    times = pl.concat([alone["usage"], rows["used"]]).to_numpy()
    support = np.bincount([symbol[name] for name in known], times, len(symbol)).astype(np.int64)
    flows = tuple(
        renamed(
            from_letters(map(Letter._make, own.select(Letter._fields).rows())), symbol.__getitem__
        )
        for own in rows.partition_by("variant_id")
    )
    codes = model.codes.drop_nulls().sort("pattern_id")
    check_run(all(map(is_usable, flows)) and len(codes) == len(flows) and within(times, 0, 2**53))
    matcher = Matcher(support, model.run.max_gap)
    letters = matcher.letters(flows)
    for name in COUNTS:
        letters[name] = rows[name]
    for name in ("usage", "gaps"):
        letters[name][letters["opens"] == FLOW] = codes[name]
    return Prices(matcher, flows, letters, support)


def _without(flow: Flow, absent: Sequence[bool]) -> Flow:
    """A flow that is in use and writes the numbers of its letters, less those that are absent."""
    steps = []
    for branches, mark in flow:
        step = group(
            (
                [Slot(tuple(e for e in s.events if not absent[e]), s.mark) for s in b]
                for b in branches
            ),
            mark,
        )
        steps += [step] * all(slot.events or is_optional(slot.mark) for slot in step.slots)
    kept = normal(steps)
    return (lone(Slot(tuple(events_of(kept)), "+")),) if fault_of(kept) else kept


def _as_written_here(cover: Cover, present: int) -> Cover:
    """The same cover by flows that write only events of the data, as the score demands."""
    events, numbers = cover.letters["event"], iter(range(cover.size))
    absent = (events >= present).tolist()
    numbered = [renamed(flow, lambda _: next(numbers)) for flow in cover.flows]
    kept = [_without(flow, absent) for flow in numbered]
    order = np.array([letter for flow in kept for letter in events_of(flow)], int)
    flows = [renamed(flow, events.item) for flow in kept]
    new_letter = np.full(cover.size + 1, NONE)
    new_letter[order] = np.arange(len(order))
    cells, matcher = cover.cells.copy(), Matcher(cover.pieces.support, None)
    cells["letter"] = new_letter[cells["letter"]]
    _mark_rounds(cells, matcher.letters(flows), [s.is_group for flow in flows for s in flow])
    return Cover.counted(matcher, cover.pieces, flows, cells)


def _mark_rounds(cells: Array, letters: Array, groups: list[bool]) -> None:
    """A group that lost a slot may have become one slot, or several steps."""
    step = np.cumsum(letters["opens"] >= STEP) - 1
    earlier = np.flatnonzero((cells["letter"] != NONE) & (cells["ahead"] > 0))
    later = earlier + cells["ahead"][earlier]
    before, after = step[cells["letter"][earlier]], step[cells["letter"][later]]
    within_step = cells["turn"][later] * np.array(groups, bool)[after]
    cells["turn"][later] = np.where(before == after, within_step, ROUND)
