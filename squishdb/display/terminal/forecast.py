"""A worklist as text."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from squishdb.text import aligned, duration, percent, printable, wrapped

if TYPE_CHECKING:
    import polars as pl

_ON_A_SCREEN = 10


def worklist_lines(table: pl.DataFrame, width: int | None) -> Iterator[str]:
    """A screen of some `width` gets the first few rows, each with its reason below it."""
    if not len(table):
        return
    shown = table.head(_ON_A_SCREEN) if width else table
    rows = [["sequence", "chance", "silent", "open", "last event", "reason"]]
    for key, chance, event, silence, reason, is_open in shown.iter_rows():
        figures = ["?" if chance is None else chance_text(chance), duration(silence)]
        texts = ["yes" if is_open else "no", printable(event), printable(reason)]
        rows.append([printable(key), *figures, *texts])
    right = [False, True, True, False, False, False]
    if not width:
        yield from aligned(rows, right)
        return
    header, *lines = aligned([row[:-1] for row in rows], right[:-1], width)
    yield header
    for line, row in zip(lines, rows[1:], strict=True):
        yield from [line, *wrapped(row[-1], width, "    ")]
    if rest := len(table) - len(shown):
        yield f"And {rest:,} more. --csv lists them all."


def chance_text(chance: float) -> str:
    """No forecast is certain."""
    return percent(min(max(chance, 0.001), 0.999))
