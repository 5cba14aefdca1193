"""The command `ingest`."""

from pathlib import Path
from typing import Annotated

import typer

import squishdb
from squishdb.cli.options import DEFAULT_DB, Db
from squishdb.cli.output import counted, say

Columns = Annotated[
    list[str] | None, typer.Option(metavar="COL", help="A table's column for this.")
]


def ingest(
    source: Annotated[str, typer.Argument(help="A file, plain or gzipped.")],
    format: Annotated[str | None, typer.Option(help="spmf, lines, csv or parquet.")] = None,
    sequence: Columns = None,
    event: Columns = None,
    time: Annotated[str | None, typer.Option(metavar="COL", help="The column to sort by.")] = None,
    labels: Annotated[Path | None, typer.Option(help="Line n of this names SPMF item n.")] = None,
    replace: Annotated[bool, typer.Option("--replace", help="Drop the data and runs.")] = False,
    db: Db = DEFAULT_DB,
) -> None:
    """Load event sequences.

    Example: squishdb ingest clicks.csv --sequence visit --event page --time at
    """
    read = squishdb.open(db).ingest(
        source,
        format=format,
        sequence=sequence,
        event=event,
        time=time,
        labels=labels,
        replace=replace,
    )
    for role, names in read.columns.items():
        say(f"{role}: {', '.join(names)}")
    say(
        f"Read {counted(read.sequences, 'sequence')}, {counted(read.events, 'event')} and "
        f"{counted(read.symbols, 'symbol')} as {read.format}."
    )
