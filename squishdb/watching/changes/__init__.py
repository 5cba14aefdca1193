"""`changes`: when the process behind a log changed, and how. docs/changes.md has the method."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from squishdb.selecting.answer import Note
from squishdb.selecting.log import Log
from squishdb.selecting.selected import Selected
from squishdb.text import counted
from squishdb.watching.changes import words
from squishdb.watching.changes.detect import Detected, detect
from squishdb.watching.changes.features import Feature
from squishdb.watching.changes.findings import figure
from squishdb.watching.changes.timeline import FEWEST, Timeline, timeline_of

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


class Moment(NamedTuple):
    """The place just before a sequence."""

    position: int
    sequence_id: str
    time: datetime | None


class Series(NamedTuple):
    """A pattern's share or median wait through the log. NaN where no sequence has the wait."""

    subject: str
    points: list[float]
    """Between each of `Changes.blocks` and the next."""
    levels: list[float]
    """Between each change and the next, and the log's ends."""


@dataclass(frozen=True)
class Changes:
    name: str
    """Of the data."""
    _log: Log
    _line: Timeline
    _detected: Detected
    _on_the_selection: list[Note]

    @property
    def unit(self) -> str:
        """What a position counts."""
        return "event" if self._line.stretch else "sequence"

    @property
    def wholes(self) -> str:
        """What a share is of."""
        return "stretches" if self._line.stretch else "sequences"

    @cached_property
    def table(self) -> pl.DataFrame:
        names, rows = self._log.names, []
        for number, change in enumerate(self._detected.changes, 1):
            for found in change.findings:
                is_wait, (before, after) = found.feature.kind == "wait", words.figures(found)
                amount = f"a median of {before} to {after}" if is_wait else f"{before} to {after}"
                sentence = f"{words.subject(found.feature, names)} {words.verb(found)}: from "
                rows.append(
                    (
                        number,
                        *self._moment(change.cut),
                        words.pattern(found.feature, names),
                        "seconds" if is_wait else "share",
                        *(found.before, found.after, found.bits, change.is_gradual),
                        sentence + amount + f" of {self.wholes}" * (not is_wait),
                    )
                )
        return pl.DataFrame(rows, _COLUMNS, orient="row")

    @cached_property
    def notes(self) -> list[Note]:
        """What was selected, the verdict, then what a reader needs to know about it."""
        return [*self._on_the_selection, *map(Note, self._notes())]

    def _notes(self) -> Iterator[str]:
        line, (changes, warm_up, unfinished, is_short) = self._line, self._detected
        if len(line) < FEWEST:
            yield (
                f"Too little data to look for changes: {counted(len(line), 'sequence')} with "
                f"{counted(len(line.symbols), 'event')}. "
                f"It takes {FEWEST} sequences, or one long one."
            )
            return
        span = ", in the order of the input"
        if line.midnight is not None:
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

    @cached_property
    def blocks(self) -> list[Moment]:
        """The bounds of a timeline's points."""
        return list(map(self._moment, self._bounds))

    def series(self, row: int) -> Series:
        """For a row of the table."""
        changes = self._detected.changes
        feature = [found.feature for change in changes for found in change.findings][row]
        levels = [0, *(change.cut for change in changes), len(self._line)]
        subject = words.subject(feature, self._log.names)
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

    def _moment(self, cut: int) -> Moment:
        """After the last sequence, it has that one's name and time."""
        line, log = self._line, self._log
        number = min(cut, len(line) - 1)
        place = line.origins[number]
        sequence = int(np.searchsorted(log.sequences.starts, place, "right")) - 1
        time = log.times[place : place + line.lengths[number]].min().item()
        return Moment(int(line.starts[cut] if line.stretch else cut), log.keys[sequence], time)


def _figures(feature: Feature, bounds: list[int]) -> list[float]:
    return [figure(feature, low, high) for low, high in pairwise(bounds)]


def changes(selected: Selected) -> Changes:
    notes, log = selected.notes(may_be_empty=False), selected.log
    line = timeline_of(log)
    detected = detect(line, log.names) if len(line) >= FEWEST else Detected([])
    return Changes(selected.snapshot.name, log, line, detected, notes)
