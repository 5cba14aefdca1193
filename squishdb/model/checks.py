"""What the kernels take for granted about stored data, checked where it is loaded.

A file may have been edited in a DuckDB client, or damaged, and a kernel checks no bounds.
"""

import numpy as np
import polars as pl

from squishdb.errors import DatabaseError
from squishdb.model.data import BREAK, Array, Data, Part
from squishdb.model.lists import flatten
from squishdb.model.run import Start

_DATA = "stored events do not fit together. Ingest them again with --replace"
_RUN = "stored patterns do not fit the data. Start another run with --new"


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise DatabaseError(f"The database was edited or damaged: its {fault}.")


def within(values: Array, low: float, high: float) -> bool:
    """Whether all lie from `low` to `high`."""
    return len(values) == 0 or bool(low <= values.min() and values.max() <= high)


def check_data(data: Data) -> Data:
    size, places = len(data.index), len(data.index) + len(data.lengths)
    for counts in (data.lengths, data.support):
        _require(within(counts, 1, size) and counts.sum(dtype=np.int64) == size > 0, _DATA)
    _require(within(data.places, 1, places - 1), _DATA)
    _require(np.array_equal(np.flatnonzero(data.events[:-1] == BREAK), data.breaks), _DATA)
    starts = np.searchsorted(data.index, np.arange(len(data.support) + 1, dtype=np.int64) << 32)
    _require(np.array_equal(starts, data.index_starts), _DATA)
    return data


def check_part(part: Part, support: Array) -> Part:
    size = len(part.symbols)
    _require(within(part.lengths, 1, size) and part.lengths.sum(dtype=np.int64) == size, _DATA)
    _require(within(part.symbols, 0, len(support) - 1) and support.min() > 0, _DATA)
    _require((np.bincount(part.symbols, minlength=len(support)) <= support).all(), _DATA)
    return part


def check_events(lists: pl.Series, symbols: int, longest: int) -> None:
    """Each list must be one that a variant can have."""
    _require(within(lists.list.len().fill_null(0).to_numpy(), 2, longest), _RUN)
    _require(within(lists.explode().to_numpy(), 0, symbols - 1) or lists.is_empty(), _RUN)


def check_variants(start: Start, longest: int) -> None:
    variants, length = start.variants, pl.col("symbols").list.len()
    check_events(variants["symbols"], len(start.support), longest)
    sound = variants.select(
        pl.all_horizontal(
            pl.col("variant_id", "symbols").is_first_distinct(),
            pl.col("usage") > 0,
            pl.col("gaps").is_between(0, 2**48),
            length == length.first().over("pattern_id"),
        ).all(ignore_nulls=False)
    )
    _require(sound.item(), _RUN)
    events, lengths = flatten(variants["symbols"])
    used = np.bincount(events, np.repeat(variants["usage"], lengths), len(start.support))
    _require((used <= start.support).all(), _RUN)


def check_cover(start: Start, data: Data, cover: pl.DataFrame) -> None:
    """`cover` must hold occurrences of the variants, and all of them if `data` is all the data."""
    variants = start.variants
    _require(cover["variant_id"].is_in(variants["variant_id"].implode()).all(), _RUN)
    rows = np.searchsorted(variants["variant_id"].to_numpy(), cover["variant_id"].to_numpy())
    wanted = variants["symbols"].gather(rows)
    _require(wanted.list.len().equals(cover["places"].list.len()), _RUN)
    places, lengths = flatten(cover["places"])
    _require(within(places, 1, len(data.events) - 1), _RUN)
    _require(np.array_equal(data.events[places], flatten(wanted)[0]), _RUN)
    ends = np.cumsum(lengths)
    firsts, lasts = places[ends - lengths], places[ends - 1]
    rising = np.diff(places, append=0) > 0
    rising[ends - 1] = data.sequence_at(firsts) == data.sequence_at(lasts)
    taken = np.zeros(len(data.events), bool)
    taken[places] = True
    _require(rising.all() and taken.sum() == len(places), _RUN)
    if start.settings.mode == "disjoint":
        _require((np.sort(firsts)[1:] > np.sort(lasts)[:-1]).all(), _RUN)
    is_whole = data.held.sum() == start.support.sum()
    times = data.weight_at[firsts] if len(data.weight_at) else np.ones(len(firsts), np.int8)
    _require((data.held <= start.support).all(), _RUN)
    for name, each in (("usage", times), ("gaps", times * (lasts - firsts + 1 - lengths))):
        elsewhere = variants[name].to_numpy() - np.bincount(rows, each, len(variants))
        _require(within(elsewhere, 0, 0 if is_whole else np.inf), _RUN)


def check_run(holds: object) -> None:
    _require(holds, _RUN)
