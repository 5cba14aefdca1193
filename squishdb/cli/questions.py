"""The commands `find`, `funnel` and `compare`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import squishdb
from squishdb.cli.options import DEFAULT_DB, Db, RunId, prints_table
from squishdb.cli.output import Style, print_table, say
from squishdb.display.terminal.funnel import draw_funnel

if TYPE_CHECKING:
    import polars as pl

_SCREENFUL = 20

Pattern = Annotated[
    str,
    typer.Argument(
        metavar="PATTERN",
        help="Events in order, as in 'cart [card|paypal] retry* receipt', or '#7' for pattern 7.",
    ),
]
Within = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="The most time from a match's first event to its last: 7d."),
]
MaxGap = Annotated[
    int | None, typer.Option(metavar="N", help="The most other events inside a match.")
]
By = Annotated[
    str | None,
    typer.Option(
        metavar="COL",
        help="Group by this kept column or one of --groups, or by `seconds` (slow against quick) "
        "or `start_time` (late against early).",
    ),
]
Outcome = Annotated[
    str | None,
    typer.Option(
        metavar="EVENT", help="Group by whether this occurs. Only what precedes it counts."
    ),
]
Groups = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A table of sequence keys and their groups.")
]
Cuts = Annotated[
    list[str] | None,
    typer.Option(
        "--cut",
        metavar="VALUE",
        help="Cut numbers, dates or durations here and not at their median. Repeatable. "
        "With none, each value is a group.",
    ),
]
Ignored = Annotated[
    list[str] | None,
    typer.Option(
        "--ignore",
        metavar="EVENT",
        help="Leave out an event that gives the group away. Repeatable.",
    ),
]


@prints_table
def find(
    pattern: Pattern,
    within: Within = None,
    max_gap: MaxGap = None,
    run: RunId = None,
    style: Style = "table",
    db: Db = DEFAULT_DB,
) -> None:
    """List the sequences that contain a pattern, each with its earliest-ending match.

    It needs no run. A terminal gets the first 20 rows.

    Example: squishdb find 'cart [card|paypal] receipt' --within 10m
    """
    found = squishdb.open(db).find(pattern, within=within, max_gap=max_gap, run=run)
    if style == "table" and sys.stdout.isatty() and len(found) > _SCREENFUL:
        _print_frame(found.head(_SCREENFUL), style)
        say(f"These are the first {_SCREENFUL}. For all, pass --csv or --json.")
    else:
        _print_frame(found, style)


@prints_table
def funnel(
    pattern: Pattern,
    within: Within = None,
    max_gap: MaxGap = None,
    run: RunId = None,
    style: Style = "table",
    db: Db = DEFAULT_DB,
) -> None:
    """Count the sequences that reach each step of a pattern.

    Example: squishdb funnel 'product cart address receipt' --within 1h
    """
    steps = squishdb.open(db).funnel(pattern, within=within, max_gap=max_gap, run=run)
    if style == "table" and sys.stdout.isatty():
        draw_funnel(steps)
    else:
        _print_frame(steps, style)
        if style == "table":
            say("`share` is of the sequences that reach step 1.")


@prints_table
def compare(
    by: By = None,
    outcome: Outcome = None,
    groups: Groups = None,
    cut: Cuts = None,
    ignore: Ignored = None,
    top: Annotated[int, typer.Option(metavar="N", help="Stop at N findings.")] = 20,
    run: RunId = None,
    style: Style = "table",
    db: Db = DEFAULT_DB,
) -> None:
    """List the few patterns that tell groups of sequences apart, strongest first.

    Of the sequences that contain a pattern, `rate` are in the group, and of the rest
    `rate_without`. `adds` is that difference among sequences that are alike in the findings above.
    All this is association, and need not be cause.

    Example: squishdb compare --outcome receipt
    """
    findings = squishdb.open(db).compare(
        by=by, outcome=outcome, groups=groups, cut=cut, ignore=ignore or (), top=top, run=run
    )
    if style != "table":
        _print_frame(findings, style)
    elif len(findings):
        from squishdb.questions.contrast.groups import readable

        names = findings["group"].replace({name: readable(name) for name in findings["group"]})
        _print_frame(findings.with_columns(names), style)


def _print_frame(frame: pl.DataFrame, style: Style) -> None:
    print_table(frame.columns, frame.rows(), style)
