"""The commands that answer a question about the database."""

import sys
from dataclasses import replace
from typing import Annotated

import typer

import squishdb
from squishdb.cli.options import DEFAULT_DB, AsJson, Db, RunId
from squishdb.cli.output import Style, print_object, print_table, say
from squishdb.display.cells import timed_rows
from squishdb.results import tables
from squishdb.results.no_patterns import why_none
from squishdb.store.file import Store


def print_query(
    store: Store, query: tables.Query, style: Style, hidden: tuple[str, ...] = ()
) -> int:
    """Print a query's rows and return their number. A table for people leaves out `hidden`."""
    columns, rows, zone = tables.rows(store, query)
    rows = timed_rows(columns, rows, zone, for_people=style == "table")
    shown = [i for i, name in enumerate(columns) if style != "table" or name not in hidden]
    print_table([columns[i] for i in shown], [[row[i] for i in shown] for row in rows], style)
    return len(rows)


def print_patterns(store: Store, query: tables.Query, style: Style) -> None:
    if style == "table":  # a serial pattern can have thousands of slots; `show` gives all of it
        is_serial = "(SELECT mode != 'flow' FROM squish_runs SEMI JOIN squish_focus USING (run_id))"
        brief = f"if(length(pattern) > 300 AND {is_serial}, pattern[:297] || '...', pattern)"
        query = replace(query, sql=f"SELECT * REPLACE ({brief} AS pattern) FROM ({query.sql})")
    if print_query(store, query, style, hidden=("slots", "length")) == 0:
        say(f"No patterns. {why_none(store, query)}")
    elif style == "table" and sys.stdout.isatty():
        say("`sequences` counts those that use a pattern. More can contain it, as `show` tells.")


def patterns(
    top: Annotated[int | None, typer.Option(metavar="N", help="List only the first N.")] = None,
    containing: Annotated[
        str | None, typer.Option(metavar="EVENT", help="List only those with this event.")
    ] = None,
    run: RunId = None,
    style: Style = "table",
    db: Db = DEFAULT_DB,
) -> None:
    """List the patterns, largest gain first.

    Example: squishdb patterns --top 5 --containing checkout
    """
    print_patterns(Store(db), tables.patterns(top, containing, run), style)


def sql(
    query: Annotated[str, typer.Argument(help="One query in DuckDB's SQL.")],
    run: RunId = None,
    style: Style = "table",
    db: Db = DEFAULT_DB,
) -> None:
    """Run a read-only query.

    Example: squishdb sql "SELECT pattern, usage FROM patterns WHERE length > 3"
    """
    print_query(Store(db), tables.Query(query, run=run), style)


def runs(
    delete: Annotated[
        int | None, typer.Option(metavar="N", help="First delete run N and free its space.")
    ] = None,
    style: Style = "table",
    db: Db = DEFAULT_DB,
) -> None:
    """List the runs and their progress.

    Example: squishdb runs --delete 2
    """
    if delete is not None:
        squishdb.open(db).delete_run(delete)
        say(f"Deleted run {delete}.")
    hidden = ("baseline_bits", "total_bits", "max_gap", "gap_limit")
    print_query(Store(db), tables.runs(), style, hidden)


def verify(run: RunId = None, as_json: AsJson = False, db: Db = DEFAULT_DB) -> None:
    """Encode the data with a run's code table, decode it and compare.

    Example: squishdb verify --run 1
    """
    bits = squishdb.open(db).verify(run=run)
    if as_json:
        print_object({"ok": True, "bits": bits})
    else:
        print(f"OK: the streams decode to the data, and take {bits:,.1f} bits as the run reports.")
