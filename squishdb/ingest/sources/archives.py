"""Zip archives, whose files are read as those of a folder are."""

import lzma
import os
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

from squishdb.errors import InputError
from squishdb.ingest import limits
from squishdb.ingest.messages import cause, listed, notice
from squishdb.ingest.sources import files
from squishdb.ingest.sources.locations import Files

_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
)
_ABOUT = re.compile(r"(?i)(^|[/\\])(read_?me|licen[cs]e|citation)(\.(txt|md|rst|pdf|html|cff))?$")


def is_archive(file: files.File) -> bool:
    """Workbooks and other documents are zipped too."""
    if file.head(4) not in (b"PK\x03\x04", b"PK\x05\x06"):
        return False
    with suppress(*_DAMAGE), zipfile.ZipFile(file.rewound()) as archive:
        return not {"[Content_Types].xml", "xl/workbook.xml", "mimetype"} & {*archive.namelist()}
    return file.suffix == ".zip"


class Archive(Files):
    """No name in it is ever used as a path. The limits hold for all its files together."""

    def __init__(self, file: files.File) -> None:
        self._name, self._packed = file.name, file.content.seek(0, os.SEEK_END)
        self._sizes: dict[str, int] = {}
        self._unpacked = 0
        with self._errors(file.name):
            self._zip = zipfile.ZipFile(file.rewound())
        members = [
            member
            for member in self._zip.infolist()
            if not member.is_dir() and files.is_data(member.filename.replace("\\", "/"), file.name)
        ]
        about = [member.filename for member in members if _ABOUT.search(member.filename)]
        if about:  # in a folder, the user can name the others
            notice(f"{file.name}: files about the data are left out ({listed(about, 4)}).")
            members = [member for member in members if not _ABOUT.search(member.filename)]
        self._members = {f"{file.name}/{member.filename}": member for member in members}
        if not members:
            raise InputError(f"The archive {file.name} holds no files to ingest.")
        if len(self._members) < len(members):
            raise InputError(f"{file.name} holds two files of one name. Pack them again.")
        declared = sum(member.file_size for member in members)
        limits.check_unpacked(file.name, self._packed, declared, limits.UNPACKED)
        super().__init__(sorted(self._members, key=files.natural_order))

    def size(self, location: str) -> int:
        return self._members[location].file_size

    @contextmanager
    def opened(self, location: str) -> Iterator[files.File]:
        if self._members[location].flag_bits & 1:
            raise InputError(f"{location} is protected by a password. Unpack it first.")
        with ExitStack() as stack:
            with self._errors(location):
                content = stack.enter_context(tempfile.TemporaryFile())
                check = partial(self._check, location)
                with self._zip.open(self._members[location]) as member:
                    files.copy(member, content, check)
                file = files.unpacked(location, files.plain(location), content, stack, check)
            if is_archive(file):
                raise InputError(f"{location} is an archive within an archive. Unpack it first.")
            yield file

    def _check(self, location: str, size: int) -> None:
        self._unpacked += size - self._sizes.get(location, 0)
        self._sizes[location] = size
        limits.check_unpacked(self._name, self._packed, self._unpacked, limits.UNPACKED)

    @staticmethod
    @contextmanager
    def _errors(name: str) -> Iterator[None]:
        try:
            yield
        except _DAMAGE as error:
            raise InputError(
                f"Cannot unpack {name}: {cause(error)}. Check that the zip archive is whole."
            ) from None
