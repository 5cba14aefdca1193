"""Quantiles of very many numbers by key, in eight bytes a number."""

import threading

import numpy as np
import polars as pl

from squishdb.model.data import Array


class Quantiles:
    """Numbers by key. Each is held with its key in one integer, at single precision."""

    def __init__(self, most: int) -> None:
        self._packed, self._count = np.empty(most, np.int64), 0
        self._lock = threading.Lock()

    def add(self, keys: Array, values: Array) -> None:
        with self._lock:
            start, self._count = self._count, self._count + len(keys)
        bits = _in_order(values.astype(np.float32).view(np.int32))
        self._packed[start : start + len(keys)] = (keys << 32) + bits

    def of(self, keys: Array, *shares: float) -> list[pl.Series]:
        """Interpolated, as SQL's `quantile_cont`. Null for a key without numbers."""
        packed = self._packed[: self._count]
        packed.sort()
        start, end = (np.searchsorted(packed, (keys << 32) + by * (1 << 31)) for by in (-1, 1))
        found, known = np.full((len(shares), len(keys)), np.nan), start < end
        at, part = np.divmod(np.outer(shares, (end - start - 1)[known]), 1)
        rows = start[known] + np.array([at, at + (part > 0)], np.int64)
        low, high = _in_order(packed[rows].astype(np.int32)).view(np.float32).astype(float)
        found[:, known] = low + (high - low) * part
        return [pl.Series(each).fill_nan(None) for each in found]


def _in_order(bits: Array) -> Array:
    """Makes the bits of floats sort as the floats do, or undoes that."""
    return bits ^ (bits >> 31 & 0x7FFFFFFF)
