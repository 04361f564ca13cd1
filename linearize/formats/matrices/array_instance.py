"""The instance that the arrays of a .mat, .npz, .npy or .mtx file stand for."""

from collections.abc import Hashable

import numpy as np

from linearize.base.arrays import Array
from linearize.base.errors import FileError, quote
from linearize.base.limits import check_arcs
from linearize.base.output import FileName
from linearize.formats.matrices.matrix import Matrix
from linearize.formats.matrices.workspace import QUADRATIC, UNNAMED, Workspace
from linearize.formats.options import Options, option
from linearize.formats.parsing.names import build_graph
from linearize.formats.parsing.text import note
from linearize.formats.programs.program import Program, Row, Terms, Variable, check_mentioned
from linearize.formats.programs.recovery import recover_instance
from linearize.model.cost_table import Part
from linearize.model.graph import Arc, Graph
from linearize.model.instance import Instance, instance_from_parts

_ARCS = ("arcs", "edges", "E")
_INCIDENCE = ("A", "Aeq", "B", "incidence")
_SUPPLY = ("b", "beq", "rhs")
_LINEAR = ("c", "linear", "cost", "costs")


def read_arrays(path: FileName, options: Options) -> Instance:
    space = Workspace(path, options)
    if UNNAMED in space.variables:
        return _from_one_matrix(space, options)
    graph = _graph(space, options)
    m = len(graph.arcs)
    quadratic, linear = space.find(*QUADRATIC), space.find(*_LINEAR)
    parts: list[Part] = []
    matrix = None
    if linear:
        parts.append((np.arange(m)[:, None], space.vector(linear, m)))
    if space.find("constant"):
        parts.append((np.zeros((1, 0), np.int64), space.vector("constant", 1)))
    if quadratic:
        costs = space.square(quadratic, m)
        if costs.positions is None:
            matrix = costs.values
        else:
            parts.append(costs.entries())
    for name in space.variables:
        for found, shape, proper in ((quadratic, (m, m), "Q"), (linear, (m,), "c")):
            if not found and space.shape(name) == shape:
                raise FileError(
                    f"the variable {quote(name)} has the shape of costs; name it {proper} if a "
                    "path costs x'Qx + c'x, or save the file without it"
                )
    space.report_unused()
    return instance_from_parts(graph, parts, matrix, order=2 if quadratic else 1)


def _graph(space: Workspace, options: Options) -> Graph:
    if name := space.find(*_ARCS):
        arcs = _arc_list(name, space.labels(name))
    elif (tail := space.find("tail", "tails")) and (head := space.find("head", "heads")):
        arcs = _paired(space, tail, head)
    elif name := space.find(*_INCIDENCE):
        matrix = space.matrix(name)
        if supply := space.find(*_SUPPLY):
            return _from_flow(space, matrix, supply, options)
        if (found := _incident_arcs(matrix, space.base)) is None:
            raise FileError(
                f"the variable {name!r} is not an incidence matrix; give each column one 1 and "
                "one -1, or add the right-hand side b"
            )
        arcs = found
    elif space.find("s") and space.find("t") and space.shape("s"):  # as in MATLAB's digraph(s, t)
        arcs = _paired(space, "s", "t")
    else:
        raise FileError(
            f"there is no graph among {quote(list(space.variables), 80)}; save an arc list as "
            f"arcs, or an incidence matrix as A, or give this file as {option('quadratic')}"
        )
    short = space.find("s") and space.find("t")
    source, sink = (
        _vertex(space, name) if (name := space.find(role, *[letter] * bool(short))) else None
        for role, letter in (("source", "s"), ("sink", "t"))
    )
    names = space.labels("names").ravel().tolist() if space.find("names") else None
    return build_graph(arcs, options, source, sink, names)


def _arc_list(name: str, ends: Array) -> list[Arc]:
    if 2 not in ends.shape or not ends.size:
        raise FileError(
            f"the variable {name!r} has the shape {ends.shape}; give two columns, tails and heads"
        )
    if ends.shape == (2, 3):
        raise FileError(
            f"the variable {name!r} may hold two arcs with costs, or three arcs; give two "
            "columns, tails and heads"
        )
    check_arcs(ends.size // 2)
    return [(tail, head) for tail, head in (ends if ends.shape[1] == 2 else ends.T).tolist()]


def _paired(space: Workspace, tail: str, head: str) -> list[Arc]:
    tails, heads = space.labels(tail), space.labels(head)
    if tails.size != heads.size or 1 not in tails.shape or 1 not in heads.shape:
        raise FileError(f"{tail!r} and {head!r} do not match; give two vectors of one length")
    check_arcs(tails.size)
    return list(zip(tails.ravel().tolist(), heads.ravel().tolist(), strict=True))


def _vertex(space: Workspace, name: str) -> Hashable:
    labels = space.labels(name)
    if labels.size != 1:
        raise FileError(f"the variable {name!r} has {labels.size} entries; give one vertex")
    vertex: Hashable = labels.item()
    return vertex


def _from_flow(space: Workspace, matrix: Matrix, supply: str, options: Options) -> Graph:
    """The graph of Ax = b, whose rows may be negated, scaled or short of one."""
    positions, values = matrix.entries()
    check_mentioned(max(matrix.shape), len(positions), "rows or columns")
    check_arcs(matrix.shape[1])
    sides = space.vector(supply, matrix.shape[0]).as_exact().tolist()
    program = Program(
        [Variable(f"column {j + space.base}", 0, 1, True) for j in range(matrix.shape[1])],
        [Row(i + space.base, None, side, side) for i, side in enumerate(sides)],
        [Terms(positions[:, 0], positions[:, 1:], values.as_exact())],
    )
    graph = recover_instance(program, options).graph
    return Graph(graph.arcs, graph.source, graph.sink)


def _incident_arcs(matrix: Matrix, base: int) -> list[Arc] | None:
    """The arcs, if each column has 1 at its tail, −1 at its head and nothing else."""
    positions, values = matrix.entries()
    m = matrix.shape[1]
    if values.denominator != 1 or np.count_nonzero(values.values) != 2 * m:
        return None
    check_arcs(m)
    ends = []
    for sign in (1, -1):
        rows, columns = positions[values.values == sign].T
        if not np.array_equal(np.sort(columns), np.arange(m)):
            return None
        ends.append((rows[np.argsort(columns)] + base).tolist())
    return list(zip(*ends, strict=True))


def _from_one_matrix(space: Workspace, options: Options) -> Instance:
    matrix = space.matrix(UNNAMED)
    if (arcs := _incident_arcs(matrix, space.base)) is not None:
        if matrix.shape[0] == matrix.shape[1]:
            note(space.path, "the square matrix is read as an incidence matrix, not as costs")
        return Instance(build_graph(arcs, options))
    positions, costs = matrix.entries()
    check_arcs(len(positions))
    arcs = [(tail + space.base, head + space.base) for tail, head in positions.tolist()]
    if matrix.shape[0] != matrix.shape[1] or not set(arcs).isdisjoint(a[::-1] for a in arcs):
        raise FileError(
            "the matrix is neither an incidence matrix nor the adjacency matrix of an acyclic "
            f"graph; if it holds costs of pairs, give it as {option('quadratic')} beside a graph"
        )
    graph = build_graph(arcs, options)
    note(
        space.path,
        f"the matrix is read as an adjacency matrix, with an arc for each of its {len(arcs):,} "
        f"entries; if it holds costs of pairs, give it as {option('quadratic')} beside a graph",
    )
    return instance_from_parts(graph, [(np.arange(len(arcs))[:, None], costs)])
