"""`paths`: the ways that sequences go after a pattern, before it, or from start to end."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import polars as pl

from squishdb.errors import OptionError, check_at_least
from squishdb.model.data import Array, spread
from squishdb.model.flow_text import label
from squishdb.model.lists import cut_into_lists
from squishdb.selecting.answer import NOTABLE, Note, Notes
from squishdb.selecting.clauses import ANY, SHOWN, following, word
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
        return self.commonest(len(self))

    def commonest(self, most: int) -> pl.DataFrame:
        """The table's first rows, without the cost of spelling out the others."""
        return _table(self, min(most, self.question.top or most))

    def filters(self, events: Sequence[str | None], is_over: bool) -> list[tuple[str, str]]:
        """For the sequences whose path begins so, going away from the match. None is any event."""
        question, has_hidden = self.question, self.log.stored_positions is not None
        words = [ANY if event is None else word(event) for event in events]
        words += ["^" if question.is_backward else "$"] * is_over
        words = words[:: -1 if question.is_backward else 1]
        text = following(question.pattern, words, backward=question.is_backward)
        return [("containing", text + f" {SHOWN}" * has_hidden)]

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
    answer = Paths(question, log, origins, lengths, notes)
    _mention_ties(answer, notes)
    return answer


def _mention_ties(paths: Paths, notes: Notes) -> None:
    log = paths.log
    if not len(unsettled := log.memo("unsettled ties", partial(_unsettled_ties, log))):
        return
    farthest = paths.places(np.arange(len(paths)), paths.lengths - 1)
    low, high = np.minimum(paths.origins, farthest), np.maximum(paths.origins, farthest)
    first = np.searchsorted(unsettled, low)
    ties = unsettled[first[first < np.searchsorted(unsettled, high)]]
    if len(ties) and len(ties) >= NOTABLE * len(paths):
        pairs, counts = np.unique(_pairs(log, ties), return_counts=True)
        one, other = (label(log.names[n]) for n in divmod(pairs[counts.argmax()], len(log.names)))
        notes.warn(
            f"{len(ties):,} of {len(paths):,} paths have events at the same instant that are "
            f"stored in either order, such as {one} and {other}. That alone can part two paths."
        )


def _unsettled_ties(log: Log) -> Array:
    """The places whose event has the same time as the next, if such two often come the other way
    round too."""
    symbols = log.sequences.symbols
    is_tied = (log.times[1:] == log.times[:-1]) & (symbols[1:] != symbols[:-1])
    is_tied[log.sequences.starts[1:-1] - 1] = False
    places = np.flatnonzero(is_tied)
    rows = pl.DataFrame(
        {"pair": _pairs(log, places), "rises": symbols[places] < symbols[places + 1]}
    )
    rising = rows.select(pl.mean("rises").over("pair")).to_series().to_numpy()
    return places[np.minimum(rising, 1 - rising) >= NOTABLE]


def _pairs(log: Log, places: Array) -> Array:
    """A number for the events at each place and the next, whatever their order."""
    one, other = log.sequences.symbols[places], log.sequences.symbols[places + 1]
    return np.asarray(np.minimum(one, other) * np.int64(len(log.names)) + np.maximum(one, other))


def _table(paths: Paths, most: int) -> pl.DataFrame:
    """The commonest first, and equally common ones in the order of their first sequences."""
    from squishdb.questions.kernels import alike  # which loads the compiler

    everyone, lengths, symbols = np.arange(len(paths)), paths.lengths, paths.log.sequences.symbols
    last_step = np.maximum(lengths - 1, 0)
    has_steps = everyone[lengths > 0]
    seconds = np.full(len(paths), np.nan)
    seconds[has_steps] = paths.seconds(has_steps, last_step[has_steps])
    earliest = paths.places(everyone, last_step if paths.question.is_backward else 0)
    buckets = np.full(2 * len(paths) + 1, np.array((0, alike.EMPTY), alike.BUCKET))
    alike.first_alike(symbols, earliest, lengths, buckets, firsts := np.empty_like(everyone))
    counts = np.bincount(firsts)
    ways = np.flatnonzero(counts)
    ways = ways[np.argsort(-counts[ways], kind="stable")[:most]]
    each = pl.DataFrame({"first": firsts, "seconds": seconds}, nan_to_null=True)
    medians = each.filter(counts[firsts] > 1).group_by("first").median()
    seconds[medians["first"].to_numpy()] = medians["seconds"].to_numpy()
    events = pl.Series(paths.log.names, dtype=pl.String).gather(
        pl.Series(symbols[spread(earliest[ways], lengths[ways])].view(np.uint32))
    )
    columns = {
        "path": cut_into_lists(events, lengths[ways]),
        "sequences": counts[ways],
        "share": counts[ways] / max(len(paths), 1),
        "median_seconds": seconds[ways],
    }
    return pl.DataFrame(columns, nan_to_null=True)
