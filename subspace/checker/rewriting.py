"""Rewriting a cost function by flow conservation, which changes the cost of no path.

Fix the other arcs R of a chain, and let its remaining arc range between the vertices p and w
where R leaves a gap. On a path through R, each vertex between p and w is entered as often as it
is left, and p is left and w entered once. So at each vertex, the cost of one chosen arc can be
moved onto its other arcs, or at p or w onto R itself. Done at every place of every chain, the
longest chains first, this leaves only the pivots and the terms of at most one arc.
"""

from collections import defaultdict
from heapq import heapify, heappop, heappush

from linearize.base.limits import check_memory
from linearize.base.progress import track
from linearize.base.scalars import Exact
from subspace.checker.network import Arcs, Network, Terms

_CHECK_MEMORY_EVERY = 2**20  # terms


def linear_form(network: Network, terms: Terms) -> Terms | None:
    """Terms of at most one arc with the same cost on every path, or None if there are none."""
    by_size: dict[int, Terms] = defaultdict(dict)
    for chain, cost in terms.items():
        by_size[len(chain)][chain] = cost
    for size in range(max(by_size, default=0), 1, -1):
        current, shorter = by_size.pop(size, {}), by_size[size - 1]
        for place in reversed(range(size)):
            gaps: dict[Arcs, dict[int, Exact]] = defaultdict(lambda: defaultdict(int))
            for chain, cost in current.items():
                gaps[chain[:place] + chain[place + 1 :]][chain[place]] = cost
            current, checked = {}, 0
            for rest, costs in track(gaps.items(), "Rewriting"):
                shorter[rest] = shorter.get(rest, 0) + _clear_gap(network, rest, place, costs)
                current |= {(*rest[:place], a, *rest[place:]): c for a, c in costs.items() if c}
                costs.clear()
                if current and not place:
                    return None
                if len(current) > checked + _CHECK_MEMORY_EVERY:
                    check_memory(400 * (checked := len(current)), "the check", "use fewer arcs")
    return by_size[0] | by_size[1]


def _clear_gap(network: Network, rest: Arcs, place: int, costs: dict[int, Exact]) -> Exact:
    """Bring the cost of each vertex's chosen arc to 0. Returns what that moves onto `rest`.

    The chosen arc is the first that leaves the vertex, and costs move backwards to p. At the
    first place it is the first that enters, and they move forwards to w, which keeps costs on
    consecutive arcs from spreading over the graph.
    """
    p = network.head[rest[place - 1]] if place else 0
    w = network.tail[rest[place]] if place < len(rest) else network.sink

    def leaving(v: int) -> list[int]:
        return [a for a in network.leaving[v] if network.reaches(network.head[a], w)]

    def entering(v: int) -> list[int]:
        return [a for a in network.entering[v] if network.reaches(p, network.tail[a])]

    vertex_of, own, other, end, sign = (
        (network.tail, leaving, entering, p, -1)
        if place
        else (network.head, entering, leaving, w, 1)
    )
    seen = {vertex_of[a] for a in costs}
    waiting = [sign * v for v in seen]
    heapify(waiting)
    while waiting:
        arcs = own(v := sign * heappop(waiting))
        if not (moved := costs[arcs[0]]):
            continue
        for a in arcs:
            costs[a] -= moved
        if v == end:
            return moved
        for a in other(v):
            costs[a] += moved
            if vertex_of[a] not in seen:
                seen.add(vertex_of[a])
                heappush(waiting, sign * vertex_of[a])
    return 0
