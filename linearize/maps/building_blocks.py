"""The linear maps from which M is composed. Each acts on the graph of a `NonbasicSystem`."""

from collections.abc import Iterable, Sequence
from itertools import chain, combinations
from math import comb

import numpy as np
from scipy import sparse

from linearize.base.arrays import Array, Ints
from linearize.base.errors import GraphError
from linearize.base.limits import check_memory, check_order
from linearize.maps.linear_map import Labels, LinearMap, Space, stack
from linearize.model.coordinates import Coordinates, index_of
from linearize.model.graph import check_arc, check_path
from linearize.model.nonbasic import NonbasicSystem, subsystem, tree_of

_NUMBER = Labels("number", np.zeros((1, 0), np.int64))
_Entries = tuple[Array, Array, int]  # rows, columns, and the sign that they all hold


def reduction(system: NonbasicSystem) -> LinearMap:
    """red: arc costs → arc costs.

    red(c)(u, v) = c(u, v) + φ(v) − φ(u), with φ(s) = 0 and otherwise φ(u) = c(N_u).
    """
    arcs = tree_of(system).arcs
    detours = {arc: tree_of(system).detour(arc) for arc in system.strongly_basic}
    detours |= {arc: ([*_onwards(system, arc)], []) for arc in _source_arcs(system)}
    rows = np.searchsorted(arcs, list(detours))
    entries = []
    for side, sign in enumerate((1, -1)):
        paths = [detour[side] for detour in detours.values()]
        columns = np.searchsorted(arcs, np.fromiter(chain.from_iterable(paths), np.int64))
        entries.append((np.repeat(rows, [len(path) for path in paths]), columns, sign))
    return _assemble(_arc_costs(system), _arc_costs(system), entries)


def source(system: NonbasicSystem) -> LinearMap:
    """source_β: a number β → arc costs, which are β on the arcs that leave s and else 0."""
    rows = np.searchsorted(tree_of(system).arcs, _source_arcs(system))
    return _assemble(_NUMBER, _arc_costs(system), [(rows, np.zeros_like(rows), 1)])


def evaluation(system: NonbasicSystem, path: Iterable[int], order: int) -> LinearMap:
    """Costs of the given order → a number: f(P) = Σ q(S) over the subsets S of P."""
    arcs = check_path(tree_of(system).dag, path, tree_of(system).end)
    domain = cost_space(system, order)
    _check_size(sum(comb(len(arcs), size) for size in range(order + 1)))
    sets = (_subsets(arcs, size) for size in range(order + 1))
    columns = np.concatenate([index_of(domain).positions(rows) for rows in sets])
    return _assemble(domain, _NUMBER, [(np.zeros_like(columns), columns, 1)])


def corresponding_instance(system: NonbasicSystem, arc: int, order: int) -> LinearMap:
    """q ↦ q^(a) for a = (u, v): costs of the given order → costs of one order less on G_u.

    q^(a)(B) = Σ_{C ⊆ a·N_v} q(B ∪ C) − Σ_{C ⊆ N_u} q(B ∪ C), so that an s–u path P costs
    val(a, P) = f(P·a·N_v) − f(P·N_u). The paper prints the opposite sign.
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
    """val: costs of the given order → arc costs, which linearize them if any do.

    val(a) is f(a·N_v) where a leaves s, q^(a) evaluated on the nonbasic path of G_u where
    a = (u, v) is strongly basic, and 0 elsewhere. At order 1 it is red, the constant folded in.
    """
    domain, arc_costs = cost_space(system, check_order(order)), _arc_costs(system)
    if order == 1:
        positions = np.arange(len(arc_costs))
        constant = _assemble(domain, _NUMBER, [(np.zeros(1, int), np.zeros(1, int), 1)])
        linear = _assemble(domain, arc_costs, [(positions, positions + 1, 1)])
        return reduction(system) @ linear + source(system) @ constant

    values = {arc: evaluation(system, _onwards(system, arc), order) for arc in _source_arcs(system)}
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


def _onwards(system: NonbasicSystem, arc: int) -> tuple[int, ...]:
    """a·N_v."""
    return (arc, *tree_of(system).path_from(tree_of(system).dag.head_list[arc]))


def _subsets(arcs: Sequence[int], size: int, skip: int | None = None) -> Ints:
    """The subsets of one size, one a row, without those within the last `skip` arcs."""
    count = comb(len(arcs), size) - (0 if skip is None else comb(skip, size))
    members = chain.from_iterable(combinations(arcs, size))
    return np.fromiter(members, np.int64, count * size).reshape(count, size)


def _assemble(domain: Space, codomain: Space, entries: Sequence[_Entries]) -> LinearMap:
    rows, columns, signs = zip(*entries, strict=True)
    data = np.repeat(signs, [len(part) for part in rows])
    places = np.concatenate(rows), np.concatenate(columns)
    matrix = sparse.csr_array((data, places), shape=(len(codomain), len(domain)))
    matrix.eliminate_zeros()
    return LinearMap(domain, codomain, matrix)


def _check_size(entries: int) -> None:
    check_memory(100 * entries, "this linear map", "use a lower order")
