"""The identities for turn costs, found vertex by vertex in linear time.

Suppose that at a vertex v each turn from e to f, other than a U-turn, costs α_e + β_f. Then
α_e·x_e·(out − in) and β_f·x_f·(in − out), with the flows out of v and into it, are 0 on every path.
Subtracting them leaves only squares and pairs that no simple path holds.
"""

from collections import defaultdict
from fractions import Fraction
from itertools import chain, combinations, product

import numpy as np

from linearize.base.clock import Clock
from linearize.base.scalars import ratio
from linearize.decision.cycles.identities import Obstacle, Proof
from linearize.decision.equations import check_time
from linearize.model.cost_table import CostTable
from linearize.model.digraph import Digraph


def turn_costs(
    graph: Digraph, table: CostTable, noise: float, clock: Clock
) -> Proof | Obstacle | None:
    """None unless each term is a pair of arcs that touch. An error up to `noise` is let pass."""
    if table.degree() != 2 or table.matrix is not None:
        return None
    pairs = table.block(2)
    pairs = pairs[np.flatnonzero((graph.tail[pairs.sets] >= 0).all(axis=1))]
    (u, x), (v, y) = graph.tail[pairs.sets].T, graph.head[pairs.sets].T
    if not np.all((v == x) | (y == u) | (u == x) | (v == y)):
        return None
    exact = pairs.costs.as_exact()
    listed = zip(pairs.sets.tolist(), exact.values.tolist(), strict=True)
    allowed = int(Fraction(noise) * exact.denominator)

    # Each pair is to be cancelled, unless the shares of its arcs take its place.
    weights = defaultdict(int, {(e, f): -cost for (e, f), cost in listed})
    suspects = []
    tails, heads = graph.tail_list, graph.head_list
    for vertex in range(1, graph.n - 1):
        check_time(clock)
        entering, leaving = graph.entering.lists[vertex], graph.leaving.lists[vertex]
        turns, u_turns = {}, []
        for e, f in product(entering, leaving):
            pair = (e, f) if e < f else (f, e)
            if tails[e] == heads[f]:
                u_turns.append(pair)
            else:
                turns[pair] = -weights.pop(pair, 0)
        share = _shares([*entering, *leaving], turns)
        if any(abs(share[e] + share[f] - cost) > allowed for (e, f), cost in turns.items()):
            suspects.append([entering, leaving])
        for e, f in u_turns:
            weights[e, f] += share[e] + share[f]
        for e, f in chain(combinations(entering, 2), combinations(leaving, 2)):
            weights[e, f] -= share[e] + share[f]
        for e, cost in share.items():
            weights[e, e] -= cost
    if suspects:
        return Obstacle(suspects)
    scaled = {pair: ratio(weight, exact.denominator) for pair, weight in weights.items() if weight}
    costs = [-scaled.get((arc, arc), 0) for arc in range(graph.m)]
    return Proof(costs, tuple((weight, pair) for pair, weight in scaled.items()))


def _shares(arcs: list[int], turns: dict[tuple[int, int], int]) -> dict[int, int]:
    """α and β, which add up to the cost on a spanning forest of the turns."""
    share: dict[int, int] = {}
    for root in arcs:
        if root not in share:
            share[root], known = 0, 0
            while known < len(share):
                known = len(share)
                for (e, f), cost in turns.items():
                    if e in share:
                        share.setdefault(f, cost - share[e])
                    elif f in share:
                        share[e] = cost - share[f]
    return share
