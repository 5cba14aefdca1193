"""Another squishdb file as the source: all its sequences, or those that filters select."""

import hashlib
import logging
import os
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from squishdb.engine import Connection, fetch, register
from squishdb.errors import DatabaseError, InputError, OptionError
from squishdb.ingest import Source
from squishdb.ingest.columns.reading import KEPT
from squishdb.ingest.messages import listed, quoted
from squishdb.ingest.options import FILTERS, Options, flag
from squishdb.ingest.sequences.arrange import Arranged, arrange
from squishdb.ingest.sequences.collect import Events
from squishdb.ingest.sequences.merge import Tails
from squishdb.ingest.sources.locations import located
from squishdb.ingest.times.ticks import ticks_of
from squishdb.selecting.filters import Filters
from squishdb.store import attributes
from squishdb.store.data import Catalog, read_catalog
from squishdb.store.file import Store
from squishdb.store.templates import LogRules, read_rules

_FITTING = {*FILTERS, "keep", "collapse_repeats", "split_after", "append", "merge", "replace"}


@dataclass(frozen=True)
class Copy:
    """What is taken from the source."""

    name: str
    events: Events
    sequences: pl.DataFrame
    """As in a `Catalog`."""
    rules: LogRules
    zone: str | None

    @property
    def digest(self) -> str:
        content = hashlib.sha256(self.sequences.drop("sequence").write_csv().encode())
        content.update(self.events.rows["event"].to_numpy().tobytes())
        return content.hexdigest()


def copied_store(source: Source, options: Options, database: Path | None) -> Store | None:
    """The source, if it is a squishdb file."""
    given = source if isinstance(source, list | tuple) else [source]
    found = None
    if given and not options.query and all(isinstance(each, str | os.PathLike) for each in given):
        locations = located(list(given), database, options.labels).all
        found = next(filter(None, map(store_at, locations)), None)
    if found is None:
        if named := [option for option in options.given() if option in FILTERS]:
            raise OptionError(
                f"--{named[0]} selects sequences from a squishdb file. Ingest this source first, "
                "or select its rows with --query."
            )
        return None
    if len(locations) > 1:
        raise OptionError(f"{found.name} is a squishdb file. Ingest it on its own.")
    if found.path and database and database.exists() and found.path.samefile(database):
        raise OptionError(f"{found.name} is the database itself. Name a new one with --db.")
    if unfit := [option for option in options.given() if option not in _FITTING]:
        raise OptionError(
            f"{flag(unfit[0])} does not apply to {found.name}, which is a squishdb file."
        )
    return found


def store_at(location: str) -> Store | None:
    head = b""
    with suppress(OSError, ValueError):  # reading it as a table will say what is wrong
        if Path(location).is_file():
            with Path(location).open("rb") as file:
                head = file.read(20)
    if head[8:12] != b"DUCK" or not head.endswith(b"\0"):
        return None
    store = Store(Path(location))
    try:
        with store.read(untouched=True):
            return store
    except DatabaseError as error:
        if "not a squishdb database" not in str(error):
            raise
    raise InputError(
        f"{location} is a DuckDB database, but not one of squishdb's. Pass duckdb:///PATH with "
        '--query "SELECT ...".'
    )


def read_copy(source: Store, options: Options) -> Copy:
    from squishdb.selecting.selected import Selected
    from squishdb.selecting.snapshot import ChangedError, Loader

    filters = Filters.of(**{name: getattr(options, name) for name in FILTERS})
    try:
        snapshot = Loader(source, untouched=True).current()
        selected = Selected.everything(snapshot).narrowed(filters)
        for note in selected.notes(may_be_empty=False, has_durations=False):
            logging.getLogger("squishdb").log(note.level, "%s", note)
        with snapshot.read() as connection:
            catalog, rules = read_catalog(connection), read_rules(connection)
            sequences = catalog.sequences[selected.whole.numbers[selected.numbers]]
            kept = _kept(connection, source.name, options)
            rows = _rows(connection, sequences, kept)
    except ChangedError:
        raise InputError(f"{source.name} changed while it was read. Try again.") from None
    symbols, zone = pl.Series("event", selected.whole.names), snapshot.log.zone
    if not selected.has_stored_events:
        shown = selected.log.events().rename({"sequence": "key"})
        rows = _only(rows, shown, kept)
        rows = rows.with_columns(event=shown["symbol"].cast(pl.UInt32))
    is_dated = sequences["clock"].eq_missing("instant")
    if (options.split_after or options.merge) and not is_dated.all():
        option = "--merge" if options.merge else "--split-after"
        raise InputError(f"{option} needs times, and {source.name} has sequences without.")
    if is_dated.any():
        rows = rows.with_columns(tick=ticks_of(rows["event_time"]))
    if rows["event_end"].count() or rows["is_open"].count():
        rows = rows.with_columns(end=ticks_of(rows["event_end"]))
    keys = sequences["sequence_id"]
    rows = rows.drop("event_time", "event_end", "pos").with_columns(source=pl.lit(0, pl.UInt32))
    events = Events(rows, keys, symbols, "instant" if is_dated.any() else None, 0, False, None)
    return Copy(source.name, events, sequences, rules, zone)


def _kept(connection: Connection, name: str, options: Options) -> list[attributes.Column]:
    columns = {each.name: each for each in attributes.columns(connection)}
    if not options.keep or "all" in options.keep:
        return list(columns.values())
    if unknown := [each for each in options.keep if each not in columns]:
        known = f"It keeps {listed(list(columns))}." if columns else "It keeps none."
        raise OptionError(f"{name} has no kept column {quoted(unknown[0])}. {known}")
    return [each for each in columns.values() if each.name in options.keep]


def _rows(
    connection: Connection, sequences: pl.DataFrame, kept: list[attributes.Column]
) -> pl.DataFrame:
    register(connection, squish_copied=sequences.select("sequence").with_row_index("key"))
    rows = fetch(
        connection,
        f"""
        SELECT key, pos, symbol::UINTEGER AS event, event_time, event_end, is_open
            {"".join(f", {each.stored}" for each in kept)}
        FROM squish_events JOIN squish_copied USING (sequence)
        {"LEFT JOIN squish_attributes USING (sequence, pos)" if kept else ""}
        ORDER BY key, pos
        """,
    )
    return rows.rename({each.stored: KEPT + each.source for each in kept})


def _only(rows: pl.DataFrame, shown: pl.DataFrame, kept: list[attributes.Column]) -> pl.DataFrame:
    """As in a selection, a sequence keeps a value of its own that only hidden events had."""
    left = rows.join(shown, ["key", "pos"], "semi", maintain_order="left")
    for name in (KEPT + each.source for each in kept if each.per_sequence):
        if left[name].has_nulls():
            values = rows.group_by("key", maintain_order=True).agg(
                pl.col(name).drop_nulls().first()
            )
            is_lost = pl.col(name).count().over("key") == 0
            mended = pl.when(is_lost).then(values[name].gather(left["key"])).otherwise(pl.col(name))
            left = left.with_columns(mended.alias(name))
    return left


def arrange_copy(copy: Copy, stored: Catalog, tails: Tails, options: Options) -> Arranged:
    """Of times that are plain numbers, a database has only each sequence's last. So a sequence
    without dates cannot be put after a stored one, and its end is carried over as it is."""
    undated = copy.sequences.filter(pl.col("clock").ne_missing("instant"))
    if len(clashes := undated.join(stored.sequences, "sequence_id", "semi")):
        raise InputError(
            f"The sequence {quoted(clashes['sequence_id'][0])} of {copy.name} is stored already, "
            "and has no dates to put its events in order by. Leave it out with --where."
        )
    new = arrange(copy.events, stored, tails, replace(options, ties="input"), copy.name)
    ends = undated.select("sequence_id", "clock", "end_tick")
    sequences = new.catalog.sequences.update(ends, on="sequence_id", include_nulls=True)
    return replace(new, catalog=Catalog(sequences, new.catalog.symbols))
