import math
import random
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from linearize import Graph, InputError, Instance, TooLargeError, generate, grid, read, two_way
from linearize.base.clock import Clock
from subspace import lower_bound, solve, verify
from subspace.bounds import by_split
from subspace.bounds.chain_costs import ArcOrder
from subspace.bounds.third_order import annealing, smoothing, tuning
from subspace.bounds.third_order.triples import LANES, Triples
from tests import examples, oracle
from tests.test_subspace.test_bounds.test_bounds import assert_valid

seeds = st.randoms(use_true_random=False)


@pytest.fixture(autouse=True)
def even_pairs(request, monkeypatch):
    """Skip the ascent at order 2, which alone settles most small instances and takes the time."""
    if "tuned_pairs" not in request.fixturenames:
        monkeypatch.setattr(by_split, "ascend", lambda costs, *_: (costs, "finished"))


@pytest.fixture
def tuned_pairs():
    """Ask for this to get the whole of `lower_bound`."""


def steps(count, width):
    return Graph([(step, step + 1) for step in range(count) for _ in range(width)])


def with_shortcuts(side):
    """A grid with diagonals, so that its paths differ in length, and with its arcs shuffled."""
    arcs = [
        ((i, j), (i + down, j + right))
        for i, j in np.ndindex(side, side)
        for down, right in [(0, 1), (1, 0), *[(1, 1)] * ((i + j) % 3 == 1)]
        if i + down < side and j + right < side
    ]
    return Graph(random.Random(0).sample(arcs, len(arcs)))


def on_chains(graph, order, seed=0):
    rng = random.Random(seed)
    return {arcs: rng.randint(1, 10) for arcs in sorted(oracle.chains(graph, order))}


def third_order(instance, **options):
    return lower_bound(instance, "ascent", order=3, **options)


@settings(max_examples=30)
@given(seeds, st.sampled_from([2, 3, 3, 4]))
def test_the_under_estimator_is_linearizable_and_nowhere_above_the_instance(rng, order):
    graph = examples.untidy_graph(rng, vertices=7, extra=8)
    terms = examples.rescaled(rng, examples.random_terms(rng, graph, order))
    instance = Instance(graph, terms=terms)
    bound = lower_bound(instance, "ascent", order=max(order, 3))
    assert_valid(graph, terms, bound)
    if bound.status == "optimal":
        assert bound.path_cost == oracle.optimum(graph, terms)


@pytest.mark.parametrize("graph", [grid(5, 5), steps(5, 3), with_shortcuts(4)])
@pytest.mark.parametrize("scale", [1, Fraction(1, 30), 0.1])
def test_the_bound_closes_the_gap_of_a_small_instance_of_order_3(graph, scale):
    terms = {arcs: scale * cost for arcs, cost in on_chains(graph, 3).items()}
    instance = Instance(graph, terms=terms)
    bound, optimum = lower_bound(instance), oracle.optimum(graph, terms)
    assert_valid(graph, terms, bound)
    assert lower_bound(instance, "gl").value < optimum - scale < bound.value
    assert oracle.cost(terms, bound.path) == optimum
    assert bound.status == "optimal" or not instance.exact


def test_where_a_gap_stays_the_bound_is_near_that_of_the_linear_program():
    graph = steps(12, 2)
    rng = random.Random(0)
    terms = {arcs: rng.randint(-99, 99) for arcs in sorted(oracle.chains(graph, 3))}
    instance = Instance(graph, terms=terms)
    bound, best, even = (lower_bound(instance, method) for method in ("ascent", "lp", "gl"))
    assert (bound.status, best.status) == ("finished", "optimal")
    assert -1e-3 < best.value - bound.value < (best.value - even.value) / 1000


def test_prohibitive_costs_and_an_offset_do_no_harm():
    graph = grid(5, 5)
    terms = on_chains(graph, 3)
    terms |= dict.fromkeys(sorted(terms)[5::97], 10**25) | {(): 10**30}
    bound = lower_bound(Instance(graph, terms=terms))
    assert_valid(graph, terms, bound)
    assert math.ceil(bound.value) == oracle.optimum(graph, terms) < 10**30 + 10**4


def test_order_3_proves_a_published_optimum_that_order_2_misses(tuned_pairs):
    bound = third_order(read(examples.qplib(7144)))
    assert (bound.status, bound.order, bound.path_cost) == ("optimal", 3, 813)
    assert 812 < bound.value <= 813


def test_order_3_starts_from_order_2_and_is_verified(tuned_pairs):
    instance = generate(steps(8, 5), seed=1)
    second, third = lower_bound(instance), third_order(instance)
    assert second.value + 1 < third.value
    assert third.instance.order == 3
    assert verify(instance, third)
    assert not verify(instance, replace(third, value=third.value + 1))


def test_the_threads_do_not_change_the_bound(monkeypatch):
    monkeypatch.setattr(annealing, "_VECTORS_PER_THREAD", 1)
    instance = generate(grid(6, 7), seed=2)
    assert third_order(instance, workers=1) == third_order(instance, workers=3)


@pytest.mark.parametrize("noise", [1e-3, 1e30, math.nan])
def test_wrong_floats_cannot_make_the_bound_wrong(monkeypatch, noise):
    split, rng = annealing.TripleAscent.split, np.random.default_rng(0)

    def noisy(ascent):
        found = split(ascent)
        errors = noise * rng.standard_normal((2, len(found.first)), np.float32)
        return replace(found, first=found.first + errors[0], last=found.last + errors[1])

    monkeypatch.setattr(annealing.TripleAscent, "split", noisy)
    graph = grid(4, 5)
    instance = Instance(graph, terms=on_chains(graph, 3))
    bound = lower_bound(instance)
    assert_valid(graph, instance.terms, bound)
    assert bound.value >= lower_bound(instance, "gl").value


def test_the_legs_add_up_to_the_shortest_path_through_each_pair():
    numbering = ArcOrder(with_shortcuts(5))
    triples, dag = Triples.of(numbering), numbering.dag
    shares = np.random.default_rng(0).integers(-9, 9, (3, LANES * triples.size)).astype(np.float32)
    lengths = np.zeros((3, LANES * triples.pair_row[-1]), np.float32)
    for legs in (smoothing.outer_legs, smoothing.middle_legs):
        scratch = smoothing.Scratch.on(dag.n, dag.m)
        legs(triples, scratch, np.arange(dag.m), shares, 1e-7, np.zeros_like(shares), lengths)
    least = {}
    for path in oracle.paths(list(zip(dag.tail_list, dag.head_list, strict=True)), 0, dag.n - 1):
        for pair in combinations(path, 2):
            chains = {g: sorted((*pair, g)) for g in path if g not in pair}
            length = sum(shares[c.index(g), triples.positions(*c)] for g, c in chains.items())
            least[pair] = min(length, least.get(pair, math.inf))
    found = lengths.sum(axis=0)[triples.pair_positions(*np.array(list(least)).T)]
    assert found == pytest.approx(list(least.values()), abs=1e-4)


@pytest.mark.parametrize("status", ["interrupted", "time-limit"])
def test_a_stopped_ascent_returns_its_best_bound(monkeypatch, status):
    step, taken = annealing.TripleAscent.step, []
    monkeypatch.setattr(annealing.TripleAscent, "step", lambda *a: taken.append(step(*a)))
    monkeypatch.setattr(Clock, "stopped", property(lambda _: status if len(taken) > 20 else None))
    instance = generate(steps(10, 5), seed=1)
    bound = third_order(instance)
    assert (bound.status, len(taken)) == (status, 21)
    taken.clear()
    assert lower_bound(instance, "gl").value + 30 < bound.value < bound.path_cost
    assert verify(instance, bound)


def test_no_ascent_starts_if_there_is_no_time_to_apply_its_split(monkeypatch):
    monkeypatch.setattr(tuning, "_SECONDS_PER_CHAIN", 1.0)
    instance = generate(grid(6, 6))
    bound = third_order(instance, time_limit=100)
    assert (bound.status, bound.value) == ("time-limit", lower_bound(instance, "gl").value)


def test_what_does_not_fit_is_refused_unless_the_instance_has_triples(monkeypatch):
    instance = generate(grid(10, 10))
    monkeypatch.setenv("SUBSPACE_MEMORY_GB", "0.02")
    with pytest.raises(TooLargeError, match=r"chains of three arcs.*use order 2"):
        third_order(instance)
    instance += Instance(instance.graph, terms={next(instance.graph.paths())[:3]: 5})
    assert third_order(instance).value == lower_bound(instance, "gl").value


def test_cycles_are_refused_at_order_3():
    with pytest.raises(InputError, match="at order 3 needs an acyclic"):
        third_order(generate(two_way(grid(3, 3))))


@pytest.mark.parametrize("graph", [steps(9, 2), with_shortcuts(5)])
def test_the_search_opens_fewer_nodes_after_the_triples_are_tuned(monkeypatch, graph):
    instance = Instance(graph, terms=on_chains(graph, 3) | {next(graph.paths())[:4]: 7})
    plain = solve(instance, workers=1)
    monkeypatch.setattr(tuning, "_FEWEST_FOR_SEARCH", 1)
    tuned = solve(instance, workers=1, certify=True)
    assert tuned.cost == min(map(instance.cost, graph.paths()))
    assert tuned.nodes < plain.nodes
    assert verify(instance, tuned)
