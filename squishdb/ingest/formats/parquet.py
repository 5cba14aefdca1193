"""Parquet files."""

import polars as pl

from squishdb.ingest.formats.frames import polars_errors, read_polars
from squishdb.ingest.formats.shared.format import FileFormat, Input
from squishdb.ingest.table import Table


def read_parquet(source: Input) -> Table:
    file = source.text.file
    with polars_errors(file.name, "parquet"):
        return read_polars(pl.scan_parquet(file.rewound()), file.name, "parquet")


FORMAT = FileFormat("parquet", read=read_parquet, suffixes=(".parquet", ".pq"), magic=b"PAR1")
