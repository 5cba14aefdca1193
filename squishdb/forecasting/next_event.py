"""The next event. Trees judge each candidate, knowing how often it followed in like places.

So one model serves any number of kinds of event, and any number of values of an attribute.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from squishdb.cancelling import check_cancelled
from squishdb.forecasting.history import FOLDS, Features, History, Moments
from squishdb.forecasting.trees import Trees, probability
from squishdb.forecasting.tuning import TUNED
from squishdb.model.data import Array

_BATCH = 15_000


class _Tally:
    """Counts keys, leaving out the asker's own fold: else a moment would see its own answer."""

    def __init__(self, keys: Array, folds: Array) -> None:
        self._keys, rows = np.unique(np.append(keys, -1), return_inverse=True)
        cells = np.bincount(
            rows[:-1] * (FOLDS + 1) + folds, minlength=len(self._keys) * (FOLDS + 1)
        )
        own = cells.reshape(-1, FOLDS + 1).astype(np.int32)
        self._counts = own.sum(1, np.int32, keepdims=True) - own

    def __call__(self, keys: Array, folds: Array) -> Array:
        rows = np.searchsorted(self._keys, keys, "right") - 1
        return self._counts[rows, folds] * (self._keys[rows] == keys)


class _Context(NamedTuple):
    """A way in which places are alike."""

    ids: Array
    """For each place."""
    totals: _Tally
    followers: _Tally
    parent: int | None
    """A coarser one, whose share stands in where this has seen little."""


class Guess(NamedTuple):
    symbols: Array
    probabilities: Array


@dataclass(frozen=True, eq=False)
class Successors:
    """What followed the `known` places of a history. The symbol `end` is for nothing."""

    history: History
    known: Array

    @property
    def end(self) -> int:
        return len(self.history.names)

    @cached_property
    def answers(self) -> Array:
        """For each place."""
        symbols = np.roll(self.history.sequences.symbols, -1).astype(np.int64)
        symbols[self.history.lasts] = self.end
        return symbols

    def candidates(self, moments: Moments) -> tuple[Array, Array]:
        """Rising rows of `moments`, each at least once, and symbols, the commonest first."""
        history, places = self.history, moments.places
        table = self._candidates[history.folds[places], history.sequences.symbols[places]]
        rows, ranks = np.nonzero(table >= 0)
        return rows, table[rows, ranks].astype(np.int64)

    def features(self, moments: Moments, rows: Array, symbols: Array) -> Features:
        history, pairs = self.history, moments.take(rows)
        shared = history.features(moments)
        found = Features([column[rows] for column in shared.columns], shared.categories)
        found.add_category(np.where(symbols == self.end, np.nan, symbols))
        count, since = history.of_kind(pairs, symbols)
        found.add(count, since, symbols == history.sequences.symbols[pairs.places])
        folds, shares = history.folds[moments.places], list[Array]()
        for ids, totals, followers, parent in self._contexts:
            total = totals(ids[moments.places], folds)[rows]
            count = followers(ids[pairs.places] * (self.end + 1) + symbols, folds[rows])
            weight, prior = (1, 0) if parent is None else (5, shares[parent])
            shares.append((count + weight * prior) / (total + weight))
        found.add(*shares, np.mean(shares, axis=0))
        return found

    @cached_property
    def _candidates(self) -> Array:
        """By fold and last symbol, filled up with -1."""
        history, known = self.history, self.known
        table = np.full((FOLDS + 1, self.end, TUNED.candidates), -1, np.int32)
        last, folds = history.sequences.symbols[known], history.folds[known]
        seen = pl.DataFrame({"fold": folds, "last": last, "next": self.answers[known]})
        seen = seen.group_by(pl.all()).len()
        for fold, own in enumerate(table):
            counts = seen.filter(pl.col("fold") != fold).group_by("last", "next").sum()
            ranked = (
                counts.filter(
                    (pl.col("len") >= TUNED.rarest_candidate * pl.sum("len").over("last"))
                    | (pl.col("len") == pl.max("len").over("last"))
                )
                .sort("len", "next", descending=[True, False])
                .with_columns(rank=pl.int_range(pl.len()).over("last"))
                .filter(pl.col("rank") < TUNED.candidates)
            )
            own[ranked["last"].to_numpy(), ranked["rank"].to_numpy()] = ranked["next"].to_numpy()
            usual = np.bincount(self.answers[known[folds != fold]], minlength=self.end + 1)
            usual = np.argsort(-usual, kind="stable")[: TUNED.candidates]
            own[own[:, 0] < 0, : len(usual)] = usual
        return table

    @cached_property
    def _contexts(self) -> list[_Context]:
        known, found = self.known, list[_Context]()
        folds, answers = self.history.folds[known], self.answers[known]
        for parent, detail in self._details():
            check_cancelled()
            ids = detail if parent is None else found[parent].ids * (detail.max() + 1) + detail
            ids = np.unique(ids, return_inverse=True)[1]
            followers = _Tally(ids[known] * (self.end + 1) + answers, folds)
            found.append(_Context(ids, _Tally(ids[known], folds), followers, parent))
        return found

    def _details(self) -> Iterator[tuple[int | None, Array]]:
        """Each context is its parent and one more detail."""
        history = self.history
        symbols, places = history.sequences.symbols, np.arange(len(history.ticks))
        yield None, symbols
        for steps in range(1, 6):
            yield steps - 1, history.back(symbols, places, steps, self.end).astype(np.int64)
        kinds = np.unique(history.kinds_so_far, return_inverse=True)[1]
        yield from [(0, kinds), (2, kinds)]
        for number, each in enumerate(a for a in history.attributes if a.kind != "time"):
            yield from [(0, each.codes), (8 + 2 * number, self._second_last)]

    @cached_property
    def _second_last(self) -> Array:
        symbols = self.history.sequences.symbols
        return self.history.back(symbols, np.arange(len(symbols)), 1, self.end).astype(np.int64)


@dataclass(frozen=True)
class NextEvent:
    successors: Successors
    trees: Trees
    right: float | None
    """The share of held-out moments at which it was."""
    right_by_last_event: float | None
    """The same for the commonest successor of the last event."""

    @classmethod
    def fit(cls, successors: Successors, moments: Moments) -> NextEvent:
        moments = moments.sample(TUNED.pairs)
        pairs = max(len(successors.candidates(moments)[0]), 1)
        moments = moments.sample(moments.size * TUNED.pairs // pairs)
        rows, symbols = successors.candidates(moments)
        places = moments.places[rows]
        truths = symbols == successors.answers[places]
        features = successors.features(moments, rows, symbols)
        trees = Trees.fit(features, truths, successors.history.folds[places])
        if not (is_held := ~np.isnan(trees.held_out)).any():
            return cls(successors, trees, None, None)
        rows, truths = rows[is_held], truths[is_held]
        right, plain = truths[_best(rows, trees.held_out[is_held])], truths[_best(rows, 0 * rows)]
        return cls(successors, trees, float(right.mean()), float(plain.mean()))

    def __call__(self, moments: Moments) -> tuple[Guess, Array]:
        """The likeliest, and the chance of the end."""
        found = [self._guess(batch) for batch in moments.batches(_BATCH)]
        symbols, chances, ends = map(np.concatenate, zip(*found, strict=True))
        return Guess(symbols, chances), ends

    def _guess(self, moments: Moments) -> tuple[Array, Array, Array]:
        rows, symbols = self.successors.candidates(moments)
        features = self.successors.features(moments, rows, symbols)
        is_learned = bool(self.trees.members)
        chances = probability(self.trees.predict(features)) if is_learned else features.columns[-1]
        chances = chances / np.maximum(np.bincount(rows, chances), 1)[rows]
        ends = np.bincount(rows, chances * (symbols == self.successors.end), moments.size)
        best = _best(rows, chances)
        return symbols[best], chances[best], ends


def _best(rows: Array, scores: Array) -> Array:
    """For each row, the index of its first candidate with the highest score."""
    return np.lexsort([-scores, rows])[np.flatnonzero(np.diff(rows, prepend=-1))]
