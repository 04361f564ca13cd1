"""Checking a basis: its vectors lie in 𝓛_d, they are independent, and there are enough.

A basis of a part of 𝓛_d must also lie in that part, and is counted against its dimension.
"""

from collections.abc import Iterator
from math import comb
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from linearize.base.arrays import Array, Ints
from linearize.base.clock import Clock
from linearize.base.limits import MAX_ORDER
from linearize.model.coordinates import Coordinates, index_of
from subspace.checker import FalseClaim, check_time, listed
from subspace.checker.bases.acyclic import AcyclicRules
from subspace.checker.bases.ranks import Entries, rank
from subspace.checker.live_graph import Arcs, LiveGraph

if TYPE_CHECKING:
    from subspace.checker.bases.cyclic import CyclicRules

_Rules: TypeAlias = "AcyclicRules | CyclicRules"


def coordinates_of(arc_count: int, rows: int) -> Coordinates:
    """The coordinates of the lowest order that has so many."""
    for order in range(1, MAX_ORDER + 1):
        if sum(comb(arc_count, size) for size in range(order + 1)) == rows:
            return Coordinates(arc_count, order)
    raise FalseClaim(f"{rows:,} rows are not the coordinates of {arc_count} arcs")


def check_basis(
    graph: LiveGraph,
    coordinates: Coordinates,
    basis: Any,
    support: str | Ints | None,
    family: Entries | None,
    clock: Clock | None,
) -> None:
    """For a SciPy CSC array of integers with no stored zeros.

    The support is a name or a list of positions, and the columns of `family` are its members.
    """
    vectors, count = Entries.of_sparse(basis), basis.shape[1]
    rules = _rules_for(graph, coordinates, clock)
    if isinstance(support, str) and support == "consecutive":
        support = _consecutive(graph, coordinates, rules)

    if len(stray := np.flatnonzero(_outside(support, rules, vectors.rows))):
        arcs = listed(coordinates[vectors.rows[stray[0]]])
        column = vectors.columns[stray[0]]
        raise FalseClaim(f"vector {column} has a cost on {arcs}, which is outside the support")
    if family is None and not isinstance(support, np.ndarray) and isinstance(rules, AcyclicRules):
        size = coordinates.size if support is None else rules.chain_count()
        _check_count(count, size - rules.codimension())
        _check_vectors(rules, basis, vectors)
        return

    _check_vectors(rules, basis, vectors)
    if family is not None:
        size, span, redundant = rank(family), family, None
        if rank(family.beside(vectors)) > size:
            raise FalseClaim("the vectors do not all lie in the span of the family")
    else:
        if isinstance(support, np.ndarray):
            positions = support
        else:
            assert not isinstance(rules, AcyclicRules)
            positions = rules.chain_positions()
        size = coordinates.size if support is None else len(positions)
        span = Entries(positions, np.arange(len(positions)), np.ones(len(positions), np.int64))
        redundant = np.flatnonzero(np.isin(positions, _own_rows(vectors)))
    conditions = rules.conditions(span).above(span.where(_outside(support, rules, span.rows)))
    check_time(clock, "the vectors are independent members, and may be too few")
    # The vectors are independent solutions of these conditions, which bounds their rank.
    unknowns = size + rules.linear_rank
    _check_count(count, unknowns - rank(conditions, unknowns - count, redundant))


def _outside(support: str | Ints | None, rules: _Rules, positions: Ints) -> Array:
    if isinstance(support, str):
        return ~rules.are_chains(positions)
    return np.zeros(len(positions), bool) if support is None else ~np.isin(positions, support)


def _own_rows(vectors: Entries) -> Ints:
    """For each vector that has one, a coordinate that no other vector uses."""
    _, first, uses = np.unique(vectors.rows, return_index=True, return_counts=True)
    alone = first[uses == 1]
    _, one_each = np.unique(vectors.columns[alone], return_index=True)
    return np.asarray(vectors.rows[alone[one_each]])


def _rules_for(graph: LiveGraph, coordinates: Coordinates, clock: Clock | None) -> _Rules:
    if graph.acyclic:
        return AcyclicRules(graph, coordinates, clock)
    from subspace.checker.bases.cyclic import CyclicRules

    return CyclicRules(graph, coordinates, clock)


def _check_vectors(rules: _Rules, basis: Any, vectors: Entries) -> None:
    rules.check_members(basis)
    if rank(vectors) < basis.shape[1]:
        raise FalseClaim("the vectors are linearly dependent")


def _check_count(count: int, dimension: int) -> None:
    if count != dimension:
        raise FalseClaim(f"there are {count:,} vectors, but the dimension is {dimension:,}")


def _consecutive(graph: LiveGraph, coordinates: Coordinates, rules: _Rules) -> Ints:
    """The positions of the constant, the single arcs, and the runs of arcs on a path."""
    index = index_of(coordinates)
    found = [np.arange(index.span(1).stop)]
    runs: list[Arcs] = [(a,) for a in graph.tail]

    def longer(run: Arcs) -> Iterator[Arcs]:
        visited = {graph.tail[a] for a in run}
        return (
            (*run, a) for a in graph.leaving[graph.head[run[-1]]] if graph.head[a] not in visited
        )

    for size in range(2, coordinates.order + 1):
        runs = [following for run in runs for following in longer(run)]
        positions = index.positions(np.array(runs, np.int64).reshape(len(runs), size))
        found.append(positions[rules.are_chains(positions)])
    return np.concatenate(found)
