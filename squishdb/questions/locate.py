"""Where sequences contain a pattern as a user wrote it, and what to say about missing times."""

import logging
from typing import NamedTuple

import numpy as np

from squishdb.engine import Connection
from squishdb.errors import OptionError
from squishdb.model.data import Array
from squishdb.model.query import Query
from squishdb.questions.log import Log
from squishdb.questions.matches import Matches, query_matches
from squishdb.questions.patterns import read_query
from squishdb.text import counted

logger = logging.getLogger("squishdb")

NOWHERE = -1


class Located(NamedTuple):
    """Each has an item for every sequence of the log."""

    found: Array
    first: Array
    """The place of its match's first event, or NOWHERE."""
    last: Array


def locate(
    connection: Connection, log: Log, pattern: str | int, among: Array | None = None
) -> Located:
    """The matches that `find` gives, in all sequences or `among` those with these numbers.

    A pattern may have time limits, so the log must be loaded with its times.
    """
    query, size = read_query(connection, log, pattern), len(log.keys)
    among = np.arange(size) if among is None else among
    check_times(log, query, among, within=False)
    found = query_matches(log.sequences, query, among, times=log.times)
    mention_too_recent(log, query, found)
    first, last = np.full(size, NOWHERE), np.full(size, NOWHERE)
    first[found.sequences] = found.places[found.firsts]
    last[found.sequences] = found.places[found.lasts]
    return Located(first != NOWHERE, first, last)


def check_times(log: Log, query: Query[int], among: Array, *, within: bool) -> None:
    """A sequence has times for all its events or for none, and without them it meets no limit."""
    if not within and not query.is_timed:
        return
    untimed = np.isnat(log.times[log.sequences.starts[:-1]])
    if untimed.all():
        asker, remedy = (
            ("--within", "Pass --max-gap") if within else ("A time limit", "Leave it out")
        )
        raise OptionError(
            f"{asker} needs times, and these events have none. {remedy}, or ingest them "
            "with --time, and with --time-format if the times are numbers."
        )
    if count := int(untimed[among].sum()):
        notice = (
            "Left out %s without times." if within else "%s without times can meet no time limit."
        )
        logger.warning(notice, counted(count, "sequence"))


def mention_too_recent(log: Log, query: Query[int], found: Matches) -> None:
    """With a final `!x <=30d`, the log may end before the 30 days do.

    A sequence's match is its earliest-ending one, so if that is too recent, all are.
    """
    final = query.conditions[-1]
    if final.at_most is None:
        return
    end = np.nanmax(log.times)
    left = (end - log.times[found.places[found.lasts]]).view(np.int64)
    if count := np.count_nonzero(left < final.at_most):
        logger.warning(
            "%s of these %s too near the log's end, %s, to know whether %s will hold. "
            "The result counts %s.",
            f"{count:,}",
            f"{len(left):,} matches {'lies' if count == 1 else 'lie'}",
            end.astype("M8[s]").item(),
            final.text,
            "it" if count == 1 else "them",
        )
