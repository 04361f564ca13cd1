"""Two kinds of instance on an acyclic graph need no search, and their optimum is their bound.

They are the linearizable instances, and those in which only consecutive arcs interact. Floats are
taken as they are: an instance that is linearizable only within a tolerance is not easy.
"""

from linearize.base.arrays import pack
from linearize.base.scalars import simplest
from linearize.decision.decide import exact_linearization
from linearize.model.digraph import Path
from linearize.model.graph import dag_of
from linearize.model.in_tree import InTree
from linearize.model.instance import Instance, costs_of
from subspace.bounds.consecutive import ArcLabels, consecutive_pairs, label_arcs
from subspace.bounds.found import Found, less_slack


def easy_path(instance: Instance) -> tuple[str, Path] | None:
    """The name of the method, and an optimal path."""
    if (costs := exact_linearization(instance)) is not None:
        return "linearization", dag_of(instance.graph).shortest_path(costs)[1]
    labels = _labels(instance)
    return None if labels is None else ("dynamic-programming", labels.path)


def easy_bound(instance: Instance) -> Found | None:
    dag = dag_of(instance.graph)
    if (costs := exact_linearization(instance)) is not None:
        value, path = dag.shortest_path(costs)
        return Found(simplest(value), instance.as_exact(), pack(costs), path, "optimal")
    if (labels := _labels(instance)) is None:
        return None
    table = costs_of(labels.instance)
    arc_costs = InTree.of(dag).reduced_form(labels.arc_costs(), table.constant())
    under = less_slack(labels.instance, labels.slack())
    return Found(table.evaluate(labels.path), under, arc_costs, labels.path, "optimal")


def _labels(instance: Instance) -> ArcLabels | None:
    pairs = consecutive_pairs(instance)
    if pairs is not None and not instance.exact:  # floats are converted only where it pays
        instance = instance.as_exact()
        pairs = consecutive_pairs(instance)
    return None if pairs is None else label_arcs(instance, pairs)
