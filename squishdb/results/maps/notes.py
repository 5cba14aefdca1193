"""What a reader should be told about how far a map can be trusted."""

from collections.abc import Iterator

import numpy as np

from squishdb.model.data import Array
from squishdb.selecting.answer import Note
from squishdb.selecting.log import SECOND, Log
from squishdb.selecting.tally import Counts, Tally, microseconds
from squishdb.text import clipped, counted, percent

_LITTLE_SAVED = 0.25
"""Of the bits. The maps of processes in the benchmarks save half or more, and of browsing none."""
_MANY_LEFT_OUT, _MANY_UNFINISHED = 0.2, 0.03
"""Of the events, and of the sequences."""
_DRAWN = 0.85
"""A kind is named if less than this share of its events lies in stages."""
_SAMPLE = 300_000
"""The events from which the usual waits are learned."""
_NAMED, _LONGEST_NAME = 6, 50


def left_out(
    names: list[str], drawn: Array, detours: Counts, sequences: int, size: int | None
) -> Iterator[Note]:
    """`drawn` has each symbol's events in stages."""
    extra, holders = detours.things, detours.sequences()
    order = np.argsort(-holders, kind="stable")
    order = order[(drawn < _DRAWN * (drawn + extra))[order]]
    absent, partly = order[drawn[order] == 0], order[drawn[order] > 0]
    events = int(drawn.sum() + extra.sum())

    def listed(lead: str, symbols: Array, shares: Array, whole: str) -> list[str]:
        words = [
            f'"{clipped(names[symbol], _LONGEST_NAME)}" '
            f"({(whole if symbol == symbols[0] else '{}').format(percent(shares[symbol]))})"
            for symbol in symbols[:_NAMED]
        ]
        more = f", and {counted(len(symbols) - _NAMED, 'rarer kind')}" * (len(symbols) > _NAMED)
        return [f"{lead}: {', '.join(words)}{more}."] * bool(words)

    if len(order):
        parts_drawn = drawn / np.maximum(drawn + extra, 1)
        parts = [
            *listed("Not drawn", absent, holders / sequences, "in {} of the sequences"),
            *listed("Partly drawn", partly, parts_drawn, "{} of its events"),
            f"In all, {percent(extra.sum() / events)} of the events are in no stage.",
        ]
        yield Note(" ".join(parts))
    share = extra[absent].sum() / max(events, 1)
    if share >= _MANY_LEFT_OUT and len(absent) > np.count_nonzero(drawn):
        yield Note(
            f"The log has far more kinds of event than fit: {len(absent):,} of its "
            f"{np.count_nonzero(drawn + extra):,} are not on the map, and they are "
            f"{percent(share)} of the events.",
            f"Try --rename to group them, a --size above {size}, or `squishdb mine --mode flow`.",
        )


def on_order(saved: float) -> Iterator[Note]:
    if saved < _LITTLE_SAVED:
        little = f"only {percent(saved)}" if saved > 0 else "none"
        yield Note(
            "These sequences have little order from start to end, so the map says little about "
            f"what comes next. It saves {little} of the bits that they take event by event.",
            "`squishdb mine --mode flow` finds what recurs, wherever it stands.",
        )


def look_unfinished(log: Log) -> Array:
    """For each sequence, whether its last event is mostly followed by another, for which there
    has not been time."""
    data, times = log.sequences, log.times
    if not log.is_timed:
        return np.zeros(len(log), bool)
    places = np.arange(min(len(times), _SAMPLE))
    if len(times) > _SAMPLE:
        places = np.sort(np.random.default_rng(0).integers(len(times), size=_SAMPLE))
    places = places[~np.isnat(times[places])]
    owners, lasts = data.owners(places), data.starts[1:] - 1
    waits = microseconds(times.take(places + 1, mode="clip") - times[places])
    waits[places == lasts[owners]] = np.nan
    usual = Tally(data.alphabet, data.symbols[places], owners, owners, waits).of(log.numbers >= 0)
    longest = np.where(2 * usual.timed >= usual.things, usual.quantile(0.9), np.nan)
    silences: Array = log.now - log.end_times
    return silences / SECOND <= longest[data.symbols[lasts]]


def on_unfinished(log: Log, unfinished: int, sequences: int) -> Iterator[Note]:
    if unfinished >= max(3, _MANY_UNFINISHED * sequences):
        yield Note(
            f"{counted(unfinished, 'sequence')} ({percent(unfinished / sequences)} of those shown) "
            f"look unfinished on {log.last_time:%Y-%m-%d}, the log's last date: their last event "
            "is usually followed by another, for which there has not been time. The map counts "
            "them as ending there.",
            "To leave them out, filter with --where on end_time.",
        )
