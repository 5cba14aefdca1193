"""`find`, and the search for a pattern within limits that `funnel` shares."""

import logging
from dataclasses import dataclass

import numpy as np
import polars as pl

from squishdb.durations import Duration, to_seconds
from squishdb.engine import Connection
from squishdb.errors import check_at_least
from squishdb.interrupts import interruptible
from squishdb.matching.containment import Limits
from squishdb.matching.kernels.contain import NO_LIMIT
from squishdb.model.data import Array
from squishdb.model.query import Query
from squishdb.model.query_text import to_microseconds
from squishdb.questions.filters import Filters, Selected, select
from squishdb.questions.locate import check_times, mention_too_recent
from squishdb.questions.log import Log, load_log
from squishdb.questions.matches import Matches, query_matches
from squishdb.questions.patterns import query_text, read_query
from squishdb.store.file import Store
from squishdb.text import counted

logger = logging.getLogger("squishdb")


@dataclass(frozen=True)
class Wanted:
    """As the user gave it."""

    pattern: str | int
    within: Duration | None
    max_gap: int | None
    filters: Filters


@dataclass(frozen=True)
class Search:
    log: Log
    selected: Selected
    query: Query[int]
    limits: Limits

    def matches(self, query: Query[int], among: Array) -> Matches:
        return query_matches(self.log.sequences, query, among, self.limits, self.log.times)


def read_search(connection: Connection, wanted: Wanted) -> Search:
    check_at_least("--max-gap", wanted.max_gap, 0)
    seconds = None if wanted.within is None else to_seconds(wanted.within, "--within")
    log = load_log(connection, timed=True)
    query = read_query(connection, log, wanted.pattern)
    selected = select(connection, wanted.filters, log, may_be_empty=True)
    check_times(log, query, selected.numbers, within=seconds is not None)
    time = NO_LIMIT if seconds is None else to_microseconds(seconds)
    gap = NO_LIMIT if wanted.max_gap is None else int(wanted.max_gap)
    return Search(log, selected, query, Limits(time, gap))


def find(store: Store, wanted: Wanted, run: int | None) -> pl.DataFrame:
    with store.read(run) as connection, interruptible(connection):
        search = read_search(connection, wanted)
    log, among = search.log, search.selected.numbers
    found = search.matches(search.query, among)
    if len(among):
        logger.info(
            "%s of %s (%.1f%%) contain %s",
            f"{len(found.sequences):,}",
            counted(len(among), "selected sequence" if wanted.filters else "sequence"),
            100 * len(found.sequences) / len(among),
            query_text(log, search.query),
        )
    mention_too_recent(log, search.query, found)
    return _table(log, found)


def _table(log: Log, found: Matches) -> pl.DataFrame:
    owner = np.repeat(found.sequences, found.sizes)
    positions = (found.places - log.sequences.starts[owner] + 1).astype(np.int32)
    events = pl.DataFrame({"owner": owner, "pos": positions}).set_sorted("owner")
    return pl.DataFrame(
        {
            "sequence_id": log.keys.gather(found.sequences),
            "start_pos": positions[found.firsts],
            "end_pos": positions[found.lasts],
            "positions": events.group_by("owner", maintain_order=True).agg("pos")["pos"],
            "start_time": log.times[found.places[found.firsts]],
            "end_time": log.times[found.places[found.lasts]],
        }
    )
