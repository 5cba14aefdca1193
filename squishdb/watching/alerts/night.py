"""The log as one run of `watch` sees it: by the day on which each event happened."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from squishdb.model.data import Array
from squishdb.selecting.answer import Notes
from squishdb.selecting.clock import DAY, Clock, on_the_wall
from squishdb.selecting.log import SECOND, Log
from squishdb.selecting.own_clock import OwnClock, own_clock
from squishdb.selecting.selected import Selected
from squishdb.selecting.tally import latest_ends
from squishdb.store.alerts import Alert, Chart, Memory
from squishdb.text import duration, durations_in_hours
from squishdb.watching.alerts.tuning import TUNED

_EPOCH = datetime(1970, 1, 1)
_BRIEF = 40


@dataclass(frozen=True)
class Night:
    """A *day* is an index of the last twelve weeks, in the zone. All but a silence is judged as of
    the last event, so that an export which lags changes nothing."""

    selected: Selected
    memory: Memory
    notes: Notes

    @property
    def log(self) -> Log:
        return self.selected.log

    @cached_property
    def now(self) -> datetime:
        return self.selected.whole.now.astype(datetime)

    @cached_property
    def last_event(self) -> datetime:
        return np.fmax.reduce(self.log.times).item()

    @cached_property
    def first_event(self) -> datetime:
        """Stray dates aside."""
        times = pl.Series(self.log.times[:: len(self.log.times) // 100_000 + 1])
        quantile = times.cast(pl.Int64).quantile(0.001, "lower")
        return self.last_event if quantile is None else _EPOCH + timedelta(microseconds=quantile)

    @cached_property
    def clock(self) -> OwnClock:
        """A learned one that hardly ever closes would only make durations hard to check."""
        log, own = self.selected.whole, own_clock(self.selected.whole)
        if log.clock or own.clock.open_share <= TUNED.nearly_always:
            return own
        return OwnClock(Clock(holidays=own.clock.holidays, zone=log.zone), own.keeps_hours)

    @property
    def hours_that_count(self) -> str:
        """A sentence to add to one with durations."""
        clock = self.clock.clock
        if clock.open_share == 1:
            return " Holidays do not count."
        hours = f" ({clock})" if len(str(clock)) < _BRIEF else ""
        return f" Only working hours count{hours}."

    def recent(self, days: int) -> datetime:
        """From when on events are news: for some days, and all since the last run."""
        if self.memory.last_event is None:
            return self.ago(max(days, TUNED.first_days))
        return min(self.ago(days), self.memory.last_event)

    def ago(self, days: float) -> datetime:
        return self.last_event - min(timedelta(days), self.last_event - datetime.min)

    def remembered(self, *kinds: str) -> Iterator[Alert]:
        """With the parts of an alert on many events in its place."""
        for alert in self.memory.alerts:
            if alert.kind in kinds:
                yield from alert.parts or [alert]

    # Days

    @cached_property
    def first_date(self) -> date:
        last, first = self.local(self.last_event).date(), self.local(self.first_event).date()
        return last - timedelta(min((last - first).days, TUNED.usual_days + TUNED.longest_days))

    def local(self, moment: datetime) -> datetime:
        zone = ZoneInfo(self.log.zone or "UTC")
        return moment.replace(tzinfo=UTC).astimezone(zone).replace(tzinfo=None)

    def day_of(self, moment: datetime) -> int:
        return (self.local(moment).date() - self.first_date).days

    def date_of(self, day: int) -> date:
        return self.first_date + timedelta(day)

    def start_of(self, day: int) -> datetime:
        midnight = datetime.combine(self.date_of(day), time(), ZoneInfo(self.log.zone or "UTC"))
        return midnight.astimezone(UTC).replace(tzinfo=None)

    def wall(self, times: Array) -> Array:
        """Microseconds on the wall clock since day 0 began."""
        return on_the_wall(times, self.log.zone).view(np.int64) - self.day_0 * DAY

    @property
    def day_0(self) -> int:
        return (self.first_date - _EPOCH.date()).days

    @cached_property
    def places(self) -> Array:
        """Those from day 0 on."""
        return np.flatnonzero(self.log.times >= np.datetime64(self.start_of(0)))

    @cached_property
    def walls(self) -> Array:
        """Of the `places`, like the next two."""
        return self.wall(self.log.times[self.places])

    @cached_property
    def days(self) -> Array:
        return (self.walls // DAY).astype(np.int32)

    @cached_property
    def symbols(self) -> Array:
        return self.log.sequences.symbols[self.places]

    @cached_property
    def all_days(self) -> int:
        return int(self.days.max()) + 1

    @cached_property
    def late_shares(self) -> tuple[float, Array]:
        """Of all events and of each symbol's, the share that the last day may still lack."""
        is_late = self.walls % DAY > self.walls.max() % DAY
        is_over = self.day_of(self.now + timedelta(hours=1)) >= self.all_days
        if is_over and np.count_nonzero(is_late) <= TUNED.few_late * self.all_days:
            is_late[:] = False
        size = len(self.log.names)
        late, total = (np.bincount(self.symbols, each, size) for each in (is_late, None))
        return float(is_late.mean()), late / np.maximum(total, 1)

    @cached_property
    def whole_days(self) -> int:
        return self.all_days - (self.late_shares[0] > TUNED.late)

    @cached_property
    def holidays(self) -> list[int]:
        return [(each - self.first_date).days for each in self.clock.clock.holidays]

    # Words and pictures

    def when(self, moment: datetime) -> str:
        return f"{self.local(moment):%a %F %H:%M}"

    def stretch(self, start: int) -> str:
        first, last = self.date_of(start), self.date_of(self.whole_days - 1)
        return f"on {first}" if first >= last else f"from {first} to {last}"

    def active_since(self, moment: datetime) -> tuple[str, str]:
        """A filter."""
        return "where", f"end_time >= '{self.local(moment)}'"

    def chart(self, title: str, unit: str, values: Array, usual: Array | None = None) -> Chart:
        def listed(numbers: Array) -> list[float | None]:
            return [None if np.isnan(each) else round(each, 6) for each in numbers.tolist()]

        usuals = () if usual is None else listed(usual)
        return Chart(title, unit, str(self.first_date), listed(values), usuals)

    def by_day(self, days: Array, values: Array, how: pl.Expr) -> Array:
        """An aggregate of the column `value` for each day, or NaN."""
        frame = pl.DataFrame({"day": days, "value": values}).drop_nans()
        frame = frame.filter(pl.col("day").is_between(0, self.all_days - 1))
        found, table = frame.group_by("day").agg(how), np.full(self.all_days, np.nan)
        table[found["day"].to_numpy()] = found["value"].to_numpy()
        return table

    def examples(self, places: Array) -> list[str]:
        """The keys of the first few sequences that these places are in."""
        numbers = pl.Series(self.log.sequences.owners(places[: 1000 * TUNED.examples]))
        return self.log.keys.gather(numbers.unique(maintain_order=True)[: TUNED.examples]).to_list()

    def closed(self, alert: Alert, why: str, *, is_usual: bool = False) -> Alert:
        description = f"{why} It was: {alert.description}"
        return replace(
            alert, state="resolved", resolved=self.now, description=description, is_usual=is_usual
        )


def open_time(seconds: float, in_hours: bool) -> str:
    with durations_in_hours(in_hours):
        return duration(seconds)


def waits_in(log: Log, clock: Clock, skipped: Sequence[int] = ()) -> Array:
    """For each place, the open seconds from the latest end before it, or NaN for a first event.
    The `skipped` symbols end no wait, except as first events."""
    ticks = clock.ticks(log.times)
    end_ticks = clock.ticks(log.ends) if log.has_ends else ticks
    if skipped:
        is_skipped = np.isin(log.sequences.symbols, skipped)
        is_skipped[log.sequences.starts[:-1]] = False
        end_ticks = end_ticks[np.maximum.accumulate(np.arange(len(ticks)) * ~is_skipped)]
    if log.has_ends:
        end_ticks = latest_ends(log.sequences, ticks, end_ticks)
    waits: Array = np.append(np.nan, np.maximum((ticks[1:] - end_ticks[:-1]) / SECOND, 0))
    waits[log.sequences.starts[:-1]] = np.nan
    return waits
