"""A map as a picture, a page, lines for the terminal, and files for other programs."""

from itertools import groupby, pairwise
from operator import itemgetter

from markupsafe import Markup

from squishdb.display import page as pages
from squishdb.display.maps import picture
from squishdb.display.maps.exports import bpmn, dot, pnml
from squishdb.display.maps.outline import END, START, Number, Outline, rankings, summary, title
from squishdb.display.maps.picture import link_key, stage_key, svg
from squishdb.display.maps.terminal import terminal_text
from squishdb.results.maps.figures import MapFigures

__all__ = ["ASSETS", "bpmn", "dot", "fragment", "page", "pnml", "svg", "terminal_text"]

ASSETS = ("map.css", "map.js")
"""What a page with the `fragment` needs."""


def page(figures: MapFigures) -> str:
    return pages.page(title(figures), fragment(figures), assets=ASSETS)


def fragment(figures: MapFigures, *, has_title: bool = True) -> Markup:
    """The picture, the lists beside it, and a panel for all that can be clicked."""
    outline = Outline(figures)
    return pages.render(
        "map.html",
        figures=figures,
        outline=outline,
        title=title(figures) * has_title,
        summary=summary(figures),
        drawing=picture.document(picture.drawing(outline, has_buttons=True), title(figures)),
        colours=picture.document(picture.heat_key(), "Colours", 3),
        legend=picture.legend(outline),
        rankings=rankings(outline),
        examples=sorted(figures.examples.to_dicts(), key=itemgetter("sequence_id", "pos")),
        runs=lambda rows, *by: [list(run) for _, run in groupby(rows, itemgetter(*by))],
        keys=lambda way: [*map(stage_key, way), *(link_key(*pair) for pair in pairwise(way))],
        is_number=lambda word: isinstance(word, Number),
        START=START,
        END=END,
    )
