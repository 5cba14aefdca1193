"""The command `serve`. The explorer reads its addresses with the other commands' own parsers."""

from functools import partial
from typing import Annotated, Any

import typer

from squishdb.cli.options import DEFAULT_DB, Db
from squishdb.errors import OptionError

_FOR_A_TERMINAL = {"as_csv", "as_json", "overwrite", "check"}


def serve(
    context: typer.Context,
    source: Annotated[
        str | None,
        typer.Argument(metavar="[SOURCE]", help="A log to load first, unless --db holds it."),
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=0, max=65535, help="0 takes a free one. [default: 8350, if it is free]"
        ),
    ] = None,
    host: Annotated[
        str,
        typer.Option(
            "--host", metavar="HOST", help="Listen here. Others can then connect, unencrypted."
        ),
    ] = "127.0.0.1",
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    db: Db = DEFAULT_DB,
) -> None:
    """Explore a log in the browser, where each answer leads to the next question.

    It prints its address, and runs until Ctrl-C. `ingest --merge` and `mine` can go on beside it.

    Example: squishdb serve export.csv
    """
    from squishdb.explorer.server import serve

    commands = described(context.find_root().command)
    serve(source, db, db == DEFAULT_DB, host, port, not no_browser, commands)


def described(group: Any) -> dict[str, Any]:
    """Each command, without the options that name a file or concern a terminal."""
    from squishdb.explorer.address import Command, Option

    found = {}
    for name, command in group.commands.items():
        options = [
            Option(each.name, each.opts[0], getattr(each, "is_flag", False))
            for each in command.params
            if each.name not in _FOR_A_TERMINAL
            and "Path" not in str(each.type_descriptor.annotation)
        ]
        found[name] = Command(name, options, partial(_parsed, command))
    return found


def _parsed(command: Any, words: list[str]) -> dict[str, Any]:
    try:
        return command.make_context(command.name, words).params
    except Exception as error:
        if not hasattr(error, "format_message"):  # Typer does not export the class
            raise
        raise OptionError(error.format_message()) from None
