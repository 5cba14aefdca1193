"""A sequence on each line."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest.formats.shared.format import FileFormat, Input
from squishdb.ingest.formats.shared.labels import Labels
from squishdb.ingest.formats.shared.words import words
from squishdb.ingest.messages import notice
from squishdb.ingest.packed import Packing, packing_of, unpacked
from squishdb.ingest.sources.decoding import Text
from squishdb.ingest.table import Table, table_of_sequences

_ARROWS = dict.fromkeys((" > ", " -> ", " → "), "arrows")
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs"} | _ARROWS
_LIST = r"^\[[^\]\[]*\]$|^\[\[.*\]\]$"


def read_lines(source: Input, *, separator: str | None, labels: Path | None) -> Table:
    text = source.text
    batches = events_in(text, text.lines(separator), separator, labels)
    return table_of_sequences(text.name, "lines", batches)


def events_in(
    text: Text, batches: Iterable[pl.DataFrame], given: str | None, label_file: Path | None
) -> Iterator[pl.DataFrame]:
    """A row for each event of each line, with the line's `number`."""
    separator, count, packing = given, 0, None
    labels = Labels(label_file, text) if label_file else None
    for lines in batches:
        if not (given or count):
            packing = _packing(text.name, lines)
        if not (given or packing) and separator in (None, " "):
            separator = _separator(text.name, lines, separator)
        events = lines.with_row_index("number", count + 1)
        count += len(lines)
        if packing:
            events = _unpacked(text.name, events, packing)
        elif separator in _ARROWS and not given:
            parts = pl.col("text").str.split(separator).list.eval(pl.element().str.strip_chars())
            events = events.with_columns(event=parts).drop("text").explode("event")
        elif separator in (None, " "):
            events = words(events, r"\S+")
        else:
            mark = re.escape(separator or "")
            events = words(events, rf' *"(?:[^"]|"")*" *(?:{mark}|$)|[^{mark}]+')
            cell = pl.col("event").str.strip_suffix(separator).str.strip_chars()
            inner = cell.str.extract(r'^"((?:[^"]|"")*)"$').str.replace_all('""', '"')
            events = events.with_columns(event=pl.coalesce(inner, cell)).filter(cell != "")
        yield labels.applied_to(events) if labels else events


def _packing(name: str, lines: pl.DataFrame) -> Packing | None:
    """Of lines that are lists, or that would each be one event, such as `A-B-C`."""
    packing = packing_of(lines["text"].head(200).to_list())
    if not packing or (packing.kind == "path" and lines["text"].str.contains(r"[\s,;]").any()):
        return None
    if packing.kind == "list" and not lines["text"].str.contains(_LIST).all():
        return None
    notice(f"{name}: each line is split {packing}; --separator names another mark.")
    return packing


def _unpacked(name: str, lines: pl.DataFrame, packing: Packing) -> pl.DataFrame:
    lists = unpacked(lines["text"], packing, name)
    fault = pl.when(lists.is_null()).then(pl.lit("the list in it is not whole"))
    rows = lines.drop("text").with_columns(event=lists, fault=fault)
    rows = rows.explode("event", empty_as_null=False)
    if rows["event"].dtype == pl.String:
        return rows
    rows, itemset = rows.with_row_index("same_itemset"), pl.col("same_itemset")
    rows = rows.explode("event", empty_as_null=False)
    return rows.with_columns(itemset.eq_missing(itemset.shift()))


def _separator(name: str, lines: pl.DataFrame, so_far: str | None) -> str | None:
    """What most lines of several words are separated by. None if there is no such line."""
    several = lines.filter(pl.col("text").str.contains(r"[\s,;]"))
    if several.is_empty():
        return so_far
    for separator, plural in _SEPARATORS.items():
        if not so_far and 2 * several["text"].str.contains(separator, literal=True).sum() >= len(
            several
        ):
            notice(f"{name}: events are separated by {plural}; --separator names another mark.")
            return separator
    if len(commas := several.filter(pl.col("text").str.contains(",", literal=True))):
        raise InputError(
            f"{name}: line {commas['line'][0]} has commas, but most lines have only spaces. Say "
            "which separates events with --separator , or --separator space."
        )
    return " "


FORMAT = FileFormat("lines", ("separator", "labels"), has_columns=False, read=read_lines)
