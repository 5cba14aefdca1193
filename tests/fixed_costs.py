"""Work that would give the same result in every test, done once in a process.

Migrating a new database takes half a second, and listing its macros takes a twentieth of a second
after each change. Tests with the fixture `full_cost`, and commands in a process of their own, do
both as a user's program does. The searches of a process also share one DuckDB in memory.
"""

import threading
from contextlib import contextmanager
from functools import cached_property
from unittest.mock import patch

from squishdb.engine import connect, literal, quoted
from squishdb.search.queries import spans
from squishdb.store import copies, file
from squishdb.store.migrate import upgrade
from squishdb.store.trust import Definitions

_TABLES_AND_VIEWS = """
    SELECT database_name = current_database(), sql FROM duckdb_tables()
    UNION ALL SELECT database_name = current_database(), sql FROM duckdb_views() WHERE NOT internal
"""


class FixedCosts:
    def __init__(self, folder):
        self._folder, self._copying, self._known = folder, threading.Lock(), {}

    @contextmanager
    def shared(self):
        with (
            connect() as engine,
            patch.object(spans, "connect", engine.cursor),
            patch.multiple(file, upgrade=self._upgrade, Definitions=self._definitions),
        ):
            yield

    @staticmethod
    def paid():
        return patch.multiple(file, upgrade=upgrade, Definitions=Definitions)

    @cached_property
    def _blank(self):
        path = self._folder / "blank.duckdb"
        with copies.create_file(path) as connection:
            upgrade(connection)
        return literal(str(path))

    def _upgrade(self, connection):
        """A new database is copied from one that the real migrations made."""
        if connection.execute("SELECT 1 FROM duckdb_tables()").fetchall():
            upgrade(connection)
            return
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
