from itertools import combinations

import numpy as np
import pytest

from linearize import Graph, TooLargeError, complete, generate, grid, two_way
from linearize.model.instance import costs_of, forbidden_of
from linearize.model.random_costs import COST_KINDS

SPARSE_KINDS = ["consecutive", "nearby", "sparse", "skewed", "turns", "variance"]


@pytest.mark.parametrize("kind", COST_KINDS)
@pytest.mark.parametrize("graph", [grid(4, 4), two_way(grid(3, 4)), complete(5)])
def test_the_seed_decides_the_instance(graph, kind):
    first, again, other = (generate(graph, kind, seed=seed) for seed in (1, 1, 2))
    assert first == again != other
    assert first.exact


@pytest.mark.parametrize("kind", COST_KINDS)
def test_one_live_arc_is_enough(kind):
    assert generate(Graph([(0, 1), (1, 0), (2, 2)], 0, 1), kind).cost([0]) > 0


@pytest.mark.parametrize(
    ("kind", "total"),
    [
        ("random", 674548),
        ("consecutive", 79298),
        ("sum", 2909235),
        ("product", 8422049),
        ("planted", 8061),
    ],
)
def test_a_seed_gives_the_costs_of_the_first_release(kind, total):
    vector = generate(grid(4, 5), kind, seed=7).vector()
    assert vector @ np.arange(len(vector)) == total


@pytest.mark.parametrize("kind", SPARSE_KINDS)
def test_the_sparse_kinds_need_no_matrix(kind, monkeypatch):
    graph = two_way(grid(40, 40))
    monkeypatch.setenv("SUBSPACE_MEMORY_GB", "0.1")
    assert costs_of(generate(graph, kind)).without_factors().matrix is None
    with pytest.raises(TooLargeError):
        generate(graph, "random")


def test_nearby_pairs_are_those_within_three_places_on_a_path():
    graph = grid(4, 5)
    windows = {path[at : at + 4] for path in graph.paths() for at in range(len(path))}
    wanted = {pair for window in windows for pair in combinations(sorted(window), 2)}
    assert {arcs for arcs in generate(graph, "nearby").terms if len(arcs) == 2} == wanted


def test_exactly_one_way_on_from_each_arc_is_free():
    graph = grid(9, 9)
    instance = generate(graph, "turns")
    (banned,) = forbidden_of(instance)
    unfree = set(instance.terms) | set(map(tuple, banned.tolist()))
    for arc, (_, head) in enumerate(graph.arcs):
        ways = [tuple(sorted((arc, on))) for on, ends in enumerate(graph.arcs) if ends[0] == head]
        assert len(set(ways) - unfree) == (head != graph.sink)


def test_consecutive_arcs_vary_together():
    graph = grid(12, 12)
    matrix = generate(graph, "variance").quadratic
    pairs = [arcs for arcs in generate(graph, "consecutive").terms if len(arcs) == 2]
    assert np.mean([matrix[pair] > 0 for pair in pairs]) > 0.9
