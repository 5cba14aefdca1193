"""`anomalies` flags what was planted, for the right reason, and nothing in clean logs."""

import json
import math
import random
import re
from datetime import datetime, timedelta

import polars as pl
import pytest

import squishdb
from benchmarks.odd_logs import DEVIATIONS, Simulation, clicks, process
from squishdb.display.terminal.anomalies import anomaly_lines
from squishdb.watching.anomalies.tuning import TUNED
from tests.watching.naive_repairs import gains

USUAL = ["order", "check", "charge", "pack", "ship", "close"]
COLUMNS = ["sequence_id", "score", "flagged", "kind", "pos", "reason"]


def without(event):
    return [each for each in USUAL if each != event]


def orders(odd=(), count=600):
    """Cases start hourly, wait some minutes, and have a user and an amount at each event."""
    rng, rows = random.Random(1), []
    for number in range(count):
        time, region = datetime(2025, 1, 1) + timedelta(hours=number), rng.choice("NSEW")
        for event in dict(odd).get(number, USUAL):
            time += timedelta(seconds=rng.randint(60, 600))
            user = rng.choice(["clerk1", "clerk2"] if event == "check" else ["a", "b", "c"])
            rows.append((f"c{number}", event, time, user, round(rng.uniform(10, 90), 2), region))
    return pl.DataFrame(rows, ["case", "event", "time", "user", "amount", "region"], orient="row")


def changed(log, case, events, **values):
    here = (pl.col("case") == case) & pl.col("event").is_in(events)
    return log.with_columns(
        pl.when(here).then(value).otherwise(name).alias(name) for name, value in values.items()
    )


def load(db, log):
    db.ingest(log, sequence="case", event="event", keep="all")
    return db


def reasons(found):
    return {key: rest for key, *rest in found.drop("score", "flagged").rows()}


def test_each_kind_is_flagged_at_its_place_with_figures_that_a_recount_gives(scratch):
    odd = {
        10: without("pack"),
        11: without("pack"),
        20: ["order", "check", "refund", "charge", "pack", "ship", "close"],
        30: ["order", "check", "charge", "ship", "pack", "close"],
        40: without("order"),
        50: ["order", "check", "charge", "check", "charge", "pack", "ship", "close"],
    }
    log = changed(orders(odd), "c60", ["ship", "close"], time=pl.col("time") + timedelta(days=3))
    log = changed(log, "c70", ["check"], user=pl.lit("a"))
    log = changed(log, "c80", ["charge"], amount=5000.0)
    log = changed(log, "c90", USUAL, region=pl.lit("moon"))
    found = load(scratch, log).anomalies(attribute=["user", "amount", "region"])
    assert found.columns == COLUMNS
    assert found["score"].is_sorted(descending=True)
    waits = log.with_columns(wait=pl.col("time").diff()).filter(
        pl.col("event") == "ship", pl.col("event").shift() == "pack"
    )["wait"]
    median = squishdb.text.duration(waits.median().total_seconds())
    amounts = log.filter(event="charge")["amount"]
    missing = (
        "pack is missing after charge; of the 601 events right after charge, 597 (99.3%) are pack "
        "and 3 (0.5%) are ship."
    )
    *_, region = (got := reasons(found)).pop("c90")
    assert re.fullmatch(r"region is moon at \w+; of the \d+ values at \w+, \d .* moon\.", region)
    kind, pos, repeated = got.pop("c50")
    assert (kind, pos) == ("extra", 4)
    assert repeated.startswith("check and charge are extra after charge; of the 601 events right")
    assert got == {
        "c10": ["missing", 4, missing],
        "c11": ["missing", 4, missing],
        "c20": [
            "extra",
            3,
            f"refund is extra after check; of the {len(log):,} events, 1 (0.03%) is refund.",
        ],
        "c30": [
            "moved",
            4,
            "ship comes before pack instead of after it; of the 598 sequences with both, "
            "597 (99.8%) have pack first.",
        ],
        "c40": [
            "missing",
            1,
            "order is missing at the start; of the 600 first events, 599 (99.8%) are order and "
            "1 (0.2%) is check.",
        ],
        "c60": [
            "slow",
            5,
            f"ship is slow to follow pack; it took 3 d, and of the {len(waits)} waits between the "
            f"two, half are within {median} and 1 (0.2%) is that long.",
        ],
        "c70": ["attribute", 2, "user is a at check; of the 601 values at check, 1 (0.2%) is a."],
        "c80": [
            "attribute",
            3,
            "amount is unusually high at charge; it is 5000.0, and of the 601 values there, the "
            f"median is {amounts.median():g} and 1 (0.2%) is that high.",
        ],
    }
    assert set(scratch.anomalies()["sequence_id"]) == {f"c{n}" for n in [*odd, 60]}


def simulated(seed, odd, cases=1000, pages=0, **options):
    rng = random.Random(seed)
    walk = clicks(rng, pages) if pages else process(rng, 12, ["choice", "loop", "parallel"])
    log = Simulation(rng, walk, **options).log(cases, odd, [*DEVIATIONS, "slow"])
    return log.drop("deviation"), set(log.drop_nulls("deviation")["case"])


@pytest.mark.parametrize(
    "options",
    [
        {"waits": "Pareto", "values": [300]},
        {"waits": "two humps", "values": [300], "zipf": True},
        {"waits": "wide lognormal", "values": [8], "pages": 10},
    ],
)
def test_a_clean_log_has_at_most_one_flag_in_a_thousand(scratch, options):
    log, _ = simulated(1, 0, **options)
    assert len(load(scratch, log).anomalies(attribute="a0")) <= 1


def test_flags_find_the_odd_twentieth_and_the_figures_are_right(scratch):
    log, odd = simulated(2, 0.05, waits="lognormal", values=[20])
    found = load(scratch, log).anomalies(attribute="a0", all=True)
    flagged = set(found.filter("flagged")["sequence_id"])
    assert 2 * len(flagged & odd) / (len(flagged) + len(odd)) > 0.85
    cases = log.group_by("case").agg("event")["event"].to_list()
    text, checked = " ".join(f"^ {' '.join(case)} $" for case in cases).split(), set()
    for reason in found["reason"].drop_nulls():
        if said := re.search(r"of the ([\d,]+) events right after (.*?), (.*)", reason):
            run = ["^"] * said[2].endswith("start") + re.findall(r"\w+\d|open|close", said[2])
            size = len(run)
            after = [text[i] for i in range(size, len(text)) if text[i - size : i] == run]
            assert said[1] == f"{len(after) - after.count('$'):,}"
            for count, event in re.findall(r"([\d,]+) \(.*?%\) \w+ (\w+)", said[3]):
                assert count == f"{after.count(event):,}"
            checked.add("next")
        elif said := re.search(
            r"(\w+) comes \w+ (\w+) .* (\S+) sequences with both, (\S+)", reason
        ):
            usual = reason.split()[-2]
            [other] = {said[1], said[2]} - {usual}
            both = [c.index(usual) < c.index(other) for c in cases if {usual, other} <= set(c)]
            assert said.groups()[2:] == (f"{len(both):,}", f"{sum(both):,}")
            checked.add("order")
        elif said := re.search(r"of the (\S+) values at (\w+)(.*), (\d+) .* (\w+)\.", reason):
            side = pl.col("a0" if "with" in said[3] else "event")
            side = side.shift(1 if "after" in said[3] else -1).over("case")
            here = side.is_null() if "the" in said[3] else side == said[3].split(" ")[-1]
            values = log.filter(here if said[3] else True, event=said[2])["a0"]
            assert (said[1], int(said[4])) == (f"{len(values):,}", (values == said[5]).sum())
            checked.add("value")
    assert checked == {"next", "order", "value"}


def test_a_short_process_in_which_the_same_few_faults_recur_has_them_flagged(scratch):
    rng, cases = random.Random(5), [list(USUAL) for _ in range(3000)]
    for number, case in enumerate(cases[:150]):
        at = rng.randrange(1, 5)
        case[at - 1 : at + 1] = [[case[at - 1]], [case[at], case[at - 1]]][number % 2]
    scratch.ingest(cases)
    flagged = scratch.anomalies()["sequence_id"].cast(int)
    assert len(flagged) > 130
    assert flagged.max() <= 150


@pytest.mark.parametrize("seed", range(2))
def test_the_score_is_what_a_repair_saves_and_for_a_flag_the_best_one(scratch, seed):
    rng = random.Random(seed)
    forms = [list("abcde"), list("abababe"), list("aaaaaad")]
    odd = [rng.choices("abcde", k=rng.randint(1, 8)) for _ in range(4)]
    sequences = [*odd, list("abde"), list("acbde"), list("abcbcde"), *rng.choices(forms, k=300)]
    scratch.ingest(sequences)
    found = scratch.anomalies(all=True).sort(pl.col("sequence_id").cast(int))
    for number, score in enumerate(found["score"][:7]):
        possible = [math.log2(1 + 2**gain) for gain in gains(sequences, number)]
        assert min(abs(score - each) for each in [0, *possible]) < 1e-3
        assert number < len(odd) or score == pytest.approx(max(possible), abs=2e-3)


@pytest.mark.parametrize("seed", range(3))
def test_repetitive_and_tiny_sequences_stay_within_bounds(scratch, seed):
    rng = random.Random(seed)

    def sequences(count):
        units = (rng.choices("abc"[: 1 + seed % 3], k=rng.randint(1, 3)) for _ in range(count))
        return [
            unit * rng.choice([1, 1, 2, 5, 50, 101]) + ["z"] * (rng.random() < 0.1)
            for unit in units
        ]

    scratch.ingest(sequences(30))
    with squishdb.open() as other:
        other.ingest([*sequences(5), ["new"], ["new"] * 120])
        for db, like in ((scratch, None), (other, scratch)):
            found = db.anomalies(like=like, all=True).join(db.sql("FROM sequences"), "sequence_id")
            assert found["score"].is_finite().all()
            assert found.select(pl.col("pos").is_between(1, "length").all()).item()


def test_a_large_log_repairs_its_costliest_stretches(scratch, monkeypatch):
    log, _ = simulated(3, 0.02, waits="lognormal")
    whole = load(scratch, log).anomalies()
    monkeypatch.setattr(TUNED, "most_repaired", 40)
    assert len(whole) > 10
    assert scratch.anomalies().equals(whole)


@pytest.mark.parametrize("timed", [True, False])
def test_an_unfinished_case_is_not_flagged(scratch, timed):
    log = orders({597: USUAL[:5], 598: USUAL[:3], 599: USUAL[:1]})
    assert load(scratch, log if timed else log.drop("time")).anomalies().is_empty()


@pytest.mark.quick
def test_a_case_that_later_ones_have_long_overtaken_has_stalled(scratch):
    [(kind, pos, reason)] = reasons(load(scratch, orders({5: USUAL[:4]})).anomalies()).values()
    assert (kind, pos) == ("slow", 4)
    assert reason.startswith("it has stalled after pack; nothing follows in the log's last 25 d")


def test_one_long_sequence_is_judged_by_its_own_other_stretches(scratch):
    scratch.ingest([USUAL * 700 + without("pack") + USUAL * 300])
    [(kind, pos, reason)] = reasons(scratch.anomalies()).values()
    assert (kind, pos) == ("missing", 4204)
    assert reason.startswith("pack is missing after charge; of the 1,001 events")


def test_like_learns_from_the_model_alone_and_leaves_it_as_it_was(cli, db, tmp_path):
    model = tmp_path / "model.duckdb"
    load(squishdb.open(model), orders())
    before = model.read_bytes()
    odd = {n: without("pack") for n in range(5)} | {5: [*USUAL[:2], "crash", *USUAL[2:]]}
    load(db, orders(odd | {7: USUAL[:3]}, 8).drop("time"))
    done = cli("anomalies", "--like", model, "--attribute", "user", "--all", "--json")
    found = {row["sequence_id"]: row for row in json.loads(done.stdout)}
    assert [key for key, row in sorted(found.items()) if row["flagged"]] == [f"c{n}" for n in odd]
    assert found["c0"]["reason"] == (
        "pack is missing after charge; in model.duckdb, of the 600 events right after charge, "
        "all are pack and none is ship."
    )
    assert found["c5"]["reason"].startswith("crash is ")
    assert found["c7"]["reason"].startswith("it stops at charge, and may be unfinished")
    assert found["c7"]["score"] > 1 > found["c6"]["score"]
    assert found["c6"]["reason"] is None
    assert "never seen 1 of the 41 events, such as crash" in done.stderr
    assert model.read_bytes() == before


def test_like_an_irregular_model_flags_few_of_its_kind(scratch):
    rng = random.Random(4)
    walk = clicks(rng, 10)
    scratch.ingest([walk(rng) for _ in range(2000)])
    with squishdb.open() as today:
        today.ingest([["page0", "crash"], *(walk(rng) for _ in range(2000))])
        flagged = today.anomalies(like=scratch)["sequence_id"].to_list()
    assert "1" in flagged
    assert len(flagged) <= 3


def test_filters_choose_what_is_listed_and_change_no_score(scratch):
    load(scratch, orders({3: without("pack"), 590: without("check")}))
    recent = scratch.anomalies(where="start_time >= '2025-01-25'", all=True)
    assert len(recent) == 24
    assert recent.filter("flagged").equals(scratch.anomalies().filter(sequence_id="c590"))
    assert scratch.anomalies(lacking="pack")["sequence_id"].to_list() == ["c3"]
    assert scratch.anomalies(where="false").columns == COLUMNS


def test_the_terminal_groups_by_reason_and_check_fails(cli, db):
    load(db, orders({3: without("pack"), 4: without("check"), 9: without("pack")}))
    done = cli("anomalies", "--check", code=1)
    assert done.stdout.splitlines()[:5] == [
        "2 sequences: pack is missing after charge",
        "  c3 (pos 4), c9 (pos 4)",
        "  Of the 600 events right after charge, 598 (99.7%) are pack and 2 (0.3%) are ship.",
        "",
        "1 sequence: check is missing after order",
    ]
    assert "3 of 600 sequences flagged" in done.stderr
    assert cli("anomalies", "--check", "--containing", "check pack").stdout == ""
    assert len(cli("anomalies", "--all").stdout.splitlines()) == 601


def test_a_screen_gets_the_largest_groups_and_names_stay_text():
    reason = '"a; \\"b" is {}; of x; y.'
    rows = [(f"k\x1b{i}", 1, reason.format(max(i, 6))) for i in range(30)]
    frame = pl.DataFrame(rows, ["sequence_id", "pos", "reason"], orient="row")
    lines = list(anomaly_lines(frame, 200))
    assert lines[0] == '7 sequences: "a; \\"b" is 6'
    assert lines[1].endswith("k\\x1b4 (pos 1) and 2 more")
    assert lines[-1] == "And 4 sequences for 4 other reasons. --csv lists them all."


def test_too_little_data_gets_a_message_and_no_flags(cli, db):
    load(db, orders({1: without("pack")}, 5))
    done = cli("anomalies", "--check", "--csv")
    assert "Too little data to tell what is usual" in done.stderr
    assert done.stdout == ",".join(COLUMNS) + "\n"
    assert db.anomalies(all=True)["flagged"].to_list() == [False] * 5


def test_a_wrong_attribute_or_model_is_named(cli, db):
    load(db, orders(count=5))
    assert "Did you mean user?" in cli("anomalies", "--attribute", "usr", code=2).stderr
    assert "no database at gone.duckdb" in cli("anomalies", "--like", "gone.duckdb", code=1).stderr


def test_empty_cells_equal_times_and_columns_of_any_type_flag_nothing(scratch):
    log = orders(count=200).with_columns(
        time=pl.col("time").dt.date(),
        blank=pl.lit(None, pl.String),
        yes=pl.col("amount") > 50,
        row=pl.int_range(pl.len()),
        gaps=pl.when(event="charge").then("amount").otherwise(math.nan),
        day=pl.col("time").dt.date(),
    )
    assert load(scratch, log).anomalies(attribute=["blank", "yes", "row", "gaps", "day"]).is_empty()
