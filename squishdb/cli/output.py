"""Printing. Results go to standard output and messages to standard error."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from squishdb.display.cells import to_json
from squishdb.display.tables import Style as Style
from squishdb.display.tables import frame_lines, row_lines
from squishdb.display.terminal.table import draw_table
from squishdb.text import printable

if TYPE_CHECKING:
    import polars as pl


def say(message: str) -> None:
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


def terminal_width() -> int | None:
    """None if the output goes to a file or a pipe."""
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else None


def print_table(columns: Sequence[str], rows: Sequence[Sequence[Any]], style: Style) -> None:
    if style == "table":
        draw_table(columns, rows)
    else:
        _print(row_lines(columns, rows, style))


def print_frame(frame: pl.DataFrame, style: Style) -> None:
    if style == "table":
        draw_table(frame.columns, frame.rows())
    else:
        _print(frame_lines(frame, style))


def print_object(value: object) -> None:
    print(to_json(value))


def _print(lines: Iterable[str]) -> None:
    shown = map(printable, lines) if sys.stdout.isatty() else lines
    sys.stdout.writelines(f"{line}\n" for line in shown)
