"""Linearizing costs that are all ≥ 0, as the paper's Definition 1 asks.

Shortest-path potentials give such costs unless a path or a cycle is negative. A negative cycle
need not rule them out, since other costs may give the simple paths the same totals. That takes a
linear program, whose dual solution is the evidence of a no.
"""

import numpy as np

from linearize.base.arrays import Numbers, add, pack
from linearize.base.scalars import simplest
from linearize.decision.equations import Equations, OutOfTime
from linearize.decision.evidence import Decision, Identities, confirmed
from linearize.decision.inquiry import SMALL_WITH_CYCLES, Inquiry
from linearize.decision.path_sizes import longest_path
from linearize.decision.paths.fitting import weights_for, whole_weights
from linearize.decision.paths.shortest import NegativeCycle, signed_distances
from linearize.decision.two_paths import Combination
from linearize.model.digraph import Path
from linearize.model.instance import Instance, costs_of

_CYCLES_TRIED = 30


def require_nonnegative(instance: Instance, decision: Decision) -> Decision:
    """The decision for costs ≥ 0, given the one for costs of either sign."""
    if decision.costs is None:
        return decision
    inquiry = Inquiry(instance, decision.tolerance, None)
    return with_costs_from_zero(inquiry, pack(decision.costs).as_exact(), decision.identities)


def with_costs_from_zero(
    inquiry: Inquiry, costs: Numbers, identities: Identities | None = None
) -> Decision:
    """The decision for costs ≥ 0, given exact `costs` that linearize the instance."""
    instance, tolerance = inquiry.instance, inquiry.tolerance
    inquiry.known = {"linearizable": "The instance is linearizable with costs of either sign."}
    with inquiry.settling("the arc costs can all be 0 or more"):
        for attempt in range(2):
            if attempt and tolerance:  # what is negative may be rounding, so add a little
                sizes = inquiry.sizes.with_all_terms
                more = tolerance / longest_path(inquiry.graph) * sizes.bearable
                costs = add(costs, Numbers(np.where(inquiry.graph.tail < 0, 0, more)).as_exact())
            found = _by_potentials(inquiry, costs)
            if found is None:
                found = _by_negative_cycle(inquiry, costs)
            if found is None:
                found, identities = _by_linear_program(inquiry, costs), None
            if isinstance(found, Numbers):
                return confirmed(instance, found, tolerance, identities)
            if sum(weight * costs_of(instance).evaluate(path) for weight, path in found) < 0:
                if len(found) == 1:
                    return Decision(False, None, None, found[0][1], tolerance, nonnegative=True)
                return Decision(False, tolerance=tolerance, combination=found, nonnegative=True)
        # The instance has the last word, and what is still negative is rounding on a large path.
        cut = _by_potentials(inquiry, costs, cut_off=True)
        if not isinstance(cut, Numbers):
            raise OutOfTime
        return confirmed(instance, cut, tolerance)


def _by_potentials(
    inquiry: Inquiry, costs: Numbers, cut_off: bool = False
) -> Numbers | Combination | None:
    """Costs ≥ 0, a negative path unless `cut_off` raises it to 0, or None for a negative cycle."""
    graph, lengths = inquiry.graph, costs.values.tolist()
    if isinstance(found := signed_distances(graph, lengths, inquiry.clock), NegativeCycle):
        return None
    potential, tree = found
    if potential[-1] < 0 and not cut_off:
        return ((1, graph.path_to(graph.n - 1, tree)),)
    potential[-1] = 0
    shifted = [
        max(0, cost + potential[tail] - potential[head]) if tail >= 0 else 0
        for cost, tail, head in zip(lengths, graph.tail_list, graph.head_list, strict=True)
    ]
    return Numbers(pack(shifted).values, costs.denominator)


def _by_negative_cycle(inquiry: Inquiry, costs: Numbers) -> Combination | None:
    """A negative path, or paths that add up to a negative cycle, if either is quickly found."""
    graph, lengths, clock = inquiry.graph, costs.values.tolist(), inquiry.clock
    if len(graph.leaving.arcs) <= SMALL_WITH_CYCLES and (unfolding := inquiry.unfolding):
        least, path = unfolding.dag.shortest_path(costs.values[unfolding.arc].tolist())
        return ((1, tuple(unfolding.arc[list(path)].tolist())),) if least < 0 else None
    sampler, equations, basis = inquiry.steady_sampler, Equations(clock), []
    raised = lengths.copy()
    for _ in range(_CYCLES_TRIED):
        if not isinstance(cycle := signed_distances(graph, raised, clock), NegativeCycle):
            break
        for path in sampler.paths_around(cycle.arcs):
            if sum(lengths[arc] for arc in path) < 0:
                return ((1, path),)
            if equations.add(dict.fromkeys(path, 1), 0) is None:
                basis.append(path)
        if equations.spans(target := dict.fromkeys(cycle.arcs, 1)):
            return whole_weights(weights_for(target, basis, clock))
        raised[cycle.arcs[0]] += sum(map(abs, raised))  # so that the next cycle is another
    return None


def _by_linear_program(inquiry: Inquiry, costs: Numbers) -> Numbers | Combination:
    """Costs ≥ 0 that agree with `costs` on ever more paths, until they agree on all."""
    lengths, equations = costs.values.tolist(), Equations(inquiry.clock)
    basis: list[Path] = []
    solution = Numbers(np.zeros(len(lengths), np.int64))
    while paths := inquiry.paths_off_zero(add(solution, -costs)):
        inquiry.report(None, f"a linear program on {len(basis):,} paths")
        inquiry.known["program"] = f"Costs of 0 or more fit {len(basis):,} sampled paths."
        for path in paths:
            if (cost := sum(lengths[arc] for arc in path)) < 0:
                return ((1, path),)
            if equations.add(dict.fromkeys(path, 1), cost) is None:
                basis.append(path)
        if (pivot := _make_feasible(equations)) is not None:
            row = equations.rows[pivot] | {pivot: 1}
            return whole_weights(weights_for(row, basis, inquiry.clock))
        solution = pack([simplest(equations.values.get(arc, 0)) for arc in range(len(lengths))])
        solution = Numbers(solution.values, solution.denominator * costs.denominator)
    return solution


def _make_feasible(equations: Equations) -> int | None:
    """Pivot until the solution is ≥ 0, or return the pivot of a row that shows it cannot be.

    This is the dual simplex method with no objective. Bland's rule of least indices makes it end.
    HiGHS would be faster, but its answers are rounded.
    """
    while negative := sorted(pivot for pivot, value in equations.values.items() if value < 0):
        for pivot in negative:
            if all(entry > 0 for entry in equations.rows[pivot].values()):
                return pivot
        row = equations.rows[negative[0]]
        equations.exchange(negative[0], min(j for j, entry in row.items() if entry < 0))
    return None
