"""A map for other programs: Graphviz's DOT, BPMN 2.0 and PNML."""

from collections.abc import Iterator
from itertools import count, pairwise
from typing import Literal, NamedTuple

from markupsafe import Markup

from squishdb.display.maps.layout import Arrow, Box, Layout, back_arrows, lay_out_sideways
from squishdb.display.maps.lettering import broken
from squishdb.display.maps.markup import DECLARATION, exact, lines, tag
from squishdb.display.maps.outline import END, START, Outline, jumps_text, title
from squishdb.display.maps.picture import heat, stage_key, thickness, weight
from squishdb.display.page import visible
from squishdb.model.flow import Slot, Step
from squishdb.model.flow_text import text_of
from squishdb.model.map import Map
from squishdb.results.maps.figures import MapFigures
from squishdb.text import folded
from squishdb.version import __version__

_BPMN = {
    "xmlns": "http://www.omg.org/spec/BPMN/20100524/MODEL",
    "xmlns:bpmndi": "http://www.omg.org/spec/BPMN/20100524/DI",
    "xmlns:dc": "http://www.omg.org/spec/DD/20100524/DC",
    "xmlns:di": "http://www.omg.org/spec/DD/20100524/DI",
    "targetNamespace": "urn:squishdb:map",
    "exporter": "squishdb",
    "exporterVersion": __version__,
}
_PNML = "http://www.pnml.org/version-2009/grammar/pnml"
_NET = "http://www.pnml.org/version-2009/grammar/pnmlcoremodel"
_MARGIN, _NODE = 40, 40
Kind = Literal["startEvent", "endEvent", "task", "exclusiveGateway", "parallelGateway"]
"""As BPMN names them."""
_Block = tuple[int, int]
"""A part of the process, by its only way in and its only way out."""


class Node(NamedTuple):
    kind: Kind
    event: str = ""


class Process:
    """A map as tasks and gateways, from which both BPMN and the Petri net are written.

    It allows just the sequences that follow the map exactly. A task has one flow in and one out,
    and a gateway either splits or joins."""

    def __init__(self, drawn: Map[str]) -> None:
        self.nodes = {START: Node("startEvent"), END: Node("endEvent")}
        self.flows: list[tuple[int, int]] = []
        self._numbers = count(1)
        first, last = self._add("exclusiveGateway"), self._add("exclusiveGateway")
        self.flows += [(START, first), (last, END)]
        blocks = [(last, first)]
        for stage in drawn.stages:
            blocks.append(self._chain([self._gate(), *map(self._step, stage), self._gate()]))
        self.flows += [(blocks[source][1], blocks[target][0]) for source, target in drawn.links]
        while self._drop_a_gateway():
            pass

    def before(self, node: int) -> list[int]:
        return [source for source, target in self.flows if target == node]

    def after(self, node: int) -> list[int]:
        return [target for source, target in self.flows if source == node]

    def _add(self, kind: Kind, event: str = "") -> int:
        number = next(self._numbers)
        self.nodes[number] = Node(kind, event)
        return number

    def _gate(self) -> _Block:
        gateway = self._add("exclusiveGateway")
        return gateway, gateway

    def _chain(self, blocks: list[_Block]) -> _Block:
        self.flows += [(before[1], after[0]) for before, after in pairwise(blocks)]
        return blocks[0][0], blocks[-1][1]

    def _fork(self, kind: Kind, blocks: list[_Block]) -> _Block:
        if len(blocks) == 1:
            return blocks[0]
        split, join = self._add(kind), self._add(kind)
        for first, last in blocks:
            self.flows += [(split, first), (last, join)]
        return split, join

    def _marked(self, block: _Block, mark: str) -> _Block:
        if not mark:
            return block
        if mark == "*":
            first, last = self._chain([self._gate(), self._gate()])
            self.flows += [(last, block[0]), (block[1], first)]
        else:
            first, last = self._chain([self._gate(), block, self._gate()])
            self.flows.append((first, last) if mark == "?" else (last, first))
        return first, last

    def _slot(self, slot: Slot[str]) -> _Block:
        tasks = [self._add("task", event) for event in slot.events]
        return self._marked(self._fork("exclusiveGateway", [(t, t) for t in tasks]), slot.mark)

    def _step(self, step: Step[str]) -> _Block:
        branches = [self._chain(list(map(self._slot, branch))) for branch in step.branches]
        return self._marked(self._fork("parallelGateway", branches), step.mark)

    def _drop_a_gateway(self) -> bool:
        """One that decides nothing, or one of two splits or two joins in a row."""
        choices = {n for n, node in self.nodes.items() if node.kind == "exclusiveGateway"}
        before = {node: self.before(node) for node in choices}
        after = {node: self.after(node) for node in choices}
        for node in sorted(choices):
            for near, far in ((before, after), (after, before)):
                if len(near[node]) != 1:
                    continue
                (other,) = near[node]
                if len(far[node]) == 1 or (other in choices and len(near[other]) == 1):
                    self._merge(node, other, (other, node) if near is before else (node, other))
                    return True
        return False

    def _merge(self, node: int, into: int, between: tuple[int, int]) -> None:
        self.flows.remove(between)
        moved = [(into if a == node else a, into if b == node else b) for a, b in self.flows]
        self.flows = list(dict.fromkeys(moved))
        del self.nodes[node]


def dot(figures: MapFigures) -> str:
    outline = Outline(figures)
    arrows = [Arrow(link.source, link.target, weight(outline, link)) for link in outline.drawn]
    back = back_arrows(START, arrows)
    found = [
        f"graph [label={_quoted(title(figures))}, labelloc=t, fontname=Helvetica]",
        "node [shape=box, style=rounded, fontname=Helvetica]",
        "edge [fontname=Helvetica, fontsize=11]",
    ]
    for number, stage in outline.stages.items():
        label, shape = [stage.heading], ", shape=oval"
        if stage.steps:
            written = visible(text_of(figures.map.stages[number - 1]))
            label, shape = [*folded(written, 48), f"Stage {number}: {stage.heading}"], ""
        label += [jumps_text(stage.jumps_in, "in"), jumps_text(stage.jumps_out, "out")]
        found.append(f"{stage_key(number)} [label={_quoted(*label)}{shape}]")
    for link, arrow in zip(outline.drawn, arrows, strict=True):
        found.append(
            f"{stage_key(link.source)} -> {stage_key(link.target)} "
            f'[label={_quoted(f" {link.uses:,}", *link.wait)}, color="{heat(link.time)[0]}", '
            f"penwidth={thickness(outline, link) * 0.6:.1f}, weight={arrow.weight}"
            f"{', constraint=false' * (arrow in back)}]"
        )
    found += ["{rank=source; start}", "{rank=sink; end}"]
    return "digraph map {\n" + "".join(f"  {line};\n" for line in found) + "}\n"


def _quoted(*rows: str) -> str:
    """Graphviz expands both backslashes and entities in a label, and limits a string's length."""
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    pieces = [visible(row).translate(escapes) for row in rows if row]
    return '"' + '\\n" + "'.join(pieces) + '"'


def bpmn(figures: MapFigures) -> str:
    process = Process(figures.map)
    flows = {flow: f"flow_{number}" for number, flow in enumerate(process.flows, 1)}

    def element(number: int, node: Node) -> Markup:
        before, after = process.before(number), process.after(number)
        is_gateway = node.kind.endswith("Gateway")
        return tag(
            node.kind,
            [tag("incoming", flows[source, number]) for source in before],
            [tag("outgoing", flows[number, target]) for target in after],
            id=_id(number),
            name=None if is_gateway else exact(node.event) if number > 0 else stage_key(number),
            gatewayDirection=("Diverging" if after[1:] else "Converging") if is_gateway else None,
        )

    elements = [element(number, node) for number, node in process.nodes.items()]
    for (source, target), name in flows.items():
        elements.append(tag("sequenceFlow", id=name, sourceRef=_id(source), targetRef=_id(target)))
    plane = tag("bpmndi:BPMNPlane", lines(_diagram(process, flows)), id="plane", bpmnElement="map")
    parts = [
        tag("process", lines(elements), id="map", name=title(figures), isExecutable="false"),
        tag("bpmndi:BPMNDiagram", plane, id="diagram"),
    ]
    return DECLARATION + tag("definitions", lines(parts), id="definitions", **_BPMN) + "\n"


def _id(node: int) -> str:
    return f"node_{stage_key(node)}"


def _diagram(process: Process, flows: dict[tuple[int, int], str]) -> Iterator[Markup]:
    sizes, shapes = {}, {}
    for number, node in process.nodes.items():
        if node.kind == "task":
            rows = len(broken(visible(node.event), 12, 110, 30))
            sizes[number] = 130.0, max(60.0, 15.0 * rows + 20)
        elif node.kind.endswith("Gateway"):
            sizes[number], shapes[number] = (50, 50), "diamond"
        else:
            sizes[number], shapes[number] = (36, 36), "circle"
    layout = _sideways(sizes, list(flows), shapes)
    for number, (x, y, width, height) in layout.boxes.items():
        yield tag(
            "bpmndi:BPMNShape",
            tag("dc:Bounds", x=x + _MARGIN, y=y + _MARGIN, width=width, height=height),
            id=f"shape_{_id(number)}",
            bpmnElement=_id(number),
            isMarkerVisible="true" if process.nodes[number].kind == "exclusiveGateway" else None,
        )
    for name, route in zip(flows.values(), layout.routes, strict=True):
        points = [tag("di:waypoint", x=x + _MARGIN, y=y + _MARGIN) for x, y in route.curve[::3]]
        yield tag("bpmndi:BPMNEdge", points, id=f"edge_{name}", bpmnElement=name)


def _sideways(
    sizes: dict[int, tuple[float, float]], pairs: list[tuple[int, int]], shapes: dict[int, str]
) -> Layout:
    return lay_out_sideways(sizes, [Arrow(*pair) for pair in pairs], (START, END), shapes)


def pnml(figures: MapFigures) -> str:
    """A choice is a place and a parallel gateway a silent transition. Where two of a kind would
    meet, one of the other kind goes between them."""
    process = Process(figures.map)
    events = {n: node.event for n, node in process.nodes.items() if node.kind == "task"}
    is_place = {
        n: node.kind not in ("task", "parallelGateway") for n, node in process.nodes.items()
    }
    layout = _sideways(dict.fromkeys(is_place, (_NODE, _NODE)), process.flows, {})
    boxes, arcs, numbers = dict(layout.boxes), [], count(max(process.nodes) + 1)
    for (source, target), route in zip(process.flows, layout.routes, strict=True):
        if is_place[source] == is_place[target]:
            is_place[between := next(numbers)] = not is_place[source]
            arcs += [(source, between), (between, target)]
            points = route.points()
            x, y = points[len(points) // 2] - _NODE / 4
            boxes[between] = Box(x, y, _NODE / 2, _NODE / 2)
        else:
            arcs.append((source, target))
    parts = [
        _place(node, boxes[node]) if place else _transition(node, events.get(node), boxes[node])
        for node, place in is_place.items()
    ]
    for number, (source, target) in enumerate(arcs, 1):
        parts.append(tag("arc", id=f"arc_{number}", source=_id(source), target=_id(target)))
    last = tag("finalmarkings", tag("marking", tag("place", tag("text", "1"), idref=_id(END))))
    content = [_name(title(figures)), tag("page", lines(parts), id="page"), last]
    net = tag("net", lines(content), id="map", type=_NET)
    return DECLARATION + tag("pnml", net, xmlns=_PNML) + "\n"


def _name(text: str) -> Markup:
    return tag("name", tag("text", exact(text)))


def _graphics(box: Box) -> Markup:
    centre = tag("position", x=box.x + box.width / 2 + _MARGIN, y=box.y + box.height / 2 + _MARGIN)
    return tag("graphics", centre, tag("dimension", x=box.width, y=box.height))


def _place(node: int, box: Box) -> Markup:
    token = tag("initialMarking", tag("text", "1")) if node == START else None
    return tag("place", _name(_id(node)), _graphics(box), token, id=_id(node))


def _transition(node: int, event: str | None, box: Box) -> Markup:
    if event is not None:
        return tag("transition", _name(event), _graphics(box), id=_id(node))
    silent = tag("toolspecific", tool="ProM", version="6.4", activity="$invisible$")
    return tag("transition", _name("tau"), _graphics(box), silent, id=_id(node))
