"""Sequences that have stalled or are odd, and how they are grouped into a few alerts."""

import re
from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from squishdb.engine import literal
from squishdb.model.data import Array
from squishdb.model.flow_text import label
from squishdb.model.outcomes import OPEN
from squishdb.selecting.clock import DAY
from squishdb.selecting.log import SECOND
from squishdb.store.alerts import Alert, Chart
from squishdb.text import counted
from squishdb.watching.alerts.measures import MORE
from squishdb.watching.alerts.night import Night, open_time, waits_in
from squishdb.watching.alerts.tuning import TUNED
from squishdb.watching.anomalies.judge import FEWEST_EVENTS, anomalies
from squishdb.watching.finished import finished

_NAMED, _SELECTED = 3, 200
"""Of an alert's sequences, so many are in its description, and so many in its filter."""
_FINDING = re.compile(r'((?:"(?:\\.|[^"\\])*"|[^"])*?); ')
"""A reason is a finding, a semicolon and the evidence. A name with a space is in quotes."""
_EXPLAINED = 0.2
"""An incident explains the stalls after an event if it concerns this share of what follows."""


class Case(NamedTuple):
    key: str
    finding: str
    """What it has in common with others."""
    time: datetime
    reason: str = ""
    is_rare: bool = False
    """Nothing like it has happened before, so it has an alert of its own."""


class _OfSequences(ABC):
    kind: str

    def __init__(self, night: Night, known: Sequence[Alert]) -> None:
        """`known` are tonight's alerts of the kinds that come before, open or not."""
        self.night, self.known = night, [part for each in known for part in each.parts or [each]]
        self.own = list(night.remembered(self.kind))

    @abstractmethod
    def fresh(self) -> list[Case]:
        """Those that are news, the worst first."""

    @abstractmethod
    def carried(self, alert: Alert) -> Alert:
        """An open alert, with the sequences that it still has, or resolved."""

    @abstractmethod
    def described(self, alert: Alert, added: Sequence[Case]) -> Alert: ...

    def alerts(self) -> list[Alert]:
        """Those that were open, and the new ones."""
        night, alerts = self.night, [self.carried(each) for each in self.own if each.is_open]
        groups = {a.about: i for i, a in enumerate(alerts) if a.is_open and a.subject is None}
        found: dict[str, list[Case]] = defaultdict(list)
        for case in self.fresh():
            found[case.finding].append(case)
        lately = [a for a in self.own if (a.grown or night.now) > night.ago(TUNED.singles_days)]
        singles = TUNED.singles - sum(each.subject is not None for each in lately)
        room, singles = TUNED.most_new, singles * all(each.about for each in lately)
        added: dict[int, list[Case]] = {}

        def begin(about: str, cases: list[Case]) -> None:
            subject, since = cases[0].key if len(cases) == 1 else None, min(c.time for c in cases)
            added[len(alerts)] = cases
            alerts.append(Alert(self.kind, subject if about else None, since, "", about=about))

        rest: list[Case] = []
        for finding, cases in sorted(found.items(), key=lambda item: -len(item[1])):
            if finding in groups and not self._is_surge(alerts[groups[finding]], len(cases)):
                added[groups[finding]] = cases
            elif len(cases) <= min(room, TUNED.few, TUNED.few if cases[0].is_rare else singles):
                for case in cases:
                    begin(finding, [case])
                singles, room = singles - len(cases), room - len(cases)
            elif len(cases) > TUNED.few and room:
                begin(finding, cases)
                room -= 1
            else:
                rest += cases
        if rest and "" in groups and not self._is_surge(alerts[groups[""]], len(rest)):
            added[groups[""]] = rest
        elif rest:
            begin("", rest)
        return [self._grown(each, added.get(i, [])) for i, each in enumerate(alerts)]

    def _is_surge(self, group: Alert, count: int) -> bool:
        days = (self.night.now - (group.reported or self.night.now)).days
        pace = len(group.sequence_ids) / max(days, 1)
        return days >= TUNED.fewest_days and count >= TUNED.surge * max(pace, 1)

    def _grown(self, alert: Alert, added: Sequence[Case]) -> Alert:
        if not alert.is_open:
            return alert
        keys = [*(case.key for case in added), *alert.sequence_ids]
        listed = ", ".join(map(literal, keys[:_SELECTED]))
        some = f"{_SELECTED} of its" if len(keys) > _SELECTED else "Its"
        alert = replace(
            alert,
            sequence_ids=keys,
            grown=self.night.last_event if added else alert.grown,
            filters=[("where", f"sequence_id IN ({listed})")],
            label=f"{some} {len(keys):,} sequences" if len(keys) > 1 else "Its sequence",
        )
        return self.described(alert, added)

    def _meets_an_incident(self, starts: Array, ends: Array) -> Array:
        """For each stretch of time, whether the volume was off in it, as when a feed is down."""
        meets = np.zeros(len(starts), bool)
        for alert in self.known:
            if alert.kind == "volume" and alert.about != MORE and not alert.is_usual:
                until = np.datetime64(alert.resolved or self.night.now)
                meets |= (starts < until) & (ends > np.datetime64(alert.since))
        return meets

    @cached_property
    def _events_in_question(self) -> list[str]:
        lately = self.night.ago(TUNED.recent_days)
        return [
            each.subject
            for each in self.known
            if each.kind != "stalled" and each.subject and not each.is_usual
            if (each.resolved or datetime.max) > lately
        ]


def _named(keys: Sequence[str]) -> str:
    return ", ".join(keys[:_NAMED]) + f" and {len(keys) - _NAMED:,} more" * (len(keys) > _NAMED)


def _is_as_it_was(alert: Alert, end: datetime, event: str) -> bool:
    """Whether a stalled sequence, which ends so, has had no event since. One may come late."""
    return end <= (alert.grown or end) and alert.about in ("", event)


class Stalled(_OfSequences):
    """What is usual is learned from all sequences, selected or not."""

    kind = "stalled"

    def __init__(self, night: Night, known: Sequence[Alert]) -> None:
        super().__init__(night, known)
        self.log, self.clock = night.selected.whole, night.clock.clock
        data = self.log.sequences
        self.lasts = data.symbols[data.starts[1:] - 1]
        self.is_finished = finished(night.selected)
        self.waits = np.roll(waits_in(self.log, self.clock), -1)
        """After each place."""
        lasts = self.log.times[data.starts[1:] - 1][data.lengths > 1]
        self.end = self.clock.ticks(
            np.fmax.reduce(lasts, initial=np.datetime64("NaT", "us"))[None]
        )[0]
        """When a sequence last went on. New ones also come while nobody works."""
        self.silences = (self.end - self.clock.ticks(self.log.end_times)) / SECOND

    @cached_property
    def _usual(self) -> dict[int, dict[str, float]]:
        """Of the waits after each symbol that has enough."""
        frame = pl.DataFrame({"symbol": self.log.sequences.symbols, "wait": self.waits}).drop_nans()
        wait = pl.col("wait")
        found = frame.group_by("symbol").agg(
            count=pl.len(), median=wait.median(), top=wait.quantile(TUNED.stall_quantile, "linear")
        )
        enough = found.filter(pl.col("count") >= TUNED.fewest_waits)
        return {row["symbol"]: row for row in enough.to_dicts()}

    def fresh(self) -> list[Case]:
        night, log, size = self.night, self.log, len(self.log.names)
        limits = np.full(size, np.inf)
        for symbol, usual in self._usual.items():
            limits[symbol] = max(TUNED.stall_factor * usual["top"], TUNED.shortest_stall)
        overdue = self.silences - limits[self.lasts]
        overdue[np.isinf(overdue) | self.is_finished] = np.nan
        numbers = np.flatnonzero((overdue > 0) & night.selected.flags)
        if night.memory.last_event:
            numbers = numbers[overdue[numbers] <= self._open_since(night.recent(TUNED.recent_days))]
        if not len(numbers):
            return []
        stopping = self._stopping(limits, overdue)
        others, is_open = stopping[self.lasts[numbers]], night.selected.outcome_of[numbers] == OPEN
        numbers = numbers[(others == 0) | (is_open & (others > 0))]
        due = self.clock.times(self.end - (overdue[numbers] * 1e6).astype("m8[us]"))
        numbers = numbers[~self._meets_an_incident(log.end_times[numbers], due)]
        numbers = numbers[np.argsort(-overdue[numbers], kind="stable")]
        told = {key: each for each in self.own for key in each.sequence_ids}
        is_rare = stopping == 0
        is_rare[[log.symbol_of[a.about] for a in self.own if a.about in log.symbol_of]] = False
        cases = [
            Case(key, log.names[symbol], time, is_rare=is_rare[symbol])
            for key, symbol, time in zip(
                log.keys.gather(numbers),
                self.lasts[numbers].tolist(),
                log.end_times[numbers].tolist(),
                strict=True,
            )
        ]
        return [
            case
            for case in cases
            if case.key not in told or not _is_as_it_was(told[case.key], case.time, case.finding)
        ]

    def _open_since(self, time: datetime) -> float:
        return float((self.end - self.clock.ticks(np.array([time], "M8[us]"))[0]) / SECOND)

    def _stopping(self, limits: Array, overdue: Array) -> Array:
        """For each symbol, how many sequences had stopped at it a week ago.
        NaN if that is usual or unknown, or if an incident explains that one does now."""
        night, data, size = self.night, self.log.sequences, len(limits)
        age = (night.last_event - night.first_event) / timedelta(1)
        lately = self._open_since(night.ago(min(TUNED.first_days, age / 2)))
        stopped = np.bincount(self.lasts[overdue > lately], minlength=size)
        ages = (self.end - self.clock.ticks(self.log.times)) / SECOND
        places = np.flatnonzero(ages > lately + limits[data.symbols])
        pairs = np.sort(data.owners(places).astype(np.int64) * size + data.symbols[places])
        # Of sequences, not of events: a step that repeats is no less of an end for that.
        old = np.bincount(pairs[np.diff(pairs, prepend=-1) > 0] % size, minlength=size)
        goes_on = np.bincount(data.symbols[places], minlength=size) >= TUNED.fewest_waits
        goes_on &= stopped <= np.ceil(TUNED.stopping * old)
        for event in self._events_in_question:
            is_before = data.symbols[1:] == self.log.symbol_of.get(event, -1)
            before = data.symbols[:-1][is_before & ~np.isnan(self.waits[:-1])]
            goes_on &= np.bincount(before, minlength=size) < _EXPLAINED * data.support
        return np.where(goes_on, stopped, np.nan)

    def _numbers(self, keys: Sequence[str]) -> list[int]:
        """Of those that the log still has, in their order."""
        return [self._number_of[key] for key in keys if key in self._number_of]

    @cached_property
    def _number_of(self) -> dict[str, int]:
        """Of the sequences of open alerts."""
        wanted = {key for each in self.own if each.is_open for key in each.sequence_ids}
        numbers = self.log.keys.is_in([*wanted]).arg_true()
        return dict(zip(self.log.keys.gather(numbers), numbers, strict=True))

    def carried(self, alert: Alert) -> Alert:
        night, log = self.night, self.log
        numbers = [
            number
            for number in self._numbers(alert.sequence_ids)
            if night.selected.flags[number]
            and not self.is_finished[number]
            and _is_as_it_was(alert, log.end_times[number].item(), log.names[self.lasts[number]])
        ]
        if not numbers:
            return night.closed(alert, "No longer stalled.")
        if (alert.grown or night.now) < night.ago(TUNED.usual_days):
            why = f"Still silent {TUNED.usual_days} days later, and no longer followed."
            return night.closed(alert, why, is_usual=True)
        return replace(alert, sequence_ids=log.keys.gather(numbers).to_list())

    def described(self, alert: Alert, added: Sequence[Case]) -> Alert:
        night, log, keys = self.night, self.log, alert.sequence_ids
        numbers = log.keys.is_in(list(keys)).arg_true().to_numpy()
        events = Counter(label(log.names[symbol]) for symbol in self.lasts[numbers].tolist())
        after = _named([event for event, _ in events.most_common()])
        symbol = int(np.bincount(self.lasts[numbers]).argmax())
        in_hours, waits = not self.clock.is_always_open, self.waits[log.sequences.symbols == symbol]
        waits, silence = waits[~np.isnan(waits)], float(self.silences[numbers].min())
        lasted = open_time(silence, in_hours)
        if alert.subject is not None:
            since = night.when(log.end_times[numbers[0]].item())
            text = f"{keys[0]} has stalled after {after}: nothing for {lasted}, since {since}."
        else:
            verb = "has" if len(keys) == 1 else "have"
            text = (
                f"{counted(len(keys), 'sequence')} {verb} stalled after {after}, for {lasted} or "
                f"more: {_named(keys)}."
            )
        text += " Further stalls are gathered here." * (not alert.about)
        if len(events) == 1 and len(waits):
            half, longest = (open_time(each, in_hours) for each in np.quantile(waits, [0.5, 1]))
            text += (
                f" Of the {counted(len(waits), 'wait')} after it, half were within {half}, and "
                f"the longest took {longest}."
            )
        text += night.hours_that_count * in_hours
        return replace(alert, description=text, chart=self._chart(symbol, numbers, in_hours))

    def _chart(self, symbol: int, numbers: Array, in_hours: bool) -> Chart:
        night, log, waits = self.night, self.log, self.waits.copy()
        waits[log.sequences.starts[numbers + 1] - 1] = self.silences[numbers]
        places = np.flatnonzero((log.sequences.symbols == symbol) & ~np.isnan(waits))
        days = night.wall(log.times[places]) // DAY
        longest = night.by_day(days, waits[places], pl.col("value").max())
        title = f"Longest wait after {label(log.names[symbol])}, by the day on which it began"
        return replace(night.chart(title, "seconds", longest), in_hours=in_hours)


class Odd(_OfSequences):
    """What `anomalies` flags for something that happened lately."""

    kind = "odd"

    @cached_property
    def _asked(self) -> tuple[Array, datetime]:
        """The sequences that `anomalies` gets, and since when they are all that were active."""
        night, log = self.night, self.night.selected.whole
        lengths, recent = log.sequences.lengths, night.recent(TUNED.recent_days)
        if lengths.sum() <= TUNED.learned_events:
            return np.arange(len(log)), datetime.min
        is_recent = (log.end_times > np.datetime64(recent)) & night.selected.flags
        judged = np.flatnonzero(is_recent)[np.argsort(log.end_times[is_recent])[::-1]]
        if (count := _holding(lengths[judged], TUNED.judged_events)) < len(judged):
            judged, recent = judged[:count], log.end_times[judged[count]].item()
            night.notes.warn(
                f"Only the sequences with an event since {night.when(recent)} were checked for "
                "odd steps, as there are so many."
            )
        others = np.random.default_rng(0).permutation(np.flatnonzero(~is_recent))
        others = others[: _holding(lengths[others], TUNED.learned_events)]
        return np.sort(np.concatenate([judged, others])), recent

    @cached_property
    def flagged(self) -> list[Case]:
        """Stalls have a kind of their own."""
        selected, numbers = self.night.selected, self._asked[0]
        log, listed = selected.whole.take(numbers), np.flatnonzero(selected.flags[numbers])
        rows = anomalies(replace(selected, whole=log, numbers=listed)).table
        numbered = log.keys.to_frame("sequence_id").with_row_index()
        rows = rows.join(numbered, "sequence_id", maintain_order="left")
        cases, positions = [], log.all_positions
        for key, number, pos, reason in rows["sequence_id", "index", "pos", "reason"].iter_rows():
            first, end = log.sequences.starts[number : number + 2]
            time = log.times[first + np.searchsorted(positions[first : end - 1], pos)].item()
            finding = _FINDING.match(reason)
            if time and not reason.startswith("it has stalled"):
                cases.append(Case(key, finding[1] if finding else reason, time, reason))
        return cases

    def fresh(self) -> list[Case]:
        night, log = self.night, self.night.selected.whole
        if night.first_event > night.ago(TUNED.fewest_days) and len(log.times) < FEWEST_EVENTS:
            return []  # most of so few sequences are unfinished
        recent, lately = night.recent(TUNED.recent_days), night.ago(TUNED.first_days)
        told = {
            key
            for each in (*self.own, *self.known)
            if each.kind in ("stalled", "odd") and (each.resolved or datetime.max) > lately
            for key in each.sequence_ids
        }
        words = [f" {label(event)} " for event in self._events_in_question]
        cases = [
            case
            for case in self.flagged
            if case.time > recent and case.key not in told
            if not any(word in f" {case.finding} " for word in words)
        ]
        if not cases:
            return []
        numbers = log.keys.is_in([case.key for case in cases]).arg_true().to_numpy()
        # One that lacks its start began earlier than it seems.
        headless = [case.key for case in cases if case.finding.endswith("missing at the start")]
        earlier = TUNED.first_days * log.keys.gather(numbers).is_in(headless).to_numpy()
        starts = log.start_times[numbers] - earlier.astype("m8[D]")
        is_explained = self._meets_an_incident(starts, log.end_times[numbers])
        explained = set(log.keys.gather(numbers[is_explained]))
        return [case for case in cases if case.key not in explained]

    def carried(self, alert: Alert) -> Alert:
        days = TUNED.recent_days if alert.about else TUNED.longest_days
        if (alert.grown or datetime.min) > self.night.ago(days):
            return alert
        return self.night.closed(alert, f"Nothing more for {days} days.")

    def described(self, alert: Alert, added: Sequence[Case]) -> Alert:
        if not added:
            return alert
        keys, reason = alert.sequence_ids, added[0].reason
        if alert.subject is not None:
            text = f"In {keys[0]}, {reason}"
        elif alert.about:
            text = f"In {counted(len(keys), 'sequence')} ({_named(keys)}), {alert.about}."
            text += f" For {keys[0]}: {reason.removeprefix(alert.about + '; ')}"
        else:
            text = f"Other odd sequences are gathered here, {len(keys):,} so far ({_named(keys)})."
            text += f" In {keys[0]}, {reason}"
        return replace(alert, description=text, chart=self._chart)

    @cached_property
    def _chart(self) -> Chart:
        night, days = self.night, np.array([self.night.day_of(each.time) for each in self.flagged])
        counts = np.bincount(days[days >= 0], minlength=night.all_days).astype(float)
        if (since := self._asked[1]) > night.start_of(0):
            counts[: night.day_of(since)] = np.nan
        return night.chart("Odd sequences, for any reason", "count", counts)


def _holding(lengths: Array, events: int) -> int:
    """How many of the first sequences it takes to hold so many events."""
    return int(np.searchsorted(np.cumsum(lengths), events)) + 1
