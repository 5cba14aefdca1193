"""What Windows does differently, imitated."""

import ctypes
import io
import os
import sys
from types import SimpleNamespace

import duckdb
import pytest

from squishdb.errors import BusyError, DatabaseError
from squishdb.store import access
from tests.support import sequences_of


class SeekablePipe(io.FileIO):
    def seekable(self):
        return True

    def seek(self, *_):
        return 0

    tell = seek


def test_a_pipe_that_claims_to_be_seekable_is_read_whole(db, monkeypatch):
    reading, writing = os.pipe()
    os.write(writing, b"a b c\nb c\n")
    os.close(writing)
    with SeekablePipe(reading) as pipe:
        monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=pipe, isatty=pipe.isatty))
        db.ingest("-")
    assert list(sequences_of(db).values()) == [["a", "b", "c"], ["b", "c"]]


def test_redirected_output_is_utf_8_and_not_cp1252(process):
    legacy = os.environ | {"PYTHONIOENCODING": "cp1252"}
    assert "é日本" in process("ingest", "-", input="é日本 b\n", env=legacy).stderr
    assert "é日本" in process("sql", "SELECT event FROM events", env=legacy).stdout


GERMAN = "Der Prozess kann nicht auf die Datei zugreifen."


@pytest.mark.parametrize(
    ("cause", "is_lock"),
    [
        ("The process cannot access the file because it is being used by another process.", True),
        (GERMAN, True),
        ("Zugriff verweigert", False),
    ],
)
def test_a_lock_is_known_by_the_systems_message(cause, is_lock, db, path, monkeypatch):
    def connect(file, **_):
        raise duckdb.IOException(f'IO Error: Cannot open file "{file}": {cause}\r\n')

    db.ingest([["a"]])
    monkeypatch.setattr(access, "connect", connect)
    monkeypatch.setattr(ctypes, "FormatError", {32: GERMAN}.get, raising=False)
    with pytest.raises(DatabaseError) as raised, access.access_to(path).connect("it", True, 0):
        pass
    assert isinstance(raised.value, BusyError) == is_lock
