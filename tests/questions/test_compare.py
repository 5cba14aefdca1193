"""What `compare` finds, and what it does not."""

import json
import random
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

import squishdb
from benchmarks.planted_groups import (
    LENGTHS,
    by_length,
    by_order,
    ending_in,
    keyed,
    visits,
    with_event,
)
from tests.support import ROOT

NOISE = [f"n{i}" for i in range(15)]
SURE = 0.01
"""At the level of 0.05, one data set in twenty has a finding by chance."""


@pytest.fixture(autouse=True)
def notices(caplog):
    caplog.set_level("INFO", "squishdb")


def holds(events, pattern):
    rest = iter(events)
    return all(event in rest for event in pattern.split())


def among_noise(rng, *runs):
    """The runs of events keep their order."""
    events = rng.choices(NOISE, k=10)
    for run in runs:
        places = sorted(rng.choices(range(len(events) + 1), k=len(run)))
        for place, event in reversed(list(zip(places, run, strict=True))):
            events.insert(place, event)
    return events


def test_the_order_of_two_events_comes_first_with_true_figures(scratch):
    sequences, groups = by_order(400)
    scratch.ingest(sequences)
    [(group, pattern, count, rate, without, p_value, adds)] = scratch.compare(
        groups=keyed(groups)
    ).rows()
    assert (group, pattern) in {("late", "c j"), ("prompt", "j c")}
    has, is_in = np.array([holds(each, pattern) for each in sequences]), np.array(groups) == group
    assert (count, rate, without) == (has.sum(), is_in[has].mean(), is_in[~has].mean())
    assert adds == pytest.approx(rate - without)
    assert p_value < 1e-10


def test_shuffled_groups_seldom_have_a_finding(scratch, caplog):
    sequences, groups = by_order(200)
    scratch.ingest(sequences)
    trials = (random.Random(seed).sample(groups, len(groups)) for seed in range(10))
    assert sum(len(scratch.compare(groups=keyed(each))) > 0 for each in trials) <= 1
    assert "No pattern tells the groups apart" in caplog.text


def test_two_causes_are_two_findings_in_their_shortest_forms(scratch):
    """`audit` always brings `sign`, and `x y z` matters only as a whole."""
    rng, sequences, groups = random.Random(0), [], []
    for _ in range(900):
        audited, order = rng.random() < 0.25, rng.sample("xyz", 3)
        sequences.append(among_noise(rng, order, ["audit", "sign"] if audited else []))
        groups.append(rng.random() < (0.85 if audited or order == list("xyz") else 0.1))
    scratch.ingest(sequences)
    scratch.mine(iterations=2)
    found = scratch.compare(groups=keyed(groups)).filter(pl.col("p_value") < SURE)
    assert found["group", "pattern"].rows() in (
        [("true", first), ("true", "x y z")] for first in ("audit", "sign")
    )
    assert scratch.compare(groups=keyed(groups), top=1)["pattern"].equals(found["pattern"][:1])
    ignored = scratch.compare(groups=keyed(groups), ignore=["audit", "sign"])
    assert ignored.filter(pl.col("p_value") < SURE)["pattern"].to_list() == ["x y z"]


def test_large_data_lose_no_finding_by_starting_with_a_narrow_search(scratch, monkeypatch):
    frame, causes = visits(400_000)
    scratch.ingest(frame, sequence="key", event="page", time="at")
    monkeypatch.setattr("squishdb.questions.contrast.tuning.TUNED.large", 0)
    assert set(scratch.compare(outcome="buy")["pattern"]) == set(causes)


def test_each_of_several_groups_gets_its_own_finding(scratch):
    rng = random.Random(0)
    own = {"north": ["p", "q"], "south": ["q", "p"], "east": ["r"], "west": []}
    groups = rng.choices(list(own), k=400)
    scratch.ingest([among_noise(rng, own[group]) for group in groups])
    found = scratch.compare(groups=keyed(groups)).filter(rate=1)
    assert set(found["group", "pattern"].rows()) == {
        ("north", "p q"),
        ("south", "q p"),
        ("east", "r"),
    }


@pytest.mark.parametrize("lengths", LENGTHS)
def test_longer_sequences_are_named_and_their_patterns_not_listed(scratch, caplog, lengths):
    sequences, groups = by_length(600, 2, lengths, symbols=4)
    scratch.ingest(sequences)
    assert scratch.compare(groups=keyed(groups)).is_empty()
    assert ('The sequences of "long" are longer' in caplog.text) == (lengths != "more spread")


@pytest.mark.parametrize("group", ["long", "short"])
def test_length_is_no_pattern_of_an_outcome(scratch, caplog, group):
    scratch.ingest(ending_in(by_length(3000, 0, "geometric", symbols=4), "buy", group))
    assert scratch.compare(outcome="buy").is_empty()
    assert f'of "{"with" if group == "long" else "without"}" are longer' in caplog.text


def test_a_group_of_middling_length_has_no_pattern(scratch):
    """It contains more than the short and the long together do, though it is no longer."""
    rng = random.Random(0)
    groups = rng.choices([2, 12, 30], k=600)
    scratch.ingest([rng.choices("abcd", k=length + rng.randrange(3)) for length in groups])
    assert scratch.compare(groups=keyed(groups), cut="none").is_empty()


@pytest.mark.parametrize("lengths", ["geometric", "apart"])
def test_an_extra_step_is_found_in_a_longer_group(scratch, lengths):
    sequences, groups = with_event(by_length(400, 0, lengths), "extra", 0.5)
    scratch.ingest(sequences)
    assert scratch.compare(groups=keyed(groups))["pattern"].to_list() == ["extra"]


@pytest.mark.parametrize(("longer", "pattern"), [("abxcd", "x"), ("abbcd", "b b")])
def test_an_extra_step_is_found_where_it_alone_sets_the_length(scratch, caplog, longer, pattern):
    rng, groups = random.Random(0), ["rarely", "often"] * 200
    chances = {"rarely": 0.2, "often": 0.6}
    scratch.ingest([list(longer if rng.random() < chances[g] else "abcd") for g in groups])
    assert scratch.compare(groups=keyed(groups))["group", "pattern"].rows() == [("often", pattern)]
    assert "longer" not in caplog.text


def test_a_pattern_is_found_beside_a_difference_in_length(scratch):
    sequences, groups = by_length(600)
    for events, group in list(zip(sequences, groups, strict=True))[::2]:
        events[0] = "mark" if group == "long" else events[0]
    scratch.ingest(sequences)
    assert scratch.compare(groups=keyed(groups))["pattern"].to_list() == ["mark"]


def test_a_finding_that_makes_its_group_longer_keeps_its_full_strength(scratch):
    scratch.ingest(ROOT / "examples/checkouts.csv")
    first, second = scratch.compare(outcome="receipt").rows(named=True)
    assert (first["pattern"], second["pattern"]) == ("confirm", "card voucher")
    assert first["adds"] == pytest.approx(first["rate"])


def test_only_what_precedes_an_outcome_counts(db, cli):
    rng, sequences = random.Random(0), []
    for _ in range(300):
        events = among_noise(rng, ["recount"] if rng.random() < 0.3 else [])
        is_late = rng.random() < (0.8 if "recount" in events else 0.1)
        sequences.append(events + (["LATE", "apology", "recount"] if is_late else ["on_time"]))
    db.ingest(sequences)
    done = cli("compare", "--outcome", "LATE", "--json")
    [row] = (row for row in json.loads(done.stdout) if row["p_value"] < SURE)
    assert (row["group"], row["pattern"]) == ("with", "recount")
    assert row["sequences"] == sum("recount" in each[:11] for each in sequences)
    assert "give it away: on_time" in done.stderr


def test_an_outcome_at_a_random_place_has_no_cause(scratch):
    """Sequences that are cut at the outcome hold less of everything."""
    rng = random.Random(0)
    scratch.ingest([among_noise(rng, "abc", ["stop"] * (i % 2)) for i in range(600)])
    assert scratch.compare(outcome="stop").is_empty()


def test_a_finding_that_its_rates_hide_is_pointed_out(scratch, caplog):
    """`doubt` comes mostly with `cart`, and so seems to help."""
    rng, sequences, groups = random.Random(0), [], []
    for _ in range(1000):
        cart = rng.random() < 0.5
        doubt = rng.random() < (0.7 if cart else 0.1)
        sequences.append(["cart" if cart else rng.choice(NOISE), "doubt" if doubt else "n0"])
        groups.append("buys" if cart and rng.random() < (0.6 if doubt else 0.95) else "leaves")
    scratch.ingest(sequences)
    _, second = scratch.compare(groups=keyed(groups), ignore="n0").rows(named=True)
    assert (second["group"], second["pattern"]) == ("leaves", "doubt")
    assert second["rate"] < second["rate_without"]
    assert second["adds"] > 0.2
    assert "not by their rates: doubt." in caplog.text


def ingest_timed(db, sequences, seconds_of):
    """A sequence starts each hour, and an event comes `seconds_of` it after the one before."""
    rows = []
    for key, events in enumerate(sequences):
        at = datetime(2025, 1, 1) + timedelta(hours=key)
        rows += [(key, e, at := at + timedelta(seconds=seconds_of(e))) for e in events]
    frame = pl.DataFrame(rows, ["key", "event", "at"], orient="row")
    db.ingest(frame, sequence="key", event="event", time="at")


def test_slow_sequences_are_explained_by_a_slow_step_and_not_by_length(scratch, caplog):
    rng, (sequences, _) = random.Random(0), by_length(600, 0, "geometric", symbols=4)
    for events in sequences[::5]:
        events.insert(rng.randint(1, len(events)), "review")
    ingest_timed(scratch, sequences, lambda event: 7200 if event == "review" else 600)
    seconds = np.array([600 * (len(each) - 1) + 6600 * ("review" in each) for each in sequences])
    is_slow, has = seconds > np.median(seconds), np.arange(600) % 5 == 0
    assert scratch.compare(by="seconds").drop("p_value", "adds").rows() == [
        (f"seconds > {np.median(seconds):g}", "review", 120, 1, is_slow[~has].mean())
    ]
    for cut in ("3h", "10800", 10800, timedelta(hours=3)):
        found = scratch.compare(by="seconds", cut=cut)["group", "pattern", "rate"]
        assert found.rows() == [("seconds > 10800", "review", (seconds[has] > 10800).mean())]
    assert f"over 3 h ({(seconds > 10800).sum()})" in caplog.text
    assert 'The sequences of "over 3 h" are longer' in caplog.text


@pytest.mark.parametrize("lengths", ["geometric", "apart"])
def test_sequences_that_are_slow_only_by_their_length_have_no_pattern(scratch, caplog, lengths):
    rng = random.Random(0)
    ingest_timed(scratch, by_length(600, 0, lengths, symbols=4)[0], lambda _: rng.uniform(1, 60))
    assert scratch.compare(by="seconds").is_empty()
    assert "Length apart, no pattern" in caplog.text


def test_late_sequences_are_set_against_early_ones(scratch):
    ingest_timed(scratch, [["a", "b"]] * 24 + [["b", "a"]] * 24, lambda _: 1)
    for cut, bound in ((None, "2025-01-01 23:00:01"), ("2025-01-02", "2025-01-02 00:00:00")):
        found = scratch.compare(by="start_time", cut=cut)["group", "pattern", "rate"]
        assert found.rows() == [(f"start_time > {bound}", "b a", 1)]


def test_data_without_times_have_no_slow_sequences(scratch):
    scratch.ingest([["a", "b"]] * 20)
    with pytest.raises(squishdb.SquishError, match="--by seconds needs times"):
        scratch.compare(by="seconds")
