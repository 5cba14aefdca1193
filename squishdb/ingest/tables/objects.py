"""OCEL 2.0's CSV, whose columns `ot:TYPE` list objects as `i1#qualifier{"price": 5}/i2`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from squishdb.ingest.table import COMPACT_OBJECT_TYPE, Table

_ATTRIBUTES = r'(?s)\\.|\{(?:[^"}]|"(?:[^"\\]|\\.)*")*\}'
_REFERENCE = rf"(?:{_ATTRIBUTES}|[^/])+"
_OBJECT = r"(?s)^(?:\\.|[^#{])*"


def with_objects(table: Table) -> Table:
    """Those columns as lists, and without the rows that only describe or relate objects."""
    names = [name.lower() for name in table.columns]
    objects = {i for i, name in enumerate(names) if name.startswith(COMPACT_OBJECT_TYPE)}
    if names[:3] != ["id", "activity", "timestamp"] or not objects or table.format != "csv":
        return table
    key, activity = (pl.col(column).fill_null("").str.strip_chars() for column in "01")
    no_event = (activity.str.to_lowercase() == "o2o") | ((key == "") & (activity == ""))
    name = pl.element().str.extract(_OBJECT, 0).str.replace_all(r"\\([/#{\\])", "$1")

    def read(wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
        for batch in table.read(sorted({0, 1, *wanted})):
            broken = pl.col("fault").is_not_null() if "fault" in batch.columns else False
            yield batch.filter(~no_event | broken).with_columns(
                pl.col(str(i)).str.extract_all(_REFERENCE).list.eval(name.str.strip_chars())
                for i in objects.intersection(wanted)
            )

    return replace(table, read=read)
