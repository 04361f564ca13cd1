"""Soft shortest walks for the ascent, in the bands of `ascent.smoothing`.

Soft distances around cycles have no last pass. Each step of the ascent makes one pass, and starts
it from the distances of the step before. A toll on each arc keeps the sum over all walks finite.
"""

from typing import NamedTuple

import numpy as np

from linearize.base.arrays import Array, Ints
from linearize.base.compiled import compiled_for_speed
from linearize.model.digraph import Digraph
from subspace.bounds.ascent.smoothing import BAND, FAR, soft_min

_single = np.float32


class Direction(NamedTuple):
    """The arcs in the order of a pass, which runs from their `known` ends to their `new` ones."""

    arcs: Ints
    known: Ints
    new: Ints

    @classmethod
    def both(cls, digraph: Digraph) -> tuple["Direction", "Direction"]:
        """Away from the source, and away from the sink."""
        tail, head = digraph.tail, digraph.head
        return cls(digraph.entering.arcs, tail, head), cls(
            digraph.leaving.arcs[::-1].copy(), head, tail
        )


@compiled_for_speed
def keep_within(shares: Array, totals: Array) -> None:
    """Bring each share of a band back between 0 and the whole cost of its pair."""
    for f in range(len(shares)):
        for i in range(BAND):
            shares[f, i] = min(max(shares[f, i], _single(0)), totals[f, i])


@compiled_for_speed
def soft_pass(
    way: Direction, cost: Array, ends: Array, temperature: float, toll: float, soft: Array
) -> None:
    """Renew the soft distances between each vertex and `ends[i]`, for the lanes i of one band."""
    warmth, extra, best = _single(temperature), _single(toll), np.empty(BAND, _single)
    for position in range(len(way.arcs)):
        f = np.uint64(way.arcs[position])
        u, v = np.uint64(way.known[f]), np.uint64(way.new[f])
        if position == 0 or way.new[way.arcs[position - 1]] != way.new[f]:
            for i in range(BAND):
                best[i] = soft[u, i] + cost[f, i]
        else:
            for i in range(BAND):
                best[i] = soft_min(best[i], soft[u, i] + cost[f, i], warmth)
        if position == len(way.arcs) - 1 or way.new[way.arcs[position + 1]] != way.new[f]:
            for i in range(BAND):  # each lane's own end stays at 0
                soft[v, i] = min(best[i] + extra, _single(FAR)) * _single(ends[i] != np.int32(v))


@compiled_for_speed
def soft_flows(
    tail: Ints,
    head: Ints,
    cost: Array,
    soft: Array,
    legs: Array,
    temperature: float,
    toll: float,
    through: Array,
    z: Array,
) -> None:
    """For each arc e of a band, its soft cheapest flow `z`, and how much dearer it is `through` f.

    `soft` holds the distances from s, from e's head, to e's tail and to t. `legs` holds the four
    from s to the tail, from the head to t, from s to t, and from the head to the tail.
    """
    warmth, extra = _single(temperature), _single(toll)
    from_source, from_head, to_tail, to_sink = soft[0], soft[1], soft[2], soft[3]
    for i in range(BAND):
        z[i] = soft_min(legs[0, i] + legs[1, i], legs[2, i] + legs[3, i], warmth)
    for f in range(len(tail)):
        u, v = np.uint64(tail[f]), np.uint64(head[f])
        for i in range(BAND):
            a, b = to_tail[v, i], to_sink[v, i]
            first = from_source[u, i] + soft_min(a + legs[1, i], b + legs[3, i], warmth)
            second = from_head[u, i] + soft_min(b + legs[0, i], a + legs[2, i], warmth)
            through[f, i] = min(first, second) + cost[f, i] + extra - z[i]
