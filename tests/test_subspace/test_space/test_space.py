import random
from fractions import Fraction
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings, strategies

from linearize import Graph, InputError, Instance, TooLargeError, decide, grid, read, tournament
from subspace import Subspace
from subspace.space.constraints import estimate_entries
from tests import oracle
from tests.examples import (
    DIAMONDS,
    SINGLE_ARC,
    SINGLE_PATH,
    mixed_terms,
    qplib,
    random_terms,
    rescaled,
    seeds,
    untidy_graph,
)

orders = strategies.integers(1, 4)

REFERENCE = [
    (grid(3, 3), [(79, 1), (299, 1)]),
    (grid(4, 4), [(301, 9), (2325, 10), (12951, 10)]),
    (grid(5, 5), [(821, 36), (10701, 52), (102091, 53)]),
    (grid(6, 6), [(1831, 100), (36051, 200)]),
    (grid(10, 10), [(16291, 1296), (972151, 8352)]),
    (grid(15, 15), [(88411, 8281), (12348351, 140777)]),
    (grid(30, 30), [(1514671, 164836)]),
    (tournament(6), [(121, 5), (576, 5)]),
    (tournament(10), [(1036, 126), (15226, 210)]),
    (tournament(20), [(18146, 3876)]),
]


@pytest.mark.parametrize(("graph", "values"), REFERENCE)
def test_the_reference_dimensions(graph, values):
    for order, (size, codimension) in enumerate(values, 2):
        space = Subspace(graph, order)
        assert (len(space.coordinates), space.codimension) == (size, codimension)
        assert space.dimension == size - codimension
        if size < 200_000:
            basis = space.basis()
            assert space.constraints.shape == (codimension, size)
            assert basis.shape == (size, space.dimension)
            assert (space.constraints @ basis).count_nonzero() == 0


def assert_space_matches_enumeration(space):
    graph, sets = space.graph, oracle.coordinates(len(space.graph.arcs), space.order)
    assert space.codimension == oracle.codimension(graph, space.order)
    on_paths = np.array(oracle.incidence(graph, sets))
    linear = on_paths[:, 1 : 1 + len(graph.arcs)]

    # The rows of M are independent combinations of path costs, which no arc costs can tell apart.
    matrix = space.constraints.toarray()
    assert matrix.shape == (space.codimension, len(sets))
    assert oracle.rank([*on_paths.tolist(), *matrix.tolist()]) == oracle.rank(on_paths.tolist())
    assert not matrix[:, : 1 + len(graph.arcs)].any()
    pivots = [sets.index(tuple(sorted(arcs))) for arcs in space.constraint_map.codomain]
    assert np.array_equal(matrix[:, pivots], np.eye(len(pivots)))

    # The echelon kernel: the zero columns first, and then each other column that is no pivot.
    free = sorted(set(range(len(sets))) - set(pivots), key=lambda j: (matrix[:, j].any(), j))
    assert np.array_equal(space.basis("flint").toarray()[free], np.eye(len(free)))

    for method in ("local", "flint", "scipy"):
        basis = space.basis(method)
        assert basis.shape == (len(sets), space.dimension)
        assert basis.dtype == (np.float64 if method == "scipy" else np.int64)
        costs = np.hstack([linear, on_paths @ basis])
        assert np.linalg.matrix_rank(costs, tol=1e-8) == np.linalg.matrix_rank(linear)
        if method == "scipy":
            assert np.allclose((basis.T @ basis).toarray(), np.eye(space.dimension))
        else:
            assert not (matrix @ basis).any()
            assert np.linalg.matrix_rank(basis.toarray()) == space.dimension


@settings(max_examples=40)
@given(seeds, orders)
def test_m_and_the_bases_match_enumeration_for_any_nonbasic_arcs(rng, order):
    graph = untidy_graph(rng, 6, 10 - order - order // 4)
    live = sorted(arcs[0] for arcs in oracle.chains(graph, 1) if arcs)
    chosen = {graph.arcs[arc][0]: arc for arc in rng.sample(live, rng.randint(0, len(live)))}
    assert_space_matches_enumeration(Subspace(graph, order, nonbasic=chosen.values()))


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_four_diamonds_in_a_row_have_pivots_of_every_size(order):
    space = Subspace(Graph([(v, v + 1) for v in range(4) for _ in range(2)]), order)
    assert space.codimension == [0, 6, 10, 11][order - 1]
    assert_space_matches_enumeration(space)


@pytest.mark.parametrize("graph", [SINGLE_ARC, SINGLE_PATH, grid(2, 3)])
@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_a_graph_without_constraints_is_universal(graph, order):
    space = Subspace(graph, order)
    assert space.universal
    assert_space_matches_enumeration(space)
    assert Instance(graph, terms=random_terms(random.Random(0), graph, order)) in space


@given(seeds, orders)
def test_the_dimension_is_the_same_when_ancestors_are_counted_in_blocks(rng, order):
    graph = untidy_graph(rng, 8, 10)
    with mock.patch("subspace.space.dimension._BITS_HELD", 16):
        assert Subspace(graph, order).codimension == oracle.codimension(graph, order)


@given(seeds, orders)
def test_membership_matches_enumeration(rng, order):
    graph = untidy_graph(rng)
    terms = rescaled(rng, mixed_terms(rng, graph, order))
    assert (Instance(graph, terms=terms) in Subspace(graph, order)) == oracle.linearizable(
        graph, terms
    )


@settings(max_examples=30)
@given(seeds, strategies.integers(1, 3))
def test_the_projection_is_linearizable_and_orthogonal(rng, order):
    graph = untidy_graph(rng)
    instance = Instance(graph, terms=rescaled(rng, mixed_terms(rng, graph, order)))
    space = Subspace(graph, order)
    exact, numeric = space.project(instance, exact=True), space.project(instance)
    assert oracle.linearizable(graph, exact.terms)
    step = exact.vector(order).astype(object) - instance.vector(order)
    assert not space.basis().toarray().T.dot(step).any()
    assert exact.squared_distance == step.dot(step)
    assert decide(numeric)
    assert numeric.distance == pytest.approx(float(exact.distance), rel=1e-9)
    error = (numeric.vector(order) - exact.vector(order)).astype(float)
    assert np.linalg.norm(error) <= 1e-7 * exact.distance + 1e-13 * abs(instance.vector()).max()


@pytest.mark.parametrize("exact", [False, True])
def test_a_small_distance_is_found_beside_huge_costs(exact):
    terms = {(0, 2): 10**30 + 1, (0, 3): 10**30, (1, 2): 10**30, (1, 3): 10**30}
    nearest = Subspace(DIAMONDS).project(Instance(DIAMONDS, terms=terms), exact=exact)
    assert nearest.distance == pytest.approx(Fraction(1, 2))
    assert float(nearest.terms[0, 2] - 10**30) == pytest.approx(0.75)


@pytest.mark.parametrize(("graph", "order"), [(grid(8, 8), 2), (grid(5, 5), 3), (tournament(9), 2)])
def test_the_size_of_m_is_estimated_within_a_factor_of_three(graph, order):
    space = Subspace(graph, order)
    assert 1 / 3 < estimate_entries(space.system, order) / space.constraints.nnz < 3


def test_a_job_that_does_not_fit_is_refused_with_the_method_that_would(monkeypatch):
    monkeypatch.setenv("SUBSPACE_MEMORY_GB", "2")
    with pytest.raises(TooLargeError, match=r"about .* GB.*local method would fit.*projector"):
        Subspace(grid(20, 20)).basis("scipy")
    with pytest.raises(TooLargeError, match=r"about .* GB.*local basis"):
        Subspace(grid(50, 50)).basis("flint")
    with pytest.raises(TooLargeError, match="lower order"):
        Subspace(grid(100, 100), 4).basis()
    with pytest.raises(TooLargeError, match="need no M"):
        Subspace(grid(50, 50)).constraints  # noqa: B018


def test_an_instance_of_another_graph_or_a_higher_order_is_refused():
    with pytest.raises(InputError, match="another graph"):
        Subspace(grid(2, 2)).decide(Instance(DIAMONDS))
    with pytest.raises(InputError, match="order 3"):
        Subspace(SINGLE_PATH).decide(Instance(SINGLE_PATH, terms={(0, 1, 2): 1}))


@pytest.mark.parametrize(
    ("number", "dimensions"),
    [
        (7139, (14995, 963799)),
        (7144, (22286, 1758426)),
        (7154, (44473, 5009393)),
        (7164, (80130, 12207574)),
    ],
)
def test_the_qplib_instances_have_their_dimensions_and_are_not_linearizable(number, dimensions):
    instance = read(qplib(number))
    space = Subspace(instance.graph)
    assert (space.dimension, Subspace(instance.graph, 3).dimension) == dimensions
    assert (space.constraints @ space.basis()).count_nonzero() == 0
    assert instance not in space
    assert not decide(instance)
