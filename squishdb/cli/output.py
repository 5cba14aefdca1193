"""Printing. Results go to standard output and messages to standard error."""

import csv
import io
import sys
from collections.abc import Sequence
from typing import Any, Literal

from squishdb.display.cells import to_json
from squishdb.display.terminal.table import draw_table
from squishdb.text import FORMULA, printable

Style = Literal["table", "csv", "raw csv", "json"]


def say(message: str) -> None:
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


def print_table(columns: Sequence[str], rows: Sequence[Sequence[Any]], style: Style) -> None:
    if style == "table":
        draw_table(columns, rows)
        return
    if isinstance(sys.stdout, io.TextIOWrapper):  # programs read these, whatever the locale is
        sys.stdout.reconfigure(encoding="utf-8")
    if style == "json":
        names = _distinct(columns)
        lines = (to_json(dict(zip(names, row, strict=True))) for row in rows)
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


def _csv_cell(value: Any, style: Style) -> Any:
    if isinstance(value, dict | list | tuple | bool):
        return to_json(value)
    if style == "csv" and isinstance(value, str):
        return FORMULA.sub("'\\g<0>", value)
    return value
