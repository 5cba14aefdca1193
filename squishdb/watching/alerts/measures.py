"""What is watched day by day: the volume, and each event's share and wait."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import polars as pl

from squishdb.model.data import Array
from squishdb.model.flow_text import label
from squishdb.selecting.clock import Clock
from squishdb.selecting.log import SECOND
from squishdb.store.alerts import Alert, Chart
from squishdb.text import counted, percent
from squishdb.watching.alerts.night import Night, open_time, waits_in
from squishdb.watching.alerts.rates import Rates, Shift
from squishdb.watching.alerts.tuning import TUNED

MORE, LESS = "more", "less"
_FEW_SEQUENCES, _MANY_EVENTS = 5, 50
"""A day with fewer sequences, of more events each, has shares of events."""
_TRIFLES = 0.001, 600
"""In seconds. Sequences that last for months, such as users, can have short waits that matter."""


class Measure(ABC):
    kind: str

    def __init__(self, night: Night, known: Sequence[Alert] = ()) -> None:
        """`known` are tonight's alerts of the kinds that come before, open or not."""
        self.night, self.known = night, [part for each in known for part in each.parts or [each]]

    @property
    @abstractmethod
    def subjects(self) -> Sequence[str | None]:
        """Of each row."""

    @property
    @abstractmethod
    def counted(self) -> Rates:
        """With a column for each whole day."""

    @abstractmethod
    def alert(self, shift: Shift) -> Alert: ...

    @abstractmethod
    def chart(self, shift: Shift) -> Chart: ...

    def is_worth_telling(self, shift: Shift) -> bool:
        return True

    @cached_property
    def rates(self) -> Rates:
        """Without the first day, holidays and incidents, which say nothing of what is usual. But
        what keeps coming back is usual, and so is a high volume, as logs grow."""
        night, days = self.night, np.arange(self.night.whole_days)
        past = [each for each in night.remembered(self.kind) if not each.is_open]
        past = [a for a in past if a.is_usual or (a.kind, a.about) != ("volume", MORE)]
        is_left_out = self._days_of([each for each in past if not each.is_usual])
        is_left_out &= is_left_out.sum(axis=1, keepdims=True) <= TUNED.recurring * len(days)
        is_left_out |= self._days_of([each for each in past if each.is_usual])
        is_left_out |= self._days_of(
            [a for a in self.known if not a.is_usual or a.kind == "new_event"]
        )
        is_left_out |= (days <= night.day_of(night.first_event)) | np.isin(days, night.holidays)
        return self.counted.without(is_left_out)

    def _days_of(self, alerts: Sequence[Alert]) -> Array:
        """For each row, the days of these incidents. Of one that became usual, those before it."""
        night, flags = self.night, np.zeros(self.counted.totals.shape, bool)
        rows = {subject: [row] for row, subject in enumerate(self.subjects)}
        for alert in alerts:
            start = night.day_of(alert.since)
            end = night.day_of(alert.resolved) if alert.resolved else night.whole_days
            start, end = (0, start + 1) if alert.is_usual else (start, end)
            which = slice(None) if alert.kind == "volume" else rows.get(alert.subject, [])
            flags[which, max(start, 0) : max(end, 0)] = True
        return flags

    def carried(self, alert: Alert) -> Alert:
        """An open alert as it stands tonight."""
        night, start = self.night, self.night.day_of(alert.since)
        if night.whole_days - start > TUNED.longest_days:
            why = f"It has lasted {TUNED.longest_days} days, and now counts as usual."
            return night.closed(alert, why, is_usual=True)
        if alert.subject not in self.subjects:
            return night.closed(alert, "The event is no longer in the data.")
        if not 0 < start < night.whole_days:
            return night.closed(alert, "Back to usual.")
        shift = Shift(self.subjects.index(alert.subject), start, 1 if alert.about == MORE else -1)
        if self.rates.is_over(shift):
            return replace(night.closed(alert, "Back to usual."), chart=self.chart(shift))
        if not self.rates.sizes[shift.row, start:].any():
            return alert
        found = self.alert(shift)
        return replace(found, since=alert.since, alert_id=alert.alert_id, reported=alert.reported)

    def fresh(self, carried: Sequence[Alert]) -> list[Alert]:
        """Strongest first. What an alert of this run explains is not among them."""
        told = [part for each in carried for part in each.parts or [each]]
        if any(each.kind == "volume" and each.is_open for each in self.known):
            return []
        # By subject, the last day on which no other incident can start.
        taken = {
            each.subject: self.night.day_of(each.resolved) - 2 if each.resolved else np.inf
            for each in (*self.night.remembered(self.kind), *told)
        }
        taken |= {each.subject: np.inf for each in self.known if each.is_open}
        shifts = (s for s in self.rates.shifts() if s.start > taken.get(self.subjects[s.row], -1))
        return [self.alert(each) for each in shifts if self.is_worth_telling(each)]

    def _alert(self, shift: Shift, description: str) -> Alert:
        since, subject = self.night.start_of(shift.start), self.subjects[shift.row]
        about = MORE if shift.sign > 0 else LESS
        return Alert(self.kind, subject, since, description, about=about, chart=self.chart(shift))

    def _usual_days(self, shift: Shift) -> Array:
        days = np.flatnonzero(self.rates.sizes[shift.row, : shift.start])
        return days[days >= shift.start - TUNED.usual_days]

    def _before(self, shift: Shift) -> str:
        days = self._usual_days(shift)
        span = shift.start - int(days[0])
        return (
            f"in the {span} days before"
            if len(days) == span
            else (f"on {len(days)} of the {span} days before")
        )

    def _table(self, rows: Array, days: Array, weights: Array | None = None) -> Array:
        """Sums by row and whole day. The row after the last is for the events not watched."""
        size, width = len(self.subjects) + 1, self.night.all_days
        sums = np.bincount(rows * width + days, weights, size * width).reshape(size, width)
        return sums[:-1, : self.night.whole_days].astype(float)


class Volume(Measure):
    kind, subjects = "volume", (None,)

    @cached_property
    def counted(self) -> Rates:
        totals = self._table(np.zeros(1, int), self.night.days)
        return Rates(totals, np.ones_like(totals))

    def alert(self, shift: Shift) -> Alert:
        night, totals = self.night, self.counted.totals[0]
        usual = self.rates.usual(shift.start).rates[0] @ np.where(
            np.arange(len(totals)) >= shift.start, self.rates.sizes[0], 0
        )
        weekdays = "that weekday" if shift.start == len(totals) - 1 else "those weekdays"
        alert = self._alert(
            shift,
            f"Far {'more' if shift.sign > 0 else 'fewer'} events than usual: "
            f"{totals[shift.start :].sum():,.0f} {night.stretch(shift.start)}, against about "
            f"{usual:,.0f} for {weekdays} {self._before(shift)}.",
        )
        filters = [night.active_since(alert.since)]
        return replace(alert, filters=filters, label="The sequences with an event since then")

    def is_worth_telling(self, shift: Shift) -> bool:
        totals = self.counted.totals[0]
        peak = TUNED.peak * totals[self._usual_days(shift)].max()
        return bool(shift.sign < 0 or totals[shift.start :].mean() > peak)

    def is_still_low(self, silence: Alert) -> bool:
        """Whether the last whole day has far too few events, though the silence is broken."""
        start, last = self.night.day_of(silence.since), self.night.whole_days - 1
        if not 0 < start < last:
            return False
        usual = self.rates.usual(start).rates[0, last]
        return bool(TUNED.factor * self.counted.totals[0, last] < usual)

    def chart(self, shift: Shift) -> Chart:
        usual = self.rates.usual(shift.start).rates[0]
        return self.night.chart("Events", "count", self.counted.totals[0], usual)


class _OfEvents(Measure):
    @cached_property
    def symbols(self) -> Array:
        """Of each row."""
        counts = np.bincount(self.night.symbols, minlength=len(self.night.log.names))
        return np.argsort(-counts, kind="stable")[: min(TUNED.kinds, np.count_nonzero(counts))]

    @cached_property
    def subjects(self) -> Sequence[str]:
        return [self.night.log.names[symbol] for symbol in self.symbols]

    def _rows(self, symbols: Array) -> Array:
        rows = np.full(len(self.night.log.names), len(self.symbols))
        rows[self.symbols] = np.arange(len(self.symbols))
        return rows[symbols]


class Shares(_OfEvents):
    """Of the sequences with an event on a day, those that have this one."""

    kind = "share"

    @cached_property
    def _turns(self) -> Array:
        """For each of the night's places, whether it is its sequence's first of the day."""
        night, is_first = self.night, np.zeros(len(self.night.log.times), bool)
        is_first[night.log.sequences.starts[:-1]] = True
        follows_older = np.diff(night.places, prepend=-2) > 1
        return is_first[night.places] | follows_older | (np.diff(night.days, prepend=-1) != 0)

    @cached_property
    def unit(self) -> str:
        turns = np.count_nonzero(self._turns)
        are_few = turns < _FEW_SEQUENCES * self.night.all_days
        return "event" if are_few and len(self._turns) > _MANY_EVENTS * turns else "sequence"

    @cached_property
    def counted(self) -> Rates:
        night, size = self.night, len(self.symbols) + 1
        rows, days, wholes = self._rows(night.symbols), night.days, night.days
        if self.unit == "sequence":
            pairs = np.sort((np.cumsum(self._turns) - 1) * size + rows)
            pairs, wholes = pairs[np.diff(pairs, prepend=-1) > 0], days[self._turns]
            rows, days = pairs % size, wholes[pairs // size]
        totals = self._table(rows, days)
        sizes = np.bincount(wholes, minlength=night.all_days)[: night.whole_days]
        rates = Rates(totals, np.ones_like(totals) * sizes)
        is_last = np.arange(night.whole_days) == night.all_days - 1
        return rates.without(np.outer(night.late_shares[1][self.symbols] > 0.5, is_last))

    def is_worth_telling(self, shift: Shift) -> bool:
        """Not if it is a new event that goes again, or comes of one that is still open."""
        night, subject = self.night, self.subjects[shift.row]
        new = [each for each in self.known if each.kind == "new_event"]
        lately = night.start_of(shift.start - TUNED.usual_days)
        if shift.sign < 0 and any(each.subject == subject and each.since > lately for each in new):
            return False
        if shift.sign > 0 and self._is_only_now_reached(shift):
            return False
        causes = [night.log.symbol_of[each.subject or ""] for each in new if each.is_open]
        if not causes:
            return True
        is_since = night.days >= shift.start
        turns, symbols = np.cumsum(self._turns[is_since]) - 1, night.symbols[is_since]
        has = np.bincount(turns, symbols == self.symbols[shift.row]) > 0
        has_new = np.bincount(turns, np.isin(symbols, causes)) > 0
        if has_new.all() or not has_new.any():
            return True
        low, high = (has[has_new].mean(), has[~has_new].mean())[:: -shift.sign]
        return not high > TUNED.factor * low

    def _is_only_now_reached(self, shift: Shift) -> bool:
        """In a young log, a late step grows common as the first sequences come so far."""
        night, log = self.night, self.night.log
        age = night.start_of(shift.start) - night.first_event
        if age.days > TUNED.usual_days or self.unit == "event":
            return False
        places = night.places[
            (night.symbols == self.symbols[shift.row]) & (night.days >= shift.start)
        ]
        ages = (log.times[places] - log.start_times[log.sequences.owners(places)]) / SECOND
        return bool(TUNED.grown_up * np.median(ages) > age.total_seconds())

    def alert(self, shift: Shift) -> Alert:
        night, name, days = self.night, label(self.subjects[shift.row]), self._usual_days(shift)
        totals, sizes = self.counted.totals[shift.row], self.counted.sizes[shift.row]

        def share(days: Array | slice) -> str:
            part, whole = totals[days].sum(), sizes[days].sum()
            return f"{percent(part / whole)} ({part:,.0f} of {whole:,.0f})"

        since, rises = slice(shift.start, None), shift.sign > 0
        way = f"is far {MORE if rises else LESS} common" if totals[since].any() else "has stopped"
        whose = "events, it made up" if self.unit == "event" else "active sequences, it was in"
        alert = self._alert(
            shift,
            f"{name} {way}. Of each day's {whose} {share(since)} "
            f"{night.stretch(shift.start)}, against {share(days)} {self._before(shift)}.",
        )
        is_shown = (night.days >= shift.start) & (night.symbols == self.symbols[shift.row])
        return replace(
            alert,
            sequence_ids=night.examples(night.places[is_shown]) if rises else (),
            filters=[night.active_since(alert.since), ("containing" if rises else "lacking", name)],
            label=f"The sequences active since then that {'have' if rises else 'lack'} {name}",
        )

    def chart(self, shift: Shift) -> Chart:
        own, name = self.counted.row(shift.row), label(self.subjects[shift.row])
        shares = own.totals[0] / np.where(own.sizes[0], own.sizes[0], np.nan)
        usual = np.minimum(self.rates.row(shift.row).usual(shift.start).rates[0], 1)
        whole = "events that are" if self.unit == "event" else "active sequences with"
        return self.night.chart(f"Share of the {whole} {name}", "share", shares, usual)


class Waits(_OfEvents):
    """The mean logarithm of the waits that end on a day."""

    kind = "wait"

    @cached_property
    def _skipped(self) -> list[int]:
        """Events that came or went. The waits that they split have not changed."""
        symbol_of, first = self.night.log.symbol_of, self.night.start_of(0)
        recent = (each for each in self.known if each.since >= first)
        return sorted({symbol_of[each.subject] for each in recent if each.subject in symbol_of})

    @cached_property
    def _keeps_hours(self) -> Array:
        clock, keeps_hours = self.night.clock
        return keeps_hours & (not clock.is_always_open)

    def _waits(self, skipped: Sequence[int]) -> Array:
        night, clock = self.night, self.night.clock.clock
        waits = waits_in(night.log, clock, skipped)[night.places]
        if not clock.is_always_open and not self._keeps_hours[self.symbols].all():
            on_the_wall = waits_in(night.log, Clock(), skipped)[night.places]
            waits = np.where(self._keeps_hours[night.symbols], waits, on_the_wall)
        for alert in (each for each in self.known if each.kind == "volume" and each.about != MORE):
            # Nothing says what happened while the feed was down.
            times, end = night.log.times, np.datetime64(alert.resolved or night.now)
            is_across = times[night.places] > np.datetime64(alert.since)
            waits[is_across & (times[night.places - 1] < end - np.timedelta64(1, "D"))] = np.nan
        return waits

    @cached_property
    def waits(self) -> Array:
        """Of the night's places."""
        return self._waits(self._skipped)

    @cached_property
    def _trifle(self) -> float:
        seconds = self.night.log.seconds
        lasting = np.median(seconds[seconds > 0]) if (seconds > 0).any() else 0
        return float(np.clip(TUNED.trifle * lasting, *_TRIFLES))

    @cached_property
    def counted(self) -> Rates:
        is_known = ~np.isnan(self.waits)
        rows, days = self._rows(self.night.symbols[is_known]), self.night.days[is_known]
        logs = np.log1p(self.waits[is_known] / self._trifle)
        totals, sizes, squares = (self._table(rows, days, each) for each in (logs, None, logs**2))
        within = (squares - totals**2 / np.maximum(sizes, 1)).sum(axis=1, keepdims=True)
        variances = within[:, 0] / np.maximum(np.maximum(sizes - 1, 0).sum(axis=1), 1)
        return Rates(totals, sizes, np.maximum(variances, 0))

    def _compared(self, shift: Shift) -> tuple[Array, Array]:
        """Indexes of the waits since its start, and of the usual ones."""
        night = self.night
        own = np.flatnonzero((night.symbols == self.symbols[shift.row]) & ~np.isnan(self.waits))
        days = night.days[own]
        is_since = (days >= shift.start) & (days < night.whole_days)
        return own[is_since], own[np.isin(days, self._usual_days(shift))]

    def is_worth_telling(self, shift: Shift) -> bool:
        """A young log has had no time for long waits."""
        compared = self._compared(shift)
        since, before = (np.median(self.waits[each]) for each in compared)
        long = compared[0][self.waits[compared[0]] >= since]
        if len(compared[0]) < TUNED.enough_waits[bool(np.ptp(self.night.days[long]) == 0)]:
            return False
        age = self.night.start_of(shift.start) - self.night.first_event
        if self._keeps_hours[self.symbols[shift.row]]:
            age *= self.night.clock.clock.open_share
        is_longer = since + self._trifle >= TUNED.wait_factor * (before + self._trifle)
        return bool(is_longer and TUNED.grown_up * since < age.total_seconds())

    def alert(self, shift: Shift) -> Alert:
        night, name = self.night, label(self.subjects[shift.row])
        since, before = self._compared(shift)
        in_hours = bool(self._keeps_hours[self.symbols[shift.row]])
        now, usual = (open_time(np.median(self.waits[each]), in_hours) for each in (since, before))
        notes = night.hours_that_count * in_hours
        if self._skipped and (self._waits(())[before] != self.waits[before]).any():
            others = ", ".join(label(night.log.names[each]) for each in self._skipped[:3])
            notes += f" A wait runs on past {others}{' and others' * (len(self._skipped) > 3)}."
        alert = self._alert(
            shift,
            f"The wait for {name} has grown: a median of {now} in {counted(len(since), 'wait')} "
            f"{night.stretch(shift.start)}, against {usual} in {len(before):,} "
            f"{self._before(shift)}.{notes}",
        )
        longest = since[np.argsort(-self.waits[since], kind="stable")]
        return replace(
            alert,
            sequence_ids=night.examples(night.places[longest]),
            filters=[night.active_since(alert.since), ("containing", name)],
            label=f"The sequences active since then that have {name}",
        )

    def chart(self, shift: Shift) -> Chart:
        night, symbol = self.night, self.symbols[shift.row]
        is_own, before = night.symbols == symbol, self._compared(shift)[1]
        medians = night.by_day(night.days[is_own], self.waits[is_own], pl.col("value").median())
        usual = np.full(len(medians), np.median(self.waits[before]) if len(before) else np.nan)
        title = f"Median wait for {label(self.subjects[shift.row])}"
        chart = night.chart(title, "seconds", medians, usual)
        return replace(chart, in_hours=bool(self._keeps_hours[symbol]))
