"""A table for people."""

import sys
from collections.abc import Sequence
from typing import Any

from squishdb.display.cells import cell_text, is_number
from squishdb.text import aligned, printable


def draw_table(columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """On a terminal, a table that fits its width. Elsewhere one as wide as its columns need."""
    numeric = [any(is_number(row[i]) for row in rows) for i in range(len(columns))]
    cells = [list(map(printable, columns)), *(list(map(cell_text, columns, row)) for row in rows)]
    if sys.stdout.isatty():
        _draw_fitted(cells, numeric)
        return
    for line in aligned(cells, numeric):
        print(line)


def _draw_fitted(cells: list[list[str]], numeric: list[bool]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name, right in zip(cells[0], numeric, strict=True):
        table.add_column(Text(name), justify="right" if right else "left", overflow="fold")
    for row in cells[1:]:
        table.add_row(*map(Text, row))
    Console(highlight=False).print(table)
