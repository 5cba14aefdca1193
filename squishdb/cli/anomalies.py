"""The command `anomalies`."""

import os
import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

import squishdb
from squishdb.cli.options import DEFAULT_DB, Containing, Db, Lacking, Where, prints_table
from squishdb.cli.output import Style, print_table
from squishdb.display.terminal.anomalies import anomaly_lines


@prints_table
def anomalies(
    attribute: Annotated[
        list[str] | None,
        typer.Option(metavar="COL", help="Also judge the values of this kept column. Repeatable."),
    ] = None,
    like: Annotated[
        Path | None,
        typer.Option(metavar="MODEL", help="Learn what is usual from this other database."),
    ] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Print a row for every sequence, flagged or not.")
    ] = False,
    check: Annotated[
        bool, typer.Option("--check", help="Exit with 1 if any sequence is flagged.")
    ] = False,
    where: Where = None,
    containing: Containing = None,
    lacking: Lacking = None,
    style: Style = "table",
    db: Db = DEFAULT_DB,
) -> None:
    """List the sequences with a missing, extra, moved or slow step, or an unusual value.

    Each comes with its reason. It needs no run and no threshold. Filters choose which sequences are
    listed, and what is usual is still learned from all.

    Example: squishdb anomalies --attribute user --where "end_time >= '2025-06-01'"
    """
    found = squishdb.open(db).anomalies(
        attribute=attribute,
        like=like,
        all=everything,
        where=where,
        containing=containing,
        lacking=lacking,
    )
    fails = check and found["flagged"].any()
    try:
        if style == "table" and not everything:
            width = shutil.get_terminal_size().columns if sys.stdout.isatty() else None
            for line in anomaly_lines(found, width):
                print(line)
        else:
            print_table(found.columns, found.rows(), style)
        sys.stdout.flush()
    except BrokenPipeError:  # `| head` must not turn a failed check into a passed one
        if not fails:
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    if fails:
        raise typer.Exit(1)
