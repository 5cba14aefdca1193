"""Mined patterns as a step of a scikit-learn pipeline."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from squishdb.database import Database
from squishdb.durations import Duration
from squishdb.errors import InputError, check_at_least
from squishdb.model.data import Array
from squishdb.model.flow import events_of, renamed
from squishdb.model.flow_text import parse, parse_serial
from squishdb.model.query import unconditional
from squishdb.model.run import Mode
from squishdb.selecting.log import Sequences
from squishdb.selecting.matches import contains, query_matches


class PatternFeatures(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """From lists of events to a matrix with a column for each pattern that `fit` mined.

    A cell is 1 if the sequence contains the pattern, or with `counts`, how often it does, as
    `find --each` counts. `top` keeps the patterns that save the most. `mode`, `max_gap`,
    `iterations` and `budget` are those of `Database.mine`; with a budget, a fit may not repeat.
    After `fit`, `patterns_` has the patterns as text.
    """

    def __init__(
        self,
        top: int | None = None,
        *,
        counts: bool = False,
        mode: Mode = "choice",
        max_gap: int | None = None,
        iterations: int | None = None,
        budget: Duration | None = None,
    ) -> None:
        self.top, self.counts, self.mode = top, counts, mode
        self.max_gap, self.iterations, self.budget = max_gap, iterations, budget

    def fit(self, X: Iterable[Iterable[object]], y: object = None) -> Self:
        check_at_least("top", self.top, 0)
        if self.mode == "map":
            raise _Unusable('A map has no patterns. Choose another mode, such as "flow".')
        if not (sequences := [events for events in _lists(X) if events]):
            raise _Unusable("There are no events to mine.")
        with Database() as db:
            db.ingest(sequences)
            limits: dict[str, Any] = {"iterations": self.iterations, "budget": self.budget}
            db.mine(mode=self.mode, max_gap=self.max_gap, **limits)
            self.patterns_: list[str] = db.patterns()["pattern"].to_list()[: self.top]
        self._flows = list(map(parse if self.mode == "flow" else parse_serial, self.patterns_))
        return self

    def fit_transform(self, X: Iterable[Iterable[object]], y: object = None, **_: object) -> Array:
        sequences = _lists(X)  # which may be read only once
        return self.fit(sequences).transform(sequences)

    def transform(self, X: Iterable[Iterable[object]]) -> Array:
        check_is_fitted(self)
        sequences = _lists(X)
        names = dict.fromkeys(event for flow in self._flows for event in events_of(flow))
        symbol_of, other = {name: symbol for symbol, name in enumerate(names)}, len(names)
        symbols = [symbol_of.get(event, other) for events in sequences for event in events]
        lengths = np.array([len(events) for events in sequences], np.int64)
        data = Sequences(lengths, np.array(symbols, np.int32), other + 1)
        matrix = np.zeros((len(data), len(self._flows)), np.int32)
        for column, flow in zip(matrix.T, self._flows, strict=True):
            own = renamed(flow, symbol_of.__getitem__)
            column[:] = contains(data, own)
            if self.counts:
                found = query_matches(data, unconditional(own), np.flatnonzero(column), each=True)
                column[:] = np.bincount(found.sequences, minlength=len(data))
        return matrix

    def get_feature_names_out(self, input_features: object = None) -> Array:
        check_is_fitted(self)
        return np.array(self.patterns_, object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.string = False, True
        tags.transformer_tags.preserves_dtype = []
        return tags


class _Unusable(InputError, ValueError):
    """scikit-learn's users expect the second."""


def _lists(rows: Any) -> list[list[str]]:
    """Events are text, so 7 and "7" are one. A frame must have one column, of lists."""
    if hasattr(rows, "columns"):
        if len(rows.columns) != 1:
            raise _Unusable(f"Pass one column of lists of events, not {len(rows.columns)} columns.")
        rows = rows[rows.columns[0]]
    found = []
    for row in rows:
        if isinstance(row, str | bytes) or not isinstance(row, Iterable):
            raise _Unusable(
                f"A sequence is a list of events, not {type(row).__name__}: {row!r:.60}"
            )
        found.append([str(event) for event in row if event is not None and event == event])
    return found
