"""The matrix of how often each sequence uses each pattern, or of whether it contains it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from squishdb.engine import fetch, query
from squishdb.errors import OptionError, check_at_least
from squishdb.interrupts import interruptible, prompt_interrupts
from squishdb.model.data import Array
from squishdb.model.flow_text import parse, parse_serial
from squishdb.results.tables import read_run
from squishdb.store.file import Store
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


def features(store: Store, columns: Columns, run: int | None) -> pl.DataFrame:
    check_at_least("--top", columns.top, 0)
    with prompt_interrupts():
        keys, names, matrix = (_contained if columns.by_containment else _used)(store, columns, run)
    return pl.DataFrame([keys, *map(pl.Series, names, matrix)])


def _used(store: Store, columns: Columns, run: int | None) -> tuple[pl.Series, list[str], Array]:
    with read_run(store, run) as (connection, _):
        names = model_patterns(connection)[: columns.top]
        rows = fetch(connection, query("features"), top=len(names))
    matrix = _zeros(len(names), len(rows))
    cells = rows.with_row_index("row").drop_nulls().explode("patterns", "counts")
    matrix[cells["patterns"].to_numpy() - 1, cells["row"].to_numpy()] = cells["counts"].to_numpy()
    return rows["sequence_id"], names, matrix


def _contained(
    store: Store, columns: Columns, run: int | None
) -> tuple[pl.Series, list[str], Array]:
    from squishdb.questions.containing import containing
    from squishdb.questions.log import load_log
    from squishdb.questions.patterns import read_foreign

    if columns.patterns is None:
        with read_run(store, run) as (connection, focus):
            log, names = load_log(connection), model_patterns(connection)[: columns.top]
        flows = list(map(parse if focus.mode == "flow" else parse_serial, names))
    else:
        names = list(dict.fromkeys(columns.patterns))[: columns.top]
        with store.read(run) as connection, interruptible(connection):
            log = load_log(connection)
            flows = read_foreign(connection, log, names)
    matrix = _zeros(len(names), len(log.keys))
    for row, flags in zip(matrix, containing(log, flows, columns.before), strict=True):
        row[:] = flags
    return log.keys, [f'"{name}"' if name == log.keys.name else name for name in names], matrix


def _zeros(patterns: int, sequences: int) -> Array:
    if patterns * sequences > _MOST_CELLS:
        raise OptionError(
            f"{sequences:,} sequences by {patterns:,} patterns is too large a matrix. Pass "
            f"--top {_MOST_CELLS // sequences} or less, or export the view occurrences."
        )
    return np.zeros((patterns, sequences), np.int32)
