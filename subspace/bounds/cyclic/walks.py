"""Shortest walks under many columns of costs ≥ 0 at once. Row f holds the costs of the arc f."""

import numpy as np

from linearize.base.arrays import Array, Ints
from linearize.base.compiled import compiled_in_place
from linearize.model.digraph import Digraph

_COLUMNS = 64  # at a time, which stay in the cache


def distances_from(digraph: Digraph, costs: Array, sources: Ints, far: float) -> Array:
    """At [v, j], the distance from `sources[j]` to v, or `far` if that is less."""
    arcs = np.arange(digraph.m)
    return _distances(digraph.n, (arcs, digraph.tail, digraph.head), costs, sources, far)


def distances_to(digraph: Digraph, costs: Array, sinks: Ints, far: float) -> Array:
    """At [v, j], the distance from v to `sinks[j]`, or `far` if that is less."""
    arcs = np.arange(digraph.m)[::-1].copy()
    return _distances(digraph.n, (arcs, digraph.head, digraph.tail), costs, sinks, far)


def _distances(
    n: int, arcs: tuple[Ints, Ints, Ints], costs: Array, ends: Ints, far: float
) -> Array:
    found = np.full((n, len(ends)), far, costs.dtype)
    found[ends, np.arange(len(ends))] = 0
    for first in range(0, len(ends), _COLUMNS):
        band = np.s_[:, first : first + _COLUMNS]
        distance = found[band].copy()
        _settle(*arcs, costs[band].copy(), distance, np.zeros(n, np.int64))
        found[band] = distance
    return found


@compiled_in_place
def _settle(arcs: Ints, known: Ints, new: Ints, costs: Array, distance: Array, due: Ints) -> None:
    """Bellman–Ford, in passes that go up and down the arcs in turn.

    `due[v]` is the last pass in which the arcs at v have to be relaxed.
    """
    now, last = 0, 0
    while now <= last:
        for i in range(len(arcs)):
            f = arcs[len(arcs) - 1 - i if now % 2 else i]
            u, v, lowered = known[f], new[f], False
            if due[u] < now:
                continue
            for j in range(distance.shape[1]):
                through = distance[u, j] + costs[f, j]
                lowered |= through < distance[v, j]
                distance[v, j] = min(distance[v, j], through)
            if lowered:
                due[v] = last = now + 1
        now += 1
