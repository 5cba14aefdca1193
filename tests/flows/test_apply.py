"""Applying a model of flows to other data."""

import random

import pytest

from benchmarks.planted_flows import planted
from tests.flows.logs import NOISE, PLANTED, check_run, sorted_choices


def test_fresh_data_get_the_same_flows_and_columns(flows, scratch):
    scratch.ingest(planted(PLANTED, 40, NOISE, seed=1))
    run = scratch.apply(flows)
    assert (run.status, run.mode) == ("applied", "flow")
    assert sorted_choices(scratch.patterns()["pattern"]) == PLANTED
    assert scratch.patterns()["usage"].to_list() == [40] * 4
    assert scratch.features().columns == flows.features().columns
    check_run(scratch)


def test_a_score_does_not_depend_on_the_other_sequences(flows, scratch):
    scores, usual, odd = "SELECT bits FROM sequence_scores ORDER BY sequence_id", "acbd", "dcba"
    scratch.ingest([list(usual)])
    scratch.apply(flows)
    [alone] = scratch.sql(scores)["bits"]
    scratch.ingest([list(usual), list(odd), list("fggh"), ["new"]], replace=True)
    scratch.apply(flows)
    among, swapped, *_ = scratch.sql(scores)["bits"]
    assert among == pytest.approx(alone)
    assert swapped > 2 * alone


def test_data_that_lack_some_events_still_decode(flows, scratch):
    rng = random.Random(0)
    for _ in range(5):
        absent = rng.sample("abcdfghmnoprstuv", 4)
        log = planted(PLANTED, 5, NOISE, seed=2)
        scratch.ingest([[e for e in each if e not in absent] for each in log], replace=True)
        scratch.apply(flows)
        check_run(scratch)
