"""A clock that runs only while the business is open: as the user gives it, or as a log shows it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import polars as pl

from squishdb.errors import OptionError
from squishdb.model.data import Array

MINUTE = 60_000_000
DAY = 1440 * MINUTE
"""In microseconds, as all integer times here."""
THURSDAY = 3
"""The weekday of day 0, which is 1 January 1970."""

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_WEEK = 7 * 1440
_NAT = np.iinfo(np.int64).min
_BLOCK = 2048 * DAY
"""Calendars begin and end at multiples of this, so that few are made."""
_LAST = 1440 * _BLOCK
"""Just after the year 9999."""
_CHUNK = 1 << 18
_TIME = r"(\d{1,2})(?::(\d\d))?\s*([ap]m)?"
_SHIFT = re.compile(rf"{_TIME}\s*-\s*{_TIME}")


@dataclass(frozen=True)
class Clock:
    """An instant is open if the wall clock then shows one of the hours, and no holiday."""

    hours: tuple[tuple[int, int], ...] = ((0, _WEEK),)
    """From which minute of the week to which, rising and apart. The week begins on Monday."""
    holidays: tuple[date, ...] = ()
    zone: str | None = None

    @classmethod
    def of(cls, is_open: Array, holidays: Iterable[date] = (), zone: str | None = None) -> Clock:
        """From a flag for each of some equal parts of the week."""
        edges = np.flatnonzero(np.diff(is_open, prepend=False, append=False))
        hours = (edges * (_WEEK // len(is_open))).reshape(-1, 2).tolist()
        return cls(tuple((start, end) for start, end in hours), tuple(sorted(set(holidays))), zone)

    def given(self, hours: Sequence[str], holidays: Sequence[str]) -> Clock:
        """With the user's hours, if any, in place of its own, and with more holidays."""
        days = tuple(sorted({*self.holidays, *map(_read_holiday, holidays)}))
        if not hours:
            return replace(self, holidays=days)
        return Clock.of(np.any([_read_hours(text) for text in hours], axis=0), days, self.zone)

    @property
    def is_always_open(self) -> bool:
        return self.hours == Clock.hours and not self.holidays

    @property
    def open_share(self) -> float:
        """Of a week without holidays."""
        return sum(end - start for start, end in self.hours) / _WEEK

    @property
    def daily_hours(self) -> Array:
        """The open hours of each weekday."""
        edges = np.subtract.outer(np.array(self.hours), 1440 * np.arange(7)).clip(0, 1440)
        return (edges[:, 1] - edges[:, 0]).sum(axis=0) / 60

    def ticks(self, times: Array) -> Array:
        """Times in UTC, or NaT, as times whose differences are the open time between them."""
        if self.is_always_open or np.isnat(times).all():
            return times
        given = as_integers(times)
        calendar = self._covering(given.min(where=given != _NAT, initial=0), given.max())
        ticks = np.empty(given.shape, np.int64)
        for start in range(0, len(given), _CHUNK):
            part = given[start : start + _CHUNK]
            piece = np.searchsorted(calendar.starts, part, "right") - 1
            since = (part - calendar.starts[piece]) * calendar.is_open[piece]
            ticks[start : start + _CHUNK] = np.where(piece < 0, _NAT, calendar.ticks[piece] + since)
        return ticks.view("M8[us]")

    def times(self, ticks: Array) -> Array:
        """The way back. Of the times that share a tick, it gives the one at which work resumes."""
        if self.is_always_open or np.isnat(ticks).all():
            return ticks
        given = as_integers(ticks)
        low, high = int(given.min(where=given != _NAT, initial=0)), int(given.max())
        spare = _BLOCK + 7 * DAY * len(self.holidays)
        first, last = low / self.open_share - spare, high / self.open_share + spare
        calendar = self._covering(max(first, -_LAST), min(last, _LAST))
        piece = np.searchsorted(calendar.ticks, given, "right") - 1
        times = calendar.starts[piece] + (given - calendar.ticks[piece])
        return np.where(piece < 0, _NAT, times).view("M8[us]")

    def is_open(self, times: Array) -> Array:
        wall = as_integers(on_the_wall(times, self.zone))
        minutes = (wall // MINUTE + THURSDAY * 1440) % _WEEK
        is_within = np.searchsorted(np.ravel(self.hours), minutes, "right") % 2 == 1
        is_holiday = np.isin(wall // DAY, np.array(self.holidays, "M8[D]").view(np.int64))
        return is_within & ~is_holiday & (wall != _NAT)

    def _covering(self, first: float, last: float) -> _Calendar:
        return _calendar(self, min(int(first // _BLOCK), 0), max(int(last // _BLOCK), 0) + 1)

    def __str__(self) -> str:
        """The hours, as `--hours` takes them."""
        days_of: dict[str, list[int]] = {}
        for day in range(7):
            spans = [(max(a - 1440 * day, 0), min(b - 1440 * day, 1440)) for a, b in self.hours]
            if shifts := [f"{_hour(start)}-{_hour(end)}" for start, end in spans if start < end]:
                days_of.setdefault(",".join(shifts), []).append(day)
        return "; ".join(f"{_days(days)} {shifts}" for shifts, days in days_of.items())


def on_the_wall(times: Array, zone: str | None) -> Array:
    """What the zone's clocks show at these times in UTC. Days and weeks begin by those."""
    if zone is None:
        return times
    zoned = pl.Series(times.astype("M8[us]", copy=False)).dt.convert_time_zone(zone)
    return zoned.dt.replace_time_zone(None).to_numpy()


def as_integers(times: Array) -> Array:
    return times.astype("M8[us]", copy=False).view(np.int64)


class _Calendar(NamedTuple):
    """Time in pieces that are open and closed in turn."""

    starts: Array
    is_open: Array
    ticks: Array
    """The open time from 1970 to each start."""


@lru_cache(8)
def _calendar(clock: Clock, first_block: int, end_block: int) -> _Calendar:
    """It is cut wherever the clock may start or stop, and then each piece is looked up."""
    days = np.arange(first_block * _BLOCK - 8 * DAY, end_block * _BLOCK + 8 * DAY, DAY)
    mondays, offsets = days[(days // DAY + THURSDAY) % 7 == 0], _offsets(days, clock.zone)
    holidays = as_integers(np.array(clock.holidays, "M8[D]"))
    weekly = np.add.outer(mondays, MINUTE * np.ravel(clock.hours)).ravel()
    walls = np.concatenate([weekly, holidays, holidays + DAY])
    cuts = [np.subtract.outer(walls, np.unique(offsets)).ravel(), [0, days[0]]]
    starts = np.sort(np.concatenate([*cuts, _changes_of_offset(days, offsets, clock.zone)]))
    starts = starts[(starts >= days[0]) & (starts <= days[-1])]
    is_open = clock.is_open(starts.view("M8[us]"))
    ticks = np.append(0, np.cumsum(np.diff(starts) * is_open[:-1]))
    ticks -= ticks[np.searchsorted(starts, 0)]
    turns = np.append(True, np.diff(is_open))
    return _Calendar(starts[turns], is_open[turns], ticks[turns])


def _offsets(times: Array, zone: str | None) -> Array:
    return as_integers(on_the_wall(times.view("M8[us]"), zone)) - times


def _changes_of_offset(days: Array, offsets: Array, zone: str | None) -> Array:
    """By bisection. No zone changes its clocks twice in a day."""
    changed = np.flatnonzero(np.diff(offsets))
    before, after = days[changed], days[changed + 1]
    while (after - before > 1).any():
        middle = (before + after) // 2
        is_before = _offsets(middle, zone) == offsets[changed]
        before, after = np.where(is_before, middle, before), np.where(is_before, after, middle)
    return after


def _read_hours(text: str) -> Array:
    """For each minute of the week, whether it is open."""

    def fault(what: str) -> OptionError:
        return OptionError(
            f'--hours "{text}" {what}. Write days and times, as in "Mon-Fri 9-17", '
            '"Mon,Wed 8:30-12,13-17:30" or "Sun-Thu 22-6".'
        )

    def weekday(name: str) -> int:
        found = [day for day, full in enumerate(_DAYS) if len(name) > 1 and full.startswith(name)]
        if not found:
            raise fault(f'has "{name}", which is no day of the week')
        return found[0]

    def minute(hour: str, minutes: str | None, half: str | None) -> int:
        whole, rest = int(hour), int(minutes or 0)
        if rest > 59 or 60 * whole + rest > 1440 or (half and not 1 <= whole <= 12):
            raise fault("has a time that no day has")
        return 60 * (whole % 12 + 12 * (half == "pm") if half else whole) + rest

    is_open = np.zeros(_WEEK, bool)
    for part in text.lower().replace("\N{EN DASH}", "-").split(";"):
        if not part.strip():
            raise fault("names no hours")
        at = digit.start() if (digit := re.search(r"\d", part)) else len(part)
        days: list[int] = []
        for run in re.findall(r"[^,\s]+", re.sub(r"\s*-\s*", "-", part[:at])) or ["mon-sun"]:
            first, dash, last = run.partition("-")
            day = weekday(first)
            days += range(day, day + (weekday(last if dash else first) - day) % 7 + 1)
        for shift in (part[at:] or "0-24").split(","):
            if not (found := _SHIFT.fullmatch(shift.strip())):
                raise fault(f'has "{shift.strip()}", which is not from one time to another')
            start, end = minute(*found.groups()[:3]), minute(*found.groups()[3:])
            if start == end or start == 1440:
                raise fault("has a shift without a length. A whole day is 0-24")
            if end < start < 720 and not (found[6] or found[4].startswith("0")):
                raise fault(
                    f"would run overnight. For the afternoon write {_hour(end + 720)}, and for "
                    f"the next morning {end // 60:02}:{end % 60:02}"
                )
            minutes = np.arange(start, end + 1440 * (end < start))
            is_open[np.add.outer(1440 * np.array(days), minutes) % _WEEK] = True
    return is_open


def _read_holiday(text: str) -> date:
    try:
        return date.fromisoformat(text.strip())
    except ValueError:
        raise OptionError(f'--holiday "{text}" is not a date. Write it as 2025-12-25.') from None


def _hour(minute: int) -> str:
    return f"{minute // 60}:{minute % 60:02}".removesuffix(":00")


def _days(days: list[int]) -> str:
    runs = np.split(np.array(days), np.flatnonzero(np.diff(days) > 1) + 1)
    ends = (dict.fromkeys(_DAYS[day][:3].title() for day in run[[0, -1]]) for run in runs)
    return ",".join(map("-".join, ends))
