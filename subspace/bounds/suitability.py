"""Which instances suit the dense methods, with their table of all pairs, and which the sparse."""

import numpy as np

from linearize.base.arrays import Numbers, pack
from linearize.model.graph import digraph_of
from linearize.model.instance import Instance, costs_of, forbidden_of, instance_from_parts
from subspace.bounds.first_split import accepts
from subspace.bounds.incumbent import cost_ceiling

DENSE_UP_TO = 3000  # arcs, beyond which no table of all pairs is made for sparse costs
_FEW_ARCS = 60  # on which the dense methods take no time, whatever the costs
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


def for_dense(instance: Instance) -> Instance | None:
    """The instance as the dense methods need it, or None if they cannot take it.

    A forbidden set gets a cost that lifts each path that holds it above all the others.
    """
    if forbidden := forbidden_of(instance):
        cost = pack([2 * cost_ceiling(instance) + 3])
        parts = [
            (sets, Numbers(cost.values.repeat(len(sets)), cost.denominator)) for sets in forbidden
        ]
        table = costs_of(instance)
        if not table.exact:
            parts = [(sets, Numbers(2 * costs.as_floats())) for sets, costs in parts]
        own, matrix = table.as_given()
        instance = instance_from_parts(
            instance.graph, own + parts, matrix, table.order, table.factors
        )
    return instance if accepts(instance) else None
