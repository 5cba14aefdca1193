"""From what a user passes to a table for each part of it."""

import os
import sys
from collections.abc import Generator, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

import polars as pl

from squishdb.errors import OptionError
from squishdb.ingest import Source
from squishdb.ingest.formats.frames import read_pandas, read_polars
from squishdb.ingest.formats.lists import read_lists
from squishdb.ingest.formats.shared.format import Format, Hints, Input
from squishdb.ingest.options import Options
from squishdb.ingest.sources import files
from squishdb.ingest.sources.decoding import Text
from squishdb.ingest.sources.locations import Locations, is_url
from squishdb.ingest.table import Table, no_events
from squishdb.ingest.tables.detect import format_of
from squishdb.ingest.tables.known import DATABASE, FILE_FORMATS, FRAME, LISTS


@dataclass(frozen=True)
class Opened:
    table: Table
    format: Format
    digest: str | None = None
    """Of the file, if the table is in one."""


def tables_of(
    source: Source, options: Options, hints: Hints, database: Path | None
) -> Generator[Opened, None, None]:
    """Each table must be used up before the next is asked for."""
    pandas = sys.modules.get("pandas")
    if isinstance(source, pl.DataFrame | pl.LazyFrame):
        yield Opened(read_polars(source.lazy()), FRAME)
    elif pandas and isinstance(source, pandas.DataFrame):
        yield Opened(read_pandas(source), FRAME)
    elif isinstance(source, str | os.PathLike):
        yield from _at(Locations([source], database, options.labels), options, hints)
    elif isinstance(source, Iterable) and not isinstance(source, bytes | Mapping):
        items: Iterator[Any] = iter(source)
        for first in items:
            if isinstance(first, str | os.PathLike):
                yield from _at(Locations([first, *items], database, options.labels), options, hints)
            else:
                yield Opened(read_lists("the list", "lists", chain([first], items)), LISTS)
            return
        raise no_events("The list")
    else:
        raise OptionError(
            f"Cannot ingest a value of type {type(source).__name__}. Pass a path, a list of "
            "paths, a polars or pandas frame, or a list of lists."
        )


def _at(locations: Locations, options: Options, hints: Hints) -> Iterator[Opened]:
    @cache
    def among_prose(suffix: str) -> bool:
        if not (largest := locations.largest(suffix)):
            return False
        with files.opened(largest) as file:
            return format_of(Input(Text(file, options.encoding), hints), options).name == "text"

    for location in locations.all:
        if is_url(location):
            from squishdb.ingest.formats.database import queried

            with queried(location, options.query) as table:
                yield Opened(table, DATABASE)
            continue
        with files.opened(location) as file:
            source = Input(Text(file, options.encoding), hints, locations.title(file))
            format = format_of(source, options)
            if format.name == "lines" and len(locations.all) > 1 and among_prose(file.suffix):
                format = FILE_FORMATS["text"]  # a short document does not show what it is
            table = format.read(source, **options.only(format.options))
            sheet = table.name.removeprefix(file.name)  # one workbook holds several sources
            yield Opened(table, format, file.digest() + sheet)
