"""The compiled depth-first search. It keeps no state: what it leaves open, it hands back."""

from typing import NamedTuple

import numpy as np

from linearize.base.arrays import Array, Ints
from linearize.base.compiled import compiled
from subspace.search.dense.lanes import add_four, relax
from subspace.search.dense.tree import LANES, MOVE_ARCS, Tree, aligned


class OpenNodes(NamedTuple):
    """Nodes that are yet to be searched, one a row, and a lower bound for each."""

    nodes: Array
    bounds: Ints

    @classmethod
    def root(cls, tree: Tree) -> "OpenNodes":
        return cls(np.zeros((1, tree.depth + 1), np.int32), np.zeros(1, np.int64))

    @classmethod
    def join(cls, *parts: "OpenNodes") -> "OpenNodes":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, rows: Array | slice) -> "OpenNodes":
        return OpenNodes(self.nodes[rows], self.bounds[rows])


def explore(tree: Tree, given: OpenNodes, cutoff: int, budget: int) -> tuple[OpenNodes, int, int]:
    """Search below the nodes until `budget` steps are spent, or a path is within `cutoff`.

    Returns what is still open, any such path included, and the counts of nodes and of steps.
    """
    found, _, started, expanded, spent = _run(tree, given, cutoff, budget, tree.depth)
    return OpenNodes.join(found, given.take(slice(started, None))), expanded, spent


def children(tree: Tree, given: OpenNodes, cutoff: int) -> tuple[OpenNodes, Ints]:
    """The children within `cutoff`, and the row of the parent of each."""
    return _run(tree, given, cutoff, -1, len(given.nodes))[:2]


def _run(
    tree: Tree, given: OpenNodes, cutoff: int, budget: int, families: int
) -> tuple[OpenNodes, Ints, int, int, int]:
    widest = LANES * int(np.diff(tree.first_group).max())
    prices = aligned((tree.depth + 1, tree.pairs.shape[1]), tree.pairs.dtype)
    prices[0, : len(tree.linear)] = tree.linear
    best = aligned((tree.sink + 2, LANES), tree.pairs.dtype)
    best[-1] = tree.cap
    nodes = np.empty((families * widest, tree.depth + 1), np.int32)
    notes = np.empty((len(nodes), 2), np.int64)
    count, started, expanded, spent = _search(
        tree,
        np.array(given.nodes),
        np.array(given.bounds),
        (cutoff, budget),
        prices,
        best,
        np.zeros((tree.depth + 1, widest, 2), np.int64),
        np.zeros((tree.depth + 1, 3), np.int64),
        np.arange(len(tree.pairs)) == len(tree.linear),
        nodes,
        notes,
    )
    return OpenNodes(nodes[:count], notes[:count, 0]), notes[:count, 1], started, expanded, spent


@compiled
def _search(
    tree: Tree,
    given: Array,
    bounds: Ints,
    limits: tuple[int, int],
    prices: Array,
    best: Array,
    waiting: Array,
    stack: Array,
    on_path: Array,
    nodes: Array,
    notes: Array,
) -> tuple[int, int, int, int]:
    """With a negative budget, expand each given node once and descend no further.

    At each level, `prices` holds what each arc would add to the prefix; `waiting` the children
    as (bound, move), the best one last; and `stack` the cost of the prefix, its last move and the
    number of waiting children. It is one function, since a call would count references to each
    array of the tree, on counters that the threads share.
    """
    cutoff, budget = limits
    cap, first_arc, _, pairs, first_group, moves, ends, within, offsets = tree[:9]
    first_step, steps, table, first_term, terms, term_costs, _ = tree[9:]
    sink, m, row = len(first_arc) - 2, len(pairs) - 1, pairs.shape[1] // LANES
    count = expanded = spent = 0
    for node in range(len(given)):
        if bounds[node] > cutoff:
            continue
        base, level, stop, pause = given[node, 0], 0, 0, False
        on_path[:m] = False
        while True:
            if level >= base:
                # Bound all the children: a shortest path for each of 16 lanes at once.
                size = 0
                for group in range(first_group[stop], first_group[stop + 1]):
                    for i in range(np.uint64(first_step[group]), np.uint64(first_step[group + 1])):
                        price = prices[np.uint64(level), steps[i, 0]]
                        relax(best, steps[i, 3], steps[i, 2], steps[i, 1], table, i, price)
                    spent += first_step[group + 1] - first_step[group] + 50
                    for lane in range(LANES):
                        move = LANES * group + lane
                        bound = stack[level, 0] + offsets[move] + best[stop, lane]
                        if bound <= cutoff:
                            at = size
                            while at and waiting[level, at - 1, 0] < bound:
                                waiting[level, at, 0] = waiting[level, at - 1, 0]
                                waiting[level, at, 1] = waiting[level, at - 1, 1]
                                at -= 1
                            waiting[level, at, 0], waiting[level, at, 1] = bound, move
                            size += 1
                stack[level, 2] = size
                expanded += 1
                if stop == sink and stack[level, 0] <= cutoff:
                    stack[level - 1, 2] += 1  # the path goes back among the waiting, to be priced
                    pause = True
                if pause or spent > budget:
                    pause = True
                    break
                while level > base and stack[level, 2] == 0:
                    if len(terms):
                        for j in range(MOVE_ARCS):
                            on_path[moves[stack[level, 1], j]] = moves[stack[level, 1], j] == m
                    level -= 1
                if stack[level, 2] == 0:
                    break
                stack[level, 2] -= 1
                move = waiting[level, stack[level, 2], 1]
            else:
                move = given[node, level + 1]

            # Make the move: pay for its arcs, and add its pairs to the prices of the later ones.
            cost, stop, old = stack[level, 0] + within[move], ends[move], level * row
            for j in range(0, MOVE_ARCS, 4):
                a, b, c, d = (
                    moves[move, j],
                    moves[move, j + 1],
                    moves[move, j + 2],
                    moves[move, j + 3],
                )
                if a == m:
                    break
                for e in (a, b, c, d):
                    cost += prices[level, e] if e < m else 0
                new, a, b, c, d = (level + 1) * row, a * row, b * row, c * row, d * row
                for i in range(first_arc[stop] // LANES, row):
                    add_four(prices, new + i, old + i, pairs, a + i, b + i, c + i, d + i, cap)
                old = new
            level += 1
            if len(terms):
                for j in range(MOVE_ARCS):
                    on_path[moves[move, j]] = True
                for j in range(MOVE_ARCS):
                    e = moves[move, j]
                    spent += first_term[e + 1] - first_term[e]
                    for i in range(first_term[e], first_term[e + 1]):
                        held, last = True, terms[i, -1]
                        for k in range(terms.shape[1] - 2):
                            held &= on_path[terms[i, k]]
                        if held and on_path[last]:
                            cost = min(cost + term_costs[i], 4 * cap)
                        elif held:
                            prices[level, last] = min(
                                cap, np.int64(term_costs[i]) + prices[level, last]
                            )
            stack[level, 0], stack[level, 1] = min(cost, 4 * cap), move

        if pause:
            for at in range(level, base - 1, -1):
                for i in range(stack[at, 2] - 1, -1, -1):
                    nodes[count, 0], nodes[count, at + 1] = at + 1, waiting[at, i, 1]
                    for j in range(1, at + 1):
                        nodes[count, j] = stack[j, 1]
                    notes[count, 0], notes[count, 1] = waiting[at, i, 0], node
                    count += 1
            if budget >= 0:
                return count, node + 1, expanded, spent
    return count, len(given), expanded, spent
