"""A report's sample of sequences, against the views."""

import pytest

from squishdb.results.figures import report


@pytest.mark.parametrize("data", ["shop", "journeys", "sprawling"])
def test_pages_have_the_scores_of_the_views(data, request, monkeypatch):
    db = request.getfixturevalue(data)
    monkeypatch.setattr(report, "PAGE_BYTES", 30_000)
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
