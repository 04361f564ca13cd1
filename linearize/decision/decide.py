"""Is an instance linearizable? This module picks the form of Algorithm A that suits it."""

from collections.abc import Iterable

from linearize.base.arrays import Numbers, add
from linearize.base.scalars import Exact, simplest
from linearize.decision import consecutive, gamma
from linearize.decision.evidence import Decision, confirmed, refuted, tolerance_for
from linearize.decision.nonnegative import require_nonnegative
from linearize.decision.two_paths import TwoPaths
from linearize.model.closed_arcs import unconstrained
from linearize.model.cost_table import CostTable
from linearize.model.graph import dag_of
from linearize.model.in_tree import InTree
from linearize.model.instance import Instance, costs_of

COMPILED_FROM = 600  # arcs. Below this, plain Python is done before Numba has loaded.
_FLOATS_RESOLVE = 1e-12  # a smaller tolerance is applied in exact arithmetic


def decide(
    instance: Instance,
    *,
    tolerance: float | None = None,
    nonnegative: bool = False,
    nonbasic: Iterable[int] | None = None,
) -> Decision:
    """Decide in O(d²·m^d) whether some arc costs give every path its cost.

    A yes has those costs in reduced form: 0 on the `nonbasic` arcs. With `nonnegative` they are
    all ≥ 0 instead, and an instance with a path of negative cost is a no. A condition on floats
    holds if it fails by at most `tolerance` times the total size of its own terms.
    """
    instance = unconstrained(instance)
    tolerance = tolerance_for(instance, tolerance)
    tree, table = InTree.of(dag_of(instance.graph), nonbasic), costs_of(instance)
    found = _linearize(InTree.of(dag_of(instance.graph)), table, tolerance)
    if isinstance(found, TwoPaths):
        return refuted(instance, *found, tolerance)
    costs = tree.reduced_form(add(found, table.linear()), table.constant())
    decision = confirmed(costs, tolerance)
    return require_nonnegative(instance, decision) if nonnegative else decision


def exact_linearization(
    instance: Instance, time_limit: float | None = None
) -> tuple[Exact, ...] | None:
    """Arc costs that give every path exactly its cost, with floats taken as they are, or None."""
    if not instance.graph.acyclic or not (instance.exact or decide(instance)):
        return None
    costs = decide(instance.as_exact()).costs
    return None if costs is None else tuple(map(simplest, costs))


def _linearize(tree: InTree, table: CostTable, tolerance: float | None) -> Numbers | TwoPaths:
    dag, degree = tree.dag, table.degree()
    if degree <= 2 and (tolerance is None or tolerance >= _FLOATS_RESOLVE):
        if table.matrix is None:
            pairs = table.block(2).on_chains(dag)
            if consecutive.is_consecutive(dag, pairs):
                return consecutive.linearize(tree, pairs, tolerance)
        if dag.m >= COMPILED_FROM:
            from linearize.decision.screens import dense, quadratic, sparse

            if table.matrix is None:
                tree = InTree.of(dag, sparse.short_detours(dag))
                return quadratic.linearize(tree, sparse.SparsePairs(tree, pairs), tolerance)
            return quadratic.linearize(tree, dense.DensePairs(dag, table.matrix), tolerance)
    return gamma.linearize(dag, [table.block(k) for k in range(2, max(degree, 2) + 1)], tolerance)
