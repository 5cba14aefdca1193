"""Missing, extra and moved steps: the best small repair of each stretch, and what it says."""

from functools import cache

import numpy as np
import polars as pl

from squishdb.model.data import Array, spread
from squishdb.model.lists import nest
from squishdb.questions.log import Sequences
from squishdb.watching.anomalies.grams import Context, count_grams
from squishdb.watching.anomalies.kernels import repair as kernels
from squishdb.watching.anomalies.kernels.repair import END, MARKS, ROOT, START
from squishdb.watching.anomalies.watched import Findings, Reason, Watched, cut, share


class Order:
    """Equal sequences are counted with a weight, and repaired once."""

    def __init__(self, log: Watched) -> None:
        self._log = log
        originals, which, copies = _distinct(log)
        text, stretches = _laid_out(
            log.sequences.take(originals), copies * (originals < log.learned)
        )
        learned = stretches[stretches["weight"] > 0]
        sizes = learned["last"] - learned["first"] + (learned["first"] == learned["start"] + 1)
        self._grams = count_grams(text[: sizes.sum()], np.repeat(learned["weight"], sizes))
        self._text, self._states = text, np.zeros(len(text), np.int32)
        work = kernels.Work(
            self._grams.rows,
            self._grams.likely,
            int(self._grams.rows["last"][ROOT]) - 1,
            text,
            self._states,
            np.zeros(len(text), np.float64),
            np.zeros(2 * kernels.LONGEST_MOVE, np.int32),
        )
        self._stretches, self._repairs = stretches, np.zeros(len(stretches), kernels.REPAIR)
        for learning in (True, False):
            for first in range(0, len(stretches), _BATCH):
                batch = slice(first, first + _BATCH)
                kernels.repair(work, stretches[batch], learning, self._repairs[batch])
        counts = cut(log.sequences.lengths[originals])[0]
        self._row_of = spread((np.cumsum(counts) - counts)[which], counts[which])
        self._context = cache(self._grams.context)
        self._evidence = cache(self._rarity)
        self._reason = cache(self._reason_of_row)

    def repairs(self) -> Findings:
        bits = np.where(self._repairs["kind"] == kernels.NONE, -np.inf, self._repairs["bits"])
        return Findings(bits[self._row_of], self._explain)

    def ending_bits(self) -> Array:
        """For each sequence, how surprising it is that it ends where it does."""
        bits: Array = self._repairs["ending"][self._row_of[self._log.first_stretches[1:] - 1]]
        return bits

    def early_ends(self) -> Findings:
        return Findings(self._repairs["ending"][self._row_of] - np.float64(1), self._explain_end)

    def _explain_end(self, stretch: int) -> Reason:
        contexts = self._contexts(self._states[self._stretches["end"][self._row_of[stretch]] - 1])
        counts = [(int(self._grams.seen[gram]), self._context(gram)) for gram in contexts]
        ends = [(seen - sum(each.followers.values()), seen) for seen, each in counts]
        chosen = _telling(ends)
        (ended, seen), context = ends[chosen], counts[chosen][1]
        whole = self._log.of_the(seen, f"occurrences of {self._run(context)}")
        place = int(self._log.stretch_starts[stretch + 1]) - 1
        finding = f"it stops at {self._log.event_at(place)}, and may be unfinished"
        return Reason("slow", place, finding, f"{whole}, {share(ended, seen, 'at the end')}")

    def _explain(self, stretch: int) -> Reason:
        reason = self._reason(int(self._row_of[stretch]))
        return reason._replace(place=int(self._log.stretch_starts[stretch]) + reason.place)

    def _reason_of_row(self, row: int) -> Reason:
        """Its place counts from the stretch's first."""
        repair, text = self._repairs[row], self._text
        first, middle, last = (int(repair[name]) for name in ("first", "middle", "last"))
        where = (
            "at the start"
            if text[first - 1] == START
            else f"after {self._names(text[first - 1 : first])}"
        )
        kind, place = "extra", first
        if repair["kind"] == kernels.MISSING:
            lacking = np.array([repair["one"], repair["two"]][:middle])
            kind, finding = "missing", f"{self._subject(lacking, 'is', 'are')} missing {where}"
        elif repair["kind"] == kernels.EXTRA:
            finding = f"{self._subject(text[first:last], 'is', 'are')} extra {where}"
        elif repair["kind"] == kernels.STRAY:
            finding = f"{self._names(text[first:last])} is unexpected {where}"
        elif middle - first <= last - middle:
            early, other = self._subject(text[first:middle], "comes", "come"), text[last - 1 : last]
            kind, finding = "moved", f"{early} before {self._names(other)} instead of after it"
        else:
            late, other = self._subject(text[middle:last], "comes", "come"), text[first : first + 1]
            kind, finding = "moved", f"{late} after {self._names(other)} instead of before it"
            place = middle
        seam = repair["seam"]
        evidence = self._evidence(int(self._states[seam - 1]), int(text[seam]))
        return Reason(kind, place - int(self._stretches["first"][row]), finding, evidence)

    def _rarity(self, state: int, symbol: int) -> str:
        """How often this event comes next, and how often the usual ones do."""
        contexts = [each for each in map(self._context, self._contexts(state)) if each.followers]
        contexts = contexts or [self._context(ROOT)]
        if self._context(ROOT).followers.get(symbol, 0) <= (not self._log.source):
            contexts = [self._context(ROOT)]
        counts = [
            (each.followers.get(symbol, 0), sum(each.followers.values())) for each in contexts
        ]
        chosen = _telling(counts)
        (count, whole), context = counts[chosen], contexts[chosen]
        parts, covered = [], 0
        for other, times in context.followers.items():
            if not context.symbols or len(parts) == 2 or covered > 0.8 * whole or times <= count:
                break
            parts.append(share(times, whole, self._log.labels[other - MARKS]))
            covered += times
        parts.append(share(count, whole, self._log.labels[symbol - MARKS]))
        things = f"events right after {self._run(context)}" if context.symbols else "events"
        things = "first events" if context.symbols == [START] else things
        return f"{self._log.of_the(whole, things)}, {_listed(parts)}"

    def _contexts(self, state: int) -> list[int]:
        """The grams that end where this one does, shortest first."""
        found: list[int] = []
        while state != ROOT:
            row = self._grams.rows[state]
            found[:0] = [int(state)] * bool(row["first"] < row["last"])
            state = row["suffix"]
        return found or [ROOT]

    def _run(self, context: Context) -> str:
        events = " then ".join(self._log.labels[s - MARKS] for s in context.symbols if s != START)
        return events + " at the start" * (context.symbols[:1] == [START])

    def _names(self, symbols: Array) -> str:
        return _listed([self._log.labels[symbol - MARKS] for symbol in symbols])

    def _subject(self, symbols: Array, singular: str, plural: str) -> str:
        return f"{self._names(symbols)} {singular if len(symbols) == 1 else plural}"


_BATCH = 5000
"""Stretches in one call of the kernel. Ctrl-C is heard between two."""


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _telling(counts: list[tuple[int, int]]) -> int:
    """The first of these parts and wholes whose share is about as small as any."""
    shares = [(part + 0.5) / (whole + 1) for part, whole in counts]
    return next(i for i, each in enumerate(shares) if each <= 3 * min(shares))


def _distinct(log: Watched) -> tuple[Array, Array, Array]:
    """The first of each set of equal sequences, the set of each sequence, and the sets' sizes."""
    events, numbers = (
        nest(log.sequences.symbols, log.sequences.lengths),
        np.arange(len(log.sequences)),
    )
    frame = pl.DataFrame({"events": events, "learned": numbers < log.learned, "number": numbers})
    first = frame.select(pl.first("number").over("events", "learned"))[:, 0].to_numpy()
    return np.unique(first, return_inverse=True, return_counts=True)


def _laid_out(sequences: Sequences, weights: Array) -> tuple[Array, Array]:
    """The sequences between their marks, and their stretches. A last stretch has the end mark."""
    lengths = sequences.lengths
    starts = sequences.starts[:-1] + 2 * np.arange(len(lengths))
    text = np.full(len(sequences.symbols) + 2 * len(lengths), END, np.int32)
    text[starts] = START
    text[spread(starts + 1, lengths)] = sequences.symbols + MARKS
    counts, sizes = cut(lengths)
    owner = np.repeat(np.arange(len(lengths)), counts)
    stretches = np.zeros(len(sizes), kernels.STRETCH)
    stretches["start"], stretches["end"] = starts[owner], (starts + lengths + 1)[owner]
    stretches["first"] = np.cumsum(sizes) - sizes + 2 * owner + 1
    stretches["last"] = stretches["first"] + sizes
    stretches["last"] += stretches["last"] == stretches["end"]
    stretches["weight"] = weights[owner]
    return text, stretches
