"""`mine --mode map` is an ordinary run."""

import random

import duckdb
import polars as pl
import pytest

import squishdb
from benchmarks.planted_process import case, cases
from squishdb.maps import covering, driver, evidence
from squishdb.matching import threads
from tests.maps import naive
from tests.maps.conftest import timed
from tests.regular import regular

FORKS = [["a", "b", "c"], ["a", "c", "b"], ["a", "d", "d"], ["a", "d"], ["e"]]


def outcome(db):
    history = db.sql("FROM iterations WHERE run_id = (SELECT max(run_id) FROM runs)")
    views = [db.sql(f"FROM {view} ORDER BY ALL") for view in ("map_cover", "map_stages")]
    return [frame.rows() for frame in (history.drop("run_id", "seconds"), *views)]


def test_a_planted_process_comes_back_exactly(mapped):
    rng = random.Random(1)
    planted = {tuple(events) for _ in range(8000) if len(events := case(rng)) <= 12}
    assert naive.language(*naive.stored_map(mapped), 12) == planted
    [run] = mapped.runs().rows(named=True)
    assert (run["mode"], run["status"], run["size"]) == ("map", "converged", 50)
    assert run["patterns"] == len(mapped.sql("FROM map_stages"))
    assert mapped.verify() == pytest.approx(run["total_bits"])


@pytest.mark.parametrize("size", [3, 8])
def test_the_map_fits_its_size_after_every_iteration(scratch, size):
    scratch.ingest(FORKS * 20)
    while scratch.mine(mode="map", size=size, iterations=1).status == "paused":
        scratch.verify()
    sizes = "SELECT sum(events_written) + (SELECT count(*) FROM squish_map_links) FROM map_stages"
    assert size - 2 <= scratch.sql(sizes).item() <= size


def test_stopping_after_any_step_changes_nothing(scratch, monkeypatch):
    scratch.ingest(FORKS * 20 + [["a", "x", "b"], ["c", "a"]])
    whole = scratch.mine(mode="map", size=12)
    expected = outcome(scratch)
    monkeypatch.setattr(threads, "CORES", 1)
    run, calls = scratch.mine(mode="map", size=12, budget=1e-9, new=True), 1
    while run.status == "paused":
        run, calls = scratch.mine(budget=1e-9), calls + 1
    assert calls > 2 * run.iterations
    assert (outcome(scratch), run.total_bits) == (expected, whole.total_bits)


def test_a_run_that_dies_before_its_first_iteration_verifies_and_goes_on(scratch, monkeypatch):
    scratch.ingest(FORKS * 20)
    with monkeypatch.context() as dying, pytest.raises(ZeroDivisionError):
        dying.setattr(driver.MapSearch, "steps", lambda *_: 1 / 0)
        scratch.mine(mode="map", size=6)
    [run] = scratch.runs().rows(named=True)
    assert (run["iterations"], scratch.verify()) == (0, pytest.approx(run["baseline_bits"]))
    assert len(scratch.map()) > 0
    assert scratch.runs()["run_id", "status"].rows() == [(1, "converged")]
    scratch.verify()


@pytest.mark.parametrize("seed", [2, 5, 6])
def test_regular_logs_decode(scratch, seed):
    scratch.ingest(regular(seed))
    assert scratch.mine(mode="map", size=10).total_bits == pytest.approx(scratch.verify())


@pytest.mark.parametrize("events", [["a"], ["a"] * 700, list("abacabd") * 150])
def test_one_sequence_is_walked_in_stretches_and_decodes(scratch, monkeypatch, events):
    monkeypatch.setattr(covering, "_TRAILS", 400)
    scratch.ingest([events])
    assert scratch.mine(mode="map", size=6).total_bits == pytest.approx(scratch.verify())
    assert scratch.sql("SELECT count(stage_id) FROM map_cover").item() > len(events) / 2


def test_the_flows_of_a_flow_run_are_tried_as_stages(scratch, monkeypatch):
    tried, usual = [], evidence.Evidence.for_seeds
    monkeypatch.setattr(
        evidence.Evidence,
        "for_seeds",
        lambda self, seeds: tried.append(seeds) or usual(self, seeds),
    )
    scratch.ingest([["i", *"jk" * (1 + n % 3), "l"] for n in range(60)])
    flows = scratch.mine(mode="flow")
    scratch.mine(mode="map", iterations=2)
    assert len(tried[0]) == flows.patterns > 0


def test_maps_and_patterns_each_go_on_from_their_own_newest_run(mapped):
    with pytest.raises(squishdb.DatabaseError, match="has a map, but no patterns"):
        mapped.patterns()
    assert mapped.mine(iterations=1).mode == "choice"
    patterns, stages = mapped.patterns(), mapped.sql("FROM map_stages")
    assert mapped.mine(mode="map").run_id == 1
    assert mapped.mine(mode="map", size=6, iterations=1).run_id == 3
    assert mapped.patterns().equals(patterns)
    assert mapped.sql("FROM map_stages", run=1).equals(stages)
    assert mapped.sql("SELECT sum(events_written) FROM map_stages").item() == 2
    assert mapped.mine(iterations=1).run_id == 3  # it is unfinished
    assert mapped.mine(mode="choice", iterations=1).run_id == 2
    with pytest.raises(squishdb.DatabaseError, match="Run 3 is a map"):
        mapped.patterns(run=3)
    mapped.delete_run(3)
    assert mapped.sql("FROM map_stages").equals(stages)


def test_a_map_stays_as_it_was_when_data_are_added(mapped):
    before = outcome(mapped), mapped.sql("FROM map_links").rows()
    more = timed(cases(5), 700).with_columns(pl.col("case").replace("c700", "c0"))
    mapped.ingest(more, sequence="case", event="step", keep="team", append=True)
    assert (outcome(mapped), mapped.sql("FROM map_links").rows()) == before
    mapped.verify()
    assert "Data were added" in mapped.map(run=1)._repr_html_()
    assert mapped.mine(mode="map", iterations=1).run_id == 2


@pytest.mark.parametrize(
    "options", [{"size": 2}, {"max_gap": 3}, {"search": "thorough"}, {"search": "paper"}]
)
def test_options_that_do_not_suit_a_map_are_refused(mapped, options):
    with pytest.raises(squishdb.OptionError, match="map"):
        mapped.mine(mode="map", **options)


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE squish_map_stages SET stage = replace(stage, 'notify', 'close')",
        "UPDATE squish_map_sequences SET walk = 1 WHERE sequence = 0",
        "UPDATE squish_map_walks SET stage_id = NULL WHERE walk = 0 AND pos = 2",
        "UPDATE squish_map_walks SET visit = 7 WHERE walk = 0 AND pos = 1",
        "DELETE FROM squish_map_links WHERE source IS NULL",
        "DELETE FROM squish_map_walks WHERE walk = 3 AND pos = 3",
        "UPDATE squish_runs SET size = 5",
    ],
)
def test_verify_finds_tampering(mapped, path, change):
    with duckdb.connect(path) as connection:
        connection.execute(change)
    with pytest.raises(squishdb.VerificationError):
        mapped.verify()
