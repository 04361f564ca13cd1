import subprocess
import sys
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, strategies

from linearize import Graph, InputError, Instance, from_networkx, grid, to_networkx
from linearize.model.instance import costs_of
from tests import oracle
from tests.examples import DIAMONDS, cyclic_graph, random_terms, rescaled, seeds, untidy_graph


def roads(kind=nx.DiGraph):
    digraph = kind()
    digraph.add_weighted_edges_from([("a", "t", 1), ("s", "a", 2), ("s", "t", "0.1")])
    return digraph


@given(seeds, strategies.integers(1, 4), strategies.booleans())
def test_a_round_trip_keeps_numbers_names_and_costs(rng, order, floats):
    plain = untidy_graph(rng)
    names = rng.choice([None, [f"road {rng.randrange(9)}" for _ in plain.arcs]])
    graph = Graph(plain.arcs, plain.source, plain.sink, names=names)
    terms = rescaled(rng, random_terms(rng, graph, order))
    if floats:
        terms = {(): 0.0} | {arcs: float(cost / 7) for arcs, cost in terms.items()}
    back = from_networkx(to_networkx(Instance(graph, terms=terms)))
    assert (back.graph, back.graph.names, back.exact) == (graph, graph.names, not floats)
    assert back.terms == {arcs: cost for arcs, cost in terms.items() if cost}


@given(seeds)
def test_networkx_finds_the_paths_and_prices_them_alike(rng):
    graph = untidy_graph(rng)
    terms = {(arc,): rng.randint(-9, 9) for arc in range(len(graph.arcs))}
    digraph = to_networkx(Instance(graph, terms=terms), weight="length")
    found = {
        tuple(key for _, _, key in path): sum(digraph.edges[edge]["length"] for edge in path)
        for path in nx.all_simple_edge_paths(digraph, graph.source, [graph.sink])
    }
    assert found == {path: oracle.cost(terms, path) for path in oracle.paths_of(graph)}


def test_a_digraph_keeps_a_dense_matrix_and_survives_renaming():
    matrix = np.arange(49).reshape(7, 7)
    digraph = to_networkx(Instance(grid(2, 3), quadratic=matrix), multigraph=False)
    assert type(digraph) is nx.DiGraph
    back = from_networkx(nx.relabel_nodes(digraph, str), source="0", sink="5")
    for path in oracle.paths_of(grid(2, 3)):
        assert back.cost(path) == matrix[np.ix_(path, path)].sum()


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph])
def test_arcs_follow_the_edges_and_all_given_costs_add_up(kind):
    terms = {(("s", "a"), ("a", "t")): 10, (): 100}
    instance = from_networkx(roads(kind), quadratic=np.ones((3, 3), int), terms=terms)
    assert list(instance.graph.arcs) == list(roads(kind).edges())
    assert instance.cost([1, 0]) == 2 + 1 + 4 + 10 + 100
    assert instance.cost([2]) == Fraction(1, 10) + 1 + 100


def test_parallel_edges_are_told_apart_by_their_keys():
    digraph = nx.MultiDiGraph([("s", "a", "bus"), ("s", "a", "rail"), ("a", "t", "foot")])
    instance = from_networkx(digraph, weight=None, terms={(("s", "a", "rail"), ("a", "t")): 3})
    assert instance.terms == {(1, 2): 3}
    with pytest.raises(InputError, match="parallel edges"):
        from_networkx(digraph, weight=None, terms={(("s", "a"),): 3})


@given(seeds, strategies.booleans())
def test_a_round_trip_through_new_labels_keeps_terminals_cycles_factors_and_bans(rng, floats):
    graph = cyclic_graph(rng)
    m, scale = len(graph.arcs), 0.5 if floats else Fraction(1, 3)
    instance = 3 * Instance(
        graph,
        terms=random_terms(rng, graph, 2),
        factor=[[scale * rng.randint(-3, 3) for _ in range(2)] for _ in range(m)],
        forbidden=[rng.sample(range(m), min(m, size)) for size in (1, 2)],
    )
    assert from_networkx(to_networkx(instance)) == instance
    ordering = rng.choice(["default", "decreasing degree"])
    back = from_networkx(nx.convert_node_labels_to_integers(to_networkx(instance), 0, ordering))
    assert len(costs_of(back).factors) == 1
    costs = {path: instance.cost(path) for path in oracle.paths_of(graph)}
    assert {path: back.cost(path) for path in oracle.paths_of(back.graph)} == costs


def test_a_forbidden_arc_is_infinite_for_networkx_and_stays_without_weights():
    instance = Instance(DIAMONDS, linear=[1, 2, 3, 4], forbidden=[(0,)])
    assert nx.dijkstra_path_length(to_networkx(instance), "s", "t") == 2 + 3
    back = from_networkx(to_networkx(instance, weight=None), weight=None)
    assert back == Instance(DIAMONDS, forbidden=[(0,)])


def test_the_graph_attributes_name_the_terminals_once_they_are_edited_or_no_node_is_marked():
    digraph = to_networkx(Instance(DIAMONDS))
    digraph.graph["source"] = "a"
    assert from_networkx(digraph).graph.source == "a"
    released = nx.MultiDiGraph(source=1, sink=2, arc_terms={(): 5})
    released.add_edges_from((v, v + 1, v, {"arc_number": v, "weight": 1}) for v in range(3))
    assert from_networkx(released).cost([1]) == 6


def test_a_bare_graph_comes_back_without_costs():
    assert from_networkx(to_networkx(DIAMONDS), weight=None).graph == DIAMONDS


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda g: g.remove_edge("s", "a", 0), "has the arc_number 3"),
        (lambda g: g.remove_edge("a", "t", 3), "no arc 3"),
        (lambda g: g.add_edge("s", "t", weight=1), "no attribute 'arc_number'"),
        (lambda g: g.edges["s", "a", 0].update(arc_number=1), "has the arc_number 1"),
        (lambda g: g.edges["s", "a", 0].update(arc_name="x"), "no attribute 'arc_name'"),
        (lambda g: g.edges["s", "a", 1].pop("weight"), r"\('s', 'a', 1\) has no attribute"),
        (lambda g: g.edges["s", "a", 1].update(weight=np.nan), r"\('s', 'a', 1\): the cost is"),
        (lambda g: g.edges["s", "a", 1].update(weight=None), "None is not a number"),
        (lambda g: [data.pop("arc_number") for *_, data in g.edges.data()], "arc_number"),
        (lambda g: g.graph.update(arc_terms=7), "give a dictionary"),
        (lambda g: g.graph.update(arc_factors=[7]), "'arc_factors' is malformed"),
        (lambda g: g.graph.update(arc_forbidden=[(9,)]), "no arc 9"),
    ],
)
def test_an_edit_that_would_misplace_a_cost_is_refused(edit, message):
    digraph = to_networkx(Instance(DIAMONDS, terms={(1, 3): 5}))
    edit(digraph)
    with pytest.raises(InputError, match=message):
        from_networkx(digraph)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: from_networkx(nx.path_graph(3)), "not a directed"),
        (lambda: from_networkx(nx.DiGraph()), "no arcs"),
        (lambda: from_networkx(roads(), weight="cost"), r"only \['weight'\]"),
        (lambda: from_networkx(roads(), weight=len), "name of an edge attribute"),
        (lambda: from_networkx(roads(), terms={("s", "a"): 1}), "'s' is not an edge"),
        (lambda: from_networkx(roads(), terms={0: 1}), "0 is not an edge"),
        (lambda: to_networkx(DIAMONDS, multigraph=False), "keeps only one"),
        (lambda: to_networkx(Instance(DIAMONDS), weight="arc_number"), "other than"),
        (lambda: to_networkx(Graph([(0, None), (None, 1)])), "named None"),
        (lambda: to_networkx(roads()), "not an Instance"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_missing_extra_names_the_command_that_installs_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "networkx", None)
    with pytest.raises(InputError, match=r"pip install .*\[networkx\]"):
        to_networkx(DIAMONDS)


def test_importing_the_packages_loads_no_optional_library():
    code = (
        "import sys, linearize.drawing, subspace;"
        "sys.exit(bool({'networkx', 'matplotlib', 'sympy'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
