"""Keeping compiled kernels between processes.

numba's own cache notices a change to an entry's own file only, and loads a damaged file as if it
were whole, which aborts the process.
"""

import hashlib
import os
import pickle
import re
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (squishdb[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_CHECKSUM = hashlib.sha256().digest_size


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """A file for each version of an entry, which starts with its checksum."""

    def __init__(self, module: str, name: str) -> None:
        self._module, self._name = module, name

    def file(self, signature: Any, codegen: Any) -> Path:
        build = (sys.version, numba.__version__, numba.config.BOUNDSCHECK, codegen.magic_tuple())
        key = repr((source_digest(self._module), signature, build))
        return cache_folder() / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:32]}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """None makes numba compile the entry, and save it in place of a damaged file.

        numba's own cache first loads all of the compiler, for the sake of its allocator. That takes
        a third of a second, and kernels allocate nothing.
        """
        stored = self.read(sig, target_context.codegen())
        return stored and compiler.CompileResult._rebuild(target_context, *stored)

    def save_overload(self, sig: Any, cres: Any) -> None:
        self.write(sig, cres.codegen, cres._reduce())

    def read(self, signature: Any, codegen: Any) -> Any:
        """None if the file is missing or damaged."""
        try:
            stored = self.file(signature, codegen).read_bytes()
        except OSError:
            return None
        if stored[:_CHECKSUM] != hashlib.sha256(stored[_CHECKSUM:]).digest():
            return None
        return pickle.loads(stored[_CHECKSUM:])

    def write(self, signature: Any, codegen: Any, compiled: Any) -> None:
        file, code = self.file(signature, codegen), serialize.dumps(compiled)
        draft = file.with_suffix(f".{os.urandom(6).hex()}")
        with suppress(OSError):  # on a full disk, the next process compiles again
            try:
                draft.write_bytes(hashlib.sha256(code).digest() + code)
                draft.replace(file)
            finally:
                draft.unlink(missing_ok=True)


@cache
def source_of(module: str) -> str:
    """Empty for a name that is no module."""
    file = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    return file.read_text("utf-8") if file.is_file() else ""


@cache
def source_digest(module: str) -> str:
    """A digest of a module and of all that it imports from squishdb, directly or not."""
    reached, waiting = set[str](), [module]
    while waiting:
        if (name := waiting.pop()) not in reached and source_of(name):
            reached.add(name)
            for parent, members in _IMPORT.findall(source_of(name)):
                waiting += [parent, *(f"{parent}.{each}" for each in re.findall(r"\w+", members))]
    return hashlib.sha256("".join(map(source_of, sorted(reached))).encode()).hexdigest()


@cache
def cache_folder() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or Path(os.path.expanduser("~"), ".cache")  # noqa: PTH111
    beside = Path(__file__).parent / "__pycache__"
    for parent in (numba.config.CACHE_DIR, Path(home, "squishdb"), beside):
        folder = Path(parent, "kernels")
        if parent and folder.is_absolute() and _is_writable(folder):
            return folder
    # The cache is unpickled, so a guessable name in a shared folder would not be safe.
    return Path(tempfile.mkdtemp(prefix="squishdb-kernels-"))


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
