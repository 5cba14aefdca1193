"""`mine --mode flow` is an ordinary run."""

import duckdb
import pytest

import squishdb
from benchmarks.planted_flows import planted
from squishdb.flows.tuning import TUNED
from squishdb.matching import threads
from tests.flows.logs import NOISE, PLANTED, check_run, sorted_choices
from tests.regular import regular
from tests.support import outcome


def test_planted_flows_are_found_exactly(flows):
    assert sorted_choices(flows.patterns()["pattern"]) == PLANTED
    assert flows.runs()["mode", "status", "size"].rows() == [
        ("choice", "converged", None),
        ("flow", "converged", 40),
    ]
    check_run(flows)


def test_the_views_describe_slots_rounds_and_rules(flows):
    slots = """
        SELECT events[1], step, branch, step_mark, mark, share, repeats FROM pattern_slots
        WHERE events[1] IN ('c', 'g', 'p') ORDER BY 1
    """
    half, twice = pytest.approx(0.5, abs=0.12), pytest.approx(2, abs=0.4)
    assert flows.sql(slots).rows() == [
        ("c", 2, 2, "", "", 1, 1),
        ("g", 2, None, "", "+", 1, twice),
        ("p", 3, 1, "?", "", half, 1),
    ]
    rules = flows.sql("SELECT head, tail, confidence FROM rules WHERE head = 'm n'").rows()
    assert rules == [("m n", "o p", half)]
    rounds = "SELECT DISTINCT pattern_id IS NULL, round FROM cover ORDER BY 1"
    assert flows.sql(rounds).rows() == [(False, 1), (True, None)]


def test_rounds_count_the_passes_through_a_group(scratch):
    scratch.ingest([["i", *"jk" * (1 + n % 5), "l", f"n{n}"] for n in range(100)])
    scratch.mine(mode="flow")
    assert scratch.patterns()["pattern"].to_list() == ["i (j k)+ l"]
    passes = "SELECT slot, round FROM cover WHERE sequence_id = '2' ORDER BY pos"
    assert scratch.sql(passes).rows()[:6] == [(1, 1), (2, 1), (3, 1), (2, 2), (3, 2), (4, 1)]


def test_export_and_features_count_the_flows(flows, tmp_path):
    patterns, features = flows.patterns(), flows.features()
    assert features.drop("sequence_id").sum().row(0) == tuple(patterns["usage"])
    assert flows.export(tmp_path / "p.csv") == len(patterns)
    assert '"a {b, c} d"' in (tmp_path / "p.csv").read_text()
    assert flows.export(tmp_path / "o.parquet", what="occurrences") == patterns["usage"].sum()


def test_another_size_reuses_the_choice_run(flows, cli):
    assert "size" in cli("mine", "--mode", "choice", "--size", "9", code=2).stderr
    cli("mine", "--size", "7")
    assert flows.runs()["mode"].to_list() == ["choice", "flow", "flow"]
    assert len(flows.patterns()) == 2
    check_run(flows, 7)


def test_stopping_after_any_step_changes_nothing(scratch, monkeypatch):
    monkeypatch.setattr(TUNED, "sample", 100)
    monkeypatch.setattr(TUNED, "cycles", 2)
    scratch.ingest(planted(PLANTED[:2], 40, NOISE))
    scratch.mine(mode="flow", size=6)
    expected = outcome(scratch)
    scratch.delete_run(2)
    scratch.delete_run(1)
    monkeypatch.setattr(threads, "CORES", 1)
    run, calls = scratch.mine(mode="flow", size=6, budget=1e-9), 1
    while run.status == "paused":
        run, calls = scratch.mine(budget=1e-9), calls + 1
        if calls % 32 == 0:
            check_run(scratch, 6)
    assert calls > 2 * run.iterations
    assert outcome(scratch) == expected
    check_run(scratch, 6)


@pytest.mark.parametrize(("seed", "max_gap"), [(6, None), (2, 0), (5, 2)])
def test_regular_logs_decode(scratch, seed, max_gap):
    scratch.ingest(regular(seed))
    assert scratch.mine(mode="flow", size=12, max_gap=max_gap).gain_bits > 0
    check_run(scratch, 12)
    assert max_gap is None or scratch.occurrences()["gaps"].max() <= max_gap


def test_events_with_marks_in_their_names_are_quoted_in_flows_only(scratch):
    scratch.ingest([["a?", *["b+"] * (1 + i % 7), "c,d", f"n{i}"] for i in range(100)])
    scratch.mine(mode="flow")
    assert scratch.patterns()["pattern"].to_list() == ['"a?" "b+"+ "c,d"']
    assert '"' not in "".join(scratch.patterns(run=1)["pattern"])


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE squish_flow_letters SET mark = ''",
        "UPDATE squish_flow_letters SET mark = '*' WHERE mark = '?'",
        "UPDATE squish_windows SET letters = list_reverse(letters)",
        "UPDATE squish_windows SET rounds = [n + 1 FOR n IN rounds]",
    ],
)
def test_verify_finds_tampering(flows, path, change):
    with duckdb.connect(path) as connection:
        connection.execute(change)
    with pytest.raises(squishdb.VerificationError):
        flows.verify()
