"""The command `map`."""

from functools import partial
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
from squishdb.mining.current_map import current_map
from squishdb.results.target import free_target
from squishdb.store.file import Store


@prints_table
def map(
    path: Annotated[
        Path | None,
        typer.Argument(help="A file that ends in .html, .svg, .dot, .bpmn or .pnml."),
    ] = None,
    size: Annotated[
        int | None,
        typer.Option(metavar="N", help="The most events and links on the map. [default: 50]"),
    ] = None,
    where: Where = None,
    containing: Containing = None,
    lacking: Lacking = None,
    overwrite: Overwrite = False,
    run: RunId = None,
    style: Style = "table",
    db: Db = DEFAULT_DB,
) -> None:
    """Draw the whole log from start to end, with how many go each way and where they wait.

    It first mines a map if these data have none. Without a path it draws in the terminal, and
    --csv or --json print the links. With filters, the stages stay and the figures change.

    Example: squishdb map claims.html
    """
    from rich.console import Console

    from squishdb.display.maps import terminal_text
    from squishdb.display.maps.files import FORMS, write_map
    from squishdb.questions.filters import Filters
    from squishdb.results.maps.reading import read_figures, read_links

    store, filters = Store(db), Filters.of(where, containing, lacking)
    target = free_target(path, overwrite, store.path, *FORMS)
    mine = partial(squishdb.open(db).mine, mode="map", size=size, progress=True)
    drawn = current_map(store, size, run, mine)
    if target:
        figures = read_figures(store, drawn, filters)
        write_map(figures, target)
        say("\n".join([*figures.notes[bool(filters) :], f"Wrote {path}."]))
    elif style == "table":
        print(terminal_text(read_figures(store, drawn, filters), Console().width))
    if style != "table":
        print_frame(read_links(store, drawn, filters), style)
