"""The command `changes`."""

import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

import squishdb
from squishdb.cli.options import DEFAULT_DB, Containing, Db, Lacking, Overwrite, Where, prints_table
from squishdb.cli.output import Style, print_table, say
from squishdb.display.terminal.changes import changes_text

_PIPED_WIDTH = 10_000


@prints_table
def changes(
    path: Annotated[
        Path | None,
        typer.Argument(metavar="[PATH]", help="Also write a timeline to this .html file."),
    ] = None,
    where: Where = None,
    containing: Containing = None,
    lacking: Lacking = None,
    overwrite: Overwrite = False,
    style: Style = "table",
    db: Db = DEFAULT_DB,
) -> None:
    """Say when the process changed, and which steps, orders and waits did.

    It needs no run and has nothing to tune. --csv and --json add each finding's pattern, which
    `find` takes.

    Example: squishdb changes timeline.html
    """
    found = squishdb.open(db).changes(
        path, where=where, containing=containing, lacking=lacking, overwrite=overwrite
    )
    if style != "table":
        print_table(found.columns, found.rows(), style)
    elif len(found):
        width = shutil.get_terminal_size().columns if sys.stdout.isatty() else _PIPED_WIDTH
        print(changes_text(found, width), flush=True)
    if path:
        say(f"Wrote {path}.")
