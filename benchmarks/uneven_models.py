"""Mixed-integer models of the instances in uneven.py, in a form that any solver can take."""

from collections import defaultdict
from collections.abc import Container, Hashable, Iterable
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from linearize import Instance
from linearize.base.arrays import Floats
from linearize.model.digraph import Digraph
from linearize.model.graph import digraph_of
from linearize.model.instance import costs_of, forbidden_of


@dataclass
class Model:
    """Minimise costs·x + |factorᵀx|² over x in [0, 1].

    A variable that takes an arc is binary, unless the model is a plain `flow`. The vertices of its
    relaxation are whole anyway, and a solver is much faster on a linear program.
    """

    costs: list[float] = field(default_factory=list)
    arcs: list[int] = field(default_factory=list)  # the arc that each variable takes, or −1
    rows: list[tuple[dict[int, int], int, int]] = field(default_factory=list)  # terms, least, most
    factor: Floats | None = None
    flow: bool = False

    def variable(self, cost: float, arc: int = -1) -> int:
        self.costs.append(cost)
        self.arcs.append(arc)
        return len(self.arcs) - 1

    def at_most(self, variables: Iterable[int], most: int) -> None:
        self.rows.append((dict.fromkeys(variables, 1), 0, most))
        self.flow = False

    def binary(self) -> list[bool]:
        return [arc >= 0 and not self.flow for arc in self.arcs]

    def leave_once(self, digraph: Digraph, vertices: Container[int]) -> None:
        """Let a solution leave each of these vertices at most once."""
        leaving = defaultdict(list)
        for variable, arc in enumerate(self.arcs):
            if digraph.tail_list[arc] in vertices:
                leaving[digraph.tail_list[arc]].append(variable)
        for variables in leaving.values():
            self.at_most(variables, 1)


def local_polytope(instance: Instance) -> Model:
    """For a chain of steps with parallel arcs. Each two steps that interact get a table.

    Its row and column sums are the arcs. The arcs that have no cost in a table share one line.
    """
    digraph, model = digraph_of(instance.graph), Model()
    for arc, cost in enumerate(instance.linear.tolist()):
        model.variable(cost, arc)
    for arcs in digraph.leaving.lists[:-1]:
        model.rows.append((dict.fromkeys(arcs, 1), 1, 1))
    for steps, table in pair_tables(instance, digraph.tail_list).items():
        sides = []
        for side, step in enumerate(steps):
            costly = {pair[side] for pair in table}
            free = [arc for arc in digraph.leaving.lists[step] if arc not in costly]
            lines = [[arc] for arc in sorted(costly)] + [free] * bool(free)
            sides.append({line[0]: dict.fromkeys(line, -1) for line in lines})
        for e, row in sides[0].items():
            for f, column in sides[1].items():
                entry = model.variable(table.get((e, f), 0))
                row[entry] = column[entry] = 1
        model.rows += [(terms, 0, 0) for side in sides for terms in side.values()]
    return model


def products(instance: Instance) -> Model:
    """The plain model for pair costs ≥ 0: a flow, and y ≥ x_e + x_f − 1 for each pair."""
    model = window_flow(instance, 0)
    variable = {arc: i for i, arc in enumerate(model.arcs)}
    for (e, f), cost in _pair_costs(instance).items():
        model.rows.append(({variable[e]: 1, variable[f]: 1, model.variable(cost): -1}, -1, 1))
    return model


def window_flow(instance: Instance, memory: int, usable: Iterable[int] | None = None) -> Model:
    """A flow whose nodes remember the last `memory` arcs, which pays for pairs that near.

    With a memory of 1 this is the line graph. Without cycles its relaxation is exact. With cycles,
    a solution may repeat a vertex, or hold cycles apart from its path.
    """
    digraph, model = digraph_of(instance.graph), Model()
    linear = costs_of(instance).without_factors().linear().as_floats().tolist()
    pairs = _pair_costs(instance)
    banned = {tuple(arcs) for sets in forbidden_of(instance) for arcs in sets.tolist()}
    allowed = set(range(digraph.m) if usable is None else usable)
    waiting: list[tuple[int, tuple[int, ...]]] = [(0, ())]
    balance: dict[Hashable, dict[int, int]] = {waiting[0]: {}}
    for state in waiting:
        vertex, recent = state
        for arc in allowed.intersection(digraph.leaving.lists[vertex]):
            head, sets = digraph.head_list[arc], [(min(e, arc), max(e, arc)) for e in recent]
            if banned.intersection(sets) or any(digraph.tail_list[e] == head for e in recent):
                continue
            move = model.variable(linear[arc] + sum(pairs.get(pair, 0) for pair in sets), arc)
            balance[state][move] = 1
            if head < digraph.n - 1:
                after = head, (*recent, arc)[-memory:] if memory else ()
                if after not in balance:
                    balance[after] = {}
                    waiting.append(after)
                balance[after][move] = -1
    model.rows += [(terms, *[int(i == 0)] * 2) for i, terms in enumerate(balance.values())]
    model.flow = memory > 0
    return model


def convex_flow(instance: Instance) -> Model:
    """Mean and variance, on the arcs whose best mean does not exceed the cost of a known path."""
    digraph, (factor,) = digraph_of(instance.graph), costs_of(instance).factors
    means = costs_of(instance).without_factors().linear().as_floats()
    (ahead, path), behind = _search(digraph, means), _search(digraph.reversed(), means)[0][::-1]
    through = ahead[digraph.tail] + means + behind[digraph.head]
    known = float(instance.cost(path))
    model = window_flow(instance, 0, np.flatnonzero(through <= known * (1 + 1e-9)).tolist())
    model.factor = factor.columns.as_floats()[model.arcs] * float(factor.weight) ** 0.5
    model.leave_once(digraph, range(digraph.n))
    variable = {(digraph.tail_list[a], digraph.head_list[a]): i for i, a in enumerate(model.arcs)}
    for (u, v), there in variable.items():
        if u < v and (v, u) in variable:
            model.at_most([there, variable[v, u]], 1)
    return model


def pair_tables(
    instance: Instance, step_of: list[int]
) -> dict[tuple[int, int], dict[tuple[int, int], float]]:
    """The costs of the pairs, by the steps that their tails are in. The earlier arc comes first."""
    tables: dict[tuple[int, int], dict[tuple[int, int], float]] = defaultdict(dict)
    for pair, cost in _pair_costs(instance).items():
        e, f = sorted(pair, key=step_of.__getitem__)
        if step_of[e] != step_of[f]:
            tables[step_of[e], step_of[f]][e, f] = cost
    return tables


def _pair_costs(instance: Instance) -> dict[tuple[int, ...], float]:
    block = costs_of(instance).without_factors().block(2)
    return dict(zip(map(tuple, block.sets.tolist()), block.costs.as_floats().tolist(), strict=True))


def _search(digraph: Digraph, costs: Floats) -> tuple[Floats, list[int]]:
    """The distances from s, and a shortest path. Of parallel arcs only the cheapest counts."""
    live = digraph.leaving.arcs[np.argsort(-costs[digraph.leaving.arcs])].tolist()
    cheapest = {(digraph.tail_list[arc], digraph.head_list[arc]): arc for arc in live}
    ends = tuple(np.array(list(cheapest), np.int32).T)
    links = csr_array((costs[list(cheapest.values())], ends), (digraph.n,) * 2)
    distance, previous = dijkstra(links, indices=0, return_predecessors=True)
    path, vertex = [], digraph.n - 1
    while vertex:
        path.append(cheapest[previous[vertex], vertex])
        vertex = previous[vertex]
    return distance, path
