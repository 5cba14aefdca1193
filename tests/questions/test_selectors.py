"""Wildcards, conditions on a step's columns, events that last, and `find --each`."""

import random
import re
from datetime import timedelta
from itertools import product

import numpy as np
import polars as pl
import pytest

import squishdb
from squishdb.model.query import Selector, expanded
from squishdb.model.query_text import text_of_query
from tests.questions.naive import all_matches_of_query
from tests.questions.test_conditions import random_query
from tests.questions.test_find import DAWN, ingest_timed

KINDS = list(product(["/p/1", "/p/2", "Release A", "pay"], [1, 2, None]))
TERMS = {
    "pay": lambda name, _: name == "pay",
    "/p/1": lambda name, _: name == "/p/1",
    "~/p/*": lambda name, _: name.startswith("/p/"),
    "~/?/2": lambda name, _: name == "/p/2",
    '~"Release *"': lambda name, _: name == "Release A",
    "~*": lambda *_: True,
    "pay@(n > 1)": lambda name, n: name == "pay" and n == 2,
    "pay@(n > 5)": lambda *_: False,
    "\"Release A\"@(\"n\" IS NULL OR ')' = '(')": lambda name, n: name == "Release A" and not n,
    "~*@(n IN (1))": lambda _, n: n == 1,
    "~/p/*@(n = 2)": lambda name, n: name.startswith("/p/") and n == 2,
}


def ingest_lasting(db, sequences):
    """Each event is its name, its `n`, and the seconds at which it starts and ends."""
    rows = [
        (str(key), name, n, DAWN + timedelta(seconds=start), DAWN + timedelta(seconds=end))
        for key, events in enumerate(sequences)
        for name, n, start, end in events
    ]
    frame = pl.DataFrame(rows, ["case", "event", "n", "time", "end"], orient="row")
    db.ingest(frame, sequence="case", event="event", time="time", end="end", keep="n")


def random_pattern(rng):
    """Its text, and the query of KINDS that it stands for."""
    query, texts = random_query(rng), dict(zip("abcx", rng.sample(list(TERMS), 4), strict=True))
    typed = expanded(query, lambda letter: [Selector(texts[letter], "", False, None)])
    conditions = [
        each._replace(text=re.sub("[abcx]", lambda letter: texts[letter[0]], each.text))
        for each in typed.conditions
    ]
    meant = expanded(query, lambda letter: [k for k in KINDS if TERMS[texts[letter]](*k)])
    return text_of_query(typed._replace(conditions=conditions)), meant


def ranks(matches):
    """Of each match that `--each` lists, what decides that it is the one."""
    found = []
    while matches:
        found.append(min((m[-1], -m[0], -len(m)) for m in matches))
        matches = [m for m in matches if m[0] > found[-1][0]]
    return found


def check_against_brute_force(db, seed, trials):
    rng, total, data = random.Random(seed), 0, []
    for kinds in [rng.choices(KINDS, k=rng.randint(1, 6)) for _ in range(12)] + [KINDS[::3]]:
        starts = sorted(rng.sample(range(8), len(kinds)))
        data.append((kinds, starts, [at + rng.choice([0, 0, 1, 2, 6]) for at in starts]))
    ingest_lasting(db, [[(*k, *at) for k, *at in zip(*each, strict=True)] for each in data])
    for trial in range(trials):
        text, query = random_pattern(rng)
        limits = {"within": rng.choice([None, None, 2, 5]), "max_gap": rng.choice([None, None, 1])}
        found = db.find(text, each=True, **limits)
        for key, (kinds, starts, ends) in enumerate(data):
            every = all_matches_of_query(kinds, starts, query, ends=ends, **limits)
            own = found.filter(sequence_id=str(key))["positions", "end_time"].rows()
            assert [(m[-1], -m[0], -len(m)) for m, _ in own] == ranks(every), (text, limits, key)
            for match, end in own:
                assert match in every
                assert end == DAWN + timedelta(seconds=max(ends[pos - 1] for pos in match))
        total += len(found)
        if trial % 6 == 0:
            firsts = found.unique("sequence_id", keep="first", maintain_order=True)
            assert db.find(text, **limits).equals(firsts)
            for pattern, count in db.funnel(text)["pattern", "sequences"].rows():
                assert len(db.select(containing=pattern)) == count, (text, pattern)
    return total


@pytest.mark.parametrize("seed", range(2))
def test_every_match_equals_brute_force(scratch, seed):
    assert check_against_brute_force(scratch, seed, 30) > 50


def test_each_goes_through_a_long_sequence(scratch):
    events = list("aab" * 900 + "axb" + "ab" * 900)
    scratch.ingest([events])
    expected = [[m.start() + 1, m.end()] for m in re.finditer("ab", "".join(events))]
    assert scratch.find("a !x b", each=True)["positions"].to_list() == expected
    assert len(scratch.find("!x a b", each=True)) == 901
    assert len(scratch.find("^ a", each=True)) == len(scratch.find("b $", each=True)) == 1


def test_waits_run_from_ends_and_a_match_lasts_to_its_latest(scratch):
    ingest_lasting(scratch, [[("a", 1, 0, 10), ("b", 1, 30, 500), ("c", 1, 100, 120)]])
    times = scratch.funnel("a b c")["median_seconds", "median_total_seconds"]
    assert times.rows() == [(None, None), (20, 500), (0, 500)]
    assert scratch.paths()["median_seconds"].to_list() == [500]
    assert scratch.paths(after="a", steps=1)["median_seconds"].to_list() == [20]
    assert scratch.paths(before="c")["median_seconds"].to_list() == [90]
    assert scratch.paths(before="c", steps=1)["median_seconds"].to_list() == [0]


def test_a_wildcard_copes_with_thousands_of_kinds(scratch):
    scratch.ingest(np.arange(5000).reshape(-1, 5).astype(str).tolist())
    assert scratch.funnel("{~*, ~*, ~*}+ !~*4 ~*9")["sequences"].to_list() == [1000, 500]


def test_a_condition_can_name_the_time_and_a_value_at_another_step(scratch):
    ingest_lasting(scratch, [[("a", 1, 0, 0), ("b", n, 60 * n, 60 * n)] for n in (1, 2)])
    assert scratch.find('b@(n = "n@a")')["sequence_id"].to_list() == ["0"]
    assert scratch.find("b@(minute(time) = 2)")["sequence_id"].to_list() == ["1"]
    assert scratch.find("b@(n = 2)", hide="a")["positions"].to_list() == [[2]]


def test_unsigned_numbers_stay_numbers(scratch, caplog):
    numbers = pl.Series([9, 2**63 + 1, 2**63], dtype=pl.UInt64)
    scratch.ingest(pl.DataFrame({"case": 1, "event": "a", "n": numbers}), keep="n")
    assert scratch.find(f"a@(n > {2**63})", each=True)["positions"].to_list() == [[2]]
    assert "as text" not in caplog.text


@pytest.mark.parametrize(
    ("pattern", "keys"),
    [
        ("~a", [0]),
        ("~a* b", [0, 1]),
        ("~c* !b", [2]),
        ("~c* ~?", [2]),
        ("me@ (a b)?", [3]),
        ("~d+ !b", [3]),
        ("!~a b", [1]),
        ('~"a"', [1]),
    ],
)
def test_a_word_that_is_an_event_is_no_selector(scratch, pattern, keys):
    scratch.ingest([["~a", "b"], ["a", "b"], ["~c*", "d"], ["me@", "~d+"], ["cc", "d"]])
    assert scratch.find(pattern)["sequence_id"].to_list() == [str(key + 1) for key in keys]


def test_a_star_without_a_tilde_keeps_its_meaning_with_a_notice(cli, db):
    db.ingest([["/blog/", "/pricing"], ["/blog/tea", "/pricing"], ["/pricing", "retry"]])
    old = cli("funnel", "/blog/* /pricing", "--csv")
    assert "write ~/blog/*" in old.stderr
    assert "2,/blog/* /pricing,3," in old.stdout
    assert "2,~/blog/* /pricing,2," in cli("funnel", "~/blog/* /pricing", "--csv").stdout
    for quiet in ("/pricing retry*", '"/blog/"* /pricing', "~/blog/*"):
        assert "write ~" not in cli("find", quiet).stderr


def test_a_funnels_row_names_an_event_that_looks_like_a_number(scratch):
    scratch.ingest([["#1", "b"], ["b"]])
    assert len(scratch.select(containing=scratch.funnel('"#1" b')["pattern"][0])) == 1


SLIPS = {
    "~z*": r"Nothing matches ~z\*",
    "pa*": r"no event pa\..* write ~pa\*",
    "*y": r"write ~\*y",
    "pai@(n > 1)": "no event pai. Did you mean pay",
    "pay@(n > 1": r"needs its \)",
    "pay@( )": "a condition belongs",
    "pay@(m > 1)": 'no column "m".* has n, time',
    "pay@(n + 1)": "not true or false",
    "pay@(n >)": "not one condition",
    "pay ~": "no event ~",
    '~"pa': "quotation does not end",
}


def test_a_slip_in_a_selector_is_named(scratch):
    ingest_lasting(scratch, [[("pay", 1, 0, 1)]])
    for pattern, message in SLIPS.items():
        with pytest.raises(squishdb.OptionError, match=message):
            scratch.find(pattern)


def test_each_counts_sequences_and_matches(cli, db):
    ingest_timed(db, [[("a", 0), ("b", 1), ("a", 2), ("b", 3)], [("a", 0)]])
    said = cli("find", "a b", "--each").stderr
    assert "1 of 2 sequences (50.0%) contain a b, 2 times in all" in said
