"""`forecast` without a pattern: each sequence's next event, and the time that it has left."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from squishdb.forecasting.giveaways import giveaways
from squishdb.forecasting.going_on import going_on, shortest_silence, stale
from squishdb.forecasting.history import NEVER, History, Moments
from squishdb.forecasting.next_event import Guess, NextEvent, Successors
from squishdb.forecasting.time_left import TimeLeft
from squishdb.forecasting.tuning import TUNED
from squishdb.model.data import Array
from squishdb.selecting.answer import Listing, Notes
from squishdb.selecting.selected import Selected
from squishdb.selecting.snapshot import Snapshot
from squishdb.text import counted, duration, percent

_TIMES = ("seconds", "low_seconds", "high_seconds")


class SequenceForecast(NamedTuple):
    """A row of `outlook`, for any sequence. One that has likely ended has no time left."""

    going_on: float
    """The chance that it does at all."""
    next_event: str | None
    probability: float
    seconds: float | None
    low_seconds: float | None
    high_seconds: float | None


@dataclass(frozen=True)
class _Outlooks:
    table: pl.DataFrame
    """For all sequences, with `going_on`."""
    as_of: str
    doubts: Notes
    tested: Notes


def outlook(
    selected: Selected, attributes: Sequence[str] = (), model: Snapshot | None = None
) -> Listing:
    """Of the sequences that are likely to go on. For a past time, pass `selected.at(time)`."""
    found = _outlooks(selected, attributes, model)
    table = selected.rows_of(found.table).filter(pl.col("going_on") >= 0.5).drop("going_on")
    notes = Notes(found.doubts + selected.notes())
    verb = "is" if len(table) == 1 else "are"
    notes.tell(f"{len(table):,} of {selected.counted} {verb} likely to go on{found.as_of}.")
    return Listing("What comes next", table, notes + found.tested)


def sequence_forecast(
    selected: Selected, key: str, attributes: Sequence[str] = ()
) -> SequenceForecast | None:
    """The first call learns, and later ones look up. None if the log has no such sequence, or
    has times and this one has none."""
    rows = _outlooks(selected, attributes, None).table.filter(sequence_id=key)
    return SequenceForecast(*rows.select(SequenceForecast._fields).row(0)) if len(rows) else None


def each_event(selected: Selected, model: Snapshot, attributes: Sequence[str] = ()) -> Listing:
    """The forecast after each event, as things stood when it came."""
    history = History.of(selected, model, attributes)
    is_open, part = _open_at_the_end(history), history.parts[-1]
    is_listed = np.repeat(selected.flags[part.numbers], part.log.sequences.lengths[part.numbers])
    moments = history.at_events(history.learned_events + np.flatnonzero(is_listed))
    successors = _successors(history, is_open)
    next_event = NextEvent.fit(successors, history.at_events(successors.known))
    guess, time_left, seconds = next_event(moments)[0], None, np.full((3, moments.size), np.nan)
    if history.is_timed:
        past = history.at_events(np.arange(history.learned_events))
        seconds = (time_left := TimeLeft.fit(history, past, is_open))(moments)
    notes = _doubts(history) + selected.notes() + _tested(next_event, time_left)
    return Listing("What came next, as forecast", _table(history, moments, guess, seconds), notes)


def _outlooks(selected: Selected, attributes: Sequence[str], model: Snapshot | None) -> _Outlooks:
    def compute() -> _Outlooks:
        history = History.of(selected, model, attributes)
        return _by_silence(history) if history.is_timed else _by_order(history)

    return compute() if model else selected.whole.memo(("outlooks", *attributes), compute)


def _by_silence(history: History) -> _Outlooks:
    """It learns what came next where something did, and `going_on` says whether anything will."""
    present, goes_on = history.present, going_on(history, history.end)
    chances = goes_on(present)
    is_open = chances >= 0.5 if len(history.parts) == 1 else goes_on(_at_the_end(history)) >= 0.5
    past = history.snapshots(history.end, shortest_silence(history), history.next < NEVER)
    next_event = NextEvent.fit(_successors(history, is_open), past)
    if is_open.any():  # their present silences are long ones, which must not be left out
        past = history.snapshots(
            history.end, shortest_silence(history), (history.next < NEVER) | is_open[history.owners]
        )
    time_left = TimeLeft.fit(history, past, is_open)
    rows = np.flatnonzero(chances >= 0.5)
    guess = Guess(np.full(present.size, len(history.names)), 1 - chances)
    symbols, shares = next_event(present.take(rows))[0]
    is_likelier = (shares := shares * chances[rows]) >= 1 - chances[rows]
    guess.symbols[rows[is_likelier]] = symbols[is_likelier]
    guess.probabilities[rows[is_likelier]] = shares[is_likelier]
    seconds = np.full((3, present.size), np.nan)
    seconds[:, rows] = time_left(present.take(rows))
    table = _table(history, present, guess, seconds).with_columns(going_on=chances)
    as_of = f" after {history.date(history.parts[-1].now)}"
    doubts = Notes(_doubts(history) + stale(history))
    return _Outlooks(table, as_of, doubts, _tested(next_event, time_left))


def _by_order(history: History) -> _Outlooks:
    """Without times, all that is learned from is taken to be finished."""
    present, successors = history.present, _successors(history, _open_at_the_end(history))
    next_event = NextEvent.fit(successors, history.at_events(successors.known))
    guess, ends = next_event(present)
    table = _table(history, present, guess, np.full((3, present.size), np.nan))
    tested = _tested(next_event, None)
    tested.tell("Without times, there is no time left to forecast.")
    return _Outlooks(table.with_columns(going_on=1 - ends), "", _doubts(history), tested)


def _at_the_end(history: History) -> Moments:
    return Moments(history.lasts[: history.learned], np.full(history.learned, history.end))


def _open_at_the_end(history: History) -> Array:
    """For each learned sequence."""
    if not history.is_timed:
        return np.zeros(history.learned, bool)
    return going_on(history, history.end)(_at_the_end(history)) >= 0.5


def _successors(history: History, is_open: Array) -> Successors:
    is_known = np.ones(history.learned_events, bool)
    is_known[history.lasts[: history.learned]] = ~is_open
    return Successors(history, np.flatnonzero(is_known))


def _table(history: History, moments: Moments, guess: Guess, seconds: Array) -> pl.DataFrame:
    part = history.parts[-1]
    places = part.places[moments.places - (len(history.ticks) - len(part.places))]
    columns = [
        history.keys(moments),
        pl.Series("pos", part.log.positions(places, part.log.sequences.owners(places))),
        history.named(guess.symbols).alias("next_event"),
        pl.Series("probability", guess.probabilities.round(6), pl.Float64),
        *(pl.Series(n, row, nan_to_null=True) for n, row in zip(_TIMES, seconds, strict=True)),
    ]
    return pl.DataFrame(columns)


def _doubts(history: History) -> Notes:
    notes, lasts = Notes(), history.lasts[: history.learned]
    if history.learned_events < 10 * TUNED.fewest_alike:
        events = counted(history.learned_events, "event")
        notes.warn(f"There is too little history to trust this forecast: {events}.")
    endings = history.sequences.symbols[lasts]
    outcomes = {"how it will end": (endings == np.bincount(endings).argmax()).astype(float)}
    return Notes(notes + giveaways(history, outcomes) + history.notes())


def _tested(next_event: NextEvent, time_left: TimeLeft | None) -> Notes:
    notes = Notes()
    if next_event.right is not None and next_event.right_by_last_event is not None:
        error = time_left.error if time_left else None
        notes.tell(
            f"At held-out moments of the past, {percent(next_event.right)} of its next events were "
            f"right, against {percent(next_event.right_by_last_event)} by the last event alone."
            + ("" if error is None else f" Its time left was off by a median of {duration(error)}.")
        )
    return notes
