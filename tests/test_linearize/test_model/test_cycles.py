"""Graphs with cycles, against the enumeration of simple paths."""

import networkx as nx
import pytest
from hypothesis import given, settings

from linearize import Graph, InputError, Instance, complete, generate, grid, two_way
from linearize.base.clock import Clock
from linearize.model.cycles.simple_paths import simple_paths
from linearize.model.cycles.unfolding import unfold
from linearize.model.graph import dag_of, digraph_of
from tests import oracle
from tests.examples import cyclic_graph, random_terms, seeds, untidy_graph


@given(seeds)
def test_the_paths_and_their_costs_match_enumeration(rng):
    graph = rng.choice([cyclic_graph, untidy_graph])(rng, 7)
    terms = random_terms(rng, graph, 2)
    instance = Instance(graph, terms=terms)
    assert list(graph.paths()) == oracle.paths_of(graph)
    assert graph.path_count == len(oracle.paths_of(graph))
    for path in graph.paths():
        assert instance.cost(rng.sample(path, len(path))) == oracle.cost(terms, path)


@settings(max_examples=200)
@given(seeds)
def test_no_kept_arc_leads_back_to_a_dominator_and_no_used_arc_is_dropped(rng):
    graph = cyclic_graph(rng, 12, 18)
    digraph = digraph_of(graph)
    kept = {a: ends for a, ends in enumerate(graph.arcs) if digraph.tail[a] >= 0}
    assert {arc for path in oracle.paths_of(graph) for arc in path} <= kept.keys()
    rest = nx.DiGraph(kept.values())
    assert graph.acyclic == nx.is_directed_acyclic_graph(rest)
    for u, v in kept.values():
        assert v == graph.sink or nx.has_path(nx.restricted_view(rest, [v], []), graph.source, u)
        assert u == graph.source or nx.has_path(nx.restricted_view(rest, [u], []), v, graph.sink)


@pytest.mark.parametrize(
    ("graph", "arcs", "paths"),
    [
        (two_way(grid(3, 3)), 24, 12),
        (two_way(grid(4, 4)), 48, 184),
        (complete(6), 30, 65),
        (two_way(grid(6, 6)), 120, 1_262_816),
        (two_way(grid(2, 70)), 416, 2**69),
    ],
)
def test_the_families_with_cycles_have_their_known_numbers_of_paths(graph, arcs, paths):
    assert (len(graph.arcs), graph.path_count, graph.acyclic) == (arcs, paths, False)


@given(seeds)
def test_the_paths_of_the_unfolding_are_the_simple_paths(rng):
    graph = cyclic_graph(rng, 9, 24)
    unfolding = unfold(digraph_of(graph), Clock(None))
    paths = [tuple(unfolding.arc[list(path)].tolist()) for path in simple_paths(unfolding.dag)]
    assert sorted(paths) == oracle.paths_of(graph)


def test_an_unfolding_stops_at_its_limits():
    digraph = digraph_of(two_way(grid(9, 9)))
    assert unfold(digraph, Clock(None), most_states=1000) is None
    assert unfold(digraph, Clock(0)) is None


def test_a_street_that_ends_in_a_roundabout_leaves_an_acyclic_graph():
    arcs = ["sa", "at", "ab", "ba", "bc", "cd", "db"]
    assert Graph(map(tuple, arcs)).acyclic


def test_a_walk_or_a_detached_cycle_has_no_cost():
    graph = complete(6)
    for route in ([(0, 1), (1, 2), (2, 1), (1, 5)], [(0, 5), (1, 2), (2, 1)]):
        with pytest.raises(InputError, match="one simple path"):
            Instance(graph).cost(map(graph.arcs.index, route))


def test_a_job_for_acyclic_graphs_names_a_cycle():
    with pytest.raises(InputError, match=r"cycle [12] -> [12] -> [12] \(arcs [47], [47]\)"):
        dag_of(complete(4))


def test_planted_costs_are_linearizable_with_cycles():
    graph = two_way(grid(3, 4))
    assert oracle.linearizable(graph, generate(graph, "planted").terms)
    assert not oracle.linearizable(graph, generate(graph, "random").terms)


def test_a_near_miss_of_a_graph_is_named():
    with pytest.raises(InputError, match="from_networkx"):
        Graph(nx.DiGraph([(0, 1)]))
    with pytest.raises(InputError, match=r"give its \.graph"):
        generate(Instance(grid(2, 2)))
