"""Transactions on the database.

DuckDB lets nobody read a file that another process has open for writing, nor write one that
another has open at all. So no connection outlives the call that needs it.
"""

import logging
import os
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path

import duckdb

from squishdb.engine import Connection, connect, first_line, quieten
from squishdb.errors import BusyError, DatabaseError
from squishdb.interrupts import deferred_interrupts, prompt_interrupts
from squishdb.store import copies
from squishdb.store.access import (
    AttachedHereError,
    ReadHereError,
    access_to,
    hold_lock,
    hold_thread_lock,
    lock_file,
)
from squishdb.store.access import HeldHereError as HeldHereError
from squishdb.store.migrate import initialise, is_current, upgrade
from squishdb.store.trust import Definitions

PATIENCE = 15.0
"""Seconds to wait for another process to close the file. Ours hold it for a moment only."""
QUIET = 1.0
"""A wait shorter than this is not worth a notice."""
_RETRY = 0.02

log = logging.getLogger("squishdb")


class Store:
    """A database file or, without a path, a database in memory."""

    def __init__(self, path: Path | None) -> None:
        path = path and path.expanduser()
        self.name = str(path) if path else "The database"
        self.path = path.resolve() if path else None
        self._commits = 0
        self._memory: Connection | None = None
        self._memory_lock = threading.Lock()
        self._copy: tuple[copies.TemporaryCopy, Store] | None = None
        self._checked: tuple[copies.Stamp, Definitions] | None = None

    def close(self) -> None:
        if self._memory:
            self._memory.close()
        self._memory = self._copy = None

    def exists(self) -> bool:
        if self.path is None:
            return self._memory is not None
        if self.path.is_dir():
            raise DatabaseError(f"{self.name} is a folder. Name a database file with --db.")
        return self.path.exists() and self.path.stat().st_size > 0

    def stamp(self) -> object:
        """Changes with every commit."""
        return copies.stamp(self.path) if self.path else (self._commits, id(self._memory))

    def check(self) -> None:
        """Raise unless this is a database that squishdb can read."""
        with self.read():
            pass

    @contextmanager
    def read(
        self, run: int | None = None, patience: float = PATIENCE, *, untouched: bool = False
    ) -> Iterator[Connection]:
        """A read-only transaction whose views show `run`, or else the newest.

        An older file is migrated, unless it is to stay `untouched` or cannot be written.
        """
        if not self.exists():
            raise DatabaseError(
                f"{self.name} holds no data yet. Load some with `squishdb ingest FILE`."
            )
        with prompt_interrupts(), self._open_current(patience, untouched) as connection:
            connection.execute("BEGIN TRANSACTION READ ONLY")
            if run is not None:
                require_run(connection, run)
                connection.execute("SET VARIABLE squishdb_run = ?", [run])
            yield connection

    def definitions(self, connection: Connection) -> Definitions:
        """What the database defines. Raises if squishdb's own queries could be led astray."""
        stamp, checked = copies.stamp(self.path) if self.path else (), self._checked
        if checked is None or checked[0] != stamp:
            checked = stamp, Definitions(connection)
            checked[1].check_own(connection, self.name)
            self._checked = checked
        return checked[1]

    @contextmanager
    def write(self, patience: float = PATIENCE) -> Iterator[Connection]:
        """One transaction on a database that has been read. The caller holds the `lock`.

        Once the commit has begun, Ctrl-C waits until the file is closed.
        """
        with ExitStack() as ending, self.open_for_writing(patience) as connection:
            connection.begin()
            yield connection
            ending.enter_context(deferred_interrupts())
            self.commit(connection)

    def commit(self, connection: Connection) -> None:
        connection.commit()
        self._commits += 1

    @contextmanager
    def write_or_create(self) -> Iterator[Connection]:
        """As `write`. A new database comes into being only if the transaction succeeds."""
        if self.exists():
            self.check()
            with self.write() as connection:
                yield connection
            return
        with ExitStack() as ending, ExitStack() as cleanup, self._write_errors():
            if self.path:
                draft = cleanup.enter_context(copies.drafting(self.path))
                database = cleanup.enter_context(copies.create_file(draft))
            else:
                database = connect()
            initialise(database)
            database.begin()
            yield database
            ending.enter_context(deferred_interrupts())
            database.commit()
            if self.path:
                database.execute("CHECKPOINT")
                database.close()
                # The log of a deleted file must not be replayed.
                copies.log_file(self.path).unlink(missing_ok=True)
                copies.put_in_place(draft, self.path)
            else:
                self._memory = database
            self._commits += 1

    @contextmanager
    def open_for_writing(self, patience: float = PATIENCE) -> Iterator[Connection]:
        if self.path and not self.exists():
            raise DatabaseError(f"{self.name} was deleted or moved while in use.")
        self._check_folder()
        with self._write_errors(), self._open(patience, read_only=False) as connection:
            if not is_current(connection, self.name):  # what was read may have been a copy
                self.definitions(connection)
                upgrade(connection)
            yield connection

    @contextmanager
    def telling_interrupts(self, too_late: str) -> Iterator[None]:
        """On Ctrl-C, say whether the one transaction within was committed."""
        before = self._commits
        try:
            with prompt_interrupts():
                yield
        except KeyboardInterrupt:
            outcome = too_late if self._commits > before else "Nothing was changed."
            log.warning("Interrupted. %s", outcome)
            raise

    def lock(self) -> AbstractContextManager[None]:
        """Be the only thread, of any process, that changes the database."""
        self._check_folder()
        return hold_lock(self.path, self.name) if self.path else hold_thread_lock(self._memory_lock)

    def is_locked(self) -> bool:
        """Whether the lock is held, or a process died holding it."""
        return lock_file(self.path).exists() if self.path else self._memory_lock.locked()

    def _check_folder(self) -> None:
        if self.path and any("?" in part for part in self.path.parent.parts[1:]):
            raise DatabaseError(
                f'Cannot write {self.name}: DuckDB cannot write in a folder with a "?" in its '
                f"path, as {self.path.parent} has. Rename it, or name another file with --db."
            )

    @contextmanager
    def _open_current(self, patience: float, untouched: bool) -> Iterator[Connection]:
        copy: tuple[copies.TemporaryCopy, Store] | None
        # Looking is done read-only, so that a file which is not ours stays as it is.
        with ExitStack() as cleanup:
            try:
                connection = cleanup.enter_context(self._open(patience, read_only=True))
            except ReadHereError:
                copy = self._current_copy()
            else:
                self.definitions(connection)
                if is_current(connection, self.name):
                    yield connection
                    return
                # While the file is open, no other process changes it.
                copy = self._current_copy() if untouched or not self.is_writable() else None
        if copy is None:
            with suppress(BusyError), self.open_for_writing(patience=0):
                pass
        with (copy[1] if copy else self)._open_current(patience, copy is None) as connection:
            yield connection

    def is_writable(self) -> bool:
        if self.path is None:
            return True
        with suppress(DatabaseError):
            self._check_folder()
            allowed = all(os.access(each, os.W_OK) for each in (self.path, self.path.parent))
            return allowed and bool(self.path.stat().st_mode & 0o222)  # which root could ignore
        return False

    def _current_copy(self) -> "tuple[copies.TemporaryCopy, Store]":
        assert self.path
        copy = self._copy
        if copy is None or copy[0].stamp != copies.stamp(self.path):
            file = copies.TemporaryCopy(self.path, self.name)
            copy = file, Store(file.path)
            copy[1].name = self.name
            copy[1].check()  # migrates it before another thread can see it
            self._copy = copy
        return copy

    @contextmanager
    def _open(self, patience: float, *, read_only: bool) -> Iterator[Connection]:
        if self._memory:
            with quieten(self._memory.cursor()) as cursor:
                yield cursor
            return
        assert self.path
        access, wait = access_to(self.path), min(max(patience, _RETRY), QUIET)
        start, announced = time.monotonic(), False
        with ExitStack() as cleanup:
            while True:
                try:
                    connection = cleanup.enter_context(access.connect(self.name, read_only, wait))
                    break
                except BusyError as error:
                    waited = time.monotonic() - start
                    if isinstance(error, HeldHereError):  # its holder may be waiting for us
                        patience = min(patience, PATIENCE)
                    reads_a_copy = read_only and isinstance(error, ReadHereError)
                    if waited >= patience or reads_a_copy or isinstance(error, AttachedHereError):
                        raise
                    if waited >= QUIET and not announced:
                        log.warning("Waiting: %s", error)
                        announced = True
                    time.sleep(_RETRY)
            yield connection

    @contextmanager
    def _write_errors(self) -> Iterator[None]:
        try:
            yield
        except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
            raise DatabaseError(
                f"Cannot write {self.name}; what was saved before is intact. {first_line(error)}"
            ) from None


def require_run(connection: Connection, run: int) -> None:
    runs = [row[0] for row in connection.execute("SELECT run_id FROM runs").fetchall()]
    if run not in runs:
        raise no_such_run(run, runs)


def no_such_run(run: int, runs: list[int]) -> DatabaseError:
    known = f"The runs are {', '.join(map(str, runs))}." if runs else "Run `squishdb mine`."
    return DatabaseError(f"There is no run {run}. {known}")
