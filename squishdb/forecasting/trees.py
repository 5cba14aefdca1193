"""Boosted trees that stop learning when it no longer helps on held-out sequences."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import Any

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from threadpoolctl import ThreadpoolController

from squishdb.cancelling import check_cancelled
from squishdb.forecasting.history import Features, History, Moments
from squishdb.forecasting.tuning import TUNED
from squishdb.model.data import Array

View = Callable[[Moments], Features]

_SURE = 20.0
"""Log odds."""


class _Cancellable:
    def _should_stop(self, scores: object) -> bool:
        """scikit-learn asks this after each round."""
        check_cancelled()
        return super()._should_stop(scores)  # type: ignore[misc]


class _Classifier(_Cancellable, HistGradientBoostingClassifier):  # type: ignore[misc]
    pass


class _Regressor(_Cancellable, HistGradientBoostingRegressor):  # type: ignore[misc]
    pass


@dataclass(frozen=True)
class Trees:
    """They give the log odds of a truth, or else a quantile of a number."""

    members: list[tuple[Any, list[int], int]]
    """Each is a model, the features that it reads, and the rounds after which it did best."""
    constant: float
    """What is said where nothing could be learned."""
    held_out: Array
    """For each row, what a member said that had not learned from it, or NaN."""

    @classmethod
    def fit(
        cls,
        features: Features,
        answers: Array,
        folds: Array,
        quantile: float | None = None,
        members: int | None = None,
        leaves: int | None = None,
    ) -> Trees:
        constant, held_out = _constant(answers, quantile), np.full(len(answers), np.nan)
        count = min(members or TUNED.members, max(TUNED.member_rows // max(len(answers), 1), 1))
        fitted = []
        for fold in range(count):
            held, rest = np.flatnonzero(folds == fold), np.flatnonzero(folds != fold)
            own = [n for n, column in enumerate(features.columns) if _varies(column[rest])]
            if not (own and len(held) and _varies(answers[rest])):
                continue
            model = _model(
                quantile, leaves or TUNED.leaves, [n in features.categories for n in own]
            )
            if features.is_last_falling:
                model.set_params(monotonic_cst=[-(n == len(features.columns) - 1) for n in own])
            unseen = _matrix(features, own, held)
            with _one_thread():
                seen = _matrix(features, own, rest)
                model.fit(seen, answers[rest], X_val=unseen, y_val=answers[held])
                del seen
            member = model, own, int(np.argmax(model.validation_score_))
            held_out[held] = _said(model, member[2], unseen, constant)
            fitted.append(member)
        return cls(fitted, constant, held_out)

    def predict(self, features: Features) -> Array:
        count = len(features.columns[0])
        if not self.members or not count:
            return np.full(count, self.constant)
        said = [
            _said(model, rounds, _matrix(features, own, slice(None)), self.constant)
            for model, own, rounds in self.members
        ]
        return np.mean(said, axis=0)


@dataclass(frozen=True)
class Chance:
    """That something is true of a moment.

    Where few sequences have something to teach, trees with all features learn those by heart. So
    they are weighed against trees that know only the last event and the silence.
    """

    views: list[tuple[View, Trees]]
    weights: Array
    """Of the `_terms`, to fit held-out sequences. Trees that stop early leave a hopeless sequence
    a small chance, and thousands of those would add up, so low odds have a weight of their own."""

    @classmethod
    def fit(
        cls,
        history: History,
        views: tuple[View, View],
        moments: Moments,
        truths: Array,
        members: int | None = None,
    ) -> Chance:
        folds = history.folds[moments.places]
        lessons = min(len(np.unique(moments.places[truths == each])) for each in (True, False))
        leaves = int(np.clip(lessons // TUNED.lessons_a_leaf, 4, TUNED.leaves))
        both = [(v, Trees.fit(v(moments), truths, folds, None, members, leaves)) for v in views]
        odds, usual = np.array([trees.held_out for _, trees in both]), both[0][1].constant
        is_held, weights = ~np.isnan(odds).any(0), np.array([usual, *[0.5] * 4])
        if _varies(truths[is_held]):
            weights = _logistic(_terms(odds[:, is_held], usual), truths[is_held], weights)
        return cls(both, weights)

    def __call__(self, moments: Moments) -> Array:
        said = [[trees.predict(view(b)) for view, trees in self.views] for b in moments.batches()]
        terms = _terms(np.hstack(said), self.views[0][1].constant)
        return probability((terms * self.weights).sum(1))


def probability(log_odds: Array) -> Array:
    return 1 / (1 + np.exp(-np.clip(log_odds, -_SURE, _SURE)))


def _terms(odds: Array, usual: float) -> Array:
    lift = odds - usual
    return np.column_stack([np.ones(odds.shape[1]), *np.minimum(lift, 0), *np.maximum(lift, 0)])


def _logistic(terms: Array, truths: Array, prior: Array) -> Array:
    """By Newton's method, drawn a little to the `prior`. No order is turned round. `einsum` adds
    in one thread, and so always alike."""
    is_first, pull = np.arange(len(prior)) == 0, TUNED.pull
    weights = prior * is_first
    for _ in range(25):
        chance = probability((terms * weights).sum(1))
        slope = np.einsum("ij,i", terms, truths - chance) + pull * (prior - weights)
        bend = np.einsum("ij,ik,i", terms, terms, chance * (1 - chance)) + pull * np.eye(len(prior))
        is_free = (weights > 0) | (slope > 0) | is_first
        step = np.linalg.solve(bend[is_free][:, is_free], slope[is_free])
        weights[is_free] += step / max(1, np.abs(step).max())
        weights[1:] = np.maximum(weights[1:], 0)
    return weights


def _model(quantile: float | None, leaves: int, is_category: list[bool]) -> Any:
    shared = {
        "learning_rate": TUNED.learning_rate,
        "max_iter": TUNED.rounds,
        "max_leaf_nodes": leaves,
        "max_features": TUNED.feature_share if len(is_category) > 9 else 1.0,
        "min_samples_leaf": TUNED.leaf_rows,
        "l2_regularization": 1.0,
        "categorical_features": is_category,
        "early_stopping": True,
        "n_iter_no_change": TUNED.idle_rounds,
        "tol": 1e-4,
        "random_state": 0,
    }
    if quantile is None:
        return _Classifier(**shared)
    return _Regressor(loss="quantile", quantile=quantile, **shared)


def _said(model: Any, rounds: int, matrix: Array, constant: float) -> Array:
    if not rounds:
        return np.full(len(matrix), constant)
    stages = getattr(model, "staged_decision_function", model.staged_predict)
    with _one_thread():
        return next(islice(stages(matrix), rounds - 1, None)).ravel()


def _constant(answers: Array, quantile: float | None) -> float:
    if quantile is not None:
        return float(np.quantile(answers, quantile)) if len(answers) else np.nan
    true, false = np.count_nonzero(answers), np.count_nonzero(~answers)
    return float(np.log(true / false)) if true and false else _SURE if not false else -_SURE


def _varies(column: Array) -> bool:
    return bool(len(column)) and not np.isnan(column).all() and not (column == column[0]).all()


def _matrix(features: Features, columns: list[int], rows: Array | slice) -> Array:
    return np.array([features.columns[n][rows] for n in columns], np.float64).T


def _one_thread() -> AbstractContextManager[object]:
    """For the caller's thread alone. More would gain little, and stall on a busy machine."""
    return _pools().limit(limits=1)


@cache
def _pools() -> Any:
    return ThreadpoolController().select(user_api="openmp")
