"""A sequence on each line, after its key: `u1: a b c`."""

import re
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from squishdb.ingest.formats.lines import events_in
from squishdb.ingest.formats.shared.format import FileFormat, Input
from squishdb.ingest.sources.decoding import Text
from squishdb.ingest.table import Table, table_of_sequences

_MARKED = (
    r"^([^\s:,;]+) ?:\s+(.*)$",
    r"^([^\t]+)\t([^\t]*)$",
    r"^([^\s,;|]+)[,;|]([^,;|\t]*)$",
)
"""Keys that are set off by another mark than the events are."""
_FIRST_WORD = r"^([^\s,;]+?):?(?:[\s,;]+(.*))?$"


def _layout(text: Text) -> tuple[str, list[tuple[str, str]]]:
    """The expression that fits the first lines, and their keys and the rest if it is marked."""
    lines = list(filter(None, (line.strip(" ") for line in text.sample.split("\n", 200)[:200])))
    for pattern in _MARKED:
        found = [match for line in lines if (match := re.match(pattern, line))]
        if len(found) == len(lines):
            return pattern, [(match[1], match[2]) for match in found]
    return _FIRST_WORD, []


def looks_keyed(source: Input, *, separator: str | None, **_: object) -> bool:
    """Distinct keys before runs of events that recur, and no header."""
    _pattern, rows = _layout(source.text)
    if separator or len(rows) < 3 or len({key for key, _rest in rows}) < len(rows):
        return False
    first, *others = (re.findall(r"[^\s,;>]+", rest) for _key, rest in rows)
    events = [event for each in others for event in each]
    return (
        len(events) > 2 * len(others)
        and 2 * len(set(events)) <= len(events) + len(first)
        and not set(first).isdisjoint(events)
        and not source.hints.look_like_dates([key for key, _rest in rows])
    )


def read_keyed(source: Input, *, separator: str | None, labels: Path | None) -> Table:
    text = source.text
    batches = events_in(text, _lines(text, separator), separator, labels)
    keyed = (batch.drop("number") for batch in batches)
    return table_of_sequences(text.name, "keyed", keyed, ("key", "event"))


def _lines(text: Text, separator: str | None) -> Iterator[pl.DataFrame]:
    patterns = [_layout(text)[0], _FIRST_WORD]
    if separator and patterns[0] == _FIRST_WORD:
        mark = f"\\x{ord(separator):02x}"
        patterns[0] = f"^([^{mark}]*?):?{mark}(.*)$"
    for lines in text.lines(separator):
        key, rest = (
            pl.coalesce(pl.col("text").str.extract(each, group) for each in patterns)
            for group in (1, 2)
        )
        yield lines.with_columns(key=key, text=rest.fill_null(""))


FORMAT = FileFormat(
    "keyed", ("separator", "labels"), has_columns=False, read=read_keyed, recognise=looks_keyed
)
