"""Handing a map over: as the file that a name asks for, or to a notebook."""

import polars as pl

from squishdb.display.maps import bpmn, dot, page, pnml, svg
from squishdb.display.page import write_text
from squishdb.display.picture import Picture
from squishdb.results.maps.figures import MapFigures
from squishdb.results.target import Target

FORMS = {".html": page, ".svg": svg, ".dot": dot, ".bpmn": bpmn, ".pnml": pnml}


def shown_with_map(figures: MapFigures) -> pl.DataFrame:
    """The view `map_links`, under the picture."""
    picture = Picture(f"Map of {figures.name}", figures.notes, svg(figures))
    return picture.shown_with(figures.links.drop("examples"))


def write_map(figures: MapFigures, target: Target) -> None:
    write_text(FORMS[target.path.suffix.lower()](figures), target)
