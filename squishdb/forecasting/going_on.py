"""Whether a sequence has ended. No log says so, but its past shows which silences were final."""

import numpy as np

from squishdb.forecasting.history import NEVER, History
from squishdb.forecasting.trees import Chance
from squishdb.forecasting.tuning import TUNED
from squishdb.selecting.answer import Notes
from squishdb.text import duration

_SETTLED = 0.6
"""However long the silences, the time of this share of the events is learned from."""


def patience(history: History) -> int:
    """The ticks after which a silent sequence is taken to have ended."""
    count = history.learned_events
    gaps = np.where(history.next[:count] < NEVER, history.next[:count] - history.ticks[:count], 0)
    longest = np.maximum.reduceat(gaps, history.sequences.starts[: history.learned])
    longest = longest[longest > 0]
    return int(np.quantile(longest, TUNED.patience)) if len(longest) else 0


def shortest_silence(history: History) -> int:
    """That is worth telling from none."""
    return patience(history) // 2000


def going_on(history: History, end: int) -> Chance:
    """That another event will come, or one is under way, by what was known at the tick `end`."""
    ticks = history.ticks[: history.learned_events]
    ticks = ticks[ticks <= end]
    settled = int(np.quantile(ticks, _SETTLED, method="lower")) if len(ticks) else end
    moments = history.snapshots(max(end - patience(history), settled), shortest_silence(history))
    truths = (history.next[moments.places] <= end) | (history.reach[moments.places] > moments.ticks)
    return Chance.fit(history, history.features, moments, truths, members=1)


def stale(history: History) -> Notes:
    """A warning if the forecast is for a time long after the log's last event."""
    notes, own = Notes(), history.parts[-1]
    ticks = np.sort(history.reach[len(history.ticks) - len(own.places) :])
    if len(ticks) > 1 and (silence := own.now - ticks[-1]) > np.diff(ticks).max():
        notes.warn(
            f"The log has no event in its last {duration(silence / 1e6)}, which is longer than "
            "ever before. The forecast takes it that nothing happened in that time."
        )
    return notes
