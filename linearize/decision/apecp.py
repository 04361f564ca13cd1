"""The all-paths-equal-cost problem (APECP)."""

from dataclasses import dataclass
from itertools import product

from linearize.base.results import Result
from linearize.base.scalars import Number
from linearize.decision import gamma
from linearize.decision.decide import decide
from linearize.decision.evidence import floats_if_distinct, tolerance_for
from linearize.model.closed_arcs import unconstrained
from linearize.model.digraph import Path
from linearize.model.graph import dag_of
from linearize.model.instance import Instance, costs_of


@dataclass(frozen=True, repr=False)
class EqualCost(Result):
    """Either the `cost` that all paths have, or two `paths` with their different `costs`.

    It is truthy if all are equal. `tolerance` is None if the answer is exact.
    """

    equal: bool
    cost: Number | None = None
    paths: tuple[Path, Path] | None = None
    costs: tuple[Number, Number] | None = None
    tolerance: float | None = None

    def __bool__(self) -> bool:
        return self.equal


def equal_cost(instance: Instance, *, tolerance: float | None = None) -> EqualCost:
    """Do all s–t paths cost the same? At any order, in the time of `decide`."""
    instance = unconstrained(instance)
    tolerance = tolerance_for(instance, tolerance)
    table = costs_of(instance)
    paths = sorted(_extreme_paths(instance, tolerance), key=table.evaluate)
    low, high = table.evaluate(paths[0]), table.evaluate(paths[-1])
    if low == high:
        return EqualCost(True, cost=instance.cost(paths[0]), tolerance=tolerance)
    first, second = floats_if_distinct(instance, [low, high], [1, -1])
    return EqualCost(False, paths=(paths[0], paths[-1]), costs=(first, second), tolerance=tolerance)


def _extreme_paths(instance: Instance, tolerance: float | None) -> list[Path]:
    """Some paths, which cost the same only if all paths do."""
    dag = dag_of(instance.graph)
    decision = decide(instance, tolerance=tolerance)
    if witness := decision.witness:
        return [p + q for p, q in product(witness.prefixes, witness.suffixes)]
    if tolerance is None:
        costs = decision.costs or ()
        return [dag.shortest_path(costs)[1], dag.shortest_path([-cost for cost in costs])[1]]
    # Rounded arc costs no longer tell how large the terms of each condition were.
    q, _ = gamma.Costs.of(dag, costs_of(instance).blocks(), tolerance)
    found = gamma.equal_cost(dag, q, dag.n - 1)
    return [dag.path_to(dag.n - 1)] if isinstance(found, gamma.CommonCost) else list(found)
