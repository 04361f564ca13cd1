"""Restating an instance changes each answer only as it must."""

from fractions import Fraction

import pytest
from hypothesis import given, settings

from linearize import Graph, Instance, decide, equal_cost
from subspace import Subspace, lower_bound, solve, verify
from tests import examples, oracle
from tests.examples import seeds


def renumbered(rng, graph, terms):
    order = rng.sample(range(len(graph.arcs)), len(graph.arcs))
    moved = {tuple(map(order.index, arcs)): cost for arcs, cost in terms.items()}
    return Graph([graph.arcs[old] for old in order], graph.source, graph.sink), moved, 1


def renamed(rng, graph, terms):
    name = dict(zip(graph.vertices, rng.sample(range(99), len(graph.vertices)), strict=True))
    arcs = [(name[u], name[v]) for u, v in graph.arcs]
    return Graph(arcs, name[graph.source], name[graph.sink]), terms, 1


def reversed_graph(rng, graph, terms):
    return Graph([arc[::-1] for arc in graph.arcs], graph.sink, graph.source), terms, 1


def with_dead_arcs(rng, graph, terms):
    m, vertex = len(graph.arcs), rng.choice(graph.vertices)
    dead = [(vertex, "nowhere"), ("no one", vertex), (vertex, vertex), (graph.sink, vertex)]
    more = {(rng.randrange(m), m + i): -(10**9) for i in range(4)}
    return Graph([*graph.arcs, *dead], graph.source, graph.sink), terms | more, 1


def scaled(rng, graph, terms):
    factor = rng.choice([3, Fraction(1, 7), 2**61, Fraction(10**40, 3)])
    return graph, {arcs: cost * factor for arcs, cost in terms.items()}, factor


def answers(instance, order):
    space = Subspace(instance.graph, order)
    facts = (
        instance.graph.path_count,
        space.codimension,
        decide(instance).linearizable,
        instance in space,
        decide(instance, nonnegative=True).linearizable,
        equal_cost(instance).equal,
    )
    return facts, solve(instance).cost, lower_bound(instance, "gl").value, space


@pytest.mark.parametrize("change", [renumbered, renamed, reversed_graph, with_dead_arcs, scaled])
@settings(max_examples=30)
@given(seeds)
def test_the_answers_follow_a_restatement(change, rng):
    graph, order = examples.untidy_graph(rng), rng.choice([2, 3])
    terms = examples.mixed_terms(rng, graph, order)
    other_graph, other_terms, factor = change(rng, graph, terms)
    one, other = Instance(graph, terms=terms), Instance(other_graph, terms=other_terms)
    (facts, cost, gl, space), (*others, other_space) = answers(one, order), answers(other, order)
    assert others == [facts, factor * cost, factor * gl]
    squared = space.project(one, exact=True).squared_distance
    assert other_space.project(other, exact=True).squared_distance == factor**2 * squared
    best = Fraction(lower_bound(other, "lp", order=order).value) / factor
    assert best == pytest.approx(lower_bound(one, "lp", order=order).value, abs=1e-5)


@settings(max_examples=30)
@given(seeds)
def test_other_nonbasic_arcs_give_the_same_space(rng):
    graph, order = examples.untidy_graph(rng), rng.choice([2, 3])
    plain = Subspace(graph, order)
    live = sorted({arc for path in oracle.paths_of(graph) for arc in path})
    rng.shuffle(live)
    chosen = Subspace(graph, order, nonbasic={graph.arcs[arc][0]: arc for arc in live}.values())
    for method in ("local", "flint"):
        assert (plain.constraints @ chosen.basis(method)).count_nonzero() == 0
        assert verify(graph, chosen.basis(method))
    instance = Instance(graph, terms=examples.mixed_terms(rng, graph, order))
    assert chosen.decide(instance).linearizable == plain.decide(instance).linearizable
    assert verify(instance, chosen.decide(instance))


@pytest.mark.parametrize("change", [renumbered, renamed, reversed_graph, with_dead_arcs])
@settings(max_examples=12)
@given(seeds)
def test_decisions_with_cycles_or_a_closed_arc_follow_a_restatement(change, rng):
    graph = rng.choice([examples.cyclic_graph, examples.untidy_graph])(rng)
    terms = {arcs: 0.1 * cost for arcs, cost in examples.mixed_terms(rng, graph, 2).items()}
    closed = rng.randrange(len(graph.arcs))
    for arc, (_, head) in enumerate(graph.arcs):
        if head == graph.sink:  # the row of the closed arc, which each path through it pays once
            terms[closed, arc] = 1e18
    other_graph, other_terms, _ = change(rng, graph, terms)
    one, other = Instance(graph, terms=terms), Instance(other_graph, terms=other_terms)
    assert equal_cost(one).equal == equal_cost(other).equal
    open_paths = [path for path in oracle.paths_of(graph) if closed not in path]
    answer = decide(one).linearizable
    assert answer == decide(other).linearizable
    assert not answer or fit_exactly(graph, terms, open_paths)


def fit_exactly(graph, terms, paths):
    """Whether some arc costs give the paths their costs in whole tenths."""
    rows = [[int(arc in path) for arc in range(len(graph.arcs))] for path in paths]
    costs = [round(10 * oracle.cost(terms, path)) for path in paths]
    both = [[*row, cost] for row, cost in zip(rows, costs, strict=True)]
    return oracle.rank(both) == oracle.rank(rows)
