"""Shortest walks in 64-bit integers, with costs of any sign. Nothing here can overflow."""

from dataclasses import dataclass

import numpy as np

from linearize.base.arrays import Ints
from linearize.base.compiled import compiled_in_place, inlined
from linearize.model.dag import Dag
from linearize.model.digraph import Digraph

BLOCKED = 2**61
"""The cost of an arc that may not be taken, and the distance of a vertex that is not reached."""

LARGEST_COST = 2**59
"""No other cost is larger in size. A distance is cut down to `BLOCKED` − 1, and stays a bound."""

_SETTLED, _TOO_SLOW, _TOO_LOW = -1, -2, -3  # any other outcome is a vertex on a negative cycle


@dataclass(frozen=True, eq=False)
class Walks:
    """The `distance` of each vertex from s and its `last` arc, unless there is a negative `cycle`.

    That lists the arcs of the cycle. It is empty if distances fell out of range before one showed.
    """

    distance: Ints
    last: Ints
    cycle: Ints | None


def shortest_walks(graph: Digraph, costs: Ints) -> Walks:
    """By a sweep if the graph is acyclic, and otherwise by Dijkstra's method with corrections.

    If negative costs call for too many corrections, Bellman and Ford's order is used instead.
    """
    distance, last, heap, place, key, mark = np.empty((6, graph.n), np.int64)
    arrays = graph.leaving.start, graph.leaving.arcs, graph.tail, graph.head, costs, distance, last
    outcome = _TOO_SLOW
    if isinstance(graph, Dag):
        outcome = _sweep(*arrays)
    for in_turn in (False, True):
        if outcome == _TOO_SLOW:
            outcome = _correct_labels(*arrays, heap, place, key, mark, in_turn)
    if outcome == _SETTLED:
        return Walks(distance, last, None)
    cycle = trace_back(graph, last, outcome) if outcome >= 0 else np.zeros(0, np.int64)
    return Walks(distance, last, cycle)


def trace_back(graph: Digraph, last: Ints, vertex: int) -> Ints:
    """The arcs that lead to a vertex, from s or else round a cycle from itself."""
    arcs = np.empty(graph.n, np.int64)
    return arcs[: _trace(graph.tail, last, vertex, arcs)][::-1]


@compiled_in_place
def _trace(tail: Ints, last: Ints, end: int, arcs: Ints) -> int:
    count, vertex = 0, end
    while last[vertex] >= 0 and (vertex != end or not count):
        arcs[count] = last[vertex]
        vertex = tail[last[vertex]]
        count += 1
    return count


@inlined
def _clear(distance: Ints, last: Ints) -> None:
    for vertex in range(len(distance)):
        distance[vertex], last[vertex] = BLOCKED, -1
    distance[0] = 0


@compiled_in_place
def _sweep(
    start: Ints, arcs: Ints, tail: Ints, head: Ints, costs: Ints, distance: Ints, last: Ints
) -> int:
    _clear(distance, last)
    for arc in arcs:
        if costs[arc] < BLOCKED and distance[tail[arc]] < BLOCKED:
            through = min(distance[tail[arc]] + costs[arc], BLOCKED - 1)
            if through < -BLOCKED:
                return _TOO_LOW
            if through < distance[head[arc]]:
                distance[head[arc]], last[head[arc]] = through, arc
    return _SETTLED


@compiled_in_place
def _correct_labels(
    start: Ints,
    arcs: Ints,
    tail: Ints,
    head: Ints,
    costs: Ints,
    distance: Ints,
    last: Ints,
    heap: Ints,
    place: Ints,
    key: Ints,
    mark: Ints,
    in_turn: bool,
) -> int:
    """Scan the vertex whose label is least or, `in_turn`, the one that has waited longest."""
    n = len(distance)
    _clear(distance, last)
    for vertex in range(n):
        place[vertex] = -1
    heap[0], size, scans = 0, 1, 0
    while size:
        vertex = heap[0]
        size -= 1
        _sift_down(heap, place, key, size)
        place[vertex] = -1
        scans += 1
        if scans % (n + 1) == 0:
            on_cycle = _vertex_on_cycle(tail, last, mark)
            if on_cycle >= 0:
                return on_cycle
            if scans > 8 * n and not in_turn:
                return _TOO_SLOW
        for slot in range(start[vertex], start[vertex + 1]):
            arc = arcs[slot]
            through, later = min(distance[vertex] + costs[arc], BLOCKED - 1), head[arc]
            if costs[arc] == BLOCKED or through >= distance[later]:
                continue
            distance[later], last[later] = through, arc
            if through < -BLOCKED:
                on_cycle = _vertex_on_cycle(tail, last, mark)
                return on_cycle if on_cycle >= 0 else _TOO_LOW
            if place[later] < 0:
                place[later], key[later] = size, scans
                size += 1
            if not in_turn:
                key[later] = through
            _sift_up(heap, place, key, later)
    return _SETTLED


@inlined
def _sift_up(heap: Ints, place: Ints, key: Ints, vertex: int) -> None:
    at = place[vertex]
    while at and key[heap[(at - 1) >> 1]] > key[vertex]:
        heap[at] = heap[(at - 1) >> 1]
        place[heap[at]] = at
        at = (at - 1) >> 1
    heap[at], place[vertex] = vertex, at


@inlined
def _sift_down(heap: Ints, place: Ints, key: Ints, size: int) -> None:
    """Fill the top of a heap of `size` entries with the entry that stands just past its end."""
    vertex, at = heap[size], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and key[heap[child + 1]] < key[heap[child]]:
            child += 1
        if key[heap[child]] >= key[vertex]:
            break
        heap[at] = heap[child]
        place[heap[at]] = at
        at = child
    heap[at], place[vertex] = vertex, at


@inlined
def _vertex_on_cycle(tail: Ints, last: Ints, mark: Ints) -> int:
    """A vertex on a cycle of `last` arcs, or −1. Such a cycle is always negative."""
    for vertex in range(len(mark)):
        mark[vertex] = -1
    for first in range(len(mark)):
        vertex = first
        while mark[vertex] < 0 and last[vertex] >= 0:
            mark[vertex] = first
            vertex = tail[last[vertex]]
        if mark[vertex] == first:
            return vertex
    return -1
