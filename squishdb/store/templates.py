"""How a database's logs were read, so that later lines can be read in the same way."""

from dataclasses import dataclass, field

import polars as pl

from squishdb.engine import Connection, fetch, register


@dataclass(frozen=True)
class LogRules:
    """Each list is in the order in which its items are tried."""

    headers: list[str] = field(default_factory=list)
    templates: list[str] = field(default_factory=list)


def read_rules(connection: Connection) -> LogRules:
    rules = fetch(connection, "SELECT kind, text FROM squish_templates ORDER BY number")
    headers, templates = (rules.filter(kind=kind)["text"] for kind in ("header", "template"))
    return LogRules(headers.to_list(), templates.to_list())


def save_rules(connection: Connection, rules: LogRules) -> None:
    """They take the place of the stored ones."""
    kinds = ["header"] * len(rules.headers) + ["template"] * len(rules.templates)
    if kinds:
        rows = pl.DataFrame({"kind": kinds, "text": rules.headers + rules.templates})
        register(connection, incoming_templates=rows.with_row_index("number"))
        connection.execute("DELETE FROM squish_templates")
        connection.execute("INSERT INTO squish_templates BY NAME FROM incoming_templates")
        connection.unregister("incoming_templates")
