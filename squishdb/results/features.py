"""The matrix of how often each sequence uses each pattern, or of whether it contains it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from squishdb.engine import fetch, query
from squishdb.errors import OptionError, check_at_least
from squishdb.model.data import Array
from squishdb.model.flow import Flow, renamed
from squishdb.model.flow_text import parse, parse_serial
from squishdb.questions.contrast.outcome import before
from squishdb.results.tables import focused_run
from squishdb.selecting.answer import Listing, Notes
from squishdb.selecting.log import Sequences
from squishdb.selecting.patterns import read_foreign
from squishdb.selecting.selected import Selected
from squishdb.store.models import model_patterns

_MOST_CELLS = 2**31
"""8 GB of counts. A larger matrix is nearly all zeros, and belongs in a sparse one."""


@dataclass(frozen=True)
class Columns:
    """What the matrix holds. Each option but `top` counts by containment."""

    top: int | None = None
    contains: bool = False
    patterns: Sequence[str] | None = None
    before: str | None = None

    @property
    def by_containment(self) -> bool:
        return self.contains or self.patterns is not None or self.before is not None


def features(selected: Selected, columns: Columns) -> Listing:
    check_at_least("--top", columns.top, 0)
    notes = selected.notes()
    if columns.by_containment:
        return Listing("Features", _contained(selected, columns, notes), notes)
    if not selected.has_stored_events:
        raise OptionError(
            "A run's counts are of the events as they were mined. With --rename, --only or "
            "--hide, pass --contains or --patterns."
        )
    return Listing("Features", selected.rows_of(_used(selected, columns)), notes)


def _used(selected: Selected, columns: Columns) -> pl.DataFrame:
    with selected.snapshot.read(selected.run) as connection:
        focused_run(connection, selected.snapshot.store.name, selected.run)
        names = model_patterns(connection)[: columns.top]
        rows = fetch(connection, query("features"), top=len(names))
    matrix = _zeros(len(names), len(rows))
    cells = rows.with_row_index("row").drop_nulls().explode("patterns", "counts")
    matrix[cells["patterns"].to_numpy() - 1, cells["row"].to_numpy()] = cells["counts"].to_numpy()
    return pl.DataFrame([rows["sequence_id"], *map(pl.Series, names, matrix)])


def _contained(selected: Selected, columns: Columns, notes: Notes) -> pl.DataFrame:
    """The patterns may have been found in other data, and so have events that these lack."""
    from squishdb.selecting.matches import contains  # which loads the compiler

    log, (names, flows) = selected.log, _patterns(selected, columns, notes)
    data, absent = log.sequences, len(log.names)
    if columns.before is not None:
        try:
            data = before(data, log.symbol_for("--before", columns.before))
        except OptionError as error:  # as in new data, whose outcomes are yet to come
            notes.warn(f"{error} Whole sequences count.")
    data, matrix = Sequences(data.lengths, data.symbols, absent + 1), _zeros(len(names), len(log))
    for row, flow in zip(matrix, flows, strict=True):
        row[:] = contains(data, renamed(flow, lambda event: log.symbol_of.get(event, absent)))
    names = [f'"{name}"' if name == log.keys.name else name for name in names]
    return pl.DataFrame([log.keys, *map(pl.Series, names, matrix)])


def _patterns(
    selected: Selected, columns: Columns, notes: Notes
) -> tuple[list[str], list[Flow[str]]]:
    snapshot, run = selected.snapshot, selected.run
    if columns.patterns is not None:
        names = list(dict.fromkeys(columns.patterns))[: columns.top]
        return names, read_foreign(snapshot, selected.whole, run, names, notes)
    with snapshot.read(run) as connection:
        mode = focused_run(connection, snapshot.store.name, run).mode
        names = model_patterns(connection)[: columns.top]
    return names, list(map(parse if mode == "flow" else parse_serial, names))


def _zeros(patterns: int, sequences: int) -> Array:
    if patterns * sequences > _MOST_CELLS:
        raise OptionError(
            f"{sequences:,} sequences by {patterns:,} patterns is too large a matrix. Pass "
            f"--top {_MOST_CELLS // sequences} or less, or export the view occurrences."
        )
    return np.zeros((patterns, sequences), np.int32)
