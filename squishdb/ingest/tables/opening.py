"""From what a user passes to a table for each part of it."""

import os
import sys
from collections.abc import Generator, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

import polars as pl

from squishdb.errors import InputError, OptionError
from squishdb.ingest import Source
from squishdb.ingest.formats.frames import read_pandas, read_polars
from squishdb.ingest.formats.lists import read_lists
from squishdb.ingest.formats.shared.format import Format, Hints, Input, Named
from squishdb.ingest.messages import notice
from squishdb.ingest.options import Options
from squishdb.ingest.sources.archives import Archive, is_archive
from squishdb.ingest.sources.decoding import Text
from squishdb.ingest.sources.files import EmptyFile
from squishdb.ingest.sources.locations import Files, is_url, located
from squishdb.ingest.table import NoRows, Table, no_events
from squishdb.ingest.tables.detect import format_of
from squishdb.ingest.tables.known import DATABASE, FILE_FORMATS, FRAME, LISTS
from squishdb.ingest.tables.logs import Logs
from squishdb.ingest.tables.objects import with_objects
from squishdb.ingest.tables.partitions import partitions_of, with_partitions


@dataclass(frozen=True)
class Opened:
    table: Table
    format: Format
    digest: str | None = None
    """Of the file, if the table is in one."""


def tables_of(
    source: Source, options: Options, hints: Hints, database: Path | None, logs: Logs
) -> Generator[Opened, None, None]:
    """Each table must be used up before the next is asked for. For a log, see `Logs`."""
    with closing(plain_tables(source, options, hints, database)) as found:
        tables: Iterator[Opened] = (
            replace(each, table=logs.with_templates(each.table))
            if each.format.name == "log"
            else each
            for each in found
        )
        if options.query:
            tables = logs.in_time_order(map(_begun, tables), lambda each: each.table)
            tables = _queried(tables, options.query, options, hints)
        with _may_be_empty(options):  # a frame, or the result of a query
            yield from tables


@contextmanager
def _may_be_empty(options: Options) -> Iterator[None]:
    """A nightly merge goes on after a source without rows."""
    try:
        yield
    except (NoRows, EmptyFile) as error:
        if not (options.merge or options.append):
            raise
        notice(str(error))


def _begun(opened: Opened) -> Opened:
    if opened.format.name != "log":
        return opened
    batches = opened.table.read(range(len(opened.table.columns)))
    return replace(opened, table=replace(opened.table, read=lambda _: batches))


def _queried(
    tables: Iterable[Opened], query: str, options: Options, hints: Hints
) -> Iterator[Opened]:
    """A database has run the query itself, and a format without columns will refuse it."""
    from squishdb.ingest.tables.query import QueryInput

    rows, formats = QueryInput(hints, options), list[Format]()
    seen: dict[str | None, str] = {}
    for opened in tables:
        if opened.format is DATABASE or opened.table.settled:
            yield opened
            continue
        if seen and options.merge:
            raise OptionError(
                "--query joins its files into one table, in which --merge cannot tell which rows "
                "they share. Merge them one at a time."
            )
        if opened.digest in seen:
            raise counted_twice(opened.table.name, seen[opened.digest])
        seen[opened.digest] = opened.table.name
        rows.add(opened.table)
        formats.append(opened.format)
    if formats:
        own = tuple(option for each in formats for option in each.options)
        yield Opened(
            rows.result(query, options.classifier), replace(formats[0], options=(*own, "query"))
        )


def counted_twice(name: str, other: str) -> InputError:
    return InputError(
        f"{name} has the same content as {other}, so its events would count twice. Name only one "
        "of them."
    )


def plain_tables(
    source: Source, options: Options, hints: Hints, database: Path | None
) -> Generator[Opened, None, None]:
    """As the formats give them, with no templates and no query."""
    pandas = sys.modules.get("pandas")
    if isinstance(source, pl.DataFrame | pl.LazyFrame):
        yield Opened(read_polars(source.lazy()), FRAME)
    elif pandas and isinstance(source, pandas.DataFrame):
        yield Opened(read_pandas(source), FRAME)
    elif isinstance(source, str | os.PathLike):
        yield from _at(located([source], database, options.labels), options, hints, {})
    elif isinstance(source, Iterable) and not isinstance(source, bytes | Mapping):
        items: Iterator[Any] = iter(source)
        for first in items:
            if isinstance(first, str | os.PathLike):
                found = located([first, *items], database, options.labels)
                yield from _at(found, options, hints, {})
            else:
                yield Opened(read_lists("the list", "lists", chain([first], items)), LISTS)
            return
        raise no_events("The list")
    else:
        raise OptionError(
            f"Cannot ingest a value of type {type(source).__name__}. Pass a path, a list of "
            "paths, a polars or pandas frame, or a list of lists."
        )


def _at(locations: Files, options: Options, hints: Hints, keys: dict[str, int]) -> Iterator[Opened]:
    @cache
    def among_prose(suffix: str) -> bool:
        if not (largest := locations.largest(suffix)):
            return False
        with locations.opened(largest) as file:
            return format_of(Input(Text(file, options.encoding), hints), options).name == "text"

    empty: list[NoRows] = []
    for location in locations.all:
        if is_url(location):
            from squishdb.ingest.formats.database import queried

            with _may_be_empty(options), queried(location, options.query) as table:
                yield Opened(table, DATABASE)
            continue
        if locations.is_empty_part(location):
            continue
        with _may_be_empty(options), locations.opened(location) as file:
            if is_archive(file):
                yield from _at(Archive(file), options, hints, keys)
                continue
            names = {} if options.merge else keys  # there a trace may be in several files
            text = Text(file, options.encoding)
            source = Input(text, hints, locations.title(file), names, Named.by(options))
            format = format_of(source, options)
            if format.name == "lines" and len(locations.all) > 1 and among_prose(file.suffix):
                format = FILE_FORMATS["text"]  # a short document does not show what it is
            try:
                table = with_objects(format.read(source, **options.part(format.options)))
            except NoRows as error:  # Spark writes a part for every task, with rows or without
                empty.append(error)
                if format.name != "parquet" or len(empty) == len(locations.all):
                    raise
                continue
            digest = file.digest() + table.name.removeprefix(file.name)  # a workbook has sheets
            if partitions := partitions_of(file.path, table):
                table, digest = with_partitions(table, partitions), f"{digest}{partitions}"
            yield Opened(table, format, digest)
