"""Linearizing costs that are all ≥ 0, as the paper's Definition 1 asks."""

from dataclasses import replace

from linearize.base.arrays import Numbers, pack
from linearize.decision.evidence import Decision, confirmed
from linearize.model.graph import dag_of
from linearize.model.instance import Instance, costs_of


def require_nonnegative(instance: Instance, decision: Decision) -> Decision:
    """Shift the costs of a yes by shortest-path potentials, unless a path costs less than 0."""
    if decision.costs is None:
        return decision
    dag = dag_of(instance.graph)
    exact = pack(decision.costs).as_exact()
    costs = exact.values.tolist()
    potential, tree = dag.distances(costs)
    if potential[-1] < 0:
        # Under a tolerance the costs may be a little off, so the instance has the last word.
        path = dag.path_to(dag.n - 1, tree)
        if costs_of(instance).evaluate(path) < 0:
            return replace(decision, linearizable=False, costs=None, negative_path=path)
    potential[-1] = 0
    shifted = [
        max(0, cost + potential[tail] - potential[head]) if tail >= 0 else 0
        for cost, tail, head in zip(costs, dag.tail_list, dag.head_list, strict=True)
    ]
    return confirmed(Numbers(pack(shifted).values, exact.denominator), decision.tolerance)
