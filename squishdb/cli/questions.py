"""The commands `find`, `funnel`, `paths` and `compare`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer

import squishdb
from squishdb.cli.options import (
    DEFAULT_DB,
    Containing,
    Db,
    Lacking,
    Overwrite,
    RunId,
    Where,
    prints_table,
)
from squishdb.cli.output import Style, print_frame, say
from squishdb.interrupts import prompt_interrupts
from squishdb.results.target import free_target
from squishdb.store.file import Store

_SCREENFUL = 20

Pattern = Annotated[
    str,
    typer.Argument(
        metavar="PATTERN",
        help="Events in order, as in 'cart [card|paypal] retry* receipt', or '#7' for pattern 7. "
        "'^ a' starts a sequence and 'a $' ends it; 'a !x b' has no x between; 'a <=2d b' "
        "limits the time.",
    ),
]
Within = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="The most time from a match's first event to its last: 7d."),
]
MaxGap = Annotated[
    int | None, typer.Option(metavar="N", help="The most other events inside a match.")
]
Html = Annotated[
    Path | None, typer.Option(metavar="PATH", help="Also write a picture, as one HTML page.")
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
    where: Where = None,
    containing: Containing = None,
    lacking: Lacking = None,
    run: RunId = None,
    style: Style = "table",
    db: Db = DEFAULT_DB,
) -> None:
    """List the sequences that contain a pattern, each with its earliest-ending match.

    It needs no run. A terminal gets the first 20 rows.

    Example: squishdb find 'cart [card|paypal] receipt' --within 10m
    """
    found = squishdb.open(db).find(
        pattern,
        within=within,
        max_gap=max_gap,
        where=where,
        containing=containing,
        lacking=lacking,
        run=run,
    )
    if style == "table" and sys.stdout.isatty() and len(found) > _SCREENFUL:
        print_frame(found.head(_SCREENFUL), style)
        say(f"These are the first {_SCREENFUL}. For all, pass --csv or --json.")
    else:
        print_frame(found, style)


@prints_table
def funnel(
    pattern: Pattern,
    within: Within = None,
    max_gap: MaxGap = None,
    by: Annotated[
        str | None,
        typer.Option(metavar="COL", help="Set the values of this kept column side by side."),
    ] = None,
    cut: Annotated[
        list[str] | None,
        typer.Option(
            metavar="VALUE", help="Cut the numbers or dates of --by into ranges here. Repeatable."
        ),
    ] = None,
    where: Where = None,
    containing: Containing = None,
    lacking: Lacking = None,
    html: Html = None,
    overwrite: Overwrite = False,
    run: RunId = None,
    style: Style = "table",
    db: Db = DEFAULT_DB,
) -> None:
    """Count the sequences that reach each step of a pattern.

    Example: squishdb funnel 'product cart address receipt' --within 1h --by device
    """
    from squishdb.display.funnel import shown
    from squishdb.display.terminal.funnel import draw_funnel, draw_groups

    steps = squishdb.open(db).funnel(
        pattern,
        within=within,
        max_gap=max_gap,
        by=by,
        cut=cut,
        html=html,
        overwrite=overwrite,
        where=where,
        containing=containing,
        lacking=lacking,
        run=run,
    )
    if style != "table":
        print_frame(steps, style)
    elif by is not None and len(steps):
        draw_groups(figures := shown(steps))
        say(f"Shares are of the group's sequences that reach step 1. {figures.left_out}".strip())
    elif by is None and sys.stdout.isatty():
        draw_funnel(shown(steps))
    elif by is None:
        print_frame(steps, style)
        say("`share` is of the sequences that reach step 1.")
    if html:
        say(f"Wrote {html}.")


@prints_table
def paths(
    after: Annotated[
        str | None, typer.Option(metavar="PATTERN", help="Follow what comes after this.")
    ] = None,
    before: Annotated[
        str | None, typer.Option(metavar="PATTERN", help="Follow what leads up to this.")
    ] = None,
    steps: Annotated[
        int | None,
        typer.Option(metavar="N", help="Follow N events. By default 3, or with no pattern all."),
    ] = None,
    top: Annotated[
        int | None,
        typer.Option(metavar="N", help="Show N branches of the tree and not 20, or only N rows."),
    ] = None,
    where: Where = None,
    containing: Containing = None,
    lacking: Lacking = None,
    html: Html = None,
    overwrite: Overwrite = False,
    run: RunId = None,
    style: Style = "table",
    db: Db = DEFAULT_DB,
) -> None:
    """Show where sequences go after a pattern, where they come from, or their whole paths.

    It draws a tree of the commonest paths. --csv and --json give a row for every path.

    Example: squishdb paths --after 'cart !receipt' --html dropped.html
    """
    from squishdb.display.paths import paths_picture
    from squishdb.display.terminal.paths import draw_paths
    from squishdb.questions.filters import Filters
    from squishdb.questions.paths import PathQuestion, read_paths

    store, filters = Store(db), Filters.of(where, containing, lacking)
    page = free_target(html, overwrite, store.path)
    with prompt_interrupts():  # the tree needs more than the rows that the method returns
        found = read_paths(store, PathQuestion(after, before, steps, top, filters), run)
    if page:
        paths_picture(found).write(page)
    if style != "table":
        print_frame(found.table, style)
    elif len(found):
        draw_paths(found)
        say("Shares are of the first line's sequences. --top shows more, and --csv every path.")
    if html:
        say(f"Wrote {html}.")


@prints_table
def compare(
    by: By = None,
    outcome: Outcome = None,
    groups: Groups = None,
    cut: Cuts = None,
    ignore: Ignored = None,
    top: Annotated[int, typer.Option(metavar="N", help="Stop at N findings.")] = 20,
    where: Where = None,
    containing: Containing = None,
    lacking: Lacking = None,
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
        by=by,
        outcome=outcome,
        groups=groups,
        cut=cut,
        ignore=ignore or (),
        top=top,
        where=where,
        containing=containing,
        lacking=lacking,
        run=run,
    )
    if style != "table":
        print_frame(findings, style)
    elif len(findings):
        from squishdb.questions.contrast.groups import readable

        names = findings["group"].replace({name: readable(name) for name in findings["group"]})
        print_frame(findings.with_columns(names), style)
