"""Printing. Results go to standard output and messages to standard error."""

from __future__ import annotations

import csv
import sys
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any, Literal

from squishdb.display.cells import to_json
from squishdb.display.terminal.table import draw_table
from squishdb.text import FORMULA, printable

if TYPE_CHECKING:
    import polars as pl

_BATCH = 20_000

Style = Literal["table", "csv", "raw csv", "json"]


def say(message: str) -> None:
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


def print_table(columns: Sequence[str], rows: Sequence[Sequence[Any]], style: Style) -> None:
    if style == "table":
        draw_table(columns, rows)
    elif style == "json":
        names = _distinct(columns)
        _print_json(to_json(dict(zip(names, row, strict=True))) for row in rows)
    else:
        # The csv module quotes a field with a lone \r only if that is part of the line ending.
        writer = csv.writer(_UnixLines())
        writer.writerows([_csv_cell(cell, style) for cell in row] for row in (columns, *rows))


def print_frame(frame: pl.DataFrame, style: Style) -> None:
    """As `print_table`, but quick on millions of values, of which few differ."""
    import polars as pl

    def objects(batch: pl.DataFrame) -> pl.Series:
        pairs = (f"{to_json(column.name)}: " + pl.lit(_as_json(column)) for column in batch)
        return pl.select("{" + pl.concat_str(pairs, separator=", ") + "}").to_series()

    if style == "table" or frame.is_empty():
        print_table(frame.columns, frame.rows(), style)
    elif style == "json":
        _print_json(chain.from_iterable(map(objects, frame.iter_slices(_BATCH))))
    else:
        print_table(frame.columns, [], style)
        lines = _UnixLines()
        for batch in frame.iter_slices(_BATCH):
            fields = (_as_csv(column, style) for column in batch)
            for line in pl.select(pl.concat_str(fields, separator=",")).to_series():
                lines.write(line)


def print_object(value: object) -> None:
    print(to_json(value))


def _as_json(values: pl.Series) -> pl.Series:
    import polars as pl

    if values.dtype != pl.List:
        return _each_once(values, to_json)
    distinct = values.explode(empty_as_null=False).unique()
    if all(to_json(each) == f'"{each}"' for each in distinct) and distinct.dtype == pl.String:
        joined = '["' + values.list.join('", "') + '"]'  # nothing needs an escape, as is usual
        return joined.set(values.list.len() == 0, "[]")
    items = values.list.eval(pl.element().map_batches(_as_json, pl.String, is_elementwise=True))
    return ("[" + items.list.join(", ") + "]").fill_null("null")


def _as_csv(values: pl.Series, style: Style) -> pl.Expr:
    import polars as pl

    if values.dtype == pl.List:
        texts = pl.lit(_as_json(values))
    else:
        texts = pl.lit(_each_once(values, lambda value: str(_csv_cell(value, style))))
    in_quotes = '"' + texts.str.replace_all('"', '""', literal=True) + '"'
    field = pl.when(texts.str.contains('[,"\r\n]')).then(in_quotes).otherwise(texts)
    return pl.when(values.is_null()).then(pl.lit("")).otherwise(field)


def _each_once(values: pl.Series, text_of: Callable[[Any], str]) -> pl.Series:
    import polars as pl

    distinct = values.unique()
    texts = pl.Series(list(map(text_of, distinct.to_list())), dtype=pl.String)
    return values.replace_strict(distinct, texts, return_dtype=pl.String)


def _print_json(objects: Iterable[str]) -> None:
    sys.stdout.write("[")
    sys.stdout.writelines(f",\n {text}" if number else text for number, text in enumerate(objects))
    print("]")


class _UnixLines:
    def __init__(self) -> None:
        self._is_terminal = sys.stdout.isatty()

    def write(self, line: str) -> None:
        line = line.removesuffix("\r\n")
        print(printable(line) if self._is_terminal else line)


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
