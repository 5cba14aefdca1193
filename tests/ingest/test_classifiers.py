"""XES classifiers, which say what attributes make an event."""

import pytest

from squishdb import OptionError


def log(*classifiers):
    events = "".join(
        f'<event><string key="concept:name" value="a"/><string key="sub status" value="{status}"/>'
        f'<string key="org:resource" value="{who}"/><string key="sub" value="-"/>'
        '<string key="lifecycle:transition" value="complete"/></event>'
        for status, who in (("x", "kim"), ("y", "lee"))
    )
    declared = "".join(f"<classifier {each}/>" for each in classifiers)
    return f"<log>{declared}<trace>{events}</trace></log>"


@pytest.mark.parametrize(
    ("keys", "events"),
    [
        ("concept:name 'sub status'", ["a+x", "a+y"]),
        ("concept:name  sub status", ["a+x", "a+y"]),
        ("sub status", ["x", "y"]),
        ("'sub status' sub org:resource", ["x+-+kim", "y+-+lee"]),
    ],
)
def test_the_named_classifier_makes_the_event(load, write, caplog, keys, events):
    file = write(log(f'name="Fine steps" keys="{keys}"'), "log.xes")
    assert load(file, classifier="fine steps") == {"1": events}
    assert "--classifier" not in caplog.text
    assert load(file) == {"1": ["a", "a"]}
    assert "--classifier 'Fine steps'" in caplog.text


def test_one_that_gives_no_other_activities_gets_no_notice(load, write, caplog):
    usual = 'name="A" keys="concept:name lifecycle:transition"', 'name="R" keys="org:resource"'
    file = write(log(*usual), "log.xes")
    load(file)
    assert "--classifier" not in caplog.text
    assert load(file, classifier="A", lifecycle=True) == {"1": ["a+complete"] * 2}
    assert load(file, classifier="R", query="FROM input") == {"1": ["kim", "lee"]}


def test_a_classifier_that_cannot_be_used_is_refused(refusal, write):
    file = write(log('name="A" keys="gone"', 'name="T" scope="trace" keys="sub"'), "log.xes")
    assert "Its classifiers are A." in refusal(file, classifier="T")
    assert "needs gone, which no event has" in refusal(file, classifier="A")
    assert "not both" in refusal(file, OptionError, classifier="A", event="sub")
    assert "declares none" in refusal(write(log(), "log.xes"), classifier="A")
    assert "does not apply" in refusal(write("case,event\n1,a\n"), OptionError, classifier="A")
    file = write(log('name="A" keys="sub"'), "log.xes")
    assert "sub" in refusal(file, classifier="A", query="SELECT * EXCLUDE (sub) FROM input")
