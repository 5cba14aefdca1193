"""The matrix of how often each sequence uses each pattern."""

import numpy as np
import polars as pl

from squishdb.engine import fetch, query
from squishdb.errors import OptionError, check_at_least
from squishdb.results.tables import read_run
from squishdb.store.file import Store
from squishdb.store.models import model_patterns

_MOST_CELLS = 2**31
"""8 GB of counts. A larger matrix is nearly all zeros, and belongs in a sparse one."""


def features(store: Store, top: int | None, run: int | None) -> pl.DataFrame:
    check_at_least("--top", top, 0)
    with read_run(store, run) as (connection, _):
        names = model_patterns(connection)[:top]
        rows = fetch(connection, query("features"), top=len(names))
    if len(rows) * len(names) > _MOST_CELLS:
        raise OptionError(
            f"{len(rows):,} sequences by {len(names):,} patterns is too large a matrix. Pass "
            f"--top {_MOST_CELLS // len(rows)} or less, or export the view occurrences."
        )
    cells = rows.with_row_index("row").drop_nulls().explode("patterns", "counts")
    matrix = np.zeros((len(names), len(rows)), np.int32)
    matrix[cells["patterns"].to_numpy() - 1, cells["row"].to_numpy()] = cells["counts"].to_numpy()
    return pl.DataFrame([rows["sequence_id"], *map(pl.Series, names, matrix)])
