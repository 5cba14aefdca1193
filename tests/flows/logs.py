"""What the tests of flows plant and check."""

from squishdb.model.flow import events_of
from squishdb.model.flow_text import parse
from tests.flows.language import matches

PLANTED = ["a {b, c} d", "f g+ h", "m n (o p)?", "r [s|t] u? v"]
NOISE = [f"n{i}" for i in range(30)]


def sorted_choices(texts):
    """The views put the most used choice first."""
    return sorted(text.replace("[t|s]", "[s|t]") for text in texts)


def check_run(db, size=40):
    """Assert that the newest run is a lossless cover by flows that fit."""
    flows = {number: parse(text) for number, text in db.patterns()["pattern_id", "pattern"].rows()}
    assert sum(len(events_of(flow)) for flow in flows.values()) <= size
    short = "SELECT DISTINCT pattern_id, events FROM occurrences WHERE len(events) <= 6"
    assert all(matches(flows[number], events) for number, events in db.sql(short).rows())
    assert abs(db.verify() - db.runs()["total_bits"][-1]) < 0.01
