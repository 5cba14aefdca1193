"""What DuckDB gives, as a frame."""

import duckdb
import polars as pl

from squishdb.text import distinct_names

_FOREIGN = ("INTERVAL", "UNION(", "VARIANT", "BIGNUM", "BIT", "TIME WITH", "GEOMETRY")
"""Types that polars cannot take."""


def frame_of(relation: duckdb.DuckDBPyRelation) -> pl.DataFrame:
    kinds = list(map(str, relation.types))

    def portable(place: int, kind: str) -> str:
        if kind == "INTERVAL":
            return f"(epoch(#{place}) * 1e6)::BIGINT"
        return f"#{place}" + "::VARCHAR" * any(name in kind for name in _FOREIGN)

    cells = (f"{portable(i, kind)} AS c{i}" for i, kind in enumerate(kinds, 1))
    frame = pl.DataFrame(relation.select(", ".join(cells)))
    frame = frame.cast({f"c{i}": pl.Duration for i, k in enumerate(kinds, 1) if k == "INTERVAL"})
    frame.columns = distinct_names(relation.columns)
    return frame
