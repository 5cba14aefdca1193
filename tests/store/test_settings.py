"""What a database remembers."""

import polars as pl
import pytest

from squishdb.errors import DatabaseError
from squishdb.store.settings import ZONE, read_data_version, read_zone, save_settings


def read(db, reader):
    with db._store.read() as connection:
        return reader(connection)


def test_the_data_version_changes_when_the_data_do(scratch):
    rows = [{"case": "a", "event": "x", "time": f"2026-01-0{day} 10:00:00"} for day in (1, 2)]
    versions = []
    for source, options in [
        (rows[:1], {}),
        (rows[:1], {"merge": True}),
        (rows, {"merge": True}),
        (rows, {"replace": True}),
    ]:
        scratch.ingest(pl.DataFrame(source), **options)
        versions.append(read(scratch, read_data_version))
    assert None not in versions
    assert [versions.index(each) for each in versions] == [0, 0, 2, 3]


def test_a_zone_that_is_not_known_here_is_named(scratch):
    scratch.ingest([["a", "b"]])
    assert read(scratch, read_zone) is None
    with scratch._store.write() as connection:
        save_settings(connection, {ZONE: "Mars/Olympus"})
    with pytest.raises(DatabaseError, match="Mars/Olympus"):
        read(scratch, read_zone)
