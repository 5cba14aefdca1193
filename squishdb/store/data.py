"""Storing the data set."""

from squishdb.engine import Connection, query
from squishdb.store.runs import run_tables

_TABLES = ("squish_sources", "squish_symbols", "squish_sequences", "squish_events", "squish_index")


def replace_data(connection: Connection, names: list[str]) -> None:
    """Store the relation `incoming`, read from the sources `names`, in place of all else."""
    for table in (*_TABLES, *run_tables(connection)):
        connection.execute(f"DELETE FROM {table}")
    connection.execute("INSERT INTO squish_sources SELECT 1, unnest(?)", [names])
    connection.execute(query("store_events"))
