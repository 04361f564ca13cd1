"""The best path and the best bound so far. Both are exact, and valid at every moment."""

import math
from fractions import Fraction
from threading import Lock

from linearize.base.scalars import Exact, approximately, relative_gap, simplest
from linearize.model.digraph import Path
from linearize.model.graph import digraph_of
from linearize.model.instance import Instance, costs_of
from subspace.bounds.lowering import GivenTerms
from subspace.bounds.rounding import summation_error

_JUST_BELOW_ONE = 1 - Fraction(1, 2**20)  # so that a gap is kept even where floats display it


class Incumbent:
    """A search offers it paths, prunes what costs more than `wanted`, and raises its bound.

    A path is optimal if no other is cheaper by more than `tolerance` times its cost, and good
    enough if none is cheaper by more than `gap` times its cost. A search that knows of a number
    by whose multiples the costs of the paths differ sets `step`.
    """

    def __init__(self, instance: Instance, gap: float = 0, tolerance: float | None = None) -> None:
        self._instance, self._lock = instance, Lock()
        digraph = digraph_of(instance.graph)
        first = digraph.path_to(digraph.n - 1)
        self.best: tuple[Exact, Path] = self.price(first), first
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
        cost = self.price(path)
        with self._lock:
            if better := cost < self.best[0]:
                self.best = cost, path
        return better

    def allow_rounding(self) -> bool:
        """From now on, let floats tie that differ only by their rounding. Whether that is new.

        A search calls this once it meets many such ties. Until then floats are compared exactly.
        """
        with self._lock:
            allowed, self._may_round = self._may_round, False
            if allowed:
                cost, path = self.best
                self._tolerance = summation_error(len(path))
                near = GivenTerms(self._instance).near_step(cost)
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
            if step:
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
        """`optimal` or `gap`, if the bound proves that of a path with this cost."""
        if cost - bound <= max(self._tolerance * max(cost, -cost), self._blur):
            return "optimal"
        return "gap" if cost - bound <= self._gap * max(cost, -cost) else None

    def __str__(self) -> str:
        bound, cost = self.bound, self.best[0]
        share = relative_gap(cost, bound)
        return f"best {approximately(cost)}, bound {approximately(bound)}, gap {share:.2%}"

    def _margin(self, cost: Exact) -> Exact:
        return max(self.step - self._blur, max(self._gap, self._tolerance) * max(cost, -cost))

    def _goal(self, cost: Exact) -> Exact:
        """The bound that follows if every path costs more than `wanted`."""
        margin, step, blur = self._margin(cost), self.step, self._blur
        if step:
            margin = min(margin, (math.ceil(Fraction(margin + blur) / step) - 1) * step + blur)
        return cost - margin
