"""`find` and `funnel`."""

import logging

import numpy as np
import polars as pl

from squishdb.durations import Duration, to_seconds
from squishdb.errors import check_at_least
from squishdb.interrupts import interruptible
from squishdb.matching.containment import Limits
from squishdb.matching.kernels.contain import NO_LIMIT
from squishdb.model.data import Array
from squishdb.model.query import Query
from squishdb.model.query_text import to_microseconds
from squishdb.questions.locate import check_times, mention_too_recent
from squishdb.questions.log import Log, load_log
from squishdb.questions.matches import Matches, query_matches
from squishdb.questions.patterns import query_text, read_query
from squishdb.store.file import Store
from squishdb.text import counted

logger = logging.getLogger("squishdb")

_FUNNEL = pl.Schema(
    {
        "step": pl.Int32,
        "pattern": pl.String,
        "sequences": pl.Int64,
        "share": pl.Float64,
        "median_seconds": pl.Float64,
    }
)


def find(
    store: Store, pattern: str | int, within: Duration | None, max_gap: int | None, run: int | None
) -> pl.DataFrame:
    log, query, limits = _read(store, pattern, within, max_gap, run)
    found = query_matches(log.sequences, query, np.arange(len(log.keys)), limits, log.times)
    logger.info(
        "%s of %s (%.1f%%) contain %s",
        f"{len(found.sequences):,}",
        counted(len(log.keys), "sequence"),
        100 * len(found.sequences) / len(log.keys),
        query_text(log, query),
    )
    mention_too_recent(log, query, found)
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


def funnel(
    store: Store, pattern: str | int, within: Duration | None, max_gap: int | None, run: int | None
) -> pl.DataFrame:
    log, query, limits = _read(store, pattern, within, max_gap, run)
    left, rows = np.arange(len(log.keys)), list[tuple[int, str, int, float | None, float | None]]()
    for number, part in enumerate(_parts(query), 1):
        median, is_final = None, bool(part.conditions[-1].text)
        is_step = part.flow[-1].is_needed and not is_final
        if is_step or part == query:  # else nobody drops out
            found = query_matches(log.sequences, part, left, limits, log.times)
            mention_too_recent(log, part, found)
            left = found.sequences
            median = _median_seconds(log.times, found, number - 1) if is_step else None
        entered = rows[0][2] if rows else len(left)
        share = len(left) / entered if entered else None
        rows.append((number, query_text(log, part), len(left), share, median))
    return pl.DataFrame(rows, _FUNNEL, orient="row")


def _parts(query: Query[int]) -> list[Query[int]]:
    """The pattern up to each step. A condition after the last step makes one more."""
    parts = [query.first(steps) for steps in range(1, len(query.flow) + 1)]
    return [*parts, query] if query.conditions[-1].text else parts


def _median_seconds(times: Array, found: Matches, step: int) -> float | None:
    """From a match's last event before its last `step` to its end."""
    earlier = found.steps < step
    before = np.flatnonzero(earlier[:-1] & ~earlier[1:])
    ends = found.lasts[np.searchsorted(found.lasts, before)]
    spans = times[found.places[ends]] - times[found.places[before]]
    spans = spans[~np.isnat(spans)] / np.timedelta64(1, "s")
    return float(np.median(spans)) if len(spans) else None


def _read(
    store: Store, pattern: str | int, within: Duration | None, max_gap: int | None, run: int | None
) -> tuple[Log, Query[int], Limits]:
    check_at_least("--max-gap", max_gap, 0)
    seconds = None if within is None else to_seconds(within, "--within")
    with store.read(run) as connection, interruptible(connection):
        log = load_log(connection, timed=True)
        query = read_query(connection, log, pattern)
    check_times(log, query, np.arange(len(log.keys)), within=seconds is not None)
    time = NO_LIMIT if seconds is None else to_microseconds(seconds)
    return log, query, Limits(time, NO_LIMIT if max_gap is None else int(max_gap))
