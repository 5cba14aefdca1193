"""Fixtures for the tests of ingesting."""

import logging

import pytest

import squishdb
from tests.support import sequences_of


@pytest.fixture(scope="session")
def memory():
    """One database for many tests: creating it takes longer than a small ingest."""
    with squishdb.open() as database:
        yield database


@pytest.fixture
def write(tmp_path):
    """Writes text or bytes to a file in the test's folder, and returns its path."""

    def write(content, name="log.csv"):
        file = tmp_path / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return file

    return write


@pytest.fixture
def load(memory, caplog):
    """Ingests a source into `memory`, and returns each sequence's key with its events."""
    caplog.set_level(logging.INFO, "squishdb")

    def load(source, **options):
        memory.ingest(source, replace=not options.keys() & {"append", "merge"}, **options)
        return sequences_of(memory)

    return load


@pytest.fixture
def refusal(load):
    """Ingests a source that must be refused, and returns the message."""

    def refusal(source, error=squishdb.InputError, **options):
        with pytest.raises(error) as raised:
            load(source, **options)
        return str(raised.value)

    return refusal


@pytest.fixture
def stored_times(memory):
    """Returns the times in `memory` as text, in order of key and position."""
    query = "SELECT event_time::VARCHAR FROM events ORDER BY sequence_id, pos"
    return lambda: memory.sql(query).to_series().to_list()
