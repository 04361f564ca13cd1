"""Rewriting costs on an acyclic graph by flow conservation, which changes the cost of no path.

Fix the other arcs R of a chain, and let its remaining arc range between the vertices p and w
where R leaves a gap. On a path through R, each vertex between p and w is entered as often as it
is left, and p is left and w entered once. So at each vertex, the cost of one chosen arc can be
moved onto its other arcs, or at p or w onto R itself. Done at every place of every chain, the
longest chains first, this leaves only the pivots and the terms of at most one arc.
"""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from heapq import heapify, heappop, heappush

from linearize.base.clock import Clock
from linearize.base.limits import check_memory
from linearize.base.progress import track
from linearize.base.scalars import Exact, simplest
from subspace.checker import check_time
from subspace.checker.costs import common_denominator, times
from subspace.checker.live_graph import Arcs, LiveGraph, Polynomial

_CHECK_MEMORY_EVERY = 2**20  # terms
_Gaps = dict[Arcs, dict[int, Exact]]  # for each R, the costs of the chains R + e by their e


def linear_form(
    graph: LiveGraph, terms: Polynomial, clock: Clock | None = None
) -> Polynomial | None:
    """Terms of at most one arc with the same cost on every path, or None if there are none."""
    linear: Polynomial = {}
    for chain, cost in normal_form(graph, terms, clock):
        if len(chain) > 1:
            return None
        linear[chain] = cost
    return linear


def normal_form(
    graph: LiveGraph, terms: Polynomial, clock: Clock | None = None
) -> Iterator[tuple[Arcs, Exact]]:
    """The terms that the rewriting leaves, the longest first."""
    scale, clear = common_denominator(terms.values()), _GapClearer(graph)
    size = max(map(len, terms), default=0)
    by_size: list[_Gaps] = [defaultdict(dict) for _ in range(size + 1)]
    for chain, cost in terms.items():
        if chain and cost:
            by_size[len(chain)][chain[:-1]][chain[-1]] = times(cost, scale)
    while len(by_size) > 2:
        gaps = by_size.pop()
        for place in reversed(range(len(by_size))):
            following: _Gaps = defaultdict(dict)
            count, checked = 0, 0
            for rest in track(list(gaps), "Rewriting"):
                check_time(clock, "the costs were still being rewritten")
                costs = defaultdict(int, gaps.pop(rest))
                if moved := clear(rest, place, costs):
                    shorter = by_size[-1][rest[:-1]]
                    shorter[rest[-1]] = shorter.get(rest[-1], 0) + moved
                before, after = rest[: max(0, place - 1)], rest[place:]
                for a, cost in costs.items():
                    if cost and place:
                        following[(*before, a, *after)][rest[place - 1]] = cost
                    elif cost:
                        yield (a, *rest), simplest(Fraction(cost, scale))
                if (count := count + len(costs)) > checked + _CHECK_MEMORY_EVERY:
                    check_memory(100 * (checked := count), "the check", "use fewer arcs")
            gaps = following
    for a, cost in by_size[-1][()].items():
        yield (a,), cost if scale == 1 else simplest(Fraction(cost, scale))
    yield (), terms.get((), 0)


class _GapClearer:
    """Brings the cost of each vertex's chosen arc to 0, and returns what that moves onto R.

    The chosen arc is the first that leaves the vertex, and costs move backwards to p. At the
    first place it is the first that enters, and they move forwards to w, which keeps costs on
    consecutive arcs from spreading over the graph.
    """

    def __init__(self, graph: LiveGraph) -> None:
        self._graph = graph

        @lru_cache(2**17)
        def leaving(v: int, w: int) -> list[int]:
            return [a for a in graph.leaving[v] if graph.reaches(graph.head[a], w)]

        @lru_cache(2**17)
        def entering(v: int, p: int) -> list[int]:
            return [a for a in graph.entering[v] if graph.reaches(p, graph.tail[a])]

        self._backwards = graph.tail, leaving, entering, -1
        self._forwards = graph.head, entering, leaving, 1

    def __call__(self, rest: Arcs, place: int, costs: dict[int, Exact]) -> Exact:
        graph = self._graph
        p = graph.head[rest[place - 1]] if place else 0
        w = graph.tail[rest[place]] if place < len(rest) else graph.sink
        vertex_of, own, other, sign = self._backwards if place else self._forwards
        start, end = (w, p) if place else (p, w)
        seen = {vertex_of[a] for a in costs}
        waiting = [sign * v for v in seen]
        heapify(waiting)
        while waiting:
            arcs = own(v := sign * heappop(waiting), start)
            if not (moved := costs[arcs[0]]):
                continue
            for a in arcs:
                costs[a] -= moved
            if v == end:
                return moved
            for a in other(v, end):
                costs[a] += moved
                if vertex_of[a] not in seen:
                    seen.add(vertex_of[a])
                    heappush(waiting, sign * vertex_of[a])
        return 0
