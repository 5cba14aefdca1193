"""Looking at a file that this process may have open, without dropping its lock.

DuckDB's locks are POSIX locks. They belong to the process, which loses them as soon as it closes
any descriptor of the file. So a file that is open already is read through that descriptor.
"""

import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

if sys.platform != "win32":
    import fcntl

_CHUNK = 2**20


def open_files() -> dict[tuple[int, int], int]:
    """A descriptor of each open file, by device and inode. None on Windows, which needs none."""
    found = {}
    with suppress(OSError):
        for entry in Path("/dev/fd").iterdir():
            with suppress(OSError):  # closed meanwhile, as the listing's own is
                status = os.fstat(int(entry.name))
                found[status.st_dev, status.st_ino] = int(entry.name)
    return found


def descriptor(path: Path, among: dict[tuple[int, int], int] | None = None) -> int | None:
    status = path.stat()
    return (open_files() if among is None else among).get((status.st_dev, status.st_ino))


def is_read_only(held: int) -> bool:
    with suppress(OSError):
        return fcntl.fcntl(held, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY
    return False


def lock_again(held: int) -> None:
    with suppress(OSError):
        fcntl.lockf(held, fcntl.LOCK_EX | fcntl.LOCK_NB)


def is_duckdb(path: Path, held: int | None) -> bool:
    if held is not None:
        return os.pread(held, 4, 8) == b"DUCK"
    with path.open("rb") as file:
        return file.read(12)[8:] == b"DUCK"


def copy(source: Path, target: Path) -> None:
    held = descriptor(source)
    if held is None:
        shutil.copyfile(source, target)
        return
    with target.open("wb") as file:
        while chunk := os.pread(held, _CHUNK, file.tell()):
            file.write(chunk)
    if not os.path.samestat(os.fstat(held), source.stat()):
        raise OSError("it was closed while being copied")
