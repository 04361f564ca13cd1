from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, strategies
from scipy import sparse

from linearize import InputError, Instance, grid
from linearize.maps import (
    LinearMap,
    NonbasicSystem,
    corresponding_instance,
    evaluation,
    reduction,
    source,
    stack,
    value,
)
from tests import oracle
from tests.examples import DIAMONDS, planted_terms, random_terms, rescaled, seeds, untidy_graph

orders = strategies.integers(1, 3)
SYSTEM = NonbasicSystem(grid(3, 3))
EVERY_MAP = [
    reduction(SYSTEM),
    source(SYSTEM),
    evaluation(SYSTEM, SYSTEM.path_from(0), 2),
    corresponding_instance(SYSTEM, 8, 3),
    value(SYSTEM, 2),
    reduction(SYSTEM.towards(4)) @ value(SYSTEM.towards(4), 1),
    stack(source(SYSTEM).domain, []),
    stack(source(SYSTEM).domain, [source(SYSTEM), -source(SYSTEM)]),
]


@pytest.mark.parametrize("linear_map", EVERY_MAP)
@pytest.mark.parametrize("unit", [1, Fraction(1, 3), 2**61, -(10**30)])
def test_every_map_acts_as_its_matrix_in_each_library(linear_map, unit):
    rows = linear_map.to_scipy().toarray().tolist()
    assert rows == linear_map.to_sympy().tolist() == linear_map.to_flint().tolist()
    assert len(rows) == len(linear_map.codomain)
    vector = [(i % 3 + 1) * unit + i for i in range(len(linear_map.domain))]
    expected = [sum(a * x for a, x in zip(row, vector, strict=True)) for row in rows]
    assert linear_map(vector).tolist() == expected


@given(seeds, orders)
def test_the_corresponding_instance_sums_to_val(rng, order):
    graph = untidy_graph(rng)
    terms = rescaled(rng, random_terms(rng, graph, order))
    system, vector = NonbasicSystem(graph), Instance(graph, terms=terms).vector(order)
    for arc in system.strongly_basic:
        u, v = graph.arcs[arc]
        image = corresponding_instance(system, arc, order)
        for prefix in oracle.paths(graph.arcs, graph.source, u):
            if graph.sink not in {graph.arcs[a][0] for a in prefix}:
                taken, left = (*prefix, arc, *system.path_from(v)), prefix + system.path_from(u)
                val = evaluation(system.towards(u), prefix, order - 1) @ image
                assert val(vector)[0] == oracle.cost(terms, taken) - oracle.cost(terms, left)


@given(seeds, orders)
def test_val_linearizes_and_red_keeps_the_cost_of_every_path(rng, order):
    graph = untidy_graph(rng)
    system, terms = NonbasicSystem(graph), planted_terms(rng, graph, order)
    costs = value(system, order)(Instance(graph, terms=terms).vector(order))
    oracle.assert_linearizes(graph, terms, costs.tolist())
    linear = [rng.randint(-9, 9) for _ in graph.arcs]
    reduced = (reduction(system)(linear) + source(system)([5])).tolist()
    oracle.assert_linearizes(graph, {(): 5} | {(a,): c for a, c in enumerate(linear)}, reduced)
    assert not any(reduced[arc] or costs[arc] for arc in system.nonbasic)


def test_maps_between_other_spaces_do_not_compose():
    with pytest.raises(InputError, match="do not fit"):
        reduction(SYSTEM.towards(5)) @ source(SYSTEM.towards(7))
    with pytest.raises(InputError, match="12 numbers"):
        reduction(SYSTEM)([1, 2])


def test_a_composition_that_would_overflow_is_refused():
    number = source(SYSTEM).domain
    large = LinearMap(number, number, sparse.csr_array(np.array([[2**62]])))
    for combine in (large.__matmul__, large.__add__):
        with pytest.raises(InputError, match="overflow"):
            combine(large)


def test_two_nonbasic_arcs_at_one_vertex_are_refused():
    with pytest.raises(InputError, match="both leave 'a'"):
        NonbasicSystem(DIAMONDS, [2, 3])
