"""`find` and `funnel`."""

import json
import random
import sys
from datetime import datetime, timedelta

import polars as pl
import pytest

import squishdb
from squishdb.model.flow import MARKS, Slot, Step, lone
from squishdb.model.flow_text import text_of
from tests.questions.naive import all_matches
from tests.support import sequences_of

DAWN = datetime(2025, 1, 1)


def ingest_timed(db, sequences):
    """Each sequence is a list of events with their seconds."""
    rows = [
        (str(key), event, DAWN + timedelta(seconds=at))
        for key, events in enumerate(sequences)
        for event, at in events
    ]
    frame = pl.DataFrame(rows, ["case", "event", "time"], orient="row")
    db.ingest(frame, sequence="case", event="event", time="time")


def random_flow(rng):
    def slot():
        return Slot(tuple(rng.sample("abc", rng.choice([1, 1, 2]))), rng.choice(("", "", *MARKS)))

    def step():
        sizes = rng.choice([None, None, None, [2], [1, 1], [2, 1], [1, 1, 1]])
        if sizes is None:
            return lone(slot())
        return Step(tuple(tuple(slot() for _ in range(n)) for n in sizes), rng.choice(MARKS))

    flow = tuple(step() for _ in range(rng.randint(1, 3)))
    return flow if any(step.is_needed for step in flow) else random_flow(rng)


@pytest.mark.parametrize("seed", range(3))
def test_find_and_funnel_equal_a_naive_matcher(scratch, seed):
    rng = random.Random(seed)
    data = [rng.choices("aabbcx", k=rng.randint(1, 7)) for _ in range(12)] + ["abcx", "a" * 6]
    times = [sorted(rng.choices(range(10), k=len(events))) for events in data]
    ingest_timed(scratch, [zip(*each, strict=True) for each in zip(data, times, strict=True)])
    for trial in range(20):
        flow = random_flow(rng)
        limits = {"within": rng.choice([None, 1, 3, 5]), "max_gap": rng.choice([None, 0, 1, 2])}
        found = scratch.find(text_of(flow), **limits).rows_by_key("sequence_id", unique=True)
        for key, (events, at) in enumerate(zip(data, times, strict=True)):
            every = all_matches(events, at, flow, **limits)
            assert (str(key) in found) == bool(every), (text_of(flow), limits, events, at)
            if every:
                start, end, positions, *span = found[str(key)]
                assert positions in every
                assert (end, -start, -len(positions)) == min((m[-1], -m[0], -len(m)) for m in every)
                assert span == [DAWN + timedelta(seconds=at[pos - 1]) for pos in (start, end)]
        if trial % 5 == 0 and flow[0].is_needed:
            assert scratch.funnel(text_of(flow), **limits)["sequences"].to_list() == [
                sum(
                    bool(all_matches(*s, flow[:n], **limits)) for s in zip(data, times, strict=True)
                )
                for n in range(1, len(flow) + 1)
            ]


def test_an_earlier_start_with_fewer_gaps_is_not_lost(scratch):
    """The second `a` is nearer, but it cannot take the `x` that come before a `b`."""
    scratch.ingest([list("aba" + "x" * 3000 + "bz")])
    assert scratch.find("a b [x|b]* z", max_gap=1)["positions"].list.len().to_list() == [3004]
    assert scratch.find("a b [x|b]* z", max_gap=0).is_empty()
    assert scratch.find("a b [x|b]* z", max_gap=3000)["start_pos"].to_list() == [3]


def test_a_funnel_has_shares_and_times_from_step_to_step(scratch):
    ingest_timed(
        scratch,
        [
            [("a", 0), ("b", 10), ("c", 110)],
            [("a", 0), ("a", 500), ("x", 501), ("b", 530), ("c", 830)],
            [("a", 0), ("b", 20)],
            [("b", 0), ("a", 1)],
            [("c", 0)],
        ],
    )
    assert scratch.funnel("a x? b c").rows() == [
        (1, "a", 4, 1, None, None, None),
        (2, "a x?", 4, 1, None, None, None),
        (3, "a x? b", 3, 0.75, 20, 20, 28),
        (4, "a x? b c", 2, 0.5, 200, 220, 308),
    ]
    assert scratch.funnel("a b c", within="2m")["sequences"].to_list() == [4, 3, 1]
    assert scratch.funnel("{x, c c} a")["share"].to_list() == [None, None]


def test_appended_events_are_found_in_their_places(scratch):
    for events in (["a", "b"], ["b", "a"]):
        frame = pl.DataFrame({"case": ["p", "q"], "event": events})
        scratch.ingest(frame, sequence="case", event="event", append=events[0] == "b")
    assert scratch.find("b a").select("sequence_id", "positions").rows() == [("q", [1, 2])]


def test_what_patterns_prints_can_be_found(scratch):
    scratch.ingest([["a+", "/q?x=1", "f(x)", "two words"], ["a", "b"]] * 20)
    scratch.mine()
    for number, text, users in scratch.patterns()["pattern_id", "pattern", "sequences"].rows():
        found = scratch.find(f"#{number}")
        assert len(found) == users == 20
        assert found.equals(scratch.find(text))
        assert found.equals(scratch.find(number))
    assert len(scratch.find("two words")) == 20
    with pytest.raises(squishdb.DatabaseError, match=r"no pattern #9\. The last is #2"):
        scratch.find("#9")


def test_a_name_that_reads_as_a_mark_gets_a_notice(cli, db):
    db.ingest([["a+"], ["a"], ["a"]])
    assert 'For the event "a+"' in cli("find", "a+").stderr
    assert "1 of 3 sequences" in cli("find", '"a+"').stderr


def test_the_commands_count_by_containment(shop, cli):
    def has(events):
        rest = iter(events)
        return all(event in rest for event in ("cart", "receipt"))

    expected = {key for key, events in sequences_of(shop).items() if has(events)}
    rows = json.loads(cli("find", "cart receipt", "--json").stdout)
    assert {row["sequence_id"] for row in rows} == expected
    last = cli("funnel", "cart receipt", "--csv").stdout.splitlines()[-1]
    assert last.startswith(f"2,cart receipt,{len(expected)},")


def test_a_terminal_gets_bars_and_a_screenful(db, path, capsys, monkeypatch):
    from squishdb.cli import app

    db.ingest([["a", "b"], ["a"]] * 20)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    app(["funnel", "a b", "--db", str(path)], standalone_mode=False)
    assert [line.count("█") for line in capsys.readouterr().out.splitlines()] == [0, 24, 12]
    app(["find", "a", "--db", str(path)], standalone_mode=False)
    assert "These are the first 20" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("pattern", "options", "message"),
    [
        ("cart recipt", {}, "character 6, .*no event recipt. Did you mean receipt"),
        ("Log", {}, 'Did you mean "log in"'),
        ("zzz", {}, "The events are cart, "),
        ("cart [receipt", {}, "character 14, at its end"),
        ("", {}, "character 1"),
        ("cart? receipt*", {}, "not optional"),
        ("cart", {"within": "1h"}, "needs times"),
        ("cart", {"within": "soon"}, "length of time"),
        ("cart", {"max_gap": -1}, "0 or more"),
    ],
)
def test_a_slip_is_named(scratch, pattern, options, message):
    scratch.ingest([["cart", "receipt", "log in"]])
    with pytest.raises(squishdb.OptionError, match=message):
        scratch.find(pattern, **options)
