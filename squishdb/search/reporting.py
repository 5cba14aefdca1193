"""Reading the total and the code table out of the kernels' state."""

import numpy as np
import polars as pl

from squishdb.model.data import Array
from squishdb.model.lists import nest
from squishdb.model.run import Start
from squishdb.search.kernels.state import BIT, State
from squishdb.search.kernels.transfer import measure
from squishdb.search.queue import events_of, variants_in_use


def total_of(state: State) -> int:
    return measure(state, np.zeros(0, np.int32), np.zeros(0, np.int64))


class VariantIds:
    """Gives variants ids that last beyond one state. They rise, as the state's own do."""

    def __init__(self, start: Start) -> None:
        self._ids, self._next = start.variants["variant_id"].to_numpy(), start.next_variant_id
        self._reported = self._next if start.checkpoint else 0

    def of(self, state: State) -> Array:
        """The id of each of a state's variants."""
        new = int(state.counters.units - state.rules.symbols) - len(self._ids)
        self._ids = np.concatenate([self._ids, self._next + np.arange(new)]).astype(np.int32)
        self._next += new
        return self._ids

    def keep_only(self, ids: Array) -> None:
        self._ids = ids

    def first_unreported(self) -> int:
        """The lowest id given out since the last call."""
        first, self._reported = self._reported, self._next
        return first


def code_table(state: State, ids: VariantIds) -> pl.DataFrame:
    """The variants in use, as in `Start`."""
    variants = variants_in_use(state)
    columns = {name: state.units[name][variants] for name in ("support", "usage", "gaps")}
    return pl.DataFrame(columns).with_columns(
        variant_id=ids.of(state)[variants - state.rules.symbols],
        pattern_id=state.units["pattern"][variants],
        symbols=nest(*events_of(state, variants)),
    )


def report(state: State, ids: VariantIds) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """The frames of `Changes`. Patterns are numbered from 1, largest gain first."""
    variants = code_table(state, ids).rename({"pattern_id": "pattern"})
    patterns = variants["pattern"].unique(maintain_order=True).to_numpy(writable=True)
    gains = np.zeros(len(patterns), np.int64)
    measure(state, patterns, gains)
    ranked = (
        pl.DataFrame({"pattern": patterns, "gain_bits": gains / BIT})
        .sort("gain_bits", descending=True, maintain_order=True)
        .with_row_index("pattern_id", 1)
    )
    new = variants.filter(pl.col("variant_id") >= ids.first_unreported())
    return (
        new.select("variant_id", "symbols", "support"),
        variants.join(ranked, "pattern").select("variant_id", "pattern_id", "usage", "gaps"),
        ranked.select("pattern_id", "gain_bits"),
    )
