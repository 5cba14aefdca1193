"""What every use of DuckDB shares: its settings, the query files, and handing it frames."""

from __future__ import annotations

import os
import tempfile
from contextlib import suppress
from functools import cache
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

if TYPE_CHECKING:
    import polars as pl

Connection = duckdb.DuckDBPyConnection


def connect(path: str = ":memory:", *, read_only: bool = False, **config: Any) -> Connection:
    connection = duckdb.connect(path, read_only=read_only, config=config)
    # Not part of `config`: DuckDB refuses two connections of one process that differ in that.
    # And only if the instance is ours: these settings hold for all its connections.
    if is_alone(connection):
        connection.execute("SET autoinstall_known_extensions = false")
        # The default is beside the file, which may be read-only and which all its readers share.
        spill = Path(tempfile.gettempdir(), f"squishdb-{os.urandom(6).hex()}")
        with suppress(duckdb.NotImplementedException):  # it has spilled already
            connection.execute(f"SET temp_directory = {literal(str(spill))}")
    return quieten(connection)


def quieten(connection: Connection) -> Connection:
    # In Jupyter without ipywidgets there is no bar, and DuckDB refuses even to switch it off.
    with suppress(duckdb.InvalidInputException):
        connection.execute("SET enable_progress_bar = false")
    return connection


def is_alone(connection: Connection) -> bool:
    """Whether this process has no other connection to the database."""
    return connection.execute("FROM system.main.duckdb_connection_count()").fetchall() == [(1,)]


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def first_line(error: BaseException) -> str:
    return str(error).partition("\n")[0]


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
