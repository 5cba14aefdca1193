"""What `verify` reads, straight from the tables, and the faults that no stream could express."""

from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn

import numpy as np
import polars as pl

from squishdb.engine import Connection, fetch
from squishdb.errors import VerificationError
from squishdb.model.checks import within
from squishdb.model.codec import Occurrences
from squishdb.model.data import Array
from squishdb.model.lists import flatten
from squishdb.model.run import Run
from squishdb.store.checkpoints import load_names

_SEEN = "squish_events WHERE batch <= (SELECT batch FROM squish_runs WHERE run_id = $run)"
_LENGTHS = f"""
    SELECT sequence, sequence_id, coalesce(events, 0) AS events
    FROM squish_sequences
    FULL JOIN (SELECT sequence, count(*) AS events FROM {_SEEN} GROUP BY sequence) USING (sequence)
    ORDER BY sequence
"""
# No join with the code table hides an occurrence that is not in it.
_WINDOWS = """
    WITH stored AS NOT MATERIALIZED (
        SELECT variant_id, sequence, positions, letters, slots, rounds FROM squish_windows
        WHERE run_id = $run AND born <= $iteration AND (ended IS NULL OR ended > $iteration)
    )
    FROM stored
    UNION ALL
    SELECT stored.* REPLACE (k.sequence AS sequence)
    FROM stored JOIN squish_copies AS k ON k.original = stored.sequence AND k.run_id = $run
"""
_VARIANTS = """
    SELECT variant_id, pattern_id, symbols, usage, gaps
    FROM squish_code_table JOIN squish_variants USING (run_id, variant_id)
    WHERE run_id = $run AND iteration = $iteration ORDER BY variant_id
"""
_LETTERS = """
    SELECT variant_id, letter, symbol, slot, step, branch, step_mark, mark
    FROM squish_flow_letters WHERE run_id = $run ORDER BY variant_id, letter
"""


@dataclass(frozen=True)
class Stored:
    names: list[str]
    keys: pl.Series
    lengths: Array
    events: Array
    """The symbols of all sequences, end to end."""
    windows: pl.DataFrame
    variants: pl.DataFrame
    letters: pl.DataFrame

    @cached_property
    def support(self) -> Array:
        return np.bincount(self.events, minlength=len(self.names))

    @cached_property
    def starts(self) -> Array:
        return np.cumsum(self.lengths, dtype=np.int64) - self.lengths

    def event_bits(self, symbol: int) -> float:
        return float(np.log2(len(self.events) / max(1, self.support[symbol])))

    def check_symbols(self) -> None:
        written = self.variants["symbols"].explode(), self.letters["symbol"]
        symbols = self.events, *(each.to_numpy() for each in written if len(self.variants))
        if not all(within(each, 0, len(self.names) - 1) for each in symbols):
            raise VerificationError("a symbol is the number of no event")
        if not within(self.windows["sequence"].to_numpy(), 0, len(self.keys) - 1):
            raise VerificationError("an occurrence is in no sequence")

    def refuse(self, faulty: Array, fault: str) -> None:
        """Name the first of the occurrences that have a fault, if any has."""
        if faulty.any():
            found = self.windows.filter(faulty).sort("sequence", "positions").row(0, named=True)
            raise VerificationError(
                f'in sequence "{self.keys[found["sequence"]]}", '
                f"the occurrence at positions {found['positions']} {fault}"
            )

    def _refuse_place(self, place: int, fault: str) -> NoReturn:
        sequence = int(np.searchsorted(self.starts, place, "right")) - 1
        fault = fault.replace("#", f"position {place - self.starts[sequence] + 1}", 1)
        raise VerificationError(f'in sequence "{self.keys[sequence]}", {fault}')

    def occurrences(self, codes: Array, sizes: Array, disjoint: bool) -> Occurrences:
        """The windows, which have these codes of these sizes."""
        lists, sequence = self.windows["positions"], self.windows["sequence"].to_numpy()
        ragged = lists.list.len().fill_null(0).to_numpy() != sizes
        self.refuse(ragged, "does not have one position for each slot")
        places, ends = flatten(lists.list.eval(pl.element().fill_null(0)))[0], np.cumsum(sizes)
        falling = places <= np.roll(places, 1)
        falling[ends - sizes] = places[ends - sizes] < 1
        falling[ends - 1] |= places[ends - 1] > self.lengths[sequence]
        if falling.any():
            disorderly = np.logical_or.reduceat(falling, ends - sizes)
            self.refuse(disorderly, "is out of order or outside the sequence")
        places += np.repeat((self.starts[sequence] - 1).astype(np.int32), sizes)
        taken = np.zeros(len(self.events), bool)
        taken[places] = True
        if np.count_nonzero(taken) < len(places):
            self._refuse_place(int((np.bincount(places) > 1).argmax()), "# is covered twice")
        if disjoint:
            firsts, lasts = np.sort(places[ends - sizes])[1:], np.sort(places[ends - 1])[:-1]
            for place in firsts[firsts < lasts][:1]:
                self._refuse_place(place, "occurrences interleave at # in disjoint mode")
        return Occurrences(codes, sizes, places)

    def compare(self, decoded: Array) -> None:
        for place in np.flatnonzero(decoded != self.events)[:1]:
            found, held = self.names[decoded[place]], self.names[self.events[place]]
            self._refuse_place(place, f'# decodes to "{found}" but holds "{held}"')

    def compare_counts(self, usage: list[int], gaps: list[int]) -> None:
        for row, *found in zip(self.variants.iter_rows(named=True), usage, gaps, strict=True):
            if [row["usage"], row["gaps"]] != found or not found[0]:
                events = " ".join(self.names[symbol] for symbol in row["symbols"])
                raise VerificationError(
                    f"the code table gives pattern {row['pattern_id']} ({events}) {row['usage']} "
                    f"uses and {row['gaps']} gaps, but the streams have {found[0]} and {found[1]}"
                )


def load(connection: Connection, run: Run) -> Stored:
    moment, sequences = (
        {"run": run.run_id, "iteration": run.iterations},
        fetch(connection, _LENGTHS, run=run.run_id),
    )
    events = fetch(connection, f"SELECT symbol FROM {_SEEN} ORDER BY sequence, pos", run=run.run_id)
    return Stored(
        names=load_names(connection),
        keys=sequences["sequence_id"],
        lengths=sequences["events"].to_numpy(),
        events=events["symbol"].to_numpy(),
        windows=fetch(connection, _WINDOWS, **moment),
        variants=fetch(connection, _VARIANTS, **moment),
        letters=fetch(connection, _LETTERS, run=run.run_id),
    )
