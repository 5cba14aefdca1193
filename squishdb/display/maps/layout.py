"""Where boxes, arrows and labels go. Graphviz's `dot` decides, and is told only their sizes."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

Point = tuple[float, float]
Size = tuple[float, float]
_INCH = 72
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


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float


class Route(NamedTuple):
    curve: list[Point]
    """The first point, then three for each piece of a cubic Bézier curve."""
    tip: Point
    label: Box | None


class Layout(NamedTuple):
    width: float
    height: float
    boxes: dict[int, Box]
    routes: list[Route]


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


def lay_out(
    sizes: Mapping[int, Size],
    arrows: Sequence[Arrow],
    ends: tuple[int, int],
    *,
    shapes: Mapping[int, str] | None = None,
    sideways: bool = False,
) -> Layout:
    """In layers from one of `ends` to the other, downwards, or `sideways` with straight lines."""
    import pygraphviz

    back = back_arrows(ends[0], arrows)
    graph = "rankdir=LR splines=polyline ranksep=0.55" if sideways else "ranksep=0.3"
    source = [f'digraph {{ graph [{graph} nodesep=0.35 mclimit=4] node [fixedsize=true label=""]']
    for node, (width, height) in sizes.items():
        shape = (shapes or {}).get(node, "box")
        source.append(f'"{node}" [shape={shape} width={width / _INCH} height={height / _INCH}]')
    source.append(f'{{rank=source "{ends[0]}"}} {{rank=sink "{ends[1]}"}}')
    source += [_edge(number, arrow, arrow in back) for number, arrow in enumerate(arrows)]
    drawn = json.loads(
        pygraphviz.AGraph(string="\n".join([*source, "}"])).draw(None, "json0", "dot")
    )
    left, bottom, right, top = map(float, drawn["bb"].split(","))

    def point(text: str) -> Point:
        x, y = map(float, text.split(",")[-2:])
        return x - left, top - y

    def around(centre: str, size: Size) -> Box:
        x, y = point(centre)
        return Box(x - size[0] / 2, y - size[1] / 2, *size)

    centres = {each["name"]: each.get("pos") for each in drawn["objects"]}
    edges = {int(edge["id"]): edge for edge in drawn.get("edges", ())}
    routes = []
    for number, arrow in enumerate(arrows):
        points = list(map(point, edges[number]["pos"].split()))
        curve = points[bool(arrow.head) :][:: -1 if arrow in back else 1]
        label = around(edges[number]["lp"], arrow.label) if arrow.label else None
        routes.append(Route(curve, points[0] if arrow.head else curve[-1], label))
    boxes = {node: around(centres[str(node)], size) for node, size in sizes.items()}
    return Layout(right - left, top - bottom, boxes, routes)


def _edge(number: int, arrow: Arrow, is_back: bool) -> str:
    tail, head = (arrow.target, arrow.source) if is_back else (arrow.source, arrow.target)
    direction = "none" if not arrow.head else "back" if is_back else "forward"
    label = ""
    if arrow.label:
        width, height = map(math.ceil, arrow.label)
        label = (
            f'label=<<table fixedsize="true" width="{width}" height="{height}" border="0" '
            'cellpadding="0" cellspacing="0"><tr><td></td></tr></table>>'
        )
    return (
        f'"{tail}" -> "{head}" [id={number} weight={arrow.weight} dir={direction} '
        f"arrowsize={arrow.head / _ARROW} {label}]"
    )
