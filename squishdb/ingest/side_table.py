"""Reading a small table that holds no events, such as one of keys and their groups."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest import Source
from squishdb.ingest.formats.shared.format import Hints
from squishdb.ingest.options import checked
from squishdb.ingest.table import NoRows, text_series
from squishdb.ingest.tables.opening import plain_tables

_SELF_DESCRIBING = {".parquet", ".json", ".jsonl", ".ndjson", ".xlsx"}


def read_columns(source: Source | Mapping[Any, Any]) -> list[pl.Series]:
    """The columns of a file or a frame, or a dict's keys and values, as text."""
    if isinstance(source, Mapping):
        parts = {"sequence_id": list(source), "group": list(source.values())}
        return [text_series(name, values, "The dict") for name, values in parts.items()]
    is_file = isinstance(source, str | os.PathLike)
    is_text = is_file and not _SELF_DESCRIBING & set(Path(str(source).lower()).suffixes)
    options = checked({"format": "csv"} if is_text else {})
    hints = Hints(lambda _: 0, _never, _never, every_column=True, names_event=_never, headers=[])
    try:
        with closing(plain_tables(source, options, hints, None)) as tables:
            table = next(tables).table
            batches = list(table.read(range(len(table.columns))))
    except NoRows:
        raise InputError(f"{source if is_file else 'The frame'} has no rows.") from None
    for batch in batches:
        if "fault" in batch.columns and len(bad := batch.drop_nulls("fault")):
            raise InputError(f"{table.name}, {table.unit} {bad['line'][0]}: {bad['fault'][0]}.")
    columns = (
        text_series(name, [cell for batch in batches for cell in batch[str(i)]], table.name)
        for i, name in enumerate(table.columns)
    )
    return [each.str.strip_chars().replace("", None) for each in columns if each.dtype == pl.String]


def read_patterns(source: Source | Sequence[str] | pl.Series) -> list[str]:
    """A list of texts, or the column `pattern` of a file or a frame."""
    if isinstance(source, pl.DataFrame) and "pattern" in source.columns:
        source = source["pattern"]  # which may well be empty
    if isinstance(source, pl.Series):
        source = source.drop_nulls()  # a finding on a column has no pattern
    if isinstance(source, list | tuple | pl.Series):
        return [each if isinstance(each, str) else f"#{each}" for each in source]
    columns = {column.name: column for column in read_columns(source)}
    if "pattern" not in columns:
        raise InputError(
            'The table for --patterns needs a column "pattern", as `compare --csv` writes it. '
            f"Its columns are {', '.join(columns)}."
        )
    return columns["pattern"].drop_nulls().to_list()


def _never(_: object) -> bool:
    return False
