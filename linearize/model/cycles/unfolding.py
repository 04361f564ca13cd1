"""The simple paths of a graph with cycles, as the paths of a larger acyclic graph.

What a prefix can go on to do depends only on its last vertex, and on the vertices that it can
still pass on its way to t. Prefixes that agree in both are merged into one *state*. Only the strong
component of the last vertex matters, since a path never returns to a component that it has left.
So a large graph with a few small cycles has few states, and an acyclic graph is its own unfolding.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from linearize.base.arrays import Array, Ints
from linearize.base.clock import Clock
from linearize.base.compiled import compiled
from linearize.base.limits import fits
from linearize.model.dag import Dag
from linearize.model.digraph import Digraph

_WORK_BETWEEN_LOOKS = 5_000_000  # arcs scanned between two looks at the clock


@dataclass(frozen=True, eq=False)
class Unfolding:
    """A `dag` of states, whose paths correspond one to one to the simple paths of a graph.

    Arc a of `dag` is a copy of the graph's arc `arc[a]`, and state v lies at the graph's vertex
    `vertex[v]`. A path of `dag` holds at most one copy of each arc.
    """

    dag: Dag
    arc: Ints
    vertex: Ints


class _Components(NamedTuple):
    """A graph with its strong components. `place` numbers the vertices within each."""

    out_start: Ints
    out_arcs: Ints
    in_start: Ints
    in_arcs: Ints
    tail: Ints
    head: Ints
    component: Ints
    place: Ints
    is_exit: Array


class _States(NamedTuple):
    """Row i of `keys` is a vertex, followed by one bit for each vertex that is still usable."""

    keys: Ints
    slots: Ints  # a hash table of rows of `keys`, with −1 where it is empty
    moves: Ints  # rows (state, arc, next state)
    counts: Ints


_FOUND, _EXPANDED, _MOVES = range(3)  # the entries of `counts`


def unfold(graph: Digraph, clock: Clock, most_states: int | None = None) -> Unfolding | None:
    """The unfolding, or None if it outgrows `most_states`, the memory or the time."""
    if isinstance(graph, Dag):
        return Unfolding(graph, np.arange(graph.m), np.arange(graph.n))
    components = _strong_components(graph)
    widest = int(graph.leaving.degree.max())
    keys = np.zeros((1, 2 + int(components.place.max()) // 64), np.int64)
    states = _States(keys, np.zeros(0, np.int64), np.zeros((0, 3), np.int64), np.array([1, 0, 0]))
    while (counts := states.counts)[_EXPANDED] < counts[_FOUND]:
        if clock.stopped or (most_states is not None and counts[_FOUND] > most_states):
            return None
        if counts[_FOUND] + widest > len(states.keys):
            size = 1 << int(2 * (counts[_FOUND] + widest) - 1).bit_length()
            if not fits(8 * size * (2 * keys.shape[1] + 8)):
                return None
            states = states._replace(keys=_grown(states.keys, size), slots=np.full(2 * size, -1))
            for state in range(0, counts[_FOUND], 2**20):
                _enter_all(states, state, min(state + 2**20, counts[_FOUND]))
        if counts[_MOVES] + widest > len(states.moves):
            size = 2 * int(counts[_MOVES] + widest)
            if not fits(100 * size):
                return None
            states = states._replace(moves=_grown(states.moves, size))
        _expand(components, states, widest)
    before, arc, after = states.moves[: counts[_MOVES]].T
    rank = _topological_ranks(before, after, counts[_FOUND])
    vertex = np.empty_like(rank)
    vertex[rank] = states.keys[: len(rank), 0]
    return Unfolding(Dag(range(len(rank)), rank[before], rank[after]), arc.copy(), vertex)


def _strong_components(graph: Digraph) -> _Components:
    live = graph.leaving.arcs
    tail, head = graph.tail[live], graph.head[live]
    matrix = coo_array((np.ones(len(live)), (tail, head)), shape=(graph.n, graph.n))
    component = connected_components(matrix, connection="strong")[1].astype(np.int64)
    order = np.argsort(component, kind="stable")
    place = np.empty_like(order)
    place[order] = np.arange(graph.n) - np.searchsorted(component[order], component[order])
    is_exit = np.zeros(graph.n, np.bool_)
    is_exit[tail[component[tail] != component[head]]] = True
    leaving, entering = graph.leaving, graph.entering
    arrays = leaving.start, leaving.arcs, entering.start, entering.arcs, graph.tail, graph.head
    return _Components(*arrays, component, place, is_exit)


def _grown(rows: Ints, size: int) -> Ints:
    return np.pad(rows, ((0, size - len(rows)), (0, 0)))


@compiled
def _slot(states: _States, state: int) -> int:
    """Where the hash table holds the key in this row, or else the free slot for it."""
    keys, mixed, last = states.keys, 0, len(states.slots) - 1
    for word in range(keys.shape[1]):
        mixed = (mixed ^ keys[state, word]) * -0x61C8864680B583EB
        mixed ^= (mixed >> 29) & (2**35 - 1)
    while states.slots[mixed & last] >= 0:
        differences = 0
        for word in range(keys.shape[1]):
            differences |= keys[states.slots[mixed & last], word] ^ keys[state, word]
        if not differences:
            break
        mixed += 1
    return mixed & last


@compiled
def _enter_all(states: _States, first: int, end: int) -> None:
    for state in range(first, end):
        states.slots[_slot(states, state)] = state


@compiled
def _is_usable(graph: _Components, key: Ints, vertex: int) -> bool:
    """Whether a prefix in the state `key` may go on to the vertex."""
    if graph.component[vertex] != graph.component[key[0]]:
        return True
    return bool((key[1 + graph.place[vertex] // 64] >> (graph.place[vertex] % 64)) & 1)


@compiled
def _step(graph: _Components, key: Ints, vertex: int, new: Ints, queue: Ints, seen: Array) -> int:
    """Write the state after a step to `vertex` into `new`. Returns the vertices looked at."""
    queue[0], seen[vertex], done, end = vertex, True, 0, 1
    while done < end:  # forwards, within the component
        for slot in range(graph.out_start[queue[done]], graph.out_start[queue[done] + 1]):
            w = graph.head[graph.out_arcs[slot]]
            inside = graph.component[w] == graph.component[vertex]
            if inside and not seen[w] and _is_usable(graph, key, w):
                queue[end], seen[w] = w, True
                end += 1
        done += 1
    reached, seen[vertex] = end, False
    for w in queue[1:reached]:
        if graph.is_exit[w]:
            queue[end], seen[w] = w, False
            end += 1
    new[:] = 0
    new[0] = vertex
    while done < end:  # backwards from the exits, among the vertices that were reached
        v = queue[done]
        new[1 + graph.place[v] // 64] |= 1 << (graph.place[v] % 64)
        for slot in range(graph.in_start[v], graph.in_start[v + 1]):
            w = graph.tail[graph.in_arcs[slot]]
            if seen[w]:
                queue[end], seen[w] = w, False
                end += 1
        done += 1
    for w in queue[:reached]:
        seen[w] = False
    return end


@compiled
def _expand(graph: _Components, states: _States, widest: int) -> None:
    """Expand states in the order in which they were found, while there is room and for a while."""
    keys, counts, work = states.keys, states.counts, 0
    queue, seen = np.empty(2 * len(graph.place), np.int64), np.zeros(len(graph.place), np.bool_)
    while counts[_EXPANDED] < counts[_FOUND] and work < _WORK_BETWEEN_LOOKS:
        if counts[_FOUND] + widest > len(keys) or counts[_MOVES] + widest > len(states.moves):
            return
        state = counts[_EXPANDED]
        for slot in range(graph.out_start[keys[state, 0]], graph.out_start[keys[state, 0] + 1]):
            arc = graph.out_arcs[slot]
            if _is_usable(graph, keys[state], graph.head[arc]):
                new = counts[_FOUND]
                work += widest * _step(graph, keys[state], graph.head[arc], keys[new], queue, seen)
                at = _slot(states, new)
                if states.slots[at] < 0:
                    states.slots[at] = new
                    counts[_FOUND] += 1
                move = states.moves[counts[_MOVES]]
                move[0], move[1], move[2] = state, arc, states.slots[at]
                counts[_MOVES] += 1
        counts[_EXPANDED] += 1


@compiled
def _topological_ranks(before: Ints, after: Ints, count: int) -> Ints:
    """By Kahn's algorithm. The moves are sorted by `before`."""
    waiting, start = np.zeros(count, np.int64), np.zeros(count + 1, np.int64)
    for move in range(len(after)):
        waiting[after[move]] += 1
        start[before[move] + 1] += 1
    for state in range(count):
        start[state + 1] += start[state]
    rank, ready, top = np.empty(count, np.int64), np.zeros(count, np.int64), 1
    for position in range(count):
        top -= 1
        state = ready[top]
        rank[state] = position
        for later in after[start[state] : start[state + 1]]:
            waiting[later] -= 1
            if not waiting[later]:
                ready[top] = later
                top += 1
    return rank
