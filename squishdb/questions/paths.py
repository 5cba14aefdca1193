"""`paths`: the ways that sequences go after a pattern, before it, or from start to end."""

import logging
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from squishdb.errors import OptionError, check_at_least
from squishdb.interrupts import interruptible
from squishdb.model.data import Array, spread
from squishdb.questions.filters import Filters, select
from squishdb.questions.locate import locate
from squishdb.questions.log import Log, load_log
from squishdb.store.file import Store
from squishdb.text import counted

logger = logging.getLogger("squishdb")

_STEPS = 3


@dataclass(frozen=True)
class PathQuestion:
    after: str | int | None
    before: str | int | None
    steps: int | None
    top: int | None
    filters: Filters

    @property
    def pattern(self) -> str | None:
        given = self.before if self.after is None else self.after
        return given if given is None or isinstance(given, str) else f"#{given}"

    @property
    def most_steps(self) -> int | None:
        return self.steps or (None if self.pattern is None else _STEPS)

    @property
    def is_backward(self) -> bool:
        return self.before is not None


@dataclass(frozen=True)
class Paths:
    """A path for each sequence that has one. A path's steps count from 0, away from the match."""

    question: PathQuestion
    log: Log
    origins: Array
    """The place from which each is timed: the near end of the match, or the sequence's start."""
    lengths: Array
    notes: list[str]

    def __len__(self) -> int:
        return len(self.origins)

    @cached_property
    def table(self) -> pl.DataFrame:
        return _table(self)

    def places(self, members: Array, step: int | Array) -> Array:
        """Where the paths with these indexes take a step, which they must have."""
        distance = step + (self.question.pattern is not None)
        return np.asarray(
            self.origins[members] + (-1 if self.question.is_backward else 1) * distance
        )

    def symbols(self, members: Array, step: int) -> Array:
        return np.asarray(self.log.sequences.symbols[self.places(members, step)])

    def seconds(self, members: Array, step: int | Array) -> Array:
        """The time between each origin and that step, or NaN."""
        times = self.log.times
        spans = times[self.places(members, step)] - times[self.origins[members]]
        return np.asarray(abs(spans / np.timedelta64(1, "s")))


def read_paths(store: Store, question: PathQuestion, run: int | None) -> Paths:
    if question.after is not None and question.before is not None:
        raise OptionError("Pass --after or --before, not both.")
    check_at_least("--steps", question.steps, 1)
    check_at_least("--top", question.top, 1)
    with store.read(run) as connection, interruptible(connection):
        log = load_log(connection, timed=True)
        numbers, note = select(connection, question.filters, log, may_be_empty=True)
        notes, starts = [note] if note else [], log.sequences.starts
        if question.pattern is None:
            origins, lengths = starts[numbers], log.sequences.lengths[numbers]
        else:
            found, first, last = locate(connection, log, question.pattern, numbers)
            origins = (first if question.is_backward else last)[found]
            lengths = (first - starts[:-1] if question.is_backward else starts[1:] - last - 1)[
                found
            ]
            among = counted(len(numbers), "selected sequence" if note else "sequence")
            notes.append(f"{len(origins):,} of {among} contain {question.pattern}.")
            logger.info(notes[-1])
    if question.most_steps:
        lengths = np.minimum(lengths, question.most_steps)
    return Paths(question, log, origins, lengths, notes)


def _table(paths: Paths) -> pl.DataFrame:
    """The commonest first, and equally common ones in the order of their first sequences."""
    everyone, lengths = np.arange(len(paths)), paths.lengths
    last_step = np.maximum(lengths - 1, 0)
    has_steps = everyone[lengths > 0]
    seconds = np.full(len(paths), np.nan)
    seconds[has_steps] = paths.seconds(has_steps, last_step[has_steps])
    earliest = paths.places(everyone, last_step if paths.question.is_backward else 0)
    symbols = pl.Series(paths.log.sequences.symbols[spread(earliest, lengths)])
    each = pl.DataFrame({"path": _lists(symbols, lengths), "seconds": seconds}, nan_to_null=True)
    ways = (
        each.group_by("path", maintain_order=True)
        .agg(sequences=pl.len().cast(pl.Int64), median_seconds=pl.median("seconds"))
        .sort("sequences", descending=True, maintain_order=True)
        .slice(0, paths.question.top)
    )
    names = pl.Series(paths.log.names, dtype=pl.String)
    events = names.gather(ways["path"].explode(empty_as_null=False))
    return ways.select(
        _lists(events, ways["path"].list.len().to_numpy()).alias("path"),
        "sequences",
        pl.Series("share", ways["sequences"].to_numpy() / len(paths)),
        "median_seconds",
    )


def _lists(values: pl.Series, lengths: Array) -> pl.Series:
    """The values cut into lists of these lengths."""
    owners = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)
    rows = pl.DataFrame({"owner": owners, "value": values}).set_sorted("owner")
    lists = rows.group_by("owner", maintain_order=True).agg("value")["value"]
    if lengths.all():
        return lists
    with_empty = pl.concat([pl.Series([[]], dtype=lists.dtype), lists])
    return with_empty.gather(np.cumsum(lengths > 0) * (lengths > 0))
