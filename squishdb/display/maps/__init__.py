"""A map as a picture, a page, lines for the terminal, and files for other programs."""

from functools import lru_cache
from itertools import pairwise

from markupsafe import Markup

from squishdb.display import page as pages
from squishdb.display.filters import in_words
from squishdb.display.maps import picture
from squishdb.display.maps.exports import bpmn, dot, pnml
from squishdb.display.maps.lists import Number, rankings
from squishdb.display.maps.outline import (
    END,
    START,
    Outline,
    notes,
    summary,
    title,
    totals,
)
from squishdb.display.maps.picture import link_key, stage_key, svg
from squishdb.display.maps.terminal import terminal_text
from squishdb.results.maps.difference import differences
from squishdb.results.maps.examples import Example
from squishdb.results.maps.figures import MapFigures
from squishdb.text import clipped, duration

__all__ = [
    "ASSETS",
    "bpmn",
    "difference",
    "dot",
    "fragment",
    "page",
    "pnml",
    "svg",
    "terminal_text",
]

ASSETS = ("map.css", "map.js")
"""What a page with the `fragment` needs."""


def page(figures: MapFigures) -> str:
    return pages.page(title(figures), fragment(figures), assets=ASSETS)


def fragment(figures: MapFigures, *, has_title: bool = True, has_advice: bool = True) -> Markup:
    """The picture, the lists beside it, and a panel for all that can be clicked. A panel's
    `data-via` selects the sequences that it counts. Advice is for the command line."""
    outline = Outline(figures)
    return pages.render(
        "map.html",
        figures=figures,
        outline=outline,
        title=title(figures) * has_title,
        summary=summary(figures),
        drawing=picture.document(picture.drawing(outline, has_buttons=True), title(figures)),
        colours=picture.document(picture.heat_key(), "Colours", 3),
        totals=totals(outline),
        legend=picture.legend(outline),
        rankings=rankings(outline),
        notes=[str(note) if has_advice else note.text for note in notes(figures)],
        examples=lambda via: list(map(_written, figures.examples.get(via, ()))),
        keys=lambda way: [*map(stage_key, way), *(link_key(*pair) for pair in pairwise(way))],
        is_number=lambda word: isinstance(word, Number),
        START=START,
        END=END,
    )


def _written(example: Example) -> list[object]:
    """For map.js, which makes a table of it when its panel opens."""
    rows = [
        (
            *(each.pos, each.stage, _name(each.event), each.time, int(each.is_marked)),
            *(duration(seconds or None) for seconds in (each.wait, each.work)),
        )
        for each in example.events
    ]
    return [example.sequence_id, pages.visible(example.sequence_id), example.length, rows]


@lru_cache(256)
def _name(event: str) -> str:
    return clipped(pages.visible(event), 96)


def stage_names(figures: MapFigures) -> dict[str, str]:
    return {stage_key(number): stage.name for number, stage in Outline(figures).stages.items()}


def difference(figures: MapFigures) -> Markup:
    """The largest differences from the other sequences. map.js marks them all on the picture."""
    names = figures.of_all(stage_names)

    rows = [
        row | {"name": in_words("via", row["via"], names)}
        for row in differences(figures).to_dicts()
    ]
    marks = {row["via"].replace(" ", "-"): row["share"] > row["others"] for row in rows}
    return pages.render("map_difference.html", figures=figures, rows=rows[:8], marks=marks)
