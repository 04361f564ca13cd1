"""Splitting a case in two where its flow is undecided.

The arcs of a group are divided into two sides. No path holds an arc of both, so one part of the
case does without the first side, and the other without the second.
"""

import numpy as np

from linearize.base.arrays import Array, Floats, Ints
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
    others = np.flatnonzero(group & alive & (np.arange(graph.m) != arc))
    if not len(others):
        return _first_fork(corridor, alive, flow)
    return (others, np.array([arc])) if flow[arc] >= 0.3 else (np.array([arc]), others)


def _first_fork(corridor: Corridor, alive: Array, flow: Floats) -> tuple[Ints, Ints]:
    """Where the flow is one path or nothing, halve the arcs out of the vertex nearest to s."""
    graph, vertex = corridor.graph, 0
    while len(arcs := [arc for arc in graph.leaving.lists[vertex] if alive[arc]]) == 1:
        vertex = graph.head_list[arcs[0]]
    first, second = np.array_split(np.array(sorted(arcs, key=flow.__getitem__)), 2)
    return first, second
