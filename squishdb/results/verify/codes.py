"""What the codes of a run stand for, and what it costs to write its patterns."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from squishdb.errors import VerificationError
from squishdb.model.data import Array
from squishdb.model.flow import Letter, fault_of, from_letters, letters_of, outline_bits, step_bits
from squishdb.model.flow_codec import FlowDecoder, Written, decisions_of
from squishdb.model.run import Run
from squishdb.model.score import pattern_bits
from squishdb.results.verify.stored import Stored

_FORM = "variant_id", "letters", "slots", "rounds"


class Codes(NamedTuple):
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


def serial_codes(stored: Stored, run: Run) -> Codes:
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


def flow_codes(stored: Stored, run: Run) -> Codes:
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
    like = stored.windows.with_row_index().select(pl.first("index").over(_FORM))[:, 0].to_numpy()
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
