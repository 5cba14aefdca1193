"""The options that several commands share."""

import inspect
from collections.abc import Callable
from contextvars import copy_context
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Concatenate

import typer

from squishdb.asking import A, P, Scope
from squishdb.cli.output import Style, print_frame, say
from squishdb.display.cells import marked, on_the_wall
from squishdb.errors import OptionError
from squishdb.store.file import Store
from squishdb.target import free_page
from squishdb.text import IN_HOURS

if TYPE_CHECKING:
    import polars as pl

    from squishdb.selecting.selected import Selected

DEFAULT_DB = Path("squish.duckdb")
_FILTERS = "Selection (each is repeatable, and they apply in this order)"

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
AsJson = Annotated[bool, typer.Option("--json", help="Print a JSON object.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")]


def _filter(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, rich_help_panel=_FILTERS)


def _filters(
    rename: Annotated[
        list[str] | None,
        _filter(
            "NAME=GLOB", "Call the events that match NAME: 'blog=/blog/*'. A glob has * and ?."
        ),
    ] = None,
    where: Annotated[
        list[str] | None,
        _filter(
            "SQL",
            "Only the sequences of which this is true. It can use sequence_id, length, "
            "start_time, end_time, seconds, the kept columns, and COL@EVENT for a value at a "
            "step: \"device = 'mobile'\".",
        ),
    ] = None,
    containing: Annotated[
        list[str] | None, _filter("PATTERN", "Only those that contain this pattern.")
    ] = None,
    lacking: Annotated[
        list[str] | None, _filter("PATTERN", "Only those that do not contain it.")
    ] = None,
    via: Annotated[
        list[str] | None,
        _filter(
            "STAGES",
            "Only those that visit these stages of the map in a row: '2 3', 'start 1 5 end'. "
            "Also '2.3' for a step, 'outcome EVENT', 'open' and 'exact'. '!2 3' gives the others.",
        ),
    ] = None,
    only: Annotated[list[str] | None, _filter("GLOB", "Only the events that match.")] = None,
    hide: Annotated[list[str] | None, _filter("GLOB", "Leave out the events that match.")] = None,
    hours: Annotated[
        list[str] | None,
        _filter(
            "'DAYS TIMES'",
            "Count only these hours in every duration and time limit, those of the options "
            "above too: 'Mon-Fri 9-17', 'Sat 8:30-12', 'Sun-Thu 22-6'.",
        ),
    ] = None,
    holiday: Annotated[
        list[str] | None, _filter("DATE", "Do not count this day: 2025-12-25.")
    ] = None,
) -> dict[str, Any]:
    """As keywords of `select`."""
    return locals()


def _style(
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON array of objects.")] = False,
    raw: Raw = False,
) -> Style:
    if as_csv and as_json:
        raise OptionError("Pass --csv or --json, not both.")
    return "json" if as_json else "table" if not as_csv else "raw csv" if raw else "csv"


class Asker:
    """Asks a command's question of its selection, and puts the answer where the options say."""

    def __init__(
        self,
        filters: dict[str, Any],
        style: Style,
        html: Annotated[
            Path | None, typer.Option(metavar="PATH", help="Also write it as one HTML page.")
        ] = None,
        overwrite: Overwrite = False,
        run: RunId = None,
        db: Db = DEFAULT_DB,
    ) -> None:
        self.scope, self.style = Scope(Store(db)).narrowed(run, **filters), style
        self.overwrite, self.pages = overwrite, [free_page(html, overwrite, self.scope.store.path)]
        IN_HOURS.set(bool(filters["hours"] or filters["holiday"]))  # until the command ends

    def __call__(
        self, question: Callable[Concatenate["Selected", P], A], *given: P.args, **named: P.kwargs
    ) -> A:
        return self.written(self.scope.ask(question, *given, **named))

    def written(self, answer: A) -> A:
        for page in filter(None, self.pages):
            from squishdb.display.answers import write_page

            write_page(answer, page)
            say(f"Wrote {page.path}.")
        return answer

    @property
    def zone(self) -> str | None:
        return self.scope.work(lambda selected: selected.whole.zone)

    def print(self, table: "pl.DataFrame") -> None:
        print_frame(
            (on_the_wall if self.style == "table" else marked)(table, self.zone), self.style
        )


_GROUPS: dict[str, Callable[..., Any]] = {"filters": _filters, "style": _style, "ask": Asker}


def with_groups(command: Callable[..., Any]) -> Callable[..., Any]:
    """A parameter called `filters`, `style` or `ask` stands for a whole group of options."""
    own = inspect.signature(command, eval_str=True).parameters
    groups = {name: with_groups(_GROUPS[name]) for name in own if name in _GROUPS}
    options = {name: inspect.signature(group).parameters for name, group in groups.items()}

    def call(given: dict[str, Any]) -> Any:
        made = {
            name: group(**{option: given.pop(option) for option in options[name]})
            for name, group in groups.items()
        }
        return command(**made, **given)

    def run(**given: Any) -> Any:
        return copy_context().run(call, given) if "ask" in groups else call(given)

    parameters = [each for name in own for each in options.get(name, {name: own[name]}).values()]
    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in parameters]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    run.__name__, run.__doc__ = command.__name__, command.__doc__
    return run
