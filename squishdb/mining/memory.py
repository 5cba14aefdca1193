"""Refusing a search that cannot fit in memory, before the system ends it without a word."""

from collections.abc import Iterator
from contextlib import contextmanager

from squishdb.engine import connect
from squishdb.errors import SquishError

_LOADING, _SEARCHING = 25, 50
"""Bytes for each event, at the least. Copies are loaded and not searched."""
_ALWAYS_THERE = 100_000_000
"""Bytes. A process that has come this far has more."""
_DUCKDB_SHARE = 0.8
_WAY_OUT = (
    "A cluster spreads the events over several machines: pass --scheduler ADDRESS. "
    "Or ingest a part of the sequences, mine those, and `apply` the result to the others."
)


def _available() -> float:
    """DuckDB's default limit is a share of what the machine, its container or Slurm allows."""
    with connect() as connection:
        limit = "SELECT parse_formatted_bytes(current_setting('memory_limit'))"
        return connection.execute(limit).fetchall()[0][0] / _DUCKDB_SHARE


def check_loading(events: int) -> None:
    _check(events, _LOADING)


def check_searching(events: int) -> None:
    _check(events, _SEARCHING)


def _check(events: int, bytes_each: int) -> None:
    needed = events * bytes_each
    if needed > _ALWAYS_THERE and needed > (available := _available()):
        raise SquishError(
            f"Mining {events:,} events takes at least {needed / 1e9:,.1f} GB of "
            f"memory, and this process may use {available / 1e9:,.1f} GB. {_WAY_OUT}"
        )


@contextmanager
def explaining_memory() -> Iterator[None]:
    """For a limit that no estimate knows, such as `ulimit -v`."""
    try:
        yield
    except MemoryError:
        raise SquishError(
            f"Mining ran out of memory. The run is kept up to its last checkpoint. {_WAY_OUT}"
        ) from None
