"""A map as SVG. Its looks are attributes, which every program that reads SVG understands."""

import math
from collections import Counter
from collections.abc import Iterator

from squishdb.display.maps.boxes import (
    HEAT_SHARES,
    HOT,
    INK,
    NOTE,
    Piece,
    column,
    heat,
    row,
    stage_box,
    text,
)
from squishdb.display.maps.geometry import Route
from squishdb.display.maps.graph import Arrow
from squishdb.display.maps.layout import lay_out
from squishdb.display.maps.lettering import FONT, broken
from squishdb.display.maps.lists import summary, title
from squishdb.display.maps.markup import Markup, joined, lines, tag, visible
from squishdb.display.maps.outline import END, START, TIMES, LinkText, Outline, time_text
from squishdb.results.maps.figures import MapFigures
from squishdb.text import counted

_THINNEST, _THICKEST = 1.2, 11
_MARGIN = 14
_NARROWEST = 560


def svg(figures: MapFigures) -> str:
    """The picture under its title, with all that is needed to read it."""
    outline = Outline(figures)
    drawn = drawing(outline)
    width = max(drawn.width, _NARROWEST)

    def paragraph(words: str, size: float, bold: bool = False) -> Piece:
        found = broken(visible(words), size, min(width, 900) / 1.08, 20)
        return column([text(line, size, INK, bold=bold) for line in found], align=0)

    head = [paragraph(title(figures), 20, True), paragraph(summary(figures), 13)]
    head += [paragraph(note, 13) for note in figures.notes]
    foot = [paragraph(" ".join(legend(outline)), NOTE), *[heat_key()] * outline.has_times]
    centred = Piece(width, drawn.height, drawn.at((width - drawn.width) / 2, 0))
    whole = column([column(head, 5, 0), centred, column(foot, 5, 0)], 16, 0)
    return document(whole, title(figures)) + "\n"


def document(piece: Piece, name: str, margin: float = _MARGIN) -> Markup:
    width, height = (math.ceil(side + 2 * margin) for side in (piece.width, piece.height))
    return tag(
        "svg",
        tag("rect", width=width, height=height, fill="#fff"),
        piece.at(margin, margin),
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {width} {height}",
        width=width,
        height=height,
        font_family=FONT,
        aria_label=name,
    )


def drawing(outline: Outline) -> Piece:
    met = Counter(stage for link in outline.drawn for stage in {link.source, link.target})
    boxes = {n: stage_box(n, stage, met[n]) for n, stage in outline.stages.items()}
    widths = [thickness(outline, link) for link in outline.drawn]
    labels = [_label(link, 0) for link in outline.drawn]
    arrows = [
        Arrow(
            link.source, link.target, weight(outline, link), label[:2], 7 + width, 4 + 0.75 * width
        )
        for link, label, width in zip(outline.drawn, labels, widths, strict=True)
    ]
    tall = [number for number, stage in outline.stages.items() if stage.slots[1:]]
    layout = lay_out({n: box[:2] for n, box in boxes.items()}, arrows, (START, END), tall)
    parts = []
    for link, route, width in zip(outline.drawn, layout.routes, widths, strict=True):
        assert route.label
        label = _label(link, align=float(route.label.is_left_of(route.points())))
        names = (outline.stages[stage].name for stage in (link.source, link.target))
        name = f"{' → '.join(names)}: {counted(link.uses, 'time')}"
        content = joined(_arrow(link, route, width), label.at(*route.label[:2]))
        parts.append(_part("link", link_key(link.source, link.target), name, content))
    for number, stage in outline.stages.items():
        content = boxes[number].at(*layout.boxes[number][:2])
        parts.append(_part("stage", stage_key(number), stage.name, content))
    return Piece(layout.width, layout.height, lines(parts))


def stage_key(stage: int) -> str:
    return {START: "start", END: "end"}.get(stage, str(stage))


def link_key(source: int, target: int) -> str:
    return f"{stage_key(source)}-{stage_key(target)}"


def thickness(outline: Outline, link: LinkText) -> float:
    return _THINNEST + (_THICKEST - _THINNEST) * link.uses / (outline.drawn[0].uses or 1)


def weight(outline: Outline, link: LinkText) -> int:
    return 1 + round(30 * link.uses / (outline.drawn[0].uses or 1))


def legend(outline: Outline) -> Iterator[str]:
    slots = [slot for stage in outline.stages.values() for slot in stage.slots]
    yield "A numbered box is a stage, and an arrow has the number of times that it was taken."
    if outline.jumps:
        yield (
            "A jump is a move that has no arrow. A stage's visits equal its arrows and jumps in, "
            "and also its arrows and jumps out."
        )
    if any(slot.is_optional for slot in slots):
        yield "A dashed step is optional."
    if any(slot.is_rare for slot in slots):
        yield "A step in small grey type is rare."
    if any(slot.events[1:] for slot in slots):
        yield "A choice has its share of that step's events."
    if outline.has_times:
        yield TIMES
    outer = [link for link in outline.drawn if link.source == START or link.target == END]
    if any(link.time >= HEAT_SHARES[-2] for link in outer):
        yield "Time after the start or before the end goes to extra events, which are in no stage."


def heat_key() -> Piece:
    def swatch(share: float) -> Piece:
        line, area = heat(share)
        words = f"from {share:.0%}" if share else f"under {HEAT_SHARES[-2]:.0%}"
        patch = tag("rect", width=20, height=11, rx=2, fill=area, stroke=line, stroke_width=2.5)
        return row([Piece(20, 11, patch), text(words)], 5)

    return row([text("Share of all time:"), *map(swatch, reversed(HEAT_SHARES))], 12)


def _part(kind: str, key: str, name: str, content: Markup) -> Markup:
    return tag("g", tag("title", name), content, class_=kind, data_key=key)


def _label(link: LinkText, align: float) -> Piece:
    count = text(f"{link.uses:,}", 13, INK, bold=True)
    return column(
        [count, *map(text, link.wait), text(time_text(link.time), colour=HOT, bold=True)],
        align=align,
    )


def _arrow(link: LinkText, route: Route, width: float) -> Markup:
    first, *rest = (f"{x:.1f} {y:.1f}" for x, y in route.curve)
    path = f"M{first}C{' '.join(rest)}"
    (x, y), (tip_x, tip_y) = route.curve[-1], route.tip
    spread = (3.2 + 0.65 * width) / (math.hypot(tip_x - x, tip_y - y) or 1)
    across, down = (y - tip_y) * spread, (tip_x - x) * spread
    corners = [(x + across, y + down), route.tip, (x - across, y - down)]
    colour, _ = heat(link.time)
    dashes = None if link.uses else "3 4"
    return joined(
        tag("path", class_="near", d=path, fill="none"),
        tag(
            "path",
            class_="line",
            d=path,
            fill="none",
            stroke=colour,
            stroke_width=width,
            stroke_dasharray=dashes,
        ),
        tag(
            "polygon",
            points=" ".join(f"{x:.1f},{y:.1f}" for x, y in corners),
            fill=colour,
            stroke=colour,
        ),
    )
