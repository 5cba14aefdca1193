"""Paths as a Sankey diagram, above a table of the commonest."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import cycle
from typing import NamedTuple

from markupsafe import Markup

from squishdb.display.page import HUES, render
from squishdb.display.picture import Picture
from squishdb.questions.path_figures import END, OTHER, Passage, path_steps
from squishdb.questions.paths import Paths
from squishdb.text import clipped, counted, printable

_ROWS = 20
_INK, _GREY = "currentColor", "#8a94a3"
_WIDTH, _NARROWEST_COLUMN, _WIDEST_COLUMN = 1180, 145, 300
_HEIGHT = 330
"""Of all the paths together."""
_LABEL = 30
"""The height of a box's two lines of text."""
_BOX, _GAP, _TOP, _LETTER = 12, 7, 30, 7.3


class _Box(NamedTuple):
    step: int
    """0 is the origin."""
    symbol: int
    name: str
    size: int
    colour: str
    x: int
    y: float


class _Band(NamedTuple):
    left: _Box
    right: _Box
    move: Passage
    outline: str


def paths_picture(paths: Paths) -> Picture:
    question, title = paths.question, "Paths from the start"
    if question.pattern is not None:
        title = f"Paths {'before' if question.is_backward else 'after'} {question.pattern}"
    if not len(paths):
        return Picture(title, paths.notes, Markup("There are no paths to draw."))
    steps = list(path_steps(paths))
    caption = (
        f"A column shows the events at one step, and shares are of all "
        f"{counted(len(paths), 'sequence')} here. Point at a band for its figures."
    )
    if paths.lengths.max() > len(steps):
        caption += (
            f" Only the {'last' if question.is_backward else 'first'} {len(steps)} are drawn."
        )
    table = render("paths.html", paths=paths, rows=paths.commonest(_ROWS).rows())
    return Picture(title, paths.notes, _sankey(title, paths, steps), caption, table)


def _sankey(title: str, paths: Paths, steps: list[list[Passage]]) -> Markup:
    pitch = max(_NARROWEST_COLUMN, min(_WIDEST_COLUMN, _WIDTH // (len(steps) + 1)))
    scale = _HEIGHT / len(paths)
    columns = list(_columns(paths, steps, pitch, scale))
    boxes = [box for column in columns for box in column.values()]
    return render(
        "sankey.html",
        title=title,
        paths=paths,
        columns=[list(column.values()) for column in columns],
        bands=_bands(columns, steps, scale),
        label=lambda box: clipped(printable(box.name), int((pitch - _BOX - 8) / _LETTER)),
        width=pitch * len(columns),
        height=round(max(b.y + max(b.size * scale, _LABEL) for b in boxes)),
        scale=scale,
        BOX=_BOX,
        END=END,
        GREY=_GREY,
    )


def _columns(
    paths: Paths, steps: list[list[Passage]], pitch: int, scale: float
) -> Iterator[dict[int, _Box]]:
    """From the origin on, each step's boxes by their symbols. A thin box has room for its text."""
    question, sizes = paths.question, [Counter[int]() for _ in steps]
    for size, moves in zip(sizes, steps, strict=True):
        for move in moves:
            size[move.target] += move.sequences
    commonest = [symbol for symbol, _ in sum(sizes, Counter[int]()).most_common() if symbol >= 0]
    colours = {END: _INK, OTHER: _GREY} | dict(zip(commonest, cycle(HUES)))
    names = {END: "(start)" if question.is_backward else "(end)", OTHER: "(others)"}
    names |= {symbol: paths.log.names[symbol] for symbol in commonest}
    for step, size in enumerate([Counter({OTHER: len(paths)}), *sizes]):
        x, y = pitch * (len(steps) - step if question.is_backward else step), float(_TOP)
        column = {}
        for symbol in sorted(size, key=lambda symbol: (symbol == END, symbol < 0, -size[symbol])):
            name = names[symbol] if step else question.pattern or "(start)"
            room = max(size[symbol] * scale, _LABEL)
            top = y + (room - size[symbol] * scale) / 2
            colour = colours[symbol] if step else _INK
            column[symbol] = _Box(step, symbol, name, size[symbol], colour, x, top)
            y += room + _GAP
        yield column


def _bands(
    columns: list[dict[int, _Box]], steps: list[list[Passage]], scale: float
) -> Iterator[_Band]:
    """In this order, those that leave or enter one box do not cross each other."""
    found = [
        (sorted([columns[step][move.source], columns[step + 1][move.target]], key=_place), move)
        for step, moves in enumerate(steps)
        for move in moves
    ]
    leaving, entering = defaultdict[_Box, float](float), defaultdict[_Box, float](float)
    for (left, right), move in sorted(found, key=lambda each: list(map(_place, each[0]))):
        start, end, height = (
            left.y + leaving[left],
            right.y + entering[right],
            move.sequences * scale,
        )
        leaving[left] += height
        entering[right] += height
        x, middle, height = left.x + _BOX, (left.x + _BOX + right.x) / 2, max(height, 0.4)
        outline = (
            f"M{x} {start:.1f}C{middle} {start:.1f} {middle} {end:.1f} {right.x} {end:.1f}"
            f"v{height:.1f}C{middle} {end + height:.1f} {middle} {start + height:.1f} "
            f"{x} {start + height:.1f}z"
        )
        yield _Band(left, right, move, outline)


def _place(box: _Box) -> tuple[int, float]:
    return box.x, box.y
