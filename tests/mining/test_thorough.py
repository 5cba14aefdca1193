"""`--search thorough` goes on from the refined result, and is an ordinary run."""

import random
from contextlib import nullcontext

import pytest

import squishdb
from benchmarks.synthetic import parallel
from squishdb.search import workspace
from squishdb.search.thorough.tuning import TUNED, Tuning
from tests.sharded import SMALL, check_run, shards_here
from tests.shortcuts import as_if_large, short_rounds
from tests.support import outcome

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def _short(monkeypatch):
    with short_rounds():
        yield
        monkeypatch.undo()


def history(db, run):
    return db.sql("SELECT total_bits FROM iterations WHERE run_id = ?", [run.run_id]).rows()


@pytest.mark.parametrize("mode", ["choice", "disjoint"])
def test_it_passes_through_the_refined_result_and_never_loses(scratch, mode):
    scratch.ingest(SMALL[::2])
    refined = scratch.mine(mode=mode)
    thorough = scratch.mine(mode=mode, search="thorough", new=True)
    check_run(scratch, thorough)
    assert history(scratch, thorough)[: refined.iterations] == history(scratch, refined)
    assert thorough.iterations > refined.iterations


def test_two_stretches_that_are_alike_but_for_their_gaps_become_a_pattern(db, cli, monkeypatch):
    monkeypatch.setattr(TUNED, "alignments", 10_000)
    rng = random.Random(0)
    words, rare = [f"w{i}" for i in range(300)], [f"r{i}" for i in range(12)]
    twice = [[e for each in rare for e in (each, *rng.choices(words, k=1))] for _ in range(2)]
    db.ingest([*(rng.choices(words, k=50) for _ in range(60)), *twice])
    assert db.mine(mode="interleaved").patterns == 0
    assert "from the patterns of run 1" in cli("mine", "--search", "thorough").stderr
    assert db.patterns().select("pattern", "usage").rows() == [(" ".join(rare), 2)]
    assert db.runs().select("mode", "search").row(-1) == ("interleaved", "thorough")
    db.verify()


def test_a_loose_phrase_of_common_events_is_found_though_none_of_its_pairs_pays(
    scratch, monkeypatch
):
    monkeypatch.setattr(TUNED, "aligning_steps", 0)
    monkeypatch.setattr(TUNED, "phrase_windows", 1 << 21)
    rng = random.Random(0)
    words = [f"w{i}" for i in range(200)]
    sequences = [rng.choices(words, k=40) for _ in range(100)]
    for sequence in sequences[:9]:
        sequence[10:17:2] = words[:4]
    scratch.ingest(sequences)
    assert scratch.mine(mode="interleaved").patterns == 0
    scratch.mine(search="thorough")
    assert scratch.patterns().select("pattern", "usage").rows() == [("w0 w1 w2 w3", 9)]
    scratch.verify()


@pytest.mark.parametrize("is_large", [False, True])
def test_stopping_after_any_step_of_a_round_changes_nothing(scratch, monkeypatch, is_large):
    scratch.ingest(SMALL[::2] * (1 + is_large))
    monkeypatch.setattr(workspace, "_STEP_WORK", 3_000_000)
    monkeypatch.setattr(TUNED, "must_add", 1)
    with as_if_large(100) if is_large else nullcontext():
        before_rounds = scratch.mine(search="thorough").iterations - TUNED.most_idle
        expected = outcome(scratch)
        run, calls = scratch.mine(search="thorough", new=True, iterations=before_rounds), 0
        while run.status == "paused" and calls < 200:
            run, calls = scratch.mine(budget=1e-9), calls + 1
    assert calls > 12
    assert outcome(scratch) == expected


def test_rounds_on_small_and_crowded_data_try_little(scratch, monkeypatch):
    for name in ("full_round", "alignments", "phrase_windows", "around_pairs", "around_events"):
        monkeypatch.setattr(TUNED, name, getattr(Tuning(), name))
    scratch.ingest(parallel(500)[0])
    run = scratch.mine(search="thorough")
    assert run.status == "converged"
    assert 100 < scratch.sql("SELECT max(candidates) FROM iterations").item() < 3000
    scratch.verify()


def test_it_is_not_for_flows_or_clusters(scratch, monkeypatch, caplog):
    scratch.ingest([["a", "b"], ["c"]] * 20)
    with pytest.raises(squishdb.OptionError, match="not for --mode flow"):
        scratch.mine(mode="flow", search="thorough")
    assert scratch.mine(search="thorough", client=shards_here(monkeypatch)).status == "converged"
    assert "The thorough search takes one candidate at a time" in caplog.text
