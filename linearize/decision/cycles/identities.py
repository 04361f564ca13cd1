"""Proving a yes on a graph of any size, by identities that hold on every simple path.

Read the instance as a polynomial in the variables x_a of the arcs. On a simple path,

- flow is conserved at each vertex;
- a product of arcs is 0 if two of them share a tail or a head, or if some form a cycle;
- a product in which an arc is repeated equals the product of its distinct arcs.

Conservation is used up by writing the polynomial in the coordinates of a `CycleBasis`. If multiples
of the other identities cancel all that is left of degree 2 and more, the instance is linearizable.
The multiples solve a sparse linear system, which starts from the monomials that are left and grows.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from linearize.base.clock import Clock
from linearize.base.limits import check_memory
from linearize.base.scalars import Exact, ratio
from linearize.decision.cycles.cycle_basis import Cycle, CycleBasis, Monomial
from linearize.decision.equations import Equations, check_time
from linearize.decision.evidence import Identities
from linearize.model.cost_table import CostTable
from linearize.model.digraph import Digraph

_SUSPECTS = 50


class Proof(NamedTuple):
    """Exact arc costs for the terms of two or more arcs, and the identities that lead to them."""

    costs: list[Exact]
    identities: Identities


class Obstacle(NamedTuple):
    """Where an attempt failed: the cycles of some monomials that it could not cancel."""

    suspects: list[list[list[int]]]


def attempts(
    graph: Digraph, table: CostTable, noise: float, clock: Clock
) -> Iterator[Proof | Obstacle]:
    """Ever wider attempts at a proof. A coefficient up to `noise` counts as cancelled."""
    basis = CycleBasis.of(graph, clock)
    polynomial, denominator = basis.polynomial(table, noise, clock)
    system = _System(basis, polynomial, clock)
    layers = 1
    while True:
        for _ in range(layers):
            system.grow()
        weights, left = system.solve(ratio(*noise.as_integer_ratio()) * denominator)
        if not left:
            yield system.proof(weights, denominator)
            return
        yield Obstacle([[list(basis.cycles[j]) for j in monomial] for monomial in left[:_SUSPECTS]])
        if not system.can_grow:
            return
        layers *= 2


class _System:
    """One equation for each monomial in the cycles, and one unknown for each identity."""

    def __init__(self, basis: CycleBasis, polynomial: dict[Monomial, int], clock: Clock) -> None:
        self._basis, self._polynomial, self._clock = basis, polynomial, clock
        self._of_arc: dict[int, list[tuple[Monomial, int]]] = defaultdict(list)
        for number, cycle in enumerate(basis.cycles):
            for arc, sign in cycle.items():
                self._of_arc[arc].append(((number,), sign))
        for arc in basis.path:
            self._of_arc[arc].append(((), 1))
        self._identities: dict[Monomial, int] = {}  # with their numbers as unknowns
        self._rows: dict[Monomial, dict[int, int]] = {monomial: {} for monomial in polynomial}
        self._frontier = [monomial for monomial in polynomial if len(monomial) > 1]
        self._degree = max(map(len, polynomial), default=0)

    @property
    def can_grow(self) -> bool:
        return bool(self._frontier)

    def grow(self) -> None:
        """Take in the identities that reach the newest monomials."""
        frontier, self._frontier = self._frontier, []
        for count, monomial in enumerate(frontier):
            check_time(self._clock)
            if count % 4096 == 4095:
                check_memory(
                    500 * len(self._rows), "the proof by identities", "use a smaller instance"
                )
            found = list(_identities_among(self._basis.graph, self._cycles_of(monomial)))
            if not found and len(monomial) == self._degree and monomial in self._polynomial:
                self._frontier = []  # nothing can cancel it
                self._rows = {monomial: {}}
                return
            for arcs, is_zero in found:
                if arcs not in self._identities:
                    self._add_identity(arcs, is_zero)

    def solve(self, noise: Exact) -> tuple[dict[int, Exact], list[Monomial]]:
        """Weights for the identities, and the monomials that they fail to cancel."""
        equations = Equations(self._clock)
        left: list[Monomial] = []
        for monomial in sorted(self._rows, key=lambda monomial: len(self._rows[monomial])):
            if len(monomial) > 1 and len(left) < _SUSPECTS:
                error = equations.add(self._rows[monomial], -self._polynomial.get(monomial, 0))
                if error and not -noise <= error <= noise:
                    left.append(monomial)
        return equations.values, left

    def proof(self, weights: dict[int, Exact], denominator: int) -> Proof:
        def coefficient(monomial: Monomial) -> Exact:
            row = self._rows.get(monomial, {})
            added = sum(entry * weights.get(unknown, 0) for unknown, entry in row.items())
            return self._polynomial.get(monomial, 0) + added

        def scaled(value: Exact) -> Exact:
            return ratio(value.numerator, value.denominator * denominator)

        on_cycles = {j: coefficient((j,)) for j in range(len(self._basis.cycles))}
        costs = list(map(scaled, self._basis.arc_costs(coefficient(()), on_cycles)))
        used = ((weights.get(unknown, 0), arcs) for arcs, unknown in self._identities.items())
        return Proof(costs, tuple((scaled(weight), arcs) for weight, arcs in used if weight))

    def _cycles_of(self, monomial: Monomial) -> list[Cycle]:
        return [self._basis.cycles[j] for j in monomial]

    def _add_identity(self, arcs: Monomial, is_zero: bool) -> None:
        unknown = self._identities[arcs] = len(self._identities)
        column: dict[Monomial, int] = defaultdict(int)
        for factors, weight in [(arcs, 1)] if is_zero else [(arcs, 1), (tuple(set(arcs)), -1)]:
            for choice in product(*(self._of_arc[arc] for arc in factors)):
                cycles: Monomial = ()
                sign = weight
                for cycle, factor in choice:
                    cycles, sign = cycles + cycle, sign * factor
                column[tuple(sorted(cycles))] += sign
        for monomial, entry in column.items():
            if entry:
                if monomial not in self._rows:
                    self._rows[monomial] = {}
                    self._frontier += [monomial] * (len(monomial) > 1)
                self._rows[monomial][unknown] = entry


def _identities_among(graph: Digraph, cycles: Sequence[Cycle]) -> Iterator[tuple[Monomial, bool]]:
    """The identities with one arc from each cycle, and for each whether it equates them to 0."""
    tails, heads = graph.tail_list, graph.head_list
    for arcs in product(*cycles):
        distinct = set(arcs)
        step = {tails[arc]: heads[arc] for arc in distinct}
        ends = set(step.values())
        if len(ends) < len(distinct) or _has_cycle(step, ends):
            yield tuple(sorted(arcs)), True
        elif len(distinct) < len(arcs):
            yield tuple(sorted(arcs)), False


def _has_cycle(step: dict[int, int], ends: set[int]) -> bool:
    """For arcs with distinct tails and distinct heads, which form paths and cycles."""
    on_paths = 0
    for vertex in step.keys() - ends:
        while vertex in step:
            vertex, on_paths = step[vertex], on_paths + 1
    return on_paths < len(step)
