"""The compiled depth-first search, for any tree. What it leaves open, it hands back."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from linearize.base.arrays import Array, Ints
from linearize.base.compiled import inlined


class OpenNodes(NamedTuple):
    """Nodes that are yet to be searched, one a row, and a lower bound for each."""

    nodes: Array
    bounds: Ints

    @classmethod
    def root(cls, depth: int) -> "OpenNodes":
        return cls(np.zeros((1, depth + 1), np.int32), np.zeros(1, np.int64))

    @classmethod
    def join(cls, *parts: "OpenNodes") -> "OpenNodes":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, rows: Array | slice) -> "OpenNodes":
        return OpenNodes(self.nodes[rows], self.bounds[rows])


class Stack(NamedTuple):
    """The state of the search at each level, which is the number of moves in the prefix."""

    cost: Ints  # of the prefix
    last_move: Ints
    waiting: Ints  # how many children are yet to be searched
    waiting_bounds: Ints  # the best child comes last
    waiting_moves: Ints
    prices: Array  # what each arc would add to the prefix
    to_sink: Array  # room for the shortest paths that bound the children
    marks: Array  # room for a flag on each arc or vertex

    @classmethod
    def around(cls, prices: Array, to_sink: Array, marks: int, most_children: int) -> "Stack":
        cost, last_move, waiting = np.zeros((3, len(prices)), np.int64)
        bounds, moves = np.empty((2, len(prices), most_children), np.int64)
        flags = np.zeros(marks, np.bool_)
        return cls(cost, last_move, waiting, bounds, moves, prices, to_sink, flags)


class Task(NamedTuple):
    """Search below the `given` nodes, until `budget` steps are spent or a path is within `cutoff`.

    With a negative budget, expand each given node once and descend no further. What is left open
    goes into `found`, and for each such node the row of the given one above it into `parents`.
    """

    given: OpenNodes
    cutoff: int
    budget: int
    found: OpenNodes
    parents: Ints


@inlined
def depth_first(
    tree: Any,
    stack: Stack,
    task: Task,
    bound_children: Callable[..., int],
    make_move: Callable[..., int],
) -> tuple[int, int, int, int]:
    """Count the nodes left open, the given nodes started, the nodes expanded, and the steps.

    The two functions are those of the kind of tree. Each returns the steps that it took.
    """
    given, cutoff, count, expanded, steps = task.given, task.cutoff, 0, 0, 0
    for row in range(len(given.nodes)):
        if given.bounds[row] > cutoff:
            continue
        base, level, stop = given.nodes[row, 0], np.int64(0), np.int64(0)
        while True:
            if level < base:  # still on the way to the given node
                move = given.nodes[row, level + 1]
            else:
                stack.waiting[level] = 0
                steps += bound_children(tree, stack, level, stop, cutoff)
                expanded += 1
                complete = stop == tree.sink and stack.cost[level] <= cutoff
                if complete:
                    stack.waiting[level - 1] += 1  # the path goes back, to be priced exactly
                if complete or steps > task.budget:
                    count = _hand_back(stack, task, row, level, np.int64(count))
                    if task.budget >= 0:
                        return count, row + 1, expanded, steps
                    break
                while level > base and stack.waiting[level] == 0:
                    level -= 1
                if stack.waiting[level] == 0:
                    break
                stack.waiting[level] -= 1
                move = stack.waiting_moves[level, stack.waiting[level]]
            stack.last_move[level + 1] = move
            steps += make_move(tree, stack, level, np.int64(move))
            level, stop = level + 1, tree.ends[move]
    return count, len(given.nodes), expanded, steps


@inlined
def add_child(stack: Stack, level: int, bound: int, move: int) -> None:
    bounds, moves, at = stack.waiting_bounds, stack.waiting_moves, stack.waiting[level]
    while at and bounds[level, at - 1] < bound:
        bounds[level, at], moves[level, at] = bounds[level, at - 1], moves[level, at - 1]
        at -= 1
    bounds[level, at], moves[level, at] = bound, move
    stack.waiting[level] += 1


@inlined
def _hand_back(stack: Stack, task: Task, row: int, level: Any, count: Any) -> Any:
    """Write the waiting children after the first `count` nodes found. Returns the new count."""
    nodes = task.found.nodes
    for at in range(level, task.given.nodes[row, 0] - 1, -1):
        for i in range(stack.waiting[at] - 1, -1, -1):
            nodes[count, 0], nodes[count, at + 1] = at + 1, stack.waiting_moves[at, i]
            for j in range(1, at + 1):
                nodes[count, j] = stack.last_move[j]
            task.found.bounds[count], task.parents[count] = stack.waiting_bounds[at, i], row
            count += 1
    return count
