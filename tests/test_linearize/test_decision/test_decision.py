import random
from fractions import Fraction
from itertools import combinations
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings, strategies
from scipy import sparse

from linearize import Graph, InputError, Instance, decide, equal_cost, grid, tournament
from linearize.base.arrays import Numbers, pack
from linearize.decision.path_sizes import Allowance
from linearize.decision.screens import quadratic
from linearize.decision.screens.dense import DensePairs
from linearize.decision.screens.sparse import SparsePairs
from linearize.model.graph import dag_of
from linearize.model.in_tree import InTree
from linearize.model.instance import costs_of
from subspace import Subspace
from tests import oracle
from tests.examples import (
    DIAMONDS,
    SINGLE_ARC,
    as_matrix,
    mixed_terms,
    planted_terms,
    potential_matrix,
    rescaled,
    seeds,
    untidy_graph,
)

orders = strategies.integers(1, 4)
FORMS = ["gamma", "dense", "sparse", "matrix"]


def decide_by(form, graph, terms, **options):
    """The decision by one form of the algorithm, whatever the size of the instance."""
    instance = Instance(graph, terms=terms)
    if form == "matrix":
        return Subspace(graph, instance.order).decide(instance, **options)
    if form == "dense":
        matrix = np.zeros((len(graph.arcs),) * 2, dtype=object)
        for arcs, value in terms.items():
            if arcs:  # above or below the diagonal
                matrix[(arcs[0], arcs[-1])[:: 1 - 2 * (sum(arcs) % 2)]] = value
        instance = Instance(graph, quadratic=matrix, constant=terms.get((), 0))
    return decide(instance, form="general" if form == "gamma" else "compiled", **options)


def assert_right(graph, terms, decision):
    assert decision.linearizable == oracle.linearizable(graph, terms)
    assert decision.exact
    if decision.linearizable:
        oracle.assert_linearizes(graph, terms, decision.costs)
    else:
        oracle.assert_violated(graph, terms, decision.witness)


@given(seeds, orders)
def test_any_order_agrees_with_enumeration_and_with_the_matrix(rng, order):
    graph = untidy_graph(rng, 7, 9)
    terms = rescaled(rng, mixed_terms(rng, graph, order))
    direct, by_matrix = (decide_by(form, graph, terms) for form in ("gamma", "matrix"))
    assert_right(graph, terms, direct)
    assert_right(graph, terms, by_matrix)
    assert direct.costs == by_matrix.costs


@pytest.mark.parametrize("form", ["dense", "sparse"])
@given(seeds)
def test_the_compiled_screens_agree_with_enumeration(form, rng):
    graph = untidy_graph(rng, 8, 11)
    terms = rescaled(rng, mixed_terms(rng, graph, 2))
    decision = decide_by(form, graph, terms)
    assert_right(graph, terms, decision)
    assert decision.costs == decide_by("gamma", graph, terms).costs


@given(seeds, strategies.booleans())
def test_consecutive_costs_agree_with_enumeration(rng, floats):
    graph = untidy_graph(rng, 6, 10)
    arcs = list(enumerate(graph.arcs))
    into, out = ([rng.choice([0, 0, 0, 1, -1]) for _ in arcs] for _ in range(2))
    turns = [(e, f) for e, (_, v) in arcs for f, (u, _) in arcs if u == v and e != f]
    terms = {(e, f): into[e] + out[f] for e, f in turns}
    for turn in rng.sample(turns, min(len(turns), rng.choice([0, 1, 2]))):
        terms[turn] = rng.choice([0, 1])
    if floats:
        decision = decide(Instance(graph, terms={k: v / 10 for k, v in terms.items()}))
        assert decision.linearizable == oracle.linearizable(graph, terms)
    else:
        terms = rescaled(rng, terms)
        assert_right(graph, terms, decide(Instance(graph, terms=terms)))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("size", [2**55, 2**58, 2**60, 2**62, 10**30])
def test_an_error_of_one_is_found_among_huge_costs(form, size):
    graph = grid(3, 4)
    terms = dict.fromkeys(combinations(range(len(graph.arcs)), 2), size)
    assert_right(graph, terms, decide_by(form, graph, terms))
    terms[0, 16] += 1
    assert_right(graph, terms, decide_by(form, graph, terms))
    assert not decide_by(form, graph, terms)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("error", [2**62, (2**63 - 1) // (8 * 4**2)])
def test_an_error_that_wraps_to_zero_or_equals_a_modulus_is_found(form, error):
    graph = Graph([(0, 1), (0, 1), (1, 2), (2, 3), (2, 3)])
    terms = {(0, 3): error, (1, 4): error, (0, 4): -error, (1, 3): -error}
    assert not decide_by(form, graph, terms)


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=25)
@given(seeds, orders)
def test_floats_are_decided_like_the_fractions_that_they_round(form, rng, order):
    graph = untidy_graph(rng, 7, 10)
    terms = mixed_terms(rng, graph, order if form in ("gamma", "matrix") else 2)
    unit = rng.choice([0.1, 1e-200, 1e200 / 3])
    decision = decide_by(form, graph, {(): 0.0} | {arcs: v * unit for arcs, v in terms.items()})
    assert decision.linearizable == oracle.linearizable(graph, terms)
    assert decision.tolerance == 1e-9
    for path in oracle.paths_of(graph) if decision else ():
        total = sum(decision.costs[arc] for arc in path)
        assert total / unit == pytest.approx(float(oracle.cost(terms, path)), abs=1e-9)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("huge", [(0,), (0, 1), (0, 8), (1, 8), (4, 8), (2, 3)])
def test_a_huge_cost_hides_no_small_violation_and_causes_none(form, huge):
    # Bridges 0, 1, 4, 7 and 8 lie on every path, round the diamonds (2, 3) and (5, 6).
    arcs = [(0, 1), (1, 2), (2, 3), (2, 3), (3, 4), (4, 5), (4, 5), (5, 6), (6, 7)]
    terms = {pair: 0.1 * sum(pair) for pair in combinations(range(9), 2)} | {huge: 1e30}
    assert decide_by(form, Graph(arcs), terms)
    terms[2, 6] += 1e-6
    witness = decide_by(form, Graph(arcs), terms).witness
    assert abs(witness.violation) == pytest.approx(1e-6)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("huge", [(2, 7), (0, 5)])
def test_a_huge_cost_on_one_side_of_a_condition_hides_nothing(form, huge):
    arcs = [(0, 1), (1, 2), (2, 3), (2, 3), (3, 4), (4, 5), (4, 5), (5, 6), (6, 7)]
    assert not decide_by(form, Graph(arcs), {huge: 1e30, (2, 5): 1e-6})


@pytest.mark.parametrize("form", FORMS)
def test_the_tolerance_is_relative_to_the_terms_of_the_condition(form):
    graph = Graph([(0, 1), (0, 1), (1, 2), (2, 3), (2, 3)])
    terms = {(0, 3): 1000, (0, 4): 1000, (1, 3): 1000, (1, 4): 1004}
    assert not decide_by(form, graph, terms, tolerance=0.00099)
    assert decide_by(form, graph, terms, tolerance=0.00101).tolerance == 0.00101
    assert decide_by(form, graph, terms, tolerance=0.00101)


def test_a_tolerance_of_zero_takes_floats_as_they_are():
    instance = Instance(DIAMONDS, terms={(0, 2): 0.1, (1, 3): 0.2, (0, 3): 0.3})
    assert decide(instance)
    assert not decide(instance, tolerance=0)


@pytest.mark.parametrize("tolerance", [-1, 1, float("nan"), "small"])
def test_a_senseless_tolerance_is_refused(tolerance):
    with pytest.raises(InputError, match="tolerance"):
        decide(Instance(DIAMONDS), tolerance=tolerance)


@pytest.mark.parametrize(
    "layout",
    [
        lambda q: q,
        np.asfortranarray,
        lambda q: q.astype(np.int8),
        lambda q: (q * 0.1).astype(np.float32),
        lambda q: q * 0.1,
        lambda q: q.astype(">i4"),
        lambda q: q.repeat(2, axis=1)[:, ::2],
        lambda q: q * 2**57,
        sparse.csr_array,
        lambda q: sparse.csr_array(q * 0.1),
    ],
)
def test_a_large_shuffled_matrix_is_decided_in_any_layout(layout):
    arcs = list(grid(19, 19).arcs)
    random.Random(1).shuffle(arcs)
    graph = Graph(arcs)
    matrix, _ = potential_matrix(graph, seed=2)
    instance = Instance(graph, quadratic=layout(matrix))
    with mock.patch.object(quadratic, "_check_closely", side_effect=AssertionError):
        costs = decide(instance).costs
    _, path = dag_of(graph).shortest_path(costs)
    assert sum(costs[arc] for arc in path) == pytest.approx(instance.cost(path), rel=1e-5)
    matrix[arcs.index((21, 22)), arcs.index((300, 319))] += 1
    witness = decide(Instance(graph, quadratic=layout(matrix))).witness
    assert witness.violation != 0


@given(seeds)
def test_the_costs_are_zero_on_the_chosen_nonbasic_arcs(rng):
    graph = untidy_graph(rng)
    terms = planted_terms(rng, graph, 2)
    live = sorted(arcs[0] for arcs in oracle.chains(graph, 1) if arcs)
    chosen = {graph.arcs[arc][0]: arc for arc in rng.sample(live, len(live))}
    matrix = as_matrix(terms, len(graph.arcs), rng)
    instance = Instance(graph, quadratic=matrix, constant=terms[()])
    costs = decide(instance, nonbasic=chosen.values()).costs
    oracle.assert_linearizes(graph, terms, costs)
    assert not any(costs[arc] for tail, arc in chosen.items() if tail != graph.source)
    assert Subspace(graph, nonbasic=chosen.values()).decide(instance).costs == costs


@pytest.mark.parametrize("form", ["gamma", "matrix"])
@given(seeds, orders)
def test_costs_are_nonnegative_unless_a_path_is_negative(form, rng, order):
    graph = untidy_graph(rng)
    terms = rescaled(rng, planted_terms(rng, graph, order))
    terms[()] += rng.choice([0, -oracle.optimum(graph, terms)])
    decision = decide_by(form, graph, terms, nonnegative=True)
    assert decision.linearizable == (oracle.optimum(graph, terms) >= 0)
    if decision:
        oracle.assert_linearizes(graph, terms, decision.costs)
        assert min(decision.costs) >= 0
    else:
        assert decision.negative_path in oracle.paths_of(graph)
        assert oracle.cost(terms, decision.negative_path) < 0


@given(seeds, orders, strategies.booleans())
def test_equal_cost_agrees_with_enumeration(rng, order, floats):
    graph = untidy_graph(rng, 7, 9)
    state = rng.getstate()
    terms = planted_terms(rng, graph, order)
    rng.setstate(state)
    for arcs, value in planted_terms(rng, graph, order, count=0).items():
        terms[arcs] -= value * bool(arcs)
    if rng.random() < 0.5:
        arcs = rng.choice(sorted(oracle.chains(graph, order)))
        terms[arcs] = terms.get(arcs, 0) + 1
    unit = 0.1 if floats else Fraction(1, 10)
    answer = equal_cost(Instance(graph, terms={arcs: v * unit for arcs, v in terms.items()}))
    costs = {path: oracle.cost(terms, path) / 10 for path in oracle.paths_of(graph)}
    assert answer.equal == (len(set(costs.values())) == 1)
    if answer:
        assert answer.cost == pytest.approx(float(min(costs.values())), abs=1e-12)
    else:
        assert costs[answer.paths[0]] < costs[answer.paths[1]]
        assert answer.costs == pytest.approx([float(costs[path]) for path in answer.paths])


@pytest.mark.parametrize("size", [2, 3])
def test_a_long_graph_needs_no_recursion(size):
    graph = Graph([(v, v + 1) for v in range(3000) for _ in range(2)])
    rest = [3000] * (size - 2)
    terms = {(0, *rest, 5998): 1, (0, *rest, 5999): 1}
    terms |= {(0, 3001, last): 1 for last in (5998, 5999)} if rest else {}
    assert decide(Instance(graph, terms=terms))
    assert not decide(Instance(graph, terms=terms | {(0, *rest, 5999): 2}))


def test_product_matrices_need_not_be_linearizable_and_sum_matrices_are_on_grids():
    a = np.array([0, 1, 0, 1])
    witness = decide(Instance(DIAMONDS, quadratic=np.outer(a, a))).witness
    assert sorted(cost for row in witness.costs for cost in row) == [0, 1, 1, 4]
    for graph, expected in [(grid(4, 4), True), (tournament(6), False), (SINGLE_ARC, True)]:
        a = np.arange(len(graph.arcs))
        assert decide(Instance(graph, quadratic=np.add.outer(a**2, a))).linearizable == expected


@pytest.mark.parametrize("form", ["dense", "sparse"])
@pytest.mark.parametrize("unit", [1, 0.1])
@settings(max_examples=20)
@given(seeds)
def test_the_screens_find_one_error_anywhere_in_a_graph_of_many_tiles(form, unit, rng):
    graph = rng.choice([grid(7, 8), untidy_graph(rng, 30, 90)])
    if rng.random() < 0.5:
        graph = Graph(rng.sample(graph.arcs, len(graph.arcs)), graph.source, graph.sink)
    matrix = potential_matrix(graph, rng.randrange(99))[0]
    matrix[tuple(rng.choices(range(len(matrix)), k=2))] += 1
    expected = decide(Instance(graph, quadratic=matrix))  # by the γ tables
    quadratic = matrix * unit if form == "dense" else sparse.coo_array(matrix * unit)
    decision = decide(Instance(graph, quadratic=quadratic), form="compiled")
    assert decision.linearizable == expected.linearizable
    if expected:
        assert decision.costs == pytest.approx([cost * unit for cost in expected.costs], abs=1e-9)


@pytest.mark.parametrize("cost", [2**62, -(2**62)])
def test_a_violation_of_two_to_the_64_in_an_int64_matrix_is_found(cost):
    matrix = np.zeros((4, 4), np.int64)
    matrix[[0, 2, 1, 3], [2, 0, 3, 1]] = cost
    witness = decide(Instance(DIAMONDS, quadratic=matrix), form="compiled").witness
    assert abs(witness.violation) == 2**64


def plain_screen(dag, matrix):
    """The twin of both screens: the arcs that lack the property (π), and val along T."""
    tree, pairs, units = InTree.of(dag), matrix + matrix.T, np.eye(dag.m, dtype=int)

    def vector(path):
        return units[list(path)].sum(axis=0)

    lacking, val = set(), [0] * dag.m
    potentials = np.array([vector(dag.path_to(v)) for v in range(dag.n)])
    for arc in dag.leaving.arcs.tolist():
        u = dag.tail_list[arc]
        taken, left = (potentials[u] + vector(p) for p in (tree.path_by(arc), tree.path_from(u)))
        val[arc] = taken @ matrix @ taken - (left @ matrix @ left if u else 0)
        before = np.flatnonzero((dag.head >= 0) & dag.reaches[dag.head, u])
        cycles = potentials[dag.tail[before]] + units[before] - potentials[dag.head[before]]
        if (cycles @ pairs @ (taken - left)).any():
            lacking.add(arc)
    return lacking, val


@settings(max_examples=15)
@given(seeds)
def test_the_screens_suspect_exactly_the_arcs_that_their_plain_twin_does(rng):
    graph = untidy_graph(rng, 20, 50)
    dag, matrix = dag_of(graph), potential_matrix(graph, rng.randrange(99))[0]
    for _ in range(3):
        matrix[tuple(rng.choices(range(dag.m), k=2))] += 1
    np.fill_diagonal(matrix, 0)
    lacking, val = plain_screen(dag, matrix)
    tree, table = InTree.of(dag), costs_of(Instance(graph, quadratic=matrix))
    for pairs in (DensePairs(dag, table.matrix), SparsePairs(tree, table.block(2).on_chains(dag))):
        allowance = Allowance(1e-9, np.ones(dag.m))
        suspicion, costs = pairs.screen(pairs.costs.values * 1.0, 0, allowance)
        assert set(np.flatnonzero(suspicion)) == lacking
        assert tree.reduced_form(Numbers(costs), pack([0])).tolist() == val
