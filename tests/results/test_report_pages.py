"""A report's sample of sequences, against the views."""

import numpy as np
import pytest

from squishdb.results.figures import report
from squishdb.results.figures.tally import stretch
from squishdb.results.figures.tally.quantiles import Quantiles


@pytest.mark.parametrize("data", ["shop", "journeys", "sprawling"])
def test_pages_have_the_scores_of_the_views(data, request, monkeypatch):
    db = request.getfixturevalue(data)
    monkeypatch.setattr(report, "PAGE_BYTES", 30_000)
    monkeypatch.setattr(stretch, "_EVENTS", 1000)
    pages = report.read_report(db._store, None, None).pages
    scores = db.sql("SELECT sequence_id, bits, covered, anomaly FROM sequence_scores").rows()
    by_key = {key: figures for key, *figures in scores}
    for page in pages:
        shown = [page["bits"], page["covered"], page["anomaly"]]
        assert shown == pytest.approx(by_key[page["key"]], abs=0.0501)
    strangest = sorted((page for page in pages if page["strange"]), key=lambda p: p["strange"])
    highest = sorted((anomaly for *_, anomaly in scores), reverse=True)[: len(strangest)]
    assert strangest
    assert [by_key[page["key"]][2] for page in strangest] == pytest.approx(highest)


@pytest.mark.parametrize("data", ["shop", "sprawling", "bare"])
def test_steps_and_containment_are_those_of_the_view_and_of_find(data, request, monkeypatch):
    db = request.getfixturevalue(data)
    monkeypatch.setattr(stretch, "_EVENTS", 1000)
    if data == "shop":
        found = {n: len(db.find(n)) for n in db.patterns()["pattern_id"]}
        db.ingest([["search", "results", "product", "reviews"]], append=True)
    else:
        found = {1: None, 2: 1} if data == "sprawling" else {}  # the first has too many slots
    read = report.read_report(db._store, None, None)
    assert {n: usage.containing for n, usage in read.usage.items()} == found
    steps = [(p["id"], *step) for p in read.patterns for step in p["steps"]]
    expected = db.sql("SELECT * EXCLUDE slot FROM pattern_steps").rows()
    assert steps == [pytest.approx(row, abs=0.001) for row in expected]


def test_quantiles_are_numpys_also_of_negative_numbers():
    rng, quantiles = np.random.default_rng(0), Quantiles(60)
    keys, values = rng.choice([0, 1, 5], 60), rng.normal(0, 100, 60)
    for half in (slice(30), slice(30, 60)):
        quantiles.add(keys[half], values[half])
    for share in (0, 0.5, 0.9, 1):
        expected = [np.quantile(values[keys == key], share) for key in (0, 1, 5)]
        [found] = quantiles.of(np.array([0, 1, 5, 3]), share)
        assert found.to_list() == [*map(pytest.approx, expected), None]
