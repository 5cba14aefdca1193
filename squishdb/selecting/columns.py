"""What is known of each sequence and each event: kept columns, times, and values at a step."""

from difflib import get_close_matches

import numpy as np
import polars as pl

from squishdb.engine import fetch
from squishdb.errors import InputError, OptionError
from squishdb.model.data import Array
from squishdb.selecting.log import Log
from squishdb.selecting.snapshot import Snapshot
from squishdb.store.attributes import Column

TIMES = ("seconds", "start_time", "end_time")
_NUMBERS = ("FLOAT", "DOUBLE", "DECIMAL", "HUGEINT")
_WHOLE = ("TINYINT", "SMALLINT", "INTEGER", "BIGINT", "UTINYINT", "USMALLINT", "UINTEGER")
_AS_THEY_ARE = ("BOOLEAN", "DATE", "TIMESTAMP", "UBIGINT")


def kept_column(snapshot: Snapshot, name: str) -> Column | None:
    """As in SQL, case does not count."""
    return next((each for each in snapshot.kept if each.name.lower() == name.lower()), None)


def needed_column(snapshot: Snapshot, name: str) -> Column:
    """As `kept_column`, for --attribute."""
    if kept := kept_column(snapshot, name):
        return kept
    names = [each.name for each in snapshot.kept]
    near = get_close_matches(name, names, 1)
    known = f"Did you mean {near[0]}?" if near else f"It has {', '.join(names) or 'none'}."
    raise OptionError(
        f'{snapshot.store.name} has no kept column "{name}". {known} '
        "`ingest --keep COL` stores one."
    )


def find_column(snapshot: Snapshot, log: Log, name: str) -> pl.Series | None:
    """Its value for each sequence of the log. A kept column comes before all else of its name."""
    if kept := kept_column(snapshot, name):
        return _as_known(snapshot, log, kept) if kept.per_sequence else None
    match name.lower():
        case "seconds":
            return pl.Series("seconds", log.seconds, nan_to_null=True)
        case "start_time":
            return log.shown(pl.Series("start_time", log.start_times))
        case "end_time":
            return log.shown(pl.Series("end_time", log.end_times))
    return _at_a_step(snapshot, log, name)


def column(snapshot: Snapshot, log: Log, name: str) -> pl.Series:
    """As `find_column`, for --by."""
    values = find_column(snapshot, log, name)
    if values is None:
        fault = f'There is no kept column "{name}".'
        if kept := kept_column(snapshot, name):
            fault = (
                f'The column "{kept.name}" has several values in one sequence, so it names no '
                f"group. For its value at one step, write '{kept.name}@EVENT'."
            )
        own = ", ".join(each.name for each in snapshot.kept if each.per_sequence)
        way = f"Choose from {own}. " if own else "Keep a column with `ingest --keep COL`. "
        way = "" if kept and not own else way
        raise OptionError(f"{fault} {way}Data with times also have {', '.join(TIMES)}.")
    if values.name in TIMES and not log.is_timed and not kept_column(snapshot, name):
        raise InputError(
            f"--by {values.name} needs times, and these data have none. Name their column with "
            "`ingest --time COL`."
        )
    return values


def event_column(
    snapshot: Snapshot, log: Log, kept: Column, places: Array | None = None
) -> pl.Series:
    """Its value for each place of the log, or for these. What is no number, date or truth is a
    category."""
    stored = snapshot.log
    values = stored.memo(("of events", kept.number), lambda: _load_of_events(snapshot, kept))
    if len(values) == len(log.times):
        return values if places is None else values.gather(places)
    firsts = np.repeat(stored.sequences.starts[log.numbers] - 1, log.sequences.lengths)
    rows = firsts + log.all_positions
    return values.gather(rows if places is None else rows[places])


def known_from(snapshot: Snapshot, log: Log, name: str) -> Array | None:
    """For each sequence, the first place at which a kept column or `COL@EVENT` has its value, or
    else the place after its last. None for any other column."""
    data = log.sequences
    if kept := kept_column(snapshot, name):
        values = event_column(snapshot, log, kept)
        return log.memo(("known", kept.number), lambda: data.first(values.is_not_null().to_numpy()))
    parts = _column_and_symbol(snapshot, log, name)
    return None if parts is None else data.first(data.symbols == parts[1])


def as_numbers(values: pl.Series) -> pl.Series | None:
    """A column of text as numbers, if that is what all its values are."""
    if values.dtype != pl.String:
        return None
    texts = values.str.strip_chars().replace("", None)
    readings = (texts.cast(kind, strict=False) for kind in (pl.Int64, pl.Float64))
    return next((each for each in readings if each.count() == texts.count() > 0), None)


def _column_and_symbol(snapshot: Snapshot, log: Log, name: str) -> tuple[str, int] | None:
    """Of `COL@EVENT`. Both may have an @ of their own."""
    ways = [(name[:at], name[at + 1 :]) for at, sign in enumerate(name) if sign == "@"]
    ways = [(own, event) for own, event in ways if kept_column(snapshot, own) or own == "time"]
    if not ways:
        return None
    own, event = next((way for way in ways if way[1] in log.symbol_of), ways[0])
    return own, log.symbol_for(f'"{name}"', event)


def _at_a_step(snapshot: Snapshot, log: Log, name: str) -> pl.Series | None:
    if (parts := _column_and_symbol(snapshot, log, name)) is None:
        return None
    data, (own, symbol) = log.sequences, parts

    def compute() -> pl.Series:
        places = data.first(data.symbols == symbol)
        at = pl.Series(places).set(pl.Series(places == data.starts[1:]), None)
        if kept := kept_column(snapshot, own):
            values = event_column(snapshot, log, kept).gather(at)
            return values.cast(pl.String) if values.dtype == pl.Categorical else values
        return log.shown(pl.Series(log.times).gather(at))

    return log.memo(("at a step", own, symbol), compute).alias(name)


def _as_known(snapshot: Snapshot, log: Log, kept: Column) -> pl.Series:
    """For each sequence. Where the log is cut, a value that only a later event brings is null."""
    numbers, stored = pl.Series(log.numbers), snapshot.log
    if log.cut is not None and (firsts := known_from(snapshot, stored, kept.name)) is not None:
        is_later = stored.times.take(firsts[log.numbers], mode="clip") > log.cut
        numbers = numbers.set(pl.Series(is_later), None)
    return _of_sequences(snapshot, kept).gather(numbers)


def sequence_columns(snapshot: Snapshot, log: Log) -> list[pl.Series]:
    """All kept columns that have one value in a sequence. They are read in one pass."""
    kept = [each for each in snapshot.kept if each.per_sequence]
    stored = snapshot.log.memo("of sequences", lambda: _load_of_sequences(snapshot, kept))
    return (
        stored if len(log) == len(snapshot.log) else [each.gather(log.numbers) for each in stored]
    )


def _of_sequences(snapshot: Snapshot, kept: Column) -> pl.Series:
    key = "of sequences", kept.number
    return snapshot.log.memo(key, lambda: _load_of_sequences(snapshot, [kept]))[0]


def _load_of_sequences(snapshot: Snapshot, kept: list[Column]) -> list[pl.Series]:
    """polars takes no interval from DuckDB."""
    if not kept:
        return []
    cells = (f"{'epoch_us' * (each.type == 'INTERVAL')}(any_value({each.stored}))" for each in kept)
    with snapshot.read() as connection:
        found = fetch(
            connection,
            f"""
            SELECT a.* EXCLUDE (sequence) FROM squish_sequences LEFT JOIN (
                SELECT sequence, {", ".join(cells)} FROM squish_attributes GROUP BY sequence
            ) AS a USING (sequence) ORDER BY sequence
            """,
        )
    return [
        (values.cast(pl.Duration("us")) if each.type == "INTERVAL" else values).alias(each.name)
        for each, values in zip(kept, found, strict=True)
    ]


def _load_of_events(snapshot: Snapshot, kept: Column) -> pl.Series:
    kind, data = kept.type or "VARCHAR", snapshot.log.sequences
    cast = "::BIGINT" if kind in _WHOLE else "::DOUBLE" if kind.startswith(_NUMBERS) else ""
    if kind.endswith("]") or not (cast or kind.startswith(_AS_THEY_ARE)):
        cast = "::VARCHAR"
    with snapshot.read() as connection:
        rows = fetch(
            connection, f"SELECT sequence, pos, {kept.stored}{cast} FROM squish_attributes"
        )
    values = rows.to_series(2).cast(pl.Categorical) if cast == "::VARCHAR" else rows.to_series(2)
    row_at = np.full(len(data.symbols), len(rows), np.uint32)
    places = data.starts[rows["sequence"].to_numpy()] + rows["pos"].to_numpy() - 1
    row_at[places] = np.arange(len(rows), dtype=np.uint32)
    return values.extend_constant(None, 1).gather(row_at).alias(kept.name)
