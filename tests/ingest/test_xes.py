"""XES event logs."""

import pytest

LOG = """<?xml version="1.0" encoding="UTF-8"?>
<log xes.version="1.0">
  <global scope="event"><string key="concept:name" value="DEFAULT"/></global>
  <string key="concept:name" value="the log"/>
  <trace>
    <event>
      <string key="concept:name" value="pay &amp; go">
        <string key="concept:name" value="nested"/>
      </string>
      <list key="parts"><values><string key="concept:name" value="listed"/></values></list>
      <string key="lifecycle:transition" value="complete"/>
      <date key="time:timestamp" value="2024-10-27T02:10:00.000+01:00"/>
    </event>
    <event>
      <string key="concept:name" value="café"/>
      <string key="lifecycle:transition" value="start"/>
      <date key="time:timestamp" value="2024-10-27T02:50:00.000+02:00"/>
    </event>
    <string key="concept:name" value="NA"/>
  </trace>
  <trace><string key="concept:name" value="empty"/></trace>
</log>
"""
EVENT = '<event><string key="concept:name" value="{}"/></event>'


@pytest.mark.parametrize(
    "content",
    [
        LOG,
        "\n" + LOG,
        LOG.replace("<log ", '<log xmlns="http://www.xes-standard.org/" '),
        LOG.replace("<", "<x:").replace("<x:/", "</x:").replace("<x:?", "<?"),
        LOG.replace("UTF-8", "UTF-16").encode("utf-16"),
        LOG.replace("UTF-8", "GBK").encode("gbk"),
    ],
    ids=["plain", "blank line", "namespace", "prefix", "utf-16", "declared gbk"],
)
def test_only_the_attributes_of_traces_and_events_count(load, write, content):
    assert load(write(content, "export")) == {"NA": ["café", "pay & go"]}


def test_the_lifecycle_or_any_attribute_can_be_the_event(load, write):
    file = write(LOG, "log.xes")
    assert load(file, lifecycle=True) == {"NA": ["café+start", "pay & go+complete"]}
    assert load(file, event="lifecycle:transition") == {"NA": ["start", "complete"]}


def test_traces_stay_apart_without_names_or_with_equal_ones(load, write):
    for name, keys in (("", ["1", "2"]), ('<id key="concept:name" value="k"/>', ["k", "k (2)"])):
        traces = "".join(f"<trace>{name}{EVENT.format(event)}</trace>" for event in "ab")
        assert load(write(f"<log>{traces}</log>", "log.xes")) == {keys[0]: ["a"], keys[1]: ["b"]}


def test_traces_of_one_name_stay_apart_across_files_and_beside_a_numbered_name(load, write):
    def log(file, *traces):
        trace = '<trace><string key="concept:name" value="{}"/>{}</trace>'
        return write(
            f"<log>{''.join(trace.format(k, EVENT.format(e)) for k, e in traces)}</log>", file
        )

    assert load([log("1.xes", "Aa"), log("2.xes", "Ab")]) == {"A": ["a"], "A (2)": ["b"]}
    found = load(log("3.xes", "Aa", "Ab", ("A (2)", "c")))
    assert found == {"A": ["a"], "A (2)": ["b"], "A (2) (2)": ["c"]}


@pytest.mark.parametrize("name", ["", '<string key="concept:name" value="k"/>'])
def test_an_event_outside_any_trace_is_called_that(load, refusal, write, name):
    log = write(
        f"<log><trace>{name}{EVENT.format('a')}</trace>\n{EVENT.format('b')}</log>", "a.xes"
    )
    assert "line 2: the event is outside any trace" in refusal(log)
    assert list(load(log, skip_bad_rows=True).values()) == [["a"]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LOG.replace('<string key="concept:name" value="café"/>', ""), "line 14: the event is"),
        (LOG.replace("2024-10-27T02:50", "then"), 'line 14: "then'),
        (LOG[:-20], "not well-formed XML"),
        ("<html/>", 'the root element is "html"'),
        ("<log/>", "holds no events"),
        ("<log><events><event/></events></log>", "is OCEL's XML"),
    ],
    ids=range(6),
)
def test_a_bad_log_is_refused_with_its_place(refusal, write, content, message):
    assert message in refusal(write(content, "log.xes"))


def test_no_entity_is_resolved(refusal, write):
    other = write("private", "other.txt")
    for entity in (f'SYSTEM "{other.as_uri()}"', '"inner"'):
        content = f"<!DOCTYPE log [<!ENTITY e {entity}>]><log><trace>{EVENT.format('&e;')}"
        assert "never resolved" in refusal(write(content + "</trace></log>", "log.xes"))
