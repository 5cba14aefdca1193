"""Finding the files that a user names, and opening each as plain, seekable bytes."""

import gzip
import hashlib
import os
import re
import select
import stat
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from io import BufferedIOBase
from pathlib import Path
from typing import IO

from squishdb.errors import InputError
from squishdb.ingest import limits
from squishdb.ingest.messages import cause
from squishdb.ingest.table import ahead
from squishdb.store import descriptors

STDIN = "-"

_LITTER = re.compile(
    r"(\.|~\$|_started_|_committed_).*|__MACOSX|Thumbs\.db|desktop\.ini|.*_\$folder\$"
    r"|_(SUCCESS|temporary|(common_|spark_)?metadata)"
)


class EmptyFile(InputError):
    """It has no bytes, packed or not."""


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
        folders[:] = [name for name in folders if is_data(name, parent)]
        found += [Path(parent, name) for name in names if is_data(name, parent)]
    if files := [str(path) for path in found if path.resolve() not in others]:
        return sorted(files, key=natural_order)
    raise InputError(f"The folder {location} holds no files to ingest.")


def is_data(path: str, within: str) -> bool:
    """Whether no part of a relative path is hidden, or what a system leaves beside the data."""
    parts = [part for part in path.split("/") if part not in (".", "..")]
    if "_delta_log" in parts:
        raise InputError(
            f"{within} is a Delta table, whose files can hold deleted rows. Export it as Parquet."
        )
    return not any(map(_LITTER.fullmatch, parts))


def natural_order(path: str) -> tuple[str, str]:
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
            if _is_pipe(content) or content.tell():
                piped, content = content, stack.enter_context(tempfile.TemporaryFile())
                _drain(piped, content)
            size = content.seek(0, os.SEEK_END)
            check = partial(limits.check_unpacked, name, size, most=limits.UNPACKED)
            path = None if location == STDIN else plain(location)
            file = unpacked(name, path, content, stack, check)
        except (OSError, EOFError, ValueError, zlib.error) as error:
            raise InputError(f"Cannot read {name}: {cause(error)}.") from None
        yield file


def unpacked(
    name: str, path: Path | None, content: IO[bytes], stack: ExitStack, check: Callable[[int], None]
) -> File:
    """The content, gunzipped if need be. `check` hears how large that has grown."""
    content.seek(0)
    if content.read(2) == b"\x1f\x8b":
        content.seek(0)
        with gzip.GzipFile(fileobj=content, mode="rb") as packed:
            content = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            copy(packed, content, check)
    content.flush()
    file = File(name, path, content)
    if not file.head(1):
        raise EmptyFile(f"{name} is empty: it holds no events.")
    return file


def plain(path: str | Path) -> Path:
    """A file's path as it would be when unpacked."""
    return Path(re.sub(r"(?i)\.gz$", "", _readable(str(path))))


def _readable(path: str) -> str:
    """A path as valid Unicode, whatever the locale made of its bytes."""
    return path.encode("utf-8", "surrogateescape").decode("utf-8", "replace")


def _is_pipe(content: IO[bytes]) -> bool:
    """On Windows a pipe claims to be seekable."""
    with suppress(OSError):  # bytes in memory have no descriptor
        return not stat.S_ISREG(os.fstat(content.fileno()).st_mode)
    return not content.seekable()


def _drain(pipe: IO[bytes], file: IO[bytes]) -> None:
    while True:
        if os.name == "posix":  # with polars' signal handler, Ctrl-C does not end a blocked read
            select.select([pipe], [], [])
        if not file.write(os.read(pipe.fileno(), limits.MIB)):
            return


def copy(source: IO[bytes] | BufferedIOBase, file: IO[bytes], check: Callable[[int], None]) -> None:
    for piece in ahead(iter(partial(source.read, limits.MIB), b"")):
        file.write(piece)
        check(file.tell())
