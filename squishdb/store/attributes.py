"""The columns that an ingest keeps.

`squish_attributes` has them as `c1`, `c2` and so on, and `squish_columns` has their names. So
users' text is in no table's definition, and reaches SQL only as a quoted alias in the two views.
"""

from __future__ import annotations

import logging
from dataclasses import dataclass
from typing import TYPE_CHECKING

from squishdb.engine import Connection, query, quoted, register
from squishdb.text import distinct_names

if TYPE_CHECKING:
    import polars as pl

VIEWS = ("event_attributes", "sequence_attributes")

_OURS = ("sequence_id", "pos")
_WHOLE = {f"{u}{size}" for u in ("", "U") for size in ("TINYINT", "SMALLINT", "INTEGER", "BIGINT")}


@dataclass(frozen=True)
class Column:
    number: int
    source: str
    """Its name in the input."""
    name: str
    per_sequence: bool
    type: str | None
    """None while it has no value."""

    @property
    def stored(self) -> str:
        return f"c{self.number:d}"


def columns(connection: Connection) -> list[Column]:
    kinds = _types(connection, "squish_attributes")
    found = connection.execute(
        "SELECT number, source, name, per_sequence, filled FROM squish_columns ORDER BY number"
    )
    return [
        Column(number, source, name, each, kinds.get(f"c{number}") if filled else None)
        for number, source, name, each, filled in found.fetchall()
    ]


def _types(connection: Connection, table: str) -> dict[str, str]:
    relation = connection.sql(f"FROM {table}")
    # DuckDB 1.2 has no TIME_NS.
    kinds = (str(kind).replace("TIME_NS", "TIME") for kind in relation.types)
    return dict(zip(relation.columns, kinds, strict=True))


def create_views(connection: Connection) -> None:
    kept = columns(connection)
    constant = [each for each in kept if each.per_sequence]
    for view, cells in zip(
        VIEWS,
        (
            [f"a.{each.stored} AS {quoted(each.name)}" for each in kept],
            [f"any_value(a.{each.stored}) AS {quoted(each.name)}" for each in constant],
        ),
        strict=True,
    ):
        text = query(f"views/{view}").replace("/* kept */", "".join(f", {c}" for c in cells))
        connection.execute(f"CREATE OR REPLACE VIEW {view} AS\n{text}")


def clear(connection: Connection) -> None:
    if columns(connection):
        connection.execute("DELETE FROM squish_columns")
        connection.execute(
            "CREATE OR REPLACE TABLE squish_attributes "
            "(sequence INTEGER NOT NULL, pos INTEGER NOT NULL)"
        )
        create_views(connection)


def add(connection: Connection, places: pl.DataFrame, values: pl.DataFrame) -> list[str]:
    """Store `values` for the events at `places`. Returns their names in the views."""
    known = {each.source: each for each in columns(connection)}
    for source, name in _names(values.columns, list(known.values())).items():
        known[source] = Column(len(known) + 1, source, name, True, None)
    added = [known[source] for source in values.columns]
    cells = [column.alias(each.stored) for column, each in zip(values, added, strict=True)]
    register(connection, incoming_attributes=places.with_columns(cells))
    incoming, stored = (_types(connection, f"{t}_attributes") for t in ("incoming", "squish"))
    filled = {column.name for column in cells if column.count()}
    for each in added:
        kind = incoming[each.stored]
        if each.stored not in stored:
            connection.execute(f"ALTER TABLE squish_attributes ADD COLUMN {each.stored} {kind}")
        elif each.stored in filled and (kind := _wider(each, kind)) != stored[each.stored]:
            connection.execute(f"ALTER TABLE squish_attributes ALTER {each.stored} TYPE {kind}")
    chosen = ", ".join(["sequence", "pos", *sorted(filled)])
    connection.execute(
        f"INSERT INTO squish_attributes BY NAME SELECT {chosen} FROM incoming_attributes"
    )
    connection.unregister("incoming_attributes")
    for each in added:
        constant = each.per_sequence and _is_constant(connection, each.stored)
        connection.execute("DELETE FROM squish_columns WHERE number = ?", [each.number])
        connection.execute(
            "INSERT INTO squish_columns VALUES (?, ?, ?, ?, ?)",
            [
                each.number,
                each.source,
                each.name,
                constant,
                bool(each.type or each.stored in filled),
            ],
        )
    create_views(connection)
    return [each.name for each in added]


def _names(sources: list[str], known: list[Column]) -> dict[str, str]:
    new = [source for source in sources if source not in {each.source for each in known}]
    wanted = [f"input_{name}" if name.lower() in _OURS else name for name in new]
    names = distinct_names([*(each.name for each in known), *wanted])
    return dict(zip(new, names[len(known) :], strict=True))


def _wider(column: Column, kind: str) -> str:
    """The type that holds the stored values and the new ones."""
    kinds = {column.type or kind, kind}
    if len(kinds) == 1:
        return kind
    if kinds <= _WHOLE:
        return "HUGEINT" if "UBIGINT" in kinds else "BIGINT"
    if all(each in {*_WHOLE, "FLOAT", "DOUBLE"} or each.startswith("DECIMAL") for each in kinds):
        return "DOUBLE" if not any(each.endswith("]") for each in kinds) else "VARCHAR"
    if kinds == {"DATE", "TIMESTAMP"}:
        return "TIMESTAMP"
    if column.type != "VARCHAR":
        logging.getLogger("squishdb").info(
            f"The kept column {column.name} becomes text: the new values are no {column.type}."
        )
    return "VARCHAR"


def _is_constant(connection: Connection, column: str) -> bool:
    """Whether no sequence has two values. Most columns that vary show it in their first rows."""
    return not any(
        connection.execute(
            f"SELECT 1 FROM (SELECT sequence, {column} AS v FROM squish_attributes {limit}) "
            "GROUP BY sequence HAVING min(v) <> max(v) LIMIT 1"
        ).fetchall()
        for limit in ("LIMIT 10000", "")
    )
