"""DOT, BPMN and PNML, read back by readers that know nothing of how they were written."""

from collections import defaultdict
from itertools import combinations, product
from xml.etree import ElementTree

import pygraphviz
import pytest

from squishdb.display.maps import bpmn, dot, pnml
from squishdb.model.flow import is_optional, repeats
from squishdb.model.flow_text import text_of
from squishdb.text import printable
from tests.display.map_walks import CLINIC, NAMES, figures_of, map_of, random_map, with_names

LONGEST = 5
SMALL = [
    map_of(["a"], "0>1 1>0"),
    map_of(["a+", "{a, b}+", "[b|c]* a"], "0>1 0>2 0>0 1>1 1>2 2>3 2>0 3>2 3>0"),
    map_of(["{a?, b?} c", "(a* b)* c?  a"], "0>1 1>1 1>2 2>0"),
    *(
        random_map(seed, 1 + seed % 3, steps=1 + (seed % 3 == 0))
        for seed in (0, 1, 2, 3, 4, 6, 7, 8, 10, 11)
    ),
]


def then(firsts, seconds):
    return {a + b for a, b in product(firsts, seconds) if len(a + b) <= LONGEST}


def marked(words, mark):
    found = set(words)
    while repeats(mark) and (more := then(found, words) - found):
        found |= more
    return found | {""} if is_optional(mark) else found


def shuffles(a, b):
    if not a or not b:
        return {a + b}
    return {a[0] + w for w in shuffles(a[1:], b)} | {b[0] + w for w in shuffles(a, b[1:])}


def words_of_stage(flow):
    words = {""}
    for step in flow:
        mixed = {""}
        for branch in step.branches:
            own = {""}
            for slot in branch:
                own = then(own, marked(slot.events, slot.mark))
            pairs = [(a, b) for a, b in product(mixed, own) if len(a + b) <= LONGEST]
            mixed = {word for a, b in pairs for word in shuffles(a, b)}
        words = then(words, marked(mixed, step.mark))
    return words


def words_of_map(drawn):
    stages = list(map(words_of_stage, drawn.stages))
    found, walks = set(), {(0, "")}
    while walks:
        steps = [(t, word) for stage, word in walks for s, t in drawn.links if s == stage]
        found |= {word for target, word in steps if not target}
        walks = {(t, more) for t, word in steps if t for more in then({word}, stages[t - 1])}
    return found


def read(text):
    root = ElementTree.fromstring(text.encode())
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def net_of_pnml(text):
    """Moves as (event, places taken, places given), the first marking and the last."""
    namespace = "{http://www.pnml.org/version-2009/grammar/pnml}"
    assert ElementTree.fromstring(text.encode()).tag == f"{namespace}pnml"
    root, takes, gives = read(text), defaultdict(set), defaultdict(set)
    places = {place.get("id"): place for place in root.iterfind("net/page/place")}
    for arc in root.iter("arc"):
        source, target = arc.get("source"), arc.get("target")
        assert (source in places) != (target in places)
        takes[target].add(source)
        gives[source].add(target)
    moves = []
    for each in root.iter("transition"):
        is_silent = each.find("toolspecific[@tool='ProM'][@activity='$invisible$']") is not None
        event = "" if is_silent else each.findtext("name/text")
        moves.append((event, takes[each.get("id")], gives[each.get("id")]))
    first = {name for name, place in places.items() if place.findtext("initialMarking/text") == "1"}
    return moves, first, {place.get("idref") for place in root.iterfind(".//marking/place")}


def net_of_bpmn(text):
    """The same, with tokens on the sequence flows."""
    process, moves = read(text).find("process"), []
    for node in process:
        flows = [f for f in process.iter("sequenceFlow") if node.get("id") in f.attrib.values()]
        ins = {f.get("id") for f in flows if f.get("targetRef") == node.get("id")}
        outs = {f.get("id") for f in flows if f.get("sourceRef") == node.get("id")}
        assert ins == {each.text for each in node.iter("incoming")}
        assert outs == {each.text for each in node.iter("outgoing")}
        if node.tag == "exclusiveGateway":
            assert (len(ins) > 1) != (len(outs) > 1)
            moves += [("", {a}, {b}) for a, b in product(ins, outs)]
        elif node.tag == "task":
            assert len(ins) == len(outs) == 1
            moves.append((node.get("name"), ins, outs))
        elif node.tag != "sequenceFlow":
            moves.append(("", ins or {"first"}, outs or {"last"}))
    return moves, {"first"}, {"last"}


def words_of_net(moves, first, last):
    states = [(frozenset(first), "")]
    seen = set(states)
    for marking, word in states:
        assert marking == last or not marking & last, "it ends with tokens left behind"
        for event, takes, gives in moves:
            if takes <= marking and len(word + event) <= LONGEST:
                assert not gives & (marking - takes), "the net is not safe"
                if (state := (marking - takes | gives, word + event)) not in seen:
                    seen.add(state)
                    states.append(state)
    return {word for marking, word in states if marking == last}


@pytest.mark.parametrize("drawn", SMALL)
def test_the_nets_allow_just_the_sequences_that_follow_the_map(drawn):
    figures, expected = figures_of(drawn, 2), words_of_map(drawn)
    assert expected
    assert words_of_net(*net_of_pnml(pnml(figures))) == expected
    assert words_of_net(*net_of_bpmn(bpmn(figures))) == expected


def test_bpmn_has_coordinates_for_everything():
    root = read(bpmn(figures_of(CLINIC, 2)))
    boxes = {
        shape.get("bpmnElement"): [float(shape[0].get(k)) for k in ("x", "y", "width", "height")]
        for shape in root.iter("BPMNShape")
    }
    edges = {edge.get("bpmnElement"): edge for edge in root.iter("BPMNEdge")}
    assert boxes.keys() | edges.keys() == {each.get("id") for each in root.find("process")}
    for (x, y, w, h), (a, b, c, d) in combinations(boxes.values(), 2):
        assert x + w <= a or a + c <= x or y + h <= b or b + d <= y
    for flow in root.iter("sequenceFlow"):
        for end, place in (("sourceRef", 0), ("targetRef", -1)):
            (x, y, width, height), point = boxes[flow.get(end)], edges[flow.get("id")][place]
            assert x - 2 <= float(point.get("x")) <= x + width + 2
            assert y - 2 <= float(point.get("y")) <= y + height + 2


@pytest.mark.parametrize(("write", "net_of"), [(pnml, net_of_pnml), (bpmn, net_of_bpmn)])
def test_names_come_back_as_they_are_where_xml_can_hold_them(write, net_of):
    moves, _, _ = net_of(write(figures_of(with_names(CLINIC, NAMES), 2)))
    expected = {name.replace("\x1b[31m\x00\uffff", r"\x1b[31m\x00\uffff") for name in NAMES}
    assert {event for event, _, _ in moves} - {""} == expected


def test_graphviz_shows_the_stages_as_written_and_the_drawn_links():
    drawn = with_names(CLINIC, NAMES)
    graph = pygraphviz.AGraph(string=dot(figures_of(drawn)))
    assert sorted(tuple(int(n) if n.isdigit() else 0 for n in e) for e in graph.edges()) == sorted(
        drawn.links
    )
    picture = read(graph.draw(format="svg", prog="dot").decode())
    shown = {g.findtext("title"): [t.text for t in g.iter("text")] for g in picture.iter("g")}
    for number, stage in enumerate(drawn.stages, 1):
        written = printable(text_of(stage)).replace("\uffff", r"\uffff")
        assert "".join(written.split()) in "".join("".join(shown[str(number)]).split())
