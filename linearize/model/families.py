"""The benchmark graphs of the literature. Vertices are numbered from 0, the source first."""

import numbers
from itertools import combinations, permutations

from linearize.base.errors import GraphError, quote
from linearize.base.limits import check_arcs
from linearize.model.graph import Graph, check_graph


def grid(rows: int, columns: int) -> Graph:
    """A grid whose arcs point right and down, from the top left corner to the bottom right.

    The vertices are numbered row by row. Each has its arc to the right, and then its arc down.

    Parameters
    ----------
    rows, columns : int
        The size of the grid, in vertices.

    Returns
    -------
    Graph

    Raises
    ------
    InputError
        If the graph would be empty, or past the limit on arcs.

    Examples
    --------
    >>> from linearize import grid
    >>> grid(2, 2).arcs
    ((0, 1), (0, 2), (1, 3), (2, 3))
    """
    rows, columns = _size("rows", rows, 1), _size("columns", columns, 1)
    _size("vertices", rows * columns, 2)
    check_arcs(2 * rows * columns - rows - columns)
    return Graph(_grid_arcs(rows, columns, first=0), 0, rows * columns - 1)


def tournament(vertices: int) -> Graph:
    """The acyclic graph with an arc (i, j) for all i < j, in lexicographic order.

    Parameters
    ----------
    vertices : int
        The number of vertices. The first is the source, and the last the sink.

    Returns
    -------
    Graph

    Raises
    ------
    InputError
        If the graph would be empty, or past the limit on arcs.

    Examples
    --------
    >>> from linearize import tournament
    >>> tournament(3).arcs
    ((0, 1), (0, 2), (1, 2))
    """
    n = _size("vertices", vertices, 2)
    check_arcs(n * (n - 1) // 2)
    return Graph(list(combinations(range(n), 2)), 0, n - 1)


def open_grid(rows: int, columns: int) -> Graph:
    """A grid with a source joined to its whole first column, and its last column to a sink.

    Parameters
    ----------
    rows, columns : int
        The size of the grid, in vertices.

    Returns
    -------
    Graph

    Raises
    ------
    InputError
        If the graph would be empty, or past the limit on arcs.

    Examples
    --------
    >>> from linearize import open_grid
    >>> open_grid(3, 3)
    Graph(11 vertices, 18 arcs, source=0, sink=10)
    """
    rows, columns = _size("rows", rows, 1), _size("columns", columns, 1)
    check_arcs(2 * rows * columns + rows - columns)
    sink = rows * columns + 1
    arcs = [(0, vertex) for vertex in range(1, sink, columns)]
    arcs += _grid_arcs(rows, columns, first=1)
    arcs += [(vertex, sink) for vertex in range(columns, sink, columns)]
    return Graph(arcs, 0, sink)


def par(k: int) -> Graph:
    """The graph PAR-K, whose layers of vertices are each joined completely to the next.

    Parameters
    ----------
    k : int
        Between the source and the sink lie k − 2 layers of k vertices.

    Returns
    -------
    Graph

    Raises
    ------
    InputError
        If the graph would be empty, or past the limit on arcs.

    Examples
    --------
    >>> from linearize import par
    >>> par(4)
    Graph(10 vertices, 24 arcs, source=0, sink=9)
    """
    k = _size("layers", k, 3)
    check_arcs(2 * k + (k - 3) * k * k)
    sink = (k - 2) * k + 1
    layers = [range(1), *(range(first, first + k) for first in range(1, sink, k)), [sink]]
    return Graph([(u, v) for i in range(k - 1) for u in layers[i] for v in layers[i + 1]], 0, sink)


def complete(vertices: int) -> Graph:
    """The graph with an arc (i, j) for all i ≠ j, in lexicographic order.

    Parameters
    ----------
    vertices : int
        The number of vertices. The first is the source, and the last the sink.

    Returns
    -------
    Graph

    Raises
    ------
    InputError
        If the graph would be empty, or past the limit on arcs.

    Examples
    --------
    >>> from linearize import complete
    >>> complete(3).arcs
    ((0, 1), (0, 2), (1, 0), (1, 2), (2, 0), (2, 1))
    """
    n = _size("vertices", vertices, 2)
    check_arcs(n * (n - 1))
    return Graph(list(permutations(range(n), 2)), 0, n - 1)


def two_way(graph: Graph) -> Graph:
    """The graph with the reverse of each arc added, and the same source and sink.

    Parameters
    ----------
    graph : Graph
        A graph of m arcs. In the result, arc m + i is the reverse of arc i.

    Returns
    -------
    Graph

    Raises
    ------
    InputError
        If the graph would be empty, or past the limit on arcs.

    Examples
    --------
    >>> from linearize import Graph, two_way
    >>> two_way(Graph([(0, 1), (1, 2)])).arcs
    ((0, 1), (1, 2), (1, 0), (2, 1))
    """
    check_graph(graph)
    check_arcs(2 * len(graph.arcs))
    arcs = [*graph.arcs, *((head, tail) for tail, head in graph.arcs)]
    names = graph.names and [*graph.names, *map(reverse_name, graph.names)]
    return Graph(arcs, graph.source, graph.sink, names=names)


def reverse_name(name: str) -> str:
    """The name of the arc that runs against the direction of a two-way link."""
    return f"{name}:reverse"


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
