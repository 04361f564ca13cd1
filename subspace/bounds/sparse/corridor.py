"""The arcs that are still in question, numbered afresh, and the groups among them.

A *group* is a set of arcs of which no path holds more than one.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from linearize.base.arrays import Array, Ints
from linearize.base.errors import NoPathError
from linearize.model.cycles.pruning import on_walks, without_dead_ends
from linearize.model.dag import Dag
from linearize.model.digraph import Adjacency, Digraph
from subspace.bounds.sparse.problem import Problem, TermList

_THOROUGH_UP_TO = 3000  # arcs. On more, finding the dominators takes longer than it saves.


@dataclass(frozen=True, eq=False)
class Corridor:
    """Arc a of `graph` is the problem's arc `arcs[a]`, and term i is its term `term_numbers[i]`."""

    graph: Digraph
    arcs: Ints
    terms: TermList
    term_numbers: Ints

    @classmethod
    def of(cls, problem: Problem, arcs: Ints) -> "Corridor | None":
        """What is left of some arcs without their dead ends, or None if they hold no path."""
        whole = problem.graph
        ends = np.concatenate([[0, whole.n - 1], whole.tail[arcs], whole.head[arcs]])
        vertices, ends = np.unique(ends, return_inverse=True)
        tail, head = ends[2:].reshape(2, -1)
        graph = type(whole)(range(len(vertices)), tail, head)
        if len(arcs) < len(whole.leaving.arcs):
            try:
                graph = on_walks(graph.names, tail, head, 0, graph.n - 1)
            except NoPathError:
                return None
            if len(arcs) <= _THOROUGH_UP_TO:
                graph = without_dead_ends(graph)
        live = graph.tail >= 0
        graph, arcs = type(graph)(graph.names, graph.tail[live], graph.head[live]), arcs[live]
        kept = np.zeros(whole.m, np.bool_)
        kept[arcs] = True
        numbers = np.flatnonzero(problem.terms.held_by(kept))
        terms = problem.terms[numbers]
        terms = TermList(terms.members[:, arcs], terms.costs, terms.forbidden)
        return cls(graph, arcs, terms, numbers)

    @cached_property
    def level(self) -> Ints:
        """For each vertex, the most strong components that a path from s leaves on its way there.

        So the level never falls along an arc, and it rises along each arc that is on no cycle.
        """
        graph = self.graph
        if isinstance(graph, Dag):
            return -np.array(graph.distances([-1] * graph.m)[0])
        component = strong_components(graph, np.arange(graph.m))
        tail, head = component[graph.tail], component[graph.head]
        leaving = Adjacency.group(np.where(tail != head, tail, -1), component.max() + 1).lists
        waiting = np.bincount(head[tail != head], minlength=len(leaving)).tolist()
        level, ready, heads = [0] * len(leaving), [int(component[0])], head.tolist()
        for earlier in ready:
            for later in map(heads.__getitem__, leaving[earlier]):
                level[later] = max(level[later], level[earlier] + 1)
                waiting[later] -= 1
                if not waiting[later]:
                    ready.append(later)
        return np.asarray(np.array(level)[component])

    @cached_property
    def rises(self) -> Array:
        """Which arcs lead to a higher level."""
        return np.asarray(self.level[self.graph.tail] < self.level[self.graph.head])

    @cached_property
    def group(self) -> Ints:
        """A partition into groups: the arcs that rise from one level, or else share a tail."""
        return np.where(self.rises, self.level[self.graph.tail], self.graph.n + self.graph.tail)

    def cut(self, level: int) -> Array:
        """The arcs that rise above a level. Every path holds exactly one of them."""
        return (self.level[self.graph.tail] <= level) & (level < self.level[self.graph.head])


def strong_components(graph: Digraph, arcs: Ints) -> Ints:
    """The number of the strong component of each vertex, in the graph of some of the arcs."""
    entries = np.ones(len(arcs)), (graph.tail[arcs], graph.head[arcs])
    labels = connected_components(csr_array(entries, shape=(graph.n, graph.n)), connection="strong")
    return np.asarray(labels[1], np.int64)
