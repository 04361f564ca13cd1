"""Recognising a grid by its shape, whatever its names and the order of its arcs."""

from collections import Counter, defaultdict

from linearize.drawing.layers import LAYER_WIDTH, breadth_first_ranks
from linearize.model.dag import Dag
from linearize.model.digraph import Digraph

Cells = dict[int, tuple[float, float]]  # the row and the column of each vertex


def grid_cells(graph: Digraph) -> Cells | None:
    """The cells of a grid or an open grid. With cycles, the arcs may point either way."""
    pairs = {(graph.tail_list[arc], graph.head_list[arc]) for arc in graph.leaving.arcs.tolist()}
    if isinstance(graph, Dag):
        return _grid(pairs) or _open_grid(pairs, graph.n - 1)
    degree = Counter(vertex for edge in set(map(frozenset, pairs)) for vertex in edge)
    rank = breadth_first_ranks(graph, start=min(range(graph.n), key=degree.__getitem__))
    cells = _grid({(min(rank[u], rank[v]), max(rank[u], rank[v])) for u, v in pairs})
    return cells and {vertex: cells[rank[vertex]] for vertex in range(graph.n)}


def _grid(pairs: set[tuple[int, int]]) -> Cells | None:
    """Guess the cells in topological order, then check that the arcs are just those of a grid."""
    entering = defaultdict(list)
    for tail, head in pairs:
        entering[head].append(tail)
    if not entering:
        return None
    cells: Cells = {min(pairs)[0]: (0, 0)}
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


def _open_grid(pairs: set[tuple[int, int]], sink: int) -> Cells | None:
    """A grid whose first column is joined to the source, and its last column to the sink."""
    inner = _grid({(tail, head) for tail, head in pairs if tail != 0 and head != sink})
    if not inner or len(inner) != sink - 1 or (0, sink) in pairs:
        return None
    for cells in (inner, {vertex: (column, row) for vertex, (row, column) in inner.items()}):
        last_row, last_column = max(cells.values())
        entered = {cells[head][1] for tail, head in pairs if tail == 0}
        left = {cells[tail][1] for tail, head in pairs if head == sink}
        if entered == {0} and left == {last_column}:
            middle, gap = last_row / 2, max(LAYER_WIDTH, last_row / 3)
            return cells | {0: (middle, -gap), sink: (middle, last_column + gap)}
    return None
