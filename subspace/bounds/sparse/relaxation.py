"""The costs of a corridor in whole units, and the exact bound that any multipliers give."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from linearize.base.arrays import Array, Floats, Ints, pack
from linearize.base.scalars import Exact
from linearize.model.dag import Dag
from subspace.bounds.rounding import power_of_two
from subspace.bounds.sparse.corridor import Corridor
from subspace.bounds.sparse.problem import Problem
from subspace.bounds.sparse.rows import Rows
from subspace.bounds.sparse.states import StateGraph, choose_states
from subspace.bounds.sparse.walks import BLOCKED, LARGEST_COST, Walks, shortest_walks, trace_back

_BITS = 56  # of the range of the costs, where there are no multipliers
_BITS_WITH_MULTIPLIERS = 52
_LARGEST_SHIFT = LARGEST_COST // 4  # that the rows, or the tangent, may give one arc
_MANY_ARCS = 3000  # on which a variance leaves a gap that rounding does not add to
_FARTHEST_POINT = 2.0**30  # the variance there is above every useful cost
_ROUNDING = 2**30  # a cycle that is less negative than this comes from rounded multipliers


@dataclass(frozen=True, eq=False)
class Estimate:
    """No path costs less than `value` units, which is `offset` plus a shortest walk under `costs`.

    `weights` are the multipliers of the rows, and `point` is where the variance has its tangent.
    The value is infinite if there is no walk, and −∞ if there is a negative cycle.
    """

    offset: int
    costs: Ints
    walks: Walks
    weights: Ints | None
    point: Floats | None

    @property
    def value(self) -> float | int:
        if self.walks.cycle is not None:
            return -math.inf
        length = int(self.walks.distance[-1])
        return math.inf if length == BLOCKED else self.offset + length


class Relaxation:
    """A path costs at least `constant` plus `unit` times its cost here, which is rounded down.

    The unit is fine enough for the costs up to `ceiling`, and larger costs are cut down. The terms
    that are `far` go into the rows: those of the given numbers, and those that no move pays for.
    """

    def __init__(
        self, problem: Problem, corridor: Corridor, ceiling: Exact, memory: int, far: Ints
    ) -> None:
        self.corridor, self._factors = corridor, problem.factors
        first, second = corridor.terms.pairs(np.arange(len(corridor.terms)))
        possible = corridor.group[first] != corridor.group[second]
        self.terms, self.term_numbers = corridor.terms[possible], corridor.term_numbers[possible]
        near = ~np.isin(self.term_numbers, far)
        self.states, paid = choose_states(corridor, self.terms[near], memory)
        if self.states.memory and 2 * paid.sum() >= len(paid):
            paid |= self.terms.costs[near] >= 0  # the few others wait until a walk holds them
        near[near] = paid
        self.far = self._whole_tables(~near)
        if not memory and 4 * np.count_nonzero(~self.far) < np.count_nonzero(self.far):
            self.states, self.far[:] = (
                StateGraph.of(corridor.graph),
                True,
            )  # it would pay for little
        self._round_down(problem, ceiling)
        self.charges = self.states.charges(self.terms, np.where(self.far, 0, self.term_costs))[0]
        self.factor = self._factor_in_units()
        self.norms = np.sqrt(np.einsum("ij,ij->i", self.factor, self.factor))
        self.float_error = (self.factor.shape[1] + 16) * 2.0**-52

    @cached_property
    def rows(self) -> Rows:
        return Rows(self.corridor, self.terms[self.far], self.term_costs[self.far])

    def in_units(self, cost: Exact) -> int:
        """Rounded down, but not so low that floats could not hold it."""
        return max(int((cost - self.constant) // self.unit), -(2**200))

    def estimate(
        self, alive: Array, weights: Ints | None = None, point: Floats | None = None
    ) -> Estimate:
        """The bound on the paths along the `alive` arcs."""
        offset, arc_costs = 0, self.linear
        if weights is None and (self.term_costs[self.far] < 0).any():
            weights = np.zeros(0, np.int64)
        if weights is not None:
            rows = self.rows
            weights = _within_range(rows, weights)
            reduced = rows.costs - weights @ rows.on_products
            used = np.flatnonzero(weights * rows.least)
            offset = sum(reduced[reduced < 0].tolist())
            offset += weights[used].astype(object) @ rows.least[used].astype(object)
            arc_costs = arc_costs - weights @ rows.on_arcs
        if point is not None:
            point = np.clip(np.nan_to_num(point), -_FARTHEST_POINT, _FARTHEST_POINT)
            slopes = self.slopes(point)
            if slopes.min() < -_LARGEST_SHIFT:
                return self.estimate(alive, weights, point / 16)
            arc_costs = arc_costs + np.floor(np.minimum(slopes, _LARGEST_SHIFT)).astype(np.int64)
            offset -= math.ceil(point @ point * (1 + self.float_error)) + 1  # 1 for any underflow
        costs = self.move_costs(alive, arc_costs)
        return Estimate(offset, costs, shortest_walks(self.states.graph, costs), weights, point)

    def slopes(self, point: Floats) -> Floats:
        """What the tangent at a point adds to each arc, less a bound on the error of floats."""
        error = self.float_error * math.sqrt(point @ point)
        return np.asarray(2 * (self.factor @ point - error * self.norms))

    def move_costs(self, alive: Array, arc_costs: Ints) -> Ints:
        arc = self.states.arc
        costs = np.minimum(arc_costs[arc] + self.charges, LARGEST_COST)
        return np.where(alive[arc] & (self.charges < BLOCKED), costs, BLOCKED)

    def without_negative_cycle(self, alive: Array, estimate: Estimate) -> Estimate:
        """Charge for each visit to a vertex until no cycle is negative."""
        if estimate.walks.cycle is None:
            return estimate
        graph, rows = self.corridor.graph, self.rows
        weights = np.zeros(len(rows.least), np.int64)
        if estimate.weights is not None:
            weights[: len(estimate.weights)] = estimate.weights
        for attempt in range(5):
            if (cycle := estimate.walks.cycle) is None or isinstance(graph, Dag):
                break
            lacking = -sum(estimate.costs[cycle].tolist())
            if 0 < lacking < _ROUNDING and attempt < 4:
                weights[rows.visits] += lacking << 2 * attempt
            else:
                lift = np.zeros(graph.n, np.int64)
                np.maximum.at(lift, graph.tail[self.states.arc], -estimate.costs)
                weights[rows.visits] += lift
            estimate = self.estimate(alive, weights, estimate.point)
        if estimate.walks.cycle is None:
            return estimate
        return self.without_negative_cycle(alive, self.estimate(alive))  # multipliers out of range

    def shortest_moves(self, walks: Walks) -> Ints:
        return trace_back(self.states.graph, walks.last, self.states.graph.n - 1)

    def detours(self, estimate: Estimate) -> tuple[Ints, Ints]:
        """For each move, how much longer than the shortest walk the best walk through it is.

        The second array holds what a move adds to the best completion of a prefix that takes it.
        """
        graph, distance = self.states.graph, estimate.walks.distance
        before = distance[graph.tail]
        reduced = np.minimum(estimate.costs + before - distance[graph.head], LARGEST_COST)
        reduced[(estimate.costs == BLOCKED) | (before == BLOCKED)] = BLOCKED
        onward = shortest_walks(self.states.backwards, reduced).distance[::-1]
        after = onward[graph.head]
        detour = np.minimum(reduced + after, BLOCKED - 1)
        detour[(reduced == BLOCKED) | (after == BLOCKED)] = BLOCKED
        return detour, detour - onward[graph.tail]

    def price(self, path: Ints) -> float | int:
        """At most the cost of a path in units, and nearly that unless it was cut down."""
        on_path = np.zeros(self.corridor.graph.m, np.bool_)
        on_path[path] = True
        costs = self.term_costs[self.terms.held_by(on_path)].tolist() if len(self.terms) else []
        if BLOCKED in costs:
            return math.inf
        length = float(np.linalg.norm(self.factor[path].sum(axis=0)))
        length -= (self.float_error + len(path) * 2.0**-52) * self.norms[path].sum()
        return int(sum(costs) + sum(self.linear[path].tolist())) + int(max(length, 0) ** 2)

    def describe(self, estimate: Estimate) -> dict[str, Any]:
        """The step of a proof that gives this bound."""
        step: dict[str, Any] = {"rule": "relax", "memory": self.states.memory, "unit": self.unit}
        if estimate.weights is not None:
            step |= {k: v for k, v in self.rows.describe(estimate.weights).items() if len(v)}
        if estimate.point is not None:
            ends = np.cumsum([factor.rows.shape[1] for factor in self._factors])
            parts = zip(self._factors, self._roots, np.split(estimate.point, ends), strict=False)
            step["tangents"] = [
                [Fraction(value) * factor.scale for value in (part / root).tolist()]
                for factor, root, part in parts
            ]
        return step

    def _whole_tables(self, far: Array) -> Array:
        """A table takes every pair between its two groups."""
        groups = np.sort(self.corridor.group[np.array(self.terms.pairs(np.arange(len(far))))], 0)
        keys, pair = groups[0] * 2 * self.corridor.graph.n + groups[1], self.terms.sizes == 2
        return np.asarray(far | (pair & np.isin(keys, keys[far & pair])))

    def _round_down(self, problem: Problem, ceiling: Exact) -> None:
        graph, linear = self.corridor.graph, problem.linear[self.corridor.arcs]
        self.constant = problem.constant
        plain = not (self.far.any() or self._factors or (linear < 0).any())
        bits = _BITS if plain else _BITS_WITH_MULTIPLIERS

        def span() -> Exact:
            """The most that the positive costs of a useful path add up to, in numerators."""
            costs = np.append(linear, self.terms.costs)
            gained = -sum(costs[costs < 0].tolist())
            return max((ceiling - self.constant) * problem.denominator + gained, gained) or 1

        wide = span() >= 2**40 and not (self._factors and graph.m > _MANY_ARCS)
        if wide and (isinstance(graph, Dag) or linear.min() >= 0):
            # Potentials take out what all paths pay, and leave the bits for their differences.
            distance = np.array(graph.distances(linear.tolist())[0], object)
            linear = pack((linear + distance[graph.tail] - distance[graph.head]).tolist()).values
            self.constant += Fraction(distance[-1], problem.denominator)
        self.span = Fraction(span(), problem.denominator)
        scale = 2 ** (bits - 1) / power_of_two(span())
        exponent = scale.numerator.bit_length() - scale.denominator.bit_length()
        self.unit = 1 / (scale * problem.denominator)
        self.linear = _shifted(linear, exponent, bits + 1)
        self.term_costs = _shifted(self.terms.costs, exponent, bits + 1)
        self.term_costs[self.terms.forbidden] = BLOCKED

    def _factor_in_units(self) -> Floats:
        """All factors side by side. Leaving out one that floats cannot hold keeps a bound valid."""
        parts, self._roots = [np.zeros((self.corridor.graph.m, 0))], []
        for factor in self._factors:
            square = factor.weight * factor.scale**2 / self.unit
            usable = Fraction(1, 2**800) < square < 2**800
            self._roots.append(math.sqrt(square) if usable else math.inf)
            parts.append(factor.rows[self.corridor.arcs] * (self._roots[-1] if usable else 0))
        return parts[1] if len(parts) == 2 else np.hstack(parts)


def _shifted(values: Array, exponent: int, bits: int) -> Ints:
    """The values times 2^exponent, rounded down, and at most 2^bits. None is below −2^bits."""
    if exponent > bits:
        return np.where(values > 0, 2**bits, 0)
    if exponent >= 0:
        return np.asarray(np.minimum(values, 2 ** (bits - exponent)), np.int64) << exponent
    places = -exponent if values.dtype == object else min(-exponent, 63)
    return np.asarray(np.minimum(values >> places, 2**bits), np.int64)


def _within_range(rows: Rows, weights: Ints) -> Ints:
    """One multiplier for each row, all scaled down if their sum on an arc could overflow."""
    weights = np.append(weights, np.zeros(len(rows.least) - len(weights), np.int64))
    largest = max((weights.astype(np.float64) @ abs(rows.on_arcs)).max(), weights.max(initial=0))
    return weights // math.ceil(largest / _LARGEST_SHIFT) if largest > _LARGEST_SHIFT else weights
