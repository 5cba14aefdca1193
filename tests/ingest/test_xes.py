"""XES event logs."""

import random
from itertools import pairwise
from xml.etree import ElementTree

import pytest

from squishdb.ingest.sources.decoding import Text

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


def tangled_log(rng):
    """With all that XML allows around the attributes."""

    def aside():
        return rng.choice(
            [
                "",
                "",
                "\n",
                "\n\t",
                "a /> 'b",
                "<!-- <event> ' -\n-->",
                "<![CDATA[<trace>]\n]]>",
                "<?a <b?>",
            ]
        )

    def attribute(key, depth=0):
        mark, kind = rng.choice('""\''), rng.choice(["string", "x:string"])
        value = rng.choice(
            ["a", "é/>", "b &amp; c", "&#x64;", "e\nf", "\"'".replace(mark, ""), "--"]
        )
        key = rng.choice([key, key, key.replace("o", "&#111;")])
        pair = rng.sample([f"key={mark}{key}{mark}", f"value={mark}v{value}{mark}"], 2)
        inner = attribute("note", 1) if not depth and rng.random() < 0.2 else ""
        end = f">{inner}</{kind} >" if inner else rng.choice(["/>", " />", f"></{kind}>"])
        return f"<{kind} {rng.choice([' ', chr(10)]).join(pair)}{end}{aside()}"

    def event():
        keys = ["concept:name", *rng.choices(["note", "other"], k=rng.randrange(5))]
        return f"<event>{aside()}{''.join(map(attribute, rng.sample(keys, len(keys))))}</event>"

    traces = []
    for number in range(6):
        parts = [event() for _ in range(rng.randrange(4))] + [attribute("note")] * (number % 2)
        parts.append(f'<string key="concept:name" value="t{number}"/>')
        traces.append(f"<trace>{''.join(rng.sample(parts, len(parts)))}</trace>{aside()}")
    header = f"<!DOCTYPE log><log xmlns:x='x'><global>{attribute('note')}</global>"
    return f"{header}{''.join(traces)}</log>"


@pytest.mark.parametrize("seed", [0, 1, 3, 4])
def test_any_xml_is_read_as_a_parser_reads_it_wherever_it_is_cut(memory, write, monkeypatch, seed):
    rng = random.Random(seed)
    text = tangled_log(rng)
    cuts = [0, *sorted(rng.sample(range(1, len(text)), 10 * seed)), len(text)]
    monkeypatch.setattr(Text, "pieces", lambda _: (text[a:b] for a, b in pairwise(cuts)))

    def own(element):
        return {each.get("key"): each.get("value") for each in element if each.tag != "event"}

    expected = [
        (own(trace)["concept:name"], own(event)["concept:name"], own(event).get("note"), note)
        for trace in ElementTree.fromstring(text).findall("trace")
        for note in [own(trace).get("note")]
        for event in trace.findall("event")
    ]
    memory.ingest(write(text, "log.xes"), keep=["note", "case:note"], replace=True)
    stored = """SELECT sequence_id, event, note, "case:note"
        FROM events JOIN event_attributes USING (sequence_id, pos) ORDER BY sequence_id, pos"""
    assert memory.sql(stored).rows() == expected


@pytest.mark.parametrize(
    "fault",
    [
        '<int key="n" value="a & b"/>',
        '<int key="n" value="&nbsp;"/>',
        '<int key="n" value="\x01"/>',
        '<int key="n" value="\uffff"/>',
        '<int key="n" value="<"/>',
        '<int key="n" key="n"/>',
        "</event>",
    ],
    ids=range(7),
)
@pytest.mark.parametrize("line", [3, 5])
def test_a_fault_among_or_after_plain_traces_is_found_in_its_line(refusal, write, fault, line):
    traces = [f"<trace>{fault * (i == line)}{EVENT.format('a')}</trace>" for i in range(1, 5)]
    text = "<log>" + "\n".join([*traces, fault * (line == 5)]) + "</log>"
    assert f"line {line}: this is not well-formed" in refusal(write(text, "log.xes"))
