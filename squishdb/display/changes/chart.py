"""One share or wait through the log, as SVG. Its x is in percent, to fit any width."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from squishdb.display.page import html_text
from squishdb.text import duration, percent
from squishdb.watching.changes import Moment, Series

_TOP, _BOTTOM, _HEIGHT = 34, 140, 164
_SHARE_TOPS = (0.02, 0.04, 0.1, 0.2, 0.4, 0.6, 0.8, 1)
_ROOM_FOR_A_LABEL = 6
"""In percent of the width."""
_WAIT_TOPS = [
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


def chart(
    series: Series, blocks: Sequence[Moment], cuts: Sequence[int], own: set[int], *, is_wait: bool
) -> str:
    """`cuts` are the positions of all changes, and `own` the numbers of those that list it."""
    size, text = blocks[-1].position, duration if is_wait else percent
    marks = _wait_marks(series) if is_wait else _share_marks(series)
    scale = math.log if marks[0] else float

    def x(position: float) -> str:
        return f"{100 * position / size:.2f}%"

    def y(value: float) -> str:
        low, here, high = map(scale, (marks[0], min(max(value, marks[0]), marks[-1]), marks[-1]))
        return f"{_BOTTOM - (_BOTTOM - _TOP) * (here - low) / (high - low):.1f}"

    def parts() -> Iterator[str]:
        for value in marks:
            yield f'<line class="grid" x2="100%" y1="{y(value)}" y2="{y(value)}"/>'
            yield f'<text class="scale" x="-8" y="{y(value)}">{text(value)}</text>'
        for at, anchor, label in _ticks(blocks):
            yield f'<text class="{anchor}" x="{x(at)}" y="{_HEIGHT - 4}">{label}</text>'
        for number, cut in enumerate(cuts, 1):
            yield (
                f'<g class="cut{" own" * (number in own)}"><line x1="{x(cut)}" x2="{x(cut)}" '
                f'y1="18" y2="{_BOTTOM}"/><text x="{x(cut)}" y="13">{number}</text></g>'
            )
        for (first, after), value in zip(pairwise(blocks), series.points, strict=True):
            if not math.isnan(value):
                kind = "dot" if marks[0] <= value <= marks[-1] else "beyond"
                yield (
                    f'<circle class="{kind}" r="3" cy="{y(value)}" '
                    f'cx="{x((first.position + after.position) / 2)}"><title>{text(value)}, from '
                    f"{_when(first, '%Y-%m-%d %H:%M')} to {_when(after, '%Y-%m-%d %H:%M')}"
                    "</title></circle>"
                )
        for (low, high), value in zip(pairwise([0, *cuts, size]), series.levels, strict=True):
            if not math.isnan(value):
                ends = f'x1="{x(low)}" x2="{x(high)}" y1="{y(value)}" y2="{y(value)}"'
                yield f'<line class="level" {ends}><title>{text(value)}</title></line>'
                if 100 * (high - low) / size >= _ROOM_FOR_A_LABEL:
                    place = f'x="{x((low + high) / 2)}" y="{y(value)}"'
                    yield f'<text class="value" {place} dy="-8">{text(value)}</text>'

    name = html_text(series.subject)
    return f'<svg height="{_HEIGHT}" role="img" aria-label="{name}">{"".join(parts())}</svg>'


def _share_marks(series: Series) -> list[float]:
    top = next(each for each in _SHARE_TOPS if each >= max(series.points))
    return [0, top / 2, top]


def _wait_marks(series: Series) -> list[float]:
    """From 0, unless the levels lie so far apart that they need a scale of ratios."""
    levels = [each for each in series.levels if not math.isnan(each)]
    wanted = min(_OUTLYING * max(levels), max(p for p in series.points if not math.isnan(p)))
    top = next((each for each in _WAIT_TOPS if each >= wanted), wanted)
    if not 0 < _FAR_APART * min(levels) < max(levels):
        return [0, top / 2, top]
    bottom = max((each for each in _WAIT_TOPS if each < min(levels)), default=min(levels))
    return [bottom, min(_WAIT_TOPS, key=lambda each: abs(math.log(each**2 / bottom / top))), top]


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
