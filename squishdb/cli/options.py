"""The options that several commands share."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from squishdb.cli.output import Style
from squishdb.errors import OptionError

DEFAULT_DB = Path("squish.duckdb")
_FILTERS = "Filters (each is repeatable, and all must hold)"

Db = Annotated[
    Path, typer.Option("--db", envvar="SQUISHDB_DB", metavar="PATH", help="The database file.")
]
RunId = Annotated[
    int | None, typer.Option("--run", metavar="N", help="Read this run, not the newest.")
]
Raw = Annotated[
    bool,
    typer.Option(
        "--raw", help="In CSV, put no ' before text that a spreadsheet runs as a formula."
    ),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")]
Where = Annotated[
    list[str] | None,
    typer.Option(
        metavar="SQL",
        help="Only the sequences of which this is true. It can use sequence_id, length, "
        "start_time, end_time, seconds and the kept columns: \"device = 'mobile'\".",
        rich_help_panel=_FILTERS,
    ),
]
Containing = Annotated[
    list[str] | None,
    typer.Option(
        metavar="PATTERN", help="Only those that contain this pattern.", rich_help_panel=_FILTERS
    ),
]
Lacking = Annotated[
    list[str] | None,
    typer.Option(
        metavar="PATTERN", help="Only those that do not contain it.", rich_help_panel=_FILTERS
    ),
]


def _style(
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON array of objects.")] = False,
    raw: Raw = False,
) -> Style:
    if as_csv and as_json:
        raise OptionError("Pass --csv or --json, not both.")
    return "json" if as_json else "table" if not as_csv else "raw csv" if raw else "csv"


def prints_table(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command --csv, --json and --raw in place of its parameter `style`."""
    flags, own = inspect.signature(_style).parameters, inspect.signature(command).parameters

    @wraps(command)
    def with_flags(**given: Any) -> None:
        command(style=_style(*map(given.pop, flags)), **given)

    parameters = [p for name in own for p in (flags.values() if name == "style" else [own[name]])]
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_flags
