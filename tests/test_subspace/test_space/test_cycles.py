"""The whole subspace on graphs with cycles."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies

from linearize import Graph, Instance, UndecidedError, complete, grid, two_way
from linearize.maps import stack
from subspace import Subspace
from tests import oracle
from tests.examples import cyclic_graph, mixed_terms, rescaled, seeds
from tests.test_subspace.test_space.test_parts import assert_is_basis_within


@pytest.mark.parametrize(
    ("graph", "order", "codimension", "dimension"),
    [
        (two_way(grid(2, 3)), 2, 0, 106),
        (two_way(grid(3, 3)), 2, 3, 298),
        (two_way(grid(4, 4)), 2, 99, 1078),
        (two_way(grid(4, 4)), 3, 160, 18313),
        (two_way(grid(5, 5)), 2, 566, 2675),
        (complete(6), 2, 45, 421),
        (complete(6), 3, 48, 4478),
        (complete(9), 2, 784, 1845),
    ],
)
def test_the_dimensions_found_from_all_simple_paths(graph, order, codimension, dimension):
    space = Subspace(graph, order)
    assert (space.codimension, space.dimension) == (codimension, dimension)
    basis = space.basis()
    assert basis.shape[1] == dimension
    assert not (space.constraints @ basis).count_nonzero()


@settings(max_examples=20)
@given(seeds, strategies.integers(1, 3))
def test_m_and_the_bases_match_enumeration(rng, order):
    graph = cyclic_graph(rng, 7, 14 - 3 * order)
    space = Subspace(graph, order)
    assert space.codimension == oracle.codimension(graph, order) == space.constraint_map.rank()
    basis = space.basis(rng.choice(["local", "flint", "scipy"]))
    assert_is_basis_within(space, basis, np.eye(space.coordinates.size, dtype=int))


def test_each_row_is_the_combination_of_paths_that_its_label_names():
    space = Subspace(graph := complete(5))
    sets, paths = list(space.coordinates), oracle.paths_of(graph)
    holds = dict(zip(paths, np.array(oracle.incidence(graph, sets)), strict=True))
    constraints = space.constraint_map
    for row, label in zip(space.constraints.toarray(), constraints.codomain, strict=True):
        assert np.array_equal(row, sum(weight * holds[path] for weight, path in label))
        assert not row[: 1 + len(graph.arcs)].any()
    twice = stack(space.coordinates, [constraints, constraints.rows([constraints.codomain[1]])])
    assert twice.codomain[-1] == constraints.codomain[1]
    assert twice.rank() == space.codimension


@settings(max_examples=12)
@given(seeds, strategies.integers(2, 3))
def test_membership_and_the_projection_match_enumeration(rng, order):
    graph = cyclic_graph(rng, 6, 14 - 2 * order)
    terms = rescaled(rng, mixed_terms(rng, graph, order))
    space, instance = Subspace(graph, order), Instance(graph, terms=terms)
    exact, numeric = space.project(instance, exact=True), space.project(instance)
    assert (instance in space) == oracle.linearizable(graph, terms) == (exact.distance == 0)
    assert oracle.linearizable(graph, exact.terms)
    step = exact.vector(order).astype(object) - instance.vector(order)
    assert not space.basis().toarray().T.dot(step).any()
    assert numeric.distance == pytest.approx(float(exact.distance), rel=1e-9)


def test_a_graph_without_a_two_path_system_has_a_combination_as_its_obstruction():
    arcs = [tuple(ends) for ends in ["sc", "sd", "ct", "dt", "ab", "ba"]]
    arcs += [ends for u in "ab" for v in "cd" for ends in [(u, v), (v, u)]]
    graph = Graph(arcs, "s", "t")
    combination = Subspace(graph).obstruction.combination
    sets = oracle.coordinates(len(arcs), 2)
    holds = dict(zip(oracle.paths_of(graph), np.array(oracle.incidence(graph, sets)), strict=True))
    total = sum(weight * holds[path] for weight, path in combination)
    assert total.any()
    assert not total[: 1 + len(arcs)].any()


def test_what_is_not_settled_in_time_is_undecided_and_the_rest_is_answered():
    space = Subspace(two_way(grid(12, 12)), time_limit=0.05)
    for question in (space.basis, lambda: space.dimension, lambda: space.constraints):
        with pytest.raises(UndecidedError, match=r"0\.05 s"):
            question()
    assert not space.universal
    assert Subspace(space.graph, 1, time_limit=0).codimension == 0
