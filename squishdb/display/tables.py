"""A table for programs: as the lines of CSV or JSON, or as a workbook."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from itertools import chain
from typing import TYPE_CHECKING, Any, Literal

from squishdb.display.cells import to_json
from squishdb.errors import OutputError
from squishdb.text import FORMULA

if TYPE_CHECKING:
    import polars as pl

Style = Literal["table", "csv", "raw csv", "json"]

_BATCH = 20_000
_SHEET_ROWS, _SHEET_COLUMNS = 1_048_575, 16_384


def row_lines(columns: Sequence[str], rows: Iterable[Sequence[Any]], style: Style) -> Iterator[str]:
    """Without their line endings."""
    if style == "json":
        names = _distinct(columns)
        yield from _json_lines(to_json(dict(zip(names, row, strict=True))) for row in rows)
        return
    # The csv module quotes a field with a lone \r only if that is part of the line ending.
    writer = csv.writer(_Echo())
    for row in chain([columns], rows):
        yield writer.writerow([_csv_cell(cell, style) for cell in row]).removesuffix("\r\n")


def frame_lines(frame: pl.DataFrame, style: Style) -> Iterator[str]:
    """As `row_lines`, but quick on millions of values, of which few differ."""
    import polars as pl

    def objects(batch: pl.DataFrame) -> pl.Series:
        pairs = (f"{to_json(column.name)}: " + pl.lit(_as_json(column)) for column in batch)
        return pl.select("{" + pl.concat_str(pairs, separator=", ") + "}").to_series()

    batches = frame.iter_slices(_BATCH)
    if style == "json":
        yield from _json_lines(chain.from_iterable(map(objects, batches)))
        return
    yield from row_lines(frame.columns, [], style)
    for batch in batches:
        fields = (_as_csv(column, style) for column in batch)
        yield from pl.select(pl.concat_str(fields, separator=",")).to_series()


def workbook(columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> bytes:
    """Text stays text: none becomes a formula, a link or a number."""
    from xlsxwriter import Workbook

    if len(rows) > _SHEET_ROWS or len(columns) > _SHEET_COLUMNS:
        raise OutputError(f"{len(rows):,} rows do not fit in a workbook. Download them as CSV.")
    options = {"constant_memory": True, "nan_inf_to_errors": True, "remove_timezone": True}
    with Workbook(file := io.BytesIO(), options) as book:
        sheet, dated = book.add_worksheet(), book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, len(columns) - 1, 20)
        for line, row in enumerate(chain([columns], rows)):
            for place, value in enumerate(row):
                if isinstance(value, bool):
                    sheet.write_boolean(line, place, value)
                elif isinstance(value, float) or (isinstance(value, int) and abs(value) < 1e15):
                    sheet.write_number(line, place, value)
                elif isinstance(value, date) and value.year >= 1900:
                    sheet.write_datetime(line, place, value, dated)
                elif value is not None:
                    text = str(_csv_cell(value, "raw csv"))
                    if text.startswith("<r>") and text.endswith("</r>"):  # else taken for its XML
                        sheet.write_rich_string(line, place, text[:1], text[1:2], text[2:])
                    else:
                        sheet.write_string(line, place, text)
    return file.getvalue()


class _Echo:
    def write(self, line: str) -> str:
        return line


def _json_lines(objects: Iterable[str]) -> Iterator[str]:
    line = None
    for text in objects:
        if line:
            yield line + ","
        line = (" " if line else "[") + text
    yield (line or "[") + "]"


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
