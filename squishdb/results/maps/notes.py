"""What a reader should be told about how far a map can be trusted."""

from collections.abc import Iterator

import polars as pl

from squishdb.engine import Connection, query
from squishdb.model.flow import events_of
from squishdb.model.map import Map
from squishdb.model.run import Run
from squishdb.text import counted, percent

_LITTLE_SAVED = 0.25
"""Of the bits. The maps of processes in the benchmarks save half or more, and of browsing none."""
_MANY_LEFT_OUT, _MANY_UNFINISHED = 0.2, 0.03
"""Of the events, and of the sequences."""


def notes_on(
    connection: Connection, run: Run, found: Map[str], events: pl.DataFrame, sequences: int
) -> Iterator[str]:
    """`events` has an `event` and its `stage_id` for so many `sequences`."""
    if run.status == "stale":
        yield "Data were added after this map was mined. It does not count them."
    elif run.status != "converged":
        yield "The search for this map is not finished. `squishdb mine --mode map` goes on."
    written = [event for stage in found.stages for event in events_of(stage)]
    left_out = events.filter(~pl.col("event").is_in(written))
    share = int(left_out["sequences"].sum()) / int(events["sequences"].sum())
    kinds, saved = left_out["event"].n_unique(), run.gain_bits / run.baseline_bits
    is_crowded = share >= _MANY_LEFT_OUT and kinds > len(set(written))
    if is_crowded:
        yield (
            f"The log has far more kinds of event than fit: {kinds:,} of its "
            f"{events['event'].n_unique():,} are not on the map, and they are {percent(share)} of "
            f"the events. Try a --size above {run.size}, or `squishdb mine --mode flow`."
        )
    if saved < _LITTLE_SAVED:
        little = f"only {percent(saved)}" if saved > 0 else "none"
        yield (
            f"These sequences have little order from start to end: the map saves "
            f"{little} of the bits that they take event by event. "
            "`squishdb mine --mode flow` finds what recurs, wherever it stands."
        )
    [(last_time, unfinished)] = connection.execute(query("maps/unfinished")).fetchall()
    if unfinished >= max(3, _MANY_UNFINISHED * sequences):
        yield (
            f"{counted(unfinished, 'sequence')} ({percent(unfinished / sequences)} of those shown) "
            f"look unfinished on {last_time:%Y-%m-%d}, the log's last date: their last event is "
            "usually followed by another, for which there has not been time. The map counts them "
            "as ending there. To leave them out, filter with --where on end_time."
        )
