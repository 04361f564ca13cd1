"""The solver against path enumeration and published optima."""

from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import sparse

from linearize import Graph, InputError, Instance, generate, grid, par, read, tournament
from subspace import lower_bound, solve
from subspace.search.dense import branching
from tests import examples, oracle
from tests.examples import seeds
from tests.test_subspace.test_search.unaided import RETUNED, UNAIDED, Countdown, search

both_ways = pytest.mark.parametrize("effort", [UNAIDED, RETUNED], ids=["one split", "retuned"])


def assert_optimal(graph, terms, found):
    assert found.status == "optimal"
    assert found.path in oracle.paths_of(graph)
    assert found.cost == found.bound == oracle.cost(terms, found.path)
    assert found.cost == oracle.optimum(graph, terms)


def enumerated(graph, matrix):
    """The cost of every path, in Python integers."""
    return [int(matrix[np.ix_(path, path)].sum()) for path in oracle.paths_of(graph)]


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@given(seeds)
def test_the_solution_is_optimal(order, rng):
    graph = examples.untidy_graph(rng, 7, 8)
    terms = rng.choice([examples.random_terms, examples.mixed_terms])(rng, graph, order)
    terms = examples.rescaled(rng, terms)
    assert_optimal(graph, terms, solve(Instance(graph, terms=terms)))


@pytest.mark.parametrize("order", [2, 3, 4])
@settings(max_examples=40)
@given(rng=seeds)
def test_the_search_alone_finds_the_optimum(order, rng):
    graph = rng.choice([examples.untidy_graph(rng, 12, 16), grid(2, 9), grid(4, 5)])
    chains = sorted(oracle.chains(graph, order))
    terms = {s: rng.randint(-3, 3) for s in rng.sample(chains, min(len(chains), 300))}
    terms = examples.rescaled(rng, terms)
    assert_optimal(graph, terms, search(Instance(graph, terms=terms), threads=rng.randint(1, 3)))


@pytest.mark.parametrize(
    "graph",
    [grid(7, 7), par(6), tournament(11), Graph([(v // 19, v // 19 + 1) for v in range(57)])],
)
@pytest.mark.parametrize("scale", [1, 10**4, 10**7, 10**14, 10**30])
@both_ways
def test_a_difference_of_one_decides_among_huge_costs(effort, graph, scale):
    m = len(graph.arcs)
    for seed in range(3):
        rng = np.random.default_rng(seed)
        coarse = (rng.random((m, m)) < 0.3).astype(object) * scale
        matrix = coarse + rng.integers(-1, 2, (m, m)).astype(object)
        found = search(Instance(graph, quadratic=matrix), effort)
        assert (found.status, found.cost) == ("optimal", min(enumerated(graph, matrix)))


@given(seeds)
def test_consecutive_costs_are_solved_by_dynamic_programming(rng):
    graph = examples.untidy_graph(rng)
    terms = examples.rescaled(rng, examples.consecutive_terms(rng, graph))
    found = solve(Instance(graph, terms=terms))
    assert_optimal(graph, terms, found)
    easy = oracle.linearizable(graph, terms)
    assert found.method == ("linearization" if easy else "dynamic-programming")


def test_consecutive_costs_need_no_table_of_pairs(monkeypatch):
    instance = generate(grid(60, 60), "consecutive")
    monkeypatch.setenv("SUBSPACE_MEMORY_GB", "0.04")  # a byte for each pair would not fit
    assert solve(instance).cost == lower_bound(instance).value


def test_consecutive_costs_are_recognised_in_a_dense_matrix():
    instance = generate(grid(5, 5), "consecutive")
    rows, costs = zip(*instance.terms.items(), strict=True)
    matrix = sparse.coo_array((costs, ([s[0] for s in rows], [s[-1] for s in rows])), (40, 40))
    found = solve(Instance(instance.graph, quadratic=matrix.toarray()))
    assert found.method == "dynamic-programming"
    assert_optimal(instance.graph, instance.terms, found)


@pytest.mark.parametrize(
    ("number", "optimum"), [(7139, 621), (7144, 813), (7154, 1159), (7164, 1551)]
)
def test_qplib_has_its_published_optima(number, optimum):
    instance = read(examples.qplib(number))
    found = solve(instance)
    assert (found.status, found.cost, instance.cost(found.path)) == ("optimal", optimum, optimum)


@pytest.mark.parametrize("ticks", [0, 1, 3, 10, 30, 100, 200, 250, 300, 400, 600, 900])
@both_ways
def test_the_bound_is_valid_whenever_the_search_stops(effort, ticks):
    graph = grid(8, 8)
    matrix = np.random.default_rng(1).integers(-10, 11, (112, 112))
    instance = Instance(graph, quadratic=matrix, constant=Fraction(-1, 3))
    found = search(instance, effort, clock=Countdown(ticks))
    optimum = min(enumerated(graph, matrix)) - Fraction(1, 3)
    assert found.bound <= optimum <= found.cost == instance.cost(found.path)
    assert (found.status == "optimal") == (found.bound == found.cost)


@pytest.mark.parametrize("seed", range(3))
@both_ways
def test_no_bound_along_the_way_exceeds_the_optimum(effort, monkeypatch, seed):
    def only_the_newest(running, *_):
        return SimpleNamespace(done=[list(running)[-1]])

    monkeypatch.setattr(branching, "wait", only_the_newest)
    graph = grid(8, 8)
    matrix = np.random.default_rng(seed).integers(-10, 11, (112, 112))
    found = search(Instance(graph, quadratic=matrix), replace(effort, tuning=()), threads=3)
    assert max(found.bounds) <= found.cost == min(enumerated(graph, matrix))
    assert found.bounds == sorted(found.bounds)
    assert found.bounds[0] < found.bounds[-1]


@pytest.mark.parametrize("gap", [0.01, 0.3])
@given(rng=seeds)
@settings(max_examples=10)
def test_a_relative_gap_is_proven(gap, rng):
    graph, lowest = grid(6, 6), rng.choice([-100, -50, 1])
    matrix = np.random.default_rng(rng.getrandbits(32)).integers(lowest, lowest + 100, (60, 60))
    found = search(Instance(graph, quadratic=matrix), gap=gap)
    assert found.bound <= min(enumerated(graph, matrix)) <= found.cost
    assert found.cost - found.bound <= gap * abs(found.cost)
    assert found.status == ("gap" if found.bound < found.cost else "optimal")


def test_a_gap_saves_work_and_a_start_is_kept():
    instance = generate(grid(14, 14))
    whole, near = solve(instance, workers=1), solve(instance, gap=0.2, workers=1)
    assert (near.status, near.nodes < whole.nodes) == ("gap", True)
    assert solve(instance, start=whole.path[::-1], time_limit=0).path == whole.path


def test_a_time_limit_and_ctrl_c_end_a_hopeless_search(ctrl_c):
    instance = generate(grid(36, 36))
    stopped = solve(instance, time_limit=0.5)
    ctrl_c()
    interrupted = solve(instance, time_limit=60)
    assert (stopped.status, interrupted.status) == ("time-limit", "interrupted")
    for found in (stopped, interrupted):
        assert found.bound < found.cost == instance.cost(found.path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "at least 1"),
        ({"workers": 10**6}, "at most"),
        ({"time_limit": "soon"}, "seconds"),
        ({"gap": 5}, "from 0 to 1"),
        ({"start": [0]}, "must end at"),
        ({"client": 5}, "Dask Client"),
        ({"tolerance": 2}, "relative"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        solve(generate(grid(3, 3)), **options)
