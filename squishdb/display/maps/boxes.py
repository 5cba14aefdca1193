"""A stage's box: its steps one below the other, and parallel branches side by side."""

from collections.abc import Sequence
from typing import NamedTuple

from squishdb.display.maps.lettering import broken, text_width
from squishdb.display.maps.markup import Markup, joined, tag
from squishdb.display.maps.outline import SlotText, StageText, StepText, jumps_text, time_text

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
    return box._replace(markup=tag("g", tag("title", slot.name), box.markup))
