"""Sharing a file with other threads, the calling program and other processes.

DuckDB keeps one instance for a path, which all connections of the process share. A second
instance of the file would drop the first one's lock on closing, so none is ever made. A lock of
our own lets one thread of one process at a time change the database.
"""

import ctypes
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb

from squishdb.engine import Connection, connect, first_line
from squishdb.errors import BusyError, DatabaseError
from squishdb.store import descriptors

_SHARING_VIOLATION = 32


class HeldHereError(BusyError):
    """The program that called squishdb has the file open itself, and may be waiting for us."""


class ReadHereError(HeldHereError):
    """It has the file open read-only, and there is no telling whether that can be shared."""


class AttachedHereError(HeldHereError):
    """It has attached the file to another database. Trying again would endanger its lock."""


class Access:
    """squishdb's connections to one file, in all threads."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.turnstile = threading.RLock()
        """While a thread holds it, no other connects."""
        self._left = threading.Condition()
        self._count = 0
        self._read_only = True

    @contextmanager
    def connect(self, name: str, read_only: bool, wait: float) -> Iterator[Connection]:
        """A writer keeps new readers out for `wait` seconds, or busy ones would starve it."""
        with self.turnstile:
            if not read_only and self._read_only:
                self.wait_for(0, wait)
            with self._left:
                connection = self._connect(name, read_only)
                self._count += 1
        try:
            yield connection
        finally:
            with self._left:
                self._count -= 1
                self._left.notify_all()
                connection.close()

    def wait_for(self, connections: int, seconds: float) -> None:
        with self._left:
            self._left.wait_for(lambda: self._count <= connections, seconds)

    def _connect(self, name: str, read_only: bool) -> Connection:
        held_here = f"{name} is held open by this program. Close that connection."
        try:
            held = descriptors.descriptor(self._path)
            # DuckDB would open a CSV or SQLite file as if it were a database.
            with suppress(PermissionError):  # on Windows, a writer has it; DuckDB says which
                if not descriptors.is_duckdb(self._path, held):
                    raise _not_duckdb(name)
        except OSError as error:
            raise DatabaseError(f"Cannot open {name}: {error.strerror}.") from None
        if held is not None and not self._count and descriptors.is_read_only(held):
            raise ReadHereError(held_here)
        for access in (True, False) if read_only else (False,):
            try:
                connection = connect(str(self._path), read_only=access)
            except duckdb.ConnectionException:
                continue  # the instance has the other access, or other settings
            except duckdb.ResourceInUseException:
                if held is not None:  # DuckDB has looked at the file before refusing it
                    descriptors.lock_again(held)
                raise AttachedHereError(held_here) from None
            except duckdb.Error as error:
                raise _explain(error, name) from None
            self._read_only = access
            return connection
        raise HeldHereError(held_here)


_accesses: dict[Path, Access] = {}


def access_to(path: Path) -> Access:
    return _accesses.setdefault(path, Access(path))


def _not_duckdb(name: str) -> DatabaseError:
    return DatabaseError(f"{name} is not a DuckDB file. Name another file with --db.")


def _explain(error: duckdb.Error, name: str) -> DatabaseError:
    signs = ["Could not set lock", "already open", "used by another process"]
    # On Windows DuckDB may only quote the system, in its language, on a sharing violation.
    if hasattr(ctypes, "FormatError"):
        signs.append(ctypes.FormatError(_SHARING_VIOLATION).strip())
    if any(sign in str(error) for sign in signs):
        holder = re.search(r"PID (\d+)", str(error))
        who = f"process {holder[1]}" if holder else "another process"
        return BusyError(f"{name} is held open by {who}. Close it there.")
    if "not a valid DuckDB database" in str(error):
        return _not_duckdb(name)
    return DatabaseError(f"Cannot open {name}. {first_line(error)}")


def lock_file(database: Path) -> Path:
    return Path(f"{database}.lock")


@contextmanager
def hold_thread_lock(lock: threading.Lock) -> Iterator[None]:
    """For a database in memory. Take the lock at once or raise."""
    if not lock.acquire(blocking=False):
        raise BusyError(
            "Another thread is mining or changing the database. Wait for it; queries work "
            "meanwhile."
        )
    try:
        yield
    finally:
        lock.release()


@contextmanager
def hold_lock(database: Path, name: str) -> Iterator[None]:
    """Take the lock at once or raise. The system frees the lock of a process that dies."""
    import filelock

    if not database.parent.is_dir():
        raise DatabaseError(f"Cannot write {name}: its folder does not exist.")
    lock = filelock.FileLock(lock_file(database), blocking=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise BusyError(
            f"Another squishdb process is mining or changing {name}, or another thread is. "
            "Wait for it or stop it; queries work meanwhile."
        ) from None
    except OSError as error:
        raise DatabaseError(f"Cannot write beside {name}: {error.strerror}.") from None
    try:
        yield
    finally:
        with suppress(OSError):  # whoever locks the unlinked file notices, and tries again
            lock_file(database).unlink()
        lock.release()
