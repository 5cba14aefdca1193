"""A funnel's times, groups and periods, and the notes on answers that may mislead."""

import json
import random
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

import squishdb
from tests.questions.test_find import DAWN, ingest_timed

DAY = 86_400


def ingest_valued(db, sequences):
    """Each event is its name and its `plan`."""
    rows = [(key, *event) for key, events in enumerate(sequences) for event in events]
    frame = pl.DataFrame(rows, ["case", "event", "plan"], orient="row")
    db.ingest(frame, sequence="case", event="event", keep="plan")


def said(cli, *words):
    return " ".join(cli(*words, "--csv").stderr.split())


def test_periods_and_total_times_equal_a_recount(scratch):
    rng = random.Random(0)
    starts = [rng.randrange(70 * DAY) for _ in range(200)]
    spans = [rng.randrange(2, DAY) * (rng.random() < 0.6) for _ in starts]
    visits = list(zip(starts, spans, strict=True))
    ingest_timed(
        scratch,
        [[("x", 0), ("a", at), ("b", at + 1), *[("c", at + n)] * (n > 0)] for at, n in visits],
    )
    for every, first_day in {
        "day": lambda day: day,
        "week": lambda day: day - timedelta(day.weekday()),
        "month": lambda day: day.replace(day=1),
    }.items():
        periods = {}
        for at, span in sorted(visits):
            day = first_day((DAWN + timedelta(seconds=at)).date())
            periods.setdefault(str(day), []).append(span)
        rows = scratch.funnel("a b c", every=every).filter(step=3).rows(named=True)
        assert [row["group"] for row in rows] == list(periods)
        for row, every_span in zip(rows, periods.values(), strict=True):
            done = [span for span in every_span if span]
            assert (row["sequences"], row["share"]) == (len(done), len(done) / len(every_span))
            totals = [row["median_total_seconds"], row["p90_total_seconds"]]
            assert totals == pytest.approx(np.quantile(done, [0.5, 0.9]) if done else [None] * 2)


def test_periods_begin_in_the_zone_and_sequences_without_times_come_last(scratch):
    times = [datetime(2025, 3, 31, 23, 30), datetime(2025, 4, 1, 0, 30)]
    frame = pl.DataFrame({"case": ["p", "q"], "event": "a", "time": times})
    scratch.ingest(frame, sequence="case", time="time", zone="Europe/Berlin")
    scratch.ingest(pl.DataFrame({"case": ["r"], "event": "a"}), sequence="case", append=True)
    rows = scratch.funnel("a", every="month")["group", "sequences"].rows()
    assert rows == [("2025-03-01", 1), ("2025-04-01", 1), (None, 1)]


def test_periods_are_drawn_in_a_terminal_and_on_a_page(cli, db, tmp_path):
    ingest_timed(db, [[("a", 0), ("<b>", 60)], [("a", 9)], [("a", 40 * DAY), ("<b>", 41 * DAY)]])
    done = cli("funnel", "a <b>", "--every", "month", "--html", tmp_path / "page.html")
    assert [line.split()[:4] for line in done.stdout.splitlines()[-2:]] == [
        ["2025-01-01", "2", "1", "50.0%"],
        ["2025-02-01", "1", "1", "100.0%"],
    ]
    page = (tmp_path / "page.html").read_text()
    assert "2025-01-01: 1 of 2 (50.0%) reach &lt;b&gt;" in page
    assert "the last month, from 2025-02-01, is incomplete" in page
    assert cli("funnel", "a@(false) <b>", "--every", "day", "--html", tmp_path / "no.html")


def test_a_column_that_varies_is_taken_at_step_1(cli, db):
    ways = [[("x", "old"), ("a", "solo"), ("b", "team")], [("a", "team")], [("a", "solo")]]
    ingest_valued(db, [*ways, [("b", "other")]])
    done = cli("funnel", "a b", "--by", "plan", "--json")
    rows = [(row["group"], row["sequences"]) for row in json.loads(done.stdout)]
    assert rows == [("solo", 2), ("solo", 1), ("team", 1), ("team", 0)]
    assert "first set" not in done.stderr


@pytest.mark.parametrize(
    ("pattern", "options", "message"),
    [
        ("a", {"every": "year"}, "day, week or month"),
        ("a", {"every": "day"}, "needs times"),
        ("a", {"every": "day", "by": "plan"}, "not both"),
        ("a? b", {"by": "plan"}, "must not be optional"),
    ],
)
def test_groups_that_cannot_be_are_refused(scratch, pattern, options, message):
    ingest_valued(scratch, [[("a", "solo"), ("b", "team")]])
    with pytest.raises(squishdb.OptionError, match=message):
        scratch.funnel(pattern, **options)


def test_a_column_that_is_set_later_gets_a_note(cli, db):
    ingest_valued(db, [[("a", None), ("b", "solo"), ("c", None)]] * 2 + [[("a", None)]] * 3)
    for column in ("plan", "plan@b"):
        assert f"{column} is first set at step 2" in said(cli, "funnel", "a b c", "--by", column)
    assert "first set at b, after step 1" in said(cli, "funnel", "a c", "--by", "plan")
    assert "first set" not in said(cli, "funnel", "b c", "--by", "plan")


def test_a_column_that_some_merely_lack_gets_none(cli, db):
    ingest_valued(db, [[("a", "solo"), ("b", None)], [("a", None), ("b", None)], [("a", None)]])
    assert "first set" not in said(cli, "funnel", "a b", "--by", "plan")


def test_an_order_that_rests_on_ties_gets_a_note(cli, db):
    tied, again = [("a", 0), ("b", 0), ("c", 5)], [("a", 0), ("b", 0), ("b", 3), ("c", 3)]
    ingest_timed(db, [tied] * 30 + [again, [("a", 0), ("b", 1), ("c", 2)]])
    note = "In 30 of 32 matches, b comes at the same instant as a"
    assert note in said(cli, "find", "a b")
    assert note in said(cli, "funnel", "a b c")
    assert note in said(cli, "paths", "--after", "a b")
    assert note in said(cli, "find", "c", "--containing", "a b")
    for quiet in ("a c", "b c", "{a, b} c", "a >0s b", "~* ~*"):
        assert "instant" not in said(cli, "find", quiet)


def test_paths_that_ties_part_get_a_note(cli, db):
    ways = ["sabcd", "sbacd", "sabcd"]
    ingest_timed(db, [zip(way, (0, 1, 1, 2, 2), strict=True) for way in ways] + [[("s", 0)]])
    for question in ((), ("--after", "s")):
        assert "3 of 4 paths have events at the same instant" in said(cli, "paths", *question)
    assert "such as a and b" in said(cli, "paths", "--before", "c")
    assert "instant" not in said(cli, "paths", "--after", "c") + said(cli, "paths", "--steps", "1")


def test_steps_in_another_order_get_notes(cli, db):
    db.ingest([list(way) for way in ["abc"] * 10 + ["ab"] * 5 + ["ba"] * 3 + ["ac"] * 4 + ["c"]])
    notes = said(cli, "funnel", "a b c")
    assert "3 of the 7 that drop out at step 2 had b earlier" in notes
    assert "Besides the 10 at step 3, 4 sequences of step 1 had c too" in notes
    assert "3 of the 7 with no b after a had it earlier" in said(cli, "find", "a !b")
    for quiet in ("a c", "b c", "b c b", "!b a !b", "a !a", "{a, b} c"):
        assert "had" not in said(cli, "funnel", quiet)


def test_those_who_miss_a_limit_took_no_other_order(cli, db):
    db.ingest([list(way) for way in ["abc", "axbc"] * 5])
    assert "had" not in said(cli, "funnel", "a !x b c") + said(
        cli, "funnel", "a b c", "--max-gap=0"
    )


def test_a_limit_or_period_past_the_logs_end_gets_a_note(cli, db):
    """A case a day for all of January to March, of which every other goes on after an hour."""
    days = [[("a", n * DAY), *[("b", n * DAY + 3600)] * (n % 2)] for n in range(90)]
    ingest_timed(db, days)
    note = "10 of the 45 that begin {} and do not finish still had time left"
    assert note.format("a b") in said(cli, "funnel", "a b", "--within", "20d")
    assert note.format("a <=20d b") in said(cli, "find", "a <=20d b")
    assert "time left" not in said(cli, "funnel", "a b", "--within", "2d")
    assert "log ends" not in said(cli, "funnel", "a b", "--every", "month")
    assert "from 2025-03-31, is incomplete" in said(cli, "funnel", "a b", "--every", "week")


def test_a_whole_period_that_has_had_too_little_time_gets_a_note(cli, db):
    ingest_timed(db, [[("a", n * DAY), *[("b", (n + 20) * DAY)] * (n < 70)] for n in range(90)])
    notes = said(cli, "funnel", "a b", "--every", "month")
    assert "from 2025-03-01 on, many have had less time" in notes
