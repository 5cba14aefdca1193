"""Boxes and arrows as Graphviz's `dot` lays them out. It is told only their sizes."""

import copy
import json
import random
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from squishdb.display.maps.geometry import Box, Layout, Point, Route, Size

PORT = 20
"""The distance between two arrows at the edge of a box."""
_INCH = 72
_MANY_LOOPS = 60
"""With so many more arrows than boxes, Graphviz's full search can take minutes."""
_ARROW = 10
"""The length of Graphviz's arrowhead at size 1."""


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
