"""Sequences as the kernels for flows take them: each distinct one once, with a weight."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from squishdb.model.data import Array, spread
from squishdb.model.lists import first_alike, nest


@dataclass(frozen=True)
class Pieces:
    """Sequences or, of long ones, stretches."""

    events: Array
    """Their symbols, end to end."""
    lengths: Array
    weights: Array
    symbols: int

    @cached_property
    def starts(self) -> Array:
        return np.concatenate([[0], np.cumsum(self.lengths, dtype=np.int64)])

    @cached_property
    def load(self) -> Array:
        """How often each symbol is in them, whatever their weights."""
        return np.bincount(self.events, minlength=self.symbols)

    @cached_property
    def weight_at(self) -> Array:
        return np.repeat(self.weights, self.lengths)

    @cached_property
    def support(self) -> Array:
        return np.bincount(self.events, self.weight_at, self.symbols).astype(np.int64)

    @cached_property
    def total(self) -> int:
        return int(self.support.sum())

    def places(self, rows: Array) -> Array:
        """Where the events of these pieces are."""
        return spread(self.starts[rows], self.lengths[rows])

    def subset(self, rows: Array, weights: Array) -> Self:
        return type(self)(self.events[self.places(rows)], self.lengths[rows], weights, self.symbols)

    def cut(self, longest: int) -> Self:
        """The same events, with every piece that is too long cut into equal parts."""
        parts = -(-self.lengths.astype(np.int64) // longest)
        number = spread(np.zeros_like(parts), parts)
        whole, among = np.repeat(self.lengths, parts), np.repeat(parts, parts)
        lengths = (number + 1) * whole // among - number * whole // among
        return type(self)(self.events, lengths, np.repeat(self.weights, parts), self.symbols)

    def distinct(self) -> tuple[Self, Array]:
        """Each distinct piece once, and for each of these pieces the row that stands for it."""
        first = first_alike(nest(self.events, self.lengths))
        rows, standing = np.unique(first, return_inverse=True)
        return self.subset(rows, np.bincount(standing, self.weights).astype(np.int64)), standing

    def sample(self, events: int, seed: int = 0) -> tuple[Array, Array]:
        """The rows of a fixed sample of about so many events, and weights that make up the rest.

        A piece that is common enough is always taken, with its own weight.
        """
        low, high = 1.0, float(self.weights @ self.lengths)
        if len(self.events) <= events:
            return np.arange(len(self.lengths)), self.weights
        for _ in range(40):
            middle = np.sqrt(low * high)
            too_many = np.minimum(self.weights / middle, 1) @ self.lengths > events
            low, high = (middle, high) if too_many else (low, middle)
        least = int(np.ceil(high))
        # Taking them at even steps, in order of length, leaves less to chance than drawing each.
        order = np.lexsort(
            (np.random.RandomState(seed).permutation(len(self.lengths)), self.lengths)
        )
        passed = (least // 2 + np.cumsum(np.minimum(self.weights[order], least))) // least
        rows = np.sort(order[np.diff(passed, prepend=0) > 0]) if passed[-1] else order[-1:]
        return rows, np.maximum(self.weights[rows], least)
