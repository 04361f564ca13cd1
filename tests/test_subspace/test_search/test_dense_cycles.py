"""The dense bounds and the dense search on graphs with cycles, against all simple paths."""

from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings

from linearize import Graph, InputError, Instance, generate, grid, two_way
from linearize.base.clock import Clock
from subspace.bounds.by_split import bound_by_split
from subspace.bounds.first_split import accepts
from subspace.bounds.found import Request
from subspace.search.dense.settings import Settings
from tests import examples, oracle
from tests.examples import seeds
from tests.test_subspace.test_search.unaided import UNAIDED, Countdown, search

QUICK = replace(UNAIDED, tuning=((replace(Settings.tuning[0][0], steps=5), 0),))


def nonnegative_costs(rng, order=2):
    """They are skewed, tied or prohibitive, so that the best path often turns back."""
    square = two_way(grid(3, 4))
    graph = rng.choice(
        [examples.cyclic_graph(rng, 7, 14), Graph(square.arcs, *rng.sample(square.vertices, 2))]
    )
    values = rng.choice([range(1, 11), [0, 0, 0, 1], [0, 1, 2, 300], [1, 2, 3] * 4 + [10**20]])
    sets = [
        s for s in oracle.coordinates(len(graph.arcs), order) if len(s) < 3 or rng.random() < 0.1
    ]
    terms = {s: rng.choice(values) for s in sets} | {(): rng.randint(-50, 5)}
    return graph, rng.choice(
        [examples.rescaled(rng, terms), {s: v * 0.1 for s, v in terms.items()}]
    )


def bound(instance, method, **options):
    request = Request(method, 2, None, 1, Clock(None), lambda value: None)
    return bound_by_split(instance, replace(request, **options))


@pytest.mark.parametrize(("order", "count"), [(2, 20), (3, 3)])
def test_the_search_finds_the_best_simple_path(order, count):
    @settings(max_examples=count)
    @given(seeds)
    def check(rng):
        graph, terms = nonnegative_costs(rng, order)
        effort, optimum = rng.choice([QUICK, Settings()]), oracle.optimum(graph, terms)
        found = search(Instance(graph, terms=terms), effort, threads=rng.randint(1, 2))
        assert found.status == "optimal"
        assert found.path in oracle.paths_of(graph)
        assert max([found.bound, *found.bounds]) <= optimum <= found.cost
        assert found.cost == oracle.cost(terms, found.path) == pytest.approx(optimum, rel=1e-13)
        assert found.bound == found.cost or isinstance(terms[()], float)

    check()


def test_a_path_that_has_to_wind_is_found():
    graph = two_way(grid(5, 5))
    rows = [range(5 * r, 5 * r + 5)[:: -1 if r % 2 else 1] for r in range(5)]
    snake = [vertex for row in rows for vertex in row]
    path = [graph.arcs.index(arc) for arc in pairwise(snake)]
    matrix = np.random.default_rng(0).integers(50, 100, (80, 80))
    matrix[np.ix_(path, path)] = 0
    found = search(Instance(graph, quadratic=matrix, linear=[1] * 80), Settings())
    assert (found.status, found.cost, found.path) == ("optimal", 24, tuple(path))


@pytest.mark.parametrize("ticks", [0, 5, 30, 60, 100, 150, 200, 300])
def test_the_bound_is_valid_whenever_the_search_stops(ticks):
    graph = two_way(grid(4, 4))
    instance = Instance(graph, quadratic=np.random.default_rng(3).integers(0, 5, (48, 48)) ** 4)
    found = search(instance, QUICK, Countdown(ticks))
    assert found.bound <= min(map(instance.cost, oracle.paths_of(graph))) <= found.cost


@pytest.mark.parametrize(("method", "count"), [("gl", 15), ("ascent", 2), ("lp", 1)])
def test_a_bound_has_a_linearizable_under_estimator(method, count):
    @settings(max_examples=count)
    @given(seeds)
    def check(rng):
        graph, terms = nonnegative_costs(rng)
        found = bound(Instance(graph, terms=terms), method)
        under = found.under_estimator.terms
        oracle.assert_linearizes(graph, under, found.arc_costs.tolist())
        assert all(under.get(s, 0) <= Fraction(terms.get(s, 0)) for s in {*under, *terms})
        assert found.value == oracle.optimum(graph, under)
        assert found.path in oracle.paths_of(graph)

    check()


def test_the_ascent_comes_close_to_the_linear_program():
    instance = generate(two_way(grid(4, 4)), seed=2)
    gl, ascent, lp = (bound(instance, method).value for method in ("gl", "ascent", "lp"))
    assert gl < ascent <= lp <= search(instance, Settings()).cost
    assert ascent - gl > 0.99 * (lp - gl)


def test_what_the_split_cannot_take_is_declined():
    graph = two_way(grid(3, 3))
    negative = Instance(graph, terms={(0, 3): -1})
    assert accepts(generate(graph))
    assert not accepts(negative)
    with pytest.raises(InputError, match="costs of 0 or more"):
        bound(negative, "gl")
    with pytest.raises(InputError, match="at order 3 needs an acyclic"):
        bound(generate(graph), "lp", order=3)
