"""The user's graph: checked, and reduced to the arcs that lie on s–t paths."""

import numbers
from collections.abc import Hashable, Iterable, Iterator, Sequence, Sized
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from itertools import chain, count, pairwise
from typing import Any

import numpy as np

from linearize.base.arrays import Ints
from linearize.base.errors import GraphError, quote
from linearize.base.limits import SECONDS_WITH_CYCLES, check_arcs
from linearize.model.cycles.pruning import on_walks, without_dead_ends
from linearize.model.cycles.simple_paths import count_paths, simple_paths
from linearize.model.dag import Dag
from linearize.model.digraph import Digraph, Path

Arc = tuple[Hashable, Hashable]

_NOT_PAIRS = (str, bytes, set, frozenset, dict)  # though they may hold two items


class Graph:
    """A directed graph with a source s and a sink t. It may have cycles; a path is always simple.

    Loops, arcs into s, arcs out of t, dead-end streets and other arcs that are seen to lie on no
    s–t path keep their numbers and are ignored.

    Parameters
    ----------
    arcs : iterable of pairs
        The (tail, head) pairs, of any hashable names. They are numbered from 0 in the order given,
        and a path is a sequence of these numbers. Arcs may be parallel.
    source, sink : hashable, optional
        The two ends of every path. The source may be left out if it is the only vertex that no arc
        enters, and the sink if it is the only one that no arc leaves.
    names : iterable of str, optional
        A label for each arc, to be used in output.

    Attributes
    ----------
    arcs : tuple of pairs
    vertices : tuple
        The names of the vertices, in the order in which the arcs mention them.
    source, sink : hashable
    names : tuple of str or None

    Raises
    ------
    InputError
        If an arc is malformed, the source or the sink is unclear, or no path joins them.

    Examples
    --------
    >>> from linearize import Graph
    >>> Graph([("s", "a"), ("s", "a"), ("a", "t")])
    Graph(3 vertices, 3 arcs, source='s', sink='t')
    """

    def __init__(
        self,
        arcs: Iterable[Sequence[Hashable]],
        source: Hashable = None,
        sink: Hashable = None,
        *,
        names: Iterable[str] | None = None,
    ) -> None:
        self.arcs: tuple[Arc, ...] = _read_arcs(arcs)
        number: dict[Hashable, int] = {}
        ends = [number.setdefault(end, len(number)) for arc in self.arcs for end in arc]
        tail, head = np.array(ends, dtype=np.int64).reshape(-1, 2).T
        self.vertices: tuple[Hashable, ...] = tuple(number)
        s = _terminal("source", source, number, head[tail != head], tail[tail != head])
        t = _terminal("sink", sink, number, tail[tail != head], head[tail != head])
        self.source, self.sink = self.vertices[s], self.vertices[t]
        if s == t:
            raise GraphError(f"source and sink are both {quote(self.source)}; give two vertices")
        self.names: tuple[str, ...] | None = None if names is None else tuple(map(str, names))
        if self.names is not None and len(self.names) != len(self.arcs):
            raise GraphError(f"{len(self.names)} names for {len(self.arcs)} arcs; give one each")
        self._walks = on_walks(self.vertices, tail, head, s, t)

    @property
    def acyclic(self) -> bool:
        """Whether the arcs that are not ignored form no cycle. If so, the paper's theory applies.

        Examples
        --------
        >>> from linearize import Graph, complete
        >>> complete(4).acyclic
        False
        >>> Graph([("s", "a"), ("a", "dead end"), ("dead end", "a"), ("a", "t")]).acyclic
        True
        """
        return isinstance(self._digraph, Dag)

    @cached_property
    def path_count(self) -> int:
        """The number of simple s–t paths.

        Raises
        ------
        UndecidedError
            If the graph has cycles, and its paths cannot be counted within a minute.

        Examples
        --------
        >>> from linearize import grid, two_way
        >>> grid(4, 4).path_count, two_way(grid(4, 4)).path_count
        (20, 184)
        """
        return count_paths(self._digraph, SECONDS_WITH_CYCLES)

    def paths(self) -> Iterator[Path]:
        """List the simple s–t paths, one at a time.

        Returns
        -------
        iterator of tuple of int
            The arc numbers of each path from s to t. The paths come in lexicographic order.

        Examples
        --------
        >>> from linearize import grid
        >>> list(grid(2, 2).paths())
        [(0, 2), (1, 3)]
        """
        return simple_paths(self._digraph)

    @cached_property
    def _digraph(self) -> Digraph:
        return without_dead_ends(self._walks)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Graph):
            return NotImplemented
        return (self.source, self.sink, self.arcs) == (other.source, other.sink, other.arcs)

    def __hash__(self) -> int:
        return hash((self.source, self.sink, len(self.arcs)))

    def __repr__(self) -> str:
        return (
            f"Graph({len(self.vertices)} vertices, {len(self.arcs)} arcs, "
            f"source={quote(self.source)}, sink={quote(self.sink)})"
        )


def digraph_of(graph: Graph) -> Digraph:
    """The arcs that may lie on s–t paths, in vertex numbers. It is a `Dag` if it has no cycle."""
    return graph._digraph  # noqa: SLF001


def dag_of(graph: Graph, job: str = "this") -> Dag:
    """`digraph_of`, for a `job` that is defined on acyclic graphs only."""
    digraph = digraph_of(graph)
    if isinstance(digraph, Dag):
        return digraph
    cycle = _find_cycle(digraph)
    shown, more = cycle[:30], ["..."] * (len(cycle) > 30)
    corners = [quote(digraph.names[digraph.tail[arc]]) for arc in shown]
    route = " -> ".join([*corners, *more, corners[0]])
    raise GraphError(
        f"the graph has the cycle {route} (arcs {', '.join([*map(str, shown), *more])}), and "
        f"{job} needs an acyclic graph; remove one of these arcs"
    )


def check_graph(graph: object) -> None:
    """Refuse anything but a `Graph`."""
    if not isinstance(graph, Graph):
        remedy = "give its .graph" if isinstance(getattr(graph, "graph", None), Graph) else ""
        raise GraphError(f"{quote(graph)} is not a Graph; {remedy or 'build one with Graph(arcs)'}")


def check_arc(arc: Any, count: int) -> int:
    """An arc number below `count`, as an `int`."""
    if isinstance(arc, bool) or not isinstance(arc, numbers.Integral) or not 0 <= int(arc) < count:
        raise GraphError(f"there is no arc {quote(arc)}; arcs are numbered from 0 to {count - 1}")
    return int(arc)


def check_path(graph: Digraph, arcs: Iterable[int], end: int) -> Path:
    """The arcs in path order, if they form a simple path from s to the vertex `end`."""
    if not isinstance(arcs, Iterable):
        raise GraphError(f"{quote(arcs)} is not a path; give a sequence of arc numbers")
    leaving: dict[int, int] = {}
    for given in arcs:
        tail = graph.tail_list[arc := check_arc(given, graph.m)]
        if tail < 0:
            raise GraphError(f"arc {arc} lies on no source-sink path; leave it out of the path")
        if tail in leaving:
            raise GraphError(
                f"the path leaves {quote(graph.names[tail])} twice, by the arcs {leaving[tail]} "
                f"and {arc}; give each arc of one simple path once"
            )
        leaving[tail] = arc
    at, path = 0, []
    while at in leaving:
        path.append(leaving.pop(at))
        at = graph.head_list[path[-1]]
    for tail, arc in leaving.items():
        raise GraphError(
            f"the path reaches {quote(graph.names[at])}, but its arc {arc} starts at "
            f"{quote(graph.names[tail])}; give each arc of one simple path once"
        )
    if at != end:
        raise GraphError(
            f"the path ends at {quote(graph.names[at])}; it must end at {quote(graph.names[end])}"
        )
    return tuple(path)


def _find_cycle(graph: Digraph) -> list[int]:
    """The arcs of some cycle, in order."""
    arc_from = dict(zip(zip(graph.tail_list, graph.head_list, strict=True), count(), strict=False))
    sorter: TopologicalSorter[int] = TopologicalSorter()
    for tail, head in arc_from:
        if tail >= 0:
            sorter.add(head, tail)
    try:
        sorter.prepare()
    except CycleError as error:
        return [arc_from[ends] for ends in pairwise(error.args[1])]
    return []


def _read_arcs(arcs: Any) -> tuple[Arc, ...]:
    if hasattr(arcs, "is_multigraph"):
        raise GraphError("this is a NetworkX graph; use from_networkx, which reads its costs too")
    if not isinstance(arcs, Iterable):
        raise GraphError(f"{quote(arcs)} is not a list of arcs; give (tail, head) pairs")
    if isinstance(arcs, Sized):
        check_arcs(len(arcs))
    if isinstance(arcs, list | tuple) and _are_plain_pairs(arcs):
        return tuple(arcs)
    pairs: list[Arc] = []
    for arc in arcs.tolist() if isinstance(arcs, np.ndarray) else arcs:
        try:
            if isinstance(arc, _NOT_PAIRS):
                raise TypeError
            tail, head = arc
            hash((tail, head))
        except (TypeError, ValueError):
            raise GraphError(
                f"arc {len(pairs)} is {quote(arc)}; give a (tail, head) pair of hashable names"
            ) from None
        if tail != tail or head != head:
            raise GraphError(f"arc {len(pairs)} has NaN for an end; name both its vertices")
        pairs.append((tail, head))
        if len(pairs) % 2**20 == 0 and not isinstance(arcs, Sized):
            check_arcs(len(pairs))
    if not pairs:
        raise GraphError("the graph has no arcs; give at least one (tail, head) pair")
    return tuple(pairs)


def _are_plain_pairs(arcs: Sequence[Any]) -> bool:
    """Whether all are pairs of integers or strings, which need neither a check nor a copy."""
    if set(map(type, arcs)) != {tuple} or set(map(len, arcs)) != {2}:
        return False
    return set(map(type, chain.from_iterable(arcs))) <= {int, str}


def _terminal(role: str, name: Any, number: dict[Hashable, int], barred: Ints, ends: Ints) -> int:
    """The number of the named vertex, or else of the only one in `ends` and not in `barred`."""
    if name is not None:
        try:
            return number[name]
        except (KeyError, TypeError):
            raise GraphError(
                f"the {role} {quote(name)} is not a vertex; give an end of an arc, "
                f"such as {quote(next(iter(number)))}"
            ) from None
    n = len(number)
    possible = np.flatnonzero(np.bincount(ends, minlength=n) * ~np.isin(np.arange(n), barred))
    if len(possible) == 1:
        return int(possible[0])
    if len(possible) == 0:
        raise GraphError(
            f"no vertex stands out as the {role}, since the graph has a cycle; name the {role}"
        )
    names = list(number)
    listed = ", ".join(quote(names[vertex]) for vertex in possible[:5])
    raise GraphError(f"{len(possible)} vertices could be the {role}, such as {listed}; name it")
