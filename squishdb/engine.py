"""What every use of DuckDB shares: its settings, the query files, and handing it frames."""

from __future__ import annotations

from functools import cache
from importlib import resources
from typing import TYPE_CHECKING, Any

import duckdb

if TYPE_CHECKING:
    import polars as pl

Connection = duckdb.DuckDBPyConnection


def connect(path: str = ":memory:", *, read_only: bool = False, **config: Any) -> Connection:
    connection = duckdb.connect(path, read_only=read_only, config=config)
    # Not part of `config`: DuckDB refuses two connections of one process that differ in that.
    connection.execute("SET autoinstall_known_extensions = false; SET enable_progress_bar = false")
    return connection


@cache
def query(name: str) -> str:
    """The text of `sql/<name>.sql`."""
    return resources.files("squishdb.sql").joinpath(f"{name}.sql").read_text("utf-8")


class _Stream:
    """Shows DuckDB only a frame's Arrow stream. Given the frame itself, it asks for pyarrow."""

    def __init__(self, frame: pl.DataFrame) -> None:
        self._frame = frame

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._frame.__arrow_c_stream__()


def register(connection: Connection, **frames: pl.DataFrame) -> None:
    """Make frames readable by name on this connection."""
    for name, frame in frames.items():
        connection.register(name, _Stream(frame))


def fetch(connection: Connection, sql: str, **parameters: Any) -> pl.DataFrame:
    import polars as pl

    return pl.DataFrame(connection.sql(sql, params=parameters or None))
