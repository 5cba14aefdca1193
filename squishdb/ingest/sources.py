"""From what a user passes to the reader that each part of it needs."""

import os
import re
import sys
from collections import Counter
from collections.abc import Generator, Iterable, Iterator, Mapping
from functools import cache, partial
from itertools import chain
from pathlib import Path
from typing import Any

import polars as pl

from squishdb.errors import InputError, OptionError
from squishdb.ingest import Source, files, frames, wide
from squishdb.ingest.decoding import Text
from squishdb.ingest.delimited import read_csv
from squishdb.ingest.formats import format_of
from squishdb.ingest.json_records import read_json
from squishdb.ingest.lines import read_lines
from squishdb.ingest.lists import read_lists
from squishdb.ingest.options import EVENT_TABLES, Options
from squishdb.ingest.prose import read_prose
from squishdb.ingest.reading import Reading, Table, no_events
from squishdb.ingest.spmf import read_spmf
from squishdb.ingest.tables import read_events
from squishdb.ingest.xes import read_xes
from squishdb.ingest.xlsx import read_xlsx

# Also what is only nearly a database URL, so that no message takes its password for a path.
_URL = re.compile(r"\s*[A-Za-z][\w+:-]+:(//|.*:.*@)")

Found = tuple[Reading, str | None]
"""A reading and, if it is of a file, the digest of that."""


def readings(
    source: Source, options: Options, database: Path | None
) -> Generator[Found, None, None]:
    """Each reading must be used up before the next is asked for."""
    pandas = sys.modules.get("pandas")
    if isinstance(source, pl.DataFrame | pl.LazyFrame):
        yield _fitting(frames.read_polars(source.lazy()), options), None
    elif pandas and isinstance(source, pandas.DataFrame):
        yield _fitting(frames.read_pandas(source), options), None
    elif isinstance(source, str | os.PathLike):
        yield from _of_locations([source], options, database)
    elif isinstance(source, Iterable) and not isinstance(source, bytes | Mapping):
        items: Iterator[Any] = iter(source)
        for first in items:
            if isinstance(first, str | os.PathLike):
                yield from _of_locations([first, *items], options, database)
            else:
                lists = read_lists("the list", "lists", chain([first], items))
                yield _fitting(lists, options), None
            return
        raise no_events("The list")
    else:
        raise OptionError(
            f"Cannot ingest a value of type {type(source).__name__}. Pass a path, a list of "
            "paths, a polars or pandas frame, or a list of lists."
        )


def _of_locations(given: list[Any], options: Options, database: Path | None) -> Iterator[Found]:
    if not all(isinstance(item, str | os.PathLike) for item in given):
        raise OptionError("Pass a list of paths or a list of lists, not a mix of the two.")
    locations = [
        found
        for item in map(os.fsdecode, given)
        for found in ([item] if _URL.match(item) else files.expand(item, database, options.labels))
    ]
    files.refuse_open_databases(locations)
    stems = Counter(files.plain(location).stem for location in locations)
    among_prose = cache(partial(_largest_is_prose, locations, options))
    first: Reading | None = None
    for location in locations:
        if _URL.match(location):
            from squishdb.ingest.urls import queried

            with queried(location, options.query) as table:
                yield _fitting(table, options), None
            continue
        with files.opened(location) as file:
            text = Text(file, options.encoding)
            format = format_of(text, options)
            if format == "lines" and len(locations) > 1 and among_prose(file.suffix):
                format = "text"  # a short document does not show what it is
            found = _read(text, format, options, _document_key(file.path, stems))
            # One workbook holds several sources.
            sheet = found.name.removeprefix(file.name)
            digest = file.digest() + sheet
            reading = _fitting(found, options)
            first = first or reading
            _check_alike(first, reading)
            yield reading, digest


def _largest_is_prose(locations: list[str], options: Options, suffix: str) -> bool:
    """Of the files with this suffix."""
    paths = [Path(location) for location in locations if not _URL.match(location)]
    alike = [path for path in paths if files.plain(path).suffix.lower() == suffix]
    if not (alike := [path for path in alike if path.is_file()]):
        return False
    with files.opened(str(max(alike, key=lambda path: path.stat().st_size))) as file:
        return format_of(Text(file, options.encoding), options) == "text"


def _document_key(path: Path | None, stems: Counter[str]) -> str | None:
    """A document's name without its folder and extension, unless another has that too."""
    if path is None:
        return None
    return path.stem if stems[path.stem] < 2 else str(path)


def _read(text: Text, format: str, options: Options, key: str | None) -> Table | Reading:
    match format:
        case "csv":
            return read_csv(text, options)
        case "parquet":
            return frames.read_parquet(text.file)
        case "json":
            return read_json(text)
        case "xlsx":
            return read_xlsx(text.file, options)
        case "xes":
            return read_xes(text)
        case "spmf":
            return read_spmf(text, options)
        case "lines":
            return read_lines(text, options)
        case _:
            return read_prose(text, options, key)


def _fitting(found: Table | Reading, options: Options) -> Reading:
    """The events, once it is clear that every option applies."""
    if options.format not in (None, found.format, "wide" if isinstance(found, Table) else None):
        raise OptionError(f"--format {options.format} does not apply to {found.name}.")
    if isinstance(found, Reading):
        options.check_fit("lists" if found.format == "json" else found.format, found.name)
        return found
    asked = options.format == "wide" or options.asks_for("wide")
    if asked or (not (options.format or options.event) and wide.looks_wide(found)):
        options.check_fit("wide", found.name)
        return wide.read_wide(found, options)
    options.check_fit(found.format, found.name)
    return read_events(found, options)


def _check_alike(first: Reading, other: Reading) -> None:
    if first.format != other.format and not {first.format, other.format} <= EVENT_TABLES:
        raise InputError(
            f"{first.name} reads as {first.format}, but {other.name} as {other.format}. Name only "
            "the files with events, or pass --format."
        )
