"""The columns that Hive and Spark write into the names of folders, as in `day=3/part-0.parquet`."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import polars as pl

from squishdb.ingest.table import Table

_MISSING = ("__HIVE_DEFAULT_PARTITION__", "")


def partitions_of(path: Path | None, table: Table) -> dict[str, str | None]:
    """Those that the table does not hold itself."""
    folders = path.parent.parts if path and not table.settled else ()
    found = filter(None, (re.fullmatch(r"([^=]+)=(.*)", folder) for folder in folders))
    values = {unquote(each[1]): None if each[2] in _MISSING else unquote(each[2]) for each in found}
    return {name: value for name, value in values.items() if name not in table.columns}


def with_partitions(table: Table, partitions: dict[str, str | None]) -> Table:
    width = len(table.columns)
    values = [pl.lit(v, pl.String).alias(str(i)) for i, v in enumerate(partitions.values(), width)]

    def read(wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
        for batch in table.read([i for i in wanted if i < width] or [0]):
            yield batch.with_columns(values)

    rows = max(map(len, table.sample))
    return replace(
        table,
        columns=[*table.columns, *partitions],
        sample=[*table.sample, *([value] * rows if value else [] for value in partitions.values())],
        read=read,
        partitions=tuple(partitions),
    )
