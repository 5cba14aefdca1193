"""The commands `changes`, `anomalies` and `watch`."""

import os
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from squishdb.asking import model_in
from squishdb.cli.options import Asker
from squishdb.cli.output import say, terminal_width
from squishdb.display.cells import on_the_wall
from squishdb.display.terminal.alerts import alert_lines
from squishdb.display.terminal.anomalies import anomaly_lines
from squishdb.display.terminal.changes import changes_text
from squishdb.store.file import Store
from squishdb.target import free_target

_PIPED_WIDTH = 10_000


def changes(
    path: Annotated[
        Path | None,
        typer.Argument(metavar="[PATH]", help="Also write a timeline to this .html file."),
    ] = None,
    *,
    ask: Asker,
) -> None:
    """Say when the process changed, and which steps, orders and waits did.

    It needs no run and has nothing to tune. --csv and --json add each finding's pattern, which
    `find` takes.

    Example: squishdb changes timeline.html
    """
    from squishdb.watching.changes import changes

    ask.pages.append(free_target(path, ask.overwrite, ask.scope.store.path, ".html", ".htm"))
    found = ask(changes).table
    if ask.style != "table":
        ask.print(found)
    elif len(found):
        width = terminal_width() or _PIPED_WIDTH
        print(changes_text(on_the_wall(found, ask.zone), width), flush=True)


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
    *,
    ask: Asker,
) -> None:
    """List the sequences with a missing, extra, moved or slow step, or an unusual value.

    Each comes with its reason. It needs no run and no threshold. Filters choose which sequences are
    listed, and what is usual is still learned from all.

    Example: squishdb anomalies --attribute user --where "end_time >= '2025-06-01'"
    """
    from squishdb.watching.anomalies.judge import anomalies

    model = Store(like) if like else None
    found = ask(lambda chosen: anomalies(chosen, attribute, model_in(model), everything)).table
    fails = check and found["flagged"].any()
    try:
        if ask.style == "table" and not everything:
            width = terminal_width()
            for line in anomaly_lines(found, width):
                print(line)
        else:
            ask.print(found)
        sys.stdout.flush()
    except BrokenPipeError:  # `| head` must not turn a failed check into a passed one
        if not fails:
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    if fails:
        raise typer.Exit(1)


def watch(
    at: Annotated[
        str | None,
        typer.Option(
            metavar="TIME|now", help="Judge the log as of this time, and not of its last event."
        ),
    ] = None,
    check: Annotated[bool, typer.Option("--check", help="Exit with 3 if an alert is new.")] = False,
    listing: Annotated[
        bool, typer.Option("--list", help="Only print the stored alerts, resolved ones too.")
    ] = False,
    forget: Annotated[
        bool, typer.Option("--forget", help="First drop the stored alerts of this selection.")
    ] = False,
    *,
    ask: Asker,
) -> None:
    """Raise alerts, night by night: a dead feed, a step that stops, a stalled case, and more.

    The database remembers them, so an incident is new once, then ongoing, then resolved. Each
    selection has alerts of its own. There is nothing to tune.

    Example: squishdb watch --at now --json
    """
    from squishdb.watching.alerts import alerts, check_listing

    if listing:
        check_listing(at, forget)
    run = nullcontext(ask.scope.ask(alerts)) if listing else ask.scope.watching(at, forget)
    is_new = False
    try:
        with run as found:
            table = ask.written(found).table
            is_new = "new" in table["state"]
            if ask.style == "table":
                width = terminal_width() or _PIPED_WIDTH
                for line in alert_lines(on_the_wall(table, found.zone), width):
                    print(line)
            else:
                ask.print(table)
            sys.stdout.flush()
    except BrokenPipeError:
        if not listing:
            say("The output was not read to its end, so nothing was stored.")
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    if check and is_new:
        raise typer.Exit(3)
