"""Paths as a Sankey diagram, above a table of the commonest."""

from collections import Counter
from itertools import cycle

from squishdb.display.page import html_text
from squishdb.display.picture import GREY, HUES, Picture, html_row
from squishdb.display.sankey import Band, Box, Column, sankey
from squishdb.questions.path_figures import END, OTHER, Move, path_steps
from squishdb.questions.paths import PathQuestion, Paths
from squishdb.text import clipped, counted, duration

_ROWS = 20
_EVENTS_A_ROW = 40
_LONGEST_NAME = 200
_INK = "currentColor"


def paths_picture(paths: Paths) -> Picture:
    question, title = paths.question, _title(paths.question)
    if not len(paths):
        return Picture(title, paths.notes, "There are no paths to draw.", "")
    steps = list(path_steps(paths))
    caption = (
        f"A column shows the events at one step, and shares are of all "
        f"{counted(len(paths), 'sequence')} here. Point at a band for its figures."
    )
    if paths.lengths.max() > len(steps):
        caption += (
            f" Only the {'last' if question.is_backward else 'first'} {len(steps)} are drawn."
        )
    return Picture(title, paths.notes, _drawing(paths, steps), caption, _table(paths))


def _title(question: PathQuestion) -> str:
    if question.pattern is None:
        return "Paths from the start"
    return f"Paths {'before' if question.is_backward else 'after'} {question.pattern}"


def _drawing(paths: Paths, steps: list[list[Move]]) -> str:
    question, sizes = paths.question, [_sizes(moves) for moves in steps]
    commonest = [symbol for symbol, _ in sum(sizes, Counter[int]()).most_common() if symbol >= 0]
    colours = {END: _INK, OTHER: GREY} | dict(zip(commonest, cycle(HUES)))
    names = {END: "(start)" if question.is_backward else "(end)", OTHER: "(others)"}
    names |= {symbol: clipped(paths.log.names[symbol], _LONGEST_NAME) for symbol in commonest}

    def box(name: str, size: int, colour: str) -> Box:
        return Box(name, f"{size:,} · {size / len(paths):.1%}", size, colour)

    columns = [Column("", [box(question.pattern or "(start)", len(paths), _INK)])]
    bands, before = [], [OTHER]
    for step, (moves, size) in enumerate(zip(steps, sizes, strict=True)):
        order = sorted(size, key=lambda symbol: (symbol == END, symbol == OTHER, -size[symbol]))
        side = "before" if question.is_backward else "after"
        heading = f"Event {step + 1}" if question.pattern is None else f"{step + 1} {side}"
        columns.append(Column(heading, [box(names[s], size[s], colours[s]) for s in order]))
        for move in moves:
            near, far = before.index(move.source), order.index(move.target)
            ends = [columns[-2].boxes[near].name, names[move.target]]
            place = step, near, far
            if question.is_backward:
                ends, place = ends[::-1], (len(steps) - step - 1, far, near)
            tip = f"{' → '.join(ends)}: {counted(move.sequences, 'sequence')}"
            if move.seconds is not None and (step or question.pattern):
                tip += f", a median of {duration(move.seconds)} apart"
            colour = colours[move.target] if move.target >= 0 else GREY
            bands.append(Band(*place, move.sequences, colour, tip))
        before = order
    return sankey(_title(question), columns[:: -1 if question.is_backward else 1], bands)


def _sizes(moves: list[Move]) -> Counter[int]:
    sizes = Counter[int]()
    for move in moves:
        sizes[move.target] += move.sequences
    return sizes


def _table(paths: Paths) -> str:
    table = paths.table
    styles = ["", *["text-align: right; white-space: nowrap"] * 3]
    rows = [
        (_events(paths.question, path), sequences, share, seconds)
        for path, sequences, share, seconds in table.head(_ROWS).iter_rows()
    ]
    if rest := len(paths) - sum(row[1] for row in rows):
        rows.append(("<i>all other paths</i>", rest, rest / len(paths), None))
    time = "Median time" if table["median_seconds"].count() else ""
    body = "".join(
        html_row("td", [path, f"{sequences:,}", f"{share:.1%}", duration(seconds)], styles)
        for path, sequences, share, seconds in rows
    )
    return (
        '<h2 style="margin-bottom: 8px">The commonest paths</h2><div class="card"><table>'
        f"<thead>{html_row('th', ['Path', 'Sequences', 'Share', time], styles)}</thead>"
        f"<tbody>{body}</tbody></table></div>"
    )


def _events(question: PathQuestion, path: list[str]) -> str:
    parts = [
        f'<span class="event own">{html_text(clipped(event, _LONGEST_NAME))}</span>'
        for event in path[:_EVENTS_A_ROW]
    ]
    if len(path) > _EVENTS_A_ROW:
        parts.append(f"<i>and {len(path) - _EVENTS_A_ROW:,} more</i>")
    if len(path) < (question.most_steps or 0):
        parts = ["<i>(start)</i>", *parts] if question.is_backward else [*parts, "<i>(end)</i>"]
    return f'<div class="slots">{"".join(parts)}</div>'
