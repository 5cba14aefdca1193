"""Which layout a log has, and whether a text is a log at all."""

import csv
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import polars as pl

from squishdb.ingest.logs import MESSAGE, NOISE, TEXT, parts
from squishdb.ingest.logs.access import ACCESS_LOGS
from squishdb.ingest.logs.headers import (
    JAVA,
    JAVA_FIRST_LINE,
    KNOWN_HEADERS,
    LEVELS,
    MONOTONIC,
    RFC_3164,
    Header,
)
from squishdb.ingest.logs.inference import infer_header
from squishdb.ingest.logs.records import Records, json_records, logfmt_records
from squishdb.ingest.logs.timestamps import misses_zones, pattern_of, unnamed, zones_in
from squishdb.ingest.logs.traces import TRACE
from squishdb.ingest.logs.w3c import W3cLayout
from squishdb.ingest.logs.wrappers import numbered
from squishdb.ingest.sources.decoding import Text

Layout = Header | Records | W3cLayout

NO_HEADER = Header(r"^(?P<message>[^ \t].*)")
"""Of a log without headers."""

_SIGN_OF_LOG = re.compile(
    rf"[0-9][:.][0-9][0-9]?[:.][0-9]|[0-9]:[0-9]{{2}}|[0-9]{{6}}|{LEVELS}|[={{]|^#Fields:"
    r"|[-_][0-9] +\||  \| |^\[pod/|<[0-9]+>1 "
)
_PIECE = 32 * 1024


def sample_lines(text: Text, most: int) -> list[str]:
    """Runs of lines from all over the file, since a log's start is often unlike the rest."""
    runs = [text.sample.split("\n")]
    size, head = text.file.content.seek(0, os.SEEK_END), text.file.head(200)
    if size > len(text.sample) + _PIECE and head.count(0) < len(head) // 4:  # not UTF-16
        start = min(size, 4 * _PIECE)
        for offset in range(size - _PIECE, start - 1, -max(_PIECE, (size - start) // 7)):
            text.file.content.seek(offset)
            piece = text.file.content.read(_PIECE).decode(text.given_encoding or "utf-8", "replace")
            runs.insert(1, re.split("\r\n?|\n", piece)[1:-1])
    runs = [[line for line in run if line.strip()] for run in runs]
    lines = [line for run in runs for line in run]
    if len(lines) > most:
        lines = [line for run in runs for line in run[: most // len(runs)]]
    return [re.sub(NOISE, "", line) for line in lines]


def may_be_log(text: Text) -> bool:
    """A glance that spares most other files the search for a layout."""
    lines = [line[:300] for line in text.sample.split("\n", 300)[:300] if line[:1] not in " \t"]
    return 5 * sum(bool(_SIGN_OF_LOG.search(line)) for line in lines) >= len(lines) > 0


def layout_of(lines: Sequence[str], earlier: Sequence[str]) -> Layout | None:
    """`earlier` are the headers of logs that this one goes with. One that fits is used again."""
    lines = [line for line in lines if not re.match(TRACE, line)] or lines
    if not lines:
        return None
    if records := json_records(lines):
        return records
    for header in ACCESS_LOGS:
        if _share(header, lines) >= 0.5:
            return header
    if any(re.match(JAVA_FIRST_LINE, line) for line in lines):
        joined = pl.concat(java_records([numbered(lines)], ""))[TEXT].to_list()
        if _share(JAVA, joined) >= 0.5:
            return JAVA
    zones = zones_in(lines)
    known = (Header(each) for each in earlier if not misses_zones(each, zones))
    for header in sorted(
        known, key=lambda each: -len(each.fields)
    ):  # one can start as another does
        whole = Header(re.sub(r"(\)\?)+$", lambda ends: ends[0].replace("?", ""), header.pattern))
        if header != NO_HEADER and _share(whole, lines) >= 0.5:
            return header
    for header in (each for each in KNOWN_HEADERS if not misses_zones(each.pattern, zones)):
        if _share(header, lines) >= 0.5 and _is_meant(header, lines):
            return header
    return logfmt_records(lines) or infer_header(tuple(line[:500] for line in lines))


def java_records(blocks: Iterable[pl.DataFrame], name: str) -> Iterator[pl.DataFrame]:
    """With the two lines of each of java.util.logging's records as one."""
    is_first = pl.col(TEXT).str.contains(f"{unnamed(JAVA_FIRST_LINE)} *$")
    return parts.joined(blocks, is_first & ~is_first.shift(-1, fill_value=False), "\n", name)


def _share(header: Header, lines: Sequence[str]) -> float:
    return _count(pl.Series(lines, dtype=pl.String), header.pattern) / len(lines)


def _count(texts: pl.Series, pattern: str) -> int:
    return int(texts.str.contains(pattern).sum())


def _is_meant(header: Header, lines: Sequence[str]) -> bool:
    """Many logs start with a time and a word, but then that is no host, or no program follows."""
    if header not in (RFC_3164, MONOTONIC):
        return True
    cells = header.cut(pl.Series(lines), ["host", "program", "pid"]).drop_nulls(MESSAGE)
    if header is MONOTONIC:  # and not dmesg's `usb 1-1: new device`
        return 2 * (cells["pid"].count() + _count(cells["program"], "^kernel$")) >= len(cells)
    levels = _count(cells["host"], f"(?i)^({LEVELS}|[0-9]+):?$|[:|]$")
    levels += _count(cells["program"], f"^({LEVELS})$")
    return 2 * levels < len(cells) < 2 * cells["program"].count()


def is_convincing(header: Header, lines: Sequence[str], earlier: Sequence[str]) -> bool:
    """Whether a header that was inferred makes a log, and not a table or lines of events."""
    if header in (*KNOWN_HEADERS, *ACCESS_LOGS, JAVA):
        return True
    cells = header.cut(pl.Series(lines), header.fields)
    fits = cells[MESSAGE].is_not_null()
    if _is_table(lines, fits.to_list()):
        return False
    if header.pattern in earlier:
        return True
    cells = cells.filter(fits)
    times = cells["time"].drop_nulls().to_list() if header.time else []
    messages = cells[MESSAGE].str.head(500)
    worded = _count(messages, r"\p{L}{2}.*[ =:].*\w|\w.*[ =:].*\p{L}{2}")
    threads = cells.get_column("thread", default=pl.Series(dtype=pl.String))
    levelled = "level" in cells.columns or 2 * _count(threads, rf"\b({LEVELS})\b") > len(cells)
    if levelled and (times or "clock" in cells.columns):
        return True
    if pattern_of(times):
        return 3 * worded >= len(cells)
    # A number of ten digits, or a word such as INFO, can as well be an event.
    sentences = _count(messages, r"[a-z]{2} [a-z]{2}")
    if "level" in cells.columns:
        return len(header.fields) > 2 and 3 * sentences >= len(cells)
    marked = _count(messages, r"[a-z][:,.] |[=()]| (?:to|for|of|is|in|on|from|not) ")
    return bool(times) and 4 * min(sentences, marked) >= len(cells)


def _is_table(lines: Sequence[str], fits: Sequence[bool]) -> bool:
    """Whether the lines are rows of one width under a line of names."""
    first = fits.index(True) if any(fits) else 0
    for separator in ",;\t| " if first else "":
        cut = (line[:10_000].replace("\r", "") for line in lines[first - 1 : first + 50])
        names, *rows = (
            next(csv.reader([line], delimiter=separator, skipinitialspace=True), []) for line in cut
        )
        width, count = Counter(map(len, rows)).most_common(1)[0]
        named = len(names) > 1 and max(map(len, names)) <= 60
        # A comma before the milliseconds makes two cells of any line.
        even = width > 1 + (separator == ",") and count >= 0.8 * len(rows)
        if named and even and abs(width - len(names)) <= 1:
            return True
    return False
