"""Making room within the size."""

import pytest

from benchmarks.planted_flows import planted
from squishdb.flows.edits import loop_edits
from squishdb.flows.overlay import handed_over, overlaid
from squishdb.flows.shapes import normal
from squishdb.flows.tuning import TUNED
from squishdb.model.flow import renamed
from squishdb.model.flow_text import parse
from tests.flows.logs import NOISE, check_run


def flow(text):
    return normal(renamed(parse(text), ord))


@pytest.mark.parametrize(
    ("one", "other", "both"),
    [
        ("a b c d", "c d+ e", "(a b)? c d+ e?"),
        ("a b c d", "c d+ e", "a? b? c d+ e?"),
        ("{a, b} c (d e)*", "{x?, b} c (d e)+", "{a?, b, x?} c (d e)*"),
        ("(a b c)? d", "a [b|x]", "a [b|x] (c d)?"),
    ],
)
def test_an_overlay_writes_shared_steps_once(one, other, both):
    assert flow(both) in overlaid(flow(one), flow(other))


def test_flows_that_share_one_step_are_not_overlaid():
    assert overlaid(flow("a b c"), flow("x b y")) == []


def test_an_optional_group_goes_to_the_flow_that_repeats_it():
    found = handed_over(flow("a b {c d e, x}?"), flow("x d e"))
    assert (flow("a b"), flow("{c?, x} d e")) in found


@pytest.mark.parametrize("old", ["x [a|b]+ y", "x (a? b)* a y", "x {a+, b+} y"])
def test_two_events_that_repeat_may_take_turns(old):
    old = flow(old)
    assert flow("x a (b a)* y") in [old[:i] + e.steps + old[j:] for i, j, e in loop_edits(old)]


def test_trades_add_gain(scratch, monkeypatch):
    monkeypatch.setattr(TUNED, "cycles", 1)
    scratch.ingest(planted(["a b (c d)* c e", "x y c (d c)+"], 30, NOISE))
    with monkeypatch.context() as patch:
        patch.setattr(TUNED, "spare", -1)
        without = scratch.mine(mode="flow", size=7)
    scratch.delete_run(without.run_id)
    assert scratch.mine(mode="flow", size=7).gain_bits > without.gain_bits
    check_run(scratch, 7)
