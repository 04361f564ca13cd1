"""Systems of nonbasic arcs, on a graph and on its subgraphs G_w."""

import copy
from collections.abc import Hashable, Iterable

from linearize.base.errors import GraphError, quote
from linearize.model.digraph import Path
from linearize.model.graph import Graph, dag_of
from linearize.model.in_tree import InTree


class NonbasicSystem:
    """The paper's N: one leaving arc at each vertex but the sink. They form an in-tree.

    `nonbasic` lists the chosen arcs. A vertex without one takes its lowest-numbered arc. The
    source takes one as well, which fixes the path N_s, but reduced form ignores it.
    """

    def __init__(self, graph: Graph, nonbasic: Iterable[int] | None = None) -> None:
        self.graph = graph
        self._tree = InTree.of(dag_of(graph), nonbasic)

    @property
    def sink(self) -> Hashable:
        return self._tree.dag.names[self._tree.end]

    @property
    def arcs(self) -> tuple[int, ...]:
        """All arcs of the graph, or of the subgraph that this system belongs to."""
        return tuple(self._tree.arcs.tolist())

    @property
    def nonbasic(self) -> tuple[int, ...]:
        """The nonbasic arcs of the inner vertices: where a cost in reduced form is 0."""
        return tuple(sorted(arc for arc in self._tree.chosen[1:].tolist() if arc >= 0))

    @property
    def sidetracks(self) -> tuple[int, ...]:
        """The arcs on a path to the sink that were not chosen at their tail."""
        return self._tree.sidetracks

    @property
    def strongly_basic(self) -> tuple[int, ...]:
        """The sidetracks that do not leave the source."""
        return self._tree.strongly_basic

    def path_from(self, vertex: Hashable) -> Path:
        """N_v: the nonbasic path from a vertex to the sink."""
        return self._tree.path_from(self._number(vertex))

    def towards(self, vertex: Hashable) -> "NonbasicSystem":
        """The system of G_w, the union of the paths from the source to `vertex`.

        The tree towards t does not lead to w, so a vertex keeps its arc only if that reaches w.
        """
        return subsystem(self, self._number(vertex))

    def __repr__(self) -> str:
        return f"NonbasicSystem({len(self.sidetracks)} sidetracks, towards {quote(self.sink)})"

    def _number(self, vertex: Hashable) -> int:
        names = self._tree.dag.names
        number = names.index(vertex) if vertex in names else None
        if number is None or (number != self._tree.end and self._tree.chosen[number] < 0):
            raise GraphError(
                f"{quote(vertex)} lies on no path from the source to {quote(self.sink)}; "
                "give a vertex that does"
            )
        return number


def tree_of(system: NonbasicSystem) -> InTree:
    """The system in vertex numbers."""
    return system._tree  # noqa: SLF001


def subsystem(system: NonbasicSystem, end: int) -> NonbasicSystem:
    """The system of G_w, for the vertex with the number w = `end`."""
    inner = copy.copy(system)
    inner._tree = tree_of(system).towards(end)  # noqa: SLF001
    return inner
