"""What changed when, and a chart through the log for each thing that did."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import polars as pl
from markupsafe import Markup

from squishdb.display.cells import on_the_wall
from squishdb.display.page import render
from squishdb.display.picture import Picture
from squishdb.display.terminal.changes import heading, sentences
from squishdb.text import duration, percent
from squishdb.watching.changes import Changes, Moment, Series

_MOST_CHARTS = 40
_TOP, _BOTTOM = 34, 140
SHARE_TOPS = (0.02, 0.04, 0.1, 0.2, 0.4, 0.6, 0.8, 1)
WAIT_TOPS = [
    count * unit
    for unit, counts in (
        (0.001, (2, 10, 40, 100, 400)),
        (1, (1, 2, 4, 10, 20, 40)),
        (60, (1, 2, 4, 10, 20, 40)),
        (3600, (1, 2, 4, 8, 12)),
        (86400, (1, 2, 4, 10, 20, 40, 100, 200, 400)),
    )
    for count in counts
]
_OUTLYING = 2
"""A wait's scale need not reach past so many times its highest level."""
_FAR_APART = 20


def changes_picture(found: Changes) -> Picture:
    """Its cards and charts are the `table`, for they need the whole page."""
    title = f"What changed in {found.name}, and when"
    timeline = _timeline(found) if len(found.table) else None
    return Picture(title, found.notes, Markup(), table=timeline)


def _timeline(found: Changes) -> Markup:
    """Every change gets a chart of its strongest rows before any gets one of its weaker ones."""
    table, size = found.table.with_row_index(), found.blocks[-1].position
    each = on_the_wall(table, found.zone).partition_by("change")
    changes = [rows.row(0, named=True) | {"sentences": sentences(rows)} for rows in each]
    things = table.partition_by("pattern", "measure")
    firsts = {change["change"]: change["index"] for change in changes}
    ranks = [min(i - firsts[c] for i, c in rows["index", "change"].iter_rows()) for rows in things]
    shown = sorted(sorted(range(len(things)), key=ranks.__getitem__)[:_MOST_CHARTS])
    return render(
        "changes.html",
        found=found,
        changes=changes,
        charts=[_chart(found, things[i]) for i in shown],
        things=len(things),
        spans=list(pairwise([0, *(change["position"] for change in changes), size])),
        size=size,
        ticks=list(_ticks(found.blocks)),
        x=lambda position: f"{position / size:.2%}",
        heading=heading,
        when=_when,
        isnan=math.isnan,
        BOTTOM=_BOTTOM,
    )


def _chart(found: Changes, rows: pl.DataFrame) -> dict[str, Any]:
    row = rows.row(0, named=True)
    series, is_wait = found.series(row["index"]), row["measure"] == "seconds"
    marks = _wait_marks(series) if is_wait else _share_marks(series)
    scale = math.log if marks[0] else float

    def y(value: float) -> str:
        low, here, high = map(scale, (marks[0], min(max(value, marks[0]), marks[-1]), marks[-1]))
        return f"{_BOTTOM - (_BOTTOM - _TOP) * (here - low) / (high - low):.1f}"

    text = duration if is_wait else percent
    return row | {
        "series": series,
        "marks": marks,
        "y": y,
        "text": text,
        "own": set(rows["change"]),
    }


def _share_marks(series: Series) -> list[float]:
    top = next(each for each in SHARE_TOPS if each >= max(series.points))
    return [0, top / 2, top]


def _wait_marks(series: Series) -> list[float]:
    """From 0, unless the levels lie so far apart that they need a scale of ratios."""
    levels = [each for each in series.levels if not math.isnan(each)]
    wanted = min(_OUTLYING * max(levels), max(p for p in series.points if not math.isnan(p)))
    top = next((each for each in WAIT_TOPS if each >= wanted), wanted)
    if not 0 < _FAR_APART * min(levels) < max(levels):
        return [0, top / 2, top]
    bottom = max((each for each in WAIT_TOPS if each < min(levels)), default=min(levels))
    return [bottom, min(WAIT_TOPS, key=lambda each: abs(math.log(each**2 / bottom / top))), top]


def _ticks(blocks: Sequence[Moment]) -> Iterator[tuple[int, str, str]]:
    """The position, the classes and the text of each label under a chart."""
    first, last = blocks[0].time, blocks[-1].time
    form = "%b %d %H:%M" if first and last and (last - first).days < 5 else "%Y-%m-%d"
    classes = ("start", "middle wide", "middle wide", "middle wide", "end")
    for quarter, anchor in enumerate(classes):
        near = min(blocks, key=lambda each: abs(4 * each.position - quarter * blocks[-1].position))
        if "middle" not in anchor or near not in (blocks[0], blocks[-1]):
            yield near.position, anchor, _when(near, form)


def _when(moment: Moment, form: str) -> str:
    return f"{moment.time:{form}}" if moment.time else f"{moment.position:,}"
