"""A map as SVG. Its looks are attributes, which every program that reads SVG understands."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from markupsafe import Markup

from squishdb.display.maps.layout import Arrow, Route, lay_out
from squishdb.display.maps.lettering import FONT, broken, text_width
from squishdb.display.maps.markup import joined, lines, tag
from squishdb.display.maps.outline import (
    END,
    START,
    TIMES,
    LinkText,
    Outline,
    SlotText,
    StageText,
    StepText,
    jumps_text,
    summary,
    time_text,
    title,
)
from squishdb.display.page import visible
from squishdb.results.maps.figures import MapFigures
from squishdb.text import counted

INK, SOFT, RULE, BLUE, HOT, JUMP = "#1b2330", "#4d5766", "#8a94a3", "#2f5d8a", "#8f2d00", "#7a3e9d"
NAME, NOTE = 14, 11.5
_HEAT = (
    (0.25, "#b3300b", "#f9b48f"),
    (0.10, "#e2661a", "#fdd3ae"),
    (0.02, "#eba54f", "#fef0d5"),
    (0.00, "#8fa0b3", "#ffffff"),
)
"""From a share of all the time: the colour of a line, and that of an area."""
HEAT_SHARES = [share for share, _, _ in _HEAT]
_PAD, _GAP, _STEP, _ARROW = 7, 6, 13, 70
_WIDEST_NAME, _NARROWEST_NAME, _WIDEST_ROW = 300, 130, 600
_MOST_LINES = 4
_THINNEST, _THICKEST = 1.2, 11
_MARGIN = 14
_NARROWEST = 560


class Piece(NamedTuple):
    """A part of the drawing, with its top left corner at the origin."""

    width: float
    height: float
    markup: Markup

    def at(self, x: float, y: float) -> Markup:
        return tag("g", self.markup, transform=f"translate({x:.1f} {y:.1f})")


def heat(share: float) -> tuple[str, str]:
    return next(((line, area) for least, line, area in _HEAT if share >= least), _HEAT[-1][1:])


def text(words: str, size: float = NOTE, colour: str = SOFT, *, bold: bool = False) -> Piece:
    """One line, or nothing if there are no words."""
    if not words:
        return Piece(0, 0, Markup())
    weight = "bold" if bold else None
    drawn = tag("text", words, y=size * 0.97, font_size=size, fill=colour, font_weight=weight)
    return Piece(text_width(words, size) * (1.08 if bold else 1), size * 1.25, drawn)


def column(pieces: Sequence[Piece], gap: float = 0, align: float = 0.5) -> Piece:
    """`align` is 0 for left, 0.5 for centred and 1 for right."""
    width, y, parts = max(piece.width for piece in pieces), 0.0, []
    for piece in pieces:
        if piece.height:
            parts.append(piece.at((width - piece.width) * align, y))
            y += piece.height + gap
    return Piece(width, max(y - gap, 0), joined(parts))


def row(pieces: Sequence[Piece], gap: float, align: float = 0.5) -> Piece:
    height, x, parts = max(piece.height for piece in pieces), 0.0, []
    for piece in pieces:
        if piece.width:
            parts.append(piece.at(x, (height - piece.height) * align))
            x += piece.width + gap
    return Piece(max(x - gap, 0), height, joined(parts))


def stage_box(number: int, stage: StageText, arrows: int) -> Piece:
    """A box that many arrows meet is wider, so that they stay apart."""
    room = Piece(min(_ARROW * (arrows - 3), _WIDEST_ROW), 0, Markup())
    jumps_in, jumps_out = (
        text(jumps_text(jumps, way), colour=JUMP)
        for jumps, way in ((stage.jumps_in, "in"), (stage.jumps_out, "out"))
    )
    if not stage.steps:
        inner = column([text(stage.heading, NAME, INK, bold=True), jumps_in, jumps_out, room])
        return _framed(inner, 14, 6, class_="frame", rx=15, fill="#fff", stroke=INK, stroke_width=2)
    heading = row([_badge(number), text(stage.heading, 12.5, INK), jumps_in], _GAP)
    steps = _in_order([_step(step) for step in stage.steps])
    inner = column([heading, steps, jumps_out, room], 4)
    line, _ = heat(stage.time)
    return _framed(
        inner, _PAD, 6, class_="frame", rx=8, fill="#eef2f7", stroke=line, stroke_width=2
    )


def _framed(inner: Piece, across: float, down: float, **look: str | float | None) -> Piece:
    width, height = inner.width + 2 * across, inner.height + 2 * down
    frame = tag("rect", width=width, height=height, **look)
    return Piece(width, height, joined(frame, inner.at(across, down)))


def _badge(number: int) -> Piece:
    return _framed(text(str(number), NOTE, "#fff", bold=True), 5, 1, rx=8, fill=BLUE)


def _in_order(pieces: Sequence[Piece]) -> Piece:
    arrow = Piece(8, _STEP, tag("path", d="M4 0V9M1 7l3 5 3-5z", stroke=RULE, fill=RULE))
    return column([part for piece in pieces for part in (arrow, piece)][1:])


def _step(step: StepText) -> Piece:
    room = max(_NARROWEST_NAME, min(_WIDEST_NAME, _WIDEST_ROW / len(step.branches)))
    branches = [_in_order([_slot(slot, room) for slot in branch]) for branch in step.branches]
    if not step.caption:
        return branches[0]
    rows: list[list[Piece]] = [[]]
    for branch in branches:
        if rows[-1] and sum(piece.width for piece in [*rows[-1], branch]) > _WIDEST_ROW + 50:
            rows.append([])
        rows[-1].append(branch)
    caption = text(step.caption, colour=BLUE, bold=True)
    inner = column([caption, column([row(each, _GAP, 0) for each in rows], _GAP + 4)], 3)
    dashes = "4 3" if step.is_optional else None
    return _framed(inner, 6, 5, rx=6, fill="#dfe7f1", stroke=RULE, stroke_dasharray=dashes)


def _slot(slot: SlotText, room: float) -> Piece:
    names: list[Piece] = []
    size, colour = (NOTE, SOFT) if slot.is_rare else (NAME, INK)
    for event, share in slot.events:
        name = column([text(line, size, colour) for line in broken(event, size, room, _MOST_LINES)])
        names.append(row([text("or" * bool(names), colour=BLUE, bold=True), name, text(share)], 5))
    notes: list[str] = []
    widest = max(room - 60, *(name.width for name in names))
    for note in slot.notes:
        if notes and text_width(longer := f"{notes[-1]} · {note}", NOTE) <= widest:
            notes[-1] = longer
        else:
            notes.append(note)
    inner = column([*names, *map(text, notes), text(time_text(slot.time), colour=HOT, bold=True)])
    dashes = "4 3" if slot.is_optional else None
    _, area = heat(slot.time)
    box = _framed(
        inner, _PAD, 3, class_="slot", rx=4, fill=area, stroke=RULE, stroke_dasharray=dashes
    )
    return box._replace(markup=tag("g", tag("title", slot.name), box.markup, data_step=slot.number))


def svg(figures: MapFigures) -> Markup:
    """The picture under its title, with all that is needed to read it."""
    outline = Outline(figures)
    drawn = drawing(outline)
    width = max(drawn.width, _NARROWEST)

    def paragraph(words: str, size: float, bold: bool = False) -> Piece:
        found = broken(visible(words), size, min(width, 900) / 1.08, 20)
        return column([text(line, size, INK, bold=bold) for line in found], align=0)

    head = [paragraph(title(figures), 20, True), paragraph(summary(figures), 13)]
    head += [paragraph(str(note), 13) for note in figures.notes]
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


def drawing(outline: Outline, *, has_buttons: bool = False) -> Piece:
    def part(kind: str, key: str, name: str, content: Markup, **data: str) -> Markup:
        data |= {"tabindex": "0", "role": "button"} if has_buttons else {}
        return tag("g", tag("title", name), content, class_=kind, data_key=key, **data)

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
        ends = {"data_from": stage_key(link.source), "data_to": stage_key(link.target)}
        parts.append(part("link", link_key(link.source, link.target), name, content, **ends))
    for number, stage in outline.stages.items():
        content = boxes[number].at(*layout.boxes[number][:2])
        key = stage_key(number)
        parts.append(part("stage", key, stage.name, content, data_stage=key))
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
