"""Where the groups of `compare` come from."""

from datetime import date, timedelta

import polars as pl
import pytest

import squishdb
from squishdb.questions.compare import Question, compare

CASES = range(60)
"""Those from 30 on have `extra`."""


@pytest.fixture(scope="module")
def cases():
    rows = [
        {
            "case": f"{n:03}",
            "event": event,
            "site": "north" if n >= 30 else "south",
            "age": n,
            "time": date(2025, 1, 1),
            "day": date(2025, 1, 1) + timedelta(n),
            "paid": n >= 30,
            "some": None if n % 3 == 0 else "ab"[n >= 30],
            "clerk": event,
            "name": f"name {n}",
            "land": "nl",
            "rare": "odd" if n < 2 else "usual",
            "blank": None if n else float("nan"),
        }
        for n in CASES
        for event in ("start", "extra" if n >= 30 else "plain")
    ]
    with squishdb.open() as db:
        db.ingest(pl.DataFrame(rows), sequence="case", event="event", time="time", keep="all")
        yield db


def first(cases, **question):
    return cases.compare(ignore="plain", **question)["group", "pattern", "sequences", "rate"].row(0)


@pytest.mark.parametrize(
    ("question", "group", "count", "rate"),
    [
        ({"by": "site"}, "north", 30, 1),
        ({"by": "SITE"}, "north", 30, 1),
        ({"by": "paid"}, "true", 30, 1),
        ({"by": "some"}, "b", 20, 1),
        ({"by": "age"}, "age > 29.5", 30, 1),
        ({"by": "age", "cut": 35}, "age > 35", 30, 0.8),
        ({"by": "age", "cut": ["29", "9"]}, "age > 29", 30, 1),
        ({"by": "day"}, "day > 2025-01-30", 30, 1),
        ({"by": "day", "cut": "2025-02-05"}, "day > 2025-02-05", 30, 0.8),
    ],
)
def test_a_kept_column_names_groups_or_is_cut(cases, question, group, count, rate):
    assert first(cases, **question) == (group, "extra", count, rate)


@pytest.mark.parametrize(
    ("header", "line", "options", "group"),
    [
        ("case,arm\n", lambda n: f"{n:03},{'ab'[n >= 30]}", {}, "b"),
        ("arm;id\n", lambda n: f"{'ab'[n >= 30]};{n:03}", {}, "b"),
        ("", lambda n: f"{n:03},{'ab'[n >= 30]}", {}, "b"),
        ("case\n", lambda n: f"{max(n, 30):03}", {}, "listed"),
        ("case,x,score\n", lambda n: f"{n:03},x,{n}", {"by": "score"}, "score > 29.5"),
        ("case,score\n", lambda n: f"{n:03},{n // 30 * (2 + n % 2)}", {"cut": 1}, "score > 1"),
        ("case,g\n", lambda n: f"{n:03},{max(n // 15, 2) if n > 29 else n % 2}", {}, "g > 1.5"),
    ],
)
def test_a_file_gives_groups(cases, tmp_path, header, line, options, group):
    file = tmp_path / "groups.csv"
    file.write_text(header + "".join(f"{line(n)}\n" for n in CASES))
    assert first(cases, groups=file, **options) == (group, "extra", 30, 1)


def test_sequences_without_a_group_and_strange_keys_are_counted(cases, caplog):
    frame = pl.DataFrame({"id": [f"{n:03}" for n in range(10, 63)], "arm": [0] * 20 + [1] * 33})
    assert first(cases, groups=frame) == ("1", "extra", 30, 1)
    assert "Left out 10 sequences with no group" in caplog.text
    assert "3 keys that no sequence has" in caplog.text


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({}, "one of --by, --outcome and --groups"),
        ({"by": "site", "outcome": "extra"}, "one of --by"),
        ({"by": "sight"}, 'no kept column "sight". Choose from site, age'),
        ({"by": "clerk"}, "several values in one sequence"),
        ({"by": "name"}, "60 different values in 60 sequences"),
        ({"by": "age", "cut": "none"}, "60 different values"),
        ({"by": "land"}, "only one group, nl"),
        ({"by": "rare"}, "too small to compare: usual has 58, odd has 2"),
        ({"by": "blank"}, "No sequence has a value"),
        ({"by": "site", "cut": 3}, "needs numbers or dates"),
        ({"by": "age", "cut": "old"}, "takes a number"),
        ({"outcome": "exrta"}, "Did you mean extra"),
        ({"outcome": "start"}, "60 of 60 sequences have start"),
        ({"outcome": "extra", "cut": 1}, "not with --outcome"),
        ({"groups": {"x": 1, "y": 2}}, 'keys of these sequences, such as "000"'),
        ({"groups": pl.DataFrame({"k": ["000"] * 2, "g": [1, 2]})}, "more than one group"),
        ({"groups": pl.DataFrame({"k": ["000"], "a": [1], "b": [2]})}, "one of a, b with --by"),
        ({"groups": "nowhere.csv"}, "nowhere.csv"),
    ],
)
def test_groups_that_cannot_be_compared_get_a_reason(cases, question, message):
    with pytest.raises(squishdb.SquishError, match=message):
        cases.compare(**question)


@pytest.mark.parametrize(
    "question",
    [
        {"by": "age"},
        {"groups": [pl.Series("k", [f"{n:03}" for n in CASES]), pl.Series("age", CASES).cast(str)]},
    ],
)
def test_only_selected_sequences_are_cut_and_compared(cases, caplog, question):
    asked = Question(**question, ignore="plain")
    found = cases.select(where="age >= 10")._scope.ask(compare, asked)
    assert found.table["group", "pattern", "rate"].rows() == [("age > 34.5", "extra", 25 / 30)]
    assert found.notes[0].text.startswith("50 of 60 sequences selected")
    assert "no sequence has" not in caplog.text
