"""`compare --attribute`: conditions on columns, and the columns that must not count."""

import json
import random
from datetime import date, datetime, timedelta
from decimal import Decimal

import numpy as np
import polars as pl
import pytest

import squishdb
from benchmarks.planted_groups import with_columns
from squishdb.questions.contrast.attributes import scales_of
from squishdb.questions.contrast.sides import by_outcome
from squishdb.selecting.answer import Notes

HOSTILE = ["it's", 'a "b"', "x') OR true --", "<b>", "é\n", "5", "2025-03-31T11:30:00+02:00", None]


@pytest.fixture(autouse=True)
def notices(caplog):
    caplog.set_level("INFO", "squishdb")


def ingest(db, frame, **options):
    keep = [name for name in frame.columns if name not in ("case", "step", "at")]
    time = "at" if "at" in frame else None
    db.ingest(frame, sequence="case", event="step", time=time, keep=keep, **options)


def cases(rows_of, count=400):
    """`rows_of` gives each case's events as dicts."""
    rng = random.Random(0)
    rows = [{"case": case} | row for case in range(count) for row in rows_of(rng)]
    return pl.DataFrame(rows, infer_schema_length=None)


def test_a_planted_threshold_comes_first_round_and_with_true_figures(db, cli):
    frame = with_columns(800)
    ingest(db, frame)
    arguments = "compare", "--outcome", "fail", "--attribute", "all"
    [row] = json.loads(cli(*arguments, "--json").stdout)
    assert (row["group"], row["pattern"], row["condition"]) == ("with", None, '"amount" > 5000')
    ends = frame.filter(pl.col("step").is_in(["fail", "pass"]))
    has, fails = (ends["amount"] > 5000).to_numpy(), (ends["step"] == "fail").to_numpy()
    assert [row["sequences"], row["rate"], row["rate_without"]] == pytest.approx(
        [has.sum(), fails[has].mean(), fails[~has].mean()]
    )
    assert '"amount" > 5000' in cli(*arguments).stdout
    found = db.compare(outcome="fail", attribute="amount")
    assert db.features(patterns=pl.concat([found["pattern"], pl.Series(["a"])])).width == 2


def test_columns_of_noise_have_no_finding(scratch, caplog):
    ingest(scratch, with_columns(600, 1))
    assert scratch.compare(outcome="hold", attribute="all").is_empty()
    assert "Left out what" not in caplog.text
    assert "No pattern or column tells" in caplog.text
    assert "condition" not in scratch.compare(outcome="fail")


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_each_kind_of_condition_selects_the_sequences_that_it_flags(scratch, zone):
    def rows_of(rng):
        def maybe(value):
            return value if rng.random() < 0.85 else None

        at = datetime(2025, 10, 25, 22) + timedelta(minutes=rng.randrange(400))
        own = {
            "we\"ird '; name": rng.choice(HOSTILE),
            "group": maybe(rng.choice([" 9", "20000", "1e3", "-0.5", "nan", ""])),
            "real": maybe(rng.choice([0.1 + 0.2, 0.3, 1e-7, -2.5e20, float("nan"), float("inf")])),
            "single": rng.choice([0.1, 0.2, 0.7]),
            "big": maybe(2**62 + rng.randrange(3) if rng.random() < 0.5 else rng.randrange(4)),
            "price": Decimal(rng.randrange(5)) / 10,
            "flag": maybe(rng.random() < 0.5),
            "day": maybe(date(2024, 12, 30) + timedelta(rng.randrange(5))),
            "naive": maybe(at),
            "aware": at,
        }
        steps = [*rng.sample(["a@b", 'c "d"', "e"], 2), rng.choice(["fail", "pass"])]
        return [own | {"step": step, "at": at, "who": rng.choice(HOSTILE)} for step in steps]

    aware = pl.col("aware", "at").dt.replace_time_zone("UTC")
    ingest(scratch, cases(rows_of).with_columns(aware).cast({"single": pl.Float32}), zone=zone)

    def scales(selected):
        sides = by_outcome(selected, "fail", None, np.zeros(5, bool), Notes())
        return scales_of(sides, ["all", "start_time", "time@e"], Notes())

    rng, texts = np.random.default_rng(0), {}
    for scale in scratch._scope.work(scales):
        for _ in range(2):
            excess = rng.normal(size=scale.size + 1)
            for _, each in scale.proposals(excess - excess.mean(), np.ones(scale.size + 1)):
                texts[each.text] = each.flags
    for text, flags in texts.items():
        assert scratch.select(where=text)._scope.work(lambda s: s.flags).tolist() == list(flags), (
            text
        )
    for part in (" IN (", " = ", " > ", " <= ", " >= '", " < '", " IS NULL", "@a@b", "time@e"):
        assert any(part in text for text in texts), part
    assert len({text.rpartition('" ')[0] for text in texts if " IN " not in text}) == 15


def test_a_few_values_at_a_step_and_numbers_in_text_are_found(scratch):
    def rows_of(rng):
        who, amount = f"u{rng.randrange(12)}", rng.choice([500, 900, 1000, 7000, 20000, 30000])
        fails = rng.random() < 0.1 + 0.4 * (who in ("u3", "u7")) + 0.3 * (amount > 1000)
        steps = [("open", "web"), ("check", who), ("fail" if fails else "pass", "web")]
        return [{"step": step, "who": by, "amount": str(amount)} for step, by in steps]

    ingest(scratch, cases(rows_of, 1200))
    found = scratch.compare(outcome="fail", attribute=["who", "amount"])
    assert set(found["condition"]) == {"\"who@check\" IN ('u3', 'u7')", '"amount" > 1000'}


def test_a_value_at_a_step_does_not_stand_in_for_the_step(scratch):
    def rows_of(rng):
        audit = ["audit"] * (rng.random() < 0.3)
        end = "fail" if rng.random() < (0.7 if audit else 0.1) else "pass"
        return [{"step": step, "cost": rng.random()} for step in ("open", *audit, end)]

    ingest(scratch, cases(rows_of))
    found = scratch.compare(outcome="fail", attribute="all")
    assert found["pattern", "condition"].rows() == [("audit", None)]


def test_what_is_known_too_late_or_gives_the_outcome_away_is_left_out(scratch, caplog):
    def rows_of(rng):
        fails = rng.random() < 0.3
        own = {
            "status": "lost" if fails else rng.choice(["won", "kept"]),
            "reason": "price" if fails and rng.random() < 0.7 else None,
        }
        hint = "sad" if rng.random() < (0.8 if fails else 0.2) else "glad"
        return [
            own | {"step": "open", "tone": "none"},
            own | {"step": "fail" if fails else "pass", "paid": None if fails else rng.random()},
            own | {"step": "survey", "mood": hint, "tone": hint},
        ]

    ingest(scratch, cases(rows_of))
    assert scratch.compare(outcome="fail", attribute=["all", "tone@survey"]).is_empty()
    assert "gives the outcome away: status, reason, paid." in caplog.text
    assert "at the outcome or after it: mood, tone@survey." in caplog.text
    assert scratch.compare(by="mood", attribute="all")["condition"][0].startswith('"tone@survey"')


def test_what_is_known_from_the_start_comes_before_a_step_on_the_way(scratch, caplog):
    def rows_of(rng):
        plan = rng.choice(["free", "paid"])
        tries = rng.random() < (0.7 if plan == "paid" else 0.3)
        steps = [
            "open",
            "try" if tries else "look",
            "buy" if tries and rng.random() < 0.8 else "go",
        ]
        return [{"step": step, "plan": plan} for step in steps]

    ingest(scratch, cases(rows_of))
    found = scratch.compare(outcome="buy", attribute="all")
    assert found["pattern", "condition"].rows() == [(None, "\"plan\" = 'paid'"), ("try", None)]
    assert "comes first because it is known from the start" in caplog.text


def test_an_unknown_column_is_named(scratch):
    ingest(scratch, cases(lambda rng: [{"step": rng.choice("ab"), "plan": "x"}], 30))
    with pytest.raises(squishdb.OptionError, match=r'no kept column "plans"\. Choose from plan'):
        scratch.compare(outcome="a", attribute="plans")
    with pytest.raises(squishdb.OptionError, match="there is no event c"):
        scratch.compare(outcome="a", attribute="plan@c")
