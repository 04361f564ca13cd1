"""Which instances suit the dense methods, with their table of all pairs, and which the sparse."""

import numpy as np

from linearize.base.arrays import Numbers, pack
from linearize.base.errors import CostError
from linearize.base.limits import MAX_ORDER
from linearize.model.dag import Dag
from linearize.model.graph import digraph_of
from linearize.model.instance import Instance, costs_of, forbidden_of, instance_from_parts
from subspace.bounds.first_split import accepts
from subspace.bounds.incumbent import cost_ceiling

DENSE_UP_TO = 3000  # arcs, beyond which no table of all pairs is made for sparse costs
_FEW_ARCS = 60  # on which the dense methods take no time, whatever the costs
_NEAR_LEVELS = 6
_SPARSE_SHARE = 0.08  # of all pairs of arcs


def suits_sparse(instance: Instance) -> bool:
    """Whether the sparse methods should have the first try. No single arc is forbidden."""
    table, arcs = costs_of(instance), len(digraph_of(instance.graph).leaving.arcs)
    if table.factors or (arcs <= _FEW_ARCS and forbidden_of(instance)):
        return True
    terms = sum(len(block) for block in table.sparse_blocks() if block.sets.shape[1] > 1)
    if table.matrix is not None:
        terms += int(np.count_nonzero(table.matrix.values))
    return arcs > _FEW_ARCS and terms <= _SPARSE_SHARE * table.arcs**2 / 2


def mostly_parallel(instance: Instance) -> bool:
    """Whether there are at least two arcs for each pair of vertices that an arc joins."""
    graph = digraph_of(instance.graph)
    arcs = graph.leaving.arcs
    return 2 * len(np.unique(graph.tail[arcs] * graph.n + graph.head[arcs])) <= len(arcs)


def is_scattered(instance: Instance) -> bool:
    """Whether sparse pairs lie far apart on a small acyclic graph, and have no other structure.

    The dense search is often the quicker one on such costs.
    """
    table, dag = costs_of(instance), digraph_of(instance.graph)
    if not isinstance(dag, Dag) or table.factors or forbidden_of(instance) or dag.m > DENSE_UP_TO:
        return False
    levels = np.array(dag.distances([-1] * dag.m)[0])[dag.tail[table.block(2).sets]]
    far_apart = int(np.count_nonzero(np.ptp(levels, axis=1) > _NEAR_LEVELS))
    return 2 * far_apart > len(levels) and not mostly_parallel(instance)


def for_dense(instance: Instance, order: int = MAX_ORDER) -> Instance | None:
    """The instance as the dense methods need it, or None if they cannot take it.

    A forbidden set gets a cost that lifts each path that holds it above all the others. One of
    more than `order` arcs is left out, which can only lower a bound.
    """
    if forbidden_of(instance):
        table, cost = costs_of(instance), pack([4 * cost_ceiling(instance) + 6])
        try:
            cost = cost if table.exact else Numbers(cost.as_floats())
        except CostError:  # no float is that large
            return None
        parts, matrix = table.as_given()
        for sets in forbidden_of(instance):
            parts += [(sets, cost[np.zeros(len(sets), np.int64)])] * (sets.shape[1] <= order)
        instance = instance_from_parts(instance.graph, parts, matrix, table.order, table.factors)
    return instance if accepts(instance) else None
