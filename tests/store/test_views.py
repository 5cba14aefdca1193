"""The views agree with each other and with the data."""

import json
import re
from collections import defaultdict
from itertools import pairwise

import duckdb
import numpy as np
import polars as pl
import pytest

import squishdb
from squishdb.store.views import PUBLIC_VIEWS
from tests import naive

COLUMNS = {
    "sequences": "sequence_id length",
    "events": "sequence_id pos event event_time event_end",
    "patterns": "pattern_id pattern slots length usage sequences gaps gain_bits",
    "occurrences": "occurrence_id pattern_id sequence_id start_pos end_pos positions events gaps "
    "start_time end_time",
    "cover": "sequence_id pos event pattern_id occurrence_id slot round",
    "extents": "sequence_id start_pos end_pos occurrences",
    "code_table": "pattern_id events usage fills gaps code_bits",
    "runs": "run_id mode search status iterations seconds patterns baseline_bits total_bits "
    "gain_bits max_gap gap_limit size",
    "iterations": "run_id iteration seconds candidates accepted pruned patterns total_bits",
    "pattern_slots": "pattern_id slot step branch step_mark mark events share repeats",
    "rules": "pattern_id step head tail support confidence median_seconds head_sequences "
    "rule_sequences head_matches rule_matches log_confidence",
    "pattern_steps": "pattern_id slot median_gaps p90_gaps median_seconds p90_seconds",
    "sequence_scores": "sequence_id bits bits_per_event covered anomaly",
    "event_scores": "sequence_id pos event bits costly",
}


def test_views_have_their_columns_before_and_after_mining(db):
    db.ingest([["a", "b"]] * 30 + [["c"], ["d"]] * 9)
    for step in (db.runs, db.mine):
        step()
        assert {view: " ".join(db.sql(f"FROM {view}").columns) for view in COLUMNS} == COLUMNS


def test_patterns_sum_up_their_occurrences(shop):
    summed = (
        shop.occurrences()
        .group_by("pattern_id")
        .agg(pl.len(), pl.col("sequence_id").n_unique(), pl.col("gaps").sum())
    )
    listed = shop.patterns().select("pattern_id", "usage", "sequences", "gaps")
    assert sorted(summed.rows()) == listed.rows()


def test_cover_and_times_follow_the_occurrences(shop):
    rebuilt = shop.sql(
        """
        SELECT occurrence_id, pattern_id, sequence_id, list(pos ORDER BY slot) AS positions,
            list(c.event ORDER BY slot) AS events, min(event_time) AS start_time,
            max(event_time) AS end_time
        FROM cover AS c JOIN events USING (sequence_id, pos)
        WHERE slot IS NOT NULL GROUP BY ALL ORDER BY occurrence_id
        """
    )
    assert rebuilt.rows() == shop.occurrences().select(rebuilt.columns).rows()
    assert len(shop.sql("FROM cover")) == 3632


def test_extents_are_the_blocks_of_overlapping_occurrences(shop):
    expected = [
        (key, *block)
        for (key,), found in shop.occurrences().group_by("sequence_id", maintain_order=True)
        for block in naive.extents(found.select("start_pos", "end_pos").rows())
    ]
    assert shop.sql("FROM extents").rows() == expected
    assert max(count for *_, count in expected) > 1


def test_the_code_table_is_a_complete_code_for_all_events(shop):
    sums = shop.sql("SELECT sum(usage + fills)::INT, sum(2 ** -code_bits) FROM code_table").row(0)
    assert sums == (3632, pytest.approx(1))


def test_pattern_steps_are_the_quantiles_of_the_occurrences_steps(shop):
    times = {row[:2]: row[2] for row in shop.sql("SELECT * EXCLUDE event FROM events").rows()}
    steps = defaultdict(list)
    for pattern, key, positions in shop.occurrences()[:, [1, 2, 5]].rows():
        for slot, (a, b) in enumerate(pairwise(positions), 2):
            steps[pattern, slot].append((b - a - 1, (times[key, b] - times[key, a]).seconds))
    expected = [
        pytest.approx((*step, *np.quantile(found, [0.5, 0.9], axis=0).T.flat))
        for step, found in sorted(steps.items())
    ]
    assert shop.sql("FROM pattern_steps").rows() == expected


def test_steps_have_gaps_but_no_seconds_on_data_without_times(db):
    db.ingest([["a", *[f"stray {i}"] * (i % 5 == 0), "b", "c"] for i in range(200)])
    db.mine()
    assert db.sql("FROM pattern_steps").rows() == [
        (1, 2, 0, 1, None, None),
        (1, 3, 0, 0, None, None),
    ]


def test_views_work_in_a_plain_client_through_attach(db, path):
    db.ingest([list("abc"), list("abcde"), list("xy")] * 30)
    db.mine(mode="flow")  # only flows have rules
    db.apply(db)
    db.mine(mode="map", size=6, iterations=1)
    counts = {view: len(db.sql(f"FROM {view}")) for view in PUBLIC_VIEWS if view != "alerts"}
    with duckdb.connect() as client:
        client.execute(f"ATTACH '{path}' AS other (READ_ONLY)")
        for view, count in counts.items():
            assert len(client.execute(f"FROM other.{view}").fetchall()) == count > 0


def test_views_show_the_newest_run_unless_told(shop):
    first = shop.patterns()
    shop.mine(mode="disjoint")
    assert not shop.patterns().equals(first)
    assert shop.patterns(run=1).equals(first)
    assert shop.sql("FROM patterns", run=1).equals(first)


def test_pattern_text_can_be_read_back_whatever_the_events_hold():
    events = ["a b", 'say "x"', "[", "a|b", "back\\slash", "two\nlines", "a:b", "日本語", "007"]
    with squishdb.open() as db:
        db.ingest([events] * 20)
        db.mine()
        [text] = db.patterns()["pattern"]
    words = re.findall(r'"(?:[^"\\]|\\.)*"|\S+', text)
    assert [json.loads(word) if word[0] == '"' else word for word in words] == events
    assert text.endswith(" a:b 日本語 007")
