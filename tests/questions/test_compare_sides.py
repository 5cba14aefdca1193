"""What `compare` sets against what: outcomes, rivals, selections and unfinished sequences."""

import html
import json
import random
import re

import polars as pl
import pytest

import squishdb
from benchmarks.planted_groups import still_running
from squishdb.questions.contrast.notes import look_equal


@pytest.fixture(autouse=True)
def notices(caplog):
    caplog.set_level("INFO", "squishdb")


def claims(count=600):
    """A `doubt` leads to `turned down`, and is also raised after it. Some have no outcome."""
    rng, sequences = random.Random(0), []
    for _ in range(count):
        first = rng.choice(["doubt", "note", "note"])
        weights = [7, 2, 1, 0.5] if first == "doubt" else [1, 7, 2, 0.5]
        ends = [["turned down", "doubt"], ["grant", "pay"], ["withdraw"], []]
        sequences.append(["open", first, "judge", *rng.choices(ends, weights)[0], "file"])
    return sequences


def test_rival_outcomes_are_left_out_and_open_sequences_counted(scratch, caplog):
    sequences = [[e for e in each[:-1] if e != "doubt" or each[1] == e] for each in claims()]
    sequences = [each[:4] + ["judge"] * (len(each) > 3) for each in sequences]
    scratch.ingest(sequences)
    found = scratch.compare(outcome="turned down")
    assert found["group", "pattern"].rows() == [("with", "doubt")]
    assert "Left out the events of rival outcomes: grant, withdraw." in caplog.text
    assert f"{sum(len(each) == 3 for each in sequences)} are open" in caplog.text


def test_what_is_stored_just_before_an_outcome_is_part_of_it(scratch, caplog):
    rows = [
        (case, step, f"2025-01-01 0{hour}:00:00")
        for case in range(90)
        for step, hour in [("a", 1), *[[("x", 2), ("no", 2)], [("no", 2)], [("b", 2)]][case % 3]]
    ]
    scratch.ingest(pl.DataFrame(rows, ["case", "event", "time"], orient="row"))
    assert "x" not in scratch.compare(outcome="no")["pattern"]
    assert "at the same moment: x." in caplog.text


def test_an_outcome_can_be_a_pattern_and_have_a_rival(db, cli):
    db.ingest(sequences := claims())
    done = cli("compare", "--outcome", "judge grant", "--against", "turned down", "--json")
    [row] = json.loads(done.stdout)
    decided = [each for each in sequences if each[3] in ("grant", "turned down")]
    ends = [each[3] for each in decided if each[1] == "note"]
    assert (row["group"], row["pattern"], row["sequences"]) == ("with", "note", len(ends))
    assert row["rate"] == pytest.approx(ends.count("grant") / len(ends))
    assert f"Left out {len(sequences) - len(decided)} sequences with neither." in done.stderr


def test_of_two_rivals_the_first_decides_and_nothing_after_it_counts(scratch, caplog):
    scratch.ingest([list("abxc"), list("acyb"), list("ab")] * 20)
    assert scratch.compare(outcome="a b", against="a c").is_empty()
    assert "with (40), against (20)" in caplog.text
    assert "In 40 sequences with both" in caplog.text


@pytest.mark.parametrize("against", [None, "grant"])
def test_a_card_has_the_filters_that_select_its_sequences(scratch, tmp_path, against):
    rng = random.Random(1)
    rows = [
        (case, event, "<i>'" if rng.random() < (0.7 if "grant" in each else 0.2) else "b")
        for case, each in enumerate(claims())
        for event in each
    ]
    frame = pl.DataFrame(rows, ["case", "event", "kind"], orient="row")
    scratch.ingest(frame.with_columns(pl.first("kind").over("case")), keep="kind")
    options = {"outcome": "turned down", "against": against, "attribute": "all"}
    found = scratch.compare(**options, html=tmp_path / "a.html")
    scratch.report(tmp_path / "b.html", **options)
    assert set(found["pattern"]) == {"doubt", None}
    for page in ((tmp_path / name).read_text() for name in ("a.html", "b.html")):
        filters = [json.loads(html.unescape(t)) for t in re.findall("data-select='(.*?)'", page)]
        filters = [{key: [t for k, t in each if k == key] for key, _ in each} for each in filters]
        assert [len(scratch.select(**each)) for each in filters] == found["sequences"].to_list()
        assert "<i>'" not in page


def test_a_selection_is_explained_by_what_its_filters_do_not_name(db, cli, caplog):
    rng, rows = random.Random(0), []
    for case in range(500):
        size = rng.randrange(100)
        steps = ["a", "check" if rng.random() < (0.7 if size > 50 else 0.1) else "b"]
        steps += ["big", "x", "y"] if size > 50 else ["y", "x"]
        region = "north" if rng.random() < (0.7 if size > 50 else 0.3) else "south"
        rows += [(case, step, size, size * 2, region) for step in steps]
    frame = pl.DataFrame(rows, ["case", "event", "size", "double", "region"], orient="row")
    db.ingest(frame, sequence="case", event="event", keep=frame.columns[2:])
    done = cli("compare", "--selected", "--where", "SIZE > 50", "--json")
    found = [(r["group"], r["pattern"] or r["condition"]) for r in json.loads(done.stdout)]
    assert found == [("selected", "check"), ("selected", "\"region\" = 'north'")]
    for restating in ("big", "double", "x y"):
        assert re.search(f"Set apart.*: {restating}\\.", done.stderr)
    found = db.select(containing="check", hide="b").compare(selected=True, attribute="region")
    assert found["pattern"].to_list() == ["big"]
    assert "the events that the filters name: check." in caplog.text


def test_a_way_through_the_map_is_explained_by_other_events_than_its_own(db, caplog):
    rng = random.Random(0)
    turns = [rng.random() < 0.4 for _ in range(300)]
    firsts = ["x" if rng.random() < (0.8 if each else 0.2) else "y" for each in turns]
    db.ingest(
        [[x, "a", *("bcd" if turn else "efg")] for x, turn in zip(firsts, turns, strict=True)]
    )
    db.map()
    [(stage,)] = db.sql("SELECT DISTINCT stage_id FROM map_cover WHERE event = 'c'").rows()
    found = db.compare(selected=True, via="outcome done", rename="done=d")
    assert found["group", "pattern"].rows() == [("selected", "x")]
    assert "the events that the filters name: done." in caplog.text
    own = db.sql(f"SELECT DISTINCT event FROM map_cover WHERE stage_id = {stage}")["event"]
    db.compare(selected=True, via=str(stage), rename="done=d")
    assert f"the filters name: {', '.join(own.replace('d', 'done').sort())}." in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"selected": True}, "needs a filter"),
        ({"selected": True, "containing": "open"}, "30 of 30 sequences are selected"),
        ({"selected": True, "outcome": "grant"}, "Say what to compare"),
        ({"against": "grant"}, "goes with --outcome"),
        ({"outcome": "grant", "against": "grant"}, "comes first in 0 sequences"),
        ({"outcome": "grant", "against": "judge gant"}, "Did you mean grant"),
    ],
)
def test_a_question_without_two_sides_is_refused(scratch, options, message):
    scratch.ingest(claims(30))
    with pytest.raises(squishdb.SquishError, match=message):
        scratch.compare(**options)


@pytest.mark.parametrize("days", [21, 90])
def test_unfinished_sequences_are_no_finding(scratch, caplog, days):
    scratch.ingest(still_running(700, 0, days), sequence="case", event="step", time="at")
    assert scratch.compare(by="start_time").is_empty()
    assert "had probably not ended when the log did" in caplog.text
    assert scratch.compare(
        selected=True, where=f"start_time < '2025-03-{days // 3 + 1}'"
    ).is_empty()
    for by in ("seconds", "end_time"):
        assert not scratch.compare(by=by)["pattern"].str.contains("file|judge|read").any()


def test_a_step_that_comes_or_goes_is_found_beside_unfinished_sequences():
    frame = still_running(700, 0, 90)
    is_late = pl.col("at").min().over("case") > pl.datetime(2025, 4, 15)
    for is_kept, sign in ((is_late, ">"), (~is_late, "<=")):
        rows = frame.filter(is_kept | ~pl.col("step").is_in(["query", "reply"]))
        with squishdb.open() as db:
            db.ingest(rows, sequence="case", event="step", time="at")
            [(group, pattern)] = db.compare(by="start_time")["group", "pattern"].rows()
        assert group.split()[1] == sign
        assert pattern in ("query", "reply")


def test_rates_that_look_equal_are_explained_or_not_listed(scratch, caplog):
    assert look_equal(0.583, 0.581)
    assert not look_equal(0.004, 0.001)
    counts = {("a", "yes"): 50_650, ("a", "no"): 49_350, ("b", "yes"): 49_350, ("b", "no"): 50_650}
    scratch.ingest([list(events) for events, count in counts.items() for _ in range(count)])
    assert scratch.compare(outcome="yes").is_empty()
    assert "Left out 1 finding whose two rates are nearly the same." in caplog.text
    assert "No pattern" not in caplog.text
