"""Opening the database file.

DuckDB lets nobody read a file that another process has open for writing, nor write one that
another has open at all. So no connection outlives the call that needs it.
"""

import logging
import os
import re
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path

import duckdb

from squishdb.engine import Connection, connect
from squishdb.errors import BusyError, DatabaseError
from squishdb.store.lock import hold_lock, lock_file
from squishdb.store.migrate import is_current, upgrade

PATIENCE = 15.0
"""Seconds to wait for another process to close the file. Ours hold it for a moment only."""
QUIET = 1.0
"""A wait shorter than this is not worth a notice."""

log = logging.getLogger("squishdb")


class HeldHereError(BusyError):
    """The program that called squishdb has the file open itself, and may be waiting for us."""


class Store:
    """A database file or, without a path, a database in memory."""

    def __init__(self, path: Path | None) -> None:
        self.name = str(path) if path else "The database"
        self.path = path.resolve() if path else None
        self._memory: Connection | None = None

    def close(self) -> None:
        if self._memory:
            self._memory.close()
        self._memory = None

    def exists(self) -> bool:
        if self.path is None:
            return self._memory is not None
        if self.path.is_dir():
            raise DatabaseError(f"{self.name} is a folder. Name a database file with --db.")
        return self.path.exists() and self.path.stat().st_size > 0

    def check(self) -> None:
        """Raise unless this is a database that squishdb can read."""
        with self.read():
            pass

    @contextmanager
    def read(self, run: int | None = None, patience: float = PATIENCE) -> Iterator[Connection]:
        """A read-only transaction whose views show `run`, or else the newest."""
        if not self.exists():
            raise DatabaseError(
                f"{self.name} holds no data yet. Load some with `squishdb ingest FILE`."
            )
        with self._open_current(patience) as connection:
            connection.execute("BEGIN TRANSACTION READ ONLY")
            if run is not None:
                require_run(connection, run)
                connection.execute("SET VARIABLE squishdb_run = ?", [run])
            yield connection

    @contextmanager
    def write(self, patience: float = PATIENCE) -> Iterator[Connection]:
        """One transaction on a database that has been read. The caller holds the `lock`."""
        with self.open_for_writing(patience) as connection:
            connection.begin()
            yield connection
            connection.commit()

    @contextmanager
    def write_or_create(self) -> Iterator[Connection]:
        """As `write`. A new database comes into being only if the transaction succeeds."""
        if self.exists():
            self.check()
            with self.write() as connection:
                yield connection
            return
        with ExitStack() as cleanup, self._write_errors():
            if self.path:
                draft = cleanup.enter_context(replacing(self.path))
                database = cleanup.enter_context(create_file(draft))
            else:
                database = connect()
            upgrade(database)
            database.begin()
            yield database
            database.commit()
            if self.path:
                database.execute("CHECKPOINT")
            else:
                self._memory = database

    @contextmanager
    def open_for_writing(self, patience: float = PATIENCE) -> Iterator[Connection]:
        if self.path and not self.exists():
            raise DatabaseError(f"{self.name} was deleted or moved while in use.")
        with self._write_errors(), self._open(patience, read_only=False) as connection:
            yield connection

    def lock(self) -> AbstractContextManager[None]:
        """Be the only process that changes the database."""
        return hold_lock(self.path, self.name) if self.path else nullcontext()

    def is_locked(self) -> bool:
        """Whether a process holds the lock, or died holding it."""
        return self.path is not None and lock_file(self.path).exists()

    def _open_current(self, patience: float) -> Connection:
        # Looking is done read-only, so that a file which is not ours stays as it is.
        with ExitStack() as cleanup:
            connection = cleanup.enter_context(self._open(patience, read_only=True))
            if is_current(connection, self.name):
                cleanup.pop_all()
                return connection
        with self.open_for_writing(patience) as connection:
            upgrade(connection)
        return self._open(patience, read_only=True)

    def _open(self, patience: float, *, read_only: bool) -> Connection:
        if self._memory:
            return self._memory.cursor()
        start, announced = time.monotonic(), False
        while True:
            try:
                return self._connect(read_only)
            except BusyError as error:
                waited = time.monotonic() - start
                if waited >= patience:
                    raise
                if waited >= QUIET and not announced:
                    log.warning("Waiting: %s", error)
                    announced = True
                time.sleep(0.02)

    def _connect(self, read_only: bool) -> Connection:
        try:
            # The prefix stops DuckDB from opening a CSV or SQLite file as if it were ours.
            return connect(f"duckdb:{self.path}", read_only=read_only)
        except (duckdb.ResourceInUseException, duckdb.ConnectionException):
            return self._share_connection(read_only)
        except duckdb.Error as error:
            raise self._explain(error) from None

    def _share_connection(self, read_only: bool) -> Connection:
        """This process has the file open already. Use that connection's access, if it will do."""
        for path in (str(self.path), f"duckdb:{self.path}"):
            for access in (True, False) if read_only else (False,):
                with suppress(duckdb.ResourceInUseException, duckdb.ConnectionException):
                    return connect(path, read_only=access)
        raise HeldHereError(f"{self.name} is held open by this program. Close that connection.")

    def _explain(self, error: duckdb.Error) -> DatabaseError:
        if "Could not set lock" in str(error) or "already open" in str(error):
            holder = re.search(r"PID (\d+)", str(error))
            who = f"process {holder[1]}" if holder else "another process"
            return BusyError(f"{self.name} is held open by {who}. Close it there.")
        if "not a valid DuckDB database" in str(error):
            return DatabaseError(f"{self.name} is not a DuckDB file. Name another file with --db.")
        return DatabaseError(f"Cannot open {self.name}. {first_line(error)}")

    @contextmanager
    def _write_errors(self) -> Iterator[None]:
        try:
            yield
        except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
            raise DatabaseError(
                f"Cannot write {self.name}; what was saved before is intact. {first_line(error)}"
            ) from None


def first_line(error: Exception) -> str:
    return str(error).partition("\n")[0]


def require_run(connection: Connection, run: int) -> None:
    runs = [row[0] for row in connection.execute("SELECT run_id FROM runs").fetchall()]
    if run not in runs:
        known = f"The runs are {', '.join(map(str, runs))}." if runs else "Run `squishdb mine`."
        raise DatabaseError(f"There is no run {run}. {known}")


def create_file(path: Path) -> Connection:
    """A new, empty file that DuckDB 1.2 and later can open."""
    return connect(f"duckdb:{path}", storage_compatibility_version="v1.2.0")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to build a database at. On success it takes the place of `path`, in one step."""
    draft = path.with_name(f"{path.name}.draft")

    def discard() -> None:
        draft.unlink(missing_ok=True)
        Path(f"{draft}.wal").unlink(missing_ok=True)

    discard()  # what a killed process left
    try:
        yield draft
        if path.exists():
            draft.chmod(path.stat().st_mode)
        Path(f"{path}.wal").unlink(missing_ok=True)  # of a deleted file; it must not be replayed
        draft.replace(path)
        if os.name == "posix":
            folder = os.open(path.parent, os.O_RDONLY)
            os.fsync(folder)
            os.close(folder)
    finally:
        discard()
