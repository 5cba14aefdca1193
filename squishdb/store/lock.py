"""The lock that lets one process, and one of its threads, at a time change a database."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from squishdb.errors import BusyError, DatabaseError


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
