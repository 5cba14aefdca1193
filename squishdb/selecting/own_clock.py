"""The log's own clock: its hours and holidays, learned from when its events happen."""

from typing import NamedTuple

import numpy as np

from squishdb.model.data import Array
from squishdb.selecting.clock import DAY, MINUTE, THURSDAY, Clock, on_the_wall
from squishdb.selecting.log import SECOND, Log
from squishdb.text import counted


class _Tuning(NamedTuple):
    closed: float = 0.1
    """A time is closed if it has under this share of the mean number of events."""
    turn: float = 8.0
    """How many events' worth of evidence it takes to open or to close."""
    stray: float = 0.25
    """An event keeps the hours if it is at most this common outside them, against chance."""
    keeping: float = 0.1
    """At least this share of the events must keep them."""
    seeds: int = 10
    """The hours are looked for where all events are few, and where each of so many kinds is."""
    holiday: float = 12.0
    """How many independent events a day must lack to be a holiday."""
    weeks_around: int = 4
    """A day is compared with its weekday in this many weeks before and after."""
    kinds: int = 200
    """The rarer kinds of event count as one."""
    events: int = 500_000
    """Of more, this many are read."""


_TUNING = _Tuning()
_LONGEST_TEXT = 50
_SLOT, _A_DAY, _SLOTS = 15 * MINUTE, 96, 7 * 96
"""The week is learned by the quarter of an hour."""


class OwnClock(NamedTuple):
    clock: Clock
    keeps_hours: Array
    """For each symbol, whether it waits for the hours. Others happen all night too."""

    def seconds(self, earlier: Array, later: Array, symbols: Array) -> Array:
        """Between times in UTC, as long as it takes these events. Never negative; NaN for NaT."""
        seconds: Array = (later - earlier) / SECOND
        if self.keeps_hours.any():
            at = np.flatnonzero(self.keeps_hours[symbols] & (seconds > 0))
            seconds[at] = (self.clock.ticks(later[at]) - self.clock.ticks(earlier[at])) / SECOND
        return np.maximum(seconds, 0, out=seconds)

    @property
    def text(self) -> str:
        """The hours for people. Those of a real log may be too ragged to spell out."""
        hours, holidays = str(self.clock), len(self.clock.holidays)
        if len(hours) > _LONGEST_TEXT:
            hours = f"{168 * self.clock.open_share:.0f} hours of the week"
        return f"outside {hours}" + f" or on {counted(holidays, 'holiday')}" * bool(holidays)


def own_clock(log: Log) -> OwnClock:
    """The selection's clock, if the user gave one. A log that never rests has one always open."""
    if log.clock:
        return OwnClock(log.clock, np.ones(len(log.names), bool))
    return log.memo("own clock", lambda: _learn(log))


def _learn(log: Log) -> OwnClock:
    """First events are left aside, since requests arrive at any hour."""
    always = OwnClock(Clock(zone=log.zone), np.zeros(len(log.names), bool))
    places = np.flatnonzero(~np.isnat(log.times))
    if len(places) > _TUNING.events:
        places = places[np.random.default_rng(0).integers(len(places), size=_TUNING.events)]
    if not len(places):
        return always
    wall = on_the_wall(log.times[places], log.zone).view(np.int64)
    first, last = np.quantile(wall, [0.001, 0.999], method="nearest")  # not stray dates
    is_first = np.zeros(len(log.times), bool)
    is_first[log.sequences.starts[:-1]] = True
    is_read = (wall >= first) & (wall <= last) & ~is_first[places]
    if last - first < 2 * DAY or not is_read.any():
        return always
    wall, symbols = wall[is_read], log.sequences.symbols[places[is_read]]
    ranks = np.argsort(np.argsort(-np.bincount(symbols, minlength=len(log.names)), kind="stable"))
    kind_of = np.minimum(ranks, _TUNING.kinds)
    counts = _weekly(wall, kind_of[symbols], int(kind_of.max()) + 1)
    # How often the log passes each slot.
    weeks, rest = divmod(last // _SLOT + 1 - first // _SLOT, _SLOTS)
    passes = weeks + ((np.arange(_SLOTS) - _slot(first)) % _SLOTS < rest)
    cells, kinds = np.unique(wall // (5 * MINUTE), return_inverse=True)[1], kind_of[symbols]

    def week_of(members: tuple[bool, ...]) -> tuple[float, Array]:
        """With how many events it explains. Those of a burst are one piece of evidence."""
        own = counts[np.array(members)].sum(axis=0)
        weight = np.count_nonzero(np.bincount(cells[np.array(members)[kinds]])) / max(own.sum(), 1)
        is_open = _open_slots(weight * own, passes)
        keeping = counts[_avoid(counts, passes, ~is_open)].sum()
        is_enough = is_open.any() and keeping >= _TUNING.keeping * len(wall)
        return is_enough * keeping * min(1 - is_open.mean(), 0.5), is_open

    seeds = [counts.sum(axis=0), *counts[: _TUNING.seeds]]
    choices = dict.fromkeys(tuple(_resting(counts, passes, seed).tolist()) for seed in seeds)
    explained, is_open = max(map(week_of, choices), key=lambda pair: pair[0])
    if not explained:
        return always
    keeps_hours = _avoid(counts, passes, ~is_open)[kind_of]
    holidays = _holidays(wall[keeps_hours[symbols]] // DAY)
    return OwnClock(Clock.of(is_open, holidays.astype("M8[D]").tolist(), log.zone), keeps_hours)


def _slot(wall: Array) -> Array:
    return (wall // _SLOT + THURSDAY * _A_DAY) % _SLOTS


def _weekly(wall: Array, kinds: Array, size: int) -> Array:
    """Each kind's events in each slot of the week."""
    counts = np.bincount(kinds * _SLOTS + _slot(wall), minlength=size * _SLOTS)
    by_day = counts.reshape(size, 7, _A_DAY).astype(float)
    if np.sort(by_day.sum(axis=(0, 1)))[-4:].sum() > 0.98 * len(wall):  # dates without a time
        by_day[:] = by_day.mean(axis=2, keepdims=True)
    return by_day.reshape(size, _SLOTS)


def _avoid(counts: Array, passes: Array, is_quiet: Array) -> Array:
    """For each kind, whether it stays away from these slots."""
    by_chance = counts.sum(axis=1) * (passes * is_quiet).sum(axis=-1) / passes.sum()
    return (counts * is_quiet).sum(axis=1) < _TUNING.stray * by_chance


def _resting(counts: Array, passes: Array, seed: Array) -> Array:
    """Kinds that may set the hours: they avoid the day's worth of the week in which the `seed` is
    lowest, and are no nightly job, which runs when the others rest."""
    rates = seed / np.maximum(passes, 1)
    around = sum(np.roll(rates, shift) for shift in range(-4, 5))
    around = np.where(passes > 0, around, np.inf)
    is_resting = _avoid(counts, passes, around <= np.sort(around)[_A_DAY])
    own = counts.sum(axis=1)
    others = counts[is_resting].sum(axis=0) - counts * is_resting[:, None]
    is_alone = others < _TUNING.closed * np.outer(others.sum(axis=1), passes) / passes.sum()
    is_nightly = ((counts * is_alone).sum(axis=1) > 0.9 * own) & (others.sum(axis=1) > own)
    return is_resting & ~is_nightly


def _open_slots(counts: Array, passes: Array) -> Array:
    """The cheapest way to open and close, by Viterbi's method. Of three weeks in a row it takes
    the middle one, as a week has no start."""
    for_open = np.tile(counts / _TUNING.closed - counts.sum() * passes / passes.sum(), 3)
    leads = [0.0]
    for evidence in for_open.tolist():
        leads.append(min(max(leads[-1], -_TUNING.turn), _TUNING.turn) + evidence)
    states = [leads[-1] >= 0]
    for lead in reversed(leads[1:]):
        states.append(lead > 0 if abs(lead) > _TUNING.turn else states[-1])
    return np.array(states[:0:-1][_SLOTS : 2 * _SLOTS])


def _holidays(days: Array) -> Array:
    """Days with next to none of their usual events. The log's last days are never among them,
    as nothing says that work will resume."""
    if not len(days):
        return days
    counts = np.bincount(days - days.min()).astype(float)
    reach = 7 * _TUNING.weeks_around
    padded = np.pad(counts, reach, constant_values=np.nan)
    around = np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1)[:, ::7]
    usual = np.nanmedian(around, axis=1)
    is_busy = usual >= max(_TUNING.holiday, _TUNING.closed * counts.mean())
    if not is_busy.any():
        return days[:0]
    # The median of a squared normal is 0.455 of its variance.
    burst = max(np.median((counts - usual)[is_busy] ** 2 / usual[is_busy]) / 0.455, 1)
    is_empty = counts < _TUNING.closed * usual
    found = np.flatnonzero(is_busy & is_empty & (usual >= _TUNING.holiday * np.sqrt(burst)))
    last_busy = np.flatnonzero(is_busy & ~is_empty).max(initial=0)
    return days.min() + found[(found > 0) & (found < last_busy)]
