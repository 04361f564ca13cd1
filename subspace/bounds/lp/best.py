"""The best bound: over all of 𝓛_d, or over the span of a user's family."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from scipy import sparse

from linearize.base.arrays import Array, Ints, Numbers, add, magnitude, pack, sum_by
from linearize.base.clock import Clock
from linearize.base.errors import CostError, GraphError
from linearize.base.limits import check_memory
from linearize.base.scalars import Exact
from linearize.decision.decide import decide
from linearize.maps.linear_map import multiply
from linearize.model.coordinates import Coordinates
from linearize.model.graph import Graph, dag_of
from linearize.model.instance import Instance, instance_from_parts, split_by_size, vector_of
from subspace.bounds.chain_costs import ChainCosts
from subspace.bounds.lp.program import Outcome, chain_positions, solve_program
from subspace.bounds.rounding import from_units, in_units, power_of_two
from subspace.bounds.split import split
from subspace.space.chains import count_chains
from subspace.space.subspace import Subspace

_BYTES_PER_CHAIN = 3000  # in HiGHS
_CAP = 1e9  # units
_BITS = 32
_SMALL_DENOMINATORS = 720720  # 1 to 16 divide it, so rounding tends to restore a vertex exactly
_ACCURACY = Fraction(1, 10**6)


def count_variables(graph: Graph, order: int, members: int = 0) -> int:
    """The size of the program, which is refused unless it fits with a family of `members`."""
    job = f"the linear program at order {order}"
    remedy = "use the ascent, at the instance's own order"
    check_memory(40 * Coordinates(len(graph.arcs), order).size, job, remedy)
    count = sum(count_chains(dag_of(graph), order))
    check_memory((_BYTES_PER_CHAIN + 60 * members) * count, job, remedy)
    return count


def best_rewriting(
    start: ChainCosts, gap: Exact, order: int, clock: Clock
) -> tuple[ChainCosts, str]:
    """Improve on `start`, whose bound is `gap` below some path. Also the status."""
    found = clock.result_of(lambda: _best_rewriting(start, gap, order, clock))
    return found or (start, str(clock.stopped))


def _best_rewriting(
    start: ChainCosts, gap: Exact, order: int, clock: Clock
) -> tuple[ChainCosts, str]:
    numbering = start.numbering
    space = Subspace(numbering.graph, order)
    basis = space.basis()
    positions = chain_positions(dag_of(numbering.graph), space.coordinates)
    null = basis[:, np.diff(basis.indptr) > 1].tocsr()[positions]
    # The program sees only what lies above the bound so far, which keeps it well scaled.
    floor = start.bound()
    costs = add(
        vector_of(start.slack(), order)[positions],
        sum_by(1 + _topological_rank(start), start.reduced_linear(), len(positions)),
    )
    unit = _unit(Fraction(gap, numbering.dag.longest**2), costs.denominator)
    outcome = solve_program(dag_of(numbering.graph), in_units(costs, unit, _CAP), null, clock)
    combination = multiply(null, from_units(outcome.weights, unit, _BITS))
    found = split(start - _on_chains(start, space.coordinates, positions, combination))
    best = max(start, found, key=ChainCosts.bound)
    return best, _status(outcome, best.bound(), floor, unit, costs.denominator)


def best_in_span(
    instance: Instance, costs: ChainCosts, family: Sequence[Instance], clock: Clock
) -> tuple[ChainCosts, str]:
    """The best under-estimator that is a combination of the family, plus any arc costs."""
    graph = instance.graph
    space = Subspace(graph, max(member.order for member in [instance, *family]))
    count_variables(graph, space.order, len(family))
    positions = chain_positions(dag_of(graph), space.coordinates)
    members = [_less_its_arc_costs(member, i, space, positions) for i, member in enumerate(family)]
    members = [member for member in members if member.values.any()]
    scales = [power_of_two(Fraction(magnitude(m.values), m.denominator)) for m in members]
    columns = [in_units(member, scale, 2) for member, scale in zip(members, scales, strict=True)]
    null = sparse.csr_array(np.reshape(columns, (len(members), len(positions))).T)

    vector = vector_of(instance, space.order)[positions]
    sizes: Array = np.sort(abs(vector.numerators(vector.denominator)[vector.values != 0]))
    typical = int(sizes[len(sizes) // 2]) if len(sizes) else 1
    unit = _unit(Fraction(typical, vector.denominator), vector.denominator)
    scaled = in_units(vector, unit, _CAP)
    outcome = clock.result_of(lambda: solve_program(dag_of(graph), scaled, null, clock))
    outcome = outcome or Outcome(str(clock.stopped), np.zeros(len(members)))
    if outcome.status.startswith("unbounded"):
        raise CostError(
            "no combination of the family is nowhere above the instance; add members, "
            "such as one that is negative on every pair of arcs"
        )
    weights = from_units(outcome.weights, unit, _BITS).tolist()
    combination = Numbers(np.zeros(len(positions), np.int64))
    for member, scale, weight in zip(members, scales, weights, strict=True):
        combination = add(combination, member.times(Fraction(weight) / scale))
    rest = costs - _on_chains(costs, space.coordinates, positions, combination)
    found = _repaired(rest)
    status = _status(outcome, found.bound(), 0, unit, vector.denominator)
    return found, "inaccurate" if status == "optimal" and magnitude(scaled) >= _CAP else status


def _repaired(costs: ChainCosts) -> ChainCosts:
    """Split only what rounding left below 0, so that the result stays next to the span."""
    below = costs.negative_part()
    return costs - (below - split(below))


def _less_its_arc_costs(member: Instance, index: int, space: Subspace, positions: Ints) -> Numbers:
    """A member of the family as a cost function that is 0 on every path."""
    if member.graph != space.graph:
        raise GraphError(f"member {index} of the family is on another graph; use the instance's")
    arc_costs = decide(member).costs
    if arc_costs is None:
        raise CostError(
            f"member {index} of the family is not linearizable, in exact arithmetic; "
            "leave it out, or use its projection"
        )
    linear = pack(arc_costs)[dag_of(space.graph).leaving.arcs]
    places = 1 + np.arange(len(linear.values))
    return add(vector_of(member, space.order)[positions], -sum_by(places, linear, len(positions)))


def _topological_rank(costs: ChainCosts) -> Ints:
    """For each arc of the numbering, its place among the single arcs of `chain_positions`."""
    dag = dag_of(costs.numbering.graph)
    rank = np.zeros(dag.m, np.int64)
    rank[dag.leaving.arcs] = np.arange(len(dag.leaving.arcs))
    return rank[costs.numbering.arcs]


def _unit(size: Fraction, denominator: int) -> Fraction:
    step = Fraction(1, _SMALL_DENOMINATORS * denominator)
    return step * power_of_two(size / step)


def _on_chains(
    like: ChainCosts, coordinates: Coordinates, positions: Ints, values: Numbers
) -> ChainCosts:
    parts = split_by_size(coordinates, sum_by(positions, values, coordinates.size))
    return ChainCosts.of(like.numbering, instance_from_parts(like.numbering.graph, parts))


def _status(outcome: Outcome, bound: Exact, floor: Exact, unit: Fraction, denominator: int) -> str:
    """`optimal` only if the exact bound confirms the value of the program."""
    if outcome.status != "optimal":
        return outcome.status
    shortfall = floor + unit * Fraction(outcome.value) - bound
    scale = max(abs(Fraction(bound)), abs(Fraction(bound - floor)), Fraction(1, denominator))
    return "optimal" if abs(shortfall) <= _ACCURACY * scale else "inaccurate"
