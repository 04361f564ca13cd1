"""Supports, families, obstructions and the projector, with and without cycles."""

from fractions import Fraction

import flint
import numpy as np
import pytest
from hypothesis import given, settings, strategies

from linearize import Graph, InputError, Instance, TooLargeError, grid, tournament
from subspace import Subspace
from tests import oracle
from tests.examples import (
    DIAMONDS,
    cyclic_graph,
    planted_terms,
    random_terms,
    rescaled,
    seeds,
    untidy_graph,
)

orders = strategies.integers(1, 4)


def any_graph(rng, order):
    if rng.random() < 0.5:
        return cyclic_graph(rng, 6, 10 - order - order // 4)
    return untidy_graph(rng, 7, 10 - order - order // 4)


def rank(matrix):
    matrix = matrix[matrix.any(axis=1)]
    if matrix.dtype != object:
        return flint.fmpz_mat(*matrix.shape, matrix.ravel().tolist()).rank()
    return flint.fmpq_mat(
        *matrix.shape, [flint.fmpq(x.numerator, x.denominator) for x in matrix.ravel().tolist()]
    ).rank()


def assert_is_basis_within(space, basis, spanning):
    """By enumeration: the columns are a basis of the linearizable part of the span of others."""
    sets = oracle.coordinates(len(space.graph.arcs), space.order)
    on_paths = np.array(oracle.incidence(space.graph, sets))
    linear = on_paths[:, 1 : 1 + len(space.graph.arcs)]
    size = rank(spanning)
    dimension = size - rank(np.hstack([linear, on_paths @ spanning])) + rank(linear)
    assert basis.shape == (len(sets), dimension)
    vectors = basis.toarray()
    if basis.dtype == np.float64:
        assert np.allclose(vectors.T @ vectors, np.eye(dimension))
        costs = np.hstack([linear, on_paths @ vectors])
        assert np.linalg.matrix_rank(costs, tol=1e-8) == rank(linear)
        scaled = (spanning / np.maximum(abs(spanning).max(axis=0, initial=0), 1)).astype(float)
        assert np.allclose(scaled @ np.linalg.lstsq(scaled, vectors)[0], vectors)
    else:
        assert rank(vectors) == dimension
        assert rank(np.hstack([linear, on_paths @ vectors.astype(object)])) == rank(linear)
        assert rank(np.hstack([spanning, vectors])) == size


def units(space, support):
    sets = oracle.coordinates(len(space.graph.arcs), space.order)
    return np.eye(len(sets), dtype=int)[:, [arcs in support for arcs in sets]]


def supports(rng, graph, order):
    """Each kind of support, with its sets."""
    small, terms = set(oracle.coordinates(len(graph.arcs), 1)), random_terms(rng, graph, order)
    runs = {
        tuple(sorted(path[first : first + size]))
        for path in oracle.paths_of(graph)
        for first in range(len(path))
        for size in range(order + 1)
    }
    return [
        ("chains", oracle.chains(graph, order)),
        ("consecutive", small | runs),
        (Instance(graph, terms=terms), small | {arcs for arcs in terms if terms[arcs]}),
        ([arcs[::-1] for arcs in terms], set(terms)),
    ]


@settings(max_examples=20)
@given(seeds, orders)
def test_each_support_matches_enumeration(rng, order):
    space = Subspace(any_graph(rng, order + 1), order)
    for support, sets in supports(rng, space.graph, order):
        basis = space.basis(rng.choice(["local", "flint", "scipy"]), support=support)
        assert_is_basis_within(space, basis, units(space, sets))


@pytest.mark.parametrize("order", [2, 3, 4])
@pytest.mark.parametrize("graph", [grid(5, 5), tournament(8)])
def test_a_support_has_the_rank_of_those_columns_of_m(graph, order):
    space, rng = Subspace(graph, min(order, 3 + len(graph.arcs) % 5 // 3)), np.random.default_rng(0)
    matrix = space.constraints
    columns = np.unique(matrix.indices)
    columns = np.sort(rng.choice(columns, min(len(columns), space.codimension + 9), replace=False))
    basis = space.basis(support=[space.coordinates[column] for column in columns])
    assert basis.shape[1] == len(columns) - rank(matrix[:, columns].toarray())
    assert not (matrix @ basis).count_nonzero()


def random_family(rng, graph, order):
    """Linearizable members and others, sums of both kinds, and perhaps a zero member."""
    wild = [Instance(graph, terms=random_terms(rng, graph, order, 0.3)) for _ in range(2)]
    tame = [Instance(graph, terms=planted_terms(rng, graph, order, 4)) for _ in range(2)]
    members = [*wild, wild[0] + tame[0], 2 * wild[1] - tame[1], tame[0], Instance(graph)]
    return rng.sample(members, rng.randint(0, 6))


@settings(max_examples=20)
@given(seeds, orders)
def test_a_family_matches_enumeration(rng, order):
    space = Subspace(graph := any_graph(rng, order + 1), order)
    family = [
        Instance(graph, terms=rescaled(rng, member.terms))
        for member in random_family(rng, graph, order)
    ]
    spanning = np.array([member.vector(order) for member in family], dtype=object)
    spanning = spanning.reshape(len(family), space.coordinates.size).T
    for method in ("flint", "scipy"):
        assert_is_basis_within(space, space.basis(method, family=iter(family)), spanning)


def test_sum_matrices_are_linearizable_only_if_all_paths_have_one_length():
    def sums(graph):
        ones = np.eye(len(graph.arcs), dtype=int)
        return [Instance(graph, quadratic=np.add.outer(row, row)) for row in ones]

    assert Subspace(grid(4, 4)).basis(family=sums(grid(4, 4))).shape[1] == 24
    assert Subspace(tournament(7)).basis(family=sums(tournament(7))).shape[1] < 21


def test_a_support_and_a_family_intersect():
    family = [Instance(DIAMONDS, terms=t) for t in ({(0, 1): 1, (0,): 1}, {(0, 1): 1}, {(2, 3): 1})]
    basis = Subspace(DIAMONDS).basis(support="chains", family=family)
    assert Instance.from_vector(DIAMONDS, abs(basis)).terms == {(0,): 1}


def test_huge_members_cancel_exactly_or_are_refused():
    wild, tame = Instance(DIAMONDS, terms={(0, 2): 1}), Instance(DIAMONDS, terms={(1,): 1})
    basis = Subspace(DIAMONDS).basis(family=[10**30 * wild + tame, wild / 7])
    assert Instance.from_vector(DIAMONDS, abs(basis)) == tame
    with pytest.raises(TooLargeError, match="overflow 64 bits"):
        Subspace(DIAMONDS).basis(family=[Instance(DIAMONDS, linear=[10**30, 1, 0, 0])])


def test_a_family_of_floats_is_judged_within_the_tolerance_or_refused():
    graph, rng = grid(4, 4), np.random.default_rng(0)
    space, costs = Subspace(graph), rng.random(24)
    rounded = Instance(graph, quadratic=np.add.outer(costs, costs))
    wild = Instance(graph, quadratic=rng.random((24, 24)))
    (vector,) = space.basis("scipy", family=[wild, rounded + wild, 0.3 * wild]).toarray().T
    assert abs(vector @ rounded.vector()) == pytest.approx(np.linalg.norm(rounded.vector()))
    with pytest.raises(InputError, match="depends on their rounding"):
        space.basis(family=[rounded])
    halves = Instance(graph, quadratic=np.full((24, 24), 0.5))
    assert space.basis(family=[wild, halves]).shape[1] == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"support": "input"}, "chains, consecutive"),
        ({"support": [0, 1]}, "tuples of arcs"),
        ({"support": [(0, 9)]}, "no arc 9"),
        ({"support": [(0, 1, 2)]}, "use order 3"),
        ({"support": Instance(grid(2, 2))}, "another graph"),
        ({"family": Instance(DIAMONDS)}, "list of instances"),
        ({"family": [Instance(DIAMONDS, terms={(0, 1, 2): 1})]}, "member 0 .* use order 3"),
        ({"family": [Instance(DIAMONDS, forbidden=[(0, 2)])]}, r"\[0, 2\] are forbidden"),
    ],
)
def test_a_part_that_does_not_fit_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Subspace(DIAMONDS).basis(**arguments)


def test_the_consecutive_support_of_a_large_grid_needs_little_memory(monkeypatch):
    monkeypatch.setenv("SUBSPACE_MEMORY_GB", "0.01")
    arcs, inner = 2 * 60 * 59, 58 * 58
    pairs = 4 * inner + 8 * 58 + 2
    basis = Subspace(grid(60, 60)).basis(support="consecutive")
    assert basis.shape == (1 + arcs * (arcs + 1) // 2, 1 + arcs + pairs - inner)


@given(seeds, strategies.integers(1, 3))
def test_the_obstruction_is_there_exactly_if_the_graph_is_not_universal(rng, order):
    graph = any_graph(rng, 1)
    found, paths = Subspace(graph, order).obstruction, oracle.paths_of(graph)
    assert (found is None) == (oracle.codimension(graph, order) == 0)
    if found is not None and found.combination is None:
        assert len({p + q for p in found.prefixes for q in found.suffixes} & set(paths)) == 4
        assert graph.arcs[found.suffixes[0][0]][0] == found.vertex


@settings(max_examples=15)
@given(seeds, orders)
def test_the_projector_is_that_of_the_orthonormal_basis(rng, order):
    space = Subspace(any_graph(rng, order), order)
    basis = space.basis("scipy")
    vectors = np.random.default_rng(0).normal(size=(basis.shape[0], 2)) * [1e-200, 1e200]
    wanted = basis @ (basis.T @ vectors)
    assert np.allclose(space.projector @ vectors / [1e-200, 1e200], wanted / [1e-200, 1e200])
    normal = space.constraints.T @ np.ones(space.codimension)
    assert np.allclose(space.projector.T @ normal, 0)


@pytest.mark.parametrize("exact", [False, True])
def test_a_forbidden_arc_is_ignored_like_a_dead_one(exact):
    graph = Graph([("s", "a")] * 3 + [("a", "t")] * 2)
    space = Subspace(graph, nonbasic=[0, 4])
    closed = Instance(graph, terms={(0, 3): 5}, forbidden=[(0,)])
    assert closed in space
    assert space.decide(closed).costs == (0, 0, 0, 0, 0)
    assert space.project(closed, exact=exact).distance == 0
    nearest = space.project(closed + Instance(graph, terms={(1, 3): 1}), exact=exact)
    assert nearest.distance == pytest.approx(Fraction(1, 2))
    assert nearest.cost([0, 3]) == np.inf
    assert space.basis(family=[closed]).shape[1] == 1
    for question in (space.__contains__, space.decide, space.project):
        with pytest.raises(InputError, match=r"\[0, 3\] are forbidden together"):
            question(Instance(graph, forbidden=[(0, 3)]))


def test_a_factor_counts_as_its_matrix():
    factor = np.array([[0], [1], [0], [1]])
    space, instance = Subspace(DIAMONDS), Instance(DIAMONDS, factor=factor)
    assert instance not in space
    assert not space.decide(instance)
    assert space.project(instance, exact=True).distance == 1
    assert space.basis(family=[instance]).shape[1] == 0


@pytest.mark.parametrize("graph", [grid(3, 3), Graph([*grid(3, 3).arcs, (4, 1)], 0, 8)])
def test_no_result_shares_an_array_with_the_space(graph):
    space = Subspace(graph)

    def results():
        bases = [space.basis(method) for method in ("local", "flint", "scipy")]
        part = space.basis(support="chains")
        return [space.constraints, space.constraint_map.kernel(), part, *bases]

    before = [result.toarray() for result in results()]
    for result in results():
        result.data[:] = result.indices[:] = result.indptr[:] = 0
    for result, expected in zip(results(), before, strict=True):
        assert np.array_equal(result.toarray(), expected)
