"""The search for a pattern as a user wrote it, which filters and questions share."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from squishdb.durations import Duration, to_seconds
from squishdb.errors import OptionError, check_at_least
from squishdb.matching.containment import Limits, Times
from squishdb.matching.kernels.contain import NO_LIMIT
from squishdb.model.data import Array
from squishdb.model.query import Query, Term, expanded
from squishdb.model.query_text import to_microseconds
from squishdb.selecting.answer import Notes
from squishdb.selecting.log import Log, Sequences
from squishdb.selecting.matches import Matches, query_holders, query_matches
from squishdb.selecting.patterns import query_text
from squishdb.selecting.selectors import Coded
from squishdb.text import counted


@dataclass(frozen=True)
class Search:
    log: Log
    among: Array
    """The numbers of the sequences to search."""
    query: Query[Term]
    limits: Limits
    coded: Coded
    """It serves for any query of the same terms."""

    @classmethod
    def of(
        cls,
        log: Log,
        among: Array,
        query: Query[Term],
        coded: Coded,
        notes: Notes,
        within: Duration | None = None,
        max_gap: int | None = None,
    ) -> Search:
        check_at_least("--max-gap", max_gap, 0)
        time = NO_LIMIT if within is None else to_microseconds(to_seconds(within, "--within"))
        if within is not None or query.is_timed:
            _check_times(log, among, notes, within=within is not None)
        gaps = NO_LIMIT if max_gap is None else int(max_gap)
        return cls(log, among, query, Limits(time, gaps), coded)

    @property
    def text(self) -> str:
        return query_text(self.query)

    @property
    def is_timed(self) -> bool:
        return self.query.is_timed or self.limits.microseconds != NO_LIMIT

    def symbols(self, terms: Iterable[Term]) -> set[int]:
        """Those of `coded` that any of the terms takes."""
        return {symbol for term in terms for symbol in self.coded.symbols_of[term]}

    def matches(self, notes: Notes, *, each: bool = False) -> Matches:
        found = query_matches(*self._task(), Times(self.log.ticks, self.log.end_ticks), each=each)
        self._mention_too_recent(found, notes)
        return found

    def holders(self, times: Times | None = None) -> Array:
        """The `sequences` of `matches`, for less work."""
        return query_holders(*self._task(), times or Times(self.log.ticks, self.log.end_ticks))

    def lacking(self, numbers: Array) -> Array:
        """Those that it searches, without these."""
        return np.asarray(self.among[~np.isin(self.among, numbers, kind="table")])

    def _task(self) -> tuple[Sequences, Query[int], Array, Limits]:
        query = expanded(self.query, self.coded.symbols_of.__getitem__)
        return self.coded.sequences, query, self.among, self.limits

    def _mention_too_recent(self, found: Matches, notes: Notes) -> None:
        """With a final `!x <=30d`, the log may end before the 30 days do.

        A sequence's match is its earliest-ending one, so if that is too recent, all are.
        """
        log, final = self.log, self.query.conditions[-1]
        if final.at_most is None or not len(found):
            return
        left = (log.last_tick - log.end_ticks[found.places[found.lasts]]).view(np.int64)
        if count := np.count_nonzero(left < final.at_most):
            end = log.last_time
            notes.warn(
                f"{count:,} of these {len(left):,} matches {'lies' if count == 1 else 'lie'} too "
                f"near the log's end, {end:%F %T}, to know whether {final.text} will hold. "
                f"The result counts {'it' if count == 1 else 'them'}."
            )


def _check_times(log: Log, among: Array, notes: Notes, *, within: bool) -> None:
    """Without times, a sequence meets no limit."""
    if not log.is_timed:
        asker, remedy = (
            ("--within", "Pass --max-gap") if within else ("A time limit", "Leave it out")
        )
        raise OptionError(
            f"{asker} needs times, and these events have none. {remedy}, or ingest them "
            "with --time, and with --time-format if the times are numbers."
        )
    if count := int(np.isnat(log.start_times[among]).sum()):
        notice = (
            "Left out {} without times." if within else "{} without times can meet no time limit."
        )
        notes.warn(notice.format(counted(count, "sequence")))
