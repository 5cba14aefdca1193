"""What a question gives: a table and notes. `display` draws its picture when one is wanted."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    import polars as pl

NOTABLE = 0.05
"""The share of the sequences in question from which a doubt about them is worth a note."""


@dataclass(frozen=True)
class Note:
    """What a reader should know beside the figures."""

    text: str
    """Whole sentences that name no option, so that any front end can show them."""
    advice: str = ""
    """What to type on the command line."""
    level: int = logging.INFO
    """At DEBUG it repeats what was asked, which only a page needs to say."""

    def __str__(self) -> str:
        return f"{self.text} {self.advice}".strip()

    @property
    def is_warning(self) -> bool:
        return self.level >= logging.WARNING


class ClockNote(Note):
    """Says which hours count. The durations of an answer that has one are shown in hours."""


def is_in_hours(notes: Sequence[Note]) -> bool:
    return any(isinstance(note, ClockNote) for note in notes)


class Notes(list[Note]):
    """The notes of an answer, while it is worked out. None is there twice."""

    def tell(self, text: str, advice: str = "", level: int = logging.INFO) -> None:
        if (note := Note(text, advice, level)) not in self:
            self.append(note)

    def warn(self, text: str, advice: str = "") -> None:
        self.tell(text, advice, logging.WARNING)

    def caption(self, text: str) -> None:
        self.tell(text, level=logging.DEBUG)


class Answer(Protocol):
    """It holds all that its picture needs, and never reads the file."""

    @property
    def table(self) -> pl.DataFrame: ...

    @property
    def notes(self) -> Sequence[Note]: ...


@dataclass(frozen=True)
class Listing:
    """An answer that is only its table."""

    title: str
    table: pl.DataFrame
    notes: Sequence[Note]
    zone: str | None = None
    """In which its times are shown to people."""
