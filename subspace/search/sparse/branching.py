"""Splitting a case in two where its flow is undecided.

The arcs of a group are divided into two sides. No path holds an arc of both, so one part of the
case does without the first side, and the other without the second.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from linearize.base.arrays import Array, Floats, Ints
from linearize.model.digraph import Digraph
from subspace.bounds.sparse.corridor import Corridor

_NO_FLOW = 1e-6


def choose_sides(
    corridor: Corridor, alive: Array, flow: Floats, stake: Floats
) -> tuple[Ints, Ints]:
    """Two sets of the corridor's arcs. The part without the first is the more promising."""
    graph = corridor.graph
    beside = np.array(
        [np.bincount(end, flow, graph.n)[end] - flow for end in (graph.tail, graph.head)]
    )
    elsewhere = np.where(corridor.rises, 1 - flow, beside.max(axis=0))
    undecided = np.flatnonzero((flow > _NO_FLOW) & (elsewhere > _NO_FLOW))
    if not len(undecided):
        return _first_fork(corridor, alive, flow)
    covered = np.minimum(flow + elsewhere, 1)  # a path that avoids the group is in both parts
    arc = undecided[np.argmax((stake * covered**4)[undecided])]
    if corridor.rises[arc]:
        group = corridor.cut(corridor.level[graph.tail[arc]])
    else:
        ends = (graph.tail, graph.head)[np.argmax(beside[:, arc])]
        group = ends == ends[arc]
    group = np.flatnonzero(group & alive)
    rivals = group[(flow[group] > _NO_FLOW) & (group != arc)]
    if not len(rivals):
        return _first_fork(corridor, alive, flow)
    own = group == arc
    if corridor.rises[arc] and len(group) > len(rivals) + 1:
        # An arc takes its neighbours along, or the flow would only shift to one of them.
        own |= _distance(graph, np.array([arc]), group) < _distance(graph, rivals, group)
    sides = group[~own], group[own]
    return sides if flow[arc] >= 0.3 else sides[::-1]


def _distance(graph: Digraph, given: Ints, arcs: Ints) -> Floats:
    """How far the two ends of each arc are from those of the given ones, in either direction."""
    links = csr_array((np.ones(graph.m), (graph.tail, graph.head)), shape=(graph.n, graph.n))
    sources = np.union1d(graph.tail[given], graph.head[given])
    steps = dijkstra(links, directed=False, indices=sources, unweighted=True, min_only=True)
    return np.asarray(steps[graph.tail[arcs]] + steps[graph.head[arcs]])


def _first_fork(corridor: Corridor, alive: Array, flow: Floats) -> tuple[Ints, Ints]:
    """Where the flow is one path or nothing, halve the arcs out of the vertex nearest to s."""
    graph, vertex = corridor.graph, 0
    while len(arcs := [arc for arc in graph.leaving.lists[vertex] if alive[arc]]) == 1:
        vertex = graph.head_list[arcs[0]]
    first, second = np.array_split(np.array(sorted(arcs, key=flow.__getitem__)), 2)
    return first, second
