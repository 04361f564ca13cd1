"""`lower_bound`: check the arguments, choose a method, and present what it found."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from linearize.base.clock import Clock
from linearize.base.errors import CostError, InputError, NoPathError, check_choice, quote
from linearize.base.limits import check_order
from linearize.base.results import Result
from linearize.base.scalars import Exact, Number, absolute_gap, simplest, to_float
from linearize.base.threads import thread_count
from linearize.decision.evidence import Identities
from linearize.model.closed_arcs import unconstrained, without_forbidden_arcs
from linearize.model.digraph import Path
from linearize.model.graph import digraph_of
from linearize.model.instance import Instance, check_instance, costs_of, holds_forbidden
from subspace.bounds.by_relaxation import Proven, best_bound
from subspace.bounds.found import Request
from subspace.bounds.rounding import as_bound

BOUND_METHODS = ("ascent", "gl", "lp", "sparse")
_PROGRAM_UP_TO = 120  # arcs, beyond which the linear program of order 3 takes too long


@dataclass(frozen=True, repr=False)
class Bound(Result):
    """A lower bound on the cost of every path, with the under-estimator that proves it.

    Attributes
    ----------
    value : int, Fraction or float
        No path costs less. For floats it is rounded down.
    method : str
        The method that gave the bound: `gl`, `ascent`, `lp` or `sparse`.
    status : str
        How the method ended. The bound is valid in every case.

        - `optimal`: the bound is the cost of `path`, or no linearizable instance of this order,
          or in the span of the family, gives a better one. At order 3, `ascent` also ends so once
          the bound, rounded up to a cost that a path can have, proves `path` optimal.
        - `finished`: the method ran to its end. A better bound may exist.
        - `infeasible`: every path holds a forbidden set, and the bound is infinite.
        - `time-limit` or `interrupted`: the time limit or Ctrl-C ended the method.
        - `inaccurate`, or a message of HiGHS: the linear program was not solved well enough.
    order : int
        The order of the under-estimators that were searched.
    instance : Instance
        The under-estimator. It is exact and linearizable, and nowhere above the given instance.
        A `sparse` bound rests on `proof`, and its under-estimator is just the constant `value`.
    costs : tuple of int or Fraction
        Its arc costs, in reduced form. The shortest path under them has the length `value`.
    path : tuple of int, or None
        A good path. It is None if every path that was tried holds a forbidden set.
    path_cost : int, Fraction, float or None
        The cost of that path in the given instance.
    history : tuple of (float, float)
        Pairs of the seconds since the start and the bound at that time.
    proof : list or None
        For a `sparse` bound, the evidence that `verify` and `write_certificate` use.
    identities : tuple or None
        On a graph with cycles, the evidence that the under-estimator is linearizable.

    Examples
    --------
    >>> from linearize import Instance, grid
    >>> from subspace import lower_bound
    >>> bound = lower_bound(Instance(grid(2, 2), linear=[1, 2, 3, 4]))
    >>> bound.value, bound.status, bound.path
    (4, 'optimal', (0, 2))
    """

    value: Number
    method: str
    status: str
    order: int
    instance: Instance
    costs: tuple[Exact, ...]
    path: Path | None
    path_cost: Number | None
    history: tuple[tuple[float, float], ...] = field(compare=False)
    proof: list[dict[str, Any]] | None = field(default=None, compare=False, repr=False)
    identities: Identities | None = field(default=None, compare=False, repr=False)

    @property
    def gap(self) -> Number:
        """`path_cost` − `value`, the width of the interval that holds the optimum.

        Examples
        --------
        >>> from linearize import generate, grid
        >>> from subspace import lower_bound
        >>> lower_bound(generate(grid(4, 4)), "gl").gap > 0
        True
        """
        return math.inf if self.path_cost is None else absolute_gap(self.path_cost, self.value)


def lower_bound(
    instance: Instance,
    method: str | None = None,
    *,
    order: int | None = None,
    time_limit: float | None = None,
    family: Iterable[Instance] | None = None,
    workers: int | None = None,
) -> Bound:
    """Bound the optimum from below by a linearizable instance that is nowhere above this one.

    Parameters
    ----------
    instance : Instance
        The costs may have any sign and any order.
    method : {"ascent", "gl", "lp", "sparse"}, optional
        `gl` is the Gilmore–Lawler bound, and `lp` is the best bound from 𝓛_order. `ascent` comes
        close to `lp` at orders 2 and 3 in far less time, and is the default. But `lp` is the
        default with a `family`, and with an `order` above that of the instance, unless that is
        order 3 on more than 120 arcs. `sparse` is the bound at the root of the sparse search. It
        stands in for a method that cannot take the instance, and for `ascent` where it does
        better on factors, forbidden sets, cycles or thousands of arcs.
    order : int, optional
        The order of the under-estimator. By default it is that of the instance, and at least 2.
    time_limit : float, optional
        Seconds after which the best bound so far is returned. Ctrl-C has the same effect.
    family : iterable of Instance, optional
        Linearizable instances. The bound is then the best from their span plus any arc costs.
    workers : int, optional
        The number of threads. By default there is one for each core.

    Returns
    -------
    Bound
        It is valid whatever its status.

    Raises
    ------
    InputError
        If the arguments do not go together, or the method would not fit in memory.

    Examples
    --------
    >>> from linearize import generate, grid
    >>> from subspace import lower_bound
    >>> instance = generate(grid(4, 4))
    >>> lower_bound(instance, "gl").value < lower_bound(instance, "lp").value
    True
    """
    check_instance(instance)
    clock, threads = Clock(time_limit), thread_count(workers)
    members = None if family is None else _members(family)
    order_given = order is not None
    method, order = _choose(instance, method, order, members)
    history: list[tuple[float, float]] = []

    def record(value: Exact) -> None:
        with suppress(CostError):  # an exact bound may be past the range of floats
            history.append((clock.elapsed, to_float(value)))

    try:
        instance = (without_forbidden_arcs if members is None else unconstrained)(instance)
        found = best_bound(
            instance, Request(method, order, members, threads, clock, record, order_given)
        )
    except NoPathError:
        found = Proven(math.inf, None, "infeasible", [{"steps": []}])
    if isinstance(found, Proven):
        method, proof, identities = "sparse", found.proof, None
        level: Any = 0 if found.status == "infeasible" else found.value
        under = Instance(instance.graph, constant=level)
        costs = tuple(level if tail == 0 else 0 for tail in digraph_of(instance.graph).tail_list)
    else:
        proof, level, under = None, found.value, found.under_estimator
        identities = found.identities
        costs = tuple(map(simplest, found.arc_costs.tolist()))
    path, status = found.path, found.status
    if path is not None and holds_forbidden(instance, path):  # it was only a cost to the method
        path, status = None, "finished" if status == "optimal" else status
    if status != "infeasible":
        record(level)
    return Bound(
        math.inf if found.status == "infeasible" else as_bound(level, instance),
        method,
        status,
        order,
        under,
        costs,
        path,
        None if path is None else instance.cost(path),
        tuple(history),
        proof,
        identities,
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
        large = wanted == 3 and len(instance.graph.arcs) > _PROGRAM_UP_TO
        method = "lp" if (wanted > own and not large) or family is not None else "ascent"
    check_choice("method", method, BOUND_METHODS)
    highest = max(own, 3) if method == "ascent" else own
    if method != "lp" and (wanted > highest or family is not None):
        cause = f"at order {wanted}" if family is None else "within a family"
        raise InputError(f"the method {method} cannot search {cause}; use the method lp")
    if family is not None and wanted != own:
        raise InputError(f"the family fixes the order at {own}; leave the order out")
    return method, wanted
