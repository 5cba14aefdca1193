"""Whether a sequence has ended. No log says so, but its past shows which silences were final."""

import numpy as np

from squishdb.forecasting.history import NEVER, Features, History, Moments
from squishdb.forecasting.trees import Chance
from squishdb.forecasting.tuning import TUNED
from squishdb.model.data import Array
from squishdb.selecting.answer import Notes
from squishdb.text import duration


def patience(history: History, share: float) -> int:
    """The ticks for which this share of the sequences were never silent."""
    count = history.learned_events
    gaps = np.where(history.next[:count] < NEVER, history.next[:count] - history.ticks[:count], 0)
    longest = np.maximum.reduceat(gaps, history.sequences.starts[: history.learned])
    longest = longest[longest > 0]
    return int(np.quantile(longest, share)) if len(longest) else 0


def shortest_silence(history: History) -> int:
    """That is worth telling from none."""
    return patience(history, TUNED.patience) // 2000


def going_on(history: History, end: int) -> Chance:
    """That another event will come, or one is under way, by what was known at the tick `end`."""
    moments = history.snapshots(_settled(history, end), shortest_silence(history))
    truths = (history.next[moments.places] <= end) | (history.reach[moments.places] > moments.ticks)

    def plain(moments: Moments) -> Features:
        return history.standing(moments)._replace(is_last_falling=True)

    def full(moments: Moments) -> Features:
        """Beside the events it has only the silence, which can only make the end likelier. In an
        export of the cases that closed last month, all old ones were followed by something, and
        times and attributes would tell which those are."""
        found = history.features(moments, only_events=True)
        found.add(history.reach[moments.places] > moments.ticks)
        found.add(history.silence(moments))
        return found._replace(is_last_falling=True)

    return Chance.fit(history, (full, plain), moments, truths, members=1)


def _settled(history: History, end: int) -> int:
    """A sequence that has been silent from this tick until the `end` is taken to have ended.

    A short log cannot wait so long. It learns from 60% of its events at least, and from half of
    its sequences' last ones, if that leaves time for most silences.
    """
    ticks, later = history.ticks[: history.learned_events], history.next[: history.learned_events]
    if not (is_known := ticks <= end).any():
        return end
    most = int(np.quantile(ticks[is_known], 0.6, method="lower"))
    endings = int(np.quantile(ticks[is_known & (later > end)], 0.5, method="lower"))
    usual, longest = (end - patience(history, share) for share in (0.75, TUNED.patience))
    return max(longest, most, min(endings, usual))


def waking(history: History, end: int, silences: Array, within: int) -> Array:
    """How often about such silences were broken in so many ticks, by what was known at `end`."""
    later, count = history.next[: history.learned_events], history.learned_events
    lengths = np.sort(np.maximum(np.minimum(later, end) - history.reach[:count], 0)).astype(float)
    broken = np.sort((later - history.reach[:count])[later <= end])
    totals, bounds = np.append(0, np.cumsum(lengths)), [silences / 2, 2.0 * silences + 2 * within]
    shorter = np.searchsorted(lengths, bounds)
    waited = np.diff(totals[shorter] + (count - shorter) * bounds, axis=0)[0]
    breaks = np.diff(np.searchsorted(broken, bounds), axis=0)[0]
    return (breaks + 0.5) * within / np.maximum(waited, 1)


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
