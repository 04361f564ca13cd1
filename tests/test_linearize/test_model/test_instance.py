"""Arithmetic on instances, their parts, factors and forbidden sets, against enumeration."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

from linearize import InputError, Instance, decide, grid
from tests import oracle
from tests.examples import DIAMONDS, as_matrix, cyclic_graph, random_terms, rescaled, seeds


def random_instance(rng, graph):
    """An instance of random kind, and the cost of each path."""
    m, terms = len(graph.arcs), rescaled(rng, random_terms(rng, graph, rng.randint(1, 3), 0.2))
    dense = random_terms(rng, graph, 2) | {(): 0} if rng.random() < 0.5 else {}
    unit, width = rng.choice([1, Fraction(1, 3), 2**40]), rng.randint(0, 2)
    factor = np.array([[unit * rng.randint(-3, 3) for _ in range(width)] for _ in range(m)], object)
    quadratic = as_matrix(dense, m, rng) if dense else None
    instance = Instance(graph, terms=terms, quadratic=quadratic, factor=factor if width else None)
    return instance, {
        path: oracle.cost(terms, path)
        + oracle.cost(dense, path)
        + sum(total**2 for total in factor[list(path)].sum(axis=0))
        for path in oracle.paths_of(graph)
    }


@given(seeds)
def test_sums_and_multiples_have_the_sums_and_multiples_of_the_path_costs(rng):
    graph = cyclic_graph(rng, 5, 6)
    (first, f), (second, g) = random_instance(rng, graph), random_instance(rng, graph)
    scale = rng.choice([0, 3, -2, Fraction(1, 7), np.int64(5)])
    combined = sum([scale * first, first / 3]) - second
    for path in f:
        expected = Fraction(str(scale)) * f[path] + Fraction(f[path], 3) - g[path]
        assert combined.cost(path) == oracle.cost(combined.terms, path) == expected
    assert first + second - second == first == Instance(graph, terms=first.terms)
    assert first != first + Instance(graph, constant=Fraction(1, 10**40))
    assert hash(first) == hash(1 * first)


@given(seeds)
def test_the_three_parts_give_back_a_quadratic_instance(rng):
    graph = cyclic_graph(rng, 5, 6)
    terms = rescaled(rng, random_terms(rng, graph, 2))
    instance = Instance(graph, terms=terms)
    parts = {key: getattr(instance, key) for key in ("constant", "linear", "quadratic")}
    assert Instance(graph, **parts) == instance
    dense = instance.quadratic.toarray()
    assert sparse.issparse(instance.quadratic)
    assert not np.tril(dense).any()
    assert dense[0, 1] == instance.quadratic[0, 1] == terms.get((0, 1), 0)


def test_what_an_instance_hands_out_or_was_given_is_not_shared():
    linear, factor = np.arange(4.0), np.ones((4, 1))
    instance = Instance(DIAMONDS, linear=linear, terms={(0, 2): 1}, factor=factor)
    for array in (linear, factor, instance.linear, instance.quadratic.data, instance.vector()):
        array[:] = 100
    assert instance.cost([0, 2]) == oracle.cost(instance.terms, [0, 2]) == 7


def test_floats_that_fall_on_one_set_are_not_rounded_away():
    instance = Instance(DIAMONDS, quadratic=np.eye(4), linear=[1e18, 0, 0, 0], constant=-1e18)
    assert instance.cost([0, 2]) == instance.as_exact().cost([0, 2]) == 2


def test_arithmetic_keeps_the_precision_of_its_operands():
    single = Instance(DIAMONDS, linear=np.ones(4, np.float32))
    assert decide(2 * single + Instance(DIAMONDS)).tolerance == 1e-5
    assert not (0.5 * Instance(DIAMONDS)).exact


def test_instances_on_different_graphs_cannot_be_added():
    with pytest.raises(InputError, match="different graphs"):
        Instance(DIAMONDS) + Instance(grid(2, 2))


def test_a_factor_is_not_multiplied_out_to_price_a_path(monkeypatch):
    graph = grid(60, 60)
    monkeypatch.setenv("SUBSPACE_MEMORY_GB", "0.04")
    instance = 2 * Instance(graph, factor=np.ones((len(graph.arcs), 3), int))
    assert instance.cost(next(graph.paths())) == 2 * 3 * 118**2
    with pytest.raises(InputError, match="multiplying out the factor"):
        instance.vector()


@pytest.mark.parametrize(
    "costs",
    [
        {"forbidden": [(3,), (2, 0)]},
        {"linear": [0, 0, 0, math.inf], "terms": {(0, 2): "inf"}},
        {"quadratic": [[0, 0, 0, 0], [0, 0, 0, 0], [math.inf, 0, 0, 0], [0, 0, 0, math.inf]]},
        {"quadratic": sparse.coo_array(([np.inf, np.inf], ([0, 3], [2, 3])))},
    ],
)
def test_an_infinite_cost_forbids_its_set(costs):
    instance = Instance(DIAMONDS, **costs)
    assert [instance.cost(path) for path in DIAMONDS.paths()] == [math.inf, math.inf, 0, math.inf]
    assert instance == Instance(DIAMONDS, forbidden=[(0, 2), (3,), (3, 3)]) != Instance(DIAMONDS)
    assert instance.exact != sparse.issparse(costs.get("quadratic"))


def test_the_decision_ignores_a_forbidden_arc_and_names_a_forbidden_pair():
    assert not decide(Instance(DIAMONDS, terms={(0, 2): 1}))
    assert decide(Instance(DIAMONDS, terms={(0, 2): 1}, forbidden=[(3,)])).costs == (1, 0, 0, 0)
    with pytest.raises(InputError, match=r"\[1, 3\] are forbidden together"):
        decide(Instance(DIAMONDS, forbidden=[(1, 3)]))
    with pytest.raises(InputError, match="every path holds a forbidden arc"):
        decide(Instance(DIAMONDS, forbidden=[(0,), (1,)]))


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        ({"forbidden": [3]}, "list of tuples"),
        ({"forbidden": [(4,)]}, "no arc 4"),
        ({"factor": np.ones((3, 2))}, "one row for each of 4 arcs"),
        ({"factor": [1, 2, math.inf, 4]}, r"factor\[2\]"),
    ],
)
def test_a_bad_factor_or_forbidden_set_is_refused(costs, message):
    with pytest.raises(InputError, match=message):
        Instance(DIAMONDS, **costs)


def test_whole_pair_costs_are_integers_even_where_fractions_made_them():
    instance = 3 * Instance(grid(2, 2), terms={(0, 2): "1/3"})
    assert (instance.quadratic @ np.ones(4)).tolist() == [1, 0, 0, 0]
