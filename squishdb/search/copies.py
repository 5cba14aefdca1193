"""Mining equal sequences once. One stands for its copies, with a weight, and they share its cover.

Copies are a frame with the columns `sequence` and `original`.
"""

import numpy as np
import polars as pl

from squishdb.model.data import BREAK, Array, Data, Part, breaks_before
from squishdb.model.lists import first_alike, flatten, nest
from squishdb.model.run import Start
from squishdb.search.schedule import is_large
from squishdb.search.tuning import TUNED


def _as_part(data: Data | Part) -> Part:
    if isinstance(data, Part):
        return data
    return Part(data.lengths, data.events[data.events != BREAK], data.numbers)


def _cover_lists(part: Part, cover: pl.DataFrame) -> list[pl.Series]:
    """For each event of each sequence: its variant, and how far into its occurrence it is."""
    if cover.is_empty():
        return []
    places, lengths = flatten(cover["places"])
    depth = 1 + places - np.repeat(places[np.cumsum(lengths) - lengths], lengths)
    lists = []
    for values in (np.repeat(cover["variant_id"].to_numpy(), lengths), depth):
        marks = np.zeros(len(part.symbols) + len(part.lengths), np.int32)
        marks[places] = values
        lists.append(nest(np.delete(marks, breaks_before(part.lengths)), part.lengths))
    return lists


def _pays(lengths: Array, first: Array) -> bool:
    return bool(
        lengths[first == np.arange(len(first))].sum() <= TUNED.most_distinct * lengths.sum()
    )


def may_have_copies(start: Start, data: Data | Part) -> bool:
    """A quick look, at the length and five events of each sequence."""
    if not is_large(start):
        return False
    lengths, symbols = data.lengths, data.events if isinstance(data, Data) else data.symbols
    ends = np.cumsum(lengths + isinstance(data, Data), dtype=np.int64)
    probes = (symbols[ends - 1 - (lengths - 1) * i // 4] for i in range(5))
    return _pays(lengths, first_alike(lengths, *probes))


def find_copies(data: Data | Part, cover: pl.DataFrame) -> pl.DataFrame:
    """The sequences that repeat an earlier one and its cover, unless they are too few."""
    part = _as_part(data)
    first = first_alike(nest(part.symbols, part.lengths), *_cover_lists(part, cover))
    pairs = pl.DataFrame({"sequence": part.numbers, "original": part.numbers[first]})
    return pairs.filter(pl.col("sequence") != pl.col("original"), _pays(part.lengths, first))


def without_copies(data: Data | Part, copies: pl.DataFrame) -> Part:
    part = _as_part(data)
    kept = ~np.isin(part.numbers, copies["sequence"].to_numpy())
    numbers, originals = part.numbers[kept], np.sort(copies["original"].to_numpy())
    weights = 1 + np.searchsorted(originals, numbers, "right") - np.searchsorted(originals, numbers)
    return Part(part.lengths[kept], part.symbols[np.repeat(kept, part.lengths)], numbers, weights)
