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
    """For each sequence, the chance of that: that another event comes after its last one and so
    long a silence, by Kaplan and Meier's estimate from the waits after that kind of event."""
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
    seen = np.sort(np.append(waits, silent[::every]))
    ended, counts = np.unique(waits, return_counts=True)
    at_risk = np.searchsorted(seen, (ended // _SPAN + 1) * _SPAN) - np.searchsorted(seen, ended)

    def staying(since: Array, more: Array | int) -> Array:
        """The chance to stay silent for good, had so many `more` sequences done so."""
        logs = np.append(0, np.log1p(-counts / (at_risk + more)).cumsum())
        first, last = (np.searchsorted(ended, key) for key in (since, (since // _SPAN + 1) * _SPAN))
        return np.asarray(np.exp(logs[last] - logs[first]))

    # After an event that often ends a sequence, one very long wait must not decide for all.
    stopping = staying(ended // _SPAN * _SPAN, TUNED.fewest)
    chances[timed] = 1 - staying(silent, TUNED.fewest * stopping)
    return chances


def settled(starts: Array, chances: Array) -> Array | None:
    """Flags the sequences that began so early that too few are unfinished to make a finding, or
    None if that is all. To drop just the unfinished would leave the quick among the recent."""
    order = np.argsort(starts, kind="stable")
    likely, expected = np.cumsum(chances[order] > 0.5), np.cumsum(chances[order])
    noise = np.maximum(np.sqrt(np.arange(len(order))) / 2, TUNED.fewest)
    too_many = np.flatnonzero((likely >= TUNED.fewest) | (expected > noise))
    return ~(starts >= starts[order[too_many[0]]]) if len(too_many) else None
