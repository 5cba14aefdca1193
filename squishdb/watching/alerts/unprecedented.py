"""What has never happened before: a kind of event, or so long a silence."""

from dataclasses import replace
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np

from squishdb.model.data import Array
from squishdb.model.flow_text import label
from squishdb.selecting.clock import DAY
from squishdb.store.alerts import Alert
from squishdb.text import counted, duration, durations_in_hours
from squishdb.watching.alerts.night import Night
from squishdb.watching.alerts.tuning import TUNED

SILENT = "silent"
_HOUR, _WEEK = DAY // 24, 7 * 24
_PRIOR = 0.5
"""Weeks in which all hours were alike, added to those that were seen."""
_CHARTED = 28
"""Days of a silence."""


def silence(night: Night) -> Alert | None:
    """Time is counted in *busy hours*: each hour of the week by how often it has had an event."""
    now = night.local(night.now)
    if now.hour < TUNED.evening:
        now = datetime.combine(now.date(), datetime.min.time())
    end = (now - datetime.combine(night.first_date, datetime.min.time())) // timedelta(hours=1)
    is_busy = np.bincount(night.walls // _HOUR) > 0
    first = max(int(is_busy.argmax()), 24 * (night.all_days - TUNED.usual_days))
    hours = np.arange(first, len(is_busy))
    knows_its_rests = len(hours) >= _WEEK or (len(hours) >= 24 and is_busy[hours].mean() > 0.9)
    if end - len(is_busy) < (TUNED.shortest_silence if knows_its_rests else TUNED.young_silence):
        return None
    chances = _chances(hours, is_busy[hours])
    ahead = np.arange(hours[0], min(end, len(is_busy) + 24 * 366))
    passed = np.cumsum(chances[ahead % _WEEK] * ~np.isin(ahead // 24, night.holidays))
    busy = np.flatnonzero(is_busy[hours])
    pauses = np.append(np.sort(passed[busy[1:] - 1] - passed[busy[:-1]])[::-1], np.zeros(12))
    rank = min(len(hours) // _WEEK or 1, 3)  # so that an earlier outage or two do not hide this
    longest, fourfold = pauses[rank - 1], pauses[4 * rank - 1]
    far = longest + TUNED.silent_tail * (longest - fourfold) / np.log(4)
    least = max(TUNED.silent_days * 24 * chances.mean(), far)
    if passed[-1] - passed[busy[-1]] <= least:
        return None
    counts, days = np.bincount(night.days).astype(float), len(np.unique(hours // 24))
    with durations_in_hours(False):
        lasted = duration((night.now - night.last_event).total_seconds())
    description = (
        f"No event for {lasted}, since {night.when(night.last_event)}. The "
        f"{counted(days, 'day')} up to then had {counted(int(counts[-days:].sum()), 'event')}."
    )
    counts = np.pad(counts, (0, int(np.clip(-(-end // 24) - len(counts), 0, _CHARTED))))
    chart = night.chart("Events", "count", counts)
    return Alert("volume", None, night.last_event, description, about=SILENT, chart=chart)


def _chances(hours: Array, is_busy: Array) -> Array:
    """Of an event in each hour of the week: by its day, times by its time of day."""
    mean = is_busy.mean()

    def means(keys: Array, size: int) -> Array:
        prior = _PRIOR * _WEEK / size
        sums, counts = (np.bincount(keys, each, size) for each in (is_busy, None))
        return (sums + prior * mean) / (counts + prior)

    chances = np.outer(means(hours // 24 % 7, 7), means(hours % 24, 24)).ravel() / mean
    return np.minimum(chances, 1)


class NewEvents:
    def __init__(self, night: Night) -> None:
        self.night = night

    @cached_property
    def _firsts(self) -> Array:
        """When each symbol first occurred, or NaT. One without a time is no news."""
        log = self.night.log
        firsts = np.full(len(log.names), np.iinfo(np.int64).max)
        np.minimum.at(firsts, log.sequences.symbols, log.times.view(np.int64))
        firsts.view("M8[us]")[log.sequences.support == 0] = np.datetime64("NaT", "us")
        return firsts.view("M8[us]")

    def fresh(self, carried: list[Alert]) -> list[Alert]:
        """The commonest first."""
        night, firsts = self.night, self._firsts
        told = {each.subject for each in night.remembered("new_event")}
        symbols = np.flatnonzero(firsts > np.datetime64(night.recent(TUNED.first_days)))
        symbols = symbols[np.argsort(-night.log.sequences.support[symbols], kind="stable")]
        days = np.unique(night.wall(firsts[~np.isnat(firsts)]) // DAY)
        return [
            self._alert(symbol)
            for symbol in symbols.tolist()
            if night.log.names[symbol] not in told and self._is_rare(symbol, days)
        ]

    def _is_rare(self, symbol: int, days: Array) -> bool:
        """Whether few of the days before it are among those that brought a new kind."""
        night, first = self.night, self._firsts[symbol].item()
        day, age = night.day_of(first), (first - night.first_event).days
        span = min(TUNED.usual_days, 3 * age // 4)
        others = np.count_nonzero((days >= day - span) & (days < day))
        if age < TUNED.fewest_days or others > (span + 14) // 28:
            return False
        if np.count_nonzero(night.log.times < self._firsts[symbol]) < TUNED.fewest_events:
            return False
        if age >= TUNED.longest_days or len(night.log) < TUNED.fewest_waits:
            return True
        # In a young log, the first sequences may only now have come so far.
        owners = night.log.sequences.owners(np.flatnonzero(night.log.sequences.symbols == symbol))
        return (first - night.log.start_times[owners].max().item()).days < age / 2

    def carried(self, alert: Alert) -> Alert:
        night, symbol = self.night, self.night.log.symbol_of.get(alert.subject or "")
        if symbol is None or np.isnat(self._firsts[symbol]):
            return night.closed(alert, "The event is no longer in the data.")
        found = replace(self._alert(symbol), alert_id=alert.alert_id, reported=alert.reported)
        last = night.log.times[night.log.sequences.symbols == symbol].max().item()
        if last < night.ago(TUNED.first_days):
            return night.closed(found, f"It has not occurred since {night.when(last)}.")
        if (last - found.since).days >= TUNED.longest_days:
            why = f"It has occurred for {TUNED.longest_days} days, and now counts as usual."
            return night.closed(found, why, is_usual=True)
        return found

    def _alert(self, symbol: int) -> Alert:
        night, log, first = self.night, self.night.log, self._firsts[symbol].item()
        places, name = np.flatnonzero(log.sequences.symbols == symbol), label(log.names[symbol])
        age = (first - np.fmin.reduce(log.start_times).item()).days
        holders = len(np.unique(log.sequences.owners(places)))
        counts = np.bincount(night.days[night.symbols == symbol], minlength=night.all_days)
        return Alert(
            "new_event",
            log.names[symbol],
            first,
            f"{name} is new. It first occurred on {night.when(first)}, "
            f"{counted(age, 'day')} into the log, and so far "
            f"{counted(len(places), 'time')} in {counted(holders, 'sequence')}.",
            sequence_ids=night.examples(places),
            chart=night.chart(f"Times that {name} occurred", "count", counts.astype(float)),
            filters=[("containing", name)],
            label=f"The sequences that have {name}",
        )
