"""Printing. Results go to standard output and messages to standard error."""

import csv
import io
import json
import math
import sys
from collections.abc import Sequence
from datetime import date, time
from decimal import Decimal
from typing import Any, Literal

from squishdb.text import FORMULA, UNSAFE, aligned, printable

Style = Literal["table", "csv", "raw csv", "json"]


def say(message: str) -> None:
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


def print_table(columns: Sequence[str], rows: Sequence[Sequence[Any]], style: Style) -> None:
    if style == "table":
        _print_aligned(columns, rows)
        return
    if isinstance(sys.stdout, io.TextIOWrapper):  # programs read these, whatever the locale is
        sys.stdout.reconfigure(encoding="utf-8")
    if style == "json":
        names = _distinct(columns)
        lines = (_to_json(dict(zip(names, row, strict=True))) for row in rows)
        print("[" + ",\n ".join(lines) + "]")
    else:
        # The csv module quotes a field with a lone \r only if that is part of the line ending.
        writer = csv.writer(_UnixLines())
        writer.writerows([_csv_cell(cell, style) for cell in row] for row in (columns, *rows))


class _UnixLines:
    def write(self, line: str) -> None:
        line = line.removesuffix("\r\n")
        print(printable(line) if sys.stdout.isatty() else line)


def _distinct(columns: Sequence[str]) -> list[str]:
    names: list[str] = []
    for name in columns:
        while name in names:
            name += "_"
        names.append(name)
    return names


def _plain(value: Any) -> Any:
    """A value in the types that JSON has."""
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, date | time):
        return value.isoformat()
    return str(value)


def _to_json(value: Any) -> str:
    text = json.dumps(_plain(value), ensure_ascii=False)
    return UNSAFE.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


def _csv_cell(value: Any, style: Style) -> Any:
    if isinstance(value, dict | list | tuple | bool):
        return _to_json(value)
    if style == "csv" and isinstance(value, str):
        return FORMULA.sub("'\\g<0>", value)
    return value


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.1f}" if abs(value) >= 10 else f"{value:.3g}"
    if isinstance(value, dict | list | tuple):
        return _to_json(value)
    return "" if value is None else printable(str(value))


def _print_aligned(columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """On a terminal, a table that fits its width. Elsewhere one as wide as its columns need."""
    numeric = [
        any(isinstance(row[i], int | float | Decimal) for row in rows) for i in range(len(columns))
    ]
    cells = [[_text(value) for value in row] for row in (columns, *rows)]
    if sys.stdout.isatty():
        _print_fitted(cells, numeric)
        return
    for line in aligned(cells, numeric):
        print(line)


def _print_fitted(cells: list[list[str]], numeric: list[bool]) -> None:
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
