"""A finished layout, and what can be seen in one: crossings, and labels that have strayed."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Point = tuple[float, float]
Size = tuple[float, float]
_Points = NDArray[np.float64]
_SPACING = 4
"""Between the points that stand for a curve."""
_NEAR, _FARTHEST = 8, 250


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
