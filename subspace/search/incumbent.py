"""The best path and the best bound so far. Both are exact, and valid at every moment."""

import math
from fractions import Fraction
from threading import Lock

from linearize.base.arrays import Numbers
from linearize.base.scalars import Exact, approximately, ratio, relative_gap, simplest
from linearize.model.digraph import Path
from linearize.model.graph import dag_of
from linearize.model.instance import Instance, costs_of


class Incumbent:
    """A better path has to cost at least `step` less, or `tolerance` times its gap to `floor`."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._lock = instance, Lock()
        dag = dag_of(instance.graph)
        first = dag.path_to(dag.n - 1)
        self.best: tuple[Exact, Path] = self.price(first), first
        self.step: Exact = 0
        self.tolerance = 0.0
        self.floor: Exact = 0
        self.proven = False
        self.nodes = 0
        self._bound: Exact | None = None

    def price(self, path: Path) -> Exact:
        return costs_of(self._instance).evaluate(path)

    def offer(self, path: Path) -> None:
        cost = self.price(path)
        with self._lock:
            if cost < self.best[0]:
                self.best = cost, path

    @property
    def wanted(self) -> Exact:
        """The most that a path may cost and still be worth finding."""
        cost = self.best[0]
        return cost - max(self.step, Fraction(self.tolerance) * (cost - self.floor))

    def raise_bound(self, least: Exact) -> None:
        """Every path that is worth finding costs at least `least`."""
        least = min(least, self.wanted) if self.tolerance else least
        self._bound = least if self._bound is None else max(self._bound, least)

    @property
    def bound(self) -> Exact:
        cost = self.best[0]
        least = _crude_bound(self._instance) if self._bound is None else self._bound
        if self.proven or least >= cost:
            return cost
        return simplest(cost - (cost - least) // self.step * self.step if self.step else least)

    def __str__(self) -> str:
        cost, bound = self.best[0], self.bound
        share = relative_gap(cost, bound)
        return f"best {approximately(cost)}, bound {approximately(bound)}, gap {share:.2%}"


def _crude_bound(instance: Instance) -> Exact:
    """As if each set on the longest path cost the least of its size. For a stop before any work."""
    table, length = costs_of(instance), dag_of(instance.graph).longest

    def least(costs: Numbers) -> Fraction:
        value = costs.values.min(initial=0)
        return Fraction(ratio(int(value), costs.denominator) if costs.exact else float(value))

    total = sum(
        math.comb(length, block.sets.shape[1]) * least(block.costs)
        for block in table.sparse_blocks()
    )
    return total + (length**2 * least(table.matrix) if table.matrix else 0)
