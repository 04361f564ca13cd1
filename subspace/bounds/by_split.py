"""The bounds that hold a table of all pairs of arcs: `gl`, `ascent` and `lp`."""

from collections.abc import Callable
from dataclasses import dataclass

from linearize.base.arrays import pack
from linearize.base.clock import Clock
from linearize.base.progress import stage
from linearize.base.scalars import Exact
from linearize.model.digraph import Path
from linearize.model.graph import dag_of
from linearize.model.in_tree import InTree
from linearize.model.instance import Instance, costs_of
from subspace.bounds.ascent.tuning import ascend
from subspace.bounds.chain_costs import ArcOrder, ChainCosts
from subspace.bounds.first_split import first_split
from subspace.bounds.found import Found, less_slack
from subspace.bounds.heuristic import good_path
from subspace.bounds.rounding import summation_error
from subspace.bounds.split import split

_BEAM = 64
_NEGLIGIBLE = 2**20  # the gap is to be this many times the error of rounding
_QUICK_PROGRAM = 5000  # chains. HiGHS solves these before the ascent has loaded.


@dataclass(frozen=True)
class Request:
    """The checked arguments of `lower_bound`. `record` gets each bound as it is reached."""

    method: str
    order: int
    family: list[Instance] | None
    threads: int
    clock: Clock
    record: Callable[[Exact], None]


def bound_by_split(instance: Instance, request: Request) -> Found:
    """For an instance with no forbidden set."""
    if request.method == "lp":
        return _by_program(instance, request)
    with stage("Splitting the costs"):
        first = first_split(instance, request.clock, beam=_BEAM, rounding=True)
        if _NEGLIGIBLE * first.error > first.gap > 0 and not request.clock.stopped:
            first = first_split(
                instance, request.clock, beam=_BEAM, rounding=False, known=first.path
            )
    costs, status = first.costs, "finished"
    if request.method == "ascent" and not _meets(instance, first.floor, first.path):
        request.record(first.floor)
        costs, status = _ascend(costs, first.gap, first.path, request)
    return _found(instance, first.lowered, costs, first.path, status)


def _by_program(instance: Instance, request: Request) -> Found:
    """Nothing is lowered here, since `optimal` claims that no bound for the instance is better."""
    from subspace.bounds.lp.best import best_in_span, best_rewriting, count_variables

    exact, clock = instance.as_exact(), request.clock
    with stage("Splitting the costs"):
        given = ChainCosts.of(ArcOrder(exact.graph), exact)
        even = split(given)
        cost, path = good_path(even, costs_of(exact).evaluate, _BEAM, clock)
    if request.family is not None:
        costs, status = best_in_span(exact, given, request.family, clock)
        return _found(instance, exact, costs, path, status)
    if _meets(instance, even.bound(), path):
        return _found(instance, exact, even, path, "optimal")
    del given
    request.record(even.bound())
    # The program gives little until it ends, so the ascent provides for an early stop.
    gap, tuned = cost - even.bound(), even
    if count_variables(exact.graph, request.order) > _QUICK_PROGRAM:
        tuned = _ascend(even, gap, path, request)[0]
    costs, status = best_rewriting(even, gap, request.order, clock)
    if status != "optimal" and tuned is even:
        tuned = _ascend(even, gap, path, request)[0]
    return _found(instance, exact, max(costs, tuned, key=ChainCosts.bound), path, status)


def _ascend(costs: ChainCosts, gap: Exact, path: Path, request: Request) -> tuple[ChainCosts, str]:
    return ascend(costs, gap, len(path), request.clock, request.threads, request.record)


def _meets(instance: Instance, bound: Exact, path: Path) -> bool:
    """Whether the bound is the cost of the path, or for floats within the rounding of that."""
    cost = costs_of(instance).evaluate(path)
    return cost - bound <= (0 if instance.exact else summation_error(len(path)) * max(cost, -cost))


def _found(
    instance: Instance, lowered: Instance, costs: ChainCosts, path: Path, status: str
) -> Found:
    """`costs` are a split of `lowered`, which is nowhere above the instance."""
    value, shortest = costs.shortest_path()
    path = min(path, costs.numbering.users_path(shortest), key=costs_of(instance).evaluate)
    tree = InTree.of(dag_of(instance.graph))
    arc_costs = tree.reduced_form(costs.arc_costs(), pack([costs.constant]))
    status = "optimal" if _meets(instance, value, path) else status
    return Found(value, less_slack(lowered, costs.slack()), arc_costs, path, status)
