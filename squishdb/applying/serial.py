"""Covering data with the variants of a model in one of the paper's modes."""

from collections import defaultdict

import numpy as np
import polars as pl

from squishdb.applying.code_table import CodeTable, Pattern, Variant, complete_patterns
from squishdb.applying.kernels.fixed_cover import FREE, Task, cover_sequences
from squishdb.interrupts import deferred_interrupts
from squishdb.jit.warm_up import warm_up
from squishdb.model.data import Array, Data
from squishdb.model.lists import flatten, nest
from squishdb.model.run import Changes, CoverChanges, Run
from squishdb.store.models import Model

_PLACES_A_CALL = 20_000
"""Ctrl-C is noticed between two calls of the kernel."""
_NONE_BROKEN = pl.DataFrame(schema=dict.fromkeys(["sequence", "start_pos", "iteration"], pl.Int64))


def cover_with_variants(
    model: Model, data: Data, names: pl.Series, baseline: float
) -> tuple[Changes, CoverChanges]:
    variants = _variants(model, names.to_frame().with_row_index("symbol"))
    placed = _cover(_task(data, variants, model.run), data)
    changes = _code_table(data, variants, placed, model.run.mode == "choice", baseline)
    return changes, CoverChanges(placed, _NONE_BROKEN)


def _variants(model: Model, symbols: pl.DataFrame) -> pl.DataFrame:
    """The model's variants that can occur and save bits, by first symbol.

    The order among those with the same first symbol breaks ties, so only the model decides it.
    """
    letters = model.singletons.join(symbols, on="event", how="left")
    return (
        model.prices.with_row_index("row")
        .join(model.codes.drop_nulls().group_by("events").agg(pl.min("pattern_id")), on="events")
        .explode("events")
        .join(letters, left_on="events", right_on="event", maintain_order="left")
        .group_by("row", "pattern_id", "code_bits", "fill_bits", "gap_bits")
        .agg(pl.sum("alone"), symbols="symbol", slots=pl.len(), known=pl.count("symbol"))
        .with_columns(bits=pl.col("code_bits") + (pl.col("slots") - 1) * pl.col("fill_bits"))
        .with_columns(saving=pl.col("alone") - pl.col("bits"), first=pl.col("symbols").list.first())
        .filter(pl.col("known") == pl.col("slots"), pl.col("saving") > 0)
        .sort("first", -pl.col("saving"), "row")
    )


def _task(data: Data, variants: pl.DataFrame, run: Run) -> Task:
    symbols, slots = flatten(variants["symbols"])
    saving, bits, gap_bits = (
        variants[name].to_numpy(writable=True) for name in ("saving", "bits", "gap_bits")
    )
    gap_bits = np.maximum(gap_bits, 2.0**-20)
    rules = [
        (saving, gap_bits),  # the most bits saved
        (saving / slots, gap_bits / slots),  # the most saved for each event
        (-bits / slots, gap_bits / slots),  # the fewest spent on each event
    ]
    places = len(data.events)
    return Task(
        events=data.events,
        first_variant=np.searchsorted(variants["first"], np.arange(len(data.support) + 1)),
        first_slot=np.concatenate([[0], np.cumsum(slots)]),
        symbols=symbols,
        saving=saving,
        gap_bits=gap_bits,
        merit=np.stack([merit for merit, _ in rules]),
        gap_demerit=np.stack([demerit for _, demerit in rules]),
        gap_limit=run.gap_limit,
        disjoint=run.mode == "disjoint",
        owner=np.full(places, FREE, np.int32),
        variant=np.zeros(places, np.int32),
        trial_owner=np.zeros(places, np.int32),
        trial_variant=np.zeros(places, np.int32),
        taken=np.zeros(places, np.bool_),
        rank=np.zeros(places),
        heap=np.zeros(data.lengths.max(), np.int32),
    )


def _cover(task: Task, data: Data) -> pl.DataFrame:
    """The occurrences, as `CoverChanges.placed`. A `variant_id` is a row of the variants."""
    begin, places = 1, len(task.events)
    message = "Compiling the kernel of apply. This happens once and takes a few seconds."
    warm_up(message, lambda: cover_sequences(task, 1, 1))
    with deferred_interrupts() as stop:
        while begin < places and not stop.is_set():
            begin = cover_sequences(task, begin, min(begin + _PLACES_A_CALL, places))
    covered: Array = np.flatnonzero(task.owner != FREE)
    covered = covered[np.argsort(task.owner[covered], kind="stable")]
    starts, slots = np.unique(task.owner[covered], return_counts=True)
    sequences = data.sequence_at(starts)
    positions = nest(covered - np.repeat(data.breaks[sequences], slots), slots)
    return pl.DataFrame(
        {"variant_id": task.variant[starts], "sequence": sequences, "positions": positions}
    ).with_columns(iteration=1)


def _code_table(
    data: Data, variants: pl.DataFrame, placed: pl.DataFrame, choices: bool, baseline: float
) -> Changes:
    """The cover as the one iteration of a run with the ordinary score."""
    at = pl.col("positions").list
    used = (
        placed.group_by("variant_id")
        .agg(usage=pl.len(), gaps=(at.last() - at.first() + 1 - at.len()).cast(pl.Int64).sum())
        .join(variants.with_row_index("variant_id").cast({"variant_id": pl.Int32}), "variant_id")
        .sort("pattern_id", "row")
    )
    by_pattern = defaultdict[int, Pattern](list)
    for pattern_id, *fields in used.select("pattern_id", *Variant._fields).iter_rows():
        by_pattern[pattern_id].append(Variant(*fields))
    patterns = [part for whole in by_pattern.values() for part in complete_patterns(whole)]
    support = data.support.tolist()
    table = CodeTable(patterns, support, choices)
    ranked = sorted(((table.gain(p), p) for p in patterns), key=lambda pair: -pair[0])
    codes = [
        (variant.variant_id, rank, variant.usage, variant.gaps)
        for rank, (_, pattern) in enumerate(ranked, 1)
        for variant in pattern
    ]
    return Changes(
        iteration=1,
        candidates=len(variants),
        accepted=len(used),
        pruned=0,
        total_bits=baseline - CodeTable([], support, choices).bits() + table.bits(),
        new_variants=used.select("variant_id", "symbols", support=0),
        code_table=pl.DataFrame(
            codes,
            dict.fromkeys(["variant_id", "pattern_id", "usage", "gaps"], pl.Int64),
            orient="row",
        ),
        patterns=pl.DataFrame(
            {"gain_bits": [gain for gain, _ in ranked]}, {"gain_bits": pl.Float64}
        ).with_row_index("pattern_id", 1),
    )
