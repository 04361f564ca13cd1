"""What a method hands back to `lower_bound`."""

from dataclasses import dataclass

import numpy as np

from linearize.base.arrays import Numbers, add
from linearize.base.scalars import Exact
from linearize.model.digraph import Path
from linearize.model.instance import Instance, costs_of, instance_from_parts


@dataclass(frozen=True)
class Found:
    """`arc_costs` give each path its cost in the under-estimator, and the least is `value`."""

    value: Exact
    under_estimator: Instance
    arc_costs: Numbers  # in reduced form
    path: Path
    status: str


def less_slack(instance: Instance, slack: Instance) -> Instance:
    """The difference of two exact instances, with any factor multiplied out."""
    own, other = costs_of(instance), costs_of(slack)
    parts = [(block.sets, block.costs) for block in own.sparse_blocks()]
    parts += [(block.sets, -block.costs) for block in other.sparse_blocks()]
    matrices = [m for m in (own.matrix, other.matrix and -other.matrix) if m is not None]
    matrix = None
    if matrices:
        total = add(*matrices)
        matrix = Numbers(total.values.copy(), total.denominator)
        np.fill_diagonal(matrix.values, 0)  # it is among the parts
    return instance_from_parts(instance.graph, parts, matrix, instance.order)
