"""Unusually long waits: between two events, and since the last event of an unfinished sequence."""

import numpy as np

from squishdb.model.data import Array
from squishdb.text import duration
from squishdb.watching.anomalies.grams import numbered
from squishdb.watching.anomalies.kernels.repair import OPEN_END
from squishdb.watching.anomalies.tails import Tails
from squishdb.watching.anomalies.tuning import TUNED
from squishdb.watching.anomalies.watched import Findings, Reason, Watched, share

_SECOND = np.timedelta64(1, "s")


def _waits(log: Watched) -> Array:
    """The seconds before each event, or NaN."""
    waits: Array = np.diff(log.times, prepend=log.times[:1]) / _SECOND
    waits[log.sequences.starts[:-1]] = np.nan
    return waits


def _evidence(log: Watched, tails: Tails, group: int, seconds: float, waits: str) -> str:
    whole, count = int(tails.sizes[group]), tails.at_least(np.array(group), np.array(seconds))
    usual = f"half are within {duration(tails.medians[group])}"
    return f"{log.of_the(whole, waits)}, {usual} and {share(int(count), whole, 'that long')}"


def slow_steps(log: Watched) -> Findings:
    """A wait is compared with those between the same two events."""
    symbols, alphabet, learned = log.sequences.symbols, len(log.names), log.learned_events
    pairs, groups = numbered(np.roll(symbols, 1).astype(np.int64) * alphabet + symbols, alphabet**2)
    waits = _waits(log)
    tails = Tails(groups[:learned], waits[:learned], len(pairs), from_zero=True)
    bits = tails.bits(groups, waits, learned)

    def explain(stretch: int) -> Reason:
        place = log.strangest(bits, stretch)
        before, event = log.event_at(place - 1), log.event_at(place)
        usual = _evidence(log, tails, groups[place], waits[place], "waits between the two")
        evidence = f"it took {duration(waits[place])}, and {usual}"
        return Reason("slow", place, f"{event} is slow to follow {before}", evidence)

    return Findings(log.peaks(bits), explain)


def stalls(log: Watched, ending_bits: Array) -> Findings:
    """A sequence has stalled if it stops where others go on, has been silent for far longer than
    they wait there, and most sequences that began after it have finished."""
    symbols, starts, learned = log.sequences.symbols, log.sequences.starts, log.learned_events
    judged = log.learned if log.source else 0
    lasts, stretches = starts[judged + 1 :] - 1, log.first_stretches[judged + 1 :] - 1
    now, surprise = np.fmax.reduce(log.times[starts[judged] :]), ending_bits[judged:]
    tails = Tails(symbols[: learned - 1], _waits(log)[1:learned], len(log.names), from_zero=True)
    silence = tails.bits(symbols[lasts], (now - log.times[lasts]) / _SECOND)
    silence[~_is_overtaken(log.times[starts[judged:-1]], surprise > OPEN_END)] = -np.inf
    bits = np.full(len(log.placing_bits), -np.inf)
    bits[stretches] = np.minimum(surprise - log.placing_bits[stretches], silence)

    def explain(stretch: int) -> Reason:
        place = int(log.stretch_starts[stretch + 1]) - 1
        seconds, event = (now - log.times[place]) / _SECOND, log.event_at(place)
        usual = _evidence(log, tails, symbols[place], seconds, "waits after it")
        evidence = f"nothing follows in the log's last {duration(seconds)}, and {usual}"
        return Reason("slow", place, f"it has stalled after {event}", evidence)

    return Findings(bits, explain)


def _is_overtaken(starts: Array, is_open: Array) -> Array:
    """For each sequence, whether many began later, and three in four of those have finished."""
    order = np.argsort(starts, kind="stable")
    first_later = np.searchsorted(starts[order], starts, "right")
    open_from = np.append(np.cumsum(is_open[order][::-1])[::-1], 0)
    later = len(starts) - first_later
    overtaken: Array = (later >= TUNED.fewest) & (4 * open_from[first_later] <= later)
    return overtaken
