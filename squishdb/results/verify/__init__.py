"""Checking that a run's cover is a lossless code of the size that the run reports."""

import math
from collections import Counter

import numpy as np

from squishdb.errors import VerificationError
from squishdb.interrupts import interruptible
from squishdb.model.codec import compile_kernels, decode, encode
from squishdb.model.run import Run
from squishdb.model.score import fixed_bits, prequential_bits, usages_bits
from squishdb.results.tables import not_mined
from squishdb.results.verify.codes import flow_codes, serial_codes
from squishdb.results.verify.maps import StoredMap
from squishdb.results.verify.stored import Stored, load
from squishdb.store.file import Store
from squishdb.store.runs import find_run

TOLERANCE_BITS = 0.5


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
    codes = (flow_codes if run.mode == "flow" else serial_codes)(stored, run)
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
