"""Bounds and optima of float instances, against enumeration in exact arithmetic."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings

from linearize import Graph, Instance, grid
from subspace import lower_bound, solve, verify
from tests import examples, oracle
from tests.examples import seeds
from tests.test_subspace.test_search.unaided import UNAIDED, search


def awkward_floats(rng):
    """Mixed scales, offsets, ties, and closed arcs and rows, in either precision."""
    graph = rng.choice([examples.untidy_graph(rng, 8, 10), grid(4, 4)])
    arcs = list(graph.arcs)
    rng.shuffle(arcs)
    graph, m = Graph(arcs, graph.source, graph.sink), len(arcs)
    draw = np.random.default_rng(rng.getrandbits(32))
    matrix = rng.choice(
        [
            draw.normal(size=(m, m)),
            draw.integers(0, 3, (m, m)) * 0.1,
            10.0 ** draw.uniform(-12, 30, (m, m)),
            examples.potential_matrix(graph, rng.getrandbits(32), floats=True)[0],
            np.diag(draw.random(m)),
        ]
    ) * rng.choice([1, 1, 1e-12, 1e6])
    offset, huge = rng.choice([0, 0, 0, 1e9, -1e14]), rng.choice([1e9, 1e18, 1e30])
    matrix += offset
    matrix[draw.random(m) < rng.choice([0, 0.2])] = huge
    matrix[draw.random((m, m)) < rng.choice([0, 0, 0.05])] = huge
    linear = (draw.random(m) < rng.choice([0, 0.2])) * huge
    dtype = rng.choice([np.float64, np.float32])
    matrix, linear, constant = matrix.astype(dtype), linear.astype(dtype), -36.0 * offset
    instance = Instance(graph, quadratic=matrix, linear=linear, constant=constant)
    costs = {
        path: sum(map(Fraction, [constant, *terms.ravel().tolist(), *linear[list(path)].tolist()]))
        for path in oracle.paths_of(graph)
        for terms in [matrix[np.ix_(path, path)]]
    }
    return instance, costs


def assert_within_rounding(cost, optimum):
    assert cost - optimum <= abs(cost) * Fraction(1, 10**14)


@settings(max_examples=30)
@given(seeds)
def test_an_optimum_of_floats_is_one_in_exact_arithmetic(rng):
    instance, costs = awkward_floats(rng)
    optimum = min(costs.values())
    for found in (solve(instance), search(instance, replace(UNAIDED, patience=200))):
        assert found.status == "optimal"
        assert found.bound <= optimum
        assert_within_rounding(costs[found.path], Fraction(found.bound))
    exactly = solve(instance, tolerance=0)
    assert (costs[exactly.path], exactly.cost, exactly.tolerance) == (optimum, float(optimum), 0)


@pytest.mark.parametrize("method", ["gl", "ascent", "lp"])
@settings(max_examples=8)
@given(seeds)
def test_a_bound_on_floats_is_never_above_the_optimum(method, rng):
    instance, costs = awkward_floats(rng)
    bound = lower_bound(instance, method)
    assert bound.value <= min(costs.values())
    assert verify(instance, bound)
    if bound.status == "optimal" and method != "lp":
        assert_within_rounding(costs[bound.path], Fraction(bound.value))


@given(seeds)
@settings(max_examples=20)
def test_floats_of_any_size_and_order_are_solved(rng):
    graph = examples.untidy_graph(rng, 8, 10)
    scale = rng.choice([0.1, 1e-200, 1e200])
    terms = examples.random_terms(rng, graph, rng.choice([2, 3]), 0.9)
    terms = {s: v * scale for s, v in terms.items()}
    found = solve(Instance(graph, terms=terms))
    assert (found.status, found.tolerance) == ("optimal", 1e-9)
    assert found.bound <= oracle.optimum(graph, terms) == oracle.cost(terms, found.path)


def test_a_closed_arc_or_row_does_not_hide_the_small_costs():
    assert solve(Instance(Graph([(0, 1)] + [(1, 2)] * 3), linear=[0, 1e18, 50.0, 1.0])).cost == 1
    pairs = np.zeros((6, 6))
    pairs[0, 3:], pairs[1:3, 3:] = 1e12, [[5, 9, 1], [4, 3, 8]]
    assert solve(Instance(Graph([(0, 1)] * 3 + [(1, 2)] * 3), quadratic=pairs)).cost == 1


def test_one_open_pair_among_closed_ones_is_the_bound():
    pairs = 1e18 * (1 - np.eye(100))
    pairs[0, 50] = pairs[50, 0] = 1
    for method in (None, "gl"):
        bound = lower_bound(Instance(Graph([(0, 1)] * 50 + [(1, 2)] * 50), quadratic=pairs), method)
        assert (bound.status, bound.value) == ("optimal", 2)


def test_a_large_offset_changes_no_digit():
    small = np.random.default_rng(1).integers(1, 11, (180, 180))
    found = solve(Instance(grid(10, 10), quadratic=small + 1e9, constant=-(10**9) * 18**2))
    assert found.bound == found.cost == solve(Instance(grid(10, 10), quadratic=small)).cost


@pytest.mark.parametrize(("conflict", "everywhere"), [(1, 0), (0.3, 0), (0.3, 0.1)])
def test_ties_are_not_listed_one_by_one(conflict, everywhere):
    conflicts = np.random.default_rng(0).random((364, 364)) < 0.002
    matrix = conflicts * conflict + float(everywhere)
    found = solve(Instance(grid(14, 14), quadratic=matrix, linear=np.full(364, 0.1)), time_limit=20)
    assert (found.status, found.nodes < 10**5) == ("optimal", True)
    assert found.cost == pytest.approx(2.6 + 26**2 * everywhere, rel=1e-14)


@given(seeds)
@settings(max_examples=20)
def test_the_bound_holds_once_near_ties_are_let_go(rng):
    graph, draw = grid(5, 5), np.random.default_rng(rng.getrandbits(32))
    tenths = draw.choice([0.1, 0.2, 0.3, -0.1 * rng.randint(0, 1)], (40, 40))
    matrix = (tenths * (draw.random((40, 40)) < 0.05)).astype(rng.choice([np.float32, float]))
    found = search(Instance(graph, quadratic=matrix), replace(UNAIDED, patience=0))
    paths = (np.ix_(path, path) for path in oracle.paths_of(graph))
    optimum = min(sum(map(Fraction, matrix[path].ravel().tolist())) for path in paths)
    assert found.status == "optimal"
    assert found.bound <= optimum <= found.cost < found.bound + 100 * np.finfo(matrix.dtype).eps


def test_near_ties_above_a_real_gap_are_not_listed_either():
    # Any path meets a conflict in the first three steps, and its 2**30 ways on differ by rounding.
    graph = Graph([(v, v + 1) for v in range(33) for _ in range(2)])
    terms = {(e, f): 0.7 for e in range(6) for f in range(e + 2, 6, 2)}
    for e in range(6, 66, 4):
        terms |= {(e,): 0.1, (e + 2,): 0.2, (e + 1,): 0.3, (e, e + 3): 0.2, (e + 1, e + 2): -0.2}
    found = solve(Instance(graph, terms=terms), time_limit=20)
    assert (found.status, found.nodes < 10**5) == ("optimal", True)
    assert found.cost == pytest.approx(0.7 + 15 * 0.3, rel=1e-14)


def test_floats_that_are_linearizable_but_for_rounding_need_almost_no_search():
    graph = grid(12, 12)
    matrix = examples.potential_matrix(graph, 0, floats=True)[0]
    linear = np.random.default_rng(0).random(len(graph.arcs))
    costs = examples.potential_matrix(graph, 0, floats=True)[1] + linear
    found = solve(Instance(graph, quadratic=matrix, linear=linear))
    assert (found.status, found.nodes < 100) == ("optimal", True)
    assert found.path == solve(Instance(graph, linear=costs)).path
