"""Where to draw the tangent of the variance: at the best mixture of the flows found so far.

For any y, |Fᵀx|² ≥ 2·yᵀFᵀx − |y|². The best y is Fᵀx for the flow x that minimises the convex cost.
The fully corrective Frank–Wolfe method finds it with one shortest walk a step.
"""

from dataclasses import dataclass

import numpy as np

from linearize.base.arrays import Array, Floats, Ints
from linearize.base.compiled import compiled_in_place, inlined

_MOST_FLOWS = 150
_PRECISION = 1e-10


@dataclass(frozen=True, eq=False)
class Flow:
    """`amounts` on `arcs`, from s to t or round a `cycle`. `image` is Fᵀx, and `cost` the rest."""

    arcs: Ints
    amounts: Floats
    cost: float
    image: Floats
    cycle: bool = False


class Mixture:
    """Flows with `weights` ≥ 0, of which those from s to t add up to 1."""

    def __init__(self) -> None:
        self.flows: list[Flow] = []
        self.weights: Floats = np.zeros(0)

    def within(self, alive: Array) -> "Mixture":
        """A copy without the flows that use other arcs."""
        return self._only([i for i, flow in enumerate(self.flows) if alive[flow.arcs].all()])

    def add(self, flow: Flow) -> None:
        if len(self.flows) >= _MOST_FLOWS:
            kept = self._only(np.argsort(-self.weights)[: _MOST_FLOWS * 2 // 3].tolist())
            self.flows, self.weights = kept.flows, kept.weights
        self.flows.append(flow)
        self.weights = np.append(self.weights, 0)

    def optimise(self) -> tuple[Floats, float] | None:
        """The image of the best mixture and its whole cost, or None if no flow leads to t."""
        cycle = np.array([flow.cycle for flow in self.flows], np.bool_)
        if cycle.all():
            return None
        images = np.array([flow.image for flow in self.flows])
        costs, weights = np.array([flow.cost for flow in self.flows]), self.weights
        if not weights[~cycle].any():
            weights[~cycle] = 1
        weights[~cycle] /= weights[~cycle].sum()
        products = 2 * images @ images.T
        gradient = costs + products @ weights
        _descend(products, gradient, weights, cycle, _PRECISION * abs(gradient @ weights))
        point = weights @ images
        return point, float(costs @ weights + point @ point)

    def spread(self, arcs: int) -> tuple[Floats, Floats]:
        """The flow on each arc, and how much of the images' variance using that arc explains."""
        used = np.flatnonzero(self.weights)
        amounts, weights = np.zeros((len(used), arcs)), self.weights[used]
        for row, flow in zip(amounts, map(self.flows.__getitem__, used), strict=True):
            np.add.at(row, flow.arcs, flow.amounts)
        images = np.array([self.flows[i].image for i in used])
        total = weights @ amounts
        covariance = (amounts.T * weights) @ (images - weights @ images)
        return total, (covariance**2).sum(axis=1) / np.maximum(total * (1 - total), 1e-3)

    def _only(self, chosen: list[int]) -> "Mixture":
        mixture = Mixture()
        mixture.flows, mixture.weights = [self.flows[i] for i in chosen], self.weights[chosen]
        return mixture


@compiled_in_place
def _descend(
    products: Floats, gradient: Floats, weights: Floats, cycle: Array, precision: float
) -> None:
    """Move weight from the worst flow to the best, and tune each cycle, until little is gained."""
    for _ in range(100 * len(weights)):
        best, worst, largest = -1, -1, 0.0
        for i in range(len(weights)):
            if cycle[i]:
                step = max(-weights[i], -gradient[i] / (products[i, i] + 1))
                largest = max(largest, -step * gradient[i])
                _move(products, gradient, weights, i, step)
            else:
                if best < 0 or gradient[i] < gradient[best]:
                    best = i
                if weights[i] > 0 and (worst < 0 or gradient[i] > gradient[worst]):
                    worst = i
        gain = gradient[worst] - gradient[best]
        if max(abs(gain), largest) <= precision:
            return
        curvature = products[best, best] + products[worst, worst] - 2 * products[best, worst]
        step = min(weights[worst], max(gain, 0) / max(curvature, 1))
        _move(products, gradient, weights, best, step)
        _move(products, gradient, weights, worst, -step)


@inlined
def _move(products: Floats, gradient: Floats, weights: Floats, flow: int, step: float) -> None:
    if step:
        weights[flow] += step
        for other in range(len(weights)):
            gradient[other] += step * products[flow, other]
