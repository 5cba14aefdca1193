"""Checking that a run's cover is a lossless code of the size that the run reports."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from squishdb.errors import VerificationError
from squishdb.interrupts import interruptible
from squishdb.model.codec import compile_kernels, decode, encode
from squishdb.model.data import Array
from squishdb.model.flow import Letter, fault_of, from_letters, letters_of, outline_bits, step_bits
from squishdb.model.flow_codec import FlowDecoder, Written, decisions_of
from squishdb.model.lists import first_alike
from squishdb.model.run import Run
from squishdb.model.score import fixed_bits, pattern_bits, prequential_bits, usages_bits
from squishdb.results.tables import not_mined
from squishdb.results.verify.maps import StoredMap
from squishdb.results.verify.stored import Stored, load
from squishdb.store.file import Store
from squishdb.store.runs import find_run

TOLERANCE_BITS = 0.5
_FORM = "variant_id", "letters", "slots", "rounds"


class Codes(NamedTuple):
    """What the codes of a run stand for, and what it costs to write its patterns."""

    spelled: Sequence[Sequence[int]]
    """The events of each variant or, of flows, of each form that their occurrences take."""
    variants: Array
    """For each of those, its row in the code table."""
    used: Array
    """For each occurrence, which of those it is."""
    bits: Callable[[], float]
    """For the patterns and their decisions. It raises if one is outside the mode's language."""


def _rows(stored: Stored) -> Array:
    """Of each occurrence in the code table."""
    known, ids = stored.variants["variant_id"].to_numpy(), stored.windows["variant_id"].to_numpy()
    stored.refuse(~np.isin(ids, known), "is of no known pattern")
    return np.searchsorted(known, ids)


def _serial_codes(stored: Stored, run: Run) -> Codes:
    def bits(pattern: int, variants: list[list[int]]) -> float:
        slots = [set(slot) for slot in zip(*variants, strict=False)]
        ragged = any(len(variant) != len(slots) for variant in variants)
        if ragged or not math.prod(map(len, slots)) == len({*map(tuple, variants)}) == len(
            variants
        ):
            raise VerificationError(f"pattern {pattern} does not use each of its variants")
        if len(variants) > 1 and run.mode != "choice":
            raise VerificationError(f"pattern {pattern} has choices in {run.mode} mode")
        return pattern_bits([[*map(stored.event_bits, s)] for s in slots], run.mode == "choice")

    variants = stored.variants
    for pattern in variants.filter(pl.col("symbols").list.len().fill_null(0) < 2)["pattern_id"]:
        raise VerificationError(f"pattern {pattern} has fewer than two slots")
    patterns = variants.group_by("pattern_id").agg("symbols").sort("pattern_id")
    return Codes(
        variants["symbols"].to_list(),
        np.arange(len(variants)),
        _rows(stored),
        lambda: math.fsum(bits(*pattern) for pattern in patterns.iter_rows()),
    )


def _flow_codes(stored: Stored, run: Run) -> Codes:
    """Each form of occurrence is encoded and decoded once, and counted as often as it comes."""
    letters, flows, rows = stored.letters.rows_by_key("variant_id"), [], _rows(stored)
    for variant, pattern in stored.variants.select("variant_id", "pattern_id").iter_rows():
        own = [Letter(*row) for row in letters.get(variant, [])]
        flows.append(from_letters(own))
        if fault := fault_of(flows[-1]) or ("it is misnumbered" * (letters_of(flows[-1]) != own)):
            raise VerificationError(f"pattern {pattern} is outside the language: {fault}")
    symbols = [{each.letter: each.event for each in letters_of(flow)} for flow in flows]
    if (size := sum(map(len, symbols))) > (run.size or 0):
        raise VerificationError(f"its patterns write {size} events, but its size is {run.size}")
    like = first_alike(*stored.windows.select(_FORM))
    firsts, used, times = np.unique(like, return_inverse=True, return_counts=True)
    decoders, spelled = [FlowDecoder(flow) for flow in flows], list[list[int]]()
    forms = stored.windows[firsts].select(_FORM[1:]).iter_rows()
    for row, (own, slots, rounds) in zip(rows[firsts], forms, strict=True):
        written = list(map(Written, slots or [], rounds or [], map(symbols[row].get, own or [])))
        if decisions := decisions_of(flows[row], written):
            spelled.append(decoders[row].events(decisions, int(times[len(spelled)])))
        else:
            stored.refuse(used == len(spelled), "does not match its pattern")
    bits = [outline_bits(flow) for flow in flows] + [decoder.bits for decoder in decoders]
    bits += [step_bits(step, stored.event_bits) for flow in flows for step in flow]
    return Codes(spelled, rows[firsts], used, lambda: math.fsum(bits))


def verify(store: Store, run_id: int | None) -> float:
    """Of a run, or of the newest, be it a map or not."""
    with store.read(run_id) as connection, interruptible(connection):
        if (run := find_run(connection, run_id)) is None:
            raise not_mined(store.name)
        stored = load(connection, run)
        walks = StoredMap(connection, run) if run.mode == "map" and run.iterations else None
    return verify_stored(stored, run, walks)


def verify_stored(stored: Stored, run: Run, walks: StoredMap | None = None) -> float:
    try:
        bits = walks.bits(stored) if walks else _size(stored, run)
        if not abs(bits - run.total_bits) <= TOLERANCE_BITS:
            raise VerificationError(f"it takes {bits:,.1f} bits but reports {run.total_bits:,.1f}")
    except VerificationError as error:
        raise VerificationError(f"Run {run.run_id} fails verification: {error}.") from None
    return bits


def _size(stored: Stored, run: Run) -> float:
    compile_kernels()
    stored.check_symbols()
    codes = (_flow_codes if run.mode == "flow" else _serial_codes)(stored, run)
    symbols, longest = len(stored.names), int(stored.lengths.max())
    sizes = np.array([len(events) for events in codes.spelled], np.int64)
    cover = stored.occurrences(symbols + codes.used, sizes[codes.used], run.mode == "disjoint")
    table = [*([symbol] for symbol in range(symbols)), *codes.spelled]
    decoded = decode(encode(stored.events, cover, longest), table, len(stored.events), longest)
    stored.compare(decoded.events)
    uses, variants = decoded.usage[symbols:], len(stored.variants)
    usage, fills, gaps = (
        np.bincount(codes.variants, each, variants).astype(np.int64).tolist()
        for each in (uses, uses * (sizes - 1), decoded.gaps[symbols:])
    )
    stored.compare_counts(usage, gaps)
    counts = [n for n in (*decoded.usage[:symbols].tolist(), *usage) if n]
    total, lengths = sum(counts), Counter(stored.lengths[stored.lengths > 0].tolist())
    return math.fsum(
        [
            *(n * math.log2(total / n) for n in counts),
            *map(prequential_bits, zip(fills, gaps, strict=True)),
            fixed_bits(lengths, int(np.count_nonzero(stored.support))),
            usages_bits(stored.variants["pattern_id"].n_unique(), variants, sum(usage)),
            codes.bits(),
        ]
    )
