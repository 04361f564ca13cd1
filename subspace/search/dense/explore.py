"""The compiled depth-first search. It keeps no state: what it leaves open, it hands back."""

from typing import NamedTuple

import numpy as np

from linearize.base.arrays import Array, Ints
from linearize.base.compiled import compiled_in_place, inlined
from subspace.search.dense.lanes import add_four, relax
from subspace.search.dense.tree import LANES, MOVE_ARCS, STEPS_PER_GROUP, Tree, aligned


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


class Stack(NamedTuple):
    """The state of the search at each level, which is the number of moves in the prefix."""

    cost: Ints  # of the prefix
    last_move: Ints
    prices: Array  # what each arc would add to the prefix
    waiting: Ints  # how many children are yet to be searched
    waiting_bounds: Ints  # the best child comes last
    waiting_moves: Ints
    on_path: Array  # for each arc, whether the prefix holds it; only longer chains need this
    to_sink: Array  # room for the shortest paths of one group of children

    @classmethod
    def of(cls, tree: Tree) -> "Stack":
        levels, widest = tree.depth + 1, LANES * int(np.diff(tree.first_group).max())
        prices = aligned((levels, tree.pairs.shape[1]), tree.pairs.dtype)
        prices[0, : len(tree.linear)] = tree.linear
        to_sink = aligned((tree.sink + 2, LANES), tree.pairs.dtype)
        to_sink[-1] = tree.cap
        cost, last_move, waiting = np.zeros((3, levels), np.int64)
        bounds, moves = np.zeros((2, levels, widest), np.int64)
        on_path = np.arange(len(tree.pairs)) == len(tree.linear)
        return cls(cost, last_move, prices, waiting, bounds, moves, on_path, to_sink)


class Progress(NamedTuple):
    left_open: OpenNodes
    parents: Ints  # for each node left open, the row of the given node above it
    started: int  # of the given nodes
    expanded: int
    steps: int


def explore(tree: Tree, given: OpenNodes, cutoff: int, budget: int) -> tuple[OpenNodes, int, int]:
    """Search below the nodes until `budget` steps are spent, or a path is within `cutoff`.

    Returns what is still open, any such path included, and the counts of nodes and of steps.
    """
    done = _run(tree, given, cutoff, budget, tree.depth)
    untouched = given.take(slice(done.started, None))
    return OpenNodes.join(done.left_open, untouched), done.expanded, done.steps


def children(tree: Tree, given: OpenNodes, cutoff: int) -> tuple[OpenNodes, Ints]:
    """The children within `cutoff`, and the row of the parent of each."""
    done = _run(tree, given, cutoff, -1, len(given.nodes))
    return done.left_open, done.parents


def _run(tree: Tree, given: OpenNodes, cutoff: int, budget: int, families: int) -> Progress:
    """At most `families` sets of siblings are left open."""
    stack = Stack.of(tree)
    room = families * stack.waiting_moves.shape[1]
    found = OpenNodes(np.empty((room, tree.depth + 1), np.int32), np.empty(room, np.int64))
    parents = np.empty(room, np.int64)
    given = OpenNodes(np.array(given.nodes), np.array(given.bounds))
    count, *counts = _search(tree, stack, given, (cutoff, budget), found, parents)
    return Progress(found.take(slice(count)), parents[:count], *counts)


@compiled_in_place
def _search(
    tree: Tree,
    stack: Stack,
    given: OpenNodes,
    limits: tuple[int, int],
    found: OpenNodes,
    parents: Ints,
) -> tuple[int, int, int, int]:
    """With a negative budget, expand each given node once and descend no further."""
    cutoff, budget = limits
    sink, count, expanded, steps = len(tree.first_arc) - 2, 0, 0, 0
    for row in range(len(given.nodes)):
        if given.bounds[row] > cutoff:
            continue
        base, level, stop = given.nodes[row, 0], 0, 0
        for arc in range(len(tree.linear)):
            stack.on_path[arc] = False
        while True:
            if level < base:  # still on the way to the given node
                move = given.nodes[row, level + 1]
            else:
                steps += _bound_children(tree, stack, level, stop, cutoff)
                expanded += 1
                complete = stop == sink and stack.cost[level] <= cutoff
                if complete:
                    stack.waiting[level - 1] += 1  # the path goes back, to be priced exactly
                if complete or steps > budget:
                    first, count = count, _hand_back(stack, base, level, found, count)
                    for left in range(first, count):
                        parents[left] = row
                    if budget >= 0:
                        return count, row + 1, expanded, steps
                    break
                level = _retreat(tree, stack, base, level)
                if stack.waiting[level] == 0:
                    break
                stack.waiting[level] -= 1
                move = stack.waiting_moves[level, stack.waiting[level]]
            steps += _make_move(tree, stack, level, move)
            level, stop = level + 1, tree.ends[move]
    return count, len(given.nodes), expanded, steps


@inlined
def _bound_children(tree: Tree, stack: Stack, level: int, stop: int, cutoff: int) -> int:
    """A shortest path for each of 16 children at once. Returns the steps that it took."""
    stack.waiting[level], steps = 0, 0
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
                _add_child(stack, level, bound, move)
    return steps


@inlined
def _add_child(stack: Stack, level: int, bound: int, move: int) -> None:
    bounds, moves, at = stack.waiting_bounds, stack.waiting_moves, stack.waiting[level]
    while at and bounds[level, at - 1] < bound:
        bounds[level, at], moves[level, at] = bounds[level, at - 1], moves[level, at - 1]
        at -= 1
    bounds[level, at], moves[level, at] = bound, move
    stack.waiting[level] += 1


@inlined
def _retreat(tree: Tree, stack: Stack, base: int, level: int) -> int:
    """The deepest level at which a child is waiting, or else `base`."""
    while level > base and stack.waiting[level] == 0:
        if len(tree.terms):
            for j in range(MOVE_ARCS):
                arc = tree.moves[stack.last_move[level], j]
                stack.on_path[arc] = arc == len(tree.linear)
        level -= 1
    return level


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
    stack.cost[level + 1], stack.last_move[level + 1] = min(cost, 4 * tree.cap), move
    return _pay_longer_chains(tree, stack, level + 1, move) if len(tree.terms) else 0


@inlined
def _pay_longer_chains(tree: Tree, stack: Stack, level: int, move: int) -> int:
    """A chain whose other arcs are on the prefix joins the price of its last arc."""
    steps, terms = 0, tree.terms
    for j in range(MOVE_ARCS):
        stack.on_path[tree.moves[move, j]] = True
    for j in range(MOVE_ARCS):
        arc = tree.moves[move, j]
        steps += tree.first_term[arc + 1] - tree.first_term[arc]
        for i in range(tree.first_term[arc], tree.first_term[arc + 1]):
            held, last, cost = True, terms[i, -1], np.int64(tree.term_costs[i])
            for k in range(terms.shape[1] - 2):
                held &= stack.on_path[terms[i, k]]
            if held and stack.on_path[last]:
                stack.cost[level] = min(stack.cost[level] + cost, 4 * tree.cap)
            elif held:
                stack.prices[level, last] = min(stack.prices[level, last] + cost, tree.cap)
    return steps


@inlined
def _hand_back(stack: Stack, base: int, level: int, found: OpenNodes, count: int) -> int:
    """Write the waiting children after the first `count` rows of `found`. Returns the new count."""
    for at in range(level, base - 1, -1):
        for i in range(stack.waiting[at] - 1, -1, -1):
            found.nodes[count, 0], found.nodes[count, at + 1] = at + 1, stack.waiting_moves[at, i]
            for j in range(1, at + 1):
                found.nodes[count, j] = stack.last_move[j]
            found.bounds[count] = stack.waiting_bounds[at, i]
            count += 1
    return count
