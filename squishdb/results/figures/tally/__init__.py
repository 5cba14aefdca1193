"""The figures of a report that need every event, in one pass over the data.

The views that have them join each covered event to the events, which takes long and much memory.
In a stretch of sequences that is laid out as arrays, it is a lookup.
"""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial

import numpy as np
import polars as pl

from squishdb.engine import Connection, fetch
from squishdb.matching.threads import CORES, in_background
from squishdb.model.data import Array
from squishdb.model.lists import flatten
from squishdb.model.run import PARTS_OF_A_BIT
from squishdb.results.figures.tally.containment import Containment
from squishdb.results.figures.tally.quantiles import Quantiles
from squishdb.results.figures.tally.stretch import Stretch, read_stretches


class Tally:
    """Of the run in focus. Of flows, it has only `sequence_bits`."""

    def __init__(self, connection: Connection, *, is_flow: bool, has_times: bool) -> None:
        self._is_flow, self._sums = is_flow, list[pl.DataFrame]()
        self._singletons = fetch(connection, "FROM squish_singleton_prices ORDER BY symbol")["bits"]
        self._variants = fetch(connection, "FROM squish_variant_prices ORDER BY variant_id")
        steps = (
            0 if is_flow else int((self._variants["usage"] * (self._variants["length"] - 1)).sum())
        )
        self._gaps, self._seconds = Quantiles(steps), Quantiles(steps * has_times)
        self.containment = Containment(connection)
        adding = deque[Future[None]]()
        for lay_out in read_stretches(connection, times=has_times and not is_flow, costs=is_flow):
            if len(adding) == CORES:
                adding.popleft().result()
            adding.append(in_background(partial(self._add, lay_out)))
        for each in adding:
            each.result()

    def _add(self, lay_out: Callable[[], Stretch]) -> None:
        """Several threads do this at once."""
        stretch = lay_out()
        bits = self._singletons.to_numpy()[stretch.symbols]
        if self._is_flow:
            bits[stretch.places] = flatten(stretch.cover["costs"])[0] / PARTS_OF_A_BIT
        else:
            self._add_steps(stretch, bits)
            self.containment.add(stretch)
        is_covered = np.zeros(len(bits), np.int32)
        is_covered[stretch.places] = 1
        self._sums.append(
            stretch.sequences.with_columns(
                event_bits=np.add.reduceat(bits, stretch.starts),
                peak_bits=np.maximum.reduceat(bits, stretch.starts),
                covered=np.add.reduceat(is_covered, stretch.starts)
                / stretch.sequences["length"].to_numpy(),
            )
        )

    def _add_steps(self, stretch: Stretch, bits: Array) -> None:
        """It also writes to `bits` what the covered events cost."""
        places, sizes = stretch.places, stretch.sizes
        ids = self._variants["variant_id"].to_numpy()
        rows = np.searchsorted(ids, stretch.cover["variant_id"].to_numpy())

        def for_each_step(name: str) -> Array:
            return np.repeat(self._variants[name].to_numpy()[rows], sizes - 1)

        firsts, is_step = np.cumsum(sizes) - sizes, np.ones(len(places), bool)
        is_step[firsts] = False
        steps = np.flatnonzero(is_step)
        later, earlier = places[steps], places[steps - 1]
        gaps = later - earlier - 1
        bits[places[firsts]] = self._variants["code_bits"].to_numpy()[rows]
        bits[later] = for_each_step("fill_bits") + gaps * for_each_step("gap_bits")
        keys = _key(for_each_step("pattern_id"), steps - np.repeat(firsts - 1, sizes - 1))
        self._gaps.add(keys, gaps)
        if stretch.times is not None:
            waits = stretch.times.gather(later) - stretch.times.gather(earlier)
            is_known = waits.is_not_null().to_numpy()
            self._seconds.add(keys[is_known], waits.drop_nulls().to_numpy() / 1e6)

    def sequence_bits(self) -> pl.DataFrame:
        """As the view `squish_sequence_bits`."""
        return pl.concat(self._sums)

    def pattern_steps(self) -> pl.DataFrame:
        """As the view."""
        slots = self._variants.select("pattern_id", slot=pl.int_ranges(2, pl.col("length") + 1))
        slots = slots.unique("pattern_id").explode("slot")
        keys = _key(slots["pattern_id"].to_numpy(), slots["slot"].to_numpy())
        median_gaps, p90_gaps = self._gaps.of(keys, 0.5, 0.9)
        median_seconds, p90_seconds = self._seconds.of(keys, 0.5, 0.9)
        return slots.with_columns(
            median_gaps=median_gaps,
            p90_gaps=p90_gaps.round(1, "half_away_from_zero"),
            median_seconds=median_seconds,
            p90_seconds=p90_seconds,
        )


def _key(pattern_ids: Array, slots: Array) -> Array:
    """A pattern has at most 4,096 slots."""
    return pattern_ids.astype(np.int64) << 12 | slots - 1
