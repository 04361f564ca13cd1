"""The user's graph: checked, and reduced to the arcs that lie on s–t paths."""

import numbers
from collections.abc import Hashable, Iterable, Sequence, Sized
from functools import cached_property
from typing import Any

import numpy as np

from linearize.base.arrays import Ints
from linearize.base.errors import GraphError, quote
from linearize.base.limits import check_arcs
from linearize.model.dag import Adjacency, Dag, Path

Arc = tuple[Hashable, Hashable]

_NOT_PAIRS = (str, bytes, set, frozenset, dict)  # though they may hold two items


class Graph:
    """An acyclic digraph with a source s and a sink t.

    Arcs are (tail, head) pairs of any hashable names, numbered from 0 in the order given.
    Loops, arcs into s, arcs out of t and arcs on no s–t path keep their numbers and are ignored.
    The source and sink may be left out where only one vertex can be each. `names` labels the
    arcs in output.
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
        self._dag = _covered(self.vertices, tail, head, s, t)

    @cached_property
    def path_count(self) -> int:
        """The number of s–t paths."""
        return self._dag.count_paths()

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


def dag_of(graph: Graph) -> Dag:
    """The arcs of the graph that lie on s–t paths, in vertex numbers."""
    return graph._dag  # noqa: SLF001


def check_arc(arc: Any, count: int) -> int:
    """An arc number below `count`, as an `int`."""
    if isinstance(arc, bool) or not isinstance(arc, numbers.Integral) or not 0 <= int(arc) < count:
        raise GraphError(f"there is no arc {quote(arc)}; arcs are numbered from 0 to {count - 1}")
    return int(arc)


def check_path(dag: Dag, arcs: Iterable[int], end: int) -> Path:
    """The arcs in path order, if they form a path from s to the vertex `end`."""
    if not isinstance(arcs, Iterable):
        raise GraphError(f"{quote(arcs)} is not a path; give a sequence of arc numbers")
    path = tuple(sorted((check_arc(arc, dag.m) for arc in arcs), key=dag.tail_list.__getitem__))
    at = 0
    for arc in path:
        if dag.tail_list[arc] < 0:
            raise GraphError(f"arc {arc} lies on no source-sink path; leave it out of the path")
        if dag.tail_list[arc] != at:
            raise GraphError(
                f"the path reaches {quote(dag.names[at])}, but its next arc {arc} starts at "
                f"{quote(dag.names[dag.tail_list[arc]])}; give each arc of one path once"
            )
        at = dag.head_list[arc]
    if at != end:
        raise GraphError(
            f"the path ends at {quote(dag.names[at])}; it must end at {quote(dag.names[end])}"
        )
    return path


def _read_arcs(arcs: Any) -> tuple[Arc, ...]:
    if not isinstance(arcs, Iterable):
        raise GraphError(f"{quote(arcs)} is not a list of arcs; give (tail, head) pairs")
    if isinstance(arcs, Sized):
        check_arcs(len(arcs))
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
            f"no vertex stands out as the {role}, since the graph has a cycle; "
            f"name the {role}, or remove the cycle"
        )
    names = list(number)
    listed = ", ".join(quote(names[vertex]) for vertex in possible[:5])
    raise GraphError(f"{len(possible)} vertices could be the {role}, such as {listed}; name it")


def _covered(names: Sequence[Hashable], tail: Ints, head: Ints, s: int, t: int) -> Dag:
    # Plain loops: importing SciPy's graph routines takes longer than these do on most graphs.
    n = len(names)
    usable = (tail != head) & (head != s) & (tail != t)
    from_source = _reached(Adjacency.group(np.where(usable, tail, -1), n), head, s)
    if not from_source[t]:
        raise GraphError(
            f"no path leads from the source {quote(names[s])} to the sink {quote(names[t])}; "
            "check the two, and the direction of the arcs"
        )
    to_sink = _reached(Adjacency.group(np.where(usable, head, -1), n), tail, t)
    live = usable & from_source[tail] & to_sink[head]
    tail, head = np.where(live, tail, -1), np.where(live, head, -1)

    # A stack keeps neighbours close: a grid comes out row by row, or column by column.
    leaving = Adjacency.group(tail, n)
    start, successors = leaving.start.tolist(), head[leaving.arcs].tolist()
    waiting = np.bincount(head[live], minlength=n).tolist()
    order, ready = [], [s]
    while ready:
        order.append(vertex := ready.pop())
        for successor in reversed(successors[start[vertex] : start[vertex + 1]]):
            waiting[successor] -= 1
            if not waiting[successor]:
                ready.append(successor)
    if any(waiting):
        raise _cycle_error(names, tail, head, np.array(waiting) > 0)
    position = np.full(n + 1, -1)  # the spare last entry sends −1 to −1
    position[order] = np.arange(len(order))
    return Dag([names[vertex] for vertex in order], position[tail], position[head])


def _reached(adjacency: Adjacency, far_end: Ints, root: int) -> Any:
    start, neighbours = adjacency.start.tolist(), far_end[adjacency.arcs].tolist()
    seen = [False] * (len(start) - 1)
    seen[root] = True
    queue = [root]
    for vertex in queue:
        for neighbour in neighbours[start[vertex] : start[vertex + 1]]:
            if not seen[neighbour]:
                seen[neighbour] = True
                queue.append(neighbour)
    return np.array(seen)


def _cycle_error(names: Sequence[Hashable], tail: Ints, head: Ints, stuck: Any) -> GraphError:
    """Each stuck vertex has an arc from another, so walking backwards closes a cycle."""
    arcs = np.flatnonzero((tail >= 0) & stuck[tail])
    into = dict(zip(head[arcs].tolist(), arcs.tolist(), strict=True))
    walked: dict[int, int] = {}
    vertex = int(tail[arcs[0]])
    while vertex not in walked:
        walked[vertex] = len(walked)
        vertex = int(tail[into[vertex]])
    cycle = [into[v] for v in list(walked)[walked[vertex] :]][::-1]
    shown, more = cycle[:30], ["..."] * (len(cycle) > 30)
    route = " -> ".join([*(quote(names[tail[arc]]) for arc in shown), *more, quote(names[vertex])])
    return GraphError(
        f"the graph has the cycle {route} (arcs {', '.join([*map(str, shown), *more])}); "
        "only acyclic graphs are supported, so remove one of these arcs"
    )
