"""The notice that a run's best patterns rearrange each other."""

from itertools import permutations

import pytest

from squishdb.results.rearrangements import advice
from squishdb.results.tables import read_run

NOTICE = "largely rearrange or repeat the events of a better one"
ORDERS = [["in", *order, "out"] for order in permutations("abc")]
RUNS = [["in", *["a"] * length, "out"] for length in range(1, 7)]
UNRELATED = [[f"{event}{n}" for event in "abcd"] for n in range(8)]


def test_mine_and_the_report_name_flows_until_they_are_mined(db, cli, tmp_path):
    db.ingest(ORDERS * 60)
    done = cli("mine")
    assert NOTICE in done.stderr and "`squishdb mine --mode flow`" in done.stderr
    assert NOTICE not in done.stdout
    db.report(tmp_path / "report.html")
    assert NOTICE in (tmp_path / "report.html").read_text("utf-8")
    assert NOTICE not in cli("mine", "--mode", "flow").stderr


@pytest.mark.quick
@pytest.mark.parametrize(
    ("behaviours", "is_due"), [(RUNS, True), (UNRELATED, False), (UNRELATED + ORDERS[:2], False)]
)
def test_it_is_due_only_if_many_patterns_are_alike(scratch, behaviours, is_due):
    scratch.ingest(behaviours * 60)
    assert scratch.mine().patterns > 3
    with read_run(scratch._store, None) as (connection, run):
        assert (NOTICE in advice(connection, run)) == is_due
