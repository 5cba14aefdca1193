"""`changes`: when the process behind a log changed, and how. docs/changes.md has the method."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from squishdb.errors import InputError
from squishdb.model.flow_text import label
from squishdb.model.lists import first_alike, nest
from squishdb.questions.batches import batches
from squishdb.selecting.answer import Note
from squishdb.selecting.columns import kept_column
from squishdb.selecting.own_clock import own_clock
from squishdb.selecting.selected import Selected
from squishdb.selecting.snapshot import Snapshot
from squishdb.store.settings import COUNTED, read_setting
from squishdb.text import counted, percent
from squishdb.watching.changes import words
from squishdb.watching.changes.detect import Detected, detect
from squishdb.watching.changes.features import Feature
from squishdb.watching.changes.findings import figure
from squishdb.watching.changes.timeline import FEWEST, Timeline, timeline_of
from squishdb.watching.changes.tuning import TUNED

_COLUMNS = pl.Schema(
    {
        "change": pl.Int32(),
        "position": pl.Int64(),
        "sequence_id": pl.String(),
        "time": pl.Datetime("us"),
        "pattern": pl.String(),
        "measure": pl.String(),
        "before": pl.Float64(),
        "after": pl.Float64(),
        "bits": pl.Float64(),
        "gradual": pl.Boolean(),
        "description": pl.String(),
    }
)
_POINTS = 60
_FEWEST_IN_A_POINT = 20
_MOST_BATCHED = 5


class Moment(NamedTuple):
    """The place just before a sequence."""

    position: int
    sequence_id: str
    time: datetime | None
    """In the log's zone, if it has one."""


class Series(NamedTuple):
    """A pattern's share or median wait through the log. NaN where no sequence has the wait."""

    subject: str
    points: list[float]
    """Between each of `Changes.blocks` and the next."""
    levels: list[float]
    """Between each change and the next, and the log's ends."""


@dataclass
class Changes:
    name: str
    """Of the data."""
    _line: Timeline
    _detected: Detected
    _on_the_selection: list[Note]
    conditions: list[str]
    """For --where: each selects the sequences from one change to the next, or to an end of the
    log. None where no condition could, as for stretches."""
    table: pl.DataFrame = field(init=False)
    notes: list[Note] = field(init=False)

    def __post_init__(self) -> None:
        """Worded at once, while durations are shown as suits the selection's clock."""
        self.table = self._table()
        self.notes = [*self._on_the_selection, *map(Note, self._notes())]

    @property
    def zone(self) -> str | None:
        return self._line.log.zone

    @property
    def unit(self) -> str:
        """What a position counts."""
        return "event" if self._line.stretch else "sequence"

    @property
    def wholes(self) -> str:
        """What a share is of."""
        return "stretches" if self._line.stretch else "sequences"

    def _table(self) -> pl.DataFrame:
        names, rows = self._line.log.names, []
        for number, change in enumerate(self._detected.changes, 1):
            for found in change.findings:
                is_wait, (before, after) = found.feature.kind == "wait", words.figures(found)
                amount = f"a median of {before} to {after}" if is_wait else f"{before} to {after}"
                sentence = f"{words.subject(found.feature, names)} {words.verb(found)}: from "
                rows.append(
                    (
                        number,
                        *self._moment(change.cut, in_utc=True),
                        words.pattern(found.feature, names),
                        "seconds" if is_wait else "share",
                        *(found.before, found.after, found.bits, change.is_gradual),
                        sentence + amount + f" of {self.wholes}" * (not is_wait),
                    )
                )
        return pl.DataFrame(rows, _COLUMNS, orient="row")

    def _notes(self) -> Iterator[str]:
        """The verdict, then what a reader needs to know about it."""
        line, (changes, warm_up, unfinished, is_short) = self._line, self._detected
        if len(line) < FEWEST:
            yield (
                f"Too little data to look for changes: {counted(len(line), 'sequence')} with "
                f"{counted(len(line.symbols), 'event')}. "
                f"It takes {FEWEST} sequences, or one long one."
            )
            return
        span = ", in the order of the input"
        if line.is_dated:
            first, last = (self._moment(cut).time for cut in (0, len(line) - 1))
            span = f" that begin from {first:%Y-%m-%d} to {last:%Y-%m-%d}"
        what = counted(len(line), "sequence")
        if line.stretch:
            what = f"{len(line):,} stretches of {line.stretch} events"
        yield f"{counted(len(changes), 'change') if changes else 'No change'} in {what}{span}."
        if changes and line.stretch:
            yield "A position is the number of events before a change."
        if is_short:
            yield (
                "The log is short for sequences that take this long, so its start and end decide "
                "much of what it holds. Only shifts beyond what they could cause are listed."
            )
        if warm_up:
            first_ones = counted(self._moment(warm_up).position, self.unit)
            yield f"The first {first_ones} differ from the rest. That is taken for a warm-up."
        if unfinished:
            yield f"The last {unfinished:,} sequences stop early. They are taken to be unfinished."
        log = line.log
        for batch in batches(log)[:_MOST_BATCHED] if log.is_timed else ():
            yield (
                f"{label(log.names[batch.symbol])} runs in batches: "
                f"{percent(batch.events / batch.all_events)} of its {batch.all_events:,} events "
                f"are on {counted(len(batch.dates), 'date')}. The wait for it is not watched."
            )
        if (
            "seconds" in self.table["measure"]
            and not log.clock
            and own_clock(log).keeps_hours.any()
        ):
            yield (
                f"Little happens {own_clock(log).text}. Waits are compared without that time, and "
                "shown with it."
            )

    @cached_property
    def blocks(self) -> list[Moment]:
        """The bounds of a timeline's points."""
        return list(map(self._moment, self._bounds))

    def series(self, row: int) -> Series:
        """For a row of the table."""
        changes = self._detected.changes
        feature = [found.feature for change in changes for found in change.findings][row]
        levels = [0, *(change.cut for change in changes), len(self._line)]
        subject = words.subject(feature, self._line.log.names)
        return Series(subject, _figures(feature, self._bounds), _figures(feature, levels))

    @cached_property
    def _bounds(self) -> list[int]:
        """No point straddles a change."""
        size, bounds = len(self._line), {0}
        width = max(size / _POINTS, _FEWEST_IN_A_POINT)
        for high in [*(change.cut for change in self._detected.changes), size]:
            low = max(bounds)
            bounds.update(
                self._line.blocks(max(round((high - low) / width), 1), low, high).tolist()
            )
        return sorted(bounds)

    def _moment(self, cut: int, *, in_utc: bool = False) -> Moment:
        """After the last sequence, it has that one's name and time."""
        line, log = self._line, self._line.log
        place = line.origins[[min(cut, len(line) - 1)]]
        times = pl.Series(log.times[place])
        key = log.keys[int(log.sequences.owners(place)[0])]
        position = int(line.starts[cut] if line.stretch else cut)
        return Moment(position, key, (times if in_utc else log.shown(times)).item())


def _figures(feature: Feature, bounds: list[int]) -> list[float]:
    return [figure(feature, low, high) for low, high in pairwise(bounds)]


def changes(selected: Selected) -> Changes:
    notes, log = selected.notes(may_be_empty=False), selected.log
    line = timeline_of(log)
    if not line.is_dated and not line.stretch and _are_counted(selected.snapshot):
        raise InputError(
            "These sequences have no times to order them by, and equal ones stand together, as in "
            "a table of paths with their counts. The order of such rows says nothing about when "
            "the process changed. That takes a log with times, or one in the order of time."
        )
    detected = detect(line, log.names) if len(line) >= FEWEST else Detected([])
    conditions = _conditions(selected.snapshot, line, [change.cut for change in detected.changes])
    return Changes(selected.snapshot.name, line, detected, notes, conditions)


def _are_counted(snapshot: Snapshot) -> bool:
    """Whether ingest was told so, or else several sequences each come as a run of copies."""
    with snapshot.read() as connection:
        if read_setting(connection, COUNTED):
            return True
    data = snapshot.log.sequences
    first = first_alike(nest(data.symbols, data.lengths), np.zeros(len(data), bool))
    copies = np.bincount(first)
    runs = np.bincount(first[np.diff(first, prepend=-1) != 0])[copies >= TUNED.copies]
    repeated = copies[copies >= TUNED.copies]
    is_in_runs = runs.sum() <= min(2 * len(repeated), repeated.sum() / TUNED.copies)
    return bool(len(repeated) >= TUNED.fewest_counted and is_in_runs)


def _conditions(snapshot: Snapshot, line: Timeline, cuts: list[int]) -> list[str]:
    """--where sees a sequence before its events are hidden, and so may see another start."""
    if line.stretch or not cuts:
        return []
    log = line.log
    numbers = log.numbers[log.sequences.owners(line.origins)]
    column, marks = "row_number() OVER ()", list(map(str, numbers[cuts] + 1))
    if line.is_dated:
        stored, firsts = snapshot.log.start_times[numbers], line.start_times[cuts]
        spans = np.repeat(np.arange(len(cuts) + 1), np.diff([0, *cuts, len(line)]))
        if (
            kept_column(snapshot, "start_time")
            or (firsts.searchsorted(stored, "right") != spans).any()
        ):
            return []
        column = "start_time"
        marks = [f"'{time.isoformat(' ')}'" for time in log.shown(pl.Series(firsts))]
    lows, highs = ([f"{column} {sign} {mark}" for mark in marks] for sign in (">=", "<"))
    parts = zip(["", *lows], [*highs, ""], strict=True)
    return [" AND ".join(filter(None, each)) for each in parts]
