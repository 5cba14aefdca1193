"""What a database remembers: named values, each stored as JSON."""

import json
import secrets
from collections.abc import Mapping, Sequence
from typing import Any
from zoneinfo import ZoneInfo

from squishdb.engine import Connection, literal
from squishdb.errors import DatabaseError

ZONE = "zone"
"""The IANA zone in which people type and read times. Stored times are UTC."""
COUNTED = "counted"
"""True if some sequences are copies that `ingest --count` made."""
_DATA_VERSION = "data_version"
_OUTCOMES = "outcomes"


def read_setting(connection: Connection, name: str, default: Any = None) -> Any:
    # Not a parameter: binding one makes DuckDB import pandas.
    query = f"SELECT value FROM squish_settings WHERE name = {literal(name)}"
    found = connection.execute(query).fetchall()
    try:
        return json.loads(found[0][0]) if found else default
    except (TypeError, ValueError):
        raise DatabaseError(f"The database is damaged: its setting {name} is not JSON.") from None


def save_settings(connection: Connection, settings: Mapping[str, object]) -> None:
    """Each takes the place of the stored one of its name. None deletes that."""
    for name, value in settings.items():
        connection.execute("DELETE FROM squish_settings WHERE name = ?", [name])
        if value is not None:
            row = [name, json.dumps(value)]
            connection.execute("INSERT INTO squish_settings VALUES (?, ?)", row)


def clear_settings(connection: Connection) -> None:
    connection.execute("DELETE FROM squish_settings")


def read_zone(connection: Connection) -> str | None:
    """A name that `ZoneInfo` knows, or None if the database was given no zone."""
    zone = read_setting(connection, ZONE)
    try:
        return None if zone is None else ZoneInfo(zone).key
    except (LookupError, OSError, TypeError, ValueError):
        raise DatabaseError(
            f"The database's zone, {zone!r}, is not known here. Upgrade the package tzdata."
        ) from None


def renew_data_version(connection: Connection) -> None:
    save_settings(connection, {_DATA_VERSION: secrets.token_hex(16)})


def read_data_version(connection: Connection) -> str | None:
    """A token that differs after each ingest that changed the data. None if the last one was
    into an older format."""
    version = read_setting(connection, _DATA_VERSION)
    return None if version is None else str(version)


def read_outcomes(connection: Connection) -> list[str] | None:
    """The events that a user named as outcomes, which may be none. None leaves them to a guess."""
    events = read_setting(connection, _OUTCOMES)
    if events is None or (isinstance(events, list) and all(isinstance(e, str) for e in events)):
        return events
    raise DatabaseError("The database is damaged: its outcomes are not a list of events.")


def save_outcomes(connection: Connection, events: Sequence[str] | None) -> None:
    save_settings(connection, {_OUTCOMES: None if events is None else list(events)})
