"""Gathering the batches of all sources into one compact frame of sound rows."""

import hashlib
import io
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import polars as pl
import polars.selectors as cs

from squishdb.errors import InputError
from squishdb.ingest import limits
from squishdb.ingest.columns.reading import CARRIED, KEPT, ROW_SHAPES, THEN, Reading
from squishdb.ingest.messages import Progress, listed, notice, quoted
from squishdb.ingest.options import Options
from squishdb.ingest.sequences.timing import END, Timing
from squishdb.ingest.table import OUTSIDE, no_events
from squishdb.ingest.times.ticks import Clock, from_datetimes
from squishdb.ingest.values import sortable, stacked, stored_times, typed


@dataclass
class Events:
    rows: pl.DataFrame
    """`key` and `event`, as places in the two lists below, `source`, and `tick` if there are times.

    It may have kept columns, those that break ties, a `count`, and the numbers of a `row` and an
    `itemset`. An event that lasts has the tick of its `end`, and a start that awaits one `is_open`.
    """
    keys: pl.Series
    symbols: pl.Series
    clock: Clock | None
    skipped: int
    keyless: bool
    """Whether all are rows of tables without a key."""
    numbered_after: int | None
    """If the sequences have numbers for keys, the highest that the database holds."""
    is_numbered: bool = False
    """Whether any sequence has a number for a key."""

    def keep_only(self, rows: pl.DataFrame) -> None:
        """Of rows in order of key. Keys that have none left are dropped."""
        self.keys = self.keys.gather(rows["key"].unique(maintain_order=True))
        self.rows = rows.with_columns(key=pl.col("key").rle_id())


class Collector:
    """Batches wait in `spool`, on disk, so that too large an input is refused in little memory."""

    def __init__(
        self, spool: IO[bytes], progress: Progress, zone: str | None, numbered: int, stored: int
    ) -> None:
        self.readings: list[Reading] = []
        self._spool, self._sizes = spool, list[int]()
        self._progress, self._zone = progress, zone
        self._numbered, self._stored, self._count = numbered, stored, 0
        self._numbered_after: int | None = numbered
        self._is_numbered = False
        self._texts = {role: pl.Categories.random() for role in ("key", "event")}
        # Polars forgets the texts of the categories that no column uses.
        self._in_use: list[pl.DataFrame] = []
        self._timed: dict[bool, str] = {}

    @property
    def is_empty(self) -> bool:
        return not self._count

    @property
    def name(self) -> str:
        if not self.readings:
            return "The input"
        others = len(self.readings) - 1
        return self.readings[0].name + (f" (with {others:,} more)" if others else "")

    def add(self, reading: Reading, *, digest: bool) -> str:
        """Take in a source. With `digest`, returns one of its events."""
        self.readings.append(reading)
        content, before = hashlib.sha256(), self._numbered
        for batch in reading.batches:
            if batch.is_empty():
                continue
            self._count += len(batch)
            limits.check_events(self._stored + self._count, reading.name)
            if digest:
                own = batch.select(pl.col("^(number|fault|event|key|time|end|starts|count)$"))
                content.update(own.write_csv(include_header=False).encode())
            if "key" in batch.columns:
                self._numbered_after = None
            else:
                self._is_numbered = True
                if batch["number"].has_nulls():
                    outside = pl.when(pl.col("number").is_null()).then(pl.lit(OUTSIDE))
                    batch = batch.with_columns(fault=pl.coalesce(outside, pl.col("^fault$")))
                batch = batch.with_columns(key=pl.col("number").cast(pl.Int64) + before)
                self._numbered = max(self._numbered, batch.select(pl.max("key")).item() or 0)
            self._timed.setdefault("time" in batch.columns, reading.name)
            self._write(self._encoded(reading, batch))
            self._progress(f"Reading {reading.name}: {self._count:,} events so far")
        return content.hexdigest()

    def _encoded(self, reading: Reading, batch: pl.DataFrame) -> pl.DataFrame:
        texts = batch.select(pl.col("key", "event").cast(pl.String))
        too_long = pl.any_horizontal(pl.all().str.len_bytes() > limits.EVENT_BYTES)
        if len(lines := batch["line"].filter(texts.select(too_long).to_series())):
            raise limits.event_too_long(f"{reading.name}, {reading.unit} {lines[0]}")
        codes = texts.cast({role: pl.Categorical(known) for role, known in self._texts.items()})
        self._in_use = [codes]
        rows = codes.select(pl.all().to_physical()).with_columns(
            source=pl.lit(len(self.readings) - 1, pl.UInt32), line=batch["line"].cast(pl.UInt32)
        )
        if "fault" in batch.columns and batch["fault"].count():
            rows = rows.with_columns(batch["fault"])
        rows = rows.with_columns(
            stored_times(c, self._zone)
            for c in batch
            if c.name.startswith((KEPT, THEN, *CARRIED, "count", "starts", "instance"))
        )
        for role, prefix in (("time", ""), ("end", END)):
            if (times := batch.get_column(role, default=None)) is not None:
                is_typed = times.dtype == pl.Datetime
                read = from_datetimes(times) if is_typed else times.to_frame("time")
                rows = rows.hstack(read.select(pl.all().name.prefix(prefix)))
        return rows

    def _write(self, rows: pl.DataFrame) -> None:
        buffer = io.BytesIO()
        rows.write_ipc(buffer, compat_level=pl.CompatLevel.oldest())
        self._sizes.append(self._spool.write(buffer.getbuffer()))

    def _batches(self) -> Iterator[pl.DataFrame]:
        self._spool.seek(0)
        for size in self._sizes:
            yield pl.read_ipc(self._spool.read(size))

    def finish(self, options: Options, timing: Timing, texts_stored: set[str]) -> Events:
        """`texts_stored` names the kept columns that the database holds as text."""
        if self.is_empty:
            raise no_events(self.name)
        if len(self._timed) > 1:
            raise InputError(
                f"{self._timed[True]} has times, but {self._timed[False]} has none. Name the "
                "column with --time, or pass --time none to keep the order of the rows."
            )
        rows = self._rows(texts_stored)
        texts = {}
        for role, known in self._texts.items():
            texts[role], codes = _tidied(known.to_series(), self.readings[0].verbatim)
            rows = rows.with_columns(codes.gather(rows[role]).alias(role))
        self._progress(f"Reading the times of {len(rows):,} events")
        rows, clock = timing.with_ticks(rows, options.time_format, self.name)
        needed = [column for column in ("key", "event", "tick") if column in rows.columns]
        bad = pl.any_horizontal(pl.col(needed).is_null())
        bad |= pl.col("fault").is_not_null() if "fault" in rows.columns else False
        skipped = 0
        if rows.select(bad.any()).item():
            skipped = self._report(
                rows.filter(bad), options, any_left=not rows.select(bad.all())[0, 0]
            )
            rows = rows.filter(~bad)
        keyless = all(reading.keyless for reading in self.readings)
        rows = rows.drop("line", "fault", "time", strict=False)
        numbering = self._numbered_after, self._is_numbered
        return Events(rows, texts["key"], texts["event"], clock, skipped, keyless, *numbering)

    def _rows(self, texts_stored: set[str]) -> pl.DataFrame:
        """All batches, with the users' columns in their types."""
        batches = list(self._batches())
        theirs = cs.starts_with(KEPT, THEN)
        rows = pl.concat([batch.drop(theirs) for batch in batches], how="diagonal", rechunk=False)
        for mark in set(CARRIED).intersection(rows.columns):
            numbers = (~pl.col(mark).fill_null(False)).cum_sum()
            rows = rows.with_columns(numbers.alias(mark.removeprefix("same_"))).drop(mark)
        if not any(name.startswith((KEPT, THEN)) for batch in batches for name in batch.columns):
            return rows
        for column in stacked([batch.select("line", theirs) for batch in batches]).drop("line"):
            name = column.name.removeprefix(KEPT)
            declared = {kind for each in self.readings for kind in each.types.get(name, ())}
            if column.name.startswith(THEN):
                rows = rows.with_columns(sortable(column))
            else:
                values = typed(column, {str} if name in texts_stored else declared)
                is_text = column.dtype == pl.String  # the others are in UTC by now
                rows = rows.with_columns(stored_times(values, self._zone) if is_text else values)
        return rows

    def _report(self, bad: pl.DataFrame, options: Options, *, any_left: bool) -> int:
        """Say which rows are bad, and stop unless they are to be skipped. Returns their count."""
        reading = self.readings[bad["source"][0]]
        if (
            reading.format in (*ROW_SHAPES, "csv") or "row" in bad.columns
        ):  # a row can have many events
            bad = bad.unique(["source", "line"], keep="first", maintain_order=True)
        faults = [self._describe(row) for row in bad.head(5).iter_rows(named=True)]
        count = "1 bad row" if len(bad) == 1 else f"{len(bad):,} bad rows"
        if options.skip_bad_rows and any_left:
            notice(f"Skipped {count}{', first' * (len(bad) > 5)}:\n  " + "\n  ".join(faults))
            return len(bad)
        remedy = "Mend the input, or pass --skip-bad-rows" if any_left else "Check the columns"
        if "valid time" in faults[0]:
            remedy += "; --time-format says how times are written"
        elif faults[0].endswith("the key is empty") and reading.other_keys:
            remedy += f"; --sequence names another key, such as {listed(reading.other_keys, 3)}"
        raise InputError(
            f"{faults[0]} ({count} in all{', and no good one' * (not any_left)}). {remedy}."
        )

    def _describe(self, row: dict[str, object]) -> str:
        assert isinstance(row["source"], int)
        reading = self.readings[row["source"]]
        if row.get("fault"):
            fault = row["fault"]
        elif row["key"] is None or row["event"] is None:
            fault = f"the {'key' if row['key'] is None else 'event'} is empty"
        elif str(row.get("time") or "").strip():
            fault = f"{quoted(row['time'])} is not a valid time"
        else:
            fault = "the time is empty"
        return f"{reading.name}, {reading.unit} {row['line']}: {fault}"


def _tidied(texts: pl.Series, verbatim: bool) -> tuple[pl.Series, pl.Series]:
    """The distinct texts once tidied, sorted, and each text's place there (null if empty)."""
    if not verbatim:
        texts = texts.str.replace_all(r"^[\s\x00]+|[\s\x00]+$", "")
        texts = texts.str.normalize("NFC").str.replace_all("\xa0", " ", literal=True)
    texts = texts.replace("", None)
    return texts.drop_nulls().unique().sort(), texts.rank("dense") - 1
