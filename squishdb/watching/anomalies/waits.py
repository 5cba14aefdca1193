"""Unusually long times: between two events, of an event, since the last one of an unfinished
sequence, and of a whole sequence. They are measured on the log's own clock."""

import numpy as np

from squishdb.model.data import Array
from squishdb.selecting.log import SECOND
from squishdb.selecting.tally import latest_ends
from squishdb.text import IN_HOURS, duration, durations_in_hours
from squishdb.watching.anomalies.grams import numbered
from squishdb.watching.anomalies.kernels.repair import OPEN_END
from squishdb.watching.anomalies.tails import Tails
from squishdb.watching.anomalies.tuning import TUNED
from squishdb.watching.anomalies.watched import Findings, Reason, Watched, share


class Waits:
    def __init__(self, log: Watched) -> None:
        self._log, symbols, firsts = log, log.sequences.symbols, log.stretch_starts[:-1]
        before = np.roll(latest_ends(log.sequences, log.times, log.ends), 1)
        before[log.sequences.starts[:-1]] = np.datetime64("NaT", "us")
        self._waits = log.own.seconds(before, log.times, symbols)
        """Before each event, from the latest end so far, or NaN."""
        self._overnight = np.flatnonzero(self._waits < (log.times - before) / SECOND - 1)
        self._work = log.own.seconds(log.times, log.ends, symbols) if log.has_ends else None
        spent = np.nan_to_num(self._waits) + (0 if self._work is None else self._work)
        spent = np.add.reduceat(spent, firsts)
        usual = spent[: log.first_stretches[log.learned]]
        self._wholes = np.fmax(spent, np.median(usual[usual > 0]) if (usual > 0).any() else 1)
        """The time of each stretch, or of a usual one if that is more."""

    def slow_steps(self) -> list[Findings]:
        """A wait is compared with those between the same two events, and work with the event's."""
        log, symbols, alphabet = self._log, self._log.sequences.symbols, len(self._log.names)
        keys = np.roll(symbols, 1).astype(np.int64) * alphabet + symbols
        found = [self._slow(numbered(keys, alphabet**2)[1], self._waits, is_work=False)]
        if log.has_ends and self._work is not None:
            found.append(self._slow(symbols, self._work, is_work=True))
        return found

    def _slow(self, groups: Array, seconds: Array, *, is_work: bool) -> Findings:
        log, learned = self._log, self._log.learned_events
        tails = Tails(groups[:learned], seconds[:learned], groups.max() + 1, from_zero=True)
        judged = seconds.copy()
        judged[self._overnight] -= 0 if is_work else TUNED.morning
        bits = tails.bits(groups, judged, learned)
        places = np.flatnonzero(bits > 0)
        whole = self._wholes[np.searchsorted(log.stretch_starts, places, "right") - 1]
        bits[places] *= np.minimum(seconds[places] / whole / TUNED.share_of_time, 1)

        def explain(stretch: int) -> Reason:
            place = log.strangest(bits, stretch)
            event, is_open = log.event_at(place), log.own.keeps_hours[log.sequences.symbols[place]]
            finding = f"{event} is slow to follow {log.event_at(place - 1)}"
            things = "times that it occurs" if is_work else "waits between the two"
            usual = self._evidence(tails, groups[place], seconds[place], things, is_open=is_open)
            finding = f"{event} lasts long" if is_work else finding
            return Reason("slow", place, finding, f"it took {usual}")

        return Findings(log.peaks(bits), explain)

    def stalls(self, ending_bits: Array) -> Findings:
        """A sequence has stalled if it stops where others go on, has been silent for far longer
        than they wait there, and most sequences that began after it have finished."""
        log, symbols, starts = self._log, self._log.sequences.symbols, self._log.sequences.starts
        learned, judged = log.learned_events, log.learned if log.source else 0
        lasts, stretches = starts[judged + 1 :] - 1, log.first_stretches[judged + 1 :] - 1
        surprise, waits = ending_bits[judged:], self._waits[1:learned]
        tails = Tails(symbols[: learned - 1], waits, len(log.names), from_zero=True)
        # After which events the next may have to wait for the hours.
        is_kept = log.own.keeps_hours[symbols[1:learned]] & ~np.isnan(waits)
        keeping = np.bincount(symbols[: learned - 1][is_kept], minlength=len(log.names))
        own = log.own._replace(keeps_hours=keeping > TUNED.rare * tails.sizes)
        now = np.broadcast_to(log.now, len(lasts))
        seconds = own.seconds(log.end_times[judged:], now, symbols[lasts])
        silence = tails.bits(
            symbols[lasts], seconds - TUNED.morning * own.keeps_hours[symbols[lasts]]
        )
        is_finished = log.is_finished[judged:]
        is_overtaken = _is_overtaken(log.start_times[judged:], (surprise > OPEN_END) & ~is_finished)
        silence[is_finished | ~is_overtaken] = -np.inf
        bits = np.full(len(log.placing_bits), -np.inf)
        bits[stretches] = np.minimum(surprise - log.placing_bits[stretches], silence)

        def explain(stretch: int) -> Reason:
            place = int(log.stretch_starts[stretch + 1]) - 1
            last, silent = symbols[place], seconds[np.searchsorted(lasts, place)]
            usual = self._evidence(
                tails, last, silent, "waits after it", is_open=own.keeps_hours[last]
            )
            finding = f"it has stalled after {log.event_at(place)}"
            return Reason("slow", place, finding, f"nothing follows in the log's last {usual}")

        return Findings(bits, explain)

    def long_sequences(self) -> Findings:
        """Many waits, none of which is strange, may add up. The longest is pointed to."""
        log, starts = self._log, self._log.sequences.starts
        is_open = 2 * (log.own.keeps_hours @ log.sequences.support) > len(log.times)
        own, alike = log.own._replace(keeps_hours=np.array([is_open])), np.zeros(len(log), np.int32)
        seconds = own.seconds(log.start_times, log.end_times, alike)
        tails = Tails(alike[: log.learned], seconds[: log.learned], 1, from_zero=True)
        bits = np.full(len(log.placing_bits), -np.inf)
        bits[log.first_stretches[:-1]] = tails.bits(alike, seconds, log.learned) + TUNED.trust

        def explain(stretch: int) -> Reason:
            number = int(np.searchsorted(log.first_stretches, stretch))
            waits = np.nan_to_num(self._waits[starts[number] : starts[number + 1]])
            usual = self._evidence(tails, 0, seconds[number], "sequences", is_open=is_open)
            place = int(starts[number] + waits.argmax())
            return Reason("slow", place, "it is slow as a whole", f"it took {usual}")

        return Findings(bits, explain)

    def _evidence(
        self, tails: Tails, group: int, seconds: float, things: str, *, is_open: bool
    ) -> str:
        whole, count = int(tails.sizes[group]), tails.at_least(np.array(group), np.array(seconds))
        with durations_in_hours(is_open or IN_HOURS.get()):
            own, median = duration(seconds), duration(tails.medians[group])
        return (
            f"{own}{' of open time' if is_open else ''}, and {self._log.of_the(whole, things)}, "
            f"half are within {median} and {share(int(count), whole, 'that long')}"
        )


def _is_overtaken(starts: Array, is_open: Array) -> Array:
    """For each sequence, whether many began later, and three in four of those have finished."""
    order = np.argsort(starts, kind="stable")
    first_later = np.searchsorted(starts[order], starts, "right")
    open_from = np.append(np.cumsum(is_open[order][::-1])[::-1], 0)
    later = len(starts) - first_later
    overtaken: Array = (later >= TUNED.fewest) & (4 * open_from[first_later] <= later)
    return overtaken
