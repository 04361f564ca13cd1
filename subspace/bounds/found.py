"""What `lower_bound` asks of a method, and what the method hands back."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from linearize.base.arrays import Numbers, on_common_denominator
from linearize.base.clock import Clock
from linearize.base.scalars import Exact
from linearize.decision.evidence import Identities
from linearize.model.digraph import Path
from linearize.model.instance import Instance, costs_of, instance_from_parts
from subspace.bounds.ascent.tuning import Effort
from subspace.bounds.rounding import summation_error

_OVERRUN_SECONDS = 1  # by which a time limit may be passed


@dataclass(frozen=True)
class Found:
    """`arc_costs` give each path its cost in the under-estimator, and the least is `value`."""

    value: Exact
    under_estimator: Instance
    arc_costs: Numbers  # in reduced form
    path: Path
    status: str
    identities: Identities | None = None  # with cycles, why the arc costs are right


@dataclass(frozen=True)
class Request:
    """The checked arguments of `lower_bound`. `record` gets each bound as it is reached."""

    method: str
    order: int
    family: list[Instance] | None
    threads: int
    clock: Clock
    record: Callable[[Exact], None]
    order_given: bool = False  # by the user, and not taken from the instance

    def effort(self, split_seconds: float) -> Effort:
        """For the ascent. Making its result exact takes about twice as long as a split."""
        reserve = max(0.0, 2 * split_seconds - _OVERRUN_SECONDS)
        return Effort(self.clock, self.threads, self.record, reserve)


def meets(instance: Instance, bound: Exact, path: Path) -> bool:
    """Whether the bound is the cost of the path, or for floats within the rounding of that."""
    cost = costs_of(instance).evaluate(path)
    allowed = 0 if instance.exact else summation_error(len(path)) * max(cost, -cost)
    return cost - bound <= allowed


def less_slack(instance: Instance, slack: Instance) -> Instance:
    """The difference of two exact instances, with any factor multiplied out."""
    own, other = costs_of(instance), costs_of(slack)
    parts = [(block.sets, block.costs) for block in own.sparse_blocks()]
    parts += [(block.sets, -block.costs) for block in other.sparse_blocks()]
    matrix = None
    if matrices := [m for m in (own.matrix, other.matrix) if m is not None]:
        arrays, denominator = on_common_denominator(matrices, headroom=2)
        difference = (arrays[0] if own.matrix else 0) - (arrays[-1] if other.matrix else 0)
        matrix = Numbers(np.asarray(difference), denominator)
        np.fill_diagonal(matrix.values, 0)  # it is among the parts
    return instance_from_parts(instance.graph, parts, matrix, instance.order)
