"""Floats of mixed scales, against the enumeration of paths in exact arithmetic."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings, strategies
from scipy.sparse import coo_array

from linearize import Graph, InputError, Instance, decide, decide_function, equal_cost, grid
from subspace import Subspace, verify
from tests import oracle
from tests.examples import (
    DIAMONDS,
    cyclic_graph,
    planted_terms,
    potential_matrix,
    seeds,
    untidy_graph,
)

SCALES = [1e-12, 1e-3, 0.1, 1, 1e6 / 3, 1e12, 1e18, 1e30]
precisions = strategies.sampled_from([np.float64, np.float64, np.float32])


def mixed_scales(rng, graph, order):
    """The exact terms of a linearizable instance with offsets, ties, and closed arcs and rows."""
    m, terms = len(graph.arcs), {}

    def include(more, scale):
        for arcs, value in more.items():
            key = tuple(sorted(set(arcs)))
            terms[key] = terms.get(key, 0) + value * Fraction(scale)

    include(planted_terms(rng, graph, order, count=rng.choice([2, 12])), rng.choice(SCALES[:4]))
    for _ in range(rng.randint(0, 3)):
        arc, end = rng.randrange(m), rng.choice([0, 1])
        terminal = (graph.source, graph.sink)[end]
        row = {(arc, other): 1 for other, ends in enumerate(graph.arcs) if ends[end] == terminal}
        planted = {s: v for s, v in planted_terms(rng, graph, order, 1).items() if len(s) > 1}
        ties = {(other,): 1 for other in range(m)}
        include(rng.choice([{(): 1}, {(arc,): 1}, row, row, planted, ties]), rng.choice(SCALES))
    return terms


def rounded(terms, dtype):
    return {arcs: float(dtype(float(value))) for arcs, value in terms.items()} | {(0, 0): 0.0}


def instance_of(rng, graph, terms, dtype):
    """As terms or as a matrix. Single precision is told by the type of an array."""
    m = len(graph.arcs)
    if rng.random() < 0.5:
        return Instance(graph, terms=terms, linear=np.zeros(m, dtype))
    matrix = np.zeros((m, m), dtype)
    for arcs, value in terms.items():
        if len(arcs) == 2:
            matrix[arcs[:: rng.choice([1, -1])]] = value
    return Instance(graph, quadratic=matrix, terms={s: v for s, v in terms.items() if len(s) != 2})


def size(terms, path):
    return oracle.cost({arcs: abs(value) for arcs, value in terms.items()}, path)


def assert_each_path_fits(graph, terms, costs, tolerance):
    for path in oracle.paths_of(graph):
        error = sum(Fraction(costs[arc]) for arc in path) - oracle.cost(terms, path)
        assert abs(error) <= 16 * Fraction(tolerance) * size(terms, path)


def forms_of(instance, order):
    yield decide(instance)
    if instance.graph.acyclic:
        yield Subspace(instance.graph, max(order, 2)).decide(instance)
        if order == 2:
            yield decide(instance, form="compiled")


def some_graph(rng):
    return untidy_graph(rng, 6, 9) if rng.random() < 0.6 else cyclic_graph(rng, 6, 9)


@settings(max_examples=20)
@given(seeds, strategies.integers(1, 3), precisions)
def test_rounding_never_makes_a_no_and_each_path_gets_its_own_cost(rng, order, dtype):
    graph = some_graph(rng)
    terms = rounded(mixed_scales(rng, graph, order), dtype)
    instance = instance_of(rng, graph, terms, dtype)
    exactly = oracle.linearizable(graph, terms)
    for decision in forms_of(instance, order):
        assert decision
        assert_each_path_fits(graph, terms, decision.costs, decision.tolerance)
        assert not exactly or verify(instance, decision)
    costs = decide(instance, tolerance=0).costs
    assert (costs is not None) == exactly
    if exactly:
        oracle.assert_linearizes(graph, terms, costs)


@settings(max_examples=20)
@given(seeds, strategies.integers(2, 3), precisions)
def test_no_huge_cost_hides_an_error_on_the_paths_that_avoid_it(rng, order, dtype):
    graph = some_graph(rng)
    terms = mixed_scales(rng, graph, order)
    path = min(oracle.paths_of(graph), key=lambda path: size(terms, path) * rng.random())
    arcs = tuple(sorted(rng.sample(path, min(len(path), order))))
    terms[arcs] = terms.get(arcs, 0) + size(terms, path) / 7
    terms = rounded(terms, dtype)
    instance = instance_of(rng, graph, terms, dtype)
    for decision in forms_of(instance, order):
        if decision:
            assert_each_path_fits(graph, terms, decision.costs, decision.tolerance)
        else:
            assert verify(instance, decision)


@settings(max_examples=20)
@given(seeds, strategies.integers(1, 2), precisions)
def test_a_common_cost_is_right_on_each_path(rng, order, dtype):
    graph = some_graph(rng)
    terms = mixed_scales(rng, graph, order)
    for arc, cost in enumerate(decide(Instance(graph, terms=terms)).costs):
        terms[arc,] = terms.get((arc,), 0) - cost
    terms[()] = terms.get((), 0) + rng.choice([0, 1])
    if changed := rng.random() < 0.5:
        terms[rng.choice(oracle.paths_of(graph))[-1:]] += Fraction(rng.choice(SCALES))
    terms = rounded(terms, dtype)
    answer = equal_cost(instance_of(rng, graph, terms, dtype))
    if answer:
        at_source = [answer.cost * (tail == graph.source) for tail, _ in graph.arcs]
        assert_each_path_fits(graph, terms, at_source, answer.tolerance)
    else:
        assert changed
        assert oracle.cost(terms, answer.paths[0]) < oracle.cost(terms, answer.paths[1])


@settings(max_examples=20)
@given(seeds, strategies.integers(1, 2))
def test_a_function_of_floats_is_right_on_each_path(rng, order):
    graph = some_graph(rng)
    terms = {arcs: abs(value) for arcs, value in mixed_scales(rng, graph, order).items()}
    decision = decide_function(graph, lambda path: float(oracle.cost(terms, path)))
    assert decision or not oracle.linearizable(graph, terms)
    if decision:
        assert_each_path_fits(graph, terms, decision.costs, 1e-9)


@settings(max_examples=20)
@given(seeds, precisions)
def test_costs_from_zero_are_right_on_each_path(rng, dtype):
    graph = untidy_graph(rng)
    terms = mixed_scales(rng, graph, 2)
    terms[()] = terms.get((), 0) - rng.choice([0, oracle.optimum(graph, terms)])
    terms = rounded(terms, dtype)
    decision = decide(instance_of(rng, graph, terms, dtype), nonnegative=True)
    if decision:
        assert min(decision.costs) >= 0
        assert_each_path_fits(graph, terms, decision.costs, 2 * decision.tolerance)
    else:
        assert oracle.cost(terms, decision.negative_path) < 0


def test_a_function_that_adds_signed_decimals_is_linearizable():
    costs = np.random.default_rng(0).integers(-3, 4, 40) * 0.1
    assert decide_function(grid(5, 5), lambda path: sum(costs[arc] for arc in path))


def test_costs_are_floats_where_those_can_hold_them_and_exact_otherwise():
    graph = Graph([("s", "a")] + [("a", "t")] * 3)
    assert decide(Instance(graph, linear=[0, 1e18, 50.0, 1.0])).costs == (
        10**18,
        0,
        50 - 10**18,
        1 - 10**18,
    )
    costs = decide(Instance(graph, linear=[0, 1.0, 50.0, 1e18])).costs
    assert costs == (1, 0, 49, 1e18)
    assert {type(cost) for cost in costs} == {float}


def test_exact_costs_past_the_range_of_floats_are_decided_exactly_under_any_tolerance():
    decision = decide(Instance(DIAMONDS, terms={(0, 2): 10**400}), tolerance=1e-9)
    assert decision.exact
    assert abs(decision.witness.violation) == 10**400


def shuffled_grid(rng, side):
    return Graph(rng.sample(grid(side, side).arcs, 2 * side * (side - 1)))


def random_path(rng, graph, avoided):
    """A path of a grid, which avoids the given arcs if it easily can."""
    for _ in range(30):
        path, vertex = [], graph.source
        while vertex != graph.sink:
            path.append(rng.choice([a for a, ends in enumerate(graph.arcs) if ends[0] == vertex]))
            vertex = graph.arcs[path[-1]][1]
        if not set(avoided) & set(path):
            break
    return path


@pytest.mark.parametrize("form", ["general", "dense", "sparse", "consecutive"])
@settings(max_examples=4)
@given(seeds, precisions, strategies.sampled_from([1e12, 1e18, 1e30]))
def test_closed_rows_change_nothing_about_the_others_of_many_paths(form, rng, dtype, huge):
    graph = shuffled_grid(rng, 8)  # too many paths to be checked one by one
    tails, heads = np.array(graph.arcs).T
    matrix = potential_matrix(graph, rng.randrange(99), floats=True)[0]
    matrix += potential_matrix(graph, rng.randrange(99), floats=True)[0].T
    support = np.ones(matrix.shape, bool)
    if form == "consecutive":
        support = heads[:, None] == tails
        matrix = np.add.outer(matrix[0], matrix[1])
    paths = [random_path(rng, graph, ()) for _ in range(2)]
    around = [arc for arc, (u, v) in enumerate(graph.arcs) if {u, v} & {27, 28, 35, 36}]
    kept = {*paths[0], *paths[1], *around}
    closed = [arc for arc in range(len(matrix)) if arc not in kept and rng.random() < 0.2]
    # An arc is closed by its whole row, or only by its pairs with the arcs into the sink.
    columns = heads == 63 if form != "consecutive" and rng.random() < 0.5 else heads >= 0
    matrix[np.ix_(closed, columns)] += huge
    matrix = (matrix * support).astype(dtype)

    def decided():
        if form in ("general", "dense"):
            instance = Instance(graph, quadratic=matrix)
        else:
            instance = Instance(graph, quadratic=coo_array(matrix))
        how = {"general": "general", "consecutive": "auto"}.get(form, "compiled")
        return instance, decide(instance, form=how)

    instance, decision = decided()
    for path in paths + [random_path(rng, graph, closed[:count]) for count in (0, 5, 99, 99)]:
        error = sum(Fraction(decision.costs[arc]) for arc in path) - Fraction(instance.cost(path))
        assert abs(error) <= 16 * decision.tolerance * abs(matrix[np.ix_(path, path)]).sum()

    # Four open paths that cross in one vertex, if there are any, show an error on one pair.
    e, f = (graph.arcs.index(ends) for ends in [(27, 28), (28, 36)])
    open_arcs = [ends for arc, ends in enumerate(graph.arcs) if arc not in closed]
    live = {open_arcs[arc] for p in Graph(open_arcs, 0, 63).paths() for arc in p}
    matrix[e, f] += 1
    if {(27, 28), (20, 28), (28, 36), (28, 29)} <= live:
        assert not decided()[1]


def test_a_wrong_graph_or_function_is_named():
    with pytest.raises(InputError, match="not a Graph"):
        decide_function([(0, 1)], sum)
    with pytest.raises(InputError, match="not a function"):
        decide_function(grid(2, 2), [1, 2, 3, 4])
