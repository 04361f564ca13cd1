"""Shortest paths under exact lengths of any sign, which SciPy's routines would round."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from linearize.base.clock import Clock
from linearize.decision.equations import check_time
from linearize.model.cycles.pruning import reached
from linearize.model.dag import Dag
from linearize.model.digraph import Adjacency, Digraph


@dataclass(frozen=True)
class NegativeCycle:
    arcs: list[int]


def signed_distances(
    graph: Digraph, lengths: Sequence[Any], clock: Clock
) -> tuple[list[Any], list[int]] | NegativeCycle:
    """As `Digraph.distances`, by Bellman and Ford; or else a cycle of negative length."""
    if isinstance(graph, Dag):
        return graph.distances(lengths)
    distance: list[Any] = [0] + [None] * (graph.n - 1)
    tree, changed = [-1] * graph.n, {0}
    while changed:
        check_time(clock)
        scanned, changed = sorted(changed), set()
        for vertex in scanned:
            for arc in graph.leaving.lists[vertex]:
                head, length = graph.head_list[arc], distance[vertex] + lengths[arc]
                if distance[head] is None or length < distance[head]:
                    distance[head], tree[head] = length, arc
                    changed.add(head)
        # A negative cycle soon closes a cycle in the tree, which cuts its vertices off from s.
        parent = np.append(graph.tail, -1)[tree]
        rooted = reached(Adjacency.group(parent, graph.n), np.arange(graph.n), 0)
        if len(rooted) <= len(placed := np.flatnonzero(parent >= 0)):
            return _cycle_above(graph, tree, int(np.setdiff1d(placed, rooted)[0]))
    return distance, tree


def _cycle_above(graph: Digraph, tree: list[int], vertex: int) -> NegativeCycle:
    """The cycle that the tree runs into when it is followed backwards from the vertex."""
    met: dict[int, int] = {}
    while vertex not in met:
        met[vertex] = len(met)
        vertex = graph.tail_list[tree[vertex]]
    return NegativeCycle([tree[v] for v in list(met)[met[vertex] :]])
