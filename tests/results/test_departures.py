"""`show` names the steps that a strange sequence lacks or has out of order, and the log's lines."""

import re

import pytest

import squishdb
from benchmarks import service_log
from benchmarks.service_log import NEW_ERROR, SKIPPED, SWAPPED, key

USUAL = [[*"ab", *"x" * (n % 3 == 0), *"cdef"] for n in range(300)] + [list("abr")] * 30


def said(db, sequence, **page):
    summary = db.show(sequence=sequence, width=500, **page).partition("\n\n")[0]
    return [line for line in summary.splitlines() if re.search("missing|Out of order", line)]


@pytest.fixture(scope="module", params=["choice", "flow"])
def applied(request):
    """Each sequence's key is its events."""
    odd = ["abcdef", "abdef", "abcedf", "abc", "bcdef", "abcddef", "abcdefabcefabcdef", "abcd!ef"]
    with squishdb.open() as model, squishdb.open() as db:
        model.ingest(USUAL)
        model.mine(mode=request.param)
        db.ingest([list(each) for each in odd])
        db.apply(model)
        yield lambda events, **page: said(db, str(odd.index(events) + 1), **page)


def test_a_missing_step_is_named_with_its_place(applied):
    assert applied("abdef") == ["1 usual step missing, marked ?: c after 2."]
    assert applied("bcdef") == ["1 usual step missing, marked ?: a at the start."]
    assert applied("abc") == ["3 usual steps missing, marked ?, led by d after 3."]
    assert applied("abcdefabcefabcdef") == ["1 usual step missing, marked ?: d after 9."]


def test_swapped_steps_are_named(applied):
    assert applied("abcedf") == ["Out of order: e at 4 usually comes after d at 5."]


def test_nothing_is_missed_that_is_optional_or_there(applied):
    assert applied("abcdef") == applied("abcddef") == applied("abcd!ef") == []
    assert applied("abcd!ef", limit=6) == applied("abcedf", limit=3) == []


@pytest.mark.quick
def test_an_order_that_varies_is_not_called_usual():
    with squishdb.open() as db:
        db.ingest([list("abcde")] * 60 + [list("acbde")] * 40 + [list("acbd"), list("abce")])
        db.mine()
        assert said(db, "101") == ["1 usual step missing, marked ?: e after 4."]
        assert said(db, "102") == ["1 usual step missing, marked ?: d after 3."]


def test_odd_requests_in_a_log_rank_first_and_are_explained(tmp_path):
    lines = list(service_log.lines(300, 1, {10: SKIPPED, 20: NEW_ERROR, 30: SWAPPED}))
    (file := tmp_path / "shop.log").write_text("".join(lines))
    with squishdb.open() as db:
        db.ingest(file, sequence_pattern=r"req-\d+", keep="message")
        db.mine(mode="flow")
        first = db.sql("SELECT sequence_id FROM sequence_scores ORDER BY anomaly DESC LIMIT 3")
        assert set(first["sequence_id"]) == {key(10), key(20), key(30)}
        skipped, failed = (db.show(sequence=key(n), width=500) for n in (10, 20))
    assert re.search(r"Reserved.*\n(.*busy.*\n)* +\? .* Charged .*\(missing\)\n.*Saved", skipped)
    number, text = re.search(r"shop\.log:(\d+)\n +(.*Deadlock.*)", failed).groups()
    assert file.read_text().splitlines()[int(number) - 1] == text
