"""The sequences that `rules` counts are those that `find` counts."""

import gzip
import random

import pytest

import squishdb
from squishdb.model.flow import is_optional, letters_of
from squishdb.model.flow_text import parse, text_of
from tests.flows.language import random_flow
from tests.store.formats.make import FOLDER


def counted(db, run=None):
    return db.sql("SELECT head, tail, head_sequences, rule_sequences FROM rules", run=run).rows()


def found(db, rules):
    assert rules
    return [(h, t, len(db.find(h)), len(db.find(f"{h} {t}"))) for h, t, *_ in rules]


def test_in_a_database_that_a_release_wrote(db, path):
    path.write_bytes(gzip.decompress((FOLDER / "0002-flows.duckdb.gz").read_bytes()))
    runs = db.sql("SELECT run_id FROM runs WHERE mode = 'flow' AND status != 'stale'")
    rules = [rule for run in runs["run_id"] for rule in counted(db, run)]
    assert rules == found(db, rules)


def test_in_an_applied_run_and_in_the_data_that_it_covered_once_it_is_stale(scratch):
    with squishdb.open() as model:
        model.ingest([list("abc"), list("abcde")] * 60 + [list("xy")] * 60)
        model.mine(mode="flow")
        scratch.ingest([list("abc")] * 3 + [list("abcde"), list("abcabcde"), list("deabc")])
        scratch.apply(model)
    assert counted(scratch) == found(scratch, counted(scratch)) == [("a b c", "d e", 6, 2)]
    scratch.ingest([list("abcde")] * 4, append=True)
    assert scratch.runs()["status"].to_list() == ["stale"]
    assert counted(scratch) == [("a b c", "d e", 6, 2)]


@pytest.mark.parametrize("events", ["ab", "abcd"])
def test_any_flow_is_counted_as_find_does_even_if_its_branches_share_events(scratch, events):
    rng = random.Random(0)
    scratch.ingest([rng.choices(events, k=rng.randint(1, 9)) for _ in range(150)])
    symbol = dict(scratch.sql("SELECT event, symbol FROM squish_symbols").rows())
    flows = [random_flow(rng, list(events)) for _ in range(25)]
    flows += map(parse, ["{[a|b], a}", "{a b, a a, b} a", "{[a|b] b, a [a|b]}"])
    letters = [
        {"id": i, "step": x.step, "branch": x.branch, "slot": x.slot, "symbol": symbol[x.event]}
        for i, flow in enumerate(flows)
        for x in letters_of(flow)
        if not is_optional(x.mark) and not is_optional(x.step_mark)
    ]
    counts = dict(scratch.sql("FROM squish_containing(?, 1)", [letters]).rows())
    expected = [len(scratch.find(text_of(flow))) for flow in flows]
    assert [counts.get(i, 0) for i in range(len(flows))] == expected
