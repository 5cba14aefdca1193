"""The sample on which large data's patterns settle first, as a small database of its own."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import polars as pl

from squishdb.model.data import Array, Data, Part, spread
from squishdb.model.lists import flatten
from squishdb.model.run import Checkpoint, Settings, Start
from squishdb.search.kernels.kinds import ABSORB, CANDIDATE
from squishdb.search.loading import NO_OCCURRENCES, NO_VARIANTS
from squishdb.search.queue import tasks
from squishdb.search.tuning import TUNED


def share_to_draw(support: Array, mined: int) -> float:
    """Of all events, or 0. `mined` counts those that are not in copies."""
    wanted = max(TUNED.sample_events, TUNED.sample_events_a_symbol * len(support))
    return wanted / int(support.sum()) if TUNED.sample_times_smaller * wanted <= mined else 0.0


def draw(data: Data, share: float) -> Part:
    """Always the same stretches. One that is drawn several times has that weight."""
    counts = -(-data.lengths // TUNED.longest_drawn)
    row, skipped = (
        np.repeat(np.arange(len(counts)), counts),
        spread(0 * counts, counts) * TUNED.longest_drawn,
    )
    expected = share * (1 if data.weights is None else data.weights[row])
    times = (expected + np.random.RandomState(data.numbers[0]).rand(len(row))).astype(np.int64)
    times[0] += not times.any()
    row, skipped, times = (each[times > 0] for each in (row, skipped, times))
    lengths = np.minimum(TUNED.longest_drawn, data.lengths[row] - skipped)
    return Part(lengths, data.events[spread(data.breaks[row] + 1 + skipped, lengths)], row, times)


class Sample:
    """It numbers its symbols anew, as some of the database's are not in it."""

    def __init__(self, parts: Sequence[Part]) -> None:
        lengths = np.concatenate([part.lengths for part in parts])
        weights = np.concatenate([part.weights for part in parts])
        events = np.concatenate([part.symbols for part in parts])
        self._symbols, events = np.unique(events, return_inverse=True)
        part = Part(
            lengths, events, np.arange(len(lengths)), weights if weights.max() > 1 else None
        )
        self.data = part.indexed(len(self._symbols))
        self._by_length = Counter(np.repeat(lengths, weights).tolist())

    def start(
        self, settings: Settings, checkpoint: Checkpoint | None
    ) -> tuple[Start, pl.DataFrame]:
        """Of its search, and the cover that goes with it."""
        variants, cover = NO_VARIANTS, NO_OCCURRENCES
        if checkpoint and checkpoint.position.sample and checkpoint.sample is not None:
            variants = checkpoint.sample.drop("places")
            cover = checkpoint.sample.select("variant_id", "places").explode("places").drop_nulls()
            checkpoint = Checkpoint(
                checkpoint.position.sample, checkpoint.queue, checkpoint.rejected, checkpoint.visits
            )
        else:
            checkpoint = None
        next_id = int(variants["variant_id"].to_numpy().max(initial=-1)) + 1
        return Start(
            settings, self.data.held, self._by_length, variants, 0, next_id, checkpoint
        ), cover

    def candidates(self, variants: pl.DataFrame, share: float) -> pl.DataFrame:
        """Tasks that try its variants on all the data, from the one that covers most.

        One that fails, perhaps for want of the later ones, gets another try with all its windows.
        """
        covered = pl.col("usage") * pl.col("symbols").list.len()
        variants = variants.sort(covered, descending=True, maintain_order=True)
        events, lengths = flatten(variants["symbols"])
        counts = {name: (variants[name] / share).cast(pl.Int64) for name in ("usage", "gaps")}
        events = self._symbols[events]
        return pl.concat(tasks(kind, events, lengths, **counts) for kind in (CANDIDATE, ABSORB))


def stored(variants: pl.DataFrame, cover: pl.DataFrame) -> pl.DataFrame:
    """As `Checkpoint.sample`."""
    places = cover.group_by("variant_id").agg("places")
    return variants.join(places, "variant_id", maintain_order="left")
