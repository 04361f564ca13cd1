"""The bound of `lower_bound` for sparse costs, factors and forbidden sets, and how it is chosen."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from linearize.base.progress import stage
from linearize.base.scalars import Exact
from linearize.model.digraph import Path
from linearize.model.instance import Instance, costs_of, forbidden_of
from subspace.bounds.by_split import bound_by_split
from subspace.bounds.easy_cases import easy_bound, linearized
from subspace.bounds.found import Found, Request
from subspace.bounds.incumbent import Incumbent
from subspace.bounds.sparse.square import Square, find_square, may_be_square
from subspace.bounds.suitability import DENSE_UP_TO, for_dense, mostly_parallel, suits_sparse


@dataclass(frozen=True)
class Proven:
    """A bound that rests on a proof, and not on an under-estimator. It is ∞ if there is no path."""

    value: Exact | float
    path: Path | None
    status: str
    proof: list[dict[str, Any]]


def best_bound(instance: Instance, request: Request) -> Found | Proven:
    """The bound by the method of the request, or by the sparse one where that does better.

    `gl` and `lp` give way only if they cannot take the instance. Its forbidden arcs are closed.
    """
    if request.family is not None:
        return bound_by_split(instance, request)
    method, acyclic = request.method, instance.graph.acyclic
    if method in ("ascent", "lp") and acyclic and (easy := easy_bound(instance, request.clock)):
        return easy
    dense, table = for_dense(instance, request.order), costs_of(instance)
    plain = acyclic and not (table.factors or forbidden_of(instance))
    if method in ("gl", "lp") and (plain or dense is not None):
        return bound_by_split(dense or instance, request)
    square = (
        request.clock.result_of(lambda: find_square(instance)) if may_be_square(instance) else None
    )
    sparse = square is not None or suits_sparse(instance)
    if not acyclic and (linear := linearized(instance, request.clock)):
        return _by_relaxation(linear.instance(), None, request, linear.rewriting())
    if method == "sparse" or dense is None or (sparse and table.arcs > DENSE_UP_TO):
        return _by_relaxation(instance, square, request)
    first: Found | Proven | None = None
    if plain and square is None:  # the result is to have an under-estimator
        first = _by_tables(instance, request) if sparse else None
    elif sparse:
        first = _by_relaxation(instance, square, request)
    if first and (first.status in ("optimal", "infeasible") or request.clock.stopped):
        return first
    second = bound_by_split(dense, request)
    return first if first and first.value > second.value else second


def _by_relaxation(
    instance: Instance,
    square: Square | None,
    request: Request,
    steps: Iterable[dict[str, Any]] = (),
) -> Proven:
    """The `steps` of a proof lead from the user's terms to those of this instance."""
    from subspace.bounds.sparse.root import Root

    incumbent, clock = Incumbent(instance, certify=True), request.clock
    roots: list[Root] = []

    def narrow() -> None:
        roots.append(Root(instance, incumbent, square))
        roots[0].node["steps"][:0] = steps
        roots[0].narrow(clock, request.record)

    with stage("Tightening the relaxation"):
        clock.supervise(narrow)
    bound, (cost, path) = incumbent.bound, incumbent.best
    status = incumbent.status(cost, bound) or clock.stopped or "finished"
    proof = [{"steps": [step for root in roots for step in root.node["steps"]]}]
    return Proven(math.inf if status == "infeasible" else bound, path, status, proof)


def _by_tables(instance: Instance, request: Request) -> Found | None:
    """Where most arcs have parallel ones, a linear program on the terms beats the ascent."""
    clock = request.clock
    if costs_of(instance).degree() != 2 or request.order != 2 or not mostly_parallel(instance):
        return None
    from subspace.bounds.sparse.estimator import bound_by_tables
    from subspace.bounds.sparse.root import Root

    def bound() -> Found | None:
        root = Root(instance, Incumbent(instance))
        root.narrow(clock)
        return bound_by_tables(instance, root.problem, root.incumbent.best[1] or (), clock)

    with stage("Solving the linear program"):
        return clock.result_of(bound)
