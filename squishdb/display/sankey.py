"""A Sankey diagram in SVG: columns of boxes, with bands between neighbouring columns."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from squishdb.display.page import html_text
from squishdb.text import clipped, printable

_WIDTH = 1180
_NARROWEST_COLUMN = 145
_WIDEST_COLUMN = 300
_HEIGHT = 330
"""Of the fullest column's boxes together."""
_BOX = 12
_LABEL = 30
"""The height of a box's two lines of text."""
_GAP = 7
_TOP = 30
_LETTER = 7.3


class Box(NamedTuple):
    name: str
    figures: str
    size: int
    colour: str


class Column(NamedTuple):
    heading: str
    boxes: Sequence[Box]


class Band(NamedTuple):
    """From a box of a column to one of the next, each by its index."""

    column: int
    source: int
    target: int
    size: int
    colour: str
    tip: str


def sankey(title: str, columns: Sequence[Column], bands: Sequence[Band]) -> str:
    pitch = max(_NARROWEST_COLUMN, min(_WIDEST_COLUMN, _WIDTH // len(columns)))
    scale = _HEIGHT / max(sum(box.size for box in column.boxes) for column in columns)
    tops = [list(_tops(column.boxes, scale)) for column in columns]
    parts = list(_bands(bands, tops, pitch, scale))
    for number, (column, own) in enumerate(zip(columns, tops, strict=True)):
        x = number * pitch
        parts.append(f'<text x="{x}" y="14" opacity="0.7">{html_text(column.heading)}</text>')
        parts += (_box(box, x, y, pitch, scale) for box, y in zip(column.boxes, own, strict=False))
    width, height = pitch * len(columns), round(max(own[-1] for own in tops))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" role="img" '
        f'aria-label="{html_text(title)}" font-size="12.5" fill="currentColor" style="width: 100%; '
        f'min-width: {round(0.8 * width)}px; max-width: {width}px; height: auto">'
        "<style>.squishdb-band:hover { opacity: 0.7 }</style>"
        f"{''.join(parts)}</svg>"
    )


def _tops(boxes: Sequence[Box], scale: float) -> Iterator[float]:
    """Of each box, and last of the room below them. A thin box has room for its text."""
    y: float = _TOP
    for box in boxes:
        room = max(box.size * scale, _LABEL)
        yield y + (room - box.size * scale) / 2
        y += room + _GAP
    yield y


def _bands(
    bands: Sequence[Band], tops: list[list[float]], pitch: int, scale: float
) -> Iterator[str]:
    """In this order, those that leave or enter one box do not cross each other."""
    leaving, entering = (defaultdict[tuple[int, int], float](float) for _ in range(2))
    for column, source, target, size, colour, tip in sorted(bands):
        left, right, height = column * pitch + _BOX, (column + 1) * pitch, size * scale
        start = tops[column][source] + leaving[column, source]
        end = tops[column + 1][target] + entering[column, target]
        leaving[column, source] += height
        entering[column, target] += height
        middle, height = (left + right) / 2, max(height, 0.4)
        outline = (
            f"M{left} {start:.1f}C{middle} {start:.1f} {middle} {end:.1f} {right} {end:.1f}"
            f"v{height:.1f}C{middle} {end + height:.1f} {middle} {start + height:.1f} "
            f"{left} {start + height:.1f}z"
        )
        yield (
            f'<path class="squishdb-band" d="{outline}" fill="{colour}" opacity="0.25">'
            f"<title>{html_text(tip)}</title></path>"
        )


def _box(box: Box, x: int, y: float, pitch: int, scale: float) -> str:
    height, left = box.size * scale, x + _BOX + 5
    name = clipped(printable(box.name), int((pitch - _BOX - 8) / _LETTER))
    return (
        f"<g><title>{html_text(box.name)}: {html_text(box.figures)}</title>"
        f'<rect x="{x}" y="{y:.1f}" width="{_BOX}" height="{max(height, 1):.1f}" '
        f'fill="{box.colour}"/>'
        f'<text x="{left}" y="{y + height / 2 - 2:.1f}" font-weight="600">{html_text(name)}</text>'
        f'<text x="{left}" y="{y + height / 2 + 12:.1f}" font-size="11.5" opacity="0.8">'
        f"{html_text(box.figures)}</text></g>"
    )
