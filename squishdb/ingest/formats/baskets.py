"""The rows of cSPADE and arulesSequences: a key, a time, a count and that many items."""

import re
from collections.abc import Iterator
from itertools import pairwise

import polars as pl

from squishdb.ingest.formats.shared.format import FileFormat, Input
from squishdb.ingest.sources.decoding import Text
from squishdb.ingest.table import Table, table_of_sequences

_HEADER = r"(?i)^\W*(sequence_?id|sid)\W+\w+\W+size\b"
_ITEM = r"[^\s,;{}]+"


def looks_like_baskets(source: Input, *, separator: str | None) -> bool:
    """Nearly every count is right, and each key's times rise."""
    rows = _first_rows(source.text, separator)
    if len(rows) > 1 and re.match(_HEADER, source.text.sample) and len(set(map(len, rows))) == 1:
        rows = [[*row[:3], *re.findall(_ITEM, " ".join(row[3:]))] for row in rows]
    sound = [r for r in rows if len(r) > 3 and r[1].isdecimal() and r[2] == str(len(r) - 3)]
    steps = [(len(a[1]), a[1]) < (len(b[1]), b[1]) for a, b in pairwise(sound) if a[0] == b[0]]
    if len(sound) < max(3, 0.9 * len(rows)) or rows[0] != sound[0]:  # that is a table's header
        return False
    return len(set(map(len, sound))) > 2 or (len(steps) > 1 and all(steps))


def _first_rows(text: Text, separator: str | None) -> list[list[str]]:
    lines = filter(None, map(str.strip, text.sample.split("\n", 500)[:500]))
    cell = re.compile(_cell(text, separator))
    rows = (cell.findall(line) for line in lines if not re.match(_HEADER, line))
    return [[each.strip('" ') for each in row] for row in rows]


def _cell(text: Text, separator: str | None) -> str:
    found = re.search(r"(?m)^[^\s,;]+([,;\t]) *\d+\1 *\d+\1", text.sample)
    mark = separator or (found[1] if found else " ")
    return r'"[^"]*"|\S+' if mark == " " else rf' *"[^"]*"|[^\x{ord(mark):02x}]+'


def read_baskets(source: Input, *, separator: str | None) -> Table:
    batches = _batches(source.text, separator)
    return table_of_sequences(source.text.name, "baskets", batches, ("key", "time", "event"))


def _batches(text: Text, separator: str | None) -> Iterator[pl.DataFrame]:
    cell, cells = _cell(text, separator), pl.col("text").list
    # arulesSequences can do without the count.
    counted = any(each.isdecimal() for row in _first_rows(text, separator) for each in row[2:3])
    for lines in text.lines(separator):
        rows = lines.filter(~pl.col("text").str.contains(_HEADER)).with_columns(
            pl.col("text").str.extract_all(cell).list.eval(pl.element().str.strip_chars('" '))
        )
        count = cells.get(2, null_on_oob=True).cast(pl.Int64, strict=False)
        count, items = (count, cells.slice(3)) if counted else (cells.len() - 2, cells.slice(2))
        # R writes a basket that was pasted together as one cell.
        pasted = items.list.join(" ").str.extract_all(_ITEM)
        items = pl.when(items.list.len() == count).then(items).otherwise(pasted)
        wrong = pl.lit("its third field is not the number of items that follow")
        yield rows.select(
            "line",
            key=cells.get(0, null_on_oob=True),
            time=cells.get(1, null_on_oob=True),
            event=pl.when(items.list.len() == count).then(items),
            fault=pl.when(items.list.len().ne_missing(count)).then(wrong),
        ).explode("event", empty_as_null=False)


FORMAT = FileFormat(
    "baskets", ("separator",), has_columns=False, read=read_baskets, recognise=looks_like_baskets
)
