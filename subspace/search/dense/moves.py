"""How the search bounds and makes its moves on an acyclic graph."""

import numpy as np

from linearize.base.compiled import compiled_in_place, inlined
from subspace.search.dense.depth_first import Stack, Task, add_child, depth_first
from subspace.search.dense.lanes import add_four, relax
from subspace.search.dense.tree import LANES, MOVE_ARCS, STEPS_PER_GROUP, Tree, aligned


def stack_for(tree: Tree) -> Stack:
    prices = aligned((tree.depth + 1, tree.pairs.shape[1]), tree.pairs.dtype)
    prices[0, : len(tree.linear)] = tree.linear
    to_sink = aligned((tree.sink + 2, LANES), tree.pairs.dtype)
    to_sink[-1] = tree.cap
    return Stack.around(prices, to_sink, len(tree.pairs), LANES * np.diff(tree.first_group).max())


@compiled_in_place
def search(tree: Tree, stack: Stack, task: Task) -> tuple[int, int, int, int]:
    return depth_first(tree, stack, task, _bound_children, _make_move)


@inlined
def _bound_children(tree: Tree, stack: Stack, level: int, stop: int, cutoff: int) -> int:
    """A shortest path for each of 16 children at once. Returns the steps that it took."""
    steps = 0
    for group in range(tree.first_group[stop], tree.first_group[stop + 1]):
        first, last = tree.first_step[group], tree.first_step[group + 1]
        for i in range(np.uint64(first), np.uint64(last)):  # unsigned, so that no index can wrap
            step = tree.steps[i]
            price = stack.prices[np.uint64(level), step.arc]
            relax(stack.to_sink, step.tail, step.so_far, step.head, tree.table, i, price)
        steps += last - first + STEPS_PER_GROUP
        for lane in range(LANES):
            move = LANES * group + lane
            bound = stack.cost[level] + tree.offsets[move] + stack.to_sink[stop, lane]
            if bound <= cutoff:
                add_child(stack, level, bound, move)
    return steps


@inlined
def _make_move(tree: Tree, stack: Stack, level: int, move: int) -> int:
    """Pay for the arcs of the move, and add its pairs to the prices of the later arcs."""
    m, width, moves = len(tree.linear), tree.pairs.shape[1] // LANES, tree.moves
    cost, old, new = stack.cost[level] + tree.within[move], level * width, (level + 1) * width
    for j in range(0, MOVE_ARCS, 4):
        a, b, c, d = moves[move, j], moves[move, j + 1], moves[move, j + 2], moves[move, j + 3]
        if a == m:
            break
        for arc in (a, b, c, d):
            cost += stack.prices[level, arc] if arc < m else 0
        a, b, c, d = a * width, b * width, c * width, d * width
        for i in range(tree.first_arc[tree.ends[move]] // LANES, width):
            add_four(
                stack.prices, new + i, old + i, tree.pairs, a + i, b + i, c + i, d + i, tree.cap
            )
        old = new
    stack.cost[level + 1] = min(cost, 4 * tree.cap)
    return _pay_longer_chains(tree, stack, level + 1, move) if len(tree.terms) else 0


@inlined
def _pay_longer_chains(tree: Tree, stack: Stack, level: int, move: int) -> int:
    """A chain whose other arcs are on the prefix joins the price of its last arc."""
    steps, terms, on_path = 0, tree.terms, stack.marks
    for arc in range(len(on_path)):
        on_path[arc] = arc == len(tree.linear)  # the arc that pads a chain is on every path
    for at in range(1, level + 1):
        for j in range(MOVE_ARCS):
            on_path[tree.moves[stack.last_move[at], j]] = True
    for j in range(MOVE_ARCS):
        arc = tree.moves[move, j]
        steps += tree.first_term[arc + 1] - tree.first_term[arc]
        for i in range(tree.first_term[arc], tree.first_term[arc + 1]):
            held, last, cost = True, terms[i, -1], np.int64(tree.term_costs[i])
            for k in range(terms.shape[1] - 2):
                held &= on_path[terms[i, k]]
            if held and on_path[last]:
                stack.cost[level] = min(stack.cost[level] + cost, 4 * tree.cap)
            elif held:
                stack.prices[level, last] = min(stack.prices[level, last] + cost, tree.cap)
    return steps
