"""Where the vertices and arcs of a picture go. The side of a grid's cell is the unit of length."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from linearize.base.arrays import Floats
from linearize.base.errors import GraphError, InputError, check_choice, quote
from linearize.drawing.figures import MAX_DRAWN_ARCS, MAX_DRAWN_SPAN, check_size
from linearize.drawing.grids import grid_cells
from linearize.drawing.layers import in_layers
from linearize.drawing.stress import by_stress
from linearize.model.dag import Dag
from linearize.model.digraph import Digraph

LAYOUTS = ("auto", "layers", "grid", "circle", "stress")
Positions: TypeAlias = Mapping[Hashable, ArrayLike]

_CLEARANCE = 0.24  # between an arc and the centre of a vertex that it passes
_DETOURS = (0.0, 0.2, -0.2, 0.35, -0.35, 0.55, -0.55)


@dataclass(frozen=True, eq=False)
class Placement:
    """A point (x, y) for each vertex, and a line of points for each arc on an s–t path."""

    points: Floats
    routes: dict[int, Floats]

    def corners(self) -> tuple[Floats, Floats]:
        """The lower left and the upper right corner of a box around everything, with a margin."""
        drawn = np.vstack([self.points, *self.routes.values()])
        return drawn.min(axis=0) - 0.45, drawn.max(axis=0) + 0.45

    def moved(self, step: ArrayLike) -> "Placement":
        routes = {arc: np.add(route, step) for arc, route in self.routes.items()}
        return Placement(np.add(self.points, step), routes)


def check_drawable(graph: Digraph) -> None:
    """Refuse a graph of too many arcs, before any work is done for its picture."""
    check_size(len(graph.leaving.arcs), MAX_DRAWN_ARCS, "arcs")


def lay_out(graph: Digraph, layout: str | Positions) -> Placement:
    """Place the vertices by one of the `LAYOUTS` or at given positions, and route the arcs."""
    check_drawable(graph)
    if isinstance(layout, Mapping):
        return _route(graph, _at_positions(graph, layout), {})
    check_choice("layout", layout, LAYOUTS)
    return _by_name(graph, layout)


@lru_cache(maxsize=1)  # the command lays a graph out before its search, and draws it afterwards
def _by_name(graph: Digraph, layout: str) -> Placement:
    if layout in ("auto", "grid") and (cells := grid_cells(graph)):
        points = np.array([(cells[v][1], -cells[v][0]) for v in range(graph.n)], np.float64)
        check_size(int(np.ptp(points, axis=0).max()) + 1, MAX_DRAWN_SPAN, "rows or columns")
        return _route(graph, points if isinstance(graph, Dag) else 1.25 * points, {})
    if layout == "grid":
        raise GraphError("the graph is not a grid from corner to corner; use the layout 'auto'")
    if layout == "layers" or (layout == "auto" and isinstance(graph, Dag)):
        return _route(graph, *in_layers(graph))
    if layout == "circle" or (layout == "auto" and _is_dense(graph)):
        return _route(graph, _on_a_circle(graph), {})
    return _route(graph, by_stress(graph), {})


def _is_dense(graph: Digraph) -> bool:
    """Whether arcs join more than two thirds of the pairs of vertices."""
    return 3 * len(_bundles(graph)) > graph.n * (graph.n - 1)


def _on_a_circle(graph: Digraph) -> Floats:
    """The source on the left, the sink on the right, and the other vertices in their order."""
    n, opposite = graph.n, graph.n // 2
    check_size(n, MAX_DRAWN_SPAN, "vertices on a circle")
    angles = 2 * np.pi / n * np.array([*range(opposite), *range(opposite + 1, n), opposite])
    radius = max(1.0, n / 5, len(graph.leaving.arcs) ** 0.5 / 1.8)  # room for the arcs' labels
    return np.column_stack([-radius * np.cos(angles), radius * np.sin(angles)])


def _at_positions(graph: Digraph, positions: Positions) -> Floats:
    """The user's positions, scaled so that most arcs have room for a label."""
    points = np.zeros((graph.n, 2))
    for vertex, name in enumerate(graph.names):
        try:
            points[vertex] = np.reshape(np.asarray(positions[name], np.float64), 2)
        except (KeyError, TypeError, ValueError):
            points[vertex] = np.nan
        if not np.isfinite(points[vertex]).all():
            raise InputError(
                f"the layout has no position for the vertex {quote(name)}; give it two numbers"
            )
    arcs = graph.leaving.arcs
    lengths = np.hypot(*(points[graph.head[arcs]] - points[graph.tail[arcs]]).T)
    if not lengths.all():
        raise InputError(
            f"the layout puts both ends of arc {arcs[lengths.argmin()]} at one point; move one"
        )
    points -= points.min(axis=0)
    return np.asarray(points * min(1.25 / np.quantile(lengths, 0.2), MAX_DRAWN_SPAN / points.max()))


def _bundles(graph: Digraph) -> dict[tuple[int, int], list[int]]:
    """The arcs between each two vertices, in either direction."""
    bundles = defaultdict(list)
    for arc in graph.leaving.arcs.tolist():
        ends = graph.tail_list[arc], graph.head_list[arc]
        bundles[min(ends), max(ends)].append(arc)
    return bundles


def _route(graph: Digraph, points: Floats, bends: dict[int, Floats]) -> Placement:
    """Smooth lines through the bends. The other arcs between two vertices fan out."""
    routes = {arc: _through(passed) for arc, passed in bends.items()}
    for (one, other), bundle in _bundles(graph).items():
        if arcs := [arc for arc in bundle if arc not in bends]:
            check_size(len(arcs), MAX_DRAWN_SPAN, "parallel arcs")
            for arc, curve in zip(arcs, _fan(points, one, other, len(arcs)), strict=True):
                routes[arc] = curve if graph.tail_list[arc] == one else curve[::-1]
    return Placement(points, routes)


def _through(passed: Floats) -> Floats:
    from scipy.interpolate import CubicSpline

    steps = np.linspace(0, len(passed) - 1, 10 * len(passed) - 9)
    return np.asarray(CubicSpline(range(len(passed)), passed, bc_type="natural")(steps))


def _fan(points: Floats, one: int, other: int, count: int) -> Floats:
    """`count` parabolas from one vertex to another, bent aside where they would hit a third."""
    step = points[other] - points[one]
    length = np.hypot(*step)
    sideways = np.array([-step[1], step[0]]) / length
    bulge = min(0.17 * (count - 1), 0.4)
    offsets = np.linspace(bulge, -bulge, count)

    others = np.delete(points, [one, other], axis=0) - points[one]
    along, across = others @ step / length**2, others @ sideways
    beside = (along > 0) & (along < 1) & (abs(across) < 2)
    rise = (4 * along * (1 - along))[beside, None]

    def clearance(detour: float) -> float:
        gaps = abs(rise * (offsets + detour) - across[beside, None])
        return float(gaps.min(initial=_CLEARANCE))

    offsets += max(_DETOURS, key=clearance)
    share = np.linspace(0, 1, 25 if offsets.any() else 2)[:, None]
    arch = 4 * share * (1 - share) * sideways
    return np.asarray(points[one] + share * step + offsets[:, None, None] * arch)
