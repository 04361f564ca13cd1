"""Acyclic graphs, and the shortest paths and reachability that their order makes easy."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from linearize.base.arrays import Ints
from linearize.base.limits import check_memory
from linearize.model.digraph import Digraph


@dataclass(frozen=True, eq=False)
class Dag(Digraph):
    """The paper's 𝒫_st-covered graph. Its vertices are numbered in topological order."""

    @cached_property
    def reaches(self) -> NDArray[np.bool_]:
        """`reaches[u, v]` says whether there is a u–v path, the trivial one included."""
        check_memory(self.n**2, f"reachability among {self.n:,} vertices", "use a smaller graph")
        reaches = np.eye(self.n, dtype=np.bool_)
        for arc in self.leaving.arcs[::-1].tolist():
            head = self.head_list[arc]
            reaches[self.tail_list[arc], head:] |= reaches[head, head:]
        return reaches

    @property
    def out_tree(self) -> Ints:
        """The paper's T."""
        return self.entering.first

    @cached_property
    def longest(self) -> int:
        """The greatest number of arcs on a path."""
        return int(-self.distances([-1] * self.m)[0][-1])

    def distances(self, costs: Sequence[Any]) -> tuple[list[Any], list[int]]:
        """In one sweep, for costs of any sign."""
        distance: list[Any] = [0] * self.n
        tree = [-1] * self.n
        tails, heads = self.tail_list, self.head_list
        for arc in self.leaving.arcs.tolist():
            head, through = heads[arc], distance[tails[arc]] + costs[arc]
            if tree[head] < 0 or through < distance[head]:
                distance[head], tree[head] = through, arc
        return distance, tree

    def count_paths(self) -> int:
        # Counts can have as many bits as there are vertices, so each is dropped once used.
        counts = {0: 1}
        for vertex, arcs in enumerate(self.leaving.lists[:-1]):
            count = counts.pop(vertex)
            for arc in arcs:
                counts[self.head_list[arc]] = counts.get(self.head_list[arc], 0) + count
        return counts[self.n - 1]
