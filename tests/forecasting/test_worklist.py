"""`forecast PATTERN --within TIME`."""

import json
import random
import re
import threading
from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import squishdb
from squishdb.cancelling import stopped_by
from squishdb.display.answers import picture_of
from squishdb.display.terminal.forecast import worklist_lines
from squishdb.durations import to_seconds
from squishdb.forecasting.history import Features, History
from squishdb.forecasting.target import Target
from squishdb.forecasting.trees import Trees
from squishdb.forecasting.worklist import worklist
from squishdb.selecting.answer import Notes
from tests.forecasting.logs import CUT, END, START, asked, orders, stored

WEEK = timedelta(7)


def keys(frame):
    return set(frame["sequence_id"])


def test_the_chances_come_true_and_the_self_test_says_so(sales):
    found = sales._scope.ask(lambda chosen: worklist(chosen.at(CUT), "ship", "7d"))
    table, ships = found.table, orders().filter(activity="ship")
    shipped = set(ships.filter(pl.col("time") <= CUT)["case"])
    assert keys(table) == set(orders(until=CUT)["case"]) - shipped
    assert table["probability"].is_sorted(descending=True)
    came = table["sequence_id"].is_in(set(ships.filter(pl.col("time") <= CUT + WEEK)["case"]))
    assert ((table["probability"] - came) ** 2).mean() < 0.5 * came.var()
    assert found.expected == pytest.approx(came.sum(), rel=0.3)
    assert found.test.verdict == "skill"
    assert found.notes[0] is found.headline
    assert table["open"].equals(table["last_event"] != "drop")


def test_sequences_that_ended_long_ago_add_nothing_to_the_expected_number():
    rng, rows = random.Random(0), []
    for number in range(3000):
        start = START + timedelta(minutes=rng.randrange(120 * 24 * 60))
        events = [*rng.choices("abc", k=rng.randint(1, 4)), *["buy"] * (rng.random() < 0.2)]
        rows += [(f"v{number}", e, start + timedelta(minutes=n)) for n, e in enumerate(events)]
    db = stored(pl.DataFrame(rows, ["case", "activity", "time"], orient="row"))
    ended = db.forecast("buy", within="1h").filter(pl.col("silent_seconds") > 86400)
    assert len(ended) > 2000 and ended["probability"].sum() < 0.05


def test_the_self_test_is_the_forecast_of_that_date(sales):
    test = asked(sales, worklist, "ship", "30d").test
    then = orders()["time"].max() - timedelta(30)
    assert (test.dates, test.learned_until) == (1, f"{then:%F %R}".removesuffix(" 00:00"))
    table = sales.forecast("ship", within="30d", at=then)
    assert test.all.forecasts == len(table)
    assert test.all.actual == len(keys(table) & keys(sales.find("ship")))
    assert test.all.expected == pytest.approx(table["probability"].sum(), rel=0.1)


def test_late_and_filters_only_choose_what_is_listed(sales):
    everything = sales.forecast("ship", within=WEEK)
    late = sales.forecast("ship", within=WEEK, late=True)
    assert late["probability"].is_sorted()
    assert_frame_equal(late, everything.filter("open"), check_row_order=False)
    rushed = sales.forecast("ship", within=WEEK, containing="rush")
    assert 0 < len(rushed) < len(everything)
    assert_frame_equal(rushed, everything.filter(pl.col("sequence_id").is_in(keys(rushed))))


@pytest.mark.parametrize(
    "options",
    [
        {"pattern": "ship", "within": "5d", "attribute": ["tier", "courier", "closed"]},
        {"pattern": "check !ship", "within": "2d", "lacking": "drop", "hours": "Mon-Fri 9-17"},
        {"pattern": "bill", "within": "5d", "where": "courier IS NULL"},
        {"attribute": "tier", "hide": "rush"},
    ],
    ids=str,
)
def test_at_gives_what_a_log_that_ends_then_gives(sales, options):
    past = orders(until=CUT)
    shuffled = past.sort(pl.col("case").str.reverse(), maintain_order=True)
    then = sales.forecast(at=past["time"].max(), **options)
    assert len(then) > 10
    assert_frame_equal(then, stored(shuffled).forecast(**options), check_exact=True)


def test_an_event_that_still_lasts_does_not_tell_when_it_will_end():
    frame = orders(count=300).with_columns(end=pl.col("time") + pl.duration(hours=30))
    other = frame.with_columns(end=pl.when(pl.col("end") > CUT).then(END).otherwise("end"))
    first, second = (
        stored(each, end="end").forecast("ship", within="3d", at=CUT) for each in (frame, other)
    )
    assert_frame_equal(first, second, check_exact=True)
    running = frame.filter(pl.col("time") <= CUT, pl.col("end") > CUT)["case"]
    assert set(first.filter(silent_seconds=0)["sequence_id"]) >= set(running) & keys(first) != set()


@pytest.mark.parametrize(
    "pattern",
    [
        *("check check", "check !ship", "check $", "^ order !rush check", "order <=4d ship"),
        *("order !ship check?", "~*r* ship@(courier = 'a') !bill"),
    ],
)
def test_a_pattern_holds_at_a_past_time_if_find_had_it_then(sales, pattern):
    def compare(selected):
        history = History.of(selected, None, [])
        target = Target.of(history, pattern, 1, Notes())
        for days in (20, 61):
            then = selected.at(START + timedelta(days))
            tick = then.whole.now.view(np.int64)
            owners = np.flatnonzero(history.ticks[history.sequences.starts[:-1]] <= tick)
            moments = history.at(owners, np.full(len(owners), tick))
            found = then.whole.keys.gather(then.search(pattern, Notes()).holders())
            assert set(history.keys(moments).filter(target.holds(moments))) == set(found) != set()

    sales._scope.work(compare)


def test_a_match_with_a_final_time_limit_counts_when_that_is_up(sales):
    table = sales.forecast("order !ship <=5d", within="5d", at=CUT)
    times = orders(until=CUT).pivot(
        "activity", index="case", values="time", aggregate_function="min"
    )
    due = pl.col("order") + timedelta(5)
    missed = times.filter(due <= CUT, (pl.col("ship") > due).fill_null(True))
    assert keys(table) == set(times["case"]) - set(missed["case"])
    dropped = table.filter(last_event="drop")["probability"]
    assert dropped.mean() > 0.8 > 0.1 > table.filter(last_event="ship")["probability"].mean()


def test_the_counts_of_each_reason_can_be_checked(sales):
    cases = [each.select("activity", "time").rows() for _, each in orders().group_by("case")]
    end, table = orders()["time"].max(), sales.forecast("ship", within=WEEK)
    form = r"of (\d+) .* (?:stood|silent for (.*)) after (\w+)(?:, with (no )?(\w+) before)?, (\w+)"
    for reason in set(table["reason"]):
        total, silence, last, no, earlier, hits = re.match(form, reason).groups()
        silence = timedelta(seconds=to_seconds(silence.replace("min", "m"), "") if silence else 0)
        came = []
        for events in cases:
            for count, (event, time) in enumerate(events, 1):
                if event == last and all(t > time + silence for _, t in events[count:]):
                    had, due = [e for e, _ in events[:count]], time + silence + WEEK
                    is_alike = not earlier or (earlier in had) != bool(no)
                    if is_alike and "ship" not in had and due <= end:
                        came.append(any(e == "ship" and t <= due for e, t in events))
                    break
        assert (len(came), sum(came)) == (int(total), int(hits.replace("none", "0"))), reason
    assert table["reason"].str.contains("with no rush before").any()


@pytest.mark.parametrize("seed", range(3))
def test_shuffled_outcomes_show_no_skill_and_it_says_so_first(seed):
    found = asked(stored(orders(seed, 1000, shuffled=True)), worklist, "ship", "14d")
    assert found.test.verdict == "only open"
    assert found.notes[0].text.startswith("This forecast has no skill")


def test_an_event_that_strikes_at_random_shows_no_skill():
    rng, frame = random.Random(0), orders().select("case", "activity", "time")
    struck = [
        (case, "audit", start + timedelta(rng.expovariate(1 / 100)))
        for case, start in frame.filter(activity="order").select("case", "time").rows()
    ]
    frame = pl.concat([frame, pl.DataFrame(struck, frame.columns, orient="row")])
    found = asked(stored(frame.filter(pl.col("time") <= END)), worklist, "audit", "7d")
    assert found.test.verdict == "no skill"
    assert found.expected == pytest.approx(len(found.table) * 0.068, rel=0.3)


@pytest.mark.parametrize(("count", "within"), [(1, "1d"), (3, "1d"), (30, "5d"), (30, "999999d")])
def test_too_little_history_is_said_first(count, within):
    found = asked(stored(orders(count=count)), worklist, "check check check", within)
    assert found.notes[0].text.startswith("There is too little history")
    assert len(found.table) == count
    assert (found.expected is None) == (within == "999999d")
    assert "too little history" in picture_of(found).page()


def test_columns_count_only_when_named_and_giveaways_get_a_warning(sales):
    plain = asked(sales, worklist, "bill", "14d")
    told = asked(sales, worklist, "bill", "14d", attributes=["tier", "courier"])
    assert told.test.all.skill > plain.test.all.skill + 0.1
    assert "give the answer away" not in str(told.notes)
    for column in ("result", "closed"):
        notes = asked(sales, worklist, "bill", "14d", attributes=[column]).notes
        assert f'The column "{column}" may give the answer away' in str(notes)


def test_like_learns_from_a_database_with_events_that_these_lack(sales):
    rows = [("fast", "order", END), ("fast", "rush", END), ("slow", "order", END)]
    rows += [("odd", "unheard of", END)]
    new = stored(pl.DataFrame(rows, ["case", "activity", "time"], orient="row"))
    chances = dict(new.forecast("ship", within="14d", like=sales)[:, :2].rows())
    assert chances["fast"] > 0.7 > 0.3 > chances["slow"]
    assert len(new.forecast("check !drop", within="14d", like=sales)) == 3
    with pytest.raises(squishdb.OptionError, match="no event shop"):
        new.forecast("shop", within="14d", like=sales)


def test_keys_stay_text_on_the_page_and_in_the_terminal():
    frame = orders(count=200).with_columns(case="<i>'\x1b" + pl.col("case"))
    found = asked(stored(frame), worklist, "ship", "7d")
    page = picture_of(found).page()
    listed = [json.loads(key) for key in re.findall("data-sequence='([^']*)'", page)]
    assert listed == found.table["sequence_id"].to_list()
    assert "<i>" not in page
    assert page.index(found.headline.text) < page.index("Came true") < page.index("data-sequence=")
    lines = list(worklist_lines(found.table, 60))
    assert max(map(len, lines)) <= 60 and "\x1b" not in "".join(lines)
    assert lines[-1] == f"And {len(found.table) - 10} more. --csv lists them all."


def test_learning_can_be_cancelled():
    values, stop = np.arange(200), threading.Event()
    stop.set()
    with stopped_by(stop), pytest.raises(squishdb.CancelledError):
        Trees.fit(Features([values.astype(float)], []), values > 100, values % 5)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["ship"], "as in --within 14d"),
        (["--within", "1d"], "--within needs a pattern"),
        (["--late"], "--late needs a pattern"),
        (["--each-event"], "--each-event needs --like"),
        (["ship", "--each-event"], "takes no pattern"),
        (["ship", "--within", "soon"], "not a positive length of time"),
        (["ship", "--within", "1d", "--attribute", "teir"], "Did you mean tier?"),
        (["ship", "--within", "1d", "--at", "2001-01-01"], "before the first event"),
    ],
)
def test_bad_options_are_named(cli, db, arguments, said):
    db.ingest(orders(count=5), keep="tier")
    assert said in cli("forecast", *arguments, code=2).stderr
