"""Which rules a run has, and that their sequences and matches are those that `find` counts."""

import gzip
import random
from collections import Counter

import pytest

import squishdb
from squishdb.model.flow import is_optional, letters_of
from squishdb.model.flow_text import parse, text_of
from squishdb.model.rules import Counted, rules_of
from squishdb.store.rules import save_rules
from tests.flows.language import random_flow
from tests.store.formats.make import FOLDER


def counted(db, run=None):
    counts = "head_sequences, rule_sequences, head_matches, rule_matches"
    return db.sql(f"SELECT head, tail, {counts} FROM rules", run=run).rows()


def found(db, rules, max_gap=None):
    assert rules
    return [
        (
            head,
            tail,
            len(db.find(head)),
            len(db.find(f"{head} {tail}")),
            len(db.find(head, each=True)),
            len(db.find(f"{head} {tail}", each=True, max_gap=max_gap)),
        )
        for head, tail, *_ in rules
    ]


def store_flows(db, flows, max_gap=None):
    """As a run that has these flows, with nothing covered, and a rule for each optional step."""
    symbol = dict(db.sql("SELECT event, symbol FROM squish_symbols").rows())
    with db._store.write() as connection:
        run = "INSERT INTO squish_runs VALUES (1, 1, 'flow', 'refined', ?, ?, 'converged', 0, 40)"
        connection.execute(run, [max_gap, 4096 if max_gap is None else max_gap])
        connection.execute("INSERT INTO squish_iterations VALUES (1, 1, 0, 0, 0, 0, 0, 0)")
        for i, flow in enumerate(flows):
            letters = [
                (1, i, x.letter, x.slot, x.step, x.branch, x.step_mark, x.mark, symbol[x.event])
                for x in letters_of(flow)
            ]
            row = "(?, ?, ?, ?, ?, ?, ?, ?, 0, 0, 0, 0, ?)"
            connection.executemany(f"INSERT INTO squish_flow_letters VALUES {row}", letters)
            connection.execute(f"INSERT INTO squish_code_table VALUES (1, 1, {i}, {i + 1}, 1, 0)")
            columns = "run_id, variant_id, sequence, start_pos, positions, born"
            connection.execute(
                f"INSERT INTO squish_windows ({columns}) VALUES (1, {i}, 0, 1, [], 1)"
            )
        save_rules(connection, 1, as_written=True)


@pytest.mark.parametrize("events", ["ab", "abcd"])
def test_the_matches_of_any_rule_are_those_of_find(scratch, events):
    rng = random.Random(1)
    short = [rng.choices(events, k=rng.randint(1, 9)) for _ in range(40)]
    scratch.ingest([*short, rng.choices(events, k=300), list("a" * 70), list("ab" * 50)])
    flows = [random_flow(rng, list(events)) for _ in range(12)]
    store_flows(scratch, [*flows, *map(parse, ["a a a?", "a b a b?", "{[a|b] b, a [a|b]} a*"])])
    assert (rules := counted(scratch)) == found(scratch, rules)


@pytest.mark.parametrize("max_gap", [0, 2])
def test_a_rule_keeps_to_the_runs_gap_limit_and_a_loop_is_no_gap(scratch, max_gap):
    rng = random.Random(0)
    scratch.ingest([rng.choices("abcx", k=rng.randint(1, 60)) for _ in range(60)])
    store_flows(scratch, map(parse, ["a b c?", "a a (a b)?", "a b+ c?", "{a, b} c?"]), max_gap)
    assert (rules := counted(scratch)) == found(scratch, rules, max_gap)


def read(*flows, singletons=None):
    """The rules of flows, each given with how often its letters are used."""
    letters, support = {}, Counter(singletons)
    for i, (text, usage, *uses) in enumerate(flows):
        letters[i] = []
        for x, used in zip(letters_of(parse(text)), uses, strict=True):
            taken = used if is_optional(x.step_mark or x.mark) else usage
            taken -= 3 * (x.step_mark == "*")
            letters[i].append(Counted(x, used, used, taken, used))
            support[x.event] += used
    rules = rules_of(letters, support, as_written=False)
    return [(rule.variant_id, rule.step, rule.head, rule.tail, rule.alone) for rule in rules]


WHOLE, HEAD = ("a b c d", 200, 200, 200, 200, 200), ("a b", 60, 60, 60)


def test_a_rule_is_the_same_however_the_flows_write_it():
    assert read(("a b (c d)?", 260, 260, 260, 200, 200)) == [(0, 3, "a b", "c d", 0)]
    assert read(("a? b (c d)*", 260, 250, 260, 200, 200)) == [(0, 3, "a b", "c d", 0)]
    assert read(HEAD, WHOLE) == [(1, 3, "a b", "c d", 60)]
    assert read(("a (b c d)+", 200, 200, 204, 204, 204), HEAD) == [(0, 2, "a b", "c d", 60)]
    assert read(("(a b)? c d", 200, 190, 190, 200, 200), HEAD) == [(0, 2, "a b", "c d", 60)]
    strays = {"a": 70, "b": 66, "c": 9, "d": 12}
    assert read(WHOLE, singletons=strays) == [(0, 3, "a b", "c d", 66)]
    assert read(("a b c d?", 200, 200, 200, 200, 197), singletons=strays)[0][2:4] == ("a b", "c d")


def test_flows_that_begin_alike_have_a_rule_each():
    assert read(WHOLE, ("a b x", 50, 50, 50, 50)) == [
        (0, 3, "a b", "c d", 50),
        (1, 3, "a b", "x", 200),
    ]


def test_an_event_is_a_head_only_if_it_is_not_bound_as_the_rest_are():
    pair = ("a b", 10, 10, 10)
    assert read(pair, singletons={"a": 2, "b": 11}) == [(0, 2, "a", "b", 2)]
    assert read(pair, singletons={"a": 30, "b": 2}) == [(0, 2, "a", "b", 30)]
    assert read(pair, singletons={"a": 9, "b": 11}) == read(pair) == []
    assert read(WHOLE, singletons={"a": 14, "b": 12, "c": 8, "d": 11}) == []


def test_a_mined_run_has_the_rule_of_a_head_that_often_stands_alone(scratch):
    rng = random.Random(0)
    units = [list("abcde")] * 60 + [list("ab")] * 12 + [[f"n{i % 30}"] for i in range(300)]
    rng.shuffle(units)
    scratch.ingest([[event for unit in units for event in unit]])
    scratch.mine(mode="flow", size=5)
    columns = "head, tail, head_matches, rule_matches, log_confidence, confidence"
    share = pytest.approx(60 / 72)
    assert scratch.sql(f"SELECT {columns} FROM rules").rows() == [
        ("a b", "c d e", 72, 60, share, share)
    ]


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
    assert counted(scratch) == found(scratch, counted(scratch)) == [("a b c", "d e", 6, 2, 7, 2)]
    scratch.ingest([list("abcde")] * 4, append=True)
    assert scratch.runs()["status"].to_list() == ["stale"]
    assert counted(scratch) == [("a b c", "d e", 6, 2, 7, 2)]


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
