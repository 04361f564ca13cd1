"""Two kinds of instance need no search, and their optimum is their bound.

They are the linearizable instances whose arc costs have no negative cycle, and those on an acyclic
graph in which only consecutive arcs interact. Floats are taken as they are: an instance that is
linearizable only within a tolerance is not easy.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from linearize.base.arrays import pack
from linearize.base.clock import Clock
from linearize.base.errors import GraphError, TooLargeError
from linearize.base.scalars import Exact, simplest
from linearize.decision.decide import decide
from linearize.decision.evidence import Identities
from linearize.model.dag import Dag
from linearize.model.digraph import Path
from linearize.model.graph import Graph, dag_of, digraph_of
from linearize.model.in_tree import InTree
from linearize.model.instance import Instance, costs_of, forbidden_of, instance_from_parts
from subspace.bounds.consecutive import ArcLabels, consecutive_pairs, label_arcs
from subspace.bounds.found import Found, less_slack

_DECIDING_SECONDS = 20.0  # on a graph with cycles
_DECIDED_UP_TO = 5000  # arcs on a graph with cycles. Beyond that, terms ≥ 0 go to the search.


@dataclass(frozen=True, eq=False)
class Linearized:
    """`constant` plus the arc `costs` is the cost of each path. `given` if they are the terms."""

    graph: Graph
    costs: list[Exact]
    constant: Exact = 0
    identities: Identities | None = None
    given: bool = False

    @cached_property
    def path(self) -> Path | None:
        """An optimal path, unless a negative cost may lie on a cycle."""
        digraph = digraph_of(self.graph)
        live = map(self.costs.__getitem__, digraph.leaving.arcs.tolist())
        if isinstance(digraph, Dag) or min(live) >= 0:
            return digraph.shortest_path(self.costs)[1]
        return None

    def instance(self) -> Instance:
        arcs, nothing = np.arange(len(self.costs))[:, None], np.zeros((1, 0), np.int64)
        parts = [(arcs, pack(self.costs)), (nothing, pack([self.constant]))]
        return instance_from_parts(self.graph, parts)

    def rewriting(self) -> list[dict[str, Any]]:
        """The steps of a proof that lead from the terms to these costs."""
        step = {"rule": "rewrite", "terms": self.instance(), "identities": self.identities}
        return [] if self.given else [step]


def linearized(instance: Instance, clock: Clock) -> Linearized | None:
    """None if the instance is not linearizable, or if finding that out would not pay."""
    table, graph = costs_of(instance), instance.graph
    if table.factors or forbidden_of(instance):
        return None
    if table.degree() <= 1 and not graph.acyclic:
        exact = instance.as_exact()
        costs: Any = costs_of(exact).linear().tolist()
        return Linearized(graph, costs, simplest(exact.constant), given=True)
    large = not graph.acyclic and table.matrix is None and table.arcs > _DECIDED_UP_TO
    if large and all(block.costs.values.min(initial=0) >= 0 for block in table.sparse_blocks()):
        return None
    seconds = None if graph.acyclic else min(_DECIDING_SECONDS, clock.remaining / 2)
    with suppress(TooLargeError, GraphError):
        decision = decide(instance, tolerance=0, time_limit=seconds)
        if decision.costs is not None:
            return Linearized(graph, list(map(simplest, decision.costs)), 0, decision.identities)
    return None


def labels_of(instance: Instance) -> ArcLabels | None:
    """The result of dynamic programming, for costs on consecutive arcs with no cycle."""
    if costs_of(instance).factors or forbidden_of(instance) or not instance.graph.acyclic:
        return None
    pairs = consecutive_pairs(instance)
    if pairs is not None and not instance.exact:  # floats are converted only where it pays
        instance = instance.as_exact()
        pairs = consecutive_pairs(instance)
    return None if pairs is None else label_arcs(instance, pairs)


def easy_bound(instance: Instance, clock: Clock) -> Found | None:
    """For an acyclic graph."""
    dag = dag_of(instance.graph)
    if linear := linearized(instance, clock):
        value, path = dag.shortest_path(linear.costs)
        return Found(simplest(value), instance.as_exact(), pack(linear.costs), path, "optimal")
    if (labels := labels_of(instance)) is None:
        return None
    table = costs_of(labels.instance)
    arc_costs = InTree.of(dag).reduced_form(labels.arc_costs(), table.constant())
    under = less_slack(labels.instance, labels.slack())
    return Found(table.evaluate(labels.path), under, arc_costs, labels.path, "optimal")
