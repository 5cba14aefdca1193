"""How far the two ends of an export can move a share, although the process stays the same.

At the end, a sequence that needs more time than is left is unfinished, or was not exported. At the
start, those that were over before the export began are missing, and those that were under way may
lack their beginning. The sequences of the log itself tell how many that can be, and which.

That is worked out in all time, and again in open hours: an export that ends on Sunday leaves no
time since Friday. For what follows a step that runs in batches, it ends with the last of those.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from squishdb.model.data import Array
from squishdb.questions.batches import batches
from squishdb.selecting.clock import Clock
from squishdb.selecting.log import SECOND
from squishdb.selecting.own_clock import own_clock
from squishdb.watching.changes.features import Feature, within
from squishdb.watching.changes.timeline import Timeline
from squishdb.watching.changes.tuning import TUNED

_CLASSES = np.concatenate([np.arange(32) / 32, 1 - 0.5 ** np.arange(6, 14)])
"""The quantiles of duration at which a class of sequences begins."""


class Leeway(NamedTuple):
    """For each feature and block, the most by which the ends can move its share."""

    up: Array
    down: Array


class Edges:
    def __init__(
        self,
        line: Timeline,
        clock: Clock,
        until: np.datetime64 | None = None,
        behind: Array | None = None,
    ) -> None:
        """With `until`, the symbols that are flagged as `behind` had no chance after that time."""
        self._behind, log = behind, line.log
        origin = clock.ticks(line.start_times[:1])
        firsts = (clock.ticks(line.start_times) - origin) / SECOND
        lasts = (clock.ticks(line.end_times) - origin) / SECOND
        strays = min(len(line) // 200, TUNED.most_strays)
        opening, closing = np.sort(lasts)[[strays, -1 - strays]]
        if until is not None:
            closing = (clock.ticks(np.array([until])) - origin) / SECOND
        self._durations = lasts - firsts
        self._least, self._most = opening - firsts, np.maximum(closing - firsts, 0)
        # A sequence that is under way at the opening shows at the end of the gap that it is in.
        stride = len(log.times) // TUNED.gap_sample + 1
        places = np.random.default_rng(0).integers(stride, size=len(log.times) // stride)
        places += stride * np.arange(len(places))
        places = places[log.sequences.starts[log.sequences.owners(places)] != places]
        gaps = np.sort(clock.ticks(log.times[places]) - clock.ticks(log.times[places - 1])) / SECOND
        longer = len(gaps) - np.searchsorted(gaps, np.maximum(firsts - firsts[strays], 0), "right")
        self._headless = longer / (longer + len(line) / stride)

    def exposure(self) -> float:
        """The chance that a sequence of this log, begun when another was, would not fit in it."""
        ranked = np.sort(self._durations)
        fitting = ranked.searchsorted(self._most, "right") - ranked.searchsorted(self._least)
        return float(1 - fitting.mean() / len(ranked))

    def leeway(self, features: Sequence[Feature], bounds: Array) -> Leeway:
        """Judged by the sequences within the bounds."""
        low, high = bounds[0], bounds[-1]
        durations = self._durations[low:high]
        limits = np.unique(np.quantile(durations, _CLASSES, method="lower"))
        classes = np.searchsorted(limits, durations, "right") - 1
        sizes = np.bincount(classes)
        typical = np.bincount(classes, durations) / sizes

        def by_class(numbers: Array | None) -> Array:
            if numbers is None:
                return sizes
            return np.bincount(
                classes[numbers[within(numbers, low, high)] - low], minlength=len(sizes)
            )

        hits = np.array([by_class(each.hits) for each in features], float)
        asked = np.array([by_class(each.asked) for each in features], float)
        share = _ratio(hits.sum(1), asked.sum(1))[:, None]

        # The classes that fit between the ends are the same for long runs of sequences.
        shortest = np.searchsorted(typical, self._least[low:high]).clip(max=len(sizes) - 1)
        longest = np.maximum(np.searchsorted(typical, self._most[low:high], "right"), shortest + 1)
        windows, window = np.unique(shortest * len(_CLASSES) * 2 + longest, return_inverse=True)
        first, last = np.divmod(windows, len(_CLASSES) * 2)
        ranks = np.arange(len(sizes))[:, None]
        fits, overruns = (ranks >= first) & (ranks < last), ranks >= last
        selected = np.where(asked @ fits > 0, _ratio(hits @ fits, asked @ fits) - share, 0)
        lost = _ratio(hits @ overruns, asked.sum(1)[:, None])
        kinds = np.array([each.kind for each in features])[:, None]
        unfinished = (kinds == "last") * (sizes @ overruns / sizes.sum())

        widths = np.diff(bounds)
        block = np.repeat(np.arange(len(widths)), widths)
        mixed = np.bincount(window * len(widths) + block, minlength=len(windows) * len(widths))
        mix = mixed.reshape(len(windows), -1) / widths
        headless = np.bincount(block, self._headless[low:high]) / widths
        among_slow = _ratio(hits @ typical, asked @ typical)[:, None]
        gained = np.where(kinds == "first", 1 - share, np.maximum(among_slow - share, 0))
        behind = self._behind
        applies = [
            behind is None or each.kind == "last" or behind[list(each.events)].any()
            for each in features
        ]
        return Leeway(
            (np.maximum(selected, unfinished) @ mix + gained * headless) * np.c_[applies],
            (np.maximum(-selected, lost) @ mix + share * headless) * np.c_[applies],
        )


def edges_of(line: Timeline) -> Iterator[Edges]:
    """Each way of looking at the ends. The selection's clock comes first."""
    if not line.is_dated or line.stretch:
        return
    log = line.log
    yield Edges(line, log.clock or Clock())
    if not log.clock and not own_clock(log).clock.is_always_open:
        yield Edges(line, own_clock(log).clock)
    for batch in batches(log)[: TUNED.most_batched]:
        dates, data = np.sort(np.array(batch.dates, "M8[D]")), log.sequences
        last = log.times[data.symbols == batch.symbol].max()
        # If the next batch is long overdue, the step has stopped.
        if len(dates) > 1 and log.now - last < TUNED.overdue * np.diff(dates).max().astype("m8[s]"):
            first = np.repeat(data.first(data.symbols == batch.symbol), data.lengths)
            later = np.bincount(data.symbols, np.arange(len(first)) >= first, data.alphabet)
            yield Edges(
                line, log.clock or Clock(), last, later > TUNED.behind_a_batch * data.support
            )


def _ratio(part: Array, whole: Array) -> Array:
    return part / np.where(whole > 0, whole, 1)
