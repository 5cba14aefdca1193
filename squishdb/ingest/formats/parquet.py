"""Parquet files. Polars reads them, with DuckDB's help for the types that it does not know."""

import os
import re
import shutil
import tempfile
from pathlib import Path

import duckdb
import polars as pl

from squishdb.engine import connect
from squishdb.ingest.formats.frames import polars_errors, read_polars
from squishdb.ingest.formats.shared.format import FileFormat, Input
from squishdb.ingest.formats.shared.relations import frame_of
from squishdb.ingest.sources.files import File
from squishdb.ingest.table import Table

_FIXED_SIZE = re.compile(rb"\x15\x0e\x15[\x18\x20]")
"""How a footer declares a column of 12 or 16 bytes, as intervals and UUIDs are."""
_UUID = r"(.{8})(.{4})(.{4})(.{4})(.{12})"


def read_parquet(source: Input) -> Table:
    file = source.text.file
    with polars_errors(file.name, "parquet"):
        return read_polars(_scanned(file), file.name, "parquet")


def _scanned(file: File) -> pl.LazyFrame:
    if not _FIXED_SIZE.search(footer := _footer(file)):
        return pl.scan_parquet(file.rewound())
    with tempfile.TemporaryDirectory() as folder, connect() as connection:
        copy = Path(folder, "footer.parquet")
        copy.write_bytes(b"PAR1" + footer)
        try:
            kinds = list(
                map(str, connection.read_parquet(str(copy), hive_partitioning=False).types)
            )
            if any("INTERVAL" in kind or "UUID" in kind != "UUID" for kind in kinds):
                with (copy := copy.with_stem("whole")).open("wb") as whole:
                    shutil.copyfileobj(file.rewound(), whole)
                return frame_of(connection.read_parquet(str(copy), hive_partitioning=False)).lazy()
        except duckdb.Error as error:
            raise pl.exceptions.ComputeError(str(error).replace(str(copy), file.name)) from None
    return pl.scan_parquet(file.rewound()).with_columns(
        pl.nth(i).cast(pl.Binary).bin.encode("hex").str.replace(_UUID, "$1-$2-$3-$4-$5")
        for i, kind in enumerate(kinds)
        if kind == "UUID"
    )


def _footer(file: File) -> bytes:
    end = file.content.seek(0, os.SEEK_END)
    file.content.seek(max(0, end - 8))
    size = int.from_bytes(file.content.read(4), "little") + 8
    if size > end or file.content.read(4) != b"PAR1":
        return b""
    file.content.seek(end - size)
    return file.content.read(size)


FORMAT = FileFormat("parquet", read=read_parquet, suffixes=(".parquet", ".pq"), magic=b"PAR1")
