"""The decision on an acyclic graph: the choice among the forms of Algorithm A, and floats."""

from collections.abc import Iterable, Iterator

import numpy as np

from linearize.base.arrays import Numbers, add
from linearize.base.clock import Clock
from linearize.decision import consecutive, gamma
from linearize.decision.path_sizes import EPSILON, SLACK, Allowance, PathSizes, lightest_first
from linearize.decision.paths.fitting import Misfit, fit, sidetracks_of, within
from linearize.decision.paths.listing import has_at_most, path_batches
from linearize.decision.paths.pricing import price
from linearize.decision.paths.refuting import imbalance, worst_system
from linearize.decision.two_paths import TwoPaths
from linearize.model.cost_table import DOUBLE_TOLERANCE, CostTable
from linearize.model.dag import Dag
from linearize.model.digraph import Digraph, Path
from linearize.model.in_tree import InTree

FEW_PATHS = 2000  # up to so many paths and arcs, floats are checked path by path
FLOATS_RESOLVE = 1e-12  # a smaller tolerance is applied in exact arithmetic
_COMPILED_FROM = 600  # arcs. Below this, plain Python is done before Numba has loaded.


def linearize(
    dag: Dag, table: CostTable, tolerance: float | None, form: str = "auto"
) -> Numbers | TwoPaths:
    """Arc costs that give every path its cost, or a two-path system that is violated.

    The costs are exact, or floats where the terms are so even that rounding spoils no path.
    """
    if not tolerance:
        return _by_form(dag, table, None, False, form)
    sizes = PathSizes.of(dag, table, tolerance)
    in_floats = tolerance >= FLOATS_RESOLVE and _rounding_is_harmless(dag, sizes)
    if table.degree() < 2:
        return with_linear(dag, table, Numbers(np.zeros(dag.m, float if in_floats else np.int64)))
    if len(dag.leaving.arcs) > FEW_PATHS or not has_at_most(dag, FEW_PATHS):
        return _with_many_paths(dag, sizes, in_floats, form)
    return _with_few_paths(dag, sizes, in_floats, form)


def _with_many_paths(dag: Dag, sizes: PathSizes, in_floats: bool, form: str) -> Numbers | TwoPaths:
    """Each condition is held to what the paths that need it can bear."""
    table = sizes.table
    found = _by_form(lightest_first(dag, sizes), table, sizes.allowance(), in_floats, form)
    only_by_its_cap = isinstance(found, TwoPaths) and imbalance(table, found) <= sizes.tolerance
    if only_by_its_cap and (sharper := sizes.sharpened()):
        return _by_form(lightest_first(dag, sharper), table, sharper.allowance(), in_floats, form)
    return found


def _with_few_paths(dag: Dag, sizes: PathSizes, in_floats: bool, form: str) -> Numbers | TwoPaths:
    """Where the conditions leave a doubt, arc costs are fitted to the paths themselves."""
    table, tolerance = sizes.table, sizes.tolerance
    # The error of a path is a sum of fewer than longest^d conditions, so these caps prove a yes.
    caps = SLACK * tolerance * sizes.through / table.degree() * dag.longest ** -table.degree()
    found = _by_form(dag, table, Allowance(tolerance, caps), in_floats, form)
    if isinstance(found, Numbers) or imbalance(table, found) > tolerance:
        return found
    found = _by_form(dag, table, Allowance(tolerance, np.full(dag.m, np.inf)), False, form)
    if isinstance(found, TwoPaths):
        return found
    paths = price(table, next(path_batches(dag, FEW_PATHS)), 2, Clock(None))
    fitted = fit(sidetracks_of(dag), lambda: [paths], within(tolerance), Clock(None))
    if isinstance(fitted, Misfit):
        return worst_system(table, systems_along(dag, fitted.paths()))
    return fitted


def systems_along(dag: Dag, paths: Iterable[Path]) -> Iterator[TwoPaths]:
    """Two-path systems that, if they all balance, make val right on each of the paths."""
    tree = InTree.of(dag)
    for path in paths:
        for place, arc in enumerate(path):
            u = dag.tail_list[arc]
            if arc != tree.chosen[u] and path[:place] != dag.path_to(u):
                prefixes = path[:place], dag.path_to(u)
                yield TwoPaths(prefixes, (tree.path_by(arc), tree.path_from(u)))


def with_linear(graph: Digraph, table: CostTable, costs: Numbers) -> Numbers:
    """Arc costs plus those of the table, and its constant. They are exact if `costs` are."""
    parts = table.linear(), table.constant()[np.zeros(graph.m, np.int64)]
    linear, constant = (part.as_exact() if costs.exact else part for part in parts)
    at_source = Numbers(np.where(graph.tail == 0, constant.values, 0), constant.denominator)
    return add(costs, linear, at_source)


def _rounding_is_harmless(dag: Dag, sizes: PathSizes) -> bool:
    """Whether arc costs that are added up in floats are right even on the smallest path."""
    degree, whole = sizes.table.degree(), sizes.with_all_terms
    rounding: float = EPSILON * dag.longest ** (min(degree, 2) + 1) * whole.largest_term
    needed = rounding / (SLACK * min(sizes.tolerance, DOUBLE_TOLERANCE))
    return (degree > 1 and needed < sizes.least) or needed < whole.least


def _by_form(
    dag: Dag, table: CostTable, allowance: Allowance | None, in_floats: bool, form: str
) -> Numbers | TwoPaths:
    found = _without_linear(dag, table, allowance, in_floats, form)
    if isinstance(found, TwoPaths):
        return found
    return with_linear(dag, table, Numbers(found.as_floats()) if in_floats else found)


def _without_linear(
    dag: Dag, table: CostTable, allowance: Allowance | None, in_floats: bool, form: str
) -> Numbers | TwoPaths:
    degree = max(table.degree(), 2)
    if (
        form != "general"
        and degree == 2
        and (not allowance or allowance.tolerance >= FLOATS_RESOLVE)
    ):
        if table.matrix is None:
            pairs = table.block(2).on_chains(dag)
            if form == "auto" and consecutive.is_consecutive(dag, pairs):
                return consecutive.linearize(dag, pairs, allowance, in_floats)
        if form == "compiled" or dag.m >= _COMPILED_FROM:
            from linearize.decision.screens import dense, quadratic, sparse

            if table.matrix is not None:
                screen = dense.DensePairs(dag, table.matrix)
                return quadratic.linearize(InTree.of(dag), screen, allowance, in_floats)
            tree = InTree.of(dag, sparse.short_detours(dag) if type(dag) is Dag else None)
            return quadratic.linearize(tree, sparse.SparsePairs(tree, pairs), allowance, in_floats)
    return gamma.linearize(dag, [table.block(k) for k in range(2, degree + 1)], allowance)
