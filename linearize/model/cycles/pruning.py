"""Dropping the arcs that are quickly seen to lie on no simple s–t path.

Whether an arc lies on one is NP-hard in general. These rules are applied until none fits:

- An arc goes if it is a loop, enters s or leaves t, or if it lies on no walk from s to t.
- The arc (u, v) goes if every path from s to u passes v, or every path from v to t passes u.

The second rule removes dead-end streets. An arc that a rule removes stays removable when others
go, so the result does not depend on the order. The loops are plain Python, because importing
SciPy's graph routines takes longer than they do on most graphs, and SciPy has no dominators.
"""

from collections.abc import Hashable, Sequence

import numpy as np

from linearize.base.arrays import Array, Ints
from linearize.base.errors import NoPathError, quote
from linearize.model.dag import Dag
from linearize.model.digraph import Adjacency, Digraph


def on_walks(names: Sequence[Hashable], tail: Ints, head: Ints, s: int, t: int) -> Digraph:
    """What the first rule leaves. It is a `Dag` if it has no cycle."""
    n = len(names)
    usable = (tail >= 0) & (tail != head) & (head != s) & (tail != t)
    from_source = reached(Adjacency.group(np.where(usable, tail, -1), n), head, s)
    to_sink = np.zeros(n, np.bool_)
    to_sink[reached(Adjacency.group(np.where(usable, head, -1), n), tail, t)] = True
    if not to_sink[s]:
        raise NoPathError(
            f"no path leads from the source {quote(names[s])} to the sink {quote(names[t])}; "
            "check the two, and the direction of the arcs"
        )
    live = usable & np.isin(tail, from_source) & to_sink[head]
    tail, head = np.where(live, tail, -1), np.where(live, head, -1)
    order = _topological_order(Adjacency.group(tail, n), head, s)
    kind = Digraph if order is None else Dag
    if order is None:
        order = [*(vertex for vertex in from_source if to_sink[vertex] and vertex != t), t]
    position = np.full(n + 1, -1)  # the spare last entry sends −1 to −1
    position[order] = np.arange(len(order))
    return kind([names[vertex] for vertex in order], position[tail], position[head])


def without_dead_ends(graph: Digraph) -> Digraph:
    """What both rules leave of a result of `on_walks`."""
    while not isinstance(graph, Dag):
        dead = _lead_back(graph) | _lead_back(graph.reversed())
        if not dead.any():
            break
        graph = on_walks(graph.names, np.where(dead, -1, graph.tail), graph.head, 0, graph.n - 1)
    return graph


def reached(adjacency: Adjacency, far_end: Ints, root: int) -> list[int]:
    """The vertices that can be reached from `root`, in breadth-first order."""
    start, neighbours = adjacency.start.tolist(), far_end[adjacency.arcs].tolist()
    seen = [False] * (len(start) - 1)
    seen[root] = True
    queue = [root]
    for vertex in queue:
        for neighbour in neighbours[start[vertex] : start[vertex + 1]]:
            if not seen[neighbour]:
                seen[neighbour] = True
                queue.append(neighbour)
    return queue


def _topological_order(leaving: Adjacency, head: Ints, s: int) -> list[int] | None:
    # A stack keeps neighbours close: a grid comes out row by row, or column by column.
    start, successors = leaving.start.tolist(), head[leaving.arcs].tolist()
    waiting = np.bincount(head[leaving.arcs], minlength=len(start) - 1).tolist()
    order, ready = [], [s]
    while ready:
        order.append(vertex := ready.pop())
        for successor in reversed(successors[start[vertex] : start[vertex + 1]]):
            waiting[successor] -= 1
            if not waiting[successor]:
                ready.append(successor)
    return None if any(waiting) else order


def _lead_back(graph: Digraph) -> Array:
    """For each arc, whether its head dominates its tail: every path from s to the tail has it."""
    number, parent = _depth_first_tree(graph)
    dominator = _immediate_dominators(graph, number, parent)
    # The vertices that one vertex dominates form a range in a preorder of the dominator tree.
    size, first, unused = [1] * graph.n, [0] * graph.n, [1] * graph.n
    for w in range(graph.n - 1, 0, -1):
        size[dominator[w]] += size[w]
    for w in range(1, graph.n):
        first[w] = first[dominator[w]] + unused[dominator[w]]
        unused[dominator[w]] += size[w]
    begin, length = np.array(first)[number], np.array(size)[number]
    offset = begin[graph.tail] - begin[graph.head]
    return np.asarray((graph.tail >= 0) & (offset >= 0) & (offset < length[graph.head]))


def _depth_first_tree(graph: Digraph) -> tuple[Ints, list[int]]:
    """The preorder number of each vertex, and the parents in those numbers."""
    start, successors = graph.leaving.start.tolist(), graph.head[graph.leaving.arcs].tolist()
    number, parent, stack = [-1] * graph.n, list[int](), [(0, 0)]
    while stack:
        vertex, above = stack.pop()
        if number[vertex] < 0:
            number[vertex] = own = len(parent)
            parent.append(above)
            for successor in successors[start[vertex] : start[vertex + 1]]:
                if number[successor] < 0:
                    stack.append((successor, own))
    return np.array(number), parent


def _immediate_dominators(graph: Digraph, number: Ints, parent: list[int]) -> list[int]:
    """By Georgiadis's semi-NCA form of the algorithm of Lengauer and Tarjan, in preorder."""
    entering = Adjacency.group(np.where(graph.head >= 0, number[graph.head], -1), graph.n)
    start, predecessors = entering.start.tolist(), number[graph.tail[entering.arcs]].tolist()
    semi, ancestor = list(range(graph.n)), parent.copy()
    least = semi.copy()  # the least semidominator on the way from a vertex to its `ancestor`
    for w in range(graph.n - 1, 0, -1):
        for v in predecessors[start[w] : start[w + 1]]:
            way, top = [], v
            while ancestor[top] > w:
                way.append(top)
                top = ancestor[top]
            for below in reversed(way):
                least[below] = min(least[below], least[ancestor[below]])
                ancestor[below] = ancestor[top]
            semi[w] = min(semi[w], least[v])
        least[w] = semi[w]
    dominator = parent.copy()
    for w in range(1, graph.n):
        while dominator[w] > semi[w]:
            dominator[w] = dominator[dominator[w]]
    return dominator
