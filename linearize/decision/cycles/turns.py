"""The identities for turn costs, found vertex by vertex in linear time.

Suppose that at a vertex v each turn from e to f, other than a U-turn, costs α_e + β_f. Then
α_e·x_e·(out − in) and β_f·x_f·(in − out), with the flows out of v and into it, are 0 on every path.
Subtracting them leaves only squares and pairs that no simple path holds.
"""

from collections import defaultdict
from itertools import combinations_with_replacement, product

import numpy as np

from linearize.base.clock import Clock
from linearize.base.scalars import Exact, ratio
from linearize.decision.cycles.identities import Obstacle, Proof
from linearize.decision.equations import Equations
from linearize.model.cost_table import CostTable
from linearize.model.digraph import Digraph


def turn_costs(
    graph: Digraph, table: CostTable, noise: float, clock: Clock
) -> Proof | Obstacle | None:
    """None unless each term is a pair of arcs that touch. An error up to `noise` is let pass."""
    if table.degree() != 2 or table.matrix is not None:
        return None
    pairs = table.block(2)
    pairs = pairs[(graph.tail[pairs.sets] >= 0).all(axis=1)]
    (u, x), (v, y) = graph.tail[pairs.sets].T, graph.head[pairs.sets].T
    if not np.all((v == x) | (y == u) | (u == x) | (v == y)):
        return None
    exact = pairs.costs.as_exact()
    q = dict(zip(map(tuple, pairs.sets.tolist()), exact.values.tolist(), strict=True))
    allowed = ratio(*noise.as_integer_ratio()) * exact.denominator

    weights: dict[tuple[int, ...], Exact] = defaultdict(int, {pair: -q[pair] for pair in q})
    suspects = []
    for vertex in range(1, graph.n - 1):
        entering, leaving = graph.entering.lists[vertex], graph.leaving.lists[vertex]
        equations, u_turns = Equations(clock), []
        for e, f in product(entering, leaving):
            pair = min(e, f), max(e, f)
            if graph.tail_list[e] == graph.head_list[f]:
                u_turns.append(pair)
                continue
            weights.pop(pair, None)
            if abs(equations.add({e: 1, f: 1}, q.get(pair, 0)) or 0) > allowed:
                suspects.append([entering, leaving])
        share = defaultdict(int, equations.values)  # α and β
        for pair in u_turns:
            weights[pair] += sum(share[arc] for arc in pair)
        for arcs in (entering, leaving):
            for pair in combinations_with_replacement(arcs, 2):
                weights[pair] -= sum(share[arc] for arc in set(pair))
    if suspects:
        return Obstacle(suspects)
    scaled = {pair: ratio(int(weight), exact.denominator) for pair, weight in weights.items()}
    costs = [-scaled.get((arc, arc), 0) for arc in range(graph.m)]
    return Proof(costs, tuple((weight, pair) for pair, weight in scaled.items() if weight))
