"""A system of nonbasic arcs in vertex numbers, as the algorithms use it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linearize.base.arrays import Ints, Numbers, finite, on_common_denominator
from linearize.base.errors import GraphError, quote
from linearize.model.cycles.pruning import reached
from linearize.model.dag import Dag
from linearize.model.digraph import Adjacency, Digraph, Path
from linearize.model.graph import check_arc


@dataclass(frozen=True, eq=False)
class InTree:
    """The nonbasic arcs of G_w, which is the union of the paths from s to the vertex w = `end`."""

    dag: Dag
    end: int
    arcs: Ints  # all the arcs of G_w
    chosen: Ints  # the nonbasic arc of each vertex, or −1
    preferred: Ints  # `chosen` in the whole graph, which each subgraph keeps where it can

    @classmethod
    def of(cls, dag: Dag, nonbasic: Iterable[int] | None = None) -> "InTree":
        """The tree of the whole graph. A vertex without a given arc takes its lowest-numbered."""
        chosen = nonbasic_arcs(dag, nonbasic)
        return cls(dag, dag.n - 1, np.arange(dag.m), chosen, chosen)

    @property
    def sidetracks(self) -> tuple[int, ...]:
        """The arcs on a path to `end` that were not chosen at their tail."""
        tails = self.dag.tail[self.arcs]
        return tuple(self.arcs[(tails >= 0) & (self.chosen[tails] != self.arcs)].tolist())

    @property
    def strongly_basic(self) -> tuple[int, ...]:
        """The sidetracks that do not leave the source."""
        return tuple(arc for arc in self.sidetracks if self.dag.tail_list[arc])

    def towards(self, end: int) -> "InTree":
        """The tree of the subgraph that leads to another vertex."""
        dag, preferred = self.dag, self.preferred
        inside = (dag.head >= 0) & dag.reaches[:, end][dag.head]
        lowest = Adjacency.group(np.where(inside, dag.tail, -1), dag.n).first
        chosen = np.where((lowest >= 0) & inside[preferred], preferred, lowest)
        return InTree(dag, end, np.flatnonzero(inside), chosen, preferred)

    def path_from(self, vertex: int) -> Path:
        """N_v, the nonbasic path from a vertex to `end`."""
        path = []
        while vertex != self.end:
            path.append(self._next_arc[vertex])
            vertex = self.dag.head_list[path[-1]]
        return tuple(path)

    def path_by(self, arc: int) -> Path:
        """a·N_v, the path that takes the arc a = (u, v) and then follows the nonbasic arcs."""
        return (arc, *self.path_from(self.dag.head_list[arc]))

    def detour(self, arc: int) -> tuple[list[int], list[int]]:
        """For a = (u, v): the paths a·N_v and N_u, up to where they meet."""
        heads, following = self.dag.head_list, self._next_arc
        taken, left = [arc], []
        v, u = heads[arc], self.dag.tail_list[arc]
        while u != v:
            if u < v:
                left.append(following[u])
                u = heads[left[-1]]
            else:
                taken.append(following[v])
                v = heads[taken[-1]]
        return taken, left

    def reduced_form(self, costs: Numbers, constant: Numbers) -> Numbers:
        """red(c) + source_β on the whole graph, in O(m) and without a matrix."""
        return reduced_form(self.dag, self.chosen, costs, constant)

    @cached_property
    def _next_arc(self) -> list[int]:
        return list(self.chosen.tolist())


def nonbasic_arcs(graph: Digraph, nonbasic: Iterable[int] | None = None) -> Ints:
    """For each vertex, its arc in an in-tree to t that holds the given arcs; −1 for t.

    In an acyclic graph, any other vertex takes its first arc. With cycles, those arcs might never
    lead to t, so it takes the first arc of a path with the fewest arcs.
    """
    given: dict[int, int] = {}
    for member in () if nonbasic is None else nonbasic:
        arc = check_arc(member, graph.m)
        tail = graph.tail_list[arc]
        if tail < 0:
            raise GraphError(f"nonbasic arc {arc} lies on no source-sink path; leave it out")
        if given.setdefault(tail, arc) != arc:
            raise GraphError(
                f"nonbasic arcs {given[tail]} and {arc} both leave "
                f"{quote(graph.names[tail])}; keep one of them"
            )
    if isinstance(graph, Dag):
        chosen = graph.leaving.first.copy()
        chosen[list(given)] = list(given.values())
        return chosen
    chosen, queue = np.full(graph.n, -1), [graph.n - 1]
    for vertex in queue:
        for arc in graph.entering.lists[vertex]:
            if chosen[tail := graph.tail_list[arc]] < 0 and given.get(tail, arc) == arc:
                chosen[tail] = arc
                queue.append(tail)
    for tail, arc in given.items():
        if chosen[tail] < 0:
            raise GraphError(
                f"from the nonbasic arc {arc}, the nonbasic arcs cannot lead to the sink without "
                "running in a cycle; choose arcs that form a tree"
            )
    return chosen


def reduced_form(graph: Digraph, chosen: Ints, costs: Numbers, constant: Numbers) -> Numbers:
    """Arc costs that are 0 on the `chosen` arcs of inner vertices, and take in the constant."""
    (c, beta), denominator = on_common_denominator([costs, constant], headroom=2 * graph.n + 2)
    listed, heads, next_arc = c.tolist(), graph.head_list, chosen.tolist()
    inwards: Iterable[int] = range(graph.n - 2, 0, -1)
    if not isinstance(graph, Dag):
        children = Adjacency.group(np.where(chosen < 0, -1, graph.head[chosen]), graph.n)
        inwards = reached(children, np.arange(graph.n), graph.n - 1)[1:]
    to_sink = [0] * graph.n
    for vertex in inwards:
        arc = next_arc[vertex]
        to_sink[vertex] = listed[arc] + to_sink[heads[arc]]
    potential = np.array(to_sink, dtype=c.dtype)
    potential[0] = -beta[0]
    with np.errstate(over="ignore", invalid="ignore"):
        reduced = c + potential[graph.head] - potential[graph.tail]
    reduced[graph.tail < 0] = 0
    return finite(Numbers(reduced, denominator))
