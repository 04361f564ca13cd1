"""`gl`, `ascent` and `lp` on a graph with cycles.

Let Δᵉ(f) be the rise of e's potential along f. On every path, x_e · Σ_f Δᵉ(f)·x_f is x_e times the
rise from s to t. So the pair costs Δᵉ(f) + Δᶠ(e) are linearizable, and they are nowhere above the
given ones, since each of the two is at most its share.
"""

import numpy as np

from linearize.base.arrays import Array, Ints, Numbers, add, pack, sum_by
from linearize.base.errors import InputError
from linearize.base.progress import stage
from linearize.base.scalars import simplest
from linearize.decision.evidence import Identities
from linearize.model.digraph import Path
from linearize.model.instance import Instance, costs_of, instance_from_parts
from subspace.bounds.ascent.tuning import best_shift, gap_per_pair
from subspace.bounds.chain_costs import in_users_numbers
from subspace.bounds.cyclic.annealing import CyclicAscent
from subspace.bounds.cyclic.costs import CyclicCosts
from subspace.bounds.cyclic.start import first_split_with_cycles
from subspace.bounds.first_split import BEAM, StartOptions
from subspace.bounds.found import Found, Request, meets


def bound_with_cycles(instance: Instance, request: Request) -> Found:
    if request.family is not None or request.order > max(2, instance.order):
        cause = f"at order {request.order}" if request.family is None else "within a family"
        raise InputError(
            f"the graph has cycles, and a bound {cause} needs an acyclic one; leave that option out"
        )
    clock = request.clock
    with stage("Splitting the costs"):
        first, costs = first_split_with_cycles(instance, clock, StartOptions(BEAM, rounding=True))
        if first.rounding_matters and not clock.stopped:
            exactly = StartOptions(BEAM, False, first.path)
            first, costs = first_split_with_cycles(instance, clock, exactly)
    if request.method == "gl" or meets(instance, first.floor, first.path):
        return _found(instance, costs, costs.even_potentials, first.path, "finished")
    request.record(first.floor)
    unit = gap_per_pair(first.gap, len(first.path))
    if request.method == "lp":
        from subspace.bounds.cyclic import program

        program.check_fits(costs)
    shift, status = best_shift(
        lambda: CyclicAscent(costs, unit, None), costs.floor, unit, request.effort(first.seconds)
    )
    shifts: list[Array | None] = [shift]
    if request.method == "lp":
        solved = clock.result_of(lambda: program.best_shift(costs, unit, clock))
        shift, status = solved or (None, str(clock.stopped))
        shifts.append(shift)
    tuned = [costs.potentials(shift, unit) for shift in shifts if shift is not None]
    potentials = max([costs.even_potentials, *tuned], key=costs.bound)
    return _found(instance, costs, potentials, first.path, status)


def _found(
    instance: Instance, costs: CyclicCosts, potentials: Ints, path: Path, status: str
) -> Found:
    numbering, graph, m = costs.numbering, instance.graph, len(instance.graph.arcs)
    digraph, arcs = numbering.digraph, numbering.arcs
    arc_costs = costs.arc_costs(potentials)
    value, shortest = costs.shortest_path(arc_costs)
    path = min(path, shortest, key=costs_of(instance).evaluate)

    rises = potentials[digraph.head]
    rises -= potentials[digraph.tail]
    identities = _identities(costs, rises)
    np.copyto(rises, 0, where=~numbering.compatible)
    matrix = in_users_numbers(rises, arcs, m)
    constant = np.zeros((1, 0), np.int64), pack([costs.floor])
    linear = arcs[:, None], Numbers(costs.linear).times(costs.unit)
    under = instance_from_parts(graph, [constant, linear], Numbers(matrix).times(costs.unit))

    from_source = pack([costs.floor * (tail == 0) for tail in digraph.tail_list])
    with_constant = sum_by(arcs, add(Numbers(arc_costs).times(costs.unit), from_source), m)
    status = "optimal" if meets(instance, value, path) else status
    return Found(value, under, with_constant, path, status, identities)


def _identities(costs: CyclicCosts, rises: Ints) -> Identities:
    """The terms of x_e · Σ_f Δᵉ(f)·x_f that the under-estimator leaves out, as no path has them."""
    first, second = np.nonzero(~costs.numbering.compatible)
    first, second = first[first <= second], second[first <= second]
    weights = rises[first, second] + np.where(first == second, 0, rises[second, first])
    sets = costs.numbering.arcs[np.column_stack([first, second])].tolist()
    listed = zip(weights.tolist(), sets, strict=True)
    return tuple((simplest(costs.unit * weight), tuple(arcs)) for weight, arcs in listed if weight)
