"""`--where`, `--containing` and `--lacking`: which sequences a question is about."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, NamedTuple, Self, TypeAlias

import numpy as np

from squishdb.engine import Connection
from squishdb.errors import InputError, OptionError
from squishdb.model.data import Array
from squishdb.questions.where import meeting
from squishdb.text import counted

if TYPE_CHECKING:  # it loads the compiler, which --where alone does not need
    from squishdb.questions.log import Log

logger = logging.getLogger("squishdb")

Conditions: TypeAlias = str | Iterable[str] | None
Patterns: TypeAlias = str | int | Iterable[str | int] | None


@dataclass(frozen=True)
class Filters:
    """A sequence is selected if it meets them all. False if there are none."""

    where: tuple[str, ...] = ()
    containing: tuple[str, ...] = ()
    lacking: tuple[str, ...] = ()

    @classmethod
    def of(cls, where: Conditions, containing: Patterns, lacking: Patterns) -> Self:
        """From a method's arguments: each is one filter, a list of them, or None."""
        return cls(
            _texts("where", where), _texts("containing", containing), _texts("lacking", lacking)
        )

    def __bool__(self) -> bool:
        return bool(self.where or self.containing or self.lacking)

    def __str__(self) -> str:
        return "; ".join(f"{name} {text}" for name, texts in vars(self).items() for text in texts)


def _texts(name: str, given: Patterns) -> tuple[str, ...]:
    if given is None:
        return ()
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for item in items:
        if not isinstance(item, str) and (name == "where" or not isinstance(item, Integral)):
            raise OptionError(f"{name} takes text or a list of texts, not {type(item).__name__}.")
    return tuple(item if isinstance(item, str) else f"#{item}" for item in items)


class Selected(NamedTuple):
    numbers: Array
    """Of the sequences, rising."""
    note: str
    """How many of how many, and by what, for a page. Empty without filters."""


def select(
    connection: Connection, filters: Filters, log: Log | None = None, *, may_be_empty: bool = False
) -> Selected:
    """Logs the note. Pass the whole `log`, with its times, if it is loaded already."""
    [(total,)] = connection.execute("SELECT count(*) FROM squish_sequences").fetchall()
    numbers = np.arange(total)
    if not filters:
        return Selected(numbers, "")
    for condition in filters.where:
        numbers = numbers[meeting(connection, condition, total)[numbers]]
    if filters.containing or filters.lacking:
        from squishdb.questions.locate import locate
        from squishdb.questions.log import load_log

        log = log or load_log(connection, timed=True)
        for patterns, wanted in ((filters.containing, True), (filters.lacking, False)):
            for pattern in patterns:
                numbers = numbers[
                    locate(connection, log, pattern, numbers).found[numbers] == wanted
                ]
    note = f"{len(numbers):,} of {counted(total, 'sequence')} selected ({filters})."
    if len(numbers):
        logger.info(note)
    elif may_be_empty:
        logger.warning("%s No sequence meets the filters.", note)
    else:
        raise InputError(f"{note} No sequence meets the filters.")
    return Selected(numbers, note)


def load_selected(
    connection: Connection, filters: Filters, *, timed: bool = False
) -> tuple[Log, Selected]:
    """A log of the selected sequences alone. Symbols keep their numbers."""
    from squishdb.questions.log import load_log

    log = load_log(connection, timed=timed or bool(filters.containing or filters.lacking))
    selected = select(connection, filters, log)
    return log.take(selected.numbers), selected
