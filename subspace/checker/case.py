"""What a node of a proof has to show: that no allowed path on its arcs costs `most` or less."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from heapq import nsmallest
from typing import Self

import numpy as np

from linearize.base.clock import Clock
from linearize.base.scalars import Exact
from subspace.checker import FalseClaim, listed, shown
from subspace.checker.costs import RawCosts, Square, common_divisor
from subspace.checker.live_graph import Arcs, LiveGraph, Polynomial

_MOST_VERTICES_FOR_CHAINS = 30_000  # beyond which the table of reachability is not worth building


@dataclass(frozen=True)
class Case:
    """The paths of `graph` that use only the remaining `arcs`.

    On those paths, `terms` and `squares` together are nowhere above the user's `costs`, and equal
    to them if there are no squares. Terms and `forbidden` sets are sorted tuples of remaining arcs.
    `levels` never fall along a remaining arc.
    """

    graph: LiveGraph
    costs: RawCosts
    most: Exact
    step: Exact  # the costs of any two paths differ by a multiple of it
    clock: Clock | None
    arcs: frozenset[int]
    terms: Polynomial
    squares: tuple[Square, ...]
    forbidden: frozenset[Arcs]
    levels: dict[int, int] | None = None
    reached: Exact | None = None  # the bound of the last relaxation, for a message

    @classmethod
    def whole(
        cls, graph: LiveGraph, costs: RawCosts, bound: Exact | None, clock: Clock | None
    ) -> Self:
        """That no allowed path costs less than `bound`, or with None that there is none at all."""
        arcs, terms = frozenset(graph.tail), Polynomial()
        for key, cost in costs.terms():
            if arcs.issuperset(key):
                terms[key] = terms[key] + cost if key in terms else cost
        squares = costs.squares()
        sets = (row for rows in costs.forbidden for row in rows.tolist())
        forbidden = frozenset(tuple(sorted(set(row))) for row in sets if arcs.issuperset(row))
        constant, step = terms.get((), 0), _step(graph, terms, squares)
        if bound is None:
            most = _ceiling(terms, squares)
        else:
            most = constant + step * (math.ceil(Fraction(bound - constant) / step) - 1)
        return cls(graph, costs, most, step, clock, arcs, terms, squares, forbidden)

    def without(self, closed: Iterable[int]) -> Self:
        arcs = self.arcs.difference(closed)
        if len(arcs) == len(self.arcs):
            return self
        terms = {key: cost for key, cost in self.terms.items() if arcs.issuperset(key)}
        forbidden = frozenset(filter(arcs.issuperset, self.forbidden))
        return replace(self, arcs=arcs, terms=terms, forbidden=forbidden)

    def remaining_graph(self) -> LiveGraph:
        """The live arcs among the remaining ones. Only the arcs keep their numbers."""
        graph = self.graph
        if len(self.arcs) == len(graph.tail):
            return graph
        ends = [(0, 0)] * graph.arc_count
        for a in self.arcs:
            ends[a] = graph.tail[a], graph.head[a]
        return LiveGraph(ends, 0, graph.sink)

    def counting_bound(self) -> Exact:
        """As if the sets on the longest path were the most negative ones of each size."""
        negative: dict[int, list[Exact]] = defaultdict(list)
        for arcs, cost in self.terms.items():
            if cost.numerator < 0 and arcs:
                negative[len(arcs)].append(cost)
        length = self.graph.longest() if negative else 0
        least = (nsmallest(math.comb(length, size), costs) for size, costs in negative.items())
        return self.terms.get((), 0) + sum(map(sum, least))

    def is_group(self, arcs: Collection[int]) -> bool:
        """Whether it is plain that a path holds at most one of these remaining arcs."""
        tails, heads = ({end[a] for a in arcs} for end in (self.graph.tail, self.graph.head))
        if len(tails) <= 1 or len(heads) <= 1:
            return True
        level = self.levels
        return level is not None and max(level[v] for v in tails) < min(level[v] for v in heads)

    def check_group(self, arcs: Iterable[int]) -> None:
        members = [a for a in arcs if a in self.arcs]
        if len(set(members)) < len(members) or not self.is_group(members):
            raise FalseClaim(f"the arcs {listed(members)} are not a group of distinct arcs")

    def check_dear(self, path: Arcs, costs: RawCosts) -> None:
        """The path is forbidden, or costs enough. `costs` agree with the user's on it."""
        if (cost := costs.price(path)) <= self.most and costs.forbidden_on(path) is None:
            raise FalseClaim(f"the path {listed(path)} is allowed, and costs only {shown(cost)}")


def may_be_chain(graph: LiveGraph, arcs: Arcs) -> bool:
    """False only if no path holds these distinct live arcs."""
    too_large = graph.sink > _MOST_VERTICES_FOR_CHAINS
    return graph.may_hold(arcs) and (too_large or graph.chain(arcs) is not None)


def _step(graph: LiveGraph, terms: Polynomial, squares: Iterable[Square]) -> Exact:
    step: Exact = 0
    for square in squares:
        entries = Fraction(
            int(np.gcd.reduce(square.rows, axis=None, initial=0)), square.denominator
        )
        step = common_divisor(step, square.weight * entries**2)
    for arcs, cost in terms.items():
        new = not step or step.denominator % cost.denominator or cost.numerator % step.numerator
        if new and arcs and may_be_chain(graph, arcs):
            step = common_divisor(step, cost)
    return step or 1


def _ceiling(terms: Polynomial, squares: Iterable[Square]) -> Exact:
    """No path costs more than this."""
    total = sum(cost for arcs, cost in terms.items() if cost > 0 or not arcs)
    for square in squares:
        largest = (abs(square.rows).sum(axis=0) ** 2).sum()
        total += square.weight * Fraction(largest, square.denominator**2)
    return total
