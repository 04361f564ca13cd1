"""An exact instance that is nowhere above a given one, and that machine integers can hold.

Prohibitive costs are lowered to a ceiling, and floats are rounded down. A bound for the result is
a bound for the original. The constant and the arc costs are few, so they are kept as they are.
"""

import math
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from linearize.base.arrays import Numbers, magnitude, with_headroom
from linearize.base.scalars import Exact, simplest
from linearize.model.cost_table import SINGLE_TOLERANCE
from linearize.model.dag import Dag
from linearize.model.graph import digraph_of
from linearize.model.instance import Instance, costs_of, instance_from_parts
from subspace.bounds.rounding import lowest_terms

_GRID_BITS = 44  # which leaves room in 64 bits for sums along paths
_SAMPLE = 10_000
_MOST_PARTS = 10_000  # into which a step may divide the smallest float


class Lowered(NamedTuple):
    """Rounding has taken less than `error` from each term of `instance`."""

    instance: Instance
    error: Exact


class GivenTerms:
    """The terms of an instance as they were given, before any floats were added up.

    Its factors are left as they are. They add no cost below 0.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance, self._table = instance, costs_of(instance)
        self._parts, self._matrix = self._table.as_given()
        constants = (c for sets, costs in self._parts if not sets.shape[1] for c in costs.tolist())
        self._constant: Exact = sum(map(simplest, constants))
        self._variable_parts = [(sets, costs) for sets, costs in self._parts if sets.shape[1]]
        self._interactions = [c for sets, c in self._parts if sets.shape[1] >= 2]
        self._interactions += [] if self._matrix is None else [self._matrix]

    @cached_property
    def largest(self) -> Exact:
        """The largest cost of two or more arcs, or 0."""
        return max((_value(c, c.values.max(initial=0)) for c in self._interactions), default=0)

    @property
    def nonnegative(self) -> bool:
        """Whether no number is below 0, apart from the constant."""
        given = [costs for _, costs in self._variable_parts] + self._interactions[-1:]
        given += [factor.columns for factor in self._table.factors]
        return all(costs.values.min(initial=0) >= 0 for costs in given)

    @property
    def typical(self) -> Exact:
        """About the lower quartile of the sizes of the non-zero costs of two or more arcs, or 0."""
        quartiles, rng = [], np.random.default_rng(0)
        for costs in self._interactions:
            size = costs.values.size
            sample = costs.values.flat[rng.integers(0, size, _SAMPLE) if size > _SAMPLE else ...]
            if sizes := sorted(map(abs, sample[sample != 0].tolist())):
                quartiles.append(_value(costs, sizes[len(sizes) // 4]))
        return min(quartiles, default=0)

    def crude_bound(self) -> Exact:
        """As if each term on the longest path cost the least of its kind."""
        digraph = digraph_of(self._instance.graph)
        longest = digraph.longest if isinstance(digraph, Dag) else digraph.n - 1
        total = self._constant
        for sets, costs in self._variable_parts:
            count = int(np.count_nonzero(costs.values < 0))
            if self._table.exact:  # among floats, a set may have been given more than once
                count = min(count, math.comb(longest, sets.shape[1]))
            total += count * _value(costs, costs.values.min(initial=0))
        if self._matrix is not None:
            total += longest**2 * _value(self._matrix, self._matrix.values.min(initial=0))
        return simplest(total)

    def near_step(self, cost: Exact) -> tuple[Exact, Exact] | None:
        """For floats such as tenths, which are multiples of one step but for their rounding.

        Returns that step and a blur: two paths of at most this cost differ by a multiple of the
        step, give or take the blur.
        """
        arcs = [costs for sets, costs in self._variable_parts if sets.shape[1] == 1]
        given = [abs(costs.as_floats()).ravel() for costs in (*arcs, *self._interactions)]
        sizes = np.unique(np.concatenate([[0.0], *given]))[1:]
        if self._table.factors or not len(sizes) or sizes[0] < 1e-280:
            return None
        precision = 2.0**-21 if self._table.tolerance == SINGLE_TOLERANCE else 2.0**-50
        parts = 1
        while parts <= _MOST_PARTS:
            step = float(sizes[0]) / parts
            with np.errstate(over="ignore"):
                off = abs(sizes - np.rint(sizes / step) * step) / sizes
            if off.max() <= precision:
                own_sizes = cost + self._constant - 2 * self.crude_bound()
                blur = 2 * (Fraction(off.max()) + Fraction(1, 2**52)) * own_sizes
                return (Fraction(step), blur) if step > 16 * blur else None
            ratio = Fraction(sizes[np.argmax(off > precision)]) / Fraction(step)
            parts *= max(2, ratio.limit_denominator(_MOST_PARTS).denominator)
        return None

    def lowered(self, ceiling: Exact, rounding: bool) -> Lowered:
        """With no cost of two or more arcs above `ceiling`, and floats rounded if `rounding`."""
        table = self._table
        if table.exact and self.largest <= ceiling:
            return Lowered(self._instance, 0)
        capped = [_capped(costs, ceiling) for costs in self._interactions]
        error: Exact = 0
        if rounding and not table.exact:
            capped, error = _on_grid(capped)
        changed = (costs.as_exact() for costs in capped)
        parts = [(s, c.as_exact() if s.shape[1] < 2 else next(changed)) for s, c in self._parts]
        factors = [factor.as_exact() for factor in table.factors]
        graph, matrix = self._instance.graph, next(changed, None)
        return Lowered(instance_from_parts(graph, parts, matrix, table.order, factors), error)


def _value(costs: Numbers, entry: float) -> Exact:
    return Fraction(int(entry), costs.denominator) if costs.exact else simplest(float(entry))


def _capped(costs: Numbers, ceiling: Exact) -> Numbers:
    if not costs.exact:
        costs = Numbers(costs.as_floats())
    if _value(costs, costs.values.max(initial=0)) <= ceiling:
        return costs
    if not costs.exact:
        return Numbers(np.minimum(costs.values, float(ceiling)))
    capped = np.minimum(costs.values, math.ceil(ceiling * costs.denominator))
    return Numbers(with_headroom(capped, 1), costs.denominator)


def _on_grid(floats: list[Numbers]) -> tuple[list[Numbers], Exact]:
    """Multiples of one power of two; and that power, or 0 if no float has changed."""
    largest = max((magnitude(costs.values) for costs in floats), default=0)
    exponent = math.frexp(largest)[1] - _GRID_BITS
    unit, exact, changed = Fraction(2) ** exponent, [], False
    for costs in floats:
        scaled = np.ldexp(costs.values, -exponent)
        underflows = (scaled == 0) & (costs.values != 0)
        scaled[underflows] = np.copysign(0.5, costs.values[underflows])
        steps = np.floor(scaled)
        changed = changed or bool((steps != scaled).any())
        exact.append(lowest_terms(Numbers(steps.astype(np.int64)).times(unit)))
    return exact, unit if changed else 0
