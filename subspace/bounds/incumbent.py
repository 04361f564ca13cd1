"""The best path and the best bound so far. Both are exact, and valid at every moment."""

import math
from fractions import Fraction
from threading import Lock

from linearize.base.arrays import Numbers, magnitude, pack
from linearize.base.scalars import Exact, approximately, relative_gap, simplest
from linearize.model.digraph import Path
from linearize.model.graph import digraph_of
from linearize.model.instance import Instance, costs_of, holds_forbidden
from subspace.bounds.lowering import GivenTerms
from subspace.bounds.rounding import common_step, summation_error

_JUST_BELOW_ONE = 1 - Fraction(1, 2**20)  # so that a gap is kept even where floats display it


class Incumbent:
    """A search offers it paths, prunes what costs more than `wanted`, and raises its bound.

    A path is optimal if no other is cheaper by more than `tolerance` times its cost, and good
    enough if none is cheaper by more than `gap` times its cost. A search that knows of a number
    by whose multiples the costs of the paths differ sets `step`.

    Until a path is found that holds no forbidden set, `best` is None with a cost above all paths.
    With `certify`, the searches keep a proof, and no bound rests on a step that is only near.
    """

    def __init__(
        self,
        instance: Instance,
        gap: float = 0,
        tolerance: float | None = None,
        certify: bool = False,
    ) -> None:
        self._instance, self._lock, self.certify = instance, Lock(), certify
        digraph = digraph_of(instance.graph)
        first = digraph.path_to(digraph.n - 1)
        self.best: tuple[Exact, Path | None] = self.price(first), first
        self._no_path: Exact | float = math.inf
        if holds_forbidden(instance, first):
            self._no_path = cost_ceiling(instance) + 2
            self.best = self._no_path, None
        self.step: Exact = 0
        self._blur: Exact = 0  # by which a difference can miss a multiple of `step`
        self.nodes = 0
        self._gap = Fraction(gap) * _JUST_BELOW_ONE
        self._tolerance = Fraction(tolerance or 0)
        self._may_round = tolerance is None and not instance.exact
        self._bound: Exact | None = None

    def price(self, path: Path) -> Exact:
        return costs_of(self._instance).evaluate(path)

    def offer(self, path: Path) -> bool:
        """Keep the path if it is the best so far, and say whether it is."""
        if holds_forbidden(self._instance, path):
            return False
        cost = self.price(path)
        with self._lock:
            if better := cost < self.best[0]:
                self.best = cost, path
        return better

    def find_step(self) -> None:
        """Set `step` from the terms, unless floats in a matrix or a factor make it minute."""
        table = costs_of(self._instance)
        parts, matrix = table.as_given()
        if table.exact or (matrix is None and not table.factors):
            costs = [costs.as_exact() for sets, costs in parts if sets.shape[1]]
            costs += [] if matrix is None else [matrix]
            costs += [pack([Fraction(f.weight, f.columns.denominator**2)]) for f in table.factors]
            self.step = max(self.step, common_step(*costs))

    def allow_rounding(self) -> bool:
        """From now on, let floats tie that differ only by their rounding. Whether that is new.

        A search calls this once it meets many such ties. Until then floats are compared exactly.
        """
        with self._lock:
            cost, path = self.best
            allowed = self._may_round and path is not None
            if allowed and path is not None:
                self._may_round = False
                self._tolerance = summation_error(len(path))
                near = None if self.certify else GivenTerms(self._instance).near_step(cost)
                if near and near[0] > 2 * self.step:
                    self._blur, self.step = near[1], near[0]
        return allowed

    @property
    def wanted(self) -> Exact:
        """The most that a path may cost and still be worth finding. It never rises."""
        cost = self.best[0]
        return cost - self._margin(cost)

    def raise_bound(self, least: Exact) -> None:
        """Every path costs at least `least`, or else more than `wanted`."""
        with self._lock:
            cost, step, blur = self.best[0], self.step, self._blur
            if step and self.best[1] is not None:
                least = max(least, cost - (cost - least + blur) // step * step - blur)
            least = min(least, self._goal(cost))
            self._bound = least if self._bound is None else max(self._bound, least)

    def close(self) -> None:
        """No path is left that is worth finding."""
        self.raise_bound(self.best[0])

    def settle(self, optimal: Path) -> None:
        """No path at all is cheaper than this one."""
        self.offer(optimal)
        self._bound = self.best[0]

    @property
    def bound(self) -> Exact:
        """No path costs less."""
        if self._bound is None:
            return GivenTerms(self._instance).crude_bound()
        return simplest(self._bound)

    @property
    def proven(self) -> bool:
        """Whether the bound shows that no path is worth finding."""
        return self._bound is not None and self._bound >= self._goal(self.best[0])

    def status(self, cost: Exact, bound: Exact) -> str | None:
        """`optimal`, `gap` or `infeasible`, if the bound proves that of the best cost."""
        if cost >= self._no_path:
            return "infeasible" if bound >= cost - 1 else None
        if cost - bound <= max(self._tolerance * max(cost, -cost), self._blur):
            return "optimal"
        return "gap" if cost - bound <= self._gap * max(cost, -cost) else None

    def __str__(self) -> str:
        bound, (cost, path) = self.bound, self.best
        if path is None:
            return f"no path yet, bound {approximately(bound)}"
        share = relative_gap(cost, bound)
        return f"best {approximately(cost)}, bound {approximately(bound)}, gap {share:.2%}"

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_lock": None, "_may_round": False}  # a copy must not prune more

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state, _lock=Lock())

    def _margin(self, cost: Exact) -> Exact:
        if cost >= self._no_path:
            return 1
        return max(self.step - self._blur, max(self._gap, self._tolerance) * max(cost, -cost))

    def _goal(self, cost: Exact) -> Exact:
        """The bound that follows if every path costs more than `wanted`."""
        margin, step, blur = self._margin(cost), self.step, self._blur
        if step and cost < self._no_path:
            margin = min(margin, (math.ceil(Fraction(margin + blur) / step) - 1) * step + blur)
        return cost - margin


def cost_ceiling(instance: Instance) -> Exact:
    """A cost that no path exceeds: as if it held all terms, each as large as the largest."""

    def largest(costs: Numbers) -> Fraction:
        return Fraction(magnitude(costs.values)) / costs.denominator

    table = costs_of(instance)
    parts, matrix = table.as_given()
    given = [costs for _, costs in parts] + ([] if matrix is None else [matrix])
    total = sum(costs.values.size * largest(costs) for costs in given)
    for factor in table.factors:
        m, k = factor.columns.values.shape
        total += factor.weight * k * (m * largest(factor.columns)) ** 2
    return total
