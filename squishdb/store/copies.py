"""Whole files: drafts that take a database's place, and temporary copies to read instead."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from squishdb.engine import Connection, connect
from squishdb.errors import DatabaseError
from squishdb.store import descriptors

Stamp = tuple[tuple[int, int, int], ...]


def log_file(path: Path) -> Path:
    """DuckDB's write-ahead log. It takes a `?` in the name for the start of a URL's query."""
    stem, mark, rest = path.name.partition("?")
    return path.with_name(f"{stem}.wal{mark}{rest}")


def stamp(path: Path) -> Stamp:
    """Changes with every commit to the database."""
    found = []
    for file in (path, log_file(path)):
        with suppress(OSError):
            status = file.stat()
            found.append((status.st_ino, status.st_size, status.st_mtime_ns))
    return tuple(found)


class TemporaryCopy:
    """It is deleted with the last reference to it, so never under a thread that reads it."""

    def __init__(self, original: Path, name: str) -> None:
        self.stamp = stamp(original)
        try:
            folder = Path(tempfile.mkdtemp(prefix="squishdb-"))
            weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
            self.path = folder.resolve() / original.name
            descriptors.copy(original, self.path)
            if log_file(original).exists():
                descriptors.copy(log_file(original), log_file(self.path))
            if stamp(original) != self.stamp:
                raise OSError("it changed meanwhile")
        except OSError as error:
            raise DatabaseError(
                f"Cannot make a temporary copy of {name} to read: {error.strerror or error}. "
                "Try again, or name a folder with more room in TMPDIR."
            ) from None


def create_file(path: Path) -> Connection:
    """A new, empty file that DuckDB 1.2 and later can open."""
    return connect(str(path), storage_compatibility_version="v1.2.0")


@contextmanager
def drafting(path: Path) -> Iterator[Path]:
    """A path at which to build a database for `put_in_place`."""
    draft = path.with_name(f"{path.name}.draft")

    def discard() -> None:
        draft.unlink(missing_ok=True)
        log_file(draft).unlink(missing_ok=True)

    discard()  # what a killed process left
    try:
        yield draft
    finally:
        discard()


def put_in_place(draft: Path, path: Path) -> None:
    """The draft, which is closed, takes the place of `path` in one step."""
    if path.exists():
        draft.chmod(path.stat().st_mode)
    draft.replace(path)
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        os.fsync(folder)
        os.close(folder)
