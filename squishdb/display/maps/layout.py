"""Where boxes, arrows and labels go: the most readable of a few layouts."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import islice
from operator import attrgetter
from typing import NamedTuple

from squishdb.display.maps.geometry import Layout, Point, Size, crossings, with_labels_settled
from squishdb.display.maps.graph import PORT, Arrow, Graph

_DOWN, _SIDEWAYS = "ranksep=0.3", "rankdir=LR splines=polyline ranksep=0.55"
_CORNER = 36
"""So close to a corner, an arrow at the side still reads as one at the top or bottom."""
_ORDERS = 6
"""Graphviz's result depends on the order in which it is given the arrows."""
_EFFORT = 16_000
"""A layout takes about the square of its arrows, so 20 arrows get 40 tries and 90 get one."""
_FAULTS = attrgetter("faults")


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
