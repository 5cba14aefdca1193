"""Excel workbooks."""

import os
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence

import fastexcel
import polars as pl

from squishdb.errors import InputError
from squishdb.ingest import limits
from squishdb.ingest.formats.shared.format import FileFormat, Hints, Input
from squishdb.ingest.formats.shared.header import find_header
from squishdb.ingest.formats.shared.sheet_marks import column_number, marks_of
from squishdb.ingest.messages import cause, listed, notice, quoted
from squishdb.ingest.sources.files import File
from squishdb.ingest.table import Table, no_events

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)
_COLUMN, _ROW = re.compile(rb""" r=["']([A-Z]+)"""), re.compile(rb""" r=["'][A-Z]*(\d{1,12})""")
_EMPTY_CELL = re.compile(rb"<(?:\w+:)?(?:c|row) [^<>]*/>")


def read_xlsx(source: Input, *, sheet: str | None) -> Table:
    file, hints = source.text.file, source.hints
    try:
        _check_size(file)
        book = fastexcel.read_excel(file.rewound().read())
        names = [_named(file, book.sheet_names, sheet)] if sheet else None
        sheets = {
            name: table
            for name in names or book.sheet_names
            if (table := _read_sheet(file, book, name, hints, hidden_too=bool(names)))
        }
    except (fastexcel.FastExcelError, pl.exceptions.PanicException, *_DAMAGE) as error:
        raise InputError(
            f"Cannot read {file.name} as a workbook: {cause(error)}. Save it again as xlsx or CSV."
        ) from None
    if not sheets:
        raise no_events(file.name)
    merits = {name: hints.header_score(table.columns) for name, table in sheets.items()}
    found = [name for name in sheets if merits[name] >= min(2, max(merits.values()))]
    if len(found) > 1:
        raise InputError(
            f"{file.name} has several sheets that could hold the events: {listed(found)}. Pass one "
            "of them with --sheet."
        )
    if len(sheets) > 1:
        notice(f"{file.name}: reading the sheet {quoted(found[0])}; --sheet names another.")
    return sheets[found[0]]


def _named(file: File, names: list[str], wanted: str) -> str:
    for name in names:
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    if wanted in map(str, range(1, len(names) + 1)):
        return names[int(wanted) - 1]
    raise InputError(
        f"{file.name} has no sheet {quoted(wanted)}. Its sheets are {listed(names)}. Pass one of "
        "them with --sheet."
    )


def _read_sheet(
    file: File, book: fastexcel.ExcelReader, name: str, hints: Hints, *, hidden_too: bool
) -> Table | None:
    sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
    if not sheet.width or (sheet.visible != "visible" and not hidden_too):
        return None
    cells = pl.DataFrame(sheet)
    cells.columns = [str(i) for i in range(cells.width)]
    filled = pl.any_horizontal(pl.exclude("line").str.strip_chars() != "")
    rows = cells.with_row_index("line", 1).filter(filled)
    if len(rows) < 2:
        return None
    head = [[(cell or "").strip() for cell in row] for row in rows.drop("line").head(200).rows()]
    at = find_header(head, hints)

    def read(wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
        line = rows["line"][at]
        if at:
            notice(f"{file.name}: the header is in row {line}; what is above it is left out.")
        with zipfile.ZipFile(file.rewound()) as archive:
            whole = marks_of(archive, name).applied_to(cells, line)
        yield whole.with_row_index("line", 1).slice(line).filter(filled)

    sample = [list(filter(None, column[1:])) for column in zip(*head[at:], strict=True)]
    return Table(f"{file.name}, sheet {name}", "xlsx", "row", head[at], sample, read)


def _check_size(file: File) -> None:
    """The parser holds a sheet as a full rectangle, so one far cell could take all memory."""
    packed = file.content.seek(0, os.SEEK_END)
    with zipfile.ZipFile(file.rewound()) as archive:
        parts = archive.infolist()
        unpacked = sum(part.file_size for part in parts)
        limits.check_unpacked(file.name, packed, unpacked, limits.WORKBOOK)
        for part in parts:
            width = height = 0
            with archive.open(part) as content:  # reading it proves the size that it declares
                while piece := content.read(4 * limits.MIB):
                    if "sheets/" in part.filename:
                        piece = _EMPTY_CELL.sub(b"", piece)
                        width = max([width, *map(column_number, set(_COLUMN.findall(piece)))])
                        height = max([height, *map(int, set(_ROW.findall(piece)))])
            if width * height > limits.CELLS:
                raise InputError(
                    f"A sheet of {file.name} spans {height:,} rows and {width:,} columns, past the "
                    f"limit of {limits.CELLS:,} cells. Delete stray cells, or save it as CSV."
                )


FORMAT = FileFormat(
    "xlsx", ("sheet",), read=read_xlsx, suffixes=(".xlsx", ".xlsm"), magic=b"PK\x03\x04"
)
