"""An ingest from start to end: read all sources, then store their events in one transaction."""

import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager

from squishdb.errors import DatabaseError, InputError
from squishdb.ingest import Ingested, IngestOptions, Source
from squishdb.ingest.arrange import arrange
from squishdb.ingest.collect import Collector
from squishdb.ingest.messages import Progress, cause
from squishdb.ingest.options import EVENT_TABLES, Options, checked
from squishdb.ingest.sources import readings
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
            sources = _collect(collector, source, options, store, digests)
            events = collector.finish(options)
        progress(f"Sorting {len(events.rows):,} events")
        new, skipped = arrange(events, stored, options, collector.name), events.skipped
        del events
        progress(f"Storing {len(new.events):,} events")
        with store.write_or_create() as connection, interruptible(connection):
            if options.replace:
                data.clear(connection)
            data.add_batch(connection, sources, new.catalog, new.events)
    formats = ", ".join(dict.fromkeys(reading.format for reading in collector.readings))
    columns: dict[str, list[str]] = {}
    for reading in collector.readings:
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


def _collect(
    collector: Collector, source: Source, options: Options, store: Store, stored: dict[str, str]
) -> list[tuple[str, str | None]]:
    """Read every source, refusing one that is there already. Returns their names and digests."""
    sources: list[tuple[str, str | None]] = []
    seen: dict[str | None, str] = {}
    with closing(readings(source, options, store.path)) as found:
        for reading, digest in found:
            if digest not in stored:
                hashed = digest is None and reading.format != "lists"
                of_events = collector.add(reading, digest=hashed)
                digest = of_events if hashed else digest
            if digest in stored:
                raise InputError(
                    f"{reading.name} was already ingested, as {stored[digest]}. Appending it "
                    "would count its events twice; to load it anew, pass --replace."
                )
            # Two documents, or two files of one sequence, can be equal by chance.
            if digest in seen and (reading.format in EVENT_TABLES or seen[digest] == reading.name):
                raise InputError(
                    f"{reading.name} has the same content as {seen[digest]}, so its events would "
                    "count twice. Name only one of them."
                )
            seen[digest] = reading.name
            sources.append((reading.name, digest))
    return sources


@contextmanager
def _disk_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"The ingest stopped, and nothing was changed: {cause(error)}. It needs room beside "
            f"the database and in {tempfile.gettempdir()}; TMPDIR names another folder."
        ) from None
