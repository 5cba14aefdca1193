"""An ingest from start to end: read the source, then store it in one transaction."""

import os
from pathlib import Path

import polars as pl

from squishdb.engine import register
from squishdb.errors import DatabaseError, InputError, OptionError
from squishdb.ingest import Ingested, IngestOptions, Source, lines, tables
from squishdb.store.data import replace_data
from squishdb.store.file import Store

FORMATS = ("spmf", "lines", "csv", "parquet")


def ingest(store: Store, source: Source, options: IngestOptions) -> Ingested:
    if store.exists():
        store.check()
    with store.lock():
        if store.exists() and not options.get("replace"):
            raise DatabaseError(f"{store.name} already holds data. Pass --replace to start over.")
        name = os.fspath(source) if isinstance(source, str | os.PathLike) else "The input"
        format, columns, events = _read(name, source, options)
        if events.is_empty():
            raise InputError(f"{name} holds no events.")
        if "event_time" not in events.columns:
            events = events.with_columns(event_time=pl.lit(None, pl.Datetime))
        with store.write_or_create() as connection:
            register(connection, incoming=events.with_row_index("row"))
            replace_data(connection, [Path(name).name])
    counts = events["sequence_id"].n_unique(), len(events), events["event"].n_unique()
    return Ingested(format, columns, *counts)


def _read(
    name: str, source: Source, options: IngestOptions
) -> tuple[str, dict[str, list[str]], pl.DataFrame]:
    format = options.get("format")
    if format not in (None, *FORMATS):
        raise OptionError(f'There is no format "{format}". Choose from {", ".join(FORMATS)}.')
    if isinstance(source, pl.DataFrame):
        format, table = "frame", source
    elif not isinstance(source, str | os.PathLike):
        rows = [(str(key), str(e)) for key, events in enumerate(source, 1) for e in events]
        return "lists", {}, pl.DataFrame(rows, ["sequence_id", "event"], orient="row")
    else:
        path, labels = Path(source), options.get("labels")
        by_name = {".csv": "csv", ".tsv": "csv", ".parquet": "parquet"}
        format = format or by_name.get(Path(name.lower().removesuffix(".gz")).suffix)
        if format not in ("csv", "parquet"):
            words = lines.words(path)
            if format == "spmf" or (format is None and (labels or lines.looks_like_spmf(words))):
                return "spmf", {}, lines.from_spmf(path, words, Path(labels) if labels else None)
            return "lines", {}, lines.from_lines(words)
        table = tables.read_table(path, format)
    columns = tables.choose_columns(name, table, options)
    return format, columns, tables.from_table(name, table, columns)
