"""A sequence on each line."""

import re
from collections.abc import Iterator

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest.decoding import Text
from squishdb.ingest.labels import labelled, read_labels
from squishdb.ingest.messages import notice
from squishdb.ingest.options import Options
from squishdb.ingest.reading import Reading

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs"}


def read_lines(text: Text, options: Options) -> Reading:
    return Reading(text.name, "lines", _batches(text, options))


def _batches(text: Text, options: Options) -> Iterator[pl.DataFrame]:
    separator, count, labels = options.separator, 0, read_labels(options)
    for lines in text.lines(options.separator):
        if not options.separator and separator in (None, " "):
            separator = _separator(text.name, lines, separator)
        events = lines.with_row_index("number", count + 1)
        count += len(lines)
        if separator in (None, " "):
            events = words(events, r"\S+")
        else:
            mark = re.escape(separator or "")
            events = words(events, rf' *"(?:[^"]|"")*" *(?:{mark}|$)|[^{mark}]+')
            cell = pl.col("event").str.strip_suffix(separator).str.strip_chars()
            inner = cell.str.extract(r'^"((?:[^"]|"")*)"$').str.replace_all('""', '"')
            events = events.with_columns(event=pl.coalesce(inner, cell)).filter(cell != "")
        yield events if labels is None else labelled(events, labels, text.name, options)


def words(lines: pl.DataFrame, pattern: str) -> pl.DataFrame:
    """A row for each match in `text`, as `event`."""
    found = lines.with_columns(event=pl.col("text").str.extract_all(pattern)).drop("text")
    return found.explode("event", empty_as_null=False)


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
