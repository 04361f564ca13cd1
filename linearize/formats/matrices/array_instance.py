"""The instance that the arrays of a .mat, .npz, .npy or .mtx file stand for."""

from collections.abc import Hashable
from itertools import compress
from typing import NamedTuple

import numpy as np

from linearize.base.arrays import Array, Ints, Numbers
from linearize.base.errors import FileError, GraphError, quote
from linearize.base.limits import check_arcs
from linearize.base.output import FileName
from linearize.formats.matrices.matrix import Matrix
from linearize.formats.matrices.workspace import QUADRATIC, UNNAMED, Workspace
from linearize.formats.options import Options, option
from linearize.formats.parsing.names import build_graph
from linearize.formats.parsing.text import located, note
from linearize.formats.programs.program import Monomials, Program, Row, Variable, check_mentioned
from linearize.formats.programs.recovery import recover_instance
from linearize.model.cost_table import Part
from linearize.model.factor import Factor
from linearize.model.graph import Arc, Graph
from linearize.model.instance import Instance, forbidden_of, instance_from_parts

_ARCS = ("arcs", "edges", "E")
_INCIDENCE = ("A", "Aeq", "B", "incidence")
_ADJACENCY = ("adjacency", "adj", "Adj", "W")
_SUPPLY = ("b", "beq", "rhs")
_LINEAR = ("c", "linear", "cost", "costs")
_AS_PAIRS = f"if it holds costs of pairs, give it as {option('quadratic')} beside a graph"


class _Found(NamedTuple):
    """A graph, with the entries of an adjacency matrix and the sets that rows of Ax = b forbid."""

    graph: Graph
    lengths: Numbers | None = None
    forbidden: tuple[Ints, ...] = ()


def read_arrays(path: FileName, options: Options) -> Instance:
    space = Workspace(path, options)
    graph, lengths, by_rows = _graph(space, options)
    m, forbidden = len(graph.arcs), list(by_rows)
    arcs = np.arange(m)[:, None]
    quadratic, linear = space.find(*QUADRATIC), space.find(*_LINEAR)
    parts: list[Part] = []
    if lengths is not None and not linear:
        parts.append((arcs, lengths))
    elif lengths is not None and (lengths.values != lengths.denominator).any():
        raise FileError(
            f"both the adjacency matrix and {linear!r} hold costs of arcs; save the matrix with "
            f"entries 0 and 1, or the file without {linear!r}"
        )
    for name, sets in ((linear, arcs), (space.find("constant"), arcs[:1, :0])):
        if name:
            column = space.vector(name, len(sets))
            parts.append((sets, column.full()[:, 0]))
            forbidden.append(sets[column.infinite[:, 0]])
    matrix = None
    if quadratic:
        costs = space.square(quadratic, m)
        forbidden.append(costs.infinite)
        if costs.positions is None:
            matrix = costs.values
        else:
            parts.append(costs.entries())
    factors = _factors(space, m)
    for name in space.variables:
        for found, shape, proper in ((quadratic, (m, m), "Q"), (linear, (m,), "c")):
            if not found and space.shape(name) == shape:
                raise FileError(
                    f"the variable {quote(name)} has the shape of costs; name it {proper} if a "
                    "path costs x'Qx + c'x, or save the file without it"
                )
    space.report_unused()
    return instance_from_parts(graph, parts, matrix, 2 if quadratic else 1, factors, forbidden)


def _factors(space: Workspace, m: int) -> list[Factor]:
    """The variable `factor`. A single number of that name is something else, and stays unused."""
    if not space.find("factor") or not (shape := space.shape("factor")):
        return []
    matrix = space.vector("factor", m) if len(shape) == 1 else space.matrix("factor")
    with located("the variable 'factor'"):
        if matrix.shape[0] != m:
            raise FileError(f"it has the shape {matrix.shape}; give a row for each of {m} arcs")
        return [Factor(matrix.finite().full())]


def _graph(space: Workspace, options: Options) -> _Found:
    if name := space.find(*_ARCS):
        arcs = _arc_list(name, space.labels(name))
    elif (tail := space.find("tail", "tails")) and (head := space.find("head", "heads")):
        arcs = _paired(space, tail, head)
    elif name := space.find(*_INCIDENCE):
        if supply := space.find(*_SUPPLY):
            return _from_flow(space, space.matrix(name), supply, options)
        return _from_matrix(space, name, options)
    elif space.find("s") and space.find("t") and space.shape("s"):  # as in MATLAB's digraph(s, t)
        arcs = _paired(space, "s", "t")
    elif (name := space.find(UNNAMED, *_ADJACENCY)) is not None:
        return _from_matrix(space, name, options)
    else:
        matrices = [name for name in space.variables if len(space.shape(name)) == 2]
        if len(matrices) != 1 or space.find(*QUADRATIC):
            raise FileError(
                f"there is no graph among {quote(list(space.variables), 80)}; save an arc list as "
                "arcs, an incidence matrix as A or an adjacency matrix as adjacency, or give this "
                f"file as {option('quadratic')}"
            )
        return _from_matrix(space, matrices[0], options)
    return _Found(_with_ends(space, arcs, options))


def _with_ends(space: Workspace, arcs: list[Arc], options: Options) -> Graph:
    """The graph of the arcs, with the source, the sink and the names that the file gives."""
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
        raise FileError(f"{tail!r} and {head!r} differ in shape; give two vectors of one length")
    check_arcs(tails.size)
    return list(zip(tails.ravel().tolist(), heads.ravel().tolist(), strict=True))


def _vertex(space: Workspace, name: str) -> Hashable:
    labels = space.labels(name)
    if labels.size != 1:
        raise FileError(f"the variable {name!r} has {labels.size} entries; give one vertex")
    vertex: Hashable = labels.item()
    return vertex


def _from_flow(space: Workspace, matrix: Matrix, supply: str, options: Options) -> _Found:
    """The graph of Ax = b, whose rows may be negated, scaled or short of one."""
    positions, values = matrix.finite().entries()
    check_mentioned(max(matrix.shape), len(positions), "rows or columns")
    check_arcs(matrix.shape[1])
    sides = space.vector(supply, matrix.shape[0]).finite().full().as_exact().tolist()
    program = Program(
        [Variable(f"column {j + space.base}", 0, 1, True) for j in range(matrix.shape[1])],
        [Row(i + space.base, None, side, side) for i, side in enumerate(sides)],
        [Monomials(positions[:, 0], positions[:, 1:], values.as_exact())],
    )
    found = recover_instance(program, options)
    if not (graph := found.graph).acyclic:
        note(space.path, "the graph has cycles; only its simple paths count, not every x in Ax = b")
    return _Found(Graph(graph.arcs, graph.source, graph.sink), None, forbidden_of(found))


def _from_matrix(space: Workspace, name: str, options: Options) -> _Found:
    """An incidence matrix if it can be one, and otherwise an adjacency matrix."""
    matrix, called = space.matrix(name), "the matrix" + f" {quote(name)}" * (name != UNNAMED)
    square = matrix.shape[0] == matrix.shape[1]
    if name not in _ADJACENCY and (arcs := _incident_arcs(matrix, space.base)) is not None:
        if square and name not in _INCIDENCE:
            note(space.path, f"{called} is square, and is read as an incidence matrix")
        return _Found(_with_ends(space, arcs, options))
    if not square or name in _INCIDENCE[1:]:
        raise FileError(
            f"{called} is not an incidence matrix, and not an adjacency matrix either; give each "
            "column one 1 and one -1, or add the right-hand side b"
        )
    arcs, lengths = _adjacent_arcs(matrix, space.base, row_by_row=name != UNNAMED)
    if name in _ADJACENCY:
        return _Found(_with_ends(space, arcs, options), lengths)
    try:
        graph = _with_ends(space, arcs, options)
    except GraphError as error:
        raise type(error)(
            f"{called} is read as an adjacency matrix ({_AS_PAIRS}): {error}"
        ) from None
    note(
        space.path,
        f"{called} is read as an adjacency matrix, with an arc for each of its {len(arcs):,} "
        f"entries; {_AS_PAIRS}",
    )
    return _Found(graph, lengths)


def _incident_arcs(matrix: Matrix, base: int) -> list[Arc] | None:
    """The arcs, if each column has 1 at its tail, −1 at its head and nothing else."""
    positions, values = matrix.entries()
    m = matrix.shape[1]
    if len(matrix.infinite) or values.denominator != 1 or np.count_nonzero(values.values) != 2 * m:
        return None
    check_arcs(m)
    ends = []
    for sign in (1, -1):
        rows, columns = positions[values.values == sign].T
        if not np.array_equal(np.sort(columns), np.arange(m)):
            return None
        ends.append((rows[np.argsort(columns)] + base).tolist())
    return list(zip(*ends, strict=True))


def _adjacent_arcs(matrix: Matrix, base: int, row_by_row: bool) -> tuple[list[Arc], Numbers]:
    """An arc for each stored entry but +∞, and those entries."""
    positions, lengths = matrix.entries()
    check_arcs(len(positions))
    if row_by_row:
        order = np.lexsort(positions.T[::-1])
        positions, lengths = positions[order], lengths[order]
    arcs: list[Arc] = list(map(tuple, (positions + base).tolist()))
    absent = set() if matrix.positions is None else set(map(tuple, matrix.infinite + base))
    present = np.array([arc not in absent for arc in arcs], np.bool_)
    return list(compress(arcs, present)), lengths[present]
