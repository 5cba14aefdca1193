"""Checking that a run's cover is a lossless code of the size that the run reports."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import polars as pl

from squishdb.engine import fetch, query
from squishdb.errors import VerificationError
from squishdb.model.codec import Code, Decoder, Encoder, Streams
from squishdb.model.run import Run
from squishdb.model.score import fixed_bits, pattern_bits, usages_bits
from squishdb.results.tables import read_run
from squishdb.store.file import Store

TOLERANCE_BITS = 0.5


def verify(store: Store, run_id: int | None) -> float:
    with read_run(store, run_id) as (connection, run):
        sequences = fetch(connection, query("verify_sequences"))
        variants = connection.execute(
            "SELECT variant_id, pattern_id, events, usage, gaps FROM squish_variants_at(?, ?)",
            [run.run_id, run.iterations],
        ).fetchall()
    return verify_cover(sequences, variants, run)


def verify_cover(sequences: pl.DataFrame, variants: list[tuple[Any, ...]], run: Run) -> float:
    """The same for the results of the two queries in `verify`."""
    codes = {variant: Code(pattern, tuple(events)) for variant, pattern, events, _, _ in variants}
    try:
        decoder = Decoder(_encode(sequences, codes, run))
        support = _compare(sequences, decoder)
        for variant, _, _, usage, gaps in variants:
            _check_counts(codes[variant], usage, gaps, decoder)
        lengths = Counter(sequences["events"].list.len().to_list())
        bits = decoder.bits + fixed_bits(lengths, len(support)) + _table_bits(decoder, support, run)
        if not abs(bits - run.total_bits) <= TOLERANCE_BITS:
            raise VerificationError(f"it takes {bits:,.1f} bits but reports {run.total_bits:,.1f}")
    except VerificationError as error:
        raise VerificationError(f"Run {run.run_id} fails verification: {error}.") from None
    return bits


def _encode(sequences: pl.DataFrame, codes: dict[int, Code], run: Run) -> Streams:
    encoder = Encoder()
    for key, events, variants, positions in sequences.iter_rows():
        try:
            encoder.add(events or [], _occurrences(variants or [], positions or [], codes, run))
        except VerificationError as error:
            raise VerificationError(f'in sequence "{key}", {error}') from None
    return encoder.streams


def _occurrences(
    variants: list[int], positions: list[list[int]], codes: dict[int, Code], run: Run
) -> Iterator[tuple[Code, list[int]]]:
    for variant, places in zip(variants, positions, strict=True):
        if variant not in codes:
            raise VerificationError(f"the occurrence at positions {places} is of no known pattern")
        yield codes[variant], places
    for earlier, later in pairwise(positions if run.mode == "disjoint" else []):
        if earlier[-1] > later[0]:
            raise VerificationError(
                f"occurrences interleave at position {later[0]} in disjoint mode"
            )


def _compare(sequences: pl.DataFrame, decoder: Decoder) -> Counter[str]:
    """Compare the decoded sequences with the data. Returns the support of each event."""
    support = Counter[str]()
    stored = sequences.select("sequence_id", "events").iter_rows()
    for (key, events), decoded in zip(stored, decoder.sequences(), strict=True):
        support.update(decoded)
        for pos, (event, found) in enumerate(zip(events or [], decoded, strict=True), 1):
            if event != found:
                raise VerificationError(
                    f'in sequence "{key}", position {pos} decodes to "{found}" but holds "{event}"'
                )
    return support


def _check_counts(code: Code, usage: int, gaps: int, decoder: Decoder) -> None:
    if (usage, gaps) != (decoder.usage[code], decoder.gaps[code]) or usage == 0:
        raise VerificationError(
            f"the code table gives pattern {code.pattern} ({' '.join(code.events)}) {usage} uses "
            f"and {gaps} gaps, but the streams have {decoder.usage[code]} and {decoder.gaps[code]}"
        )


def _table_bits(decoder: Decoder, support: Counter[str], run: Run) -> float:
    """The cost of the patterns and their usages."""
    patterns = defaultdict(list)
    for code in decoder.usage:
        if code.pattern is not None:
            patterns[code.pattern].append(code)
    variants = [code for codes in patterns.values() for code in codes]
    bits = usages_bits(len(patterns), len(variants), sum(decoder.usage[code] for code in variants))
    size = support.total()
    for pattern, codes in patterns.items():
        slots = [set(slot) for slot in zip(*(code.events for code in codes), strict=False)]
        ragged = any(len(code.events) != len(slots) for code in codes)
        if ragged or math.prod(map(len, slots)) != len(codes):
            raise VerificationError(f"pattern {pattern} does not use each of its variants")
        if len(codes) > 1 and run.mode != "choice":
            raise VerificationError(f"pattern {pattern} has choices in {run.mode} mode")
        lengths = [[math.log2(size / support[event]) for event in slot] for slot in slots]
        bits += pattern_bits(lengths, run.mode == "choice")
    return bits
