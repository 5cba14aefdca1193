"""Loading a stored cover into the kernels' state, and reporting how it has changed since."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from squishdb.model.data import Array, Data, spread
from squishdb.model.lists import flatten, nest
from squishdb.model.run import Cover
from squishdb.search.code_table import begin_variant, extend, set_pattern
from squishdb.search.cover import link
from squishdb.search.jit import by_reference, entry, kernel
from squishdb.search.queue import events_of, variants_in_use
from squishdb.search.state import BIT, State, record
from squishdb.search.totals import fill_logs, recount, recount_singletons, total

STORED = record(length="i8", support="i8", pattern="i8")


@dataclass(frozen=True)
class Occurrences:
    """The occurrences of a cover, by first place."""

    firsts: Array
    variants: Array
    offsets: Array
    """Occurrence `i` has `places[offsets[i] : offsets[i + 1]]`."""
    places: Array

    @property
    def lasts(self) -> Array:
        return self.places[self.offsets[1:] - 1]

    def subset(self, rows: Array) -> tuple[Array, Array]:
        """The places of some occurrences, end to end, and the length of each."""
        lengths = self.offsets[rows + 1] - self.offsets[rows]
        return self.places[spread(self.offsets[rows], lengths)], lengths


@entry
def load_cover(state: State, variants: Array, events: Array, owners: Array, places: Array) -> None:
    """Fill an empty state with STORED variants, and occurrences of the variants `owners`."""
    s = by_reference(state)
    fill_logs(s)
    for symbol in range(s.rules.symbols):
        recount(s, symbol, s.index_starts[symbol + 1] - s.index_starts[symbol], 0)
    at = 0
    for i in range(len(variants)):
        variant = begin_variant(s)
        for letter in range(at, at + variants[i].length):
            extend(s, variant, events[letter])
        at += variants[i].length
        s.units[variant].support = variants[i].support
        set_pattern(s, variant, variants[i].pattern)
    at = 0
    for i in range(len(owners)):
        recount(s, owners[i], 1, link(s, owners[i], places, at))
        recount_singletons(s, owners[i], -1)
        at += s.units[owners[i]].length


@entry
def walk(state: State, firsts: Array, places: Array) -> None:
    """Write the places of the occurrences that start at `firsts`, end to end."""
    at = 0
    for i in range(len(firsts)):
        place = firsts[i]
        while place != 0:
            places[at] = place
            place = state.links[place].next
            at += 1


@kernel
def _withdraw(s: State, pattern: int, sign: int) -> None:
    """Count a pattern's events as singletons in the totals or, with sign -1, undo that."""
    p, totals = s.patterns[pattern], s.totals
    totals.bits -= sign * p.bits
    totals.patterns -= sign
    totals.variants -= sign * p.size
    variant = p.first
    for _ in range(p.size):
        v = s.units[variant]
        recount_singletons(s, variant, sign * v.usage)
        totals.bits -= sign * v.bits
        totals.codes -= sign * v.usage
        totals.variant_usage -= sign * v.usage
        variant = v.next


@entry
def measure(state: State, patterns: Array, gains: Array) -> int:
    """Return the total, and write how much it would grow without each of `patterns`."""
    s = by_reference(state)
    now = total(s)
    for i in range(len(patterns)):
        _withdraw(s, patterns[i], 1)
        gains[i] = total(s) - now
        _withdraw(s, patterns[i], -1)
    return now


def total_of(state: State) -> int:
    return measure(state, np.zeros(0, np.int32), np.zeros(0, np.int64))


def load(state: State, cover: Cover) -> None:
    """Fill an empty state with a cover."""
    events, lengths = flatten(cover.variants["symbols"])
    variants = np.zeros(len(lengths), STORED)
    variants["length"], variants["support"] = lengths, cover.variants["support"].to_numpy()
    variants["pattern"] = np.unique(cover.variants["pattern_id"].to_numpy(), return_inverse=True)[1]
    ids = cover.variants["variant_id"].to_numpy()
    owners = state.rules.symbols + np.searchsorted(ids, cover.occurrences["variant_id"].to_numpy())
    load_cover(state, variants, events, owners, flatten(cover.occurrences["places"])[0])


def occurrences(state: State) -> Occurrences:
    firsts = np.flatnonzero(state.owner == np.arange(len(state.owner), dtype=np.int32))[1:]
    variants = state.links["variant"][firsts]
    offsets = np.concatenate([[0], np.cumsum(state.units["length"][variants], dtype=np.int64)])
    places = np.empty(offsets[-1], np.int32)
    walk(state, firsts, places)
    return Occurrences(firsts, variants, offsets, places)


def _unmatched(these: Occurrences, those: Occurrences) -> Array:
    """The rows of the occurrences that `those` lacks."""
    _, mine, theirs = np.intersect1d(these.firsts, those.firsts, True, return_indices=True)
    alike = these.variants[mine] == those.variants[theirs]
    mine, theirs = mine[alike], theirs[alike]
    places, lengths = these.subset(mine)
    matched = np.zeros(len(these.firsts), bool)
    matched[mine] = True
    matched[np.repeat(mine, lengths)[places != those.subset(theirs)[0]]] = False
    return np.flatnonzero(~matched)


class Tracker:
    """Gives variants ids that last, and remembers the cover that it last reported."""

    def __init__(self, data: Data, cover: Cover) -> None:
        self._data, self._next_id, self._reported_ids = data, cover.next_variant_id, 0
        self._ids = cover.variants["variant_id"].to_numpy()
        """The lasting id of each variant of the state. They rise, as the state's own do."""
        empty = np.zeros(0, np.int32)
        self._reported = Occurrences(empty, empty, np.zeros(1, np.int64), empty)

    def _lasting(self, state: State, variants: Array) -> Array:
        new = state.tops.units - state.rules.symbols - len(self._ids)
        self._ids = np.concatenate([self._ids, self._next_id + np.arange(new)]).astype(np.int32)
        self._next_id += new
        return self._ids[variants - state.rules.symbols]

    def _cover(self, state: State) -> Occurrences:
        found = occurrences(state)
        ids = self._lasting(state, found.variants)
        return Occurrences(found.firsts, ids, found.offsets, found.places)

    def _variants(self, state: State) -> pl.DataFrame:
        variants = variants_in_use(state)
        units = state.units[variants]
        columns = {name: units[name].copy() for name in ("support", "pattern", "usage", "gaps")}
        return pl.DataFrame(columns).with_columns(
            variant_id=self._lasting(state, variants), symbols=nest(*events_of(state, variants))
        )

    def mark_reported(self, state: State) -> None:
        self._reported, self._reported_ids = self._cover(state), self._next_id

    def detach(self, state: State) -> Cover:
        """The whole cover, to be loaded into a new state that this tracker then follows."""
        variants, cover = self._variants(state), self._cover(state)
        self._ids = variants["variant_id"].to_numpy()
        places = nest(cover.places, np.diff(cover.offsets))
        found = pl.DataFrame({"variant_id": cover.variants, "places": places})
        return Cover(variants.rename({"pattern": "pattern_id"}), found, self._next_id)

    def report(self, state: State) -> dict[str, pl.DataFrame]:
        """The frames of `Changes`. Patterns are numbered from 1, largest gain first."""
        variants, cover, before = self._variants(state), self._cover(state), self._reported
        patterns = variants["pattern"].unique(maintain_order=True).to_numpy(writable=True)
        gains = np.zeros(len(patterns), np.int64)
        measure(state, patterns, gains)
        ranked = (
            pl.DataFrame({"pattern": patterns, "gain_bits": gains / BIT})
            .sort("gain_bits", descending=True, maintain_order=True)
            .with_row_index("pattern_id", 1)
        )
        placed, broken = _unmatched(cover, before), before.firsts[_unmatched(before, cover)]
        places, lengths = cover.subset(placed)
        into, out_of = self._data.sequence_at(cover.firsts[placed]), self._data.sequence_at(broken)
        positions = nest(places - np.repeat(self._data.breaks[into], lengths), lengths)
        new_variants = variants.filter(pl.col("variant_id") >= self._reported_ids)
        self._reported, self._reported_ids = cover, self._next_id
        return {
            "new_variants": new_variants.select("variant_id", "symbols", "support"),
            "code_table": variants.join(ranked, "pattern").select(
                "variant_id", "pattern_id", "usage", "gaps"
            ),
            "patterns": ranked.select("pattern_id", "gain_bits"),
            "placed": pl.DataFrame(
                {"variant_id": cover.variants[placed], "sequence": into, "positions": positions}
            ),
            "broken": pl.DataFrame(
                {"sequence": out_of, "start_pos": broken - self._data.breaks[out_of]}
            ),
        }
