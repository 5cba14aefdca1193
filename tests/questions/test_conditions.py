"""Anchors, absent events and time limits in `find` and `funnel`."""

import random
from datetime import timedelta

import polars as pl
import pytest

import squishdb
from squishdb.model.flow import serial
from squishdb.model.query import Condition, Query
from squishdb.model.query_text import text_of_query
from tests.questions.naive import all_matches_of_query
from tests.questions.test_find import DAWN, ingest_timed, random_flow


def random_query(rng):
    """Its limits are in seconds, as the naive matcher's times are."""
    flow = (
        random_flow(rng)
        if rng.random() < 0.6
        else serial(zip(rng.choices("abc", k=rng.randint(1, 4))))
    )

    def condition(before, after):
        if (not before or not after) and rng.random() < 0.2:
            return Condition("$" if before else "^", adjacent=True)
        absent = tuple(rng.sample("abcx", rng.choice([0, 0, 1, 1, 2])))
        at_most = more_than = None
        if any(step.is_needed for step in before):
            is_inner = any(step.is_needed for step in after)
            more_than = rng.choice([None, None, 0, 1, 2]) if is_inner else None
            if (is_inner or (absent and not after)) and rng.random() < 0.5:
                at_most = rng.randint(0, 3) + (0 if more_than is None else more_than + 1)
        words = [f"![{'|'.join(absent)}]"] if absent[1:] else [f"!{event}" for event in absent]
        words += [f"{sign}{n}s" for sign, n in ((">", more_than), ("<=", at_most)) if n is not None]
        return Condition(" ".join(words), False, absent, at_most, more_than)

    return Query(flow, tuple(condition(flow[:n], flow[n:]) for n in range(len(flow) + 1)))


def check_against_brute_force(db, seed, trials):
    """Returns how many matches there were."""
    rng, total = random.Random(seed), 0
    data = [rng.choices("aabbcx", k=rng.randint(1, 7)) for _ in range(16)] + ["abcx", "a" * 6]
    times = [sorted(rng.choices(range(8), k=len(events))) for events in data]
    ingest_timed(db, [zip(*each, strict=True) for each in zip(data, times, strict=True)])
    for key, events in enumerate(data[:3], len(data)):
        untimed = pl.DataFrame({"case": str(key), "event": events})
        db.ingest(untimed, sequence="case", event="event", append=True)
    sequences = [*zip(data, times, strict=True), *((events, None) for events in data[:3])]
    for trial in range(trials):
        query = random_query(rng)
        text = text_of_query(query)
        limits = {
            "within": rng.choice([None, None, 2, 5]),
            "max_gap": rng.choice([None, None, 0, 2]),
        }
        found = db.find(text, **limits).rows_by_key("sequence_id", named=True, unique=True)
        for key, sequence in enumerate(sequences):
            every = all_matches_of_query(*sequence, query, **limits)
            assert (str(key) in found) == bool(every), (text, limits, sequence)
            if every:
                own = found[str(key)]["positions"]
                assert own in every, (text, limits, sequence)
                assert (own[-1], -own[0], -len(own)) == min((m[-1], -m[0], -len(m)) for m in every)
        total += len(found)
        if trial % 4 == 0:
            counts = db.funnel(text, **limits)["sequences"]
            assert counts[-1] == len(found), (text, limits)
            for n in (n for n, step in enumerate(query.flow) if step.is_needed):
                every = [all_matches_of_query(*s, query.first(n + 1), **limits) for s in sequences]
                assert counts[n] == sum(map(bool, every)), (text, limits)
    return total


@pytest.mark.parametrize("seed", range(2))
def test_find_and_funnel_equal_brute_force(scratch, seed):
    assert check_against_brute_force(scratch, seed, 30) > 50


def test_a_long_wait_keeps_every_start_that_may_yet_serve(scratch):
    """More starts are waiting than there is room for at first."""
    events = [("a", at) for at in range(9000)] + [("b", 9000), ("c", 9001)]
    ingest_timed(scratch, [[("a", 0), ("b", 5000)], events, [("a", 0), ("b", 4001)]])
    assert scratch.find("a >4000s b")["positions"].to_list() == [[1, 2], [5000, 9001], [1, 2]]
    assert scratch.find("^ a+ >2000s <=2001s b c $")["positions"].to_list() == [
        [*range(1, 7001), 9001, 9002]
    ]


def test_more_matches_can_be_under_way_than_there_is_room_for_at_first(scratch):
    """Each later start has one more gap, so none can replace an earlier one."""
    scratch.ingest([list("".join("a" + "x" * gaps + "b" for gaps in range(12)) + "z")])
    starts = [scratch.find("a b [a|b|x]* z", max_gap=gaps)["start_pos"][0] for gaps in range(12)]
    assert starts == [1 + sum(range(2, gaps + 2)) for gaps in range(12)]
    length = 12 * 2 + sum(range(12)) + 1
    [positions] = scratch.find("^ " + "[a|b|x]+ " * 8 + "z")["positions"].to_list()
    assert positions == list(range(1, length + 1))


def test_a_funnel_gives_a_final_condition_a_row_of_its_own(scratch):
    ingest_timed(
        scratch,
        [
            [("a", 0), ("b", 10), ("c", 20)],
            [("a", 0), ("b", 30), ("c", 900)],
            [("a", 0), ("x", 1), ("b", 2)],
            [("x", 0), ("a", 1), ("b", 2)],
        ],
    )
    assert scratch.funnel("^ a !x b !c <=1m")[:, :5].rows() == [
        (1, "^ a", 3, 1, None),
        (2, "^ a !x b", 2, 2 / 3, 20),
        (3, "^ a !x b !c <=1m", 1, 1 / 3, None),
    ]


def test_matches_too_near_the_logs_end_and_sequences_without_times_are_counted(cli, db):
    ingest_timed(db, [[("a", 0)], [("a", 40)], [("a", 41)], [("a", 90)], [("a", 99), ("x", 100)]])
    db.ingest(pl.DataFrame({"case": ["u"], "event": ["a"]}), sequence="case", append=True)
    end = DAWN + timedelta(seconds=100)
    for command in ("find", "funnel"):
        said = " ".join(cli(command, "a !x <=1m").stderr.split())
        assert f"2 of these 4 matches lie too near the log's end, {end}," in said
        assert "1 sequence without times" in said
    assert "too near" not in cli("find", "a !x <=10s").stderr


@pytest.mark.parametrize(
    ("pattern", "keys"),
    [
        ("$pageview !x", [0]),
        ("^ a", [1]),
        ("a <*> a", [2]),
        ("a >1s", [3]),
        ("a $ b", [4]),
        ('$pageview !"x"', [0, 1]),
        ("$pageview !!x", [1, 2]),
        ("!$pageview a", [0, 3, 5]),
        ("a !<*> a", [5]),
        ("<*> a $", [2]),
    ],
)
def test_a_word_that_is_an_event_stays_that_event(scratch, pattern, keys):
    sequences = [
        ["a", "$pageview", "!x"],
        ["$pageview", "^", "a"],
        ["$pageview", "x", "a", "<*>", "a"],
        ["a", ">1s"],
        ["a $ b", "b"],
        ["a", "a"],
    ]
    ingest_timed(scratch, [[(event, 0) for event in events] for events in sequences])
    assert scratch.find(pattern)["sequence_id"].to_list() == list(map(str, keys))


SLIPS = {
    "a ^ b": r"character 3, .*\^ can only begin",
    "a $ b": r"character 3, .*\$ can only end",
    "$ a": "can only end",
    "^a b": "need a space",
    "^ !x a": "stand alone",
    "a !x $": "stand alone",
    "!x": "must occur",
    "^ a?": "must occur",
    "{a, !x b}": "character 5, .*outside groups",
    "(a <=2d b)+": "outside groups",
    "[a|!x]": "outside groups and choices",
    "a !(x b)": "only an event or a choice",
    "a !x+ b": r"only a step can be marked with \+",
    "a !": "at its end: an event belongs here",
    "a !xx b": "no event xx. Did you mean x",
    "a ![x|zz]": "no event zz",
    "<=2d a": "must come after a step",
    "!x <=2d a": "must come after a step",
    "a <=2d b?": "must come before a step",
    "a b <=2d": "--within",
    "a !x >2d": "only time limit that can end",
    "a <=2d !x b": "come before the time limit",
    "a <=2 b": "write a time limit as",
    "a <= 2d b": "write a time limit as",
    "a >=2d b": "write a time limit as",
    "a <2d b": "write a time limit as",
    "a <=1d <=2d b": "already",
    "a >2d <=1d b": "no time can meet both",
    "a <=2d b": "A time limit needs times",
}


def test_a_misplaced_condition_is_named(scratch):
    scratch.ingest([["a", "b", "x"]])
    for pattern, message in SLIPS.items():
        with pytest.raises(squishdb.OptionError, match=message):
            scratch.find(pattern)
