"""The logs of one ingest share their templates, and come in the order of their times.

So all are read before any is handed on, and their rows wait in a temporary file meanwhile.
"""

import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import IO, TypeVar

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest.logs import MESSAGE, TEMPLATE, timestamps
from squishdb.ingest.logs.shapes import Shapes
from squishdb.ingest.logs.templates import Templates
from squishdb.ingest.messages import Progress, notice, quoted
from squishdb.ingest.table import Table, ahead
from squishdb.ingest.times.dates import ORDERS
from squishdb.ingest.times.ticks import Conventions

T = TypeVar("T")


class Logs:
    def __init__(
        self,
        spool: IO[bytes],
        templates: Templates,
        time_format: str | None,
        usual: Conventions,
        progress: Progress,
    ) -> None:
        self._spool, self._templates, self._progress = spool, templates, progress
        self._time_format, self._usual = time_format, usual
        self._shapes = Shapes()
        self._events = pl.Series(dtype=pl.String)
        """For each shape."""
        self._dated: dict[bool, str] = {}
        """The first log whose times have a year, and the first whose times have none."""
        self._ambiguous_dates: set[str] = set()
        self._order = time_format if time_format in ORDERS else None

    def with_templates(self, table: Table) -> Table:
        """Its `read` goes through the file at once. Use the batches only after all logs' `read`."""
        template, message = table.columns.index(TEMPLATE), table.columns.index(MESSAGE)
        times = _times(table)
        self._ambiguous_dates.update(timestamps.ambiguous_dates(times))

        def read(wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
            places, count = [], 0
            needed = sorted({*wanted, message} if template in wanted else wanted)
            for batch in ahead(table.read(needed)):
                if template in wanted:
                    lacking = batch[str(template)].is_null()
                    shapes = self._shapes.of(batch[str(message)].filter(lacking))
                    among = pl.select(pl.when(lacking).then(lacking.cum_sum() - 1)).to_series()
                    batch = batch.with_columns(shape=shapes.gather(among))
                if message not in wanted:
                    batch = batch.drop(str(message), strict=False)
                places.append(self._write(batch))
                count += len(batch)
                self._progress(f"Reading {table.name}: {count:,} lines so far")
            return self._batches(table, places)

        return replace(table, read=read)

    def _write(self, batch: pl.DataFrame) -> tuple[int, int]:
        buffer = io.BytesIO()
        batch.write_ipc(buffer, compat_level=pl.CompatLevel.oldest())
        return self._spool.seek(0, io.SEEK_END), self._spool.write(buffer.getbuffer())

    def _batches(self, table: Table, places: list[tuple[int, int]]) -> Iterator[pl.DataFrame]:
        if len(self._events) < len(shapes := self._shapes.numbers):
            self._progress(f"Finding the templates of {len(shapes):,} kinds of message")
            self._events = pl.Series(self._templates.events(list(shapes)))
        stamp = self._stamp(table)
        time = str(table.columns.index(table.defaults["time"][0])) if stamp else ""
        for start, size in places:
            self._spool.seek(start)
            batch = pl.read_ipc(self._spool.read(size))
            if "shape" in batch.columns:
                events = self._events.gather(batch.drop_in_place("shape"))
                batch = batch.with_columns(
                    pl.col(str(table.columns.index(TEMPLATE))).fill_null(events)
                )
            if stamp and time in batch.columns and batch[time].count():
                times = timestamps.normalized(batch[time], stamp, self._date_order())
                batch = batch.with_columns(times)
                self._check_year(table.name, batch[time].drop_nulls()[0])
            yield batch

    def _check_year(self, name: str, time: str) -> None:
        if time and name not in self._dated.values():
            self._dated.setdefault(time[0].isdigit(), name)
        if len(self._dated) > 1:
            raise InputError(
                f"The times of {self._dated[True]} have a year, and those of {self._dated[False]} "
                "have none. Ingest the older first, and add the other with --append."
            )

    def _stamp(self, table: Table) -> str | None:
        """None if the times are to stay as they are written."""
        return (
            timestamps.pattern_of(_times(table)) if self._time_format in (None, *ORDERS) else None
        )

    def _date_order(self) -> str:
        if not self._order and (dates := sorted(self._ambiguous_dates)):
            self._order = self._usual.order = timestamps.likeliest_order(dates, self._usual.order)
            notice(
                f"Dates such as {quoted(dates[0])} are read {self._order}; --time-format names "
                "another order."
            )
        return self._order or "month-first"

    def in_time_order(self, items: Iterable[T], table_of: Callable[[T], Table]) -> Iterator[T]:
        """Other tables pass at once. Logs come last, and of them the oldest first."""
        held = []
        for item in items:
            if table_of(item).format == "log":
                held.append(item)
            else:
                yield item
        held.sort(key=lambda item: _rotation(table_of(item).name))
        starts = [self._start(table_of(item)) for item in held] if len(held) > 1 else []
        yield from (held[i] for i in timestamps.oldest_first(starts) or range(len(held)))

    def _start(self, table: Table) -> str | None:
        first = pl.Series(_times(table)[:1], dtype=pl.String)
        stamp = self._stamp(table)
        return timestamps.normalized(first, stamp, self._date_order())[0] if stamp else None


def _times(table: Table) -> list[str]:
    named = table.defaults.get("time")
    return table.sample[table.columns.index(named[0])] if named else []


def _rotation(name: str) -> tuple[str, int, str]:
    """`app.log.2` is older than `app.log.1`, and that and `app.log-20240101` than `app.log`."""
    name = name.removesuffix(".gz")
    if numbered := re.fullmatch(r"(.*)\.([0-9]{1,4})", name):
        return numbered[1], -int(numbered[2]) - 1, ""
    dated = re.search(r"[-._]?[0-9]{4}-?[0-9]{2}-?[0-9]{2}", name)
    return (name.replace(dated[0], ""), -1, dated[0]) if dated else (name, 0, "")
