"""An ingest from start to end: read all sources, then store their events in one transaction."""

import shlex
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import date
from functools import partial

import polars as pl

from squishdb.errors import DatabaseError, InputError
from squishdb.ingest import Ingested, IngestOptions, Source
from squishdb.ingest.columns.names import names_key_or_event, roles_named
from squishdb.ingest.columns.reading import Reading
from squishdb.ingest.columns.shapes import events_of
from squishdb.ingest.formats.shared.format import Hints
from squishdb.ingest.messages import Progress, cause, notice, warn
from squishdb.ingest.options import Options, checked
from squishdb.ingest.sequences.admitted import Admitted
from squishdb.ingest.sequences.arrange import Arranged, arrange
from squishdb.ingest.sequences.collect import Collector
from squishdb.ingest.sequences.review import doubts, preview
from squishdb.ingest.tables.opening import tables_of
from squishdb.ingest.times.ticks import as_datetime, look_like_dates
from squishdb.ingest.times.years import Years
from squishdb.interrupts import interruptible
from squishdb.store import attributes, data
from squishdb.store.file import Store
from squishdb.text import printable


def ingest(store: Store, source: Source, given: IngestOptions) -> Ingested:
    options = checked(given)
    if store.exists():
        store.check()
    with store.lock(), _disk_errors():
        stored, digests, texts = _stored(store, options)
        progress = Progress()
        with tempfile.TemporaryFile() as spool:
            collector = Collector(spool, progress, stored.highest_number(), stored.events())
            admitted = Admitted(collector, digests)
            with closing(tables_of(source, options, _hints(options), store.path)) as tables:
                for opened in tables:
                    admitted.add(opened, events_of(opened.table, opened.format, options))
            events = collector.finish(options, Years(options.year, _last_day(stored)), texts)
        progress(f"Sorting {len(events.rows):,} events")
        new, skipped = arrange(events, stored, options, collector.name), events.skipped
        del events
        summary = _summary(collector.readings, new, skipped, options)
        if new.ties and not options.then_by and (column := collector.readings[0].tie_breaker):
            notice(f"--then-by {shlex.quote(column)} may order the events that have the same time.")
        progress(f"Storing {len(new.events):,} events")
        with store.write_or_create() as connection, interruptible(connection):
            if options.replace:
                data.clear(connection)
            data.add_batch(connection, admitted.sources, new.catalog, new.events)
            if new.kept.width:
                kept = attributes.add(connection, new.events.select("sequence", "pos"), new.kept)
                summary = replace(summary, kept=kept)
    for doubt in summary.warnings:
        warn(f"Warning: {printable(doubt)}")
    return summary


def _hints(options: Options) -> Hints:
    return Hints(
        partial(roles_named, options=options),
        look_like_dates,
        partial(names_key_or_event, options=options),
        every_column=bool(options.keep or options.query),
    )


def _last_day(stored: data.Catalog) -> date | None:
    dated = stored.sequences.filter(clock="instant")
    return dated.select(as_datetime(pl.max("end_tick")).dt.date()).item()


def _summary(readings: list[Reading], new: Arranged, skipped: int, options: Options) -> Ingested:
    formats = ", ".join(dict.fromkeys(reading.format for reading in readings))
    columns: dict[str, list[str]] = {}
    for reading in readings:
        for role, names in reading.columns.items():
            columns[role] = list(dict.fromkeys([*columns.get(role, []), *names]))
    counts = new.sequences, len(new.events), new.symbols
    return Ingested(
        formats,
        columns,
        *counts,
        new.ties,
        skipped,
        new.continued,
        new.tie_order,
        left_out=list(dict.fromkeys(name for reading in readings for name in reading.left_out)),
        preview=preview(new),
        warnings=doubts(new, readings, options),
    )


def _stored(store: Store, options: Options) -> tuple[data.Catalog, dict[str, str], set[str]]:
    """What is added to: its catalog, its sources' names by digest, and its kept columns of text."""
    if not store.exists() or options.replace:
        return data.Catalog.empty(), {}, set()
    if not options.append:
        raise DatabaseError(
            f"{store.name} already holds data. Pass --append to add to it, --replace to start "
            "over, or name another file with --db."
        )
    with store.read() as connection:
        texts = {each.source for each in attributes.columns(connection) if each.type == "VARCHAR"}
        return data.read_catalog(connection), data.read_digests(connection), texts


@contextmanager
def _disk_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"The ingest stopped, and nothing was changed: {cause(error)}. It needs room beside "
            f"the database and in {tempfile.gettempdir()}; TMPDIR names another folder."
        ) from None
