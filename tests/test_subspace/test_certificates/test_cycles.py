"""On graphs with cycles, the checker accepts a claim exactly when the simple paths bear it out."""

from itertools import combinations

import pytest
from hypothesis import given, settings

from linearize import Graph, InputError, Instance, UndecidedError, complete, grid, two_way
from linearize.model.graph import digraph_of
from subspace import verify
from subspace.checker.live_graph import LiveGraph
from subspace.checker.unfolding import unfold
from tests import examples, oracle
from tests.examples import seeds


def claim(kind, **fields):
    return {"format": "subspace-certificate", "version": 2, "kind": kind, **fields}


def live(graph):
    return LiveGraph(graph.arcs, graph.source, graph.sink)


@settings(max_examples=20)
@given(seeds)
def test_the_checker_drops_the_same_arcs_as_the_model_and_unfolds_to_the_simple_paths(rng):
    graph = examples.cyclic_graph(rng, 9, 12)
    own = live(graph)
    assert set(own.tail) == {a for a, tail in enumerate(digraph_of(graph).tail) if tail >= 0}
    terms = own.on_chains(examples.random_terms(rng, graph, 3, 0.05).items())
    found = sorted(unfold(own).priced_paths(terms, None))
    assert found == [(path, oracle.cost(terms, path)) for path in oracle.paths_of(graph)]


def planted(rng, graph, order):
    """Arc costs plus multiples of flow conservation, and the squares that they leave."""
    costs = [rng.randint(-9, 9) for _ in graph.arcs]
    terms, identities = {(a,): cost for a, cost in enumerate(costs)}, []
    for _ in range(6):
        factor = rng.sample(range(len(costs)), rng.randint(0, order - 1))
        v, weight = rng.choice(graph.vertices), rng.randint(1, 5)
        flow = [([a], (tail == v) - (head == v)) for a, (tail, head) in enumerate(graph.arcs)]
        for arc, sign in [*flow, ([], (v == graph.sink) - (v == graph.source))]:
            key = tuple(sorted({*factor, *arc}))
            if sign and len({graph.arcs[a][0] for a in key}) < len(key):
                identities.append((sign * weight, factor + arc))
            elif sign:
                terms[key] = terms.get(key, 0) + sign * weight
                if len(key) < len(factor + arc):
                    identities.append((sign * weight, factor + arc))
    return terms, costs, identities


@pytest.mark.parametrize("order", [1, 2, 3])
@settings(max_examples=20)
@given(seeds)
def test_a_yes_holds_exactly_if_each_simple_path_gets_its_cost(order, rng):
    graph = examples.cyclic_graph(rng, 7, 12)
    terms, costs, identities = planted(rng, graph, order)
    by_search = claim("linearizable", costs=costs)
    by_identities = claim("linearizable-by-identities", costs=costs, identities=identities)
    assert verify(Instance(graph, terms=terms), by_search)
    if all(len(arcs) < 3 for _, arcs in identities):
        assert verify(Instance(graph, terms=terms), by_identities)
    arcs = tuple(sorted(rng.sample(sorted(live(graph).tail) * 3, order)))
    other = Instance(graph, terms=terms) + Instance(graph, terms={arcs: 1})
    harmless = tuple(sorted(set(arcs))) not in oracle.chains(graph, order)
    assert verify(other, by_search).valid == harmless
    assert harmless or not verify(other, by_identities)


def test_an_identity_must_be_one():
    graph = complete(4)
    e, f = graph.arcs.index((0, 1)), graph.arcs.index((1, 2))
    forged = claim("linearizable-by-identities", costs=[0] * 12, identities=[[-1, [e, f]]])
    assert "make no identity" in verify(Instance(graph, terms={(e, f): 1}), forged).reason


def test_a_large_graph_with_one_small_cycle_is_checked_without_listing_its_paths():
    arcs = list(grid(20, 20).arcs)
    graph = Graph([*arcs, arcs[400][::-1]])
    after = [a for a, (tail, _) in enumerate(graph.arcs) if tail == arcs[300][1]]
    terms = {(300, a): 1 for a in after}
    costs = [int(a == 300) for a in range(len(graph.arcs))]
    assert verify(Instance(graph, terms=terms), claim("linearizable", costs=costs))
    assert not verify(Instance(graph, terms={(0, 760): 1}), claim("linearizable", costs=[0] * 761))


def test_a_yes_that_is_too_hard_to_check_is_undecided_and_a_false_one_is_refuted():
    graph = two_way(grid(9, 9))
    after = [a for a, (tail, _) in enumerate(graph.arcs) if tail == graph.arcs[70][1]]
    instance = Instance(graph, terms={(70, a): 1 for a in after})
    costs = [int(a == 70) for a in range(288)]
    with pytest.raises(UndecidedError, match="neither confirmed nor refuted"):
        verify(instance, claim("linearizable", costs=costs), time_limit=0.3)
    assert "give the path" in verify(instance, claim("linearizable", costs=[0] * 288)).reason


CROSSING = Graph([("s", "a"), ("s", "b"), ("a", "b"), ("b", "a"), ("a", "t"), ("b", "t")])


def test_a_walk_that_repeats_a_vertex_is_no_path():
    instance = Instance(CROSSING, terms={(2, 3): -1, (1,): -1})
    assert verify(instance, claim("negative-path", path=[1, 3, 4]))
    assert "not a path" in verify(instance, claim("negative-path", path=[0, 2, 3, 4])).reason
    walks = {"prefixes": [[0], [1, 3]], "suffixes": [[4], [2, 5]], "costs": [[0, 0], [-1, -2]]}
    assert "not a path" in verify(instance, claim("not-linearizable", vertex="a", **walks)).reason


def test_a_combination_must_cancel_on_the_arcs_and_not_in_its_costs():
    graph = complete(5)

    def path(*vertices):
        return [graph.arcs.index(arc) for arc in zip((0, *vertices), (*vertices, 4), strict=True)]

    paths = [path(1, 2, 3), path(2), path(1, 2), path(2, 3)]
    instance = Instance(graph, terms={(path(1)[0], path(3)[1]): 1})
    right = list(zip([1, 1, -1, -1], paths, strict=True))
    assert verify(instance, claim("combination", combination=right))
    assert "balance" in verify(graph, claim("combination", combination=right)).reason
    assert "cancel" in verify(instance, claim("combination", combination=right[:3])).reason


def test_a_combination_can_rule_out_costs_of_zero_or_more():
    instance = Instance(CROSSING, terms={(0, 4): 1})
    farkas = [[1, [0, 2, 5]], [1, [1, 3, 4]], [-1, [0, 4]]]
    assert verify(instance, claim("negative-combination", combination=farkas))
    assert not verify(instance, claim("negative-combination", combination=farkas[1:]))
    assert not verify(-instance, claim("negative-combination", combination=farkas))
    assert not verify(instance, claim("combination", combination=farkas))


@settings(max_examples=20)
@given(seeds)
def test_equal_costs_and_bounds_hold_exactly_if_they_do_on_the_simple_paths(rng):
    graph = examples.cyclic_graph(rng)
    under, costs, _ = planted(rng, graph, 2)
    equal = Instance(graph, terms=under, constant=3) - Instance(graph, linear=costs)
    assert verify(equal, claim("equal-cost", cost=3, identities=None))
    assert not verify(equal, claim("equal-cost", cost=2, identities=None))
    one = Instance(graph, terms={(arc := rng.randrange(len(costs)),): 1})
    paths = oracle.paths_of(graph)
    everywhere = claim("equal-cost", cost=3 + (arc in paths[0]), identities=None)
    assert verify(equal + one, everywhere).valid == (len({arc in path for path in paths}) == 1)

    pair = rng.choice(list(combinations(range(len(costs)), 2)))
    least, terms = oracle.optimum(graph, under), list(under.items())
    for change, bound in ((1, least), (1, least + 1), (-1, least)):
        instance = Instance(graph, terms=[*terms, (pair, change)])
        holds = bound == least and (change > 0 or pair not in oracle.chains(graph, 2))
        assert (
            verify(instance, claim("bound", bound=bound, costs=costs, terms=terms)).valid == holds
        )


def test_a_forbidden_arc_is_dead_and_a_larger_set_has_no_linearization():
    instance = Instance(CROSSING, linear=[1, 1, 1, 1, 1, 1], terms={(1, 3): 5}, forbidden=[(3,)])
    assert verify(instance, claim("linearizable", costs=[1, 1, 1, 99, 1, 1]))
    assert not verify(instance, claim("unequal-costs", paths=[[0, 4], [1, 3, 4]], costs=[2, 8]))
    assert verify(instance, claim("unequal-costs", paths=[[0, 4], [0, 2, 5]], costs=[2, 3]))
    with pytest.raises(InputError, match="forbidden together"):
        verify(Instance(CROSSING, forbidden=[(0, 4)]), claim("linearizable", costs=[0] * 6))
