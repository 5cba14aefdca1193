"""`find` and `funnel`."""

import logging

import numpy as np
import polars as pl

from squishdb.durations import Duration, to_seconds
from squishdb.errors import OptionError, check_at_least
from squishdb.interrupts import interruptible
from squishdb.matching.containment import Limits
from squishdb.matching.kernels.contain import NO_LIMIT
from squishdb.model.data import Array
from squishdb.model.flow import Flow
from squishdb.questions.log import Log, load_log
from squishdb.questions.matches import Matches, matches
from squishdb.questions.patterns import read_pattern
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
    log, flow, limits = _read(store, pattern, within, max_gap, run)
    found = matches(log.sequences, flow, np.arange(len(log.keys)), limits, log.times)
    logger.info(
        "%s of %s (%.1f%%) contain %s",
        f"{len(found.sequences):,}",
        counted(len(log.keys), "sequence"),
        100 * len(found.sequences) / len(log.keys),
        log.text(flow),
    )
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
    log, flow, limits = _read(store, pattern, within, max_gap, run)
    left, rows = np.arange(len(log.keys)), list[tuple[int, str, int, float | None, float | None]]()
    for step, last in enumerate(flow, 1):
        median = None
        if last.is_needed:  # else nobody drops out
            found = matches(log.sequences, flow[:step], left, limits, log.times)
            left, median = found.sequences, _median_seconds(log.times, found, step - 1)
        entered = rows[0][2] if rows else len(left)
        share = len(left) / entered if entered else None
        rows.append((step, log.text(flow[:step]), len(left), share, median))
    return pl.DataFrame(rows, _FUNNEL, orient="row")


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
) -> tuple[Log, Flow[int], Limits]:
    check_at_least("--max-gap", max_gap, 0)
    seconds = None if within is None else to_seconds(within, "--within")
    with store.read(run) as connection, interruptible(connection):
        log = load_log(connection, timed=True)
        flow = read_pattern(connection, log, pattern)
    gaps = NO_LIMIT if max_gap is None else int(max_gap)
    if seconds is None:
        return log, flow, Limits(gaps=gaps)
    untimed = int(np.isnat(log.times[log.sequences.starts[:-1]]).sum())
    if untimed == len(log.keys):
        raise OptionError(
            "--within needs times, and these events have none. Pass --max-gap, or ingest them "
            "with --time, and with --time-format if the times are numbers."
        )
    if untimed:
        logger.warning("Left out %s without times.", counted(untimed, "sequence"))
    return log, flow, Limits(round(min(seconds * 1e6, 1e18)), gaps)
