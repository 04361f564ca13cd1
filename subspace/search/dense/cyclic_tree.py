"""The search tree on a graph with cycles, and how the search bounds and makes its moves.

A move is one arc of the graph of `CyclicOrder.states`, in which the vertex v may have the second
copy n + v. The children of a prefix are bounded by shortest paths that avoid its vertices.
"""

from typing import NamedTuple

import numpy as np

from linearize.base.arrays import Array, Ints
from linearize.base.compiled import compiled_in_place, inlined
from linearize.model.digraph import Path
from subspace.bounds.cyclic.costs import CAP, CyclicCosts
from subspace.search.dense.depth_first import Stack, Task, add_child, depth_first

_STEPS_PER_ARC = 6  # the steps of an acyclic search that take as long as one arc of one node
_BLOCKED = -1  # the distance of a vertex on the prefix, which nothing can lower
_INTO = np.dtype([("tail", np.uint32), ("arc", np.uint32)], align=True)


class CyclicTree(NamedTuple):
    linear: Ints
    pairs: Ints
    future: Ints  # `CyclicCosts.future_costs`
    arc_of: Ints  # each move
    ends: Ints  # the state that a move leads to
    first_move: Ints  # of each state
    first_into: Ints  # of each state
    into: Array  # the moves by the state that they enter
    depth: int  # the most moves on a path
    sink: int

    @classmethod
    def of(cls, costs: CyclicCosts, future: Ints, turning_back: bool) -> "CyclicTree":
        states, arc_of = costs.numbering.states(turning_back)
        entering = states.entering
        into = np.empty(states.m, _INTO)
        into["tail"], into["arc"] = states.tail[entering.arcs], arc_of[entering.arcs]
        moves = arc_of, states.head, states.leaving.start, entering.start, into
        return cls(costs.linear, costs.pairs, future, *moves, len(future) - 1, states.n - 1)

    def path(self, node: Array) -> Path:
        """The arcs of a node, which is its number of moves followed by the moves."""
        return tuple(self.arc_of[node[1 : node[0] + 1]].tolist())

    def stages(self, nodes: Array) -> Array:
        """A number that rises from parent to child, and is `sink` for a complete path."""
        last = nodes[np.arange(len(nodes)), nodes[:, 0]]
        return np.where((nodes[:, 0] > 0) & (self.ends[last] == self.sink), self.sink, nodes[:, 0])

    def steps_at(self, stage: int) -> int:
        """About how many steps it takes to expand a node."""
        return _STEPS_PER_ARC * len(self.ends)


def stack_for(tree: CyclicTree) -> Stack:
    prices = np.empty((tree.depth + 1, len(tree.linear)), np.int64)
    prices[0] = tree.linear
    states = tree.sink + 1
    return Stack.around(prices, np.empty(states, np.int64), states, np.diff(tree.first_move).max())


@compiled_in_place
def search(tree: CyclicTree, stack: Stack, task: Task) -> tuple[int, int, int, int]:
    return depth_first(tree, stack, task, _bound_children, _make_move)


@inlined
def _bound_children(tree: CyclicTree, stack: Stack, level: int, stop: int, cutoff: int) -> int:
    n, to_sink, room = len(tree.future), stack.to_sink, cutoff - stack.cost[level]
    if stop == tree.sink or room < 0:
        return 0
    for state in range(len(to_sink)):
        to_sink[state] = room + 1
    for at in range(level + 1):
        vertex = tree.ends[stack.last_move[at]] % n if at else 0
        for state in range(vertex, len(to_sink), n):
            to_sink[state] = _BLOCKED
    prices, future = stack.prices[level], tree.future[stop % n]
    _shortest_paths(tree, prices, future, stop - stop % n, to_sink, stack.marks)
    for move in range(tree.first_move[stop], tree.first_move[stop + 1]):
        arc, rest = tree.arc_of[move], to_sink[tree.ends[move]]
        if rest != _BLOCKED and prices[arc] + future[arc] + rest <= room:
            add_child(stack, level, stack.cost[level] + prices[arc] + future[arc] + rest, move)
    return _STEPS_PER_ARC * len(tree.ends)


@inlined
def _shortest_paths(
    tree: CyclicTree, prices: Ints, future: Ints, lowest: int, to_sink: Ints, lowered: Array
) -> None:
    """Bellman–Ford, in passes from the sink down to the state `lowest`. Most arcs run forwards."""
    to_sink[tree.sink], lowered[tree.sink], highest = 0, True, tree.sink
    while highest >= lowest:
        first, highest = highest, -1
        for state in range(first, lowest - 1, -1):
            if not lowered[state]:
                continue
            lowered[state] = False
            for i in range(
                np.uint64(tree.first_into[state]), np.uint64(tree.first_into[state + 1])
            ):
                tail, arc = tree.into[i].tail, tree.into[i].arc
                through = to_sink[state] + prices[arc] + future[arc]
                if through < to_sink[tail] and tail >= lowest:
                    to_sink[tail], lowered[tail] = through, True
                    if tail > state and tail > highest:
                        highest = tail


@inlined
def _make_move(tree: CyclicTree, stack: Stack, level: int, move: int) -> int:
    arc = tree.arc_of[move]
    old, new, pairs = stack.prices[level], stack.prices[level + 1], tree.pairs[arc]
    stack.cost[level + 1] = min(stack.cost[level] + old[arc], CAP)
    for other in range(len(old)):
        new[other] = min(old[other] + pairs[other], CAP)
    return 0
