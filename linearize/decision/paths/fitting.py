"""Arc costs that give listed paths their costs, or a combination of the paths that rules them out.

The costs are fitted exactly to a basis of the paths. Under a tolerance it is the basis of least
size, so every other path is a combination of smaller ones and inherits no rounding but theirs.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from linearize.base.arrays import Array, Floats, Numbers, add, pack
from linearize.base.clock import Clock
from linearize.base.scalars import Exact, simplest
from linearize.decision.equations import Equations, check_time
from linearize.decision.path_sizes import SLACK
from linearize.decision.paths.pricing import PricedPaths
from linearize.decision.two_paths import Combination
from linearize.model.digraph import Digraph, Path
from linearize.model.in_tree import nonbasic_arcs

Allowed = Callable[[PricedPaths, Numbers], Floats]
"""For paths and arc costs: by how much the costs may miss each path."""


class Misfit(NamedTuple):
    """Weighted paths whose arcs cancel and whose costs do not."""

    combination: Combination

    def paths(self) -> list[Path]:
        return [path for _, path in self.combination]


class _Known(NamedTuple):
    size: float
    path: Path
    cost: Exact


def within(tolerance: float | None) -> Allowed:
    """A path may be missed by a few times the tolerance times its own size."""
    return lambda paths, _: SLACK * (tolerance or 0) * paths.sizes


def fit(
    unknown: Array, batches: Callable[[], Iterable[PricedPaths]], allowed: Allowed, clock: Clock
) -> Numbers | Misfit:
    """Arc costs that fit all the paths, which `batches` lists anew at each call.

    Only the arcs marked in `unknown` get a cost. Leaving out the nonbasic arcs loses nothing, and
    keeps the equations short.
    """
    is_unknown = unknown.tolist()
    basis: list[_Known] = []
    costs = Numbers(np.zeros(len(unknown), np.int64))
    while misfits := _misfits(batches(), costs, allowed, 2 * sum(is_unknown), clock):
        # The basis is chosen again each time, since a misfit may be smaller than a member.
        misfits.sort(key=lambda known: (known.size, sum(is_unknown[arc] for arc in known.path)))
        equations, before = Equations(clock), basis
        basis = [
            known
            for known in sorted([*basis, *misfits], key=attrgetter("size"))
            if equations.add({arc: 1 for arc in known.path if is_unknown[arc]}, known.cost) is None
        ]
        if basis == before:
            target = dict.fromkeys(misfits[0].path, -1)
            weights = weights_for(target, [known.path for known in basis], clock)
            return Misfit(whole_weights({misfits[0].path: 1} | weights))
        costs = pack([equations.values.get(arc, 0) for arc in range(len(unknown))])
    return costs


def sidetracks_of(graph: Digraph) -> Array:
    """By arc: whether a cost in reduced form may be other than 0 on it."""
    unknown = graph.tail >= 0
    unknown[nonbasic_arcs(graph)[1:-1]] = False
    return unknown


def _misfits(
    batches: Iterable[PricedPaths], costs: Numbers, allowed: Allowed, wanted: int, clock: Clock
) -> list[_Known]:
    """About `wanted` of the paths that the costs miss, from the first batches that have any."""
    found: list[_Known] = []
    seen = 0
    for paths in batches:
        check_time(clock)
        errors = add(paths.sums(costs), -paths.costs)
        rows = np.flatnonzero(errors.values)
        limits = allowed(paths, costs)[rows]
        if limits.any():
            rows = rows[(limits == 0) | (abs(errors[rows].as_floats()) > limits)]
        rows = rows[np.argsort(paths.sizes[rows], kind="stable")][:: 1 + len(rows) // wanted]
        exact = map(simplest, paths.costs[rows].tolist())
        found += map(_Known, paths.sizes[rows].tolist(), map(paths.path, rows.tolist()), exact)
        seen += len(paths.arcs)
        if found and seen > wanted:
            break
    return found


def weights_for(
    target: Mapping[int, Exact], paths: Sequence[Path], clock: Clock
) -> dict[Path, Exact]:
    """Weights on the paths whose arcs add up to `target`, which must lie in their span."""
    holders: dict[int, dict[int, Exact]] = defaultdict(dict)
    for number, path in enumerate(paths):
        for arc in path:
            holders[arc][number] = 1
    equations = Equations(clock)
    for arc in sorted(holders, key=lambda arc: len(holders[arc])):
        equations.add(holders[arc], target.get(arc, 0))
    return {paths[number]: weight for number, weight in equations.values.items() if weight}


def whole_weights(weights: Mapping[Path, Exact]) -> Combination:
    """The least positive multiple of the weights that is whole."""
    scale = Fraction(
        math.lcm(*(weight.denominator for weight in weights.values())),
        math.gcd(*(weight.numerator for weight in weights.values())),
    )
    return tuple((int(scale * weights[path]), path) for path in sorted(weights))
