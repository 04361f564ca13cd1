"""Running the compiled search on a tree of either kind. This is what a worker does."""

from typing import NamedTuple

import numpy as np

from linearize.base.arrays import Ints
from subspace.search.dense import cyclic_tree, moves
from subspace.search.dense.cyclic_tree import CyclicTree
from subspace.search.dense.depth_first import OpenNodes, Task
from subspace.search.dense.tree import Tree

AnyTree = Tree | CyclicTree


class _Outcome(NamedTuple):
    left_open: OpenNodes
    parents: Ints
    started: int  # of the given nodes
    expanded: int
    steps: int


def explore(
    tree: AnyTree, given: OpenNodes, cutoff: int, budget: int
) -> tuple[OpenNodes, int, int]:
    """Search below the nodes until `budget` steps are spent, or a path is within `cutoff`.

    Returns what is still open, any such path included, and the counts of nodes and of steps.
    """
    done = _run(tree, given, cutoff, budget, tree.depth)
    untouched = given.take(slice(done.started, None))
    return OpenNodes.join(done.left_open, untouched), done.expanded, done.steps


def children(tree: AnyTree, given: OpenNodes, cutoff: int) -> tuple[OpenNodes, Ints]:
    """The children within `cutoff`, and the row of the parent of each."""
    done = _run(tree, given, cutoff, -1, len(given.nodes))
    return done.left_open, done.parents


def _run(tree: AnyTree, given: OpenNodes, cutoff: int, budget: int, families: int) -> _Outcome:
    """At most `families` sets of siblings are left open."""
    kind = moves if isinstance(tree, Tree) else cyclic_tree
    stack = kind.stack_for(tree)
    room = families * stack.waiting_moves.shape[1]
    found = OpenNodes(np.empty((room, tree.depth + 1), np.int32), np.empty(room, np.int64))
    given = OpenNodes(np.array(given.nodes), np.array(given.bounds))
    task = Task(given, cutoff, budget, found, np.empty(room, np.int64))
    count, *counts = kind.search(tree, stack, task)
    return _Outcome(found.take(slice(count)), task.parents[:count], *counts)
