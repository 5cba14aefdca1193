"""Building the kernels' state from a stored code table and cover."""

import numpy as np
import polars as pl

from squishdb.model.checks import check_cover, check_variants
from squishdb.model.data import Data
from squishdb.model.lists import flatten
from squishdb.model.run import Start
from squishdb.search.allocation import allocate
from squishdb.search.kernels.state import MAX_LENGTH, State
from squishdb.search.kernels.transfer import STORED, fill

NO_VARIANTS = pl.DataFrame(
    schema=dict.fromkeys(["variant_id", "support", "pattern_id", "usage", "gaps"], pl.Int32)
).with_columns(symbols=pl.Series(dtype=pl.List(pl.Int32)))
NO_OCCURRENCES = pl.DataFrame(schema={"variant_id": pl.Int32, "places": pl.List(pl.Int32)})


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
