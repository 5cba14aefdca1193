"""`forecast PATTERN --within TIME`: which sequences will come to contain a pattern."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from squishdb.durations import Duration, to_seconds
from squishdb.errors import InputError
from squishdb.forecasting.giveaways import giveaways
from squishdb.forecasting.going_on import going_on, stale
from squishdb.forecasting.history import NEVER, History
from squishdb.forecasting.reasons import reasons
from squishdb.forecasting.self_test import SelfTest, about, learn, self_test
from squishdb.forecasting.target import Target
from squishdb.model.query_text import to_microseconds
from squishdb.selecting.answer import Note, Notes
from squishdb.selecting.selected import Selected
from squishdb.selecting.snapshot import Snapshot
from squishdb.text import counted, duration


@dataclass(frozen=True)
class Worklist:
    title: str
    table: pl.DataFrame
    notes: Sequence[Note]
    """Doubts come first, then the `headline`, then the self-test."""
    headline: Note
    expected: float | None
    """How many of the listed will get there in time, or with `is_late` will not."""
    is_late: bool
    test: SelfTest


@dataclass(frozen=True)
class _Forecast:
    """For all sequences, whatever the filters."""

    pattern: str
    ahead: str
    table: pl.DataFrame
    test: SelfTest
    doubts: Notes
    remarks: Notes


def worklist(
    selected: Selected,
    pattern: str | int,
    within: Duration,
    late: bool = False,
    attributes: Sequence[str] = (),
    model: Snapshot | None = None,
) -> Worklist:
    """For a past time, pass `selected.at(time)`."""
    ticks = to_microseconds(to_seconds(within, "--within"))
    for log, name in [(selected.whole, "these data")] + [(m.log, m.name) for m in [model] if m]:
        if not log.is_timed:
            raise InputError(
                f"--within needs times, and {name} have none. Name their column with `ingest "
                "--time COL`. Without a pattern, `forecast` gives the next event."
            )

    def compute() -> _Forecast:
        return _forecast(History.of(selected, model, attributes), pattern, ticks)

    key = "worklist", pattern, selected.snapshot.focus(selected.run), ticks, tuple(attributes)
    found = compute() if model else selected.whole.memo(key, compute)
    table = selected.rows_of(found.table)
    table = table.filter("open") if late else table
    table = table.sort("probability", descending=not late, maintain_order=True)
    chances = table["probability"].to_numpy()
    expected = None if np.isnan(chances).any() else float((1 - chances if late else chances).sum())
    headline = Note(_headline(found, table, expected, late))
    tested = found.test.notes()
    notes = Notes([*(note for note in tested if note.is_warning), *found.doubts])
    notes += [*selected.notes(), headline, *(note for note in tested if not note.is_warning)]
    title = f"Which will {'not ' * late}reach {found.pattern} {found.ahead}"
    return Worklist(title, table, notes + found.remarks, headline, expected, late, found.test)


def _forecast(history: History, pattern: str | int, within: int) -> _Forecast:
    remarks = Notes()
    target = Target.of(history, pattern, within, remarks)
    moments = history.present
    moments = moments.take(~target.holds(moments))
    chance = learn(target, history.end)
    chances = chance(moments).round(6) if chance else np.full(moments.size, np.nan)
    table = pl.DataFrame(
        [
            history.keys(moments),
            pl.Series("probability", chances, nan_to_null=True),
            history.named(history.sequences.symbols[moments.places]).alias("last_event"),
            pl.Series("silent_seconds", history.silence(moments) / 1e6),
            reasons(target, moments),
            pl.Series("open", going_on(history, history.end)(moments) >= 0.5),
        ]
    )
    if target.can_be_undone:
        remarks.tell("A later event can undo a match, so the chance is that of one at that time.")
    if target.limit is not None:
        remarks.tell(f"A match counts once its final {duration(target.limit / 1e6)} are over.")
    has_it = (target.since[: history.learned] < NEVER).astype(float)
    doubts = giveaways(history, {f"whether it will reach {target.text}": has_it})
    doubts += stale(history) + history.notes()
    ahead = f"within {duration(within / 1e6)} of {history.date(history.parts[-1].now)}"
    return _Forecast(target.text, ahead, table, self_test(target), doubts, remarks)


def _headline(found: _Forecast, table: pl.DataFrame, expected: float | None, late: bool) -> str:
    lacking = f"{counted(len(table), 'open sequence' if late else 'sequence')} without"
    if not len(table):
        return f"There is no {'open ' * late}sequence without {found.pattern}."
    if expected is None:
        return f"Nothing can be said of the {lacking} {found.pattern} {found.ahead}."
    return (
        f"Of {lacking} {found.pattern}, about {about(expected)} will {'not ' * late}get there "
        f"{found.ahead}." + ("" if late else f" Open: {table['open'].sum():,}.")
    )
