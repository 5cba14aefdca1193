"""Work that would give the same result in every test, done once in a process.

Starting DuckDB takes 25 ms, and squishdb does so for each call on a file. Here the file is attached
to an instance that is running. A new database is copied from one that was created, and databases
with the same views are checked once. Tests with the fixture `full_cost`, and commands in a process
of their own, do all this as a user's program does.
"""

import threading
from contextlib import ExitStack, contextmanager
from functools import cached_property
from unittest.mock import patch

import duckdb

from squishdb.engine import connect, literal, quieten, quoted
from squishdb.search.queries import spans
from squishdb.store import copies, descriptors, file
from squishdb.store.access import access_to
from squishdb.store.migrate import initialise, known_versions
from squishdb.store.trust import Definitions

_TABLES_AND_VIEWS = """
    SELECT database_name = current_database(), sql FROM duckdb_tables() WHERE NOT temporary
    UNION ALL SELECT database_name = current_database(), sql FROM duckdb_views() WHERE NOT internal
"""


class FixedCosts:
    def __init__(self, folder):
        self._folder, self._copying, self._known, self._idle = folder, threading.Lock(), {}, []

    @contextmanager
    def shared(self):
        with (
            connect() as engine,
            patch.object(spans, "connect", engine.cursor),
            patch.multiple(
                file,
                initialise=self._initialise,
                Definitions=self._definitions,
                access_to=lambda path: _Attaching(path, self._idle),
            ),
        ):
            yield

    @staticmethod
    def paid():
        return patch.multiple(
            file, initialise=initialise, Definitions=Definitions, access_to=access_to
        )

    @cached_property
    def _blank(self):
        path = self._folder / "blank.duckdb"
        with copies.create_file(path) as connection:
            initialise(connection)
        return literal(str(path))

    def _initialise(self, connection):
        [(name,)] = connection.execute("SELECT current_database()").fetchall()
        with self._copying:
            connection.execute(
                f"""
                ATTACH {self._blank} AS squish_blank (READ_ONLY);
                COPY FROM DATABASE squish_blank TO {quoted(name)};
                DETACH squish_blank;
                """
            )

    def _definitions(self, connection):
        """Databases with the same tables and views are taken to have the same macros."""
        key = frozenset(connection.execute(_TABLES_AND_VIEWS).fetchall())
        if key not in self._known:
            self._known[key] = Definitions(connection)
        return self._known[key]


class _Attaching:
    """Stands in for `Access` while a file is of today's format, and nothing else has it open."""

    def __init__(self, path, idle):
        self._path, self._idle = path, idle

    @contextmanager
    def connect(self, name, read_only, wait):
        with ExitStack() as cleanup:
            connection = self._attached(read_only, cleanup)
            if connection is None:
                cleanup.close()
                usual = access_to(self._path).connect(name, read_only, wait)
                connection = cleanup.enter_context(usual)
            yield connection

    def _attached(self, read_only, cleanup):
        if descriptors.descriptor(self._path) is not None:
            return None
        engine = self._idle.pop() if self._idle else connect()
        cleanup.callback(self._idle.append, engine)
        try:
            options = f"TYPE duckdb, READ_ONLY {read_only}"
            engine.execute(f"ATTACH {literal(str(self._path))} AS attached ({options})")
            cleanup.callback(engine.execute, "DETACH attached")
            connection = cleanup.enter_context(quieten(engine.cursor()))
            [(version,)] = connection.execute("USE attached; FROM squish_version").fetchall()
        except duckdb.Error:
            return None
        return connection if version == known_versions()[-1] else None
