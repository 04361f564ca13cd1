"""Pictures of graphs with cycles, of forbidden sets, and of combinations of paths."""

import math
from itertools import combinations

import matplotlib
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings, strategies

from linearize import Graph, complete, grid, two_way
from linearize.drawing import draw
from linearize.drawing.figures import BLUE, INK, ORANGE, RED
from linearize.drawing.layout import lay_out
from linearize.model.graph import digraph_of
from tests import oracle
from tests.examples import cyclic_graph, seeds
from tests.test_linearize.test_drawing.test_drawing import arcs_in, texts


def positions(graph, layout="auto"):
    digraph = digraph_of(graph)
    return dict(zip(digraph.names, lay_out(digraph, layout).points, strict=True))


@settings(max_examples=40)
@given(seeds, strategies.sampled_from(["auto", "layers", "circle", "stress"]))
def test_each_arc_of_a_simple_path_has_a_line_of_its_own_from_tail_to_head(rng, layout):
    graph = cyclic_graph(rng)
    routes, at = lay_out(digraph_of(graph), layout).routes, positions(graph, layout)
    assert set(routes) >= {arc for path in oracle.paths_of(graph) for arc in path}
    for arc, route in routes.items():
        assert np.allclose(route[[0, -1]], [at[end] for end in graph.arcs[arc]])
    shapes = {frozenset(map(tuple, route.round(6))) for route in routes.values()}
    assert len(shapes) == len(routes)  # so an arc does not lie on its reverse
    assert all(math.dist(p, q) > 0.8 for p, q in combinations(at.values(), 2))


@settings(max_examples=15)
@given(seeds, strategies.integers(3, 5), strategies.integers(3, 5))
def test_a_two_way_grid_is_recognised_wherever_its_terminals_are(rng, rows, columns):
    streets = list(nx.grid_2d_graph(rows, columns).to_directed().edges)
    rng.shuffle(streets)
    at = positions(Graph(streets, *rng.sample(sorted({tail for tail, _ in streets}), 2)), "grid")
    for one, other in combinations(at, 2):
        assert math.dist(at[one], at[other]) == pytest.approx(1.25 * math.dist(one, other))


def test_a_complete_graph_lies_on_a_circle_with_its_terminals_opposite():
    at = positions(complete(8))
    assert np.ptp([math.hypot(*point) for point in at.values()]) < 1e-9
    assert np.allclose(at[0], -at[7]) and at[0][0] < 0


def test_a_road_map_is_unfolded():
    town = nx.hexagonal_lattice_graph(3, 4)
    at = positions(Graph(list(town.to_directed().edges), min(town), max(town)))
    true = nx.get_node_attributes(town, "pos")
    pairs = [(math.dist(at[u], at[v]), math.dist(true[u], true[v])) for u, v in combinations(at, 2)]
    assert np.corrcoef(np.transpose(pairs))[0, 1] > 0.98


def test_given_positions_are_only_scaled_and_an_arc_goes_around_a_vertex_in_its_way():
    graph = Graph([(0, 1), (1, 2), (0, 2)])
    placed = lay_out(digraph_of(graph), {0: (100, 7), 1: (110, 7), 2: (120, 7)})
    assert placed.points.tolist() == [[0, 0], [1.25, 0], [2.5, 0]]
    assert min(math.dist(point, placed.points[1]) for point in placed.routes[2]) > 0.2


def test_forbidden_arcs_are_dotted_and_larger_sets_are_listed():
    graph = grid(3, 3)
    costs = [math.inf, *range(101, 112)]
    figure = draw(graph, costs=costs, forbidden=[(5,), (6, 1)], tree=True)
    assert arcs_in(figure, ORANGE) == [graph.arcs[0], graph.arcs[5]]
    assert texts(figure).count("∞") == 2 and "Forbidden together: {1, 6}" in texts(figure)
    assert arcs_in(figure, INK) == [(3, 6), (6, 7), (7, 8)]  # the one path that is left


def test_on_a_graph_with_cycles_the_nonbasic_arcs_still_form_a_tree_towards_the_sink():
    tree = nx.DiGraph(arcs_in(draw(two_way(grid(3, 3)), tree=True), INK))
    assert nx.is_arborescence(tree.reverse()) and nx.ancestors(tree, 8) == set(range(1, 8))


def test_each_path_of_a_combination_has_a_copy_of_the_graph_and_its_weight():
    graph = two_way(grid(3, 3))
    paths = oracle.paths_of(graph)
    weighted = [(2, paths[0]), (-1, paths[5]), (-1, paths[9])]
    figure = draw(graph, combination=weighted)
    captions = [text for text in texts(figure) if text.startswith("weight")]
    assert captions == ["weight +2", "weight −1", "weight −1"]
    collections = figure.axes[0].collections
    names = digraph_of(graph).names
    for (weight, path), shafts, circles in zip(
        weighted, collections[::3], collections[2::3], strict=True
    ):
        drawn = [
            tuple(names[np.hypot(*(circles.get_offsets() - end).T).argmin()] for end in ends)
            for line, rgba in zip(shafts.get_segments(), shafts.get_colors(), strict=True)
            if matplotlib.colors.same_color(rgba, BLUE if weight > 0 else RED)
            for ends in [line[[0, -1]]]
        ]
        assert sorted(drawn) == sorted(graph.arcs[arc] for arc in path)


def test_the_paths_that_do_not_fit_are_counted():
    figure = draw(Graph([(0, 1)]), combination=[(1, [0])] * 30)
    assert "Not drawn: 6 of 30 paths" in texts(figure)
