"""The arcs that may lie on s–t paths, in the form that the algorithms use."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from heapq import heappop, heappush
from itertools import pairwise
from typing import Any, Self

import numpy as np

from linearize.base.arrays import Array, Ints, expand_ranges

Path = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Adjacency:
    """Arcs grouped by vertex: those of v are `arcs[start[v]:start[v + 1]]`, in rising order."""

    start: Ints
    arcs: Ints

    @classmethod
    def group(cls, ends: Ints, vertices: int) -> "Adjacency":
        """Group the arcs by `ends`, leaving out those marked −1."""
        arcs = np.flatnonzero(ends >= 0)
        counts = np.bincount(ends[arcs], minlength=vertices)
        return cls(np.append(0, np.cumsum(counts)), arcs[np.argsort(ends[arcs], kind="stable")])

    @cached_property
    def degree(self) -> Ints:
        return np.diff(self.start)

    @cached_property
    def lists(self) -> list[list[int]]:
        arcs = self.arcs.tolist()
        return [arcs[first:last] for first, last in pairwise(self.start.tolist())]

    @cached_property
    def first(self) -> Ints:
        """The lowest-numbered arc of each vertex, or −1."""
        return np.where(self.degree > 0, np.append(self.arcs, -1)[self.start[:-1]], -1)

    def of(self, vertices: Array) -> tuple[Ints, Ints]:
        """All arcs of the given vertices: for each, the position of its vertex, and the arc."""
        owners, slots = expand_ranges(self.start[vertices], self.degree[vertices])
        return owners, self.arcs[slots]


@dataclass(frozen=True, eq=False)
class Digraph:
    """A graph in vertex numbers, from s = 0 to t = n − 1. It may have cycles.

    Arcs keep the user's numbers, and one that is known to lie on no simple s–t path has the tail
    and head −1. So there are no loops, no arcs into s and no arcs out of t.
    """

    names: Sequence[Hashable]
    tail: Ints
    head: Ints

    @property
    def n(self) -> int:
        return len(self.names)

    @property
    def m(self) -> int:
        return len(self.tail)

    @cached_property
    def tail_list(self) -> list[int]:
        """`tail` as a list, which a loop in Python reads several times as fast."""
        return list(self.tail.tolist())

    @cached_property
    def head_list(self) -> list[int]:
        return list(self.head.tolist())

    @cached_property
    def leaving(self) -> Adjacency:
        """In a `Dag`, its `arcs` are in a topological order."""
        return Adjacency.group(self.tail, self.n)

    @cached_property
    def entering(self) -> Adjacency:
        """In a `Dag`, its `first` arcs form the out-tree T from s."""
        return Adjacency.group(self.head, self.n)

    @property
    def consecutive_count(self) -> int:
        """The number of pairs in which one arc leaves the head of the other."""
        return int(self.entering.degree @ self.leaving.degree)

    def consecutive_arcs(self) -> Ints:
        """Those pairs, one a row, in path order."""
        at, later = self.leaving.of(self.head[self.leaving.arcs])
        return np.column_stack([self.leaving.arcs[at], later])

    @property
    def out_tree(self) -> Ints:
        """An arc into each vertex but s, such that those arcs form a tree."""
        tree, newest = np.full(self.n, -1), np.zeros(1, np.int64)
        while len(arcs := self.leaving.of(newest)[1]):
            arcs = arcs[tree[self.head[arcs]] < 0]
            tree[self.head[arcs]] = arcs
            newest = np.unique(self.head[arcs])
        return tree

    def path_to(self, vertex: int, tree: Sequence[int] | Ints | None = None) -> Path:
        """The s–vertex path in a tree, by default in `out_tree`."""
        entering = self.out_tree if tree is None else tree
        path = []
        while vertex:
            path.append(int(entering[vertex]))
            vertex = self.tail_list[path[-1]]
        return tuple(path[::-1])

    def distances(self, costs: Sequence[Any]) -> tuple[list[Any], list[int]]:
        """The distance from s to each vertex, in Python's arithmetic, and a tree that gives it.

        This is Dijkstra's method, so no cost may be negative.
        """
        distance: list[Any] = [0] * self.n
        tree, heap, heads, leaving = [-1] * self.n, [(0, 0)], self.head_list, self.leaving.lists
        while heap:
            length, vertex = heappop(heap)
            for arc in leaving[vertex] if length == distance[vertex] else ():
                head, through = heads[arc], length + costs[arc]
                if tree[head] < 0 or through < distance[head]:
                    distance[head], tree[head] = through, arc
                    heappush(heap, (through, head))
        return distance, tree

    def shortest_path(self, costs: Sequence[Any]) -> tuple[Any, Path]:
        distance, tree = self.distances(costs)
        return distance[-1], self.path_to(self.n - 1, tree)

    def reversed(self) -> Self:
        """The same arcs, pointing the other way."""
        tail, head = (np.where(ends < 0, -1, self.n - 1 - ends) for ends in (self.head, self.tail))
        return type(self)(self.names[::-1], tail, head)
