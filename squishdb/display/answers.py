"""An answer's picture, drawn only when it is wanted: for a page, a notebook or the explorer."""

from __future__ import annotations

from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any

import polars as pl

from squishdb.display.cells import on_the_wall
from squishdb.selecting.answer import Answer, is_in_hours
from squishdb.target import Target
from squishdb.text import durations_in_hours

if TYPE_CHECKING:
    from squishdb.display.picture import Picture
    from squishdb.questions.compare import Comparison
    from squishdb.results.figures.report import Report
    from squishdb.results.maps.figures import MapFigures


def wording_of(answer: Answer) -> AbstractContextManager[None]:
    """Within it, durations are worded as suits the answer's clock."""
    return durations_in_hours(is_in_hours(answer.notes))


def picture_of(answer: Any) -> Picture:
    with wording_of(answer):
        return _picture(answer)


def _picture(answer: Any) -> Picture:
    """By the name of its class, so that no other question's modules are loaded."""
    from squishdb.display.picture import Picture, findings_picture, table_picture

    match type(answer).__name__:
        case "Funnel":
            from squishdb.display.funnel import funnel_picture

            return funnel_picture(answer)
        case "Paths":
            from squishdb.display.paths import paths_picture

            return paths_picture(answer)
        case "Changes":
            from squishdb.display.changes import changes_picture

            return changes_picture(answer)
        case "Alerts":
            from squishdb.display.alerts import alerts_picture

            return alerts_picture(answer)
        case "Worklist":
            from squishdb.display.forecast import worklist_picture

            return worklist_picture(answer)
        case "Comparison":
            from squishdb.results.figures.findings import read_findings

            return findings_picture(read_findings(answer))
        case "MapFigures":
            from squishdb.display.maps import svg

            return Picture(f"Map of {answer.name}", (), svg(answer))
    return table_picture(answer.title, answer.notes, on_the_wall(answer.table, answer.zone))


def write_page(answer: Any, target: Target) -> None:
    from squishdb.display.page import write_text

    if type(answer).__name__ == "MapFigures":
        from squishdb.display.maps import page

        with wording_of(answer):
            write_text(page(answer), target)
    else:
        write_text(picture_of(answer).page(), target)


def write_map(figures: MapFigures, target: Target) -> None:
    """In the form that the path's ending names."""
    from squishdb.display import maps
    from squishdb.display.page import write_text

    form = target.path.suffix.lower().removeprefix(".")
    with wording_of(figures):
        write_text(getattr(maps, "page" if form == "html" else form)(figures), target)


def write_report(
    target: Target, report: Report | None, drawn: MapFigures | None, compared: Comparison | None
) -> None:
    """Where no patterns were mined, it is the findings or the map alone."""
    from squishdb.display.page import write_text
    from squishdb.display.report import report_page

    if report:
        write_text(report_page(report, drawn), target)
    else:
        write_page(compared or drawn, target)


def with_picture(answer: Answer) -> pl.DataFrame:
    """Its table, which a notebook shows under the picture. The frame stays a plain one, so that
    what is derived from it has no stale picture."""
    plain, frame = answer.table, answer.table.clone()

    def html(**options: Any) -> str:
        return picture_of(answer).for_notebook() + plain._repr_html_(**options)

    vars(frame)["_repr_html_"] = html
    return frame
