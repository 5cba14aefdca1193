"""Format versions. A file's version is its Alembic revision."""

import threading
from importlib import resources
from pathlib import Path

import duckdb

from squishdb.engine import Connection, literal, query, quieten
from squishdb.errors import DatabaseError
from squishdb.store.views import create_views, drop_views

MIGRATIONS = Path(str(resources.files("squishdb.migrations")))
_ALEMBIC = threading.Lock()
"""Alembic keeps the migration that is running in globals."""
_HAS_RULES = """
    FROM system.main.duckdb_tables()
    WHERE table_name = 'squish_rules' AND database_name = system.main.current_database()
"""


def known_versions() -> list[str]:
    """Oldest first. Reading the revisions' file names spares importing Alembic."""
    return sorted(file.name[:4] for file in MIGRATIONS.glob("versions/[0-9]*.py"))


def is_current(connection: Connection, name: str) -> bool:
    """Whether the database needs no migration. Raises if no migration could help."""
    try:
        [(version,)] = connection.execute("SELECT version_num FROM squish_version").fetchall()
    except (duckdb.CatalogException, duckdb.BinderException, ValueError):
        raise DatabaseError(
            f"{name} is a DuckDB file, but not a squishdb database. Name another file with --db."
        ) from None
    known = known_versions()
    if version not in known:
        raise DatabaseError(
            f"{name} has format {version} and this squishdb reads formats up to {known[-1]}. "
            "Upgrade squishdb to open it."
        )
    return bool(version == known[-1])


def initialise(connection: Connection) -> None:
    """Give an empty database the newest format."""
    connection.begin()
    connection.execute(query("tables"))
    connection.execute(f"INSERT INTO squish_version VALUES ({literal(known_versions()[-1])})")
    create_views(connection)
    connection.commit()


def upgrade(connection: Connection) -> None:
    """Bring a database to the newest format in one transaction."""
    with _ALEMBIC, quieten(connection.cursor()) as cursor:
        _upgrade(cursor)


def _upgrade(cursor: Connection) -> None:
    import sqlalchemy as sa
    from alembic import command
    from alembic.config import Config
    from duckdb_sqlalchemy import ConnectionWrapper

    from squishdb.store.rules import add_rules

    engine = sa.create_engine(
        "duckdb://", creator=lambda: ConnectionWrapper(cursor), poolclass=sa.NullPool
    )
    with engine.begin() as transaction:
        config = Config(attributes={"connection": transaction})
        config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
        has_rules = cursor.execute(_HAS_RULES).fetchall()
        drop_views(cursor)
        command.upgrade(config, "head")
        if not has_rules:
            add_rules(cursor)
        create_views(cursor)
