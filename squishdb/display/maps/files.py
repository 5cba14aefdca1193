"""Handing a map over: as the file that a name asks for, or to a notebook."""

import os
from pathlib import Path

import polars as pl

from squishdb.display.maps import bpmn, dot, page, pnml, svg
from squishdb.display.picture import Picture
from squishdb.errors import OptionError
from squishdb.results.maps.figures import MapFigures
from squishdb.results.target import Target

_FORMS = {".html": page, ".svg": svg, ".dot": dot, ".bpmn": bpmn, ".pnml": pnml}


def map_target(path: str | os.PathLike[str], overwrite: bool, database: Path | None) -> Target:
    """Checked, so that no mining is wasted."""
    target = Target(Path(path).expanduser(), overwrite, database)
    if target.path.suffix.lower() not in _FORMS:
        raise OptionError(
            f"A map cannot be written as {path}. End the name in one of {', '.join(_FORMS)}. "
            "For a table, pass --csv or --json, and for another database, --db."
        )
    target.check()
    return target


def shown_with_map(figures: MapFigures) -> pl.DataFrame:
    """The view `map_links`, under the picture."""
    picture = Picture(f"Map of {figures.name}", figures.notes, svg(figures), "")
    return picture.shown_with(figures.links.drop("examples"))


def write_map(figures: MapFigures, target: Target) -> None:
    text = _FORMS[target.path.suffix.lower()](figures)
    with target.open() as file:
        file.write(text.encode(errors="backslashreplace"))
