"""The command `forecast`."""

from pathlib import Path
from typing import Annotated

import typer

from squishdb.asking import model_in
from squishdb.cli.options import Asker
from squishdb.cli.output import terminal_width
from squishdb.display.terminal.forecast import worklist_lines
from squishdb.forecasting.question import Question
from squishdb.forecasting.question import forecast as answer
from squishdb.store.file import Store


def forecast(
    pattern: Annotated[
        str | None,
        typer.Argument(metavar="[PATTERN]", help="What to wait for, written as for `find`."),
    ] = None,
    within: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="How far to look ahead from the log's end, such as 14d."),
    ] = None,
    late: Annotated[
        bool, typer.Option("--late", help="List the open sequences only, least likely first.")
    ] = False,
    attribute: Annotated[
        list[str] | None,
        typer.Option(metavar="COL", help="Also learn from this kept column. Repeatable."),
    ] = None,
    like: Annotated[
        Path | None, typer.Option(metavar="MODEL", help="Learn from this other database.")
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Forecast from this time, or now. Ignore later events."),
    ] = None,
    each_event: Annotated[
        bool,
        typer.Option("--each-event", help="With --like, forecast after every event, as of then."),
    ] = False,
    *,
    ask: Asker,
) -> None:
    """Say which sequences will reach a pattern in time, or else what comes next and when they end.

    It learns from the log's own past, tests itself on the latest part, and says how well it did.
    Filters choose which sequences are listed, and it still learns from all.

    Example: squishdb forecast pay --within 14d --late
    """
    question = Question(pattern, within, late, each_event, attribute, at)
    model = Store(like) if like else None
    table = ask(lambda chosen: answer(chosen, question, model_in(model))).table
    if ask.style != "table":
        ask.print(table)
    elif pattern is not None:
        width = terminal_width()
        for line in worklist_lines(table, width):
            print(line)
    elif len(table):
        untimed = [] if table["seconds"].count() else [c for c in table.columns if "seconds" in c]
        ask.print(table.drop(untimed).fill_null("(end)"))
