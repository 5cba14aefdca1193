"""The options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_DB = Path("squish.duckdb")

Db = Annotated[
    Path, typer.Option("--db", envvar="SQUISHDB_DB", metavar="PATH", help="The database file.")
]
RunId = Annotated[
    int | None, typer.Option("--run", metavar="N", help="Read this run, not the newest.")
]
AsCsv = Annotated[bool, typer.Option("--csv", help="Print CSV.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print a JSON array of objects.")]
Raw = Annotated[
    bool,
    typer.Option(
        "--raw", help="In CSV, put no ' before text that a spreadsheet runs as a formula."
    ),
]
