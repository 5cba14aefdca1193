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
_OUTLYING = 2.5
"""A wait's axis ends at so many times its highest level, and higher dots are drawn hollow there."""


def chart(
    series: Series, blocks: Sequence[Moment], cuts: Sequence[int], own: set[int], *, is_wait: bool
) -> str:
    """`cuts` are the positions of all changes, and `own` the numbers of those that list it."""
    size, text = blocks[-1].position, duration if is_wait else percent
    highest = max(value for value in (*series.points, *series.levels) if not math.isnan(value))
    if is_wait:
        top = min(highest, _OUTLYING * max(v for v in series.levels if not math.isnan(v))) or 1
    else:
        top = next(each for each in _SHARE_TOPS if each >= highest)

    def x(position: float) -> str:
        return f"{100 * position / size:.2f}%"

    def y(value: float) -> str:
        return f"{_BOTTOM - (_BOTTOM - _TOP) * min(value / top, 1):.1f}"

    def parts() -> Iterator[str]:
        for value in (0, top / 2, top):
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
                yield (
                    f'<circle class="{"above" * (value > top)}" r="3" cy="{y(value)}" '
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
