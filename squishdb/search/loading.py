"""Building the kernels' state from a stored code table and cover."""

import numpy as np
import polars as pl

from squishdb.model.checks import check_cover, check_variants
from squishdb.model.data import Array, Data
from squishdb.model.lists import flatten
from squishdb.model.run import Start
from squishdb.search.code_table import begin_variant, extend, set_pattern
from squishdb.search.cover import link
from squishdb.search.jit import by_reference, entry
from squishdb.search.state import MAX_LENGTH, State, allocate, record
from squishdb.search.totals import fill_logs, recount, recount_singletons

STORED = record(length="i8", support="i8", pattern="i8", usage="i8", gaps="i8")

NO_VARIANTS = pl.DataFrame(
    schema=dict.fromkeys(["variant_id", "support", "pattern_id", "usage", "gaps"], pl.Int32)
).with_columns(symbols=pl.Series(dtype=pl.List(pl.Int32)))
NO_OCCURRENCES = pl.DataFrame(schema={"variant_id": pl.Int32, "places": pl.List(pl.Int32)})


@entry
def fill(state: State, variants: Array, events: Array, owners: Array, places: Array) -> None:
    """Fill an empty state with STORED variants, and with occurrences of the variants `owners`."""
    s = by_reference(state)
    fill_logs(s)
    for symbol in range(len(s.support)):
        recount(s, symbol, s.support[symbol], 0)
    at = 0
    for i in range(len(variants)):
        stored, variant = variants[i], begin_variant(s)
        for letter in range(at, at + stored.length):
            extend(s, variant, events[letter])
        at += stored.length
        s.units[variant].support = stored.support
        set_pattern(s, variant, stored.pattern)
        recount(s, variant, stored.usage, stored.gaps)
        recount_singletons(s, variant, -stored.usage)
    at = 0
    for i in range(len(owners)):
        link(s, owners[i], places, at)
        at += s.units[owners[i]].length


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
