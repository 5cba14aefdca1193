"""Turning what ESTIMATE proposes into tasks."""

import numpy as np
import polars as pl

from squishdb.model.data import Array, spread
from squishdb.model.lists import nest
from squishdb.search.kernels.estimate import NEAR_MISS, PROPOSAL, ROWS_A_PAIR, propose_all
from squishdb.search.kernels.state import NONE, State
from squishdb.search.queue import tasks


def estimate(state: State, pairs: Array, all_moves: bool, miss: int = NEAR_MISS) -> pl.DataFrame:
    """Tasks for counted pairs. With `all_moves`, also those that `miss`, or only pay together."""
    out = np.zeros((ROWS_A_PAIR + 1) * len(pairs), PROPOSAL)
    out = out[: propose_all(state, pairs, out, miss if all_moves and not state.rules.paper else 0)]
    chosen = pairs[out["pair"]]
    x, y, cut = state.units[chosen["x"]], state.units[chosen["y"]], chosen["cut"]
    starts = np.stack([x["start"], y["start"], x["start"] + cut], 1).ravel()
    lengths = np.stack([cut, y["length"], x["length"] - cut], 1).astype(np.int64)
    events = state.letters["event"][spread(starts, lengths.ravel())]
    columns = {
        name: np.ascontiguousarray(out[name]) for name in ("estimate", "shared", "usage", "gaps")
    }
    lengths = lengths.sum(1)
    return tasks(out["kind"], events, lengths, group=_groups(out, events, lengths), **columns)


def _groups(proposals: Array, events: Array, lengths: Array) -> pl.Series:
    """The events of each proposal, with one NONE for all that may vary. Null if that is all."""
    starts, low, high = (
        np.cumsum(lengths) - lengths,
        proposals["varies_from"],
        proposals["varies_to"],
    )
    pieces = np.stack([starts, np.full_like(starts, len(events)), starts + high], 1).ravel()
    sizes = np.stack([low, np.ones_like(low), lengths - high], 1)
    groups = nest(np.append(events, NONE)[spread(pieces, sizes.ravel())], sizes.sum(1))
    return pl.select(pl.when(groups.list.len() > 1).then(groups)).to_series()
