"""A flow drawn in text from left to right, as a track with branches, bypasses and loops."""

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

from rich.cells import cell_len

from squishdb.display.wording import choice_text, differs, repeats_text
from squishdb.results.figures.flow import Box, Marks, Share, Stage
from squishdb.text import clipped, duration, percent, printable, wrapped

_NAME_WIDTHS = (60, 40, 30, 22, 16, 12)
"""Names are wrapped at whichever of these gives the fewest lines."""
_TURNS = 2
"""The cells that a track needs to turn into the next row."""


class _Block(NamedTuple):
    """Lines of one width. The track comes in at the left of one, and leaves at the right of one."""

    lines: list[str]
    entry: int = 0
    exit: int = 0

    @property
    def width(self) -> int:
        return cell_len(self.lines[0])


def diagram(stages: list[Stage], width: int) -> list[str]:
    def drawn(names: int) -> list[str]:
        room = width - 2
        track = _chain([_stage(stage, room - _TURNS, names) for stage in stages], room)
        return _beside(_beside(_Block(["●"]), track), _Block(["●"])).lines

    return [line.rstrip() for line in min(map(drawn, _NAME_WIDTHS), key=len)]


def _padded(line: str, width: int, fill: str = " ") -> str:
    return line + fill * (width - cell_len(line))


def _widened(block: _Block, width: int) -> _Block:
    lines = [_padded(s, width, "─" if i == block.exit else " ") for i, s in enumerate(block.lines)]
    return block._replace(lines=lines)


def _beside(left: _Block, right: _Block) -> _Block:
    rail = max(left.exit, right.entry)
    drops = rail - left.exit, rail - right.entry
    height = max(drops[0] + len(left.lines), drops[1] + len(right.lines))
    columns = [
        ([" " * block.width] * drop + block.lines + [" " * block.width] * height)[:height]
        for block, drop in zip((left, right), drops, strict=True)
    ]
    lines = list(map("".join, zip(*columns, strict=True)))
    return _Block(lines, left.entry + drops[0], right.exit + drops[1])


def _chain(blocks: list[_Block], width: int) -> _Block:
    """One after another. Where the width ends, the track turns back to start a new row."""
    if sum(block.width for block in blocks) <= width:
        return reduce(_beside, blocks)
    rows = blocks[:1]
    for block in blocks[1:]:
        if rows[-1].width + block.width + _TURNS <= width:
            rows[-1] = _beside(rows[-1], block)
        else:
            rows.append(block)
    inner, lines = max(row.width for row in rows), list[str]()
    for number, row in enumerate(rows):
        is_first, is_last = number == 0, number == len(rows) - 1
        for i, line in enumerate(_widened(row, inner).lines):
            left = (" ─ " if is_first else "│╰ ")[(i >= row.entry) + (i > row.entry)]
            right = (" ─ " if is_last else " ╮│")[(i >= row.exit) + (i > row.exit)]
            lines.append(left + line + right)
        if not is_last:
            lines.append(f"╭{'─' * inner}╯")
    return _Block(lines, rows[0].entry, len(lines) - len(rows[-1].lines) + rows[-1].exit)


def _rule(ends: str, label: str, width: int) -> str:
    """A line across `width` cells and two corners. `ends` is the corners with the line between."""
    return ends[0] + _padded(clipped(ends[1] + label, width), width, ends[1]) + ends[2]


def _room(marks: Marks, width: int) -> int:
    return width if marks == (None, None) else width - 2


def _skipped(share: Share) -> str:
    in_log = f", log {percent(1 - share.in_log)}" * differs(share)
    return f" skip {percent(1 - share.in_flow)}{in_log} "


def _marked(block: _Block, marks: Marks, width: int) -> _Block:
    """With a bypass above and a loop below, as far as it has them."""
    skips, loops = marks.share is not None, marks.repeats is not None
    if not skips and not loops:
        return block
    over = _skipped(marks.share) if marks.share else ""
    under = f"◀ {repeats_text(marks)} times " if marks.repeats else "◀"
    inner = min(width - 2, max(block.width, len(over) + 2, len(under) + 2))

    def side(line: int, rail: int) -> str:
        if line == rail:
            return "┼" if skips and loops else "┴" if skips else "┬"
        return "│" if (skips if line < rail else loops) else " "

    lines = [
        *[_rule("╭─╮", over, inner)] * skips,
        *(
            side(i, block.entry) + line + side(i, block.exit)
            for i, line in enumerate(_widened(block, inner).lines)
        ),
        *[_rule("╰─╯", under, inner)] * loops,
    ]
    return _Block(lines, block.entry + skips, block.exit + skips)


def _texts(box: Box) -> Iterator[str]:
    for i, (event, share) in enumerate(box.events):
        text = choice_text(share)
        yield "or " * (i > 0) + printable(event) + (f" ({text})" if text else "")


def _box(box: Box, width: int, names: int) -> _Block:
    room = _room(box.marks, width) - 4
    texts = list(_texts(box))
    longest_word = max(cell_len(word) for text in texts for word in text.split(" "))
    lines = [s for text in texts for s in wrapped(text, min(room, max(names, longest_word)))]
    lines += wrapped(f"after {duration(box.seconds)}", room) if box.seconds is not None else []
    block = _Block([f"─▶ {lines[0]} ", *(f"   {line} " for line in lines[1:])])
    return _marked(_widened(block, max(map(cell_len, block.lines))), box.marks, width)


def _stage(stage: Stage, width: int, names: int) -> _Block:
    room = _room(stage.marks, width) - 2 * (len(stage.branches) > 1)
    branches = [
        _chain([_box(box, room - _TURNS * (len(branch) > 1), names) for box in branch], room)
        for branch in stage.branches
    ]
    block = _side_by_side(branches, room) if len(branches) > 1 else branches[0]
    return _marked(block, stage.marks, width)


def _side_by_side(branches: list[_Block], room: int) -> _Block:
    label = " in any order "
    inner = min(room, max(len(label) + 2, *(branch.width for branch in branches)))
    lines = [_rule("╔═╗", label, inner)]
    for number, branch in enumerate(branches):
        fork, join = "╟╢" if number else "╫╫"
        lines += [
            (fork if i == branch.entry else "║") + line + (join if i == branch.exit else "║")
            for i, line in enumerate(_widened(branch, inner).lines)
        ]
    lines.append(_rule("╚═╝", "", inner))
    return _Block(lines, branches[0].entry + 1, branches[0].exit + 1)
