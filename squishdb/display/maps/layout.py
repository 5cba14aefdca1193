"""Where boxes, arrows and labels go: the most readable of a few layouts by Graphviz's `dot`."""

import copy
import json
import math
import random
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import combinations, islice
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Point = tuple[float, float]
Size = tuple[float, float]
_Points = NDArray[np.float64]
_SPACING = 4
"""Between the points that stand for a curve."""
_NEAR, _FARTHEST = 8, 250
PORT = 20
"""The distance between two arrows at the edge of a box."""
_INCH = 72
_MANY_LOOPS = 60
"""With so many more arrows than boxes, Graphviz's full search can take minutes."""
_ARROW = 10
"""The length of Graphviz's arrowhead at size 1."""
_DOWN, _SIDEWAYS = "ranksep=0.3", "rankdir=LR splines=polyline ranksep=0.55"
_CORNER = 36
"""So close to a corner, an arrow at the side still reads as one at the top or bottom."""
_ORDERS = 6
"""Graphviz's result depends on the order in which it is given the arrows."""
_EFFORT = 16_000
"""A layout takes about the square of its arrows, so 20 arrows get 40 tries and 90 get one."""
_FAULTS = attrgetter("faults")


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float

    def overlaps(self, other: "Box") -> bool:
        across = self.x < other.x + other.width and other.x < self.x + self.width
        return across and self.y < other.y + other.height and other.y < self.y + self.height

    def distance(self, points: _Points) -> float:
        corner = np.array(self[:2])
        outside = np.maximum(np.maximum(corner - points, points - corner - self[2:]), 0)
        return float(np.hypot(*outside.T).min(initial=np.inf))

    def is_left_of(self, points: _Points) -> bool:
        x, y = self.x + self.width / 2, self.y + self.height / 2
        return points[np.hypot(*(points - (x, y)).T).argmin(), 0] > x


class Route(NamedTuple):
    curve: list[Point]
    """The first point, then three for each piece of a cubic Bézier curve."""
    tip: Point
    label: Box | None

    def points(self, most: int = 500) -> _Points:
        """Along the curve, with at `most` so many for each piece."""
        pieces = []
        for first in range(0, len(self.curve) - 1, 3):
            a, b, c, d = controls = np.array(self.curve[first : first + 4])
            length = np.hypot(*np.diff(controls, axis=0).T).sum()
            t = np.linspace(0, 1, min(most, 2 + int(length / _SPACING)))[:, None]
            s = 1 - t
            pieces.append(s**3 * a + 3 * s * s * t * b + 3 * s * t * t * c + t**3 * d)
        return np.vstack([*pieces, [self.tip]])


class Layout(NamedTuple):
    width: float
    height: float
    boxes: dict[int, Box]
    routes: list[Route]


def crossings(layout: Layout) -> int:
    """The pairs of arrows that cross."""

    def straddles(a: _Points, b: _Points) -> NDArray[np.bool_]:
        along, to = np.diff(a, axis=0)[:, None], b[None] - a[:-1, None]
        is_left = along[..., 0] * to[..., 1] > along[..., 1] * to[..., 0]
        return is_left[:, :-1] != is_left[:, 1:]

    lines = [route.points(12) for route in layout.routes]
    bounds = [Box(*line.min(0), *np.ptp(line, 0)) for line in lines]
    return sum(
        bool(box.overlaps(other) and (straddles(a, b) & straddles(b, a).T).any())
        for (a, box), (b, other) in combinations(zip(lines, bounds, strict=True), 2)
    )


def with_labels_settled(layout: Layout, margins: list[float]) -> Layout:
    """Graphviz may bend an arrow away from its label, or another arrow through it. Such a label
    moves to the nearest free place beside its arrow. Each arrow keeps its margin clear."""
    routes, lines = list(layout.routes), [route.points() for route in layout.routes]
    for number, (route, margin) in enumerate(zip(routes, margins, strict=True)):
        if (label := route.label) is None:
            continue
        taken = [*layout.boxes.values(), *(r.label for r in routes if r is not route and r.label)]
        others = np.vstack([np.empty((0, 2)), *lines[:number], *lines[number + 1 :]])
        own = lines[number]
        if label.distance(own) <= margin + _NEAR and label.distance(others) >= _NEAR / 2:
            continue
        others = others[np.abs(others - label[:2]).max(1) < _FARTHEST + label.width + 3 * _NEAR]
        places = [
            Box(x + across, y - down * label.height, label.width, label.height)
            for x, y in own[np.abs(own - label[:2]).max(1) < _FARTHEST][::3]
            for across in (margin, -margin - label.width)
            for down in (0, 0.5, 1)
        ]
        for place in sorted(
            places, key=lambda box: (box.x - label.x) ** 2 + (box.y - label.y) ** 2
        ):
            if (
                0 <= place.x <= layout.width - place.width
                and not any(map(place.overlaps, taken))
                and place.distance(own) >= margin - 2
                and place.distance(others) >= margin + _NEAR
            ):
                routes[number] = route._replace(label=place)
                break
    return layout._replace(routes=routes)


class Arrow(NamedTuple):
    source: int
    target: int
    weight: int = 1
    """The heavier, the shorter and straighter."""
    label: Size | None = None
    head: float = 0
    """The room to leave for the arrowhead."""
    margin: float = 0
    """From the middle of the line to its label."""


def back_arrows(first: int, arrows: Sequence[Arrow]) -> set[Arrow]:
    """Light arrows without which there is no loop, and all is still reached from `first`."""
    waiting = sorted((a for a in arrows if a.source != a.target), key=lambda a: -a.weight)
    onward: dict[int, list[int]] = {first: []}
    while arrow := next(
        (a for a in waiting if a.source in onward and a.target not in onward), None
    ):
        onward[arrow.source].append(arrow.target)
        onward[arrow.target] = []
        waiting.remove(arrow)
    back = set()
    for arrow in waiting:
        reached = [arrow.target]
        for node in reached:
            reached += [after for after in onward.get(node, ()) if after not in reached]
        if arrow.source in reached:
            back.add(arrow)
        else:
            onward.setdefault(arrow.source, []).append(arrow.target)
    return back


class Graph:
    """Back arrows are turned round, so that Graphviz sees no loop but a box's own."""

    def __init__(
        self,
        sizes: Mapping[int, Size],
        arrows: Sequence[Arrow],
        ends: tuple[int, int],
        style: str,
        seed: int = 0,
    ) -> None:
        self.sizes, self.arrows, self.ends, self.style = sizes, arrows, ends, style
        self.order = list(range(len(arrows)))
        if seed:
            random.Random(seed).shuffle(self.order)
        self.back = back_arrows(ends[0], arrows)
        self.looks: dict[int, str] = {}
        self.ports: dict[tuple[Arrow, int], str] = {}

    def pinned(self, node: int, layout: Layout) -> "Graph":
        """Graphviz attaches arrows to the cells of a table, so the box becomes two rows of them."""
        graph, box = copy.copy(self), layout.boxes[node]
        graph.ports = dict(self.ports)
        sides: dict[str, list[tuple[float, float, Arrow]]] = {"n": [], "s": []}
        for arrow, route in zip(self.arrows, layout.routes, strict=True):
            if (arrow.source == node) != (arrow.target == node):
                x = (route.curve[0] if arrow.source == node else route.tip)[0]
                further = route.curve[3 if arrow.source == node else -4][0]
                side = "s" if (arrow.source == node) != (arrow in self.back) else "n"
                sides[side].append((x - box.x, further, arrow))
        cells = max(int(box.width / PORT) - 1, *map(len, sides.values())) | 1
        for side, found in sides.items():
            cell = -1
            for place, (x, _, arrow) in enumerate(sorted(found)):
                cell = min(max(cell + 1, int(x / box.width * cells)), cells - len(found) + place)
                graph.ports[arrow, node] = f":{side}{cell}:{side}"
        size = f'width="{box.width // cells:.0f}" height="{box.height // 2:.0f}"'
        rows = [[f'port="{side}{cell}" {size}' for cell in range(cells)] for side in sides]
        graph.looks = self.looks | {node: _blank_label(rows)}
        return graph

    def layout(self) -> Layout:
        import pygraphviz

        drawn = json.loads(pygraphviz.AGraph(string=self._source()).draw(None, "json0", "dot"))
        left, bottom, right, top = map(float, drawn["bb"].split(","))

        def point(text: str) -> Point:
            x, y = map(float, text.split(",")[-2:])
            return x - left, top - y

        def around(centre: str, size: Size, margin: float = 0) -> Box:
            x, y = point(centre)
            return Box(x + (margin - size[0]) / 2, y - size[1] / 2, *size)

        centres = {each["name"]: each.get("pos") for each in drawn["objects"]}
        edges = {int(edge["id"]): edge for edge in drawn.get("edges", ())}
        routes = []
        for number, arrow in enumerate(self.arrows):
            points = list(map(point, edges[number]["pos"].split()))
            curve = points[bool(arrow.head) :][:: -1 if arrow in self.back else 1]
            label = around(edges[number]["lp"], arrow.label, arrow.margin) if arrow.label else None
            routes.append(Route(curve, points[0] if arrow.head else curve[-1], label))
        boxes = {node: around(centres[str(node)], size) for node, size in self.sizes.items()}
        return Layout(right - left, top - bottom, boxes, routes)

    def _source(self) -> str:
        is_tangle = len(self.arrows) - len(self.sizes) > _MANY_LOOPS
        effort = "mclimit=0.3 nslimit=0.5" if is_tangle else "mclimit=4"
        lines = [
            f"graph [{self.style} nodesep=0.35 {effort}]",
            'node [shape=box fixedsize=true margin=0 label=""]',
            f'{{rank=source "{self.ends[0]}"}} {{rank=sink "{self.ends[1]}"}}',
            *map(self._edge, self.order),
            *map(self._node, self.sizes),
        ]
        return "\n".join(["digraph {", *lines, "}"])

    def _node(self, node: int) -> str:
        width, height = (side / _INCH for side in self.sizes[node])
        return f'"{node}" [width={width} height={height} {self.looks.get(node, "")}]'

    def _edge(self, number: int) -> str:
        arrow = self.arrows[number]
        ends = [f'"{node}"{self.ports.get((arrow, node), "")}' for node in arrow[:2]]
        tail, head = reversed(ends) if arrow in self.back else ends
        direction = "none" if not arrow.head else "back" if arrow in self.back else "forward"
        label = ""
        if arrow.label:
            width, height = arrow.label
            label = _blank_label(
                [[f'width="{width + arrow.margin + 2:.0f}" height="{height:.0f}"']]
            )
        return (
            f"{tail} -> {head} [id={number} weight={arrow.weight} dir={direction} "
            f"arrowsize={arrow.head / _ARROW} {label}]"
        )


def _blank_label(rows: list[list[str]]) -> str:
    """A table of cells with these attributes. With any text, Graphviz would look for fonts."""
    content = "".join(f"<tr>{''.join(f'<td {cell}></td>' for cell in row)}</tr>" for row in rows)
    return f'label=<<table border="0" cellpadding="0" cellspacing="0">{content}</table>>'


def lay_out(
    sizes: Mapping[int, Size],
    arrows: Sequence[Arrow],
    ends: tuple[int, int],
    tall: Collection[int],
) -> Layout:
    """In layers from one of `ends` down to the other, with curved arrows.

    Of a few layouts it takes the one with the least faults. A box whose arrows are badly placed
    is tried with them pinned to its top and bottom. `tall` boxes are those with several steps.
    """

    def tried(graph: Graph) -> _Trial:
        layout = graph.layout()
        faults = _faults_at_boxes(arrows, layout, tall)
        total = crossings(layout) + _grazes(arrows, layout) + sum(faults.values())
        return _Trial(total, list(faults), graph, layout)

    def trials() -> Iterator[_Trial]:
        for seed in range(_ORDERS):
            yield (trial := tried(Graph(sizes, arrows, ends, _DOWN, seed)))
            for nodes in [trial.faulty, *([node] for node in trial.faulty if trial.faulty[1:])]:
                if set(nodes) & set(trial.faulty):
                    graph = trial.graph
                    for node in nodes:
                        graph = graph.pinned(node, trial.layout)
                    yield (trial := min(trial, tried(graph), key=_FAULTS))
            if not trial.faults:
                return

    if (tries := _EFFORT // len(arrows) ** 2) > 1:
        best = min(islice(trials(), tries), key=_FAULTS).layout
    else:
        best = Graph(sizes, arrows, ends, _DOWN).layout()
    return with_labels_settled(best, [arrow.margin for arrow in arrows])


class _Trial(NamedTuple):
    faults: float
    """A crossing counts as one."""
    faulty: list[int]
    graph: Graph
    layout: Layout


def _grazes(arrows: Sequence[Arrow], layout: Layout) -> int:
    """An arrow that touches a box in passing seems to come from it."""
    lines = [route.points() for route in layout.routes]
    return sum(
        node not in arrow[:2] and box.distance(line) < arrow.margin
        for arrow, line in zip(arrows, lines, strict=True)
        for node, box in layout.boxes.items()
    )


def _faults_at_boxes(
    arrows: Sequence[Arrow], layout: Layout, tall: Collection[int]
) -> dict[int, float]:
    """Arrows that meet a box at one point are hard to tell apart. One at the side of a tall box
    seems to belong to the step there, which matters the more the heavier it is."""
    faults: dict[int, float] = defaultdict(float)
    points: dict[int, list[Point]] = defaultdict(list)
    heaviest = max(arrow.weight for arrow in arrows)
    for arrow, route in zip(arrows, layout.routes, strict=True):
        if arrow.source == arrow.target:
            continue
        for node, point in ((arrow.source, route.curve[0]), (arrow.target, route.tip)):
            _, top, _, height = layout.boxes[node]
            if node in tall and top + _CORNER < point[1] < top + height - _CORNER:
                faults[node] += 0.7 + 3 * arrow.weight / heaviest
            if any(math.dist(point, other) < PORT / 2 for other in points[node]):
                faults[node] += 0.4
            points[node].append(point)
    return faults


def lay_out_sideways(
    sizes: Mapping[int, Size],
    arrows: Sequence[Arrow],
    ends: tuple[int, int],
    shapes: Mapping[int, str],
) -> Layout:
    """From left to right, with arrows of straight pieces."""
    graph = Graph(sizes, arrows, ends, _SIDEWAYS)
    graph.looks = {node: f"shape={shape}" for node, shape in shapes.items()}
    return graph.layout()
