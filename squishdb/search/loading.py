"""Building the kernels' state: room for the worst case, and a stored code table and cover."""

import numpy as np
import polars as pl

from squishdb.model.checks import check_cover, check_variants
from squishdb.model.data import Array, Data
from squishdb.model.lists import flatten
from squishdb.model.run import Settings, Start
from squishdb.search.kernels.state import (
    BIT,
    CHANGE,
    COUNTERS,
    LETTER,
    LINK,
    LOGS,
    MAX_LENGTH,
    MAX_PRODUCT,
    NONE,
    OFFERED,
    PATTERN,
    RULES,
    SKETCH,
    SWAP_SLACK,
    TOTALS,
    UNIT,
    State,
)
from squishdb.search.kernels.transfer import STORED, fill

NO_VARIANTS = pl.DataFrame(
    schema=dict.fromkeys(["variant_id", "support", "pattern_id", "usage", "gaps"], pl.Int32)
).with_columns(symbols=pl.Series(dtype=pl.List(pl.Int32)))
NO_OCCURRENCES = pl.DataFrame(schema={"variant_id": pl.Int32, "places": pl.List(pl.Int32)})
_SPARE_LETTERS = 1 << 18


def load(start: Start, data: Data, occurrences: pl.DataFrame, more_letters: int = 0) -> State:
    """A state with the counts of the whole database, and the cover of `data`, which may be a part.

    `occurrences` has the columns `variant_id` and `places`.
    """
    check_variants(start, MAX_LENGTH)
    check_cover(start, data, occurrences)
    events, lengths = flatten(start.variants["symbols"])
    state = allocate(data, start.support, start.settings, len(events) + more_letters)
    variants = np.zeros(len(lengths), STORED)
    for name in ("support", "usage", "gaps"):
        variants[name] = start.variants[name].to_numpy()
    variants["length"] = lengths
    variants["pattern"] = np.unique(start.variants["pattern_id"].to_numpy(), return_inverse=True)[1]
    ids = start.variants["variant_id"].to_numpy()
    owners = len(start.support) + np.searchsorted(ids, occurrences["variant_id"].to_numpy())
    places, _ = flatten(occurrences["places"])
    fill(state, variants, events, owners, places)
    return state


def window_room(events: int) -> int:
    """The most places that the windows of one variant may list.

    Only a pattern that overlaps itself many times over, as in a long run of one event, needs
    more. It is not tried, and a shorter one covers the run.
    """
    return max(4 * events, 1 << 22)


def allocate(data: Data, support: Array, settings: Settings, letters: int) -> State:
    """An empty state, with room for variants of `letters` events in all, and as many again.

    `support` is that of the whole database, of which `data` may be a part.
    """
    places, symbols = len(data.events), len(support)
    spare_letters = 2 * letters + _SPARE_LETTERS
    variants = spare_letters // 2
    buckets = 1 << min(20, max(12, int(support.sum()).bit_length() - 2))
    room = 2 * window_room(places)  # a window on the fly may join each shortest one
    effort = 32 * places + (1 << 22)
    # Linux refuses an array that is larger than the memory, however little of it is written. So
    # none is larger than all that a search of large data does write.
    journal_limit = min(4 * places + (1 << 16), 2 * places + (1 << 26))
    rules = (settings.mode == "disjoint", settings.mode == "choice", settings.search == "paper")
    # Past its limit the journal takes one more step: a variant dissolved, and patterns split.
    journal = journal_limit + places + variants * (1 + MAX_PRODUCT.bit_length())
    state = State(
        rules=np.array([(*rules, symbols, 0, effort, journal_limit, SWAP_SLACK, 0)], RULES)[0],
        totals=np.zeros(1, TOTALS)[0],
        counters=np.zeros(1, COUNTERS)[0],
        logs=np.zeros(min(2 * int(support.sum()) + 64, 1 << 19), LOGS),
        events=data.events,
        postings=np.require(data.index, np.int64, ["C", "W"]),
        index_starts=data.index_starts,
        sketches=np.zeros(0, SKETCH),
        support=support.astype(np.int64),
        held=data.held,
        weights=data.weight_at,
        event_bits=np.rint(np.log2(support.sum() / support) * BIT).astype(np.int64),
        owner=np.zeros(places, np.int32),
        links=np.zeros(places, LINK),
        units=np.zeros(symbols + variants, UNIT),
        letters=np.zeros(symbols + spare_letters, LETTER),
        patterns=np.zeros(variants + 2, PATTERN),
        pairs=np.zeros(buckets, np.int32),
        families=np.zeros(buckets, np.int32),
        journal=np.empty(journal, CHANGE),
        freed=np.empty(journal_limit + places, np.int32),
        windows=np.empty(OFFERED + room + 2 * MAX_LENGTH, np.int32),
        order=np.empty(2 * places + 256, np.int64),
        spare=np.empty(2 * places + 256, np.int64),
        anchors=np.empty(places, np.int32),
        members=np.empty(variants, np.int32),
        cursors=np.zeros(symbols, np.int64),
    )
    singles = np.arange(symbols)
    state.units["start"][:symbols] = singles
    state.units["length"][:symbols] = 1
    state.units["pattern"][:symbols] = NONE
    state.letters["event"][:symbols] = state.letters["unit"][:symbols] = singles
    state.counters.units = state.counters.letters = symbols
    return state
