"""What `watch` remembers of each selection: its alerts, and how far it has read."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from typing import Any

import polars as pl

from squishdb.engine import Connection, fetch, literal, register
from squishdb.errors import DatabaseError

_TEXT, _TIME = pl.String(), pl.Datetime("us")
COLUMNS: dict[str, pl.DataType] = {
    "alert_id": pl.Int32(),
    "state": _TEXT,
    "kind": _TEXT,
    "subject": _TEXT,
    "since": _TIME,
    "description": _TEXT,
    "reported": _TIME,
    "resolved": _TIME,
    "sequence_ids": pl.List(_TEXT),
    "selection": _TEXT,
}
_TIMES = ("since", "reported", "resolved", "grown")


@dataclass(frozen=True)
class Chart:
    """A quantity by day, as the last run that judged the alert saw it."""

    title: str
    unit: str
    """`count`, `share` or `seconds`."""
    first: str
    """The date of the first value, in the zone."""
    values: Sequence[float | None]
    usual: Sequence[float | None] = ()
    in_hours: bool = False
    """Whether its seconds are of open hours."""


@dataclass(frozen=True)
class Alert:
    """Times are UTC. The fields up to `selection` are the columns of the view."""

    kind: str
    subject: str | None
    since: datetime
    description: str
    alert_id: int = 0
    state: str = "new"
    reported: datetime | None = None
    resolved: datetime | None = None
    sequence_ids: Sequence[str] = ()
    selection: str = ""
    about: str = ""
    """Which way a quantity went, or what is wrong with the sequences. Empty if that varies."""
    is_usual: bool = False
    """It was resolved for having lasted so long."""
    grown: datetime | None = None
    """The log's last event when a sequence was last added."""
    parts: Sequence[Alert] = ()
    """Of many events at once, the alert that each would have had."""
    chart: Chart | None = None
    filters: Sequence[Sequence[str]] = ()
    """Pairs of an option and its text, which select its sequences."""
    label: str = ""
    """What those are."""
    within: Sequence[Sequence[str]] = ()
    """The filters of its selection, likewise."""

    @property
    def is_open(self) -> bool:
        return self.state != "resolved"


@dataclass(frozen=True)
class Memory:
    alerts: Sequence[Alert] = field(default_factory=list)
    judged: datetime | None = None
    """As of when the last run judged the log."""
    last_event: datetime | None = None
    """The latest that it saw."""
    last_id: int = 0
    """Of all selections."""

    def before(self, time: datetime) -> Memory:
        """Without what was raised or resolved later."""
        alerts = [
            replace(each, state="ongoing", resolved=None, is_usual=False)
            if each.resolved and each.resolved > time
            else each
            for each in self.alerts
            if each.reported and each.reported <= time
        ]
        return Memory(alerts, last_id=self.last_id)


def read_alerts(connection: Connection, selection: str | None = None) -> list[Alert]:
    """Of one selection, or of all."""
    # Not a parameter: binding one makes DuckDB import pandas.
    which = "true" if selection is None else f"selection = {literal(selection)}"
    rows = fetch(connection, f"FROM squish_alerts WHERE {which} ORDER BY alert_id").to_dicts()
    try:
        return [_alert(json.loads(row.pop("details")) | row) for row in rows]
    except (KeyError, TypeError, ValueError):
        raise DatabaseError(
            "The database is damaged: an alert cannot be read. `watch --forget` begins anew."
        ) from None


def read_memory(connection: Connection, selection: str, *, forgetting: bool = False) -> Memory:
    [(last_id,)] = connection.execute("SELECT max(alert_id) FROM squish_alerts").fetchall()
    last_run = connection.execute(
        f"SELECT judged, last_event FROM squish_watches WHERE selection = {literal(selection)}"
    ).fetchall()
    if forgetting or not last_run:
        return Memory(last_id=last_id or 0)
    judged, last_event = last_run[0]
    return Memory(read_alerts(connection, selection), judged, last_event, last_id or 0)


def save_memory(connection: Connection, selection: str, memory: Memory) -> None:
    rows = []
    for alert in memory.alerts:
        details = asdict(alert)
        row = {name: details.pop(name) for name in COLUMNS}
        row["sequence_ids"] = list(alert.sequence_ids)
        rows.append(row | {"details": json.dumps(details, default=datetime.isoformat)})
    run = {"selection": selection, "judged": memory.judged, "last_event": memory.last_event}
    tables = {
        "squish_alerts": pl.DataFrame(rows, {**COLUMNS, "details": _TEXT}),
        "squish_watches": pl.DataFrame([run]),
    }
    for name, table in tables.items():
        connection.execute(f"DELETE FROM {name} WHERE selection = {literal(selection)}")
        register(connection, incoming_rows=table)
        connection.execute(f"INSERT INTO {name} BY NAME FROM incoming_rows")
        connection.unregister("incoming_rows")


def _alert(fields: dict[str, Any]) -> Alert:
    texts = {name: fields[name] for name in _TIMES if isinstance(fields[name], str)}
    read: dict[str, Any] = {name: datetime.fromisoformat(text) for name, text in texts.items()}
    read["chart"] = fields["chart"] and Chart(**fields["chart"])
    read["parts"] = [_alert(part) for part in fields["parts"]]
    return Alert(**(fields | read))
