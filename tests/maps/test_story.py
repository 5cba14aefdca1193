"""What a reader takes from a map is true of the log."""

import random
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

import squishdb
from benchmarks.planted_process import busy_cases
from squishdb.maps.driver import mine_in_memory
from squishdb.maps.tuning import TUNING
from squishdb.model.flow_text import text_of
from squishdb.model.outcomes import Outcomes
from tests.maps import naive
from tests.maps.test_outcomes import applications, arrays


def drawn(db):
    shares = "SELECT event, count(stage_id) / count(*) FROM map_cover GROUP BY event"
    return dict(db.sql(shares).rows())


def test_a_rare_outcome_comes_out_of_a_busy_loop(scratch):
    ends = ["accept", "refuse", "withdraw"]
    scratch.ingest(list(busy_cases(150)))
    scratch.map()
    stages, links = naive.stored_map(scratch)
    slots = [(s, step) for stage in stages.values() for step in stage for s in step.slots]
    own = {(len(s.events), s.mark, step.mark) for s, step in slots if set(s.events) & set(ends)}
    assert own == {(1, "", "")}
    allowed = naive.language(stages, links, 6)
    assert {tuple(e for e in events if e in ends) for events in allowed} == {(e,) for e in ends}
    assert not any({"assess", "withdraw"} <= set(events) for events in allowed)
    assert [drawn(scratch)[end] for end in ends] == [1, 1, 1]
    scratch.verify()


def test_the_limit_grows_until_all_that_is_common_is_drawn(scratch):
    log = [["a", *"bc" * (20 + n % 2), *"x" * (n % 16 == 0), "d"] for n in range(32)]
    scratch.ingest(log)
    while (run := scratch.mine(mode="map", iterations=3)).status == "paused":
        pass
    assert run.size > 50 and drawn(scratch)["x"] == 1
    assert scratch.verify() == pytest.approx(run.total_bits)
    assert mine_in_memory(*arrays(log)).total_bits == pytest.approx(run.total_bits)
    scratch.ingest(log, append=True)
    assert scratch.mine(mode="map", iterations=1).size == 50
    run = scratch.mine(mode="map", size=50)
    assert (run.run_id, run.size, run.status) == (3, 50, "converged")


def test_an_event_that_decides_the_way_out_is_not_hidden_in_a_stage():
    log = [[*"ab", *"ef"]] * 50 + [[*"axb", *"gh"]] * 5
    found = mine_in_memory(*arrays(log)).map
    texts = [text_of(stage) for stage in found.stages]
    assert not any("x?" in text for text in texts) and any("x" in text for text in texts)


def test_the_order_of_events_at_one_instant_gives_no_detours(scratch):
    rng, rows = random.Random(0), []
    for case in range(200):
        block = rng.sample("pqrs", 4) if case % 10 == 0 else "pqrs"
        for hour, events in enumerate(["a", *"b" * rng.randint(8, 12), block, "z"]):
            rows += [(case, e, datetime(2025, 1, 1) + timedelta(hours=hour)) for e in events]
    scratch.ingest(pl.DataFrame(rows, ["case", "event", "time"], orient="row"))
    scratch.map()
    assert set(drawn(scratch).values()) == {1}


def test_the_order_of_the_sequences_does_not_matter(monkeypatch):
    monkeypatch.setattr("squishdb.maps.samples.TUNING", TUNING._replace(screened_events=150))
    log, maps = list(busy_cases(60)), set()
    for seed in range(2):
        random.Random(seed).shuffle(log)
        maps.add(mine_in_memory(*arrays(log), size=20).map)
    assert len(maps) == 1


def test_a_map_in_memory_is_the_one_that_a_run_finds(scratch):
    log = list(applications(80))
    scratch.ingest(log)
    run = scratch.mine(mode="map")
    lengths, symbols, names = arrays(log)
    guess = Outcomes(("pay", "refuse"), is_named=False)
    found = mine_in_memory(lengths, symbols + 1, ["unused", *names], outcomes=guess)
    assert found.map.stages == tuple(naive.stored_map(scratch)[0].values())
    assert found.total_bits == pytest.approx(run.total_bits)
    assert np.array_equal(
        found.walks["walk"].value_counts().sort("walk")["count"][found.walk_of], lengths
    )
    with pytest.raises(ZeroDivisionError):
        mine_in_memory(lengths, symbols, names, progress=lambda _: 1 / 0)


def test_other_outcomes_give_another_map_and_are_kept(scratch):
    scratch.ingest([["a", "b", "yes"], ["a", "no"], ["a", "b", "no", "b"]] * 10)
    for outcome, runs in [(None, 1), ("b", 2), (None, 2), (["b"], 2), ("none", 3), ("auto", 3)]:
        scratch.map(outcome=outcome)
        assert len(scratch.runs()) == runs
    assert scratch.mine(mode="map", iterations=1).run_id == 4  # the newest map has none
    with pytest.raises(squishdb.OptionError, match="For --outcome, there is no event"):
        scratch.map(outcome=["yes", "yess"])
    with pytest.raises(squishdb.OptionError, match="--outcome or --run"):
        scratch.map(outcome="yes", run=1)


@pytest.mark.parametrize("seed", range(4))
def test_any_events_can_be_outcomes_at_any_size(scratch, seed):
    rng, rows = random.Random(seed), []
    for case in range(12):
        events = rng.choices("abcd", k=rng.randint(1, 3)) * rng.randint(1, 3)
        times = sorted(datetime(2025, 1, rng.randint(1, 3)) for _ in events)
        rows += [(case, event, time) for event, time in zip(events, times, strict=True)]
    scratch.ingest(pl.DataFrame(rows, ["case", "event", "time"], orient="row"))
    scratch.map(outcome=list("abcd"[: seed + 1]), size=3 + 2 * seed)
    assert scratch.verify() == pytest.approx(scratch.runs()["total_bits"].item())
