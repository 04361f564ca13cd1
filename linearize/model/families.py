"""The benchmark graphs of the literature. Vertices are numbered from 0, the source first."""

import numbers
from itertools import combinations

from linearize.base.errors import GraphError, quote
from linearize.base.limits import check_arcs
from linearize.model.graph import Graph


def grid(rows: int, columns: int) -> Graph:
    """rows × columns vertices, numbered row by row. Each has an arc right, then an arc down."""
    rows, columns = _size("rows", rows, 1), _size("columns", columns, 1)
    _size("vertices", rows * columns, 2)
    check_arcs(2 * rows * columns - rows - columns)
    return Graph(_grid_arcs(rows, columns, first=0), 0, rows * columns - 1)


def tournament(vertices: int) -> Graph:
    """An arc (i, j) for all i < j, in the order of `itertools.combinations`."""
    n = _size("vertices", vertices, 2)
    check_arcs(n * (n - 1) // 2)
    return Graph(list(combinations(range(n), 2)), 0, n - 1)


def open_grid(rows: int, columns: int) -> Graph:
    """A grid with a source joined to its whole first column, and its last column to a sink."""
    rows, columns = _size("rows", rows, 1), _size("columns", columns, 1)
    check_arcs(2 * rows * columns + rows - columns)
    sink = rows * columns + 1
    arcs = [(0, vertex) for vertex in range(1, sink, columns)]
    arcs += _grid_arcs(rows, columns, first=1)
    arcs += [(vertex, sink) for vertex in range(columns, sink, columns)]
    return Graph(arcs, 0, sink)


def par(k: int) -> Graph:
    """PAR-K: K − 2 layers of K vertices between source and sink, neighbours joined completely."""
    k = _size("layers", k, 3)
    check_arcs(2 * k + (k - 3) * k * k)
    sink = (k - 2) * k + 1
    layers = [range(1), *(range(first, first + k) for first in range(1, sink, k)), [sink]]
    return Graph([(u, v) for i in range(k - 1) for u in layers[i] for v in layers[i + 1]], 0, sink)


def _grid_arcs(rows: int, columns: int, first: int) -> list[tuple[int, int]]:
    arcs = []
    for cell in range(rows * columns):
        if (cell + 1) % columns:
            arcs.append((first + cell, first + cell + 1))
        if cell + columns < rows * columns:
            arcs.append((first + cell, first + cell + columns))
    return arcs


def _size(what: str, value: int, least: int) -> int:
    if not isinstance(value, numbers.Integral) or value < least:
        raise GraphError(f"the number of {what} is {quote(value)}; give at least {least}")
    return int(value)
