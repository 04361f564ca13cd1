"""The compiled loops of the rule `search`.

Nothing overflows: with L arcs on the longest path, `cap` is at most 2⁵⁸ / (L + 1), the weight of
an arc lies between −cap and 2·cap, and it is at least 0 on a graph with cycles. So a distance lies
between −2⁵⁸ and 2⁶¹.
"""

from typing import NamedTuple

import numpy as np

from linearize.base.arrays import Array, Ints
from linearize.base.compiled import compiled_in_place

_FAR = 2**61  # no path; it stays far however much negative weights take from it


class Tables(NamedTuple):
    """A graph of m arcs and an arc m into s, with costs from 0 to `cap`."""

    tail: Ints
    head: Ints
    pairs: Ints
    first_term: Ints  # of each arc: the sets of three or more arcs that it may nearly complete
    first_member: Ints  # of each such term
    members: Ints
    term_costs: Ints
    sink: int
    sweeps: int  # over the arcs, that are enough to find all distances
    cap: int
    most: int  # a prefix is cut off if its bound is above this


class Stack(NamedTuple):
    """One row for each depth. Depth 0 is before the arc m, and depth 1 the empty prefix."""

    taken: Ints  # the last arc
    cost: Ints  # of the prefix
    price: Ints  # what each useful arc would add to it
    useful: Array  # the arcs that can still be part of a path within `most`
    sizes: Ints  # how many of those there are
    tried: Ints  # how many of them have been tried as the next arc
    place: Ints  # for each arc, the depth at which it was last taken
    scratch: Ints

    @classmethod
    def at_start(cls, m: int, length: int) -> "Stack":
        taken, cost, sizes, tried = np.zeros((4, length + 2), np.int64)
        price = np.zeros((length + 2, m + 1), np.int64)
        useful = np.zeros((length + 2, m), np.uint32)
        useful[0], sizes[0] = np.arange(m), m
        scratch = np.zeros((6, m + 1), np.int64)
        return cls(taken, cost, price, useful, sizes, tried, scratch[0], scratch[1:])


def future_costs(tables: Tables, shares: Ints) -> Ints:
    """At [w, f], the shortest way from w to f plus that from f to t, under `shares[f]`."""
    found, m = np.empty((len(shares), tables.sink + 1), np.int64), len(shares)
    arcs, limits = (tables.tail, tables.head), (m, tables.sink + 1, tables.sweeps)
    for f, row in enumerate(found):
        _shortest(*arcs, shares[f], limits, tables.sink, False, row)
        after = row[tables.head[f]]
        _shortest(*arcs, shares[f], limits, int(tables.tail[f]), False, row)
        row += after
    return np.ascontiguousarray(found.T).clip(-tables.cap, tables.cap)


@compiled_in_place
def _shortest(
    start: Ints,
    end: Ints,
    weight: Ints,
    limits: tuple[int, int, int],
    target: int,
    backwards: bool,
    distance: Ints,
) -> None:
    """The distances to `target`, for so many arcs, vertices and sweeps over the arcs."""
    arcs, vertices, sweeps = limits
    for v in range(vertices):
        distance[v] = _FAR
    distance[target], changed = 0, True
    while changed and sweeps:
        changed, sweeps = False, sweeps - 1
        for k in range(arcs):
            i = np.uint64(arcs - 1 - k if backwards else k)
            u = np.uint64(start[i])
            old, through = distance[u], distance[np.uint64(end[i])] + weight[i]
            distance[u] = min(old, through)
            changed |= through < old


@compiled_in_place
def explore(
    tables: Tables, future: Ints, stack: Stack, depth: int, top: int, work: int
) -> tuple[int, int]:
    """Go on depth first, until the depth is below `top`, a path is complete, or `work` is spent.

    Returns the depth, and the number of prefixes that were bounded.
    """
    tail, head, pairs, cap = tables.tail, tables.head, tables.pairs, tables.cap
    taken, cost, price, useful, sizes, tried, place, scratch = stack
    tails, heads, weight = scratch[0], scratch[1], scratch[2]
    to_sink, from_end, m, made = scratch[3], scratch[4], len(tail), 0
    while depth >= top and work > 0:
        work -= 1 + sizes[depth]
        arc = m if depth == 0 and tried[0] == 0 else -1
        while depth > 0 and arc < 0 and tried[depth] < sizes[depth]:
            if tail[useful[depth, tried[depth]]] == head[taken[depth]]:
                arc = useful[depth, tried[depth]]
            tried[depth] += 1
        if arc < 0:
            depth -= 1
            continue
        tried[0], child, end, made = 1, depth + 1, head[arc], made + 1
        taken[child], place[arc], tried[child] = arc, child, 0
        cost[child] = cost[depth] + price[depth, arc]
        if end == tables.sink:
            return child, made

        before = depth
        if tables.first_term[arc] < tables.first_term[arc + 1]:
            for i in range(sizes[depth]):
                price[child, useful[depth, i]], before = price[depth, useful[depth, i]], child
        for term in range(tables.first_term[arc], tables.first_term[arc + 1]):
            missing, lacking, work = 0, 0, work - 1
            for i in range(tables.first_member[term], tables.first_member[term + 1]):
                e = tables.members[i]
                if place[e] > child or taken[place[e]] != e or not place[e]:
                    missing, lacking = e, lacking + 1
            if lacking == 1:
                price[child, missing] = min(cap, price[child, missing] + tables.term_costs[term])

        size, room = 0, tables.most - cost[child]
        for i in range(sizes[depth]):
            f, at = useful[depth, i], np.uint64(size)
            price[child, f] = own = min(cap, price[before, f] + pairs[arc, f])
            useful[child, at], tails[at], heads[at] = f, tail[f], head[f]
            weight[at] = own + future[end, f]
            size += own <= room
        # The two comparisons keep Numba from compiling for each literal False and True.
        limits = size, tables.sink + 1, tables.sweeps
        _shortest(tails, heads, weight, limits, tables.sink, size < 0, to_sink)
        if to_sink[end] <= room:
            _shortest(heads, tails, weight, limits, end, size >= 0, from_end)
            sizes[child], depth = 0, child
            for i in range(size):
                useful[child, sizes[child]] = useful[child, i]
                sizes[child] += from_end[tails[i]] + weight[i] + to_sink[heads[i]] <= room
    return depth, made
