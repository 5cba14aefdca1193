"""`paths`: the ways that sequences go after a pattern, before it, or from start to end."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from squishdb.errors import OptionError, check_at_least
from squishdb.model.data import Array, spread
from squishdb.selecting.answer import Note
from squishdb.selecting.log import SECOND, Log
from squishdb.selecting.selected import Selected

_STEPS = 3


@dataclass(frozen=True)
class PathQuestion:
    after: str | int | None
    before: str | int | None
    steps: int | None
    top: int | None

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
    notes: Sequence[Note]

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
        """The wait between each match and that step, or without a pattern the time from the start
        to the latest end so far. NaN without times."""
        log, origins, places = self.log, self.origins[members], self.places(members, step)
        if self.question.pattern is not None:
            return self.waits(origins, places)
        ends = log.end_ticks[places]
        if log.has_ends:
            sizes = places - origins + 1
            ends = np.maximum.reduceat(
                log.end_ticks[spread(origins, sizes)], sizes.cumsum() - sizes
            )
        return np.asarray((ends - log.ticks[origins]) / SECOND)

    def waits(self, near: Array, far: Array) -> Array:
        """The seconds from the end of the earlier event to the start of the later."""
        earlier, later = (far, near) if self.question.is_backward else (near, far)
        spans = self.log.ticks[later] - self.log.end_ticks[earlier]
        return np.asarray(np.maximum(spans / SECOND, 0))


def paths(
    selected: Selected,
    after: str | int | None = None,
    before: str | int | None = None,
    steps: int | None = None,
    top: int | None = None,
) -> Paths:
    if after is not None and before is not None:
        raise OptionError("Pass --after or --before, not both.")
    check_at_least("--steps", steps, 1)
    check_at_least("--top", top, 1)
    question, notes, log = PathQuestion(after, before, steps, top), selected.notes(), selected.whole
    starts = log.sequences.starts
    if question.pattern is None:
        origins, lengths = starts[selected.numbers], log.sequences.lengths[selected.numbers]
    else:
        from squishdb.selecting.caveats import checked_matches  # which loads the compiler

        found = checked_matches(selected.search(question.pattern, notes), notes)
        if question.is_backward:
            origins = found.places[found.firsts]
            lengths = origins - starts[found.sequences]
        else:
            origins = found.places[found.lasts]
            lengths = starts[found.sequences + 1] - origins - 1
        notes.tell(f"{len(origins):,} of {selected.counted} contain {question.pattern}.")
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
    each = pl.DataFrame(
        {"path": cut_into_lists(symbols, lengths), "seconds": seconds}, nan_to_null=True
    )
    ways = (
        each.group_by("path", maintain_order=True)
        .agg(sequences=pl.len().cast(pl.Int64), median_seconds=pl.median("seconds"))
        .sort("sequences", descending=True, maintain_order=True)
        .slice(0, paths.question.top)
    )
    names = pl.Series(paths.log.names, dtype=pl.String)
    events = names.gather(ways["path"].explode(empty_as_null=False))
    return ways.select(
        cut_into_lists(events, ways["path"].list.len().to_numpy()).alias("path"),
        "sequences",
        pl.Series("share", ways["sequences"].to_numpy() / len(paths)),
        "median_seconds",
    )


def cut_into_lists(values: pl.Series, lengths: Array) -> pl.Series:
    """The values cut into lists of these lengths."""
    owners = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)
    rows = pl.DataFrame({"owner": owners, "value": values}).set_sorted("owner")
    lists = rows.group_by("owner", maintain_order=True).agg("value")["value"]
    if lengths.all():
        return lists
    with_empty = pl.concat([pl.Series([[]], dtype=lists.dtype), lists])
    return with_empty.gather(np.cumsum(lengths > 0) * (lengths > 0))
