"""`lower_bound`: choose a method, and turn its rewriting of the instance into a result."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from linearize.base.arrays import Numbers, add, pack
from linearize.base.clock import Clock
from linearize.base.errors import CostError, InputError, check_choice, quote
from linearize.base.limits import check_order
from linearize.base.progress import stage
from linearize.base.results import Result
from linearize.base.scalars import Exact, Number, absolute_gap, simplest, to_float
from linearize.decision.decide import decide
from linearize.model.closed_arcs import unconstrained
from linearize.model.digraph import Path
from linearize.model.graph import dag_of
from linearize.model.in_tree import InTree
from linearize.model.instance import Instance, check_instance, costs_of, instance_from_parts
from subspace.bounds.ascent.tuning import ascend
from subspace.bounds.chain_costs import ArcOrder, ChainCosts
from subspace.bounds.consecutive import consecutive_pairs, label_arcs
from subspace.bounds.heuristic import good_path
from subspace.bounds.rounding import as_bound, rounded_down
from subspace.bounds.split import split

BOUND_METHODS = ("ascent", "gl", "lp")
_BEAM = 64


@dataclass(frozen=True, repr=False)
class Bound(Result):
    """No path costs less than `value`.

    `instance` is the linearizable under-estimator, and `costs` are its arc costs in reduced form.
    Both are exact, even for floats. `path` is a good path, which costs `path_cost`. `history`
    holds (seconds, bound so far) in floats. The `status` is one of:

    - `optimal`: no linearizable instance of this order, or of the family's span, does better.
    - `finished`: the method ran to its end. A better bound may exist.
    - `time-limit`, `interrupted`, `inaccurate`, or a message of HiGHS: the search fell short.
    """

    value: Number
    method: str
    status: str
    order: int
    instance: Instance
    costs: tuple[Exact, ...]
    path: Path
    path_cost: Number
    history: tuple[tuple[float, float], ...] = field(compare=False)

    @property
    def gap(self) -> Number:
        """`path_cost` − `value`. The optimum lies within it."""
        return absolute_gap(self.path_cost, self.value)


@dataclass(frozen=True)
class _Found:
    under: Instance
    arc_costs: Numbers  # in reduced form
    path: Path
    status: str


def lower_bound(
    instance: Instance,
    method: str | None = None,
    *,
    order: int | None = None,
    time_limit: float | None = None,
    family: Iterable[Instance] | None = None,
) -> Bound:
    """A linearization-based lower bound, which is valid whatever the status says.

    `gl` is the Gilmore–Lawler bound. `lp` is the best bound from 𝓛_order. `ascent` comes close to
    `lp` at order 2 in far less time, and is the default unless `order` is above the instance's.
    With a `family` of linearizable instances, the bound is the best from their span plus any arc
    costs. A time limit or Ctrl-C ends the search, and the best bound so far is returned.
    """
    instance = unconstrained(instance)
    clock = Clock(time_limit)
    members = None if family is None else _members(family)
    method, order = _choose(instance, method, order, members)
    history: list[tuple[float, float]] = []

    def record(value: Exact) -> None:
        with suppress(CostError):  # an exact bound may be past the range of floats
            history.append((clock.elapsed, to_float(value)))

    exact = rounded_down(instance)
    found = None if method == "gl" or members is not None else _without_search(exact)
    found = found or _by_rewriting(exact, method, order, members, clock, record)
    costs: Any = found.arc_costs.tolist()
    value = simplest(dag_of(instance.graph).shortest_path(costs)[0])
    record(value)
    status = "optimal" if value == costs_of(exact).evaluate(found.path) else found.status
    return Bound(
        as_bound(value, instance),
        method,
        status,
        order,
        found.under,
        tuple(costs),
        found.path,
        instance.cost(found.path),
        tuple(history),
    )


def _members(family: Iterable[Instance]) -> list[Instance]:
    if not isinstance(family, Iterable):
        raise CostError(f"the family is {quote(family)}; give a list of linearizable instances")
    members = list(family)
    for member in members:
        check_instance(member)
    return [member.as_exact() for member in members]


def _choose(
    instance: Instance, method: str | None, order: int | None, family: list[Instance] | None
) -> tuple[str, int]:
    own = max(2, instance.order, *(member.order for member in family or ()))
    wanted = own if order is None else check_order(order)
    if wanted < costs_of(instance).degree():
        raise InputError(
            f"the instance has costs on sets of more than {wanted} arcs; use order {own} or more"
        )
    if method is None:
        method = "lp" if wanted > own or family is not None else "ascent"
    check_choice("method", method, BOUND_METHODS)
    if method != "lp" and (wanted > own or family is not None):
        cause = f"at order {wanted}" if family is None else "within a family"
        raise InputError(f"the method {method} cannot search {cause}; use the method lp")
    if family is not None and wanted != own:
        raise InputError(f"the family fixes the order at {own}; leave the order out")
    return method, wanted


def _without_search(instance: Instance) -> _Found | None:
    """The optimum itself is a linearization-based bound in two cases."""
    if (costs := decide(instance).costs) is not None:
        return _Found(
            instance, pack(costs), dag_of(instance.graph).shortest_path(costs)[1], "optimal"
        )
    if (pairs := consecutive_pairs(instance)) is None:
        return None
    labels = label_arcs(instance, pairs)
    arc_costs = _reduced(instance, labels.arc_costs(), costs_of(instance).constant())
    return _Found(_less(instance, labels.slack()), arc_costs, labels.path, "optimal")


def _by_rewriting(
    instance: Instance,
    method: str,
    order: int,
    family: list[Instance] | None,
    clock: Clock,
    record: Callable[[Exact], None],
) -> _Found:
    price = costs_of(instance).evaluate
    with stage("Splitting the costs"):
        given = ChainCosts.of(ArcOrder(instance.graph), instance)
        costs, status = split(given), "finished"
        upper, path = good_path(costs, price, _BEAM)
    floor = costs.shortest_path()[0]
    if family is not None:
        from subspace.bounds.lp.best import best_in_span

        costs, status = best_in_span(instance, given, family, clock)
    elif method != "gl" and floor < upper:
        del given
        record(floor)
        if method == "lp":
            from subspace.bounds.lp.best import best_rewriting

            costs, status = best_rewriting(costs, upper - floor, order, clock)
        else:
            costs, status = ascend(costs, upper - floor, len(path), clock, record)
        shortest = costs.numbering.users_path(costs.shortest_path()[1])
        path = min(path, shortest, key=price)
    arc_costs = _reduced(instance, costs.arc_costs(), pack([costs.constant]))
    return _Found(_less(instance, costs.slack()), arc_costs, path, status)


def _reduced(instance: Instance, costs: Numbers, constant: Numbers) -> Numbers:
    return InTree.of(dag_of(instance.graph)).reduced_form(costs, constant)


def _less(instance: Instance, slack: Instance) -> Instance:
    own, other = costs_of(instance), costs_of(slack)
    parts = [(block.sets, block.costs) for block in own.sparse_blocks()]
    parts += [(block.sets, -block.costs) for block in other.sparse_blocks()]
    matrices = [m for m in (own.matrix, other.matrix and -other.matrix) if m is not None]
    matrix = None
    if matrices:
        total = add(*matrices)
        matrix = Numbers(total.values.copy(), total.denominator)
        np.fill_diagonal(matrix.values, 0)  # it is among the parts
    return instance_from_parts(instance.graph, parts, matrix, instance.order)
