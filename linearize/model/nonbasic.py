"""Systems of nonbasic arcs, on a graph and on its subgraphs G_w."""

import copy
from collections.abc import Hashable, Iterable
from functools import cached_property

import numpy as np

from linearize.base.arrays import Ints, Numbers, common, finite
from linearize.base.errors import GraphError, quote
from linearize.model.dag import Adjacency, Path
from linearize.model.graph import Graph, check_arc


class NonbasicSystem:
    """The paper's N: one leaving arc at each vertex but the sink. They form an in-tree.

    `nonbasic` lists the chosen arcs. A vertex without one takes its lowest-numbered arc. The
    source takes one as well, which fixes the path N_s, but reduced form ignores it.
    """

    def __init__(self, graph: Graph, nonbasic: Iterable[int] | None = None) -> None:
        self.graph = graph
        self._dag = dag = graph._dag
        self._preferred = dag.leaving.first.copy()
        chosen: dict[int, int] = {}
        for given in () if nonbasic is None else nonbasic:
            arc = check_arc(given, dag.m)
            tail = dag.tails[arc]
            if tail < 0:
                raise GraphError(f"nonbasic arc {arc} lies on no source-sink path; leave it out")
            if chosen.setdefault(tail, arc) != arc:
                raise GraphError(
                    f"nonbasic arcs {chosen[tail]} and {arc} both leave "
                    f"{quote(dag.names[tail])}; keep one of them"
                )
            self._preferred[tail] = arc
        self._end = dag.n - 1
        self._arcs: Ints = np.arange(dag.m)
        self._tree: Ints = self._preferred  # the nonbasic arc of each vertex, or −1

    @property
    def sink(self) -> Hashable:
        return self._dag.names[self._end]

    @property
    def arcs(self) -> tuple[int, ...]:
        """All arcs of the graph, or of the subgraph that this system belongs to."""
        return tuple(self._arcs.tolist())

    @property
    def nonbasic(self) -> tuple[int, ...]:
        """The nonbasic arcs of the inner vertices: where a cost in reduced form is 0."""
        return tuple(sorted(arc for arc in self._tree[1:].tolist() if arc >= 0))

    @property
    def sidetracks(self) -> tuple[int, ...]:
        """The arcs on a path to the sink that were not chosen at their tail."""
        tails = self._dag.tail[self._arcs]
        return tuple(self._arcs[(tails >= 0) & (self._tree[tails] != self._arcs)].tolist())

    @property
    def strongly_basic(self) -> tuple[int, ...]:
        """The sidetracks that do not leave the source."""
        return tuple(arc for arc in self.sidetracks if self._dag.tails[arc])

    def path_from(self, vertex: Hashable) -> Path:
        """N_v: the nonbasic path from a vertex to the sink."""
        return self._path_from(self._number(vertex))

    def towards(self, vertex: Hashable) -> "NonbasicSystem":
        """The system of G_w, the union of the paths from the source to `vertex`.

        The tree towards t does not lead to w, so a vertex keeps its arc only if that reaches w.
        """
        return self._towards(self._number(vertex))

    def __repr__(self) -> str:
        return f"NonbasicSystem({len(self.sidetracks)} sidetracks, towards {quote(self.sink)})"

    def _number(self, vertex: Hashable) -> int:
        names = self._dag.names
        number = names.index(vertex) if vertex in names else None
        if number is None or (number != self._end and self._tree[number] < 0):
            raise GraphError(
                f"{quote(vertex)} lies on no path from the source to {quote(self.sink)}; "
                "give a vertex that does"
            )
        return number

    def _towards(self, end: int) -> "NonbasicSystem":
        dag = self._dag
        inside = (dag.head >= 0) & dag.reaches[:, end][dag.head]
        lowest = Adjacency.group(np.where(inside, dag.tail, -1), dag.n).first
        system = copy.copy(self)
        system.__dict__.pop("_next", None)
        system._end, system._arcs = end, np.flatnonzero(inside)
        system._tree = np.where((lowest >= 0) & inside[self._preferred], self._preferred, lowest)
        return system

    @cached_property
    def _next(self) -> list[int]:
        return list(self._tree.tolist())

    def _path_from(self, vertex: int) -> Path:
        path = []
        while vertex != self._end:
            path.append(self._next[vertex])
            vertex = self._dag.heads[path[-1]]
        return tuple(path)

    def _detour(self, arc: int) -> tuple[list[int], list[int]]:
        """For a = (u, v): the paths a·N_v and N_u, up to where they meet."""
        heads, following = self._dag.heads, self._next
        taken, left = [arc], []
        v, u = heads[arc], self._dag.tails[arc]
        while u != v:
            if u < v:
                left.append(following[u])
                u = heads[left[-1]]
            else:
                taken.append(following[v])
                v = heads[taken[-1]]
        return taken, left

    def _reduce(self, costs: Numbers, constant: Numbers) -> Numbers:
        """red(c) + source_β, in O(m) and without a matrix."""
        dag = self._dag
        (c, beta), denominator = common([costs, constant], headroom=2 * dag.n + 2)
        listed, heads = c.tolist(), dag.heads
        to_sink = [0] * dag.n
        for vertex in range(dag.n - 2, 0, -1):
            arc = self._next[vertex]
            to_sink[vertex] = listed[arc] + to_sink[heads[arc]]
        potential = np.array(to_sink, dtype=c.dtype)
        potential[0] = -beta[0]
        with np.errstate(over="ignore", invalid="ignore"):
            reduced = c + potential[dag.head] - potential[dag.tail]
        reduced[dag.tail < 0] = 0
        return finite(Numbers(reduced, denominator))
