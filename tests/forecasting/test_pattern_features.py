"""`PatternFeatures` in scikit-learn."""

import pickle
import random
import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

from squishdb import PatternFeatures

_rng = random.Random(0)
CLASSES = [n % 2 for n in range(120)]
SEQUENCES = [
    [*_rng.choices("uvwxyz", k=2), *["a", "b b", "c", "d"][:: 1 if kind else -1]]
    for kind in CLASSES
]


@pytest.fixture(scope="module")
def fitted():
    return PatternFeatures().fit(SEQUENCES)


def test_a_pipeline_tells_apart_what_differs_only_in_order():
    pipeline = make_pipeline(PatternFeatures(top=2), LogisticRegression())
    assert pipeline.fit(SEQUENCES[:80], CLASSES[:80]).score(SEQUENCES[80:], CLASSES[80:]) == 1
    assert len(pipeline[0].get_feature_names_out()) == 2


def test_cells_are_what_find_finds(fitted, scratch):
    new = [SEQUENCES[1] * 2, ["never seen"], SEQUENCES[0], ["a"]]
    scratch.ingest(new + SEQUENCES)
    keys = scratch.sql("SELECT sequence_id FROM sequences")["sequence_id"]
    keys = sorted(keys, key=int)[: len(new)]
    found = [scratch.find(p, each=True)["sequence_id"].to_list() for p in fitted.patterns_]
    counts = np.array([[each.count(key) for each in found] for key in keys])
    assert counts.max() == 2
    assert (fitted.transform(new) == (counts > 0)).all()
    copy = pickle.loads(pickle.dumps(fitted)).set_params(counts=True)
    assert (copy.transform(new) == counts).all()


def test_it_takes_columns_and_empty_sequences_and_gives_frames(fitted):
    rows = [SEQUENCES[0], [], SEQUENCES[1]]
    matrix = fitted.transform(rows)
    assert matrix.any(1).tolist() == [True, False, True]
    for given in (pl.Series(rows), pl.DataFrame({"events": rows}), iter(rows)):
        assert (fitted.transform(given) == matrix).all()
    framing = pickle.loads(pickle.dumps(fitted)).set_output(transform="polars")
    assert framing.transform(rows).columns == fitted.patterns_
    with pytest.raises(ValueError, match="list of events, not str"):
        fitted.transform(["a b c"])
    with pytest.raises(NotFittedError):
        clone(fitted).transform(rows)


@pytest.mark.parametrize(
    "check",
    [
        *("estimator_cloneable", "estimator_repr", "valid_tag_types", "mixin_order"),
        *("no_attributes_set_in_init", "parameters_default_constructible", "set_params"),
        *("get_params_invariance", "do_not_raise_errors_in_init_or_set_params"),
        *("estimators_unfitted", "transformers_unfitted", "estimators_fit_returns_self"),
        *("estimators_overwrite_params", "dont_overwrite_parameters", "fit_score_takes_y"),
        *("estimators_pickle", "pipeline_consistency", "fit_idempotent", "dict_unchanged"),
    ],
)
def test_it_passes_the_checks_that_need_no_matrix_of_numbers(check):
    getattr(estimator_checks, f"check_{check}")("PatternFeatures", PatternFeatures(iterations=1))


def test_importing_the_package_does_not_import_scikit_learn():
    code = "import sys, squishdb.cli; assert 'sklearn' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
