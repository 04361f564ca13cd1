"""The linear maps from which M is composed. Each acts on the graph of a `NonbasicSystem`."""

from collections.abc import Iterable, Sequence
from itertools import chain, combinations
from math import comb

import numpy as np
from scipy import sparse

from linearize.base.arrays import Array, Ints
from linearize.base.errors import GraphError
from linearize.base.limits import check_memory, check_order
from linearize.maps.integer_matrices import index_type
from linearize.maps.labels import Labels
from linearize.maps.linear_map import LinearMap, Space, map_with, stack
from linearize.model.coordinates import Coordinates, index_of
from linearize.model.graph import check_arc, check_path
from linearize.model.nonbasic import NonbasicSystem, subsystem, tree_of

_NUMBER = Labels("number", np.zeros((1, 0), np.int64))
_Entries = tuple[Array, Array, int]  # rows, columns, and the sign that they all hold


def reduction(system: NonbasicSystem) -> LinearMap:
    """Build the paper's red, which sends arc costs to their reduced form.

    red(c)(u, v) = c(u, v) + φ(v) − φ(u), with φ(s) = 0 and otherwise φ(u) = c(N_u). Every path
    keeps its cost, and the nonbasic arc of each inner vertex costs 0.

    Parameters
    ----------
    system : NonbasicSystem
        The graph, and its nonbasic arcs.

    Returns
    -------
    LinearMap
        From arc costs to arc costs.

    Examples
    --------
    >>> from linearize import grid
    >>> from linearize.maps import NonbasicSystem, reduction
    >>> reduction(NonbasicSystem(grid(2, 2)))([1, 2, 3, 4])
    array([4, 6, 0, 0])
    """
    return _assemble(_arc_costs(system), _arc_costs(system), _reduction_entries(system))


def source(system: NonbasicSystem) -> LinearMap:
    """Build the paper's source_β, which gives the cost β to each arc that leaves s.

    The result is the reduced form of "every path costs β".

    Parameters
    ----------
    system : NonbasicSystem
        The graph, and its nonbasic arcs.

    Returns
    -------
    LinearMap
        From one number to arc costs.

    Examples
    --------
    >>> from linearize import grid
    >>> from linearize.maps import NonbasicSystem, source
    >>> source(NonbasicSystem(grid(2, 2)))([7])
    array([7, 7, 0, 0])
    """
    return _assemble(_NUMBER, _arc_costs(system), [_source_entries(system)])


def evaluation(system: NonbasicSystem, path: Iterable[int], order: int) -> LinearMap:
    """Build the map q ↦ f(P), which adds up q(S) over the subsets S of one path.

    Parameters
    ----------
    system : NonbasicSystem
        The graph. Only its arcs and its sink matter here.
    path : iterable of int
        The arcs of a path P from the source to the system's sink.
    order : int
        The order of the costs.

    Returns
    -------
    LinearMap
        From costs of that order to one number.

    Raises
    ------
    InputError
        If the arcs are no such path, or the map would not fit in memory.

    Examples
    --------
    >>> from linearize import Instance, grid
    >>> from linearize.maps import NonbasicSystem, evaluation
    >>> instance = Instance(grid(2, 2), linear=[1, 2, 3, 4], terms={(0, 2): 10})
    >>> evaluation(NonbasicSystem(grid(2, 2)), [0, 2], 2)(instance.vector())
    array([14])
    """
    arcs = check_path(tree_of(system).dag, path, tree_of(system).end)
    domain = cost_space(system, order)
    _check_size(sum(comb(len(arcs), size) for size in range(order + 1)))
    sets = (_subsets(arcs, size) for size in range(order + 1))
    columns = np.concatenate([index_of(domain).positions(rows) for rows in sets])
    return _assemble(domain, _NUMBER, [(np.zeros_like(columns), columns, 1)])


def corresponding_instance(system: NonbasicSystem, arc: int, order: int) -> LinearMap:
    """Build the paper's map q ↦ q^(a) for an arc a = (u, v).

    q^(a)(B) = Σ_{C ⊆ a·N_v} q(B ∪ C) − Σ_{C ⊆ N_u} q(B ∪ C), so that an s–u path P costs
    val(a, P) = f(P·a·N_v) − f(P·N_u). The paper prints the opposite sign.

    Parameters
    ----------
    system : NonbasicSystem
        The graph, and its nonbasic arcs.
    arc : int
        The arc a.
    order : int
        The order of q.

    Returns
    -------
    LinearMap
        From costs of that order to costs of one order less on G_u.

    Raises
    ------
    InputError
        If the arc lies on no path to the system's sink, or the map would not fit in memory.

    Examples
    --------
    >>> from linearize import Graph, Instance
    >>> from linearize.maps import NonbasicSystem, corresponding_instance
    >>> graph = Graph([("s", "a"), ("s", "a"), ("a", "t"), ("a", "t")])
    >>> instance = Instance(graph, terms={(3,): 7, (1, 3): 5})
    >>> to_arc_3 = corresponding_instance(NonbasicSystem(graph), 3, order=2)
    >>> list(to_arc_3.codomain), to_arc_3(instance.vector())
    ([(), (0,), (1,)], array([7, 0, 5]))
    """
    dag = tree_of(system).dag
    if check_arc(arc, dag.m) not in tree_of(system).arcs or dag.tail_list[arc] < 0:
        raise GraphError(f"arc {arc} lies on no path to the system's sink; give one that does")
    domain = cost_space(system, check_order(order))
    codomain = cost_space(subsystem(system, dag.tail_list[arc]), order - 1)
    taken, left = tree_of(system).detour(arc)
    shared = tree_of(system).path_from(dag.head_list[taken[-1]])

    # The sets C within the shared end of the two paths cancel, so they are never listed.
    sizes = [(b, c) for b in range(order) for c in range(1, order - b + 1)]
    _check_size(
        sum(
            len(index_of(codomain).span(b))
            * (comb(len(own) + len(shared), c) - comb(len(shared), c))
            for b, c in sizes
            for own in (taken, left)
        )
    )
    entries = []
    for b, c in sizes:
        before = index_of(codomain).sets(b)
        for own, sign in ((taken, 1), (left, -1)):
            after = _subsets([*own, *shared], c, skip=len(shared))
            sets = np.hstack([before.repeat(len(after), axis=0), np.tile(after, (len(before), 1))])
            rows = index_of(codomain).span(b).start + np.arange(len(before)).repeat(len(after))
            entries.append((rows, index_of(domain).positions(sets), sign))
    return _assemble(domain, codomain, entries)


def value(system: NonbasicSystem, order: int) -> LinearMap:
    """Build the paper's val, which gives the arc costs that linearize q if any do.

    val(a) is f(a·N_v) where a leaves s, q^(a) evaluated on the nonbasic path of G_u where
    a = (u, v) is strongly basic, and 0 elsewhere. At order 1 it is red, the constant folded in.
    The result is always in reduced form.

    Parameters
    ----------
    system : NonbasicSystem
        The graph, and its nonbasic arcs.
    order : int
        The order of q.

    Returns
    -------
    LinearMap
        From costs of that order to arc costs.

    Raises
    ------
    InputError
        If the map would not fit in memory.

    Examples
    --------
    >>> from linearize import Instance, grid
    >>> from linearize.maps import NonbasicSystem, value
    >>> instance = Instance(grid(2, 2), linear=[1, 2, 3, 4], terms={(0, 2): 10})
    >>> value(NonbasicSystem(grid(2, 2)), 2)(instance.vector())
    array([14,  6,  0,  0])
    """
    domain, arc_costs = cost_space(system, check_order(order)), _arc_costs(system)
    if order == 1:
        linear = [(rows, columns + 1, sign) for rows, columns, sign in _reduction_entries(system)]
        return _assemble(domain, arc_costs, [_source_entries(system), *linear])

    path_by = tree_of(system).path_by
    values = {arc: evaluation(system, path_by(arc), order) for arc in _source_arcs(system)}
    for arc in system.strongly_basic:
        before = subsystem(system, tree_of(system).dag.tail_list[arc])
        on_path = evaluation(before, tree_of(before).path_from(0), order - 1)
        values[arc] = on_path @ corresponding_instance(system, arc, order)
    basic = stack(domain, values)
    rows = np.searchsorted(tree_of(system).arcs, list(values))
    placed = _assemble(basic.codomain, arc_costs, [(rows, np.arange(len(rows)), 1)])
    return placed @ basic


def cost_space(system: NonbasicSystem, order: int) -> Coordinates:
    return Coordinates(tree_of(system).arcs, order)


def _arc_costs(system: NonbasicSystem) -> Labels:
    return Labels("arc cost", tree_of(system).arcs[:, None])


def _source_arcs(system: NonbasicSystem) -> list[int]:
    return list(tree_of(system).arcs[tree_of(system).dag.tail[tree_of(system).arcs] == 0].tolist())


def _source_entries(system: NonbasicSystem) -> _Entries:
    rows = np.searchsorted(tree_of(system).arcs, _source_arcs(system))
    return rows, np.zeros_like(rows), 1


def _reduction_entries(system: NonbasicSystem) -> list[_Entries]:
    tree = tree_of(system)
    detours = {arc: tree.detour(arc) for arc in system.strongly_basic}
    detours |= {arc: ([*tree.path_by(arc)], []) for arc in _source_arcs(system)}
    rows = np.searchsorted(tree.arcs, list(detours))
    entries = []
    for side, sign in enumerate((1, -1)):
        paths = [detour[side] for detour in detours.values()]
        columns = np.searchsorted(tree.arcs, np.fromiter(chain.from_iterable(paths), np.int64))
        entries.append((np.repeat(rows, [len(path) for path in paths]), columns, sign))
    return entries


def _subsets(arcs: Sequence[int], size: int, skip: int | None = None) -> Ints:
    """The subsets of one size, one a row, without those within the last `skip` arcs."""
    count = comb(len(arcs), size) - (0 if skip is None else comb(skip, size))
    members = chain.from_iterable(combinations(arcs, size))
    return np.fromiter(members, np.int64, count * size).reshape(count, size)


def _assemble(domain: Space, codomain: Space, entries: Sequence[_Entries]) -> LinearMap:
    """The map with these entries. No place occurs twice."""
    row_parts, column_parts, signs = zip(*entries, strict=True)
    data = np.repeat(signs, [len(part) for part in row_parts])
    rows, index = np.concatenate(row_parts), index_type(len(domain), len(data))
    by_row = np.argsort(rows, kind="stable")
    starts = np.searchsorted(rows[by_row], np.arange(len(codomain) + 1)).astype(index)
    arrays = data[by_row], np.concatenate(column_parts, dtype=index)[by_row], starts
    return map_with(domain, codomain, sparse.csr_array(arrays, shape=(len(codomain), len(domain))))


def _check_size(entries: int) -> None:
    check_memory(100 * entries, "this linear map", "use a lower order")
