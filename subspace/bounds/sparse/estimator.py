"""An under-estimator in 𝓛₂ from the tables, on a graph in layers that has parallel arcs.

Every path holds one arc of each layer. So for two layers, the costs μ(e) + ν(f) + c on all their
pairs are linearizable, and the best multipliers of a table keep them below the instance.
"""

from collections import defaultdict
from fractions import Fraction

import numpy as np

from linearize.base.arrays import Array, Ints, Numbers, add, pack
from linearize.base.clock import Clock
from linearize.base.scalars import Exact, simplest
from linearize.model.cost_table import Part
from linearize.model.digraph import Path
from linearize.model.graph import dag_of
from linearize.model.in_tree import InTree
from linearize.model.instance import Instance, costs_of, instance_from_parts
from subspace.bounds.found import Found
from subspace.bounds.sparse.corridor import Corridor
from subspace.bounds.sparse.problem import Problem
from subspace.bounds.sparse.program import Program
from subspace.bounds.sparse.relaxation import Relaxation

_ROUNDINGS = 0, 16, 22, 28  # bits. The exact multipliers are often short binary fractions.


def bound_by_tables(instance: Instance, problem: Problem, path: Path, clock: Clock) -> Found | None:
    """For a quadratic instance with no factor or forbidden set, and a good path in it."""
    corridor = Corridor.of(problem, np.sort(problem.graph.leaving.arcs))
    assert corridor is not None
    graph, cost = corridor.graph, costs_of(instance).evaluate(path)
    if np.any(corridor.level[graph.head] - corridor.level[graph.tail] != 1):
        return None
    relaxation = Relaxation(problem, corridor, cost, 0, corridor.term_numbers)
    alive = np.ones(graph.m, np.bool_)
    best = Program(relaxation).solve(alive, relaxation.in_units(cost), None, clock).weights
    tries = [relaxation.estimate(alive, (best + 2**k // 2) >> k << k) for k in _ROUNDINGS]
    weights = max(reversed(tries), key=lambda estimate: estimate.value).weights
    assert weights is not None

    parts, shift, offset = _in_layers(relaxation, weights)
    linear = Numbers(problem.linear, problem.denominator)
    elsewhere = problem.terms[~np.isin(np.arange(len(problem.terms)), relaxation.term_numbers)]
    on_no_path = np.column_stack(elsewhere.pairs(np.arange(len(elsewhere))))
    parts += [
        (np.zeros((1, 0), np.int64), pack([problem.constant])),
        (np.arange(problem.graph.m)[:, None], linear),
        (on_no_path, Numbers(elsewhere.costs, problem.denominator)),
    ]
    added = np.zeros(problem.graph.m, object)
    added[corridor.arcs] = shift
    dag, constant = dag_of(instance.graph), problem.constant + offset * relaxation.unit
    arc_costs = add(linear, Numbers(added).times(relaxation.unit))
    arc_costs = InTree.of(dag).reduced_form(arc_costs, pack([constant]))
    value: Exact = simplest(dag.shortest_path(arc_costs.tolist())[0])
    status = "optimal" if value == cost else clock.stopped or "finished"
    return Found(
        value, instance_from_parts(instance.graph, parts, None, 2), arc_costs, path, status
    )


def _in_layers(relaxation: Relaxation, weights: Ints) -> tuple[list[Part], Array, int]:
    """The costs of the pairs, and in units the arc costs and the constant that they amount to."""
    corridor, tables = relaxation.corridor, relaxation.rows.tables
    added = tables.added(weights)
    least = np.zeros(tables.count, np.int64)  # of a table, if its multipliers are taken off
    np.minimum.at(least, tables.table, -added)
    np.minimum.at(
        least, tables.table[tables.left], tables.cost - added[tables.left] - added[tables.right]
    )
    by_layers = defaultdict(list)
    for table, layers in enumerate(corridor.group[tables.arc[tables.start[:-1]]].reshape(-1, 2)):
        by_layers[tuple(layers)].append(table)
    parts, total = [], np.zeros(corridor.graph.m, object)
    for layers, members in by_layers.items():
        shift = np.zeros(corridor.graph.m, object)
        for table in members:
            slots = slice(tables.start[2 * table], tables.start[2 * table + 2])
            shift[tables.arc[slots]] = added[slots].tolist()
        rows, columns = (np.flatnonzero(corridor.group == layer) for layer in layers)
        pairs = np.stack(np.meshgrid(rows, columns), axis=-1).reshape(-1, 2)
        costs = shift[pairs].sum(axis=1) + sum(least[members].tolist())
        parts.append((corridor.arcs[pairs], pack(costs.tolist()).times(Fraction(relaxation.unit))))
        total += shift
    return parts, total, sum(least.tolist())
