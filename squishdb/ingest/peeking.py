"""A look at a source that stores nothing."""

from collections.abc import Generator
from contextlib import closing

from squishdb.ingest.load import hints_for
from squishdb.ingest.options import checked
from squishdb.ingest.tables.opening import Opened, plain_tables
from squishdb.store.templates import LogRules


def first_rows(source: str, count: int) -> tuple[list[str], list[tuple[object, ...]]]:
    """The names of its columns, and so many rows. Of a raw log they are the lines' headers."""
    with closing(_tables(source)) as tables:
        table = next(tables).table
        batch = next(iter(table.read(range(len(table.columns)))))
        return table.columns, batch.select(map(str, range(len(table.columns)))).head(count).rows()


def digests(source: str) -> set[str | None]:
    """Of its files, as a database lists those that it holds."""
    with closing(_tables(source)) as tables:
        return {each.digest for each in tables}


def _tables(source: str) -> Generator[Opened, None, None]:
    options = checked({"keep": "all"})
    return plain_tables(source, options, hints_for(options, LogRules()), None)
