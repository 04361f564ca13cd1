"""The decision on graphs with cycles, against the enumeration of simple paths."""

import _thread
import random
import threading
from collections import Counter
from fractions import Fraction
from itertools import combinations

import networkx
import numpy as np
import pytest
from hypothesis import given, settings, strategies
from scipy.optimize import linprog

from linearize import (
    Graph,
    InputError,
    Instance,
    UndecidedError,
    complete,
    decide,
    decide_function,
    equal_cost,
    generate,
    grid,
    two_way,
)
from linearize.maps import NonbasicSystem
from subspace import verify
from tests import oracle
from tests.examples import (
    as_matrix,
    cyclic_graph,
    mixed_terms,
    planted_terms,
    potential_matrix,
    rescaled,
    seeds,
)

orders = strategies.integers(1, 3)

# The paths are sat, sbt, sabt and sbat.
BRIDGE = Graph([("s", "a"), ("s", "b"), ("a", "b"), ("b", "a"), ("a", "t"), ("b", "t")])


def weighted_arcs(combination):
    total = Counter()
    for weight, path in combination:
        total.update(dict.fromkeys(path, weight))
    return total.values()


def weighted_cost(graph, terms, combination):
    assert {path for _, path in combination} <= set(oracle.paths_of(graph))
    assert all(type(weight) is int for weight, _ in combination)
    return sum(weight * oracle.cost(terms, path) for weight, path in combination)


def assert_right(graph, terms, decision):
    assert bool(decision) == oracle.linearizable(graph, terms)
    if decision:
        oracle.assert_linearizes(graph, terms, decision.costs)
    elif decision.witness:
        assert decision.combination is None
        oracle.assert_violated(graph, terms, decision.witness)
    else:
        assert not any(weighted_arcs(decision.combination))
        assert weighted_cost(graph, terms, decision.combination) != 0


def assert_fits_sampled_paths(instance, costs):
    rng, graph = random.Random(0), instance.graph
    for _ in range(10):
        network = networkx.DiGraph()
        for arc, (u, v) in enumerate(graph.arcs):
            network.add_edge(u, v, arc=arc, weight=rng.random() ** 8)
        vertices = networkx.dijkstra_path(network, graph.source, graph.sink)
        path = [network.edges[ends]["arc"] for ends in networkx.utils.pairwise(vertices)]
        assert sum(costs[arc] for arc in path) == pytest.approx(instance.cost(path), rel=1e-12)


def with_clashes(graph, matrix, seed=0):
    """Random costs added on the pairs that share a head or a tail."""
    tails, heads = np.array(graph.arcs).T
    clash = (tails[:, None] == tails) | (heads[:, None] == heads)
    return matrix + clash * np.random.default_rng(seed).integers(1, 11, matrix.shape)


@settings(max_examples=20)
@given(seeds, orders)
def test_any_order_agrees_with_enumeration(rng, order):
    graph = cyclic_graph(rng, 7, 10)
    terms = rescaled(rng, mixed_terms(rng, graph, order))
    instance = Instance(graph, terms=terms)
    if order == 2 and rng.random() < 0.5:
        matrix = as_matrix(terms, len(graph.arcs), rng)
        instance = Instance(graph, quadratic=matrix, constant=terms.get((), 0))
    decision = decide(instance)
    assert_right(graph, terms, decision)
    assert verify(instance, decision)
    assert_right(graph, terms, decide_function(graph, instance.cost, samples=3))
    if not graph.acyclic:
        assert_right(graph, terms, decide(instance, form="search"))


@settings(max_examples=20)
@given(seeds, strategies.integers(2, 3))
def test_identities_alone_prove_conservation_and_sets_that_no_path_can_hold(rng, order):
    graph = rng.choice([complete(5), two_way(grid(3, 3)), two_way(grid(3, 4))])
    terms = planted_terms(rng, graph, 1)
    for _ in range(4):
        arcs = tuple(rng.choices(range(len(graph.arcs)), k=order - 1))
        vertex = rng.choice([v for v in graph.vertices if v not in (graph.source, graph.sink)])
        for arc, (tail, head) in enumerate(graph.arcs):
            key = tuple(sorted({*arcs, arc}))
            terms[key] = terms.get(key, 0) + 3 * ((tail == vertex) - (head == vertex))
    for e, f in combinations(range(len(graph.arcs)), 2):
        (u, v), (x, y) = graph.arcs[e], graph.arcs[f]
        if (u == x or v == y or (u, v) == (y, x)) and rng.random() < 0.2:
            terms[e, f] = rng.randint(1, 9)
    decision = decide(Instance(graph, terms=terms), form="identities")
    assert decision.identities is not None
    assert verify(Instance(graph, terms=terms), decision)
    oracle.assert_linearizes(graph, terms, decision.costs)


def test_a_no_without_any_witness_comes_with_a_combination():
    heads = {0: (1, 2, 3), 1: (4, 5), 2: (1, 3), 3: (4, 5), 4: (1, 2, 3, 5)}
    graph = Graph([(tail, head) for tail in heads for head in heads[tail]])
    instance = Instance(graph, terms={(0, 6): 1})
    for decision in (decide(instance), decide_function(graph, instance.cost)):
        assert decision.combination
        assert_right(graph, instance.terms, decision)


def honeycomb(side):
    """A two-way grid less every second vertical street, so that three streets meet at a vertex."""
    streets = [(u, v) for u, v in grid(side, side).arcs if v == u + 1 or sum(divmod(u, side)) % 2]
    return two_way(Graph(streets, 0, side * side - 1))


@pytest.mark.parametrize("side", [4, 12])
def test_a_turn_cost_where_three_streets_meet_is_refuted_by_a_combination(side):
    graph = honeycomb(side)
    junction = (side + 1) * (side // 2)
    turn = graph.arcs.index((junction - 1, junction)), graph.arcs.index((junction, junction + 1))
    instance = Instance(graph, terms={turn: 1})
    decision = decide(instance)
    if side == 4:
        assert_right(graph, {turn: 1}, decision)
    else:
        assert not any(weighted_arcs(decision.combination))
        assert sum(weight * instance.cost(path) for weight, path in decision.combination) != 0
    assert verify(instance, decision)


@pytest.mark.parametrize("unit", [1, 0.1])
def test_turn_costs_that_are_sums_are_a_yes_whatever_a_u_turn_costs(unit):
    graph, rng = two_way(grid(12, 12)), random.Random(0)
    arcs = list(enumerate(graph.arcs))
    into, out = ([rng.randint(1, 9) for _ in arcs] for _ in range(2))
    turns = [(e, f, u == y) for e, (u, v) in arcs for f, (x, y) in arcs if v == x]
    terms = {(e, f): unit * (99 if back else into[e] + out[f]) for e, f, back in turns}
    instance = Instance(graph, terms=terms)
    decision = decide(instance, form="identities")
    assert_fits_sampled_paths(instance, decision.costs)
    assert unit != 1 or verify(instance, decision)


def test_a_negative_cycle_in_a_large_graph_rules_out_costs_from_zero():
    graph = two_way(grid(10, 10))
    instance = Instance(graph, terms={(graph.arcs.index((44, 45)),): -3, (): 100}, linear=[1] * 360)
    decision = decide(instance, nonnegative=True)
    assert min(weighted_arcs(decision.combination)) >= 0
    assert verify(instance, decision)


@settings(max_examples=20)
@given(seeds, orders)
def test_costs_from_zero_exist_exactly_where_the_linear_program_says_so(rng, order):
    graph = cyclic_graph(rng, 6, 10)
    terms = planted_terms(rng, graph, order)
    terms[()] += rng.choice([0, 1, 1, 1]) * (rng.choice([0, 3, 10]) - oracle.optimum(graph, terms))
    paths = oracle.paths_of(graph)
    rows = oracle.incidence(graph, [(arc,) for arc in range(len(graph.arcs))])
    costs = [float(oracle.cost(terms, path)) for path in paths]
    feasible = linprog(np.zeros(len(graph.arcs)), A_eq=rows, b_eq=costs).success
    terms = rescaled(rng, terms)
    decision = decide(Instance(graph, terms=terms), nonnegative=True)
    assert bool(decision) == feasible
    assert verify(Instance(graph, terms=terms), decision)
    if decision:
        oracle.assert_linearizes(graph, terms, decision.costs)
        assert min(decision.costs) >= 0
    elif min(costs) < 0:
        assert weighted_cost(graph, terms, [(1, decision.negative_path)]) < 0
    else:
        assert min(weighted_arcs(decision.combination)) >= 0
        assert weighted_cost(graph, terms, decision.combination) < 0


@pytest.mark.parametrize("one", [1, 0.1])
def test_no_path_need_be_negative_where_no_costs_from_zero_exist(one):
    instance = Instance(BRIDGE, terms={(0, 4): one})
    assert decide(instance)
    decision = decide(instance, nonnegative=True)
    assert decision.nonnegative
    assert min(weighted_arcs(decision.combination)) >= 0
    assert weighted_cost(BRIDGE, {(0, 4): one}, decision.combination) < 0


@settings(max_examples=20)
@given(seeds, orders, strategies.sampled_from([Fraction(1, 10), 0.1]))
def test_equal_cost_agrees_with_enumeration(rng, order, unit):
    graph = cyclic_graph(rng, 6, 10)
    state = rng.getstate()
    terms = planted_terms(rng, graph, order)
    rng.setstate(state)
    for arcs, value in planted_terms(rng, graph, order, count=0).items():
        terms[arcs] -= value * bool(arcs)
    if rng.random() < 0.6:
        arcs = rng.choice(oracle.coordinates(len(graph.arcs), rng.randint(1, order)))
        terms[arcs] = terms.get(arcs, 0) + 1
    instance = Instance(graph, terms={arcs: v * unit for arcs, v in terms.items()})
    answer = equal_cost(instance)
    assert not instance.exact or verify(instance, answer)
    costs = {path: oracle.cost(terms, path) / 10 for path in oracle.paths_of(graph)}
    assert answer.equal == (len(set(costs.values())) == 1)
    if answer:
        assert answer.cost == pytest.approx(float(min(costs.values())), abs=1e-12)
    else:
        assert costs[answer.paths[0]] < costs[answer.paths[1]]


@settings(max_examples=20)
@given(seeds)
def test_forbidden_arcs_are_ignored_and_factors_are_counted(rng):
    graph = cyclic_graph(rng)
    m = len(graph.arcs)
    factor = np.array([[rng.choice([0, 0, 0, 1, -2])] for _ in range(m)])
    kept = rng.choice(oracle.paths_of(graph))
    closed = [arc for arc in range(m) if arc not in kept and rng.random() < 0.3]
    decision = decide(Instance(graph, factor=factor, forbidden=[(arc,) for arc in closed]))
    arcs = [(v, v) if arc in closed else (u, v) for arc, (u, v) in enumerate(graph.arcs)]
    product = (factor @ factor.T).tolist()
    terms = {(e, f): product[e][f] for e in range(m) for f in range(m)}
    assert_right(Graph(arcs, graph.source, graph.sink), terms, decision)


def test_a_forbidden_pair_is_refused_by_name():
    with pytest.raises(InputError, match=r"\[0, 4\] are forbidden together"):
        decide(Instance(BRIDGE, forbidden=[(0, 4)]))


@pytest.mark.parametrize("unit", [1, 0.1])
def test_a_large_planted_instance_is_a_yes_until_one_pair_is_changed(unit):
    graph = two_way(grid(8, 8))
    matrix = with_clashes(graph, potential_matrix(graph, seed=1)[0])
    instance = Instance(graph, quadratic=matrix * unit)
    assert_fits_sampled_paths(instance, decide(instance).costs)
    matrix[graph.arcs.index((18, 17)), graph.arcs.index((45, 37))] += 1
    witness = decide(Instance(graph, quadratic=matrix * unit)).witness
    assert abs(witness.violation) == pytest.approx(unit)


@pytest.mark.parametrize("dense", [True, False])
def test_a_large_graph_with_one_small_cycle_is_searched_completely(dense):
    arcs = [*grid(11, 11).arcs, (61, 60)]
    graph, rng = Graph(arcs), random.Random(0)
    matrix = potential_matrix(graph, seed=0)[0]
    matrix[[rng.random() < 0.9 and not dense for _ in arcs]] = 0
    matrix[arcs.index((2, 3)), arcs.index((22, 33))] += 5  # no path holds both

    def instance():
        terms = {(e, f): matrix[e, f] for e, f in np.argwhere(matrix).tolist()}
        return Instance(graph, quadratic=matrix) if dense else Instance(graph, terms=terms)

    decision = decide(instance())
    assert decision.identities is None
    assert_fits_sampled_paths(instance(), decision.costs)
    matrix[arcs.index((0, 1)), len(arcs) - 1] += 1
    assert abs(decide(instance(), form="search").witness.violation) == 1


def test_what_cannot_be_settled_is_an_error_that_says_what_is_known():
    graph = two_way(grid(9, 9))
    backwards = graph.arcs.index((5, 4))  # on the boundary, so that no simple path takes it
    instance = Instance(graph, terms={(backwards, graph.arcs.index((40, 41))): 1})
    with pytest.raises(UndecidedError, match=r"within 0\.3 s whether the instance.*Raise"):
        decide(instance, time_limit=0.3)
    with pytest.raises(UndecidedError, match="all paths cost the same"):
        equal_cost(Instance(graph, terms={(backwards,): 1}), time_limit=0.1)


def test_a_cost_on_an_arc_that_no_path_takes_changes_no_answer():
    graph = two_way(grid(4, 4))
    instance = Instance(graph, terms={(graph.arcs.index((2, 1)),): -50})
    for answer in (equal_cost(instance), decide(instance, nonnegative=True)):
        assert answer
        assert verify(instance, answer)


@pytest.mark.usefixtures("ctrl_c")
def test_ctrl_c_ends_a_long_decision_without_an_answer():
    graph = two_way(grid(9, 9))
    instance = Instance(graph, terms={(graph.arcs.index((5, 4)), graph.arcs.index((40, 41))): 1})
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        decide(instance)


def test_random_costs_on_a_large_graph_are_refuted_without_a_search():
    graph = two_way(grid(12, 12))
    assert decide(generate(graph, "consecutive")).witness
    assert not equal_cost(generate(graph, "planted"))
    assert decide_function(graph, lambda path: sum(path) ** 2).witness
    assert decide_function(graph, sum, samples=5, max_paths=10).status == "not refuted"


def test_the_costs_are_zero_on_a_chosen_tree_and_a_cycle_is_no_tree():
    instance = Instance(BRIDGE, linear=[1, 2, 3, 4, 5, 6])
    assert decide(instance, nonbasic=[2]).costs == (10, 8, 0, 7, -4, 0)
    with pytest.raises(InputError, match="cycle"):
        decide(instance, nonbasic=[2, 3])
    with pytest.raises(InputError, match="need not be simple"):
        NonbasicSystem(BRIDGE)


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        (BRIDGE, {"form": "compiled"}, "not for a graph with cycles"),
        (grid(2, 2), {"form": "search"}, "not for an acyclic graph"),
        (grid(2, 2), {"form": "fast"}, "unknown form"),
        (grid(2, 2), {"time_limit": -1}, "time limit"),
    ],
)
def test_a_senseless_option_is_refused(graph, options, message):
    with pytest.raises(InputError, match=message):
        decide(Instance(graph), **options)
