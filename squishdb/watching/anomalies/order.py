"""Missing, extra and moved steps, and early ends: what each repair says, with figures for it."""

from dataclasses import replace
from functools import cache, cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from squishdb.model.data import Array
from squishdb.watching.anomalies.grams import Context
from squishdb.watching.anomalies.kernels import repair as kernels
from squishdb.watching.anomalies.kernels.repair import CONTEXT, MARKS, ROOT, START
from squishdb.watching.anomalies.repairs import long_tail, repaired
from squishdb.watching.anomalies.tuning import TUNED
from squishdb.watching.anomalies.watched import Findings, Reason, Watched, share, telling

_RARE = "a rare event"
_UNUSUAL = 0.25
"""An order of two events is no fault if this share of the sequences with both has it."""


class _Figures(NamedTuple):
    share: float
    text: str
    symbol: int | None = None
    """The event that they are of, if it is one."""


class Order:
    def __init__(self, log: Watched) -> None:
        self._log, data, is_rare = log, log.sequences, long_tail(log)
        self.rare_kinds = int(is_rare.sum())
        if self.rare_kinds:  # they become one more symbol
            symbols = np.where(is_rare[data.symbols], np.int32(len(is_rare)), data.symbols)
            log = replace(log, sequences=replace(data, symbols=symbols))
        self._grams, self._text, self._states, self._stretches, self._repairs, self._row_of = (
            repaired(log)
        )
        self._context = cache(self._grams.context)
        self._following = cache(self._count_following)
        self._preceding = cache(self._count_preceding)
        self._firsts = cache(self._find_firsts)
        self._reason = cache(self._reason_of_row)

    def repairs(self) -> Findings:
        def explain(stretch: int) -> Reason:
            reason = self._reason(int(self._row_of[stretch]))
            place, finding = int(self._log.stretch_starts[stretch]) + reason.place, reason.finding
            if reason.kind != "missing" and finding.startswith(_RARE):
                finding = self._log.event_at(place) + finding.removeprefix(_RARE)
            return reason._replace(place=place, finding=finding)

        bits = np.where(self._repairs["kind"] == kernels.NONE, -np.inf, self._repairs["bits"])
        return Findings(bits[self._row_of], explain)

    def sorts(self) -> Array:
        """For each stretch, a number that it shares with those with the same kind of repair at the
        same two events."""
        found, size = self._repairs, len(self._log.names) + MARKS + 1
        one, other = (self._text[at].astype(np.int64) for at in (found["first"], found["last"] - 1))
        keys = (np.minimum(one, other) * size + np.maximum(one, other)) * 8 + found["kind"]
        return keys[self._row_of]

    def ending_bits(self) -> Array:
        """For each sequence, how surprising it is that it ends where it does."""
        bits: Array = self._repairs["ending"][self._row_of[self._log.first_stretches[1:] - 1]]
        return bits

    def early_ends(self) -> Findings:
        def explain(stretch: int) -> Reason:
            end = self._stretches["end"][self._row_of[stretch]]
            contexts = self._contexts(self._states[end - 1])
            counts = [(each.ends, each.ends + each.events) for each in contexts]
            chosen = telling(counts)
            (ended, whole), run = counts[chosen], self._run(contexts[chosen]) or "any event"
            among = self._log.of_the(whole, f"occurrences of {run}")
            place = int(self._log.stretch_starts[stretch + 1]) - 1
            finding = f"it stops at {self._log.event_at(place)}, and may be unfinished"
            return Reason("slow", place, finding, f"{among}, {share(ended, whole, 'at the end')}")

        return Findings(self._repairs["ending"][self._row_of] - np.float64(1), explain)

    def _reason_of_row(self, row: int) -> Reason:
        """Its place counts from the stretch's first."""
        _, kind, first, last, middle, *added, _ = self._repairs[row].item()
        start, end, offset, *_ = self._stretches[row].item()
        if kind == kernels.MOVED:
            reason = self._moved(start, first, middle, last, end)
            return reason._replace(place=reason.place - offset)
        events = added[:middle] if kind == kernels.MISSING else self._text[first:last].tolist()
        word = {kernels.MISSING: "missing", kernels.EXTRA: "extra"}.get(kind, "unexpected")
        finding = f"{self._subject(events, 'is', 'are')} {word} {self._where(first)}"
        evidence = self._rarest(list(range(first, last + 1)), end)
        if kind == kernels.MISSING:
            return Reason("missing", first - offset, finding, evidence.text)
        return Reason("extra", first - offset, finding, self._linked(evidence, events))

    def _moved(self, start: int, first: int, middle: int, last: int, end: int) -> Reason:
        """Two events whose order is rarely this one say it best. In a loop there are none."""
        text, evidence = self._text, self._rarest([first, middle, last], end)
        early, late = range(first, middle), range(middle, last)
        is_early = len(early) <= len(late)
        moved, passed = (list(early), last - 1) if is_early else (list(late), first)
        is_new = {at: text[at] not in text[start:at] for at in range(first, last)}
        pairs = [
            (self._preceding(int(text[a]), int(text[b])), a, b)
            for a, b in product(early, late)
            if is_new[a] and is_new[b]
        ]
        unusual = {
            at for each, *pair in pairs if each.share < _UNUSUAL for at in pair if passed in pair
        }
        if pairs and min(pairs)[0].share <= min(max(evidence.share, TUNED.rare), _UNUSUAL):
            evidence, a, b = min(pairs, key=lambda pair: pair[0].share)
            moved, passed = ([a], b) if is_early else ([b], a)
            unusual = {a, b}
        subject = self._subject(text[moved].tolist(), "comes", "come")
        side, other = ("before", "after") if is_early else ("after", "before")
        finding = f"{subject} {side} {self._name(text[passed])} instead of {other} it"
        if not unusual.issuperset(moved):  # that order may be the usual one, in another round
            finding = f"{subject} too {'early' if is_early else 'late'} {self._where(moved[0])}"
        return Reason("moved", moved[0], finding, self._linked(evidence, text[moved].tolist()))

    def _linked(self, evidence: _Figures, subjects: list[int]) -> str:
        """Figures of another event than those in question say what that has to do with it."""
        if evidence.symbol is None or evidence.symbol in subjects:
            return evidence.text
        return f"that leaves {self._name(evidence.symbol)} out of place, and {evidence.text}"

    def _where(self, place: int) -> str:
        before = self._text[place - 1]
        return "at the start" if before == START else f"after {self._name(before)}"

    def _rarest(self, seams: list[int], end: int) -> _Figures:
        """For the least usual of the events at these places, or else of the few after them."""

        def at(places: list[int]) -> _Figures:
            pairs = ((self._states[p - 1], self._text[p]) for p in places if p < end)
            found = [self._following(int(state), int(symbol)) for state, symbol in pairs]
            return next(each for each in found if each.share <= 3 * min(found).share)

        if (own := at(seams)).share <= TUNED.rare:
            return own
        return at([*seams, *range(seams[-1] + 1, seams[-1] + CONTEXT)])

    def _count_following(self, state: int, symbol: int) -> _Figures:
        """How often this event comes next, and how often the usual ones do."""
        contexts = [each for each in self._contexts(state) if each.events]
        is_unique = self._context(ROOT).followers.get(symbol, 0) <= (not self._log.source)
        if is_unique or not contexts:
            contexts = [self._context(ROOT)]
        counts = [(each.followers.get(symbol, 0), each.events) for each in contexts]
        chosen = telling(counts)
        (count, whole), context = counts[chosen], contexts[chosen]
        parts: list[str] = []
        covered = 0
        for other, times in context.followers.items():
            if not context.symbols or len(parts) == 2 or covered > 0.8 * whole or times <= count:
                break
            parts.append(share(times, whole, self._name(other)))
            covered += times
        parts.append(share(count, whole, self._name(symbol)))
        things = f"events right after {self._run(context)}" if context.symbols else "events"
        things = "first events" if context.symbols == [START] else things
        text = f"{self._log.of_the(whole, things)}, {_listed(parts)}"
        return _Figures((count + 0.5) / (whole + 1), text, symbol)

    def _count_preceding(self, early: int, late: int) -> _Figures:
        """How often `early` first occurs before `late` does."""
        (ours, here), (theirs, there) = self._firsts(early), self._firsts(late)
        _, a, b = np.intersect1d(ours, theirs, assume_unique=True, return_indices=True)
        weights = self._learned["weight"][ours[a]]
        whole, usual = int(weights.sum()), int(weights[there[b] < here[a]].sum())
        having = share(usual, whole, f"{self._name(late)} first", ("has", "have"))
        text = f"{self._log.of_the(whole, 'sequences with both')}, {having}"
        return _Figures((whole - usual + 0.5) / (whole + 1), text)

    def _find_firsts(self, symbol: int) -> tuple[Array, Array]:
        """The `_learned` sequences that have it, and its first place in each."""
        places, bounds = self._index
        places = places[bounds[symbol] : bounds[symbol + 1]]
        owners = np.searchsorted(self._learned["end"], places)
        is_first = np.diff(owners, prepend=-1) > 0
        return owners[is_first], places[is_first]

    @cached_property
    def _learned(self) -> Array:
        """The first stretch of each sequence that was learned from."""
        rows = self._stretches
        learned: Array = rows[(rows["weight"] > 0) & (rows["first"] == rows["start"] + 1)]
        return learned

    @cached_property
    def _index(self) -> tuple[Array, Array]:
        """The places that were learned from, by symbol, and where those of each symbol begin."""
        size = len(self._log.names) + MARKS + 1
        text = self._text[: self._learned["end"][-1]].astype(np.min_scalar_type(size))
        bounds = np.concatenate([[0], np.cumsum(np.bincount(text, minlength=size))])
        return np.argsort(text, kind="stable").astype(np.int32), bounds

    def _contexts(self, state: int) -> list[Context]:
        """Those that end where this gram does, shortest first."""
        found: list[Context] = []
        while state != ROOT:
            if (context := self._context(int(state))).events or context.ends:
                found.insert(0, context)
            state = self._grams.rows["suffix"][state]
        return found or [self._context(ROOT)]

    def _run(self, context: Context) -> str:
        events = " then ".join(self._name(s) for s in context.symbols if s != START)
        return events + " at the start" * (context.symbols[:1] == [START])

    def _name(self, symbol: int) -> str:
        labels = self._log.labels
        return labels[symbol - MARKS] if symbol - MARKS < len(labels) else _RARE

    def _subject(self, symbols: list[int], singular: str, plural: str) -> str:
        names = _listed([self._name(symbol) for symbol in symbols])
        return f"{names} {singular if len(symbols) == 1 else plural}"


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
