"""A map as SVG. Its looks are attributes, which every program that reads SVG understands."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from markupsafe import Markup

from squishdb.display.maps.layout import Arrow, Box, Route, Size, lay_out
from squishdb.display.maps.lettering import FONT, broken, text_width
from squishdb.display.maps.markup import joined, lines, tag
from squishdb.display.maps.outline import (
    END,
    START,
    LinkText,
    OutcomeText,
    Outline,
    SlotText,
    StepText,
    explanations,
    jumps_text,
    notes,
    summary,
    time_text,
    title,
    totals,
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
_MOST_LINES, _OUTCOMES = 4, 6
"""Of a name, and in a row."""
_THINNEST, _THICKEST = 1.2, 11
_WIDEST_LABEL, _CROWDED = 150, 1.4
_TIMED_LABEL = 74, 42
"""Room for the share of the time that an arrow may have in a selection."""
_MARGIN = 14
_NARROWEST = 560


class Piece(NamedTuple):
    """A part of the drawing, with its top left corner at the origin."""

    width: float
    height: float
    markup: Markup

    def at(self, x: float, y: float) -> Markup:
        return tag("g", self.markup, transform=f"translate({x:.1f} {y:.1f})")

    def fitted(self, size: Size, align: float = 0.5) -> "Piece":
        """In the middle of that room, and smaller if it must be."""
        scale = min(1, size[0] / (self.width or 1), size[1] / (self.height or 1))
        x, y = (size[0] - scale * self.width) * align, (size[1] - scale * self.height) / 2
        moved = f"translate({x:.1f} {y:.1f})" + f" scale({scale:.3f})" * (scale < 0.9995)
        return Piece(*size, tag("g", self.markup, transform=moved))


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


def _inside(outline: Outline, number: int) -> Piece:
    """Of a stage's box."""
    stage = outline.stages[number]
    jumps_in, jumps_out = (
        text(jumps_text(jumps, way), colour=JUMP)
        for jumps, way in ((stage.jumps_in, "in"), (stage.jumps_out, "out"))
    )
    if not stage.steps:
        inner = column([text(stage.heading, NAME, INK, bold=True), jumps_in, jumps_out])
        if number == START or not outline.outcomes:
            return inner
        parts = [_outcome(*each) for each in enumerate(outline.outcomes, 1)]
        caption = text(outline.outcomes_caption, colour=BLUE, bold=True)
        rows = [row(parts[at : at + _OUTCOMES], _GAP, 0) for at in range(0, len(parts), _OUTCOMES)]
        return column([inner, caption, *rows], 4)
    heading = row([_badge(number), text(stage.heading, 12.5, INK), jumps_in], _GAP)
    steps = _in_order([_step(step, has_keys=len(stage.slots) > 1) for step in stage.steps])
    landings = text(outline.landings(number), colour=JUMP)
    return column([heading, steps, column([jumps_out, landings])], 4)


def _stage_box(outline: Outline, number: int, box: Box) -> Piece:
    stage = outline.stages[number]
    across, look = _PAD, {"rx": 8, "fill": "#eef2f7", "stroke": heat(stage.time)[0]}
    if not stage.steps:
        across, look = 2 * _PAD, {"rx": 15, "fill": "#fff", "stroke": INK}
    inner = _inside(outline, number).fitted((box.width - 2 * across, box.height - 2 * _GAP))
    return _framed(inner, across, _GAP, class_="frame", stroke_width=2, **look)  # type: ignore[arg-type]


def _outcome(number: int, outcome: OutcomeText) -> Piece:
    name = [text(line, NAME, INK) for line in broken(outcome.name, NAME, 170, _MOST_LINES)]
    inner = column([*name, text(outcome.sequences, 13, INK, bold=True), text(outcome.time)])
    dashes = None if outcome.row["outcome"] is not None else "4 3"
    box = _framed(inner, _PAD, 3, rx=4, fill="#eef2f7", stroke=RULE, stroke_dasharray=dashes)
    markup = tag("g", tag("title", outcome.name), box.markup, data_key=f"outcome{number}")
    return box._replace(markup=markup)


def _side_by_side(pieces: Sequence[Piece]) -> Piece:
    rows: list[list[Piece]] = [[]]
    for piece in pieces:
        if rows[-1] and sum(each.width for each in [*rows[-1], piece]) > _WIDEST_ROW + 50:
            rows.append([])
        rows[-1].append(piece)
    return column([row(each, _GAP, 0) for each in rows], _GAP + 4)


def _framed(inner: Piece, across: float, down: float, **look: str | float | None) -> Piece:
    width, height = inner.width + 2 * across, inner.height + 2 * down
    frame = tag("rect", width=width, height=height, **look)
    return Piece(width, height, joined(frame, inner.at(across, down)))


def _badge(number: int) -> Piece:
    return _framed(text(str(number), NOTE, "#fff", bold=True), 5, 1, rx=8, fill=BLUE)


def _in_order(pieces: Sequence[Piece]) -> Piece:
    arrow = Piece(8, _STEP, tag("path", d="M4 0V9M1 7l3 5 3-5z", stroke=RULE, fill=RULE))
    return column([part for piece in pieces for part in (arrow, piece)][1:])


def _step(step: StepText, has_keys: bool) -> Piece:
    room = max(_NARROWEST_NAME, min(_WIDEST_NAME, _WIDEST_ROW / len(step.branches)))
    branches = [_in_order([_slot(slot, room, has_keys) for slot in own]) for own in step.branches]
    if not step.caption:
        return branches[0]
    caption = text(step.caption, colour=BLUE, bold=True)
    inner = column([caption, _side_by_side(branches)], 3)
    dashes = "4 3" if step.is_optional else None
    return _framed(inner, 6, 5, rx=6, fill="#dfe7f1", stroke=RULE, stroke_dasharray=dashes)


def _slot(slot: SlotText, room: float, has_key: bool) -> Piece:
    names: list[Piece] = []
    size, colour = (NOTE, SOFT) if slot.is_rare else (NAME, INK)
    for event, share in slot.events:
        name = column([text(line, size, colour) for line in broken(event, size, room, _MOST_LINES)])
        names.append(row([text("or" * bool(names), colour=BLUE, bold=True), name, text(share)], 5))
    facts: list[str] = []
    widest = max(room - 60, *(name.width for name in names))
    for note in slot.notes:
        if facts and text_width(longer := f"{facts[-1]} · {note}", NOTE) <= widest:
            facts[-1] = longer
        else:
            facts.append(note)
    inner = column([*names, *map(text, facts), text(time_text(slot.time), colour=HOT, bold=True)])
    dashes = "4 3" if slot.is_optional else None
    _, area = heat(slot.time)
    box = _framed(
        inner, _PAD, 3, class_="slot", rx=4, fill=area, stroke=RULE, stroke_dasharray=dashes
    )
    data = {"data_step": slot.number, "data_key": slot.key if has_key else None}
    return box._replace(markup=tag("g", tag("title", slot.name), box.markup, **data))


def svg(figures: MapFigures) -> Markup:
    """The picture under its title, with all that is needed to read it."""
    outline = Outline(figures)
    drawn = drawing(outline)
    width = max(drawn.width, _NARROWEST)

    def paragraph(words: str, size: float, bold: bool = False) -> Piece:
        found = broken(visible(words), size, min(width, 900) / 1.08, 20)
        return column([text(line, size, INK, bold=bold) for line in found], align=0)

    head = [paragraph(title(figures), 20, True), paragraph(summary(figures), 13)]
    head += [paragraph(note.text, 13) for note in notes(figures)]
    foot = [paragraph(totals(outline), 13), paragraph(" ".join(legend(outline)), NOTE)]
    foot += [heat_key()] * outline.has_times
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


class _Plan(NamedTuple):
    size: Size
    boxes: dict[int, Box]
    routes: dict[tuple[int, int], Route]
    aligns: dict[tuple[int, int], float]
    """Of each label, towards its arrow."""


def _plan(figures: MapFigures) -> _Plan:
    """It is made for all sequences, so that nothing moves when some are selected."""
    outline = Outline(figures)
    met = Counter(stage for link in outline.drawn for stage in {link.source, link.target})
    sizes, arrows = {}, []
    for number, stage in outline.stages.items():
        width, height, _ = _inside(outline, number)
        apart = min(_ARROW * (met[number] - 3), _WIDEST_ROW)  # for the arrows that meet it
        sizes[number] = max(width, apart) + _PAD * (2 if stage.steps else 4), height + 2 * _GAP
    least = _TIMED_LABEL if outline.has_times else (0, 0)
    for link in outline.drawn:
        (width, height, _), line = _label(link, 0), thickness(outline, link)
        label = max(width, least[0]), max(height, least[1])
        arrows.append(Arrow(*link[:2], weight(outline, link), label, 7 + line, 4 + 0.75 * line))
    tall = [number for number, stage in outline.stages.items() if stage.slots[1:]]
    layout = lay_out(sizes, arrows, (START, END), tall)
    routes = {arrow[:2]: route for arrow, route in zip(arrows, layout.routes, strict=True)}
    aligns = {k: float(r.label.is_left_of(r.points())) for k, r in routes.items() if r.label}
    return _Plan((layout.width, layout.height), layout.boxes, routes, aligns)


def drawing(outline: Outline, *, has_buttons: bool = False) -> Piece:
    def part(kind: str, key: str, name: str, content: Markup, **data: str) -> Markup:
        data |= {"tabindex": "0", "role": "button"} if has_buttons else {}
        return tag("g", tag("title", name), content, class_=kind, data_key=key, **data)

    plan, parts = outline.figures.of_all(_plan), []
    for link in outline.drawn:
        route, width = plan.routes[link[:2]], thickness(outline, link)
        assert route.label
        align = plan.aligns[link[:2]]
        label = _label(link, align, min(route.label.width, _WIDEST_LABEL))
        if label.height > _CROWDED * route.label.height:  # its panel still tells why
            label = _label(link._replace(why=[]), align)
        label = label.fitted(route.label[2:], align)
        names = (outline.stages[stage].name for stage in (link.source, link.target))
        name = f"{' → '.join(names)}: {counted(link.uses, 'time')}"
        content = joined(_arrow(link, route, width), label.at(*route.label[:2]))
        ends = {"data_from": stage_key(link.source), "data_to": stage_key(link.target)}
        parts.append(part("link", link_key(link.source, link.target), name, content, **ends))
    for number, stage in outline.stages.items():
        content = _stage_box(outline, number, plan.boxes[number]).at(*plan.boxes[number][:2])
        key = stage_key(number)
        parts.append(part("stage", key, stage.name, content, data_stage=key))
    return Piece(*plan.size, lines(parts))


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
    yield from explanations(outline)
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


def _label(link: LinkText, align: float, room: float = _WIDEST_LABEL) -> Piece:
    count = text(f"{link.uses:,}", 13, INK, bold=True)
    why = [line for words in link.why for line in broken(words, NOTE, room, 3)]
    time = text(time_text(link.time), colour=HOT, bold=True)
    wait = [line for words in link.wait for line in re.split("(?<=,) ", words)]
    return column(
        [count, *(text(line, colour=BLUE, bold=True) for line in why), *map(text, wait), time],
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
