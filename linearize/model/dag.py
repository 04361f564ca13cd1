"""The arcs that lie on s–t paths, in the form that the algorithms use."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from linearize.base.arrays import Array, Ints, expand_ranges
from linearize.base.limits import check_memory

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
class Dag:
    """The paper's 𝒫_st-covered graph.

    Vertices are numbered in topological order, from s = 0 to t = n − 1. Arcs keep the user's
    numbers, and one that lies on no s–t path has the tail and head −1.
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
        """`tail` as a list, for loops in Python."""
        return list(self.tail.tolist())

    @cached_property
    def head_list(self) -> list[int]:
        return list(self.head.tolist())

    @cached_property
    def leaving(self) -> Adjacency:
        """Its `arcs` are in a topological arc order."""
        return Adjacency.group(self.tail, self.n)

    @cached_property
    def entering(self) -> Adjacency:
        """Its `first` arcs form the out-tree T from s."""
        return Adjacency.group(self.head, self.n)

    @cached_property
    def reaches(self) -> NDArray[np.bool_]:
        """`reaches[u, v]` says whether there is a u–v path, the trivial one included."""
        check_memory(self.n**2, f"reachability among {self.n:,} vertices", "use a smaller graph")
        reaches = np.eye(self.n, dtype=np.bool_)
        for arc in self.leaving.arcs[::-1].tolist():
            head = self.head_list[arc]
            reaches[self.tail_list[arc], head:] |= reaches[head, head:]
        return reaches

    @cached_property
    def longest(self) -> int:
        """The greatest number of arcs on a path."""
        return int(-self.distances([-1] * self.m)[0][-1])

    @property
    def consecutive_count(self) -> int:
        """The number of pairs in which one arc leaves the head of the other."""
        return int(self.entering.degree @ self.leaving.degree)

    def consecutive_arcs(self) -> Ints:
        """Those pairs, one a row, in path order."""
        at, later = self.leaving.of(self.head[self.leaving.arcs])
        return np.column_stack([self.leaving.arcs[at], later])

    def reversed(self) -> "Dag":
        """The same arcs, pointing the other way."""
        tail, head = (np.where(ends < 0, -1, self.n - 1 - ends) for ends in (self.head, self.tail))
        return Dag(self.names[::-1], tail, head)

    def path_to(self, vertex: int, tree: Sequence[int] | Ints | None = None) -> Path:
        """The s–vertex path in an out-tree, by default T."""
        entering = self.entering.first if tree is None else tree
        path = []
        while vertex:
            path.append(int(entering[vertex]))
            vertex = self.tail_list[path[-1]]
        return tuple(path[::-1])

    def distances(self, costs: Sequence[Any]) -> tuple[list[Any], list[int]]:
        """The distance from s to each vertex, in Python's arithmetic, and a tree that gives it."""
        distance: list[Any] = [0] * self.n
        tree = [-1] * self.n
        tails, heads = self.tail_list, self.head_list
        for arc in self.leaving.arcs.tolist():
            head, through = heads[arc], distance[tails[arc]] + costs[arc]
            if tree[head] < 0 or through < distance[head]:
                distance[head], tree[head] = through, arc
        return distance, tree

    def shortest_path(self, costs: Sequence[Any]) -> tuple[Any, Path]:
        distance, tree = self.distances(costs)
        return distance[-1], self.path_to(self.n - 1, tree)

    def count_paths(self) -> int:
        # Counts can have as many bits as there are vertices, so each is dropped once used.
        counts = {0: 1}
        for vertex, arcs in enumerate(self.leaving.lists[:-1]):
            count = counts.pop(vertex)
            for arc in arcs:
                counts[self.head_list[arc]] = counts.get(self.head_list[arc], 0) + count
        return counts[self.n - 1]
