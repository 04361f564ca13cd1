"""Where the vertices and arcs of a picture go: on a grid, or in layers from left to right.

NetworkX's layered layout does not untangle arcs, and Graphviz is no Python package.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from linearize.base.arrays import Floats
from linearize.base.errors import GraphError, TooLargeError, check_choice
from linearize.model.dag import Dag

LAYOUTS = ("auto", "layers", "grid")
MAX_DRAWN_ARCS = 5_000
MAX_DRAWN_SPAN = 200  # rows, columns, layers, places in a layer, or parallel arcs

_LAYER_WIDTH = 1.4  # the side of a grid's cell is 1
_SWEEPS = 8

_Cells = dict[int, tuple[float, float]]  # the row and the column of each vertex


@dataclass(frozen=True, eq=False)
class Placement:
    """A point (x, y) for each vertex, and a line of points for each arc on an s–t path."""

    points: Floats
    routes: dict[int, Floats]


def check_drawable(dag: Dag) -> None:
    """Refuse a graph of too many arcs, before any work is done for its picture."""
    _check_size(int(np.count_nonzero(dag.tail >= 0)), MAX_DRAWN_ARCS, "arcs")


def lay_out(dag: Dag, layout: str) -> Placement:
    """With `auto`, a grid is drawn as one, whatever its names and the order of its arcs."""
    check_choice("layout", layout, LAYOUTS)
    check_drawable(dag)
    pairs = {(dag.tail_list[arc], dag.head_list[arc]) for arc in dag.leaving.arcs.tolist()}
    if layout != "layers" and (cells := _grid(pairs) or _open_grid(pairs, dag.n - 1)):
        points = np.array([(cells[v][1], -cells[v][0]) for v in range(dag.n)], np.float64)
        _check_size(int(np.ptp(points, axis=0).max()) + 1, MAX_DRAWN_SPAN, "rows or columns")
        return _route(dag, points, {})
    if layout == "grid":
        raise GraphError("the graph is not a grid from corner to corner; use the layout 'layers'")
    return _layers(dag)


def _check_size(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise TooLargeError(
            f"a picture with {count:,} {what} is past the limit of {limit:,}; draw a smaller graph"
        )


def _grid(pairs: set[tuple[int, int]]) -> _Cells | None:
    """Guess the cells in topological order, then check that the arcs are just those of a grid."""
    entering = defaultdict(list)
    for tail, head in pairs:
        entering[head].append(tail)
    if not entering:
        return None
    cells: _Cells = {min(pairs)[0]: (0, 0)}
    vertex_at = {cell: vertex for vertex, cell in cells.items()}
    for vertex, tails in sorted(entering.items()):
        if not all(tail in cells for tail in tails):
            return None
        row, column = map(max, zip(*(cells[tail] for tail in tails), strict=True))
        if len(tails) == 1:  # the first row, or else the first column
            right = row == 0 and (0, column + 1) not in vertex_at
            row, column = (0, column + 1) if right else (row + 1, column)
        cells[vertex] = row, column
        vertex_at[row, column] = vertex
    rows, columns = (last + 1 for last in map(max, zip(*vertex_at, strict=True)))
    steps = {
        (vertex, vertex_at[cell])
        for (row, column), vertex in vertex_at.items()
        for cell in ((row, column + 1), (row + 1, column))
        if cell in vertex_at
    }
    return cells if steps == pairs and len(cells) == len(vertex_at) == rows * columns else None


def _open_grid(pairs: set[tuple[int, int]], sink: int) -> _Cells | None:
    """A grid whose first column is joined to the source, and its last column to the sink."""
    inner = _grid({(tail, head) for tail, head in pairs if tail != 0 and head != sink})
    if not inner or len(inner) != sink - 1 or (0, sink) in pairs:
        return None
    for cells in (inner, {vertex: (column, row) for vertex, (row, column) in inner.items()}):
        last_row, last_column = max(cells.values())
        entered = {cells[head][1] for tail, head in pairs if tail == 0}
        left = {cells[tail][1] for tail, head in pairs if head == sink}
        if entered == {0} and left == {last_column}:
            middle, gap = last_row / 2, max(_LAYER_WIDTH, last_row / 3)
            return cells | {0: (middle, -gap), sink: (middle, last_column + gap)}
    return None


def _layers(dag: Dag) -> Placement:
    """Sugiyama's scheme: an arc that skips layers takes a place of its own in each of them."""
    layer = [-distance for distance in dag.distances([-1] * dag.m)[0]]
    _check_size(layer[-1] + 1, MAX_DRAWN_SPAN, "layers")
    places: list[list[int]] = [[] for _ in range(layer[-1] + 1)]
    for vertex in range(dag.n):
        places[layer[vertex]].append(vertex)
    walks = {}
    for arc in dag.leaving.arcs.tolist():
        tail, head = dag.tail_list[arc], dag.head_list[arc]
        skipped = range(layer[tail] + 1, layer[head])
        walks[arc] = [tail, *range(len(layer), len(layer) + len(skipped)), head]
        for depth in skipped:
            places[depth].append(len(layer))
            layer.append(depth)
    _check_size(max(map(len, places)), MAX_DRAWN_SPAN, "vertices and passing arcs in one layer")

    room = np.where(np.arange(len(layer)) < dag.n, 1.0, 0.4)
    heights = _untangle(places, walks.values(), room)
    busiest = max(Counter(layer[place] for walk in walks.values() for place in walk[1:]).values())
    width = max(_LAYER_WIDTH, min(0.2 * busiest, np.ptp(heights)))  # room for the arcs' labels
    width = min(width, MAX_DRAWN_SPAN * _LAYER_WIDTH / len(places))
    points = np.column_stack([width * np.array(layer), -heights])
    bends = {arc: points[walk] for arc, walk in walks.items() if len(walk) > 2}
    return _route(dag, points[: dag.n], bends)


def _untangle(places: list[list[int]], walks: Iterable[list[int]], room: Floats) -> Floats:
    """Sort each layer by the mean height of the neighbours, and move as near to that as fits."""
    from scipy.optimize import isotonic_regression

    before, after = defaultdict(list), defaultdict(list)
    for walk in walks:
        for left, right in pairwise(walk):
            before[right].append(left)
            after[left].append(right)
    heights = [0.0] * len(room)

    def settle(layer: list[int], *sides: dict[int, list[int]]) -> None:
        near = {p: [heights[other] for side in sides for other in side[p]] for p in layer}
        wanted = {p: sum(found) / len(found) for p, found in near.items()}
        layer.sort(key=lambda place: round(wanted[place], 6))
        packed = np.cumsum(room[layer]) - room[layer] / 2
        shifts = isotonic_regression([wanted[place] for place in layer] - packed).x
        for place, height in zip(layer, (packed + shifts).tolist(), strict=True):
            heights[place] = height

    for _ in range(_SWEEPS // 2):
        for layer in places[1:]:
            settle(layer, before)
        for layer in places[-2::-1]:
            settle(layer, after)
    for _ in range(_SWEEPS):
        for layer in places:
            settle(layer, before, after)
    return np.array(heights)


def _route(dag: Dag, points: Floats, bends: dict[int, Floats]) -> Placement:
    """Smooth lines through the bends. Other arcs are straight, or fan out if they are parallel."""
    from scipy.interpolate import CubicSpline

    routes, parallel = {}, defaultdict(list)
    for arc in dag.leaving.arcs.tolist():
        if arc in bends:
            x, y = bends[arc].T
            along = np.linspace(x[0], x[-1], 10 * len(x) - 9)
            routes[arc] = np.column_stack([along, CubicSpline(x, y, bc_type="natural")(along)])
        else:
            parallel[dag.tail_list[arc], dag.head_list[arc]].append(arc)
    for (tail, head), arcs in parallel.items():
        _check_size(len(arcs), MAX_DRAWN_SPAN, "parallel arcs")
        share = np.linspace(0, 1, 2 if len(arcs) == 1 else 25)[:, None]
        step = points[head] - points[tail]
        sideways = np.array([-step[1], step[0]]) / np.hypot(*step)
        bulge = min(0.2 * (len(arcs) - 1), 0.4)
        for arc, offset in zip(arcs, np.linspace(bulge, -bulge, len(arcs)), strict=True):
            routes[arc] = points[tail] + share * step + 4 * share * (1 - share) * offset * sideways
    return Placement(points, routes)
