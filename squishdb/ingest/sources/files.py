"""Finding the files that a user names, and opening each as plain, seekable bytes."""

import gzip
import hashlib
import os
import re
import select
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from squishdb.errors import InputError
from squishdb.ingest import limits
from squishdb.ingest.messages import cause
from squishdb.store import descriptors

STDIN = "-"


@dataclass(frozen=True)
class File:
    name: str
    """For messages."""
    path: Path | None
    """Without `.gz`. None for standard input."""
    content: IO[bytes]

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower() if self.path else ""

    def rewound(self) -> IO[bytes]:
        self.content.seek(0)
        return self.content

    def head(self, size: int) -> bytes:
        return self.rewound().read(size)

    def pieces(self, size: int = 4 * limits.MIB) -> Iterator[bytes]:
        """The content from its start. Several readers can be under way at once."""
        offset = 0
        while self.content.seek(offset) >= 0 and (piece := self.content.read(size)):
            offset += len(piece)
            yield piece

    def digest(self) -> str:
        digest = hashlib.sha256()
        for piece in self.pieces():
            digest.update(piece)
        return digest.hexdigest()


def refuse_open_databases(locations: list[str]) -> None:
    """Opening one, if only to find that it is no source, would drop this program's lock on it."""
    open_files = descriptors.open_files()
    for location in locations:
        with suppress(OSError, ValueError):  # reading it will say what is wrong
            held = descriptors.descriptor(Path(location), open_files)
            if held is not None and descriptors.is_duckdb(Path(location), held):
                raise InputError(
                    f"{location} is a DuckDB database. Close this program's connection to it, and "
                    'pass duckdb:///PATH with --query "SELECT ...".'
                )


def expand(location: str, database: Path | None, labels: Path | None) -> list[str]:
    """A folder's data files at any depth, with `part2` before `part10`. Else the location."""
    folder = Path(os.path.expanduser(location))  # noqa: PTH111 (Path raises on an unknown user)
    if location in ("", STDIN) or not os.path.isdir(folder):  # noqa: PTH112 (and on a long name)
        return [location if location in ("", STDIN) else str(folder)]
    others = {Path(f"{database}{end}") for end in ("", ".lock", ".wal", ".draft", ".draft.wal")}
    others |= {labels.resolve()} if labels else set()

    def refuse(error: OSError) -> None:
        raise InputError(f"Cannot read {error.filename}: {cause(error)}.")

    found = []
    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = filter(_is_data, folders)
        found += [Path(parent, name) for name in filter(_is_data, names)]
    if files := [str(path) for path in found if path.resolve() not in others]:
        return sorted(files, key=_natural_order)
    raise InputError(f"The folder {location} holds no files to ingest.")


def _is_data(name: str) -> bool:
    litter = name in ("_SUCCESS", "__MACOSX", "Thumbs.db", "desktop.ini")
    return not litter and not name.startswith((".", "~$"))


def _natural_order(path: str) -> tuple[str, str]:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(30), path), path


@contextmanager
def opened(location: str) -> Iterator[File]:
    """Pipes and gzipped files are copied to a file without a name, which no crash can leave."""
    name = "standard input" if location == STDIN else _readable(location)
    with ExitStack() as stack:
        try:
            content: IO[bytes]
            if location != STDIN:
                content = stack.enter_context(open(location, "rb"))  # noqa: PTH123 (keeps "")
            elif sys.stdin is None or sys.stdin.isatty():
                raise InputError("Nothing is piped to standard input. Pipe data in or name a file.")
            else:
                content = sys.stdin.buffer
            if not content.seekable() or content.tell():
                piped, content = content, stack.enter_context(tempfile.TemporaryFile())
                _drain(piped, content)
            content.seek(0)
            if content.read(2) == b"\x1f\x8b":
                packed, content = content, stack.enter_context(tempfile.TemporaryFile())
                _unpack(name, packed, content)
            content.flush()
        except (OSError, EOFError, ValueError, zlib.error) as error:
            raise InputError(f"Cannot read {name}: {cause(error)}.") from None
        path = None if location == STDIN else plain(location)
        file = File(name, path, content)
        if not file.head(1):
            raise InputError(f"{name} is empty: it holds no events.")
        yield file


def plain(path: str | Path) -> Path:
    """A file's path as it would be when unpacked."""
    return Path(re.sub(r"(?i)\.gz$", "", _readable(str(path))))


def _readable(path: str) -> str:
    """A path as valid Unicode, whatever the locale made of its bytes."""
    return path.encode("utf-8", "surrogateescape").decode("utf-8", "replace")


def _drain(pipe: IO[bytes], file: IO[bytes]) -> None:
    while True:
        if os.name == "posix":  # with polars' signal handler, Ctrl-C does not end a blocked read
            select.select([pipe], [], [])
        if not file.write(os.read(pipe.fileno(), limits.MIB)):
            return


def _unpack(name: str, packed: IO[bytes], file: IO[bytes]) -> None:
    size = packed.seek(0, os.SEEK_END)
    packed.seek(0)
    with gzip.GzipFile(fileobj=packed, mode="rb") as unpacked:
        while piece := unpacked.read(limits.MIB):
            file.write(piece)
            limits.check_unpacked(name, size, file.tell(), limits.UNPACKED)
