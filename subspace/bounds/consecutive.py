"""Costs on consecutive arcs only: dynamic programming over the arcs, with no m × m array."""

from dataclasses import dataclass

import numpy as np

from linearize.base.arrays import Array, Numbers, on_common_denominator, pack
from linearize.base.limits import check_memory
from linearize.decision.consecutive import is_consecutive
from linearize.model.cost_table import Block
from linearize.model.digraph import Path
from linearize.model.graph import dag_of
from linearize.model.instance import Instance, costs_of, instance_from_parts


def consecutive_pairs(instance: Instance) -> Block | None:
    """The pairs in path order, if only consecutive arcs interact."""
    table, dag = costs_of(instance), dag_of(instance.graph)
    most = 2 * dag.consecutive_count + dag.m
    if table.degree() > 2 or (table.matrix and np.count_nonzero(table.matrix.values) > most):
        return None
    pairs = table.block(2).on_chains(dag)
    return pairs if is_consecutive(dag, pairs) else None


@dataclass(frozen=True, eq=False)
class ArcLabels:
    """d(f), the least cost of a path from s that ends with the arc f, and an optimal s–t path."""

    instance: Instance
    pairs: Block
    least: Numbers
    path: Path

    def arc_costs(self) -> Numbers:
        """d(f) on the arcs into t, and 0 elsewhere."""
        dag = dag_of(self.instance.graph)
        last: Array = np.where(dag.head == dag.n - 1, self.least.values, 0)
        return Numbers(last, self.least.denominator)

    def slack(self) -> Instance:
        """d(e) + q(e, f) + q(f) − d(f) ≥ 0. With `arc_costs`, it gives each path its cost."""
        graph, dag = self.instance.graph, dag_of(self.instance.graph)
        count = dag.consecutive_count
        check_memory(
            250 * count, f"{count:,} pairs of consecutive arcs", "solve needs no such list"
        )
        sets = dag.consecutive_arcs()
        earlier, later = sets.T
        (least, linear), denominator = on_common_denominator(
            [self.least, costs_of(self.instance).linear()], 3
        )
        steps = Numbers(least[earlier] + linear[later] - least[later], denominator)
        parts = [(sets, steps), (self.pairs.sets, self.pairs.costs)]
        return instance_from_parts(graph, parts)


def label_arcs(instance: Instance, pairs: Block) -> ArcLabels:
    """For an exact instance, in time linear in its terms, but for sorting at each vertex."""
    dag = dag_of(instance.graph)
    (linear, values), denominator = on_common_denominator(
        [costs_of(instance).linear(), pairs.costs]
    )
    order = np.argsort(pairs.sets[:, 1], kind="stable")
    start = np.searchsorted(pairs.sets[order, 1], np.arange(dag.m + 1)).tolist()
    partners, costs = pairs.sets[order, 0].tolist(), values[order].tolist()
    least, previous = linear.tolist(), [-1] * dag.m
    for entering, leaving in zip(dag.entering.lists[1:], dag.leaving.lists[1:], strict=True):
        entering = sorted(entering, key=least.__getitem__)
        for f in leaving:
            terms = slice(start[f], start[f + 1])
            extra = dict(zip(partners[terms], costs[terms], strict=True))
            for e in entering:  # of the arcs without a term, only the cheapest can win
                if e not in extra:
                    extra[e] = 0
                    break
            best, previous[f] = min((least[e] + cost, e) for e, cost in extra.items())
            least[f] += best
    path = [min(dag.entering.lists[-1], key=least.__getitem__)]
    while previous[path[-1]] >= 0:
        path.append(previous[path[-1]])
    return ArcLabels(instance, pairs, Numbers(pack(least).values, denominator), tuple(path[::-1]))
