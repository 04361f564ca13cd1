"""Vertices in layers from left to right, by Sugiyama's scheme.

NetworkX's layered layout does not untangle arcs, and Graphviz is no Python package.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import pairwise
from statistics import fmean
from typing import TYPE_CHECKING

import numpy as np

from linearize.base.arrays import Floats
from linearize.drawing.figures import MAX_DRAWN_SPAN, check_size
from linearize.model.dag import Dag
from linearize.model.digraph import Digraph

if TYPE_CHECKING:
    from scipy.sparse import csr_array

LAYER_WIDTH = 1.4  # the side of a grid's cell is 1
_SWEEPS = 8


def in_layers(graph: Digraph) -> tuple[Floats, dict[int, Floats]]:
    """A point for each vertex, and the points that each arc passes if it skips a layer.

    Such an arc takes a place of its own in each layer that it skips.
    """
    layer = _layer_numbers(graph)
    check_size(max(layer) + 1, MAX_DRAWN_SPAN, "layers")
    places: list[list[int]] = [[] for _ in range(max(layer) + 1)]
    for vertex in range(graph.n):
        places[layer[vertex]].append(vertex)
    walks = {}
    for arc in graph.leaving.arcs.tolist():
        left, right = sorted((graph.tail_list[arc], graph.head_list[arc]), key=layer.__getitem__)
        skipped = range(layer[left] + 1, layer[right])
        walks[arc] = [left, *range(len(layer), len(layer) + len(skipped)), right]
        for depth in skipped:
            places[depth].append(len(layer))
            layer.append(depth)
    check_size(max(map(len, places)), MAX_DRAWN_SPAN, "vertices and passing arcs in one layer")

    room = np.where(np.arange(len(layer)) < graph.n, 1.0, 0.4)
    heights = _untangle(places, walks.values(), room)
    busiest = max(Counter(layer[place] for walk in walks.values() for place in walk[1:]).values())
    width = max(LAYER_WIDTH, min(0.2 * busiest, np.ptp(heights)))  # room for the arcs' labels
    width = min(width, MAX_DRAWN_SPAN * LAYER_WIDTH / len(places))
    points = np.column_stack([width * np.array(layer), -heights])
    return points[: graph.n], {
        arc: points[walk if walk[0] == graph.tail_list[arc] else walk[::-1]]
        for arc, walk in walks.items()
        if len(walk) > 2
    }


def breadth_first_ranks(graph: Digraph, start: int) -> list[int]:
    """When a breadth-first search reaches each vertex, if it may follow arcs either way."""
    from scipy.sparse.csgraph import breadth_first_order

    order = breadth_first_order(adjacency_matrix(graph), start, directed=False)[0]
    return list(np.argsort(order).tolist())


def adjacency_matrix(graph: Digraph) -> "csr_array":
    from scipy.sparse import csr_array

    arcs = graph.leaving.arcs
    return csr_array((np.ones(len(arcs)), (graph.tail[arcs], graph.head[arcs])), (graph.n,) * 2)


def _layer_numbers(graph: Digraph) -> list[int]:
    """The longest distance from s. With cycles, each arc is first turned to lead away from s."""
    rank = list(range(graph.n)) if isinstance(graph, Dag) else breadth_first_ranks(graph, 0)
    rank[-1] = graph.n  # the sink comes after all its neighbours
    ends = [(graph.tail_list[arc], graph.head_list[arc]) for arc in graph.leaving.arcs.tolist()]
    turned = [sorted(pair, key=rank.__getitem__) for pair in ends]
    layer = [0] * graph.n
    for left, right in sorted(turned, key=lambda pair: rank[pair[0]]):
        layer[right] = max(layer[right], layer[left] + 1)
    return layer


def _untangle(places: list[list[int]], walks: Iterable[list[int]], room: Floats) -> Floats:
    """Sort each layer by the mean height of the neighbours, and move as near to that as fits."""
    from scipy.optimize import isotonic_regression

    before, after = defaultdict(list), defaultdict(list)
    for walk in walks:
        for left, right in pairwise(walk):
            before[right].append(left)
            after[left].append(right)
    heights = [0.0] * len(room)

    def settle(layer: list[int], *sides: dict[int, list[int]]) -> None:
        near = {p: [heights[other] for side in sides for other in side[p]] for p in layer}
        wanted = {p: fmean(found or [heights[p]]) for p, found in near.items()}
        layer.sort(key=lambda place: round(wanted[place], 6))
        packed = np.cumsum(room[layer]) - room[layer] / 2
        shifts = isotonic_regression([wanted[place] for place in layer] - packed).x
        for place, height in zip(layer, (packed + shifts).tolist(), strict=True):
            heights[place] = height

    for _ in range(_SWEEPS // 2):
        for layer in places[1:]:
            settle(layer, before)
        for layer in places[-2::-1]:
            settle(layer, after)
    for _ in range(_SWEEPS):
        for layer in places:
            settle(layer, before, after)
    return np.array(heights)
