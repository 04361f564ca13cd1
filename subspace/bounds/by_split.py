"""The bounds that hold a table of all pairs of arcs: `gl`, `ascent` and `lp`."""

from linearize.base.arrays import pack
from linearize.base.progress import stage
from linearize.model.digraph import Path
from linearize.model.graph import dag_of
from linearize.model.in_tree import InTree
from linearize.model.instance import Instance, costs_of
from subspace.bounds.ascent.tuning import ascend
from subspace.bounds.chain_costs import ArcOrder, ChainCosts
from subspace.bounds.first_split import BEAM, StartOptions, first_split
from subspace.bounds.found import Found, Request, less_slack, meets
from subspace.bounds.heuristic import good_path
from subspace.bounds.split import split
from subspace.bounds.third_order.tuning import ascend_triples, tunes_triples

_QUICK_PROGRAM = 5000  # chains. HiGHS solves these before the ascent has loaded.


def bound_by_split(instance: Instance, request: Request) -> Found:
    """For an instance with no forbidden set. With cycles, no cost may be negative."""
    if not instance.graph.acyclic:
        from subspace.bounds.cyclic.bound import bound_with_cycles

        return bound_with_cycles(instance, request)
    if request.method == "lp":
        return _by_program(instance, request)
    triples = request.method == "ascent" and request.order >= 3
    triples = triples and tunes_triples(instance, request.order_given)
    clock = request.clock
    with stage("Splitting the costs"):
        first = first_split(instance, clock, StartOptions(BEAM, rounding=True))
        if first.rounding_matters and not clock.stopped:
            first = first_split(instance, clock, StartOptions(BEAM, False, first.path))
    costs, status = first.costs, "finished"
    if request.method == "ascent" and not meets(instance, first.floor, first.path):
        request.record(first.floor)
        costs, status = ascend(costs, first.gap, len(first.path), request.effort(first.seconds))
        if triples:
            first, status = ascend_triples(
                instance, first, costs, clock, request.threads, request.record
            )
            costs = first.costs
    return _found(instance, first.lowered, costs, first.path, status)


def _by_program(instance: Instance, request: Request) -> Found:
    """Nothing is lowered here, since `optimal` claims that no bound for the instance is better."""
    from subspace.bounds.lp.best import best_in_span, best_rewriting, count_variables

    exact, clock, began = instance.as_exact(), request.clock, request.clock.used
    with stage("Splitting the costs"):
        given = ChainCosts.of(ArcOrder(exact.graph), exact)
        even = split(given)
        effort = request.effort(clock.used - began)
        cost, path = good_path(even, costs_of(exact).evaluate, BEAM, clock)
    if request.family is not None:
        costs, status = best_in_span(exact, given, request.family, clock)
        return _found(instance, exact, costs, path, status)
    if meets(instance, even.bound(), path):
        return _found(instance, exact, even, path, "optimal")
    del given
    request.record(even.bound())
    # The program gives little until it ends, so the ascent provides for an early stop.
    gap, tuned = cost - even.bound(), even
    if count_variables(exact.graph, request.order) > _QUICK_PROGRAM:
        tuned = ascend(even, gap, len(path), effort)[0]
    costs, status = best_rewriting(even, gap, request.order, clock)
    if status != "optimal" and tuned is even:
        tuned = ascend(even, gap, len(path), effort)[0]
    return _found(instance, exact, max(costs, tuned, key=ChainCosts.bound), path, status)


def _found(
    instance: Instance, lowered: Instance, costs: ChainCosts, path: Path, status: str
) -> Found:
    """`costs` are a split of `lowered`, which is nowhere above the instance."""
    value, shortest = costs.shortest_path()
    path = min(path, costs.numbering.users_path(shortest), key=costs_of(instance).evaluate)
    tree = InTree.of(dag_of(instance.graph))
    arc_costs = tree.reduced_form(costs.arc_costs(), pack([costs.constant]))
    status = "optimal" if meets(instance, value, path) else status
    return Found(value, less_slack(lowered, costs.slack()), arc_costs, path, status)
