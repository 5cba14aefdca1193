"""`watch`: one alert for each incident, from the night on which it shows until it is over."""

import logging
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from squishdb.cancelling import check_cancelled
from squishdb.errors import InputError, OptionError
from squishdb.model.flow_text import label
from squishdb.selecting.answer import Note
from squishdb.selecting.moments import Time, read_time
from squishdb.selecting.selected import Selected
from squishdb.store.alerts import COLUMNS, Alert, Memory, read_alerts, read_memory
from squishdb.text import counted
from squishdb.watching.alerts.measures import MORE, Measure, Shares, Volume, Waits
from squishdb.watching.alerts.night import Night
from squishdb.watching.alerts.sequences import Odd, Stalled
from squishdb.watching.alerts.tuning import TUNED
from squishdb.watching.alerts.unprecedented import SILENT, NewEvents, silence

STATES = ("new", "ongoing", "resolved")
_SHOWN = [*COLUMNS][:6]
_MANY = {
    "new_event": "new too",
    "share": "far more or less common too",
    "wait": "waited for far longer too",
}


@dataclass(frozen=True)
class Alerts:
    name: str
    """Of the data."""
    alerts: Sequence[Alert]
    """New ones first, then ongoing, then resolved."""
    notes: Sequence[Note]
    zone: str | None
    memory: Memory | None = None
    """What a run leaves for the next, if anything."""
    columns: Sequence[str] = tuple(_SHOWN)

    @property
    def table(self) -> pl.DataFrame:
        cells = {name: [getattr(each, name) for each in self.alerts] for name in self.columns}
        table = pl.DataFrame(cells, {name: COLUMNS[name] for name in self.columns})
        return table.with_columns(pl.col("^selection$").replace("", None))


def selection_of(selected: Selected) -> str:
    """Each selection has alerts of its own. Only the order of renamings counts, and holidays
    do not, as their list grows."""
    return "; ".join(
        f"{name} {text}"
        for filters in selected.filters
        for name, texts in vars(replace(filters, holiday=())).items()
        for text in (texts if name == "rename" else sorted(set(texts)))
    )


def alerts(selected: Selected) -> Alerts:
    """The stored alerts of a selection. Without filters, those of all selections."""
    with selected.snapshot.read() as connection:
        found = read_alerts(connection, selection_of(selected) or None)
        memory = read_memory(connection, selection_of(selected))
    notes = selected.notes()
    if memory.judged:
        judged = Night(selected, memory, notes).when(memory.judged)
        notes.tell(f"Last judged as of {judged}: {_tally(found)}.")
    elif not found:
        what = "This selection has" if selected.filters else "These data have"
        notes.warn(f"{what} not been watched yet.", "Run `squishdb watch`.")
    shown = _in_order(sorted(found, key=lambda each: -each.alert_id * (not each.is_open)))
    name, zone = selected.snapshot.name, selected.whole.zone
    return Alerts(name, shown, notes, zone, columns=[*_SHOWN, "selection"])


def check_listing(at: Time | None, forget: bool) -> None:
    if at is not None or forget:
        raise OptionError("--list only reads the stored alerts, so it takes no --at or --forget.")


def watch(selected: Selected, at: Time | None = None, *, forget: bool = False) -> Alerts:
    """Reads what is remembered, and judges. Storing the answer's `memory` is left to the caller."""
    if not selected.snapshot.log.is_timed:
        raise InputError(
            "`watch` needs times, and these data have none. Name their column with `ingest --time "
            "COL`, or use `changes` and `anomalies`, which need none."
        )
    with selected.snapshot.read() as connection:
        memory = read_memory(connection, selection_of(selected), forgetting=forget)
    then = selected.at(at)
    if at is None and then.whole.now > read_time("now", None, "--at") + np.timedelta64(1, "D"):
        text = f"The last event lies in the future, on {then.whole.last_time:%F}."
        remark = Note(text, "--at now leaves out such events.", logging.WARNING)
        then = replace(then, remarks=(*then.remarks, remark))
    is_cut = (selected.log.times > then.whole.now).any()
    if not (is_cut and memory.last_event and then.whole.now < np.datetime64(memory.last_event)):
        return judge(then, memory)
    found = judge(then, memory.before(then.whole.now.astype(datetime)))
    note = Note(
        "An earlier run has seen later events, so this one only looks back and stores nothing.",
        "--forget drops the stored alerts, to begin again from here.",
        logging.WARNING,
    )
    return replace(found, notes=[*found.notes, note], memory=None)


def judge(selected: Selected, memory: Memory) -> Alerts:
    """The alerts that are open or have just closed. It reads nothing but its arguments."""
    night = Night(selected, memory, selected.notes(may_be_empty=False))
    if not night.log.is_timed:
        raise InputError(f"None of the {selected.counted} has times, which `watch` needs.")
    known = _volume(night)  # each kind explains what those after it would find
    known += _of_events(night, "new_event", NewEvents(night))
    for measure in (Shares, Waits):
        known += _of_events(night, measure.kind, measure(night, known))
    for kind in (Stalled, Odd):
        check_cancelled()
        known += [*_past(night, kind.kind), *kind(night, known).alerts()]
    was_closed = {each.alert_id for each in memory.alerts if not each.is_open}
    found, last_id = [], memory.last_id
    pairs = [pair for filters in selected.filters for pair in filters.items()]
    for alert in known:
        if not alert.alert_id:
            last_id += 1
            alert = replace(alert, alert_id=last_id, state="new", reported=night.now)
        elif alert.is_open:
            alert = replace(alert, state="ongoing")
        found.append(replace(alert, selection=selection_of(selected), within=pairs))
    shown = _in_order(each for each in found if each.alert_id not in was_closed)
    if (days := (night.last_event - night.first_event).days) <= TUNED.fewest_days:
        night.notes.warn(
            f"The log covers {counted(days, 'whole day')}. New events, shares, waits and the "
            f"volume are judged once it has more than {TUNED.fewest_days}."
        )
    night.notes.tell(f"As of {night.when(night.now)}: {_tally(shown)}.")
    left = Memory(found, night.now, night.last_event, last_id)
    return Alerts(selected.snapshot.name, shown, night.notes, selected.whole.zone, left)


def _past(night: Night, kind: str) -> list[Alert]:
    return [each for each in night.memory.alerts if each.kind == kind and not each.is_open]


def _volume(night: Night) -> list[Alert]:
    """A silence and a low volume that follow each other are one incident."""
    volume, silent, past = Volume(night), silence(night), _past(night, "volume")
    old = next((each for each in night.remembered("volume") if each.is_open), None)
    if old is None:
        return [*past, *([silent] if silent else volume.fresh([]))]
    if old.about == MORE and silent:
        return [*past, night.closed(old, "The events have stopped."), silent]
    if silent:
        since = min(old.since, silent.since)
        return [*past, replace(silent, alert_id=old.alert_id, reported=old.reported, since=since)]
    if old.about == SILENT and night.last_event == night.memory.last_event:
        return [*past, old]
    if old.about == SILENT and not volume.is_still_low(old):
        return [*past, night.closed(old, "Events are coming again.")]
    return [*past, volume.carried(old)]


def _of_events(night: Night, kind: str, detector: Measure | NewEvents) -> list[Alert]:
    """The strongest few events have an alert each, and the others share one."""
    check_cancelled()
    carried = []
    for alert in (each for each in night.memory.alerts if each.kind == kind and each.is_open):
        parts = [detector.carried(part) if part.is_open else part for part in alert.parts]
        carried.append(_joined(night, alert, parts) if parts else detector.carried(alert))
    fresh, lately = detector.fresh(carried), night.now - timedelta(TUNED.first_days)
    young = [each for each in carried if each.is_open and (each.reported or lately) > lately]
    room = max(TUNED.most_new - sum(not each.parts for each in young), 0)
    fresh, rest = fresh[:room], fresh[room:]
    if rest and (group := next((each for each in young if each.parts), None)):
        carried[carried.index(group)] = _joined(night, group, [*rest, *group.parts])
    elif len(rest) > 1:
        fresh.append(_joined(night, Alert(kind, None, min(each.since for each in rest), ""), rest))
    else:
        fresh += rest
    return [*_past(night, kind), *carried, *fresh]


def _joined(night: Night, alert: Alert, parts: Sequence[Alert]) -> Alert:
    alert = replace(alert, parts=[replace(part, chart=None, sequence_ids=()) for part in parts])
    if not (still := [part for part in parts if part.is_open]):
        return night.closed(alert, "None of its events is still in question.")
    first, names = still[0], [label(part.subject or "") for part in still]
    listed = ", ".join(names[:10]) + f" and {len(names) - 10:,} more" * (len(names) > 10)
    return replace(
        alert,
        description=f"{counted(len(still), 'other event')} {'is' if len(still) == 1 else 'are'} "
        f"{_MANY[alert.kind]}: {listed}. {first.description}",
        sequence_ids=first.sequence_ids,
        chart=first.chart or alert.chart,
        filters=first.filters,
        label=first.label,
    )


def _in_order(found: Iterable[Alert]) -> list[Alert]:
    return sorted(found, key=lambda each: STATES.index(each.state))


def _tally(found: Sequence[Alert]) -> str:
    counts = Counter(each.state for each in found)
    return ", ".join(f"{counts[each]:,} {each}" for each in STATES if counts[each]) or "no alert"
