"""An ingest from start to end: read all sources, then store their events in one transaction."""

import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial

from squishdb.errors import DatabaseError, InputError
from squishdb.ingest import Ingested, IngestOptions, Source
from squishdb.ingest.columns.reading import Reading
from squishdb.ingest.columns.roles import roles_named
from squishdb.ingest.columns.shapes import events_of
from squishdb.ingest.formats.shared.format import Hints
from squishdb.ingest.messages import Progress, cause
from squishdb.ingest.options import Options, checked
from squishdb.ingest.sequences.admitted import Admitted
from squishdb.ingest.sequences.arrange import Arranged, arrange
from squishdb.ingest.sequences.collect import Collector
from squishdb.ingest.tables.opening import tables_of
from squishdb.ingest.times.ticks import look_like_dates
from squishdb.interrupts import interruptible
from squishdb.store import data
from squishdb.store.file import Store


def ingest(store: Store, source: Source, given: IngestOptions) -> Ingested:
    options = checked(given)
    if store.exists():
        store.check()
    with store.lock(), _disk_errors():
        stored, digests = _stored(store, options)
        progress = Progress()
        with tempfile.TemporaryFile() as spool:
            collector = Collector(spool, progress, stored.highest_number(), stored.events())
            admitted = Admitted(collector, digests)
            hints = Hints(partial(roles_named, options=options), look_like_dates)
            with closing(tables_of(source, options, hints, store.path)) as tables:
                for opened in tables:
                    admitted.add(opened, events_of(opened.table, opened.format, options))
            events = collector.finish(options)
        progress(f"Sorting {len(events.rows):,} events")
        new, skipped = arrange(events, stored, options, collector.name), events.skipped
        del events
        progress(f"Storing {len(new.events):,} events")
        with store.write_or_create() as connection, interruptible(connection):
            if options.replace:
                data.clear(connection)
            data.add_batch(connection, admitted.sources, new.catalog, new.events)
    return _summary(collector.readings, new, skipped)


def _summary(readings: list[Reading], new: Arranged, skipped: int) -> Ingested:
    formats = ", ".join(dict.fromkeys(reading.format for reading in readings))
    columns: dict[str, list[str]] = {}
    for reading in readings:
        for role, names in reading.columns.items():
            columns[role] = list(dict.fromkeys([*columns.get(role, []), *names]))
    counts = new.sequences, len(new.events), new.symbols
    return Ingested(formats, columns, *counts, new.ties, skipped, new.continued)


def _stored(store: Store, options: Options) -> tuple[data.Catalog, dict[str, str]]:
    """What the new events are added to, and the names of its sources by their digests."""
    if not store.exists() or options.replace:
        return data.Catalog.empty(), {}
    if not options.append:
        raise DatabaseError(
            f"{store.name} already holds data. Pass --append to add to it, --replace to start "
            "over, or name another file with --db."
        )
    with store.read() as connection:
        return data.read_catalog(connection), data.read_digests(connection)


@contextmanager
def _disk_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"The ingest stopped, and nothing was changed: {cause(error)}. It needs room beside "
            f"the database and in {tempfile.gettempdir()}; TMPDIR names another folder."
        ) from None
