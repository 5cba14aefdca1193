"""An ingest from start to end: read all sources, then store their events in one transaction."""

import shlex
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, nullcontext
from dataclasses import replace
from datetime import date, datetime
from functools import partial
from typing import NamedTuple

import polars as pl

from squishdb.errors import DatabaseError, InputError
from squishdb.ingest import Ingested, IngestOptions, Source
from squishdb.ingest.columns.names import names_event, names_key_or_event, roles_named
from squishdb.ingest.columns.reading import Reading
from squishdb.ingest.copying import arrange_copy, copied_store, read_copy
from squishdb.ingest.formats.shared.format import Hints
from squishdb.ingest.logs.headers import is_header
from squishdb.ingest.logs.templates import Templates
from squishdb.ingest.messages import Progress, cause, notice, warn
from squishdb.ingest.options import Options, checked
from squishdb.ingest.recall import Recall
from squishdb.ingest.sequences.arrange import Arranged, arrange
from squishdb.ingest.sequences.collect import Collector
from squishdb.ingest.sequences.review import last_look, preview
from squishdb.ingest.sequences.source_check import SourceCheck, already_ingested
from squishdb.ingest.sequences.timing import Timing
from squishdb.ingest.table import NoRows
from squishdb.ingest.tables.logs import Logs
from squishdb.ingest.tables.opening import Opened, tables_of
from squishdb.ingest.times.ticks import as_datetime, look_like_dates
from squishdb.ingest.times.years import Years
from squishdb.interrupts import interruptible
from squishdb.store import attributes, data
from squishdb.store.file import Store
from squishdb.store.settings import COUNTED, ZONE, clear_settings, renew_data_version, save_settings
from squishdb.store.templates import LogRules, read_rules, save_rules
from squishdb.text import printable


class _Batch(NamedTuple):
    """What is to be stored."""

    new: Arranged
    sources: list[tuple[str, str | None]]
    """Their names and digests."""
    rules: LogRules
    summary: Ingested
    settings: dict[str, object]


def ingest(store: Store, source: Source, given: IngestOptions) -> Ingested:
    options = checked(given)
    if store.exists():
        store.check()
    with store.telling_interrupts("The data were already stored."), store.lock(), _disk_errors():
        progress, other = Progress(), copied_store(source, options, store.path)
        batch = _copied(store, other, options) if other else _read(store, source, options, progress)
        if batch is None:
            return Ingested(options.format or "", {}, 0, 0, 0, 0, 0, 0)
        summary = batch.summary
        if summary.events or summary.completed or not options.merge:
            progress(f"Storing {summary.events:,} events")
            summary = replace(summary, kept=_store(store, batch, options))
    for warning in summary.warnings:
        warn(f"Warning: {printable(warning)}")
    return summary


def _store(store: Store, batch: _Batch, options: Options) -> list[str]:
    """Returns the names of the kept columns."""
    new = batch.new
    with store.write_or_create() as connection, interruptible(connection):
        if options.replace:
            data.clear(connection)
            clear_settings(connection)
        data.set_ends(connection, new.ended)
        moves = new.merged.moves if new.merged else None
        data.add_batch(connection, batch.sources, new.catalog, new.events, moves)
        save_rules(connection, batch.rules)
        save_settings(connection, batch.settings | ({COUNTED: True} if options.count else {}))
        renew_data_version(connection)
        places = new.events.select("sequence", "pos")
        return attributes.add(connection, places, new.kept) if new.kept.width else []


def _tails(store: Store, wanted: pl.DataFrame) -> pl.DataFrame:
    with store.read() as connection, interruptible(connection):
        return data.read_tails(connection, wanted)


def _read(store: Store, source: Source, options: Options, progress: Progress) -> _Batch | None:
    """None if there is nothing to add, as after a quiet night."""
    stored, digests, texts = _stored(store, options)
    with store.read() if stored.events() else nullcontext() as connection:
        recall = Recall(connection, source, options)
    rules, options = _log_rules(store, options), recall.options
    hints, templates = hints_for(options, rules), Templates(rules.templates)
    adds = bool(stored.events())
    with tempfile.TemporaryFile() as spool, tempfile.TemporaryFile() as lines:
        logs = Logs(lines, templates, options.time_format, recall.usual, progress)
        # How many rows of a merge are new shows only later.
        before = (0, 0) if options.merge else (stored.highest_number(), stored.events())
        collector = Collector(spool, progress, options.zone, *before)
        checked_sources = SourceCheck(collector, None if options.merge else digests)
        with closing(tables_of(source, options, hints, store.path, logs)) as tables:
            begun = _begun(tables, recall, adds)
            for opened, reading in logs.in_time_order(begun, lambda pair: pair[0].table):
                with _passed_over_if(adds):
                    checked_sources.add(opened, reading)
        if collector.is_empty and (options.merge or adds):
            return None
        options = recall.options
        years = Years(options.year, _last_day(stored), may_overlap=options.merge)
        timing = Timing(years, recall.usual, partial(_stored_times, store if adds else None))
        events = collector.finish(options, timing, texts)
    if collector.readings[0].format == "milestones":  # its columns may be in any order of time
        options = replace(options, ties=options.ties or "input")
    progress(f"Sorting {len(events.rows):,} events")
    new = arrange(events, stored, partial(_tails, store), options, collector.name)
    skipped = events.skipped
    del events
    summary = _with_counts(_summary(collector.readings, new, skipped, options), new)
    if new.ties and not options.then_by and (column := collector.readings[0].tie_breaker):
        notice(f"--then-by {shlex.quote(column)} may order the events that have the same time.")
    rules = LogRules(hints.headers, templates.all)
    return _Batch(new, checked_sources.sources, rules, summary, recall.settings())


def _begun(
    tables: Iterable[Opened], recall: Recall, adds: bool
) -> Iterator[tuple[Opened, Reading]]:
    for opened in tables:
        with _passed_over_if(adds):
            yield opened, recall.read(opened)


@contextmanager
def _passed_over_if(adds: bool) -> Iterator[None]:
    """That no row of a source is an event is a mistake at first, and later a quiet night."""
    try:
        yield
    except NoRows as error:
        if not adds:
            raise
        notice(str(error))


def _stored_times(store: Store | None, start: datetime, end: datetime) -> pl.Series:
    if store is None:
        return pl.Series(dtype=pl.Datetime("us"))
    with store.read() as connection:
        return data.read_times(connection, start, end)


def _copied(store: Store, other: Store, options: Options) -> _Batch:
    (stored, digests, _), own = _stored(store, options), _log_rules(store, options)
    copy = read_copy(other, options)
    if (digest := copy.digest) in digests and not options.merge:
        raise already_ingested(copy.name, digests[digest])
    new = arrange_copy(copy, stored, partial(_tails, store), options)
    rules = LogRules(
        list(dict.fromkeys(own.headers + copy.rules.headers)),
        list(dict.fromkeys(own.templates + copy.rules.templates)),
    )
    counts = new.sequences, len(new.events), new.symbols
    summary = Ingested("squishdb", {}, *counts, 0, 0, new.continued, preview=preview(new))
    settings: dict[str, object] = {} if stored.events() else {ZONE: copy.zone}
    return _Batch(new, [(copy.name, digest)], rules, _with_counts(summary, new), settings)


def _with_counts(summary: Ingested, new: Arranged) -> Ingested:
    lasting = new.events["event_end"].count() if "event_end" in new.events.columns else 0
    summary = replace(summary, lasting=lasting, completed=len(new.ended))
    return replace(summary, known=new.merged.known, late=new.merged.late) if new.merged else summary


def hints_for(options: Options, rules: LogRules) -> Hints:
    return Hints(
        partial(roles_named, options=options),
        look_like_dates,
        partial(names_key_or_event, options=options),
        every_column=bool(options.keep or options.query),
        names_event=names_event,
        headers=list(rules.headers),
        may_grow=options.merge,
    )


def _log_rules(store: Store, options: Options) -> LogRules:
    """Those of the database that is added to, and then those of the one that `like` names."""
    own = like = LogRules()
    if (options.append or options.merge) and store.exists():
        with store.read() as connection:
            own = read_rules(connection)
    if options.like:
        model = Store(options.like)
        if not options.like.is_file():
            raise DatabaseError(f"There is no database at {model.name}. Name another with --like.")
        with model.read(untouched=True) as connection:
            like = read_rules(connection)
        if like == LogRules():
            raise DatabaseError(
                f"{model.name} has no templates, since it holds no raw log. Leave out --like."
            )
    headers = filter(is_header, dict.fromkeys(own.headers + like.headers))
    return LogRules(list(headers), own.templates + like.templates)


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
        warnings=last_look(new, readings, options),
    )


def _stored(store: Store, options: Options) -> tuple[data.Catalog, dict[str, str], set[str]]:
    """What is added to: its catalog, its sources' names by digest, and its kept columns of text."""
    if not store.exists() or options.replace:
        return data.Catalog.empty(), {}, set()
    if not (options.append or options.merge):
        raise DatabaseError(
            f"{store.name} already holds data. Pass --append to add to it, --merge to add only "
            "the rows that it lacks, --replace to start over, or name another file with --db."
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
