"""The sequences that were still going on when the log ended. What they lack may yet come."""

from functools import partial

import numpy as np

from squishdb.model.data import Array, spread
from squishdb.questions.contrast.tuning import TUNED
from squishdb.selecting.log import Log

_STEPS = 16
"""Of the scale of waits, for each doubling."""
_SPAN = 64 * _STEPS


def going_on(log: Log) -> Array:
    """For each sequence, the chance of that: of the times that its last event was followed by so
    long a silence, the share in which another event came after all."""
    return log.memo("going on", partial(_going_on, log))


def _going_on(log: Log) -> Array:
    data, timed = log.sequences, np.flatnonzero(~np.isnat(log.start_times))
    chances = np.zeros(len(log))
    if not len(timed):
        return chances

    def keys(places: Array, waits: Array) -> Array:
        steps = _STEPS * np.log2(1 + waits.astype("m8[us]").view(np.int64))
        return data.symbols[places] * np.int64(_SPAN) + steps.astype(np.int64)

    lasts, every = data.starts[timed + 1] - 1, len(data.symbols) // TUNED.waits_sample + 1
    silent = keys(lasts, log.times[lasts].max() - log.times[lasts])
    inner = spread(data.starts[timed[::every]], data.lengths[timed[::every]] - 1)
    waits = keys(inner, log.times[inner + 1] - log.times[inner])
    beyond = (silent // _SPAN + 1) * _SPAN
    went_on, stopped = (
        np.searchsorted(seen, beyond) - np.searchsorted(seen, silent)
        for seen in (np.sort(waits), np.sort(silent[::every]))
    )
    chances[timed] = went_on / np.maximum(went_on + stopped, 1)
    return chances


def settled(starts: Array, chances: Array) -> Array | None:
    """Flags the sequences that began so early that too few are unfinished to make a finding, or
    None if that is all. To drop just the unfinished would leave the quick among the recent."""
    order = np.argsort(starts, kind="stable")
    likely, expected = np.cumsum(chances[order] > 0.5), np.cumsum(chances[order])
    noise = np.maximum(np.sqrt(np.arange(len(order))) / 2, TUNED.fewest)
    too_many = np.flatnonzero((likely >= TUNED.fewest) | (expected > noise))
    return ~(starts >= starts[order[too_many[0]]]) if len(too_many) else None
