"""Systems of nonbasic arcs, on a graph and on its subgraphs G_w."""

import copy
from collections.abc import Hashable, Iterable

from linearize.base.errors import GraphError, quote
from linearize.model.digraph import Path
from linearize.model.graph import Graph, check_graph, dag_of
from linearize.model.in_tree import InTree


class NonbasicSystem:
    """The paper's N (Definition 3): one leaving arc at each vertex but the sink.

    These arcs form an in-tree. The source takes one as well, which fixes the path N_s, but the
    reduced form ignores it.

    Parameters
    ----------
    graph : Graph
        An acyclic graph.
    nonbasic : iterable of int, optional
        The chosen arcs. A vertex without one takes its lowest-numbered arc.

    Attributes
    ----------
    graph : Graph

    Raises
    ------
    InputError
        If two of the arcs share a tail, one lies on no path, or the graph has a cycle. The paper's
        maps continue any prefix along the nonbasic arcs, and with cycles that need not be simple.

    Examples
    --------
    >>> from linearize import grid
    >>> from linearize.maps import NonbasicSystem
    >>> NonbasicSystem(grid(2, 3))
    NonbasicSystem(2 sidetracks, towards 5)
    """

    def __init__(self, graph: Graph, nonbasic: Iterable[int] | None = None) -> None:
        check_graph(graph)
        job = "a system of nonbasic arcs, along which a path need not be simple otherwise,"
        self.graph = graph
        self._tree = InTree.of(dag_of(graph, job), nonbasic)

    @property
    def sink(self) -> Hashable:
        """The vertex to which the nonbasic arcs lead.

        Examples
        --------
        >>> from linearize import grid
        >>> from linearize.maps import NonbasicSystem
        >>> NonbasicSystem(grid(2, 3)).sink
        5
        """
        return self._tree.dag.names[self._tree.end]

    @property
    def arcs(self) -> tuple[int, ...]:
        """All arcs of the graph, or of the subgraph that this system belongs to.

        Examples
        --------
        >>> from linearize import grid
        >>> from linearize.maps import NonbasicSystem
        >>> NonbasicSystem(grid(2, 3)).towards(4).arcs
        (0, 1, 3, 5)
        """
        return tuple(self._tree.arcs.tolist())

    @property
    def nonbasic(self) -> tuple[int, ...]:
        """The nonbasic arcs of the inner vertices: where a cost in reduced form is 0.

        Examples
        --------
        >>> from linearize import grid
        >>> from linearize.maps import NonbasicSystem
        >>> NonbasicSystem(grid(2, 3)).nonbasic
        (2, 4, 5, 6)
        """
        return tuple(sorted(arc for arc in self._tree.chosen[1:].tolist() if arc >= 0))

    @property
    def sidetracks(self) -> tuple[int, ...]:
        """The arcs on a path to the sink that were not chosen at their tail.

        Examples
        --------
        >>> from linearize import grid
        >>> from linearize.maps import NonbasicSystem
        >>> NonbasicSystem(grid(2, 3)).sidetracks
        (1, 3)
        """
        return self._tree.sidetracks

    @property
    def strongly_basic(self) -> tuple[int, ...]:
        """The sidetracks that do not leave the source (the paper's Definition 4).

        Examples
        --------
        >>> from linearize import grid
        >>> from linearize.maps import NonbasicSystem
        >>> NonbasicSystem(grid(2, 3)).strongly_basic
        (3,)
        """
        return self._tree.strongly_basic

    def path_from(self, vertex: Hashable) -> Path:
        """Follow the nonbasic arcs from a vertex v to the sink, which gives the paper's N_v.

        Parameters
        ----------
        vertex : hashable
            The name of v.

        Returns
        -------
        tuple of int
            The arcs in path order.

        Raises
        ------
        InputError
            If the vertex lies on no path from the source to the sink.

        Examples
        --------
        >>> from linearize import grid
        >>> from linearize.maps import NonbasicSystem
        >>> NonbasicSystem(grid(2, 3)).path_from(0)
        (0, 2, 4)
        """
        return self._tree.path_from(self._number(vertex))

    def towards(self, vertex: Hashable) -> "NonbasicSystem":
        """Build the system of G_w, the union of the paths from the source to a vertex w.

        The tree towards t does not lead to w, so a vertex keeps its arc only if that reaches w.

        Parameters
        ----------
        vertex : hashable
            The name of w.

        Returns
        -------
        NonbasicSystem

        Raises
        ------
        InputError
            If the vertex lies on no path from the source to the sink.

        Examples
        --------
        >>> from linearize import grid
        >>> from linearize.maps import NonbasicSystem
        >>> NonbasicSystem(grid(2, 3)).towards(4).path_from(0)
        (0, 3)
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
