"""What the workbook's parser gives as empty cells: errors, and all but one of merged cells."""

import html
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest import limits
from squishdb.ingest.table import ERROR

_ATTRIBUTE = re.compile(rb"""([\w:]+)=(?:"([^"]*)"|'([^']*)')""")
_MERGED = re.compile(rb"""mergeCell ref=["']([A-Z]+)(\d{1,8}):([A-Z]+)(\d{1,8})""")
_FILLED = re.compile(
    rb"""c r=["']([A-Z]+)\d+["'][^<>]*(?<!/)>(?:<[^<>]*>[^<]*){0,2}?<(?:\w+:)?(?:v|is)>"""
)
_FAILED = re.compile(
    rb"""c r=["']([A-Z]+)(\d{1,8})["'][^<>]* t=["']e["'][^<>]*>"""
    rb"""(?:<[^<>]*>[^<]*){0,2}?<(?:\w+:)?v>([^<]*)"""
)


def column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters[:8])))


@dataclass
class Marks:
    """Rows count from 1, and columns from the first in use, as the parser's do."""

    errors: list[tuple[int, int, str]] = field(default_factory=list)
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    """Top, left, bottom and right."""

    def applied_to(self, cells: pl.DataFrame, header: int) -> pl.DataFrame:
        """Below the row `header`, merged cells share their value and errors get a column."""
        copies, area = defaultdict[int, list[tuple[int, str]]](list), 0
        for top, left, bottom, right in self.merged:
            if header < top <= len(cells) and 0 <= left < cells.width:
                rows = range(top - 1, min(bottom, len(cells)))
                columns = range(left, min(right + 1, cells.width))
                if (area := area + len(rows) * len(columns)) > cells.width * len(cells):
                    raise InputError("The workbook's merged cells overlap. Save it again.")
                value = cells[top - 1, left]
                for column in columns:
                    copies[column] += [(row, value) for row in rows]
        errors = defaultdict[int, list[tuple[int, str]]](list)
        for row, column, text in self.errors:
            if row <= len(cells):
                errors[column].append((row - 1, text))
        empty = pl.repeat(None, len(cells), dtype=pl.String, eager=True)
        return cells.with_columns(
            *(_with(cells[str(i)], found) for i, found in copies.items() if found),
            *(_with(empty, found).alias(f"{ERROR}{i}") for i, found in errors.items()),
        )


def _with(column: pl.Series, values: list[tuple[int, str]]) -> pl.Series:
    rows, texts = zip(*sorted(dict(values).items()), strict=True)
    return column.clone().scatter(rows, pl.Series(texts, dtype=pl.String))


def marks_of(archive: zipfile.ZipFile, sheet: str) -> Marks:
    part = _part(archive, sheet)
    signs = (b"mergeCell ", b't="e"', b"t='e'")
    if not part or not any(sign in piece for piece in _pieces(archive, part) for sign in signs):
        return Marks()
    used, errors, merged = set(), [], []
    for piece in _pieces(archive, part):
        used |= set(_FILLED.findall(piece))
        errors += _FAILED.findall(piece)
        merged += _MERGED.findall(piece)
    first = min(map(column_number, used), default=1)
    return Marks(
        [
            (int(r), column_number(c) - first, text.decode(errors="replace"))
            for c, r, text in errors
        ],
        [
            (int(top), column_number(left) - first, int(bottom), column_number(right) - first)
            for left, top, right, bottom in merged
        ],
    )


def _pieces(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """They end between rows, so that no cell is cut."""
    rest = b""
    with archive.open(part) as content:
        while piece := content.read(4 * limits.MIB):
            whole, _, rest = (rest + piece).rpartition(b"row>")
            yield whole
    yield rest


def _part(archive: zipfile.ZipFile, sheet: str) -> str | None:
    def tags(part: str, name: bytes) -> Iterator[dict[bytes, str]]:
        for tag in re.findall(rb"<(?:\w+:)?%b\s[^<]*" % name, archive.read(part)):
            yield {
                key.rpartition(b":")[2]: html.unescape((one or other).decode(errors="replace"))
                for key, one, other in _ATTRIBUTE.findall(tag)
            }

    book, links = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
    if not {book, links} <= set(parts := archive.namelist()):
        return None
    ids = [tag.get(b"id") for tag in tags(book, b"sheet") if tag.get(b"name") == sheet]
    targets = [t.get(b"Target", "") for t in tags(links, b"Relationship") if t.get(b"Id") in ids]
    paths = [target[1:] if target.startswith("/") else f"xl/{target}" for target in targets]
    return next((path for path in paths if path in parts), None)
