"""What every dense bound and search starts from: the even split, and a good path."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from linearize.base.clock import Clock
from linearize.base.limits import fits
from linearize.base.scalars import Exact
from linearize.decision.decide import decide
from linearize.model.digraph import Path
from linearize.model.instance import Instance, costs_of
from subspace.bounds.chain_costs import BYTES_PER_PAIR, ArcOrder, ChainCosts
from subspace.bounds.heuristic import good_path
from subspace.bounds.lowering import GivenTerms
from subspace.bounds.split import split, split_by_trees

BEAM = 64  # for the path that comes with a bound
_NEGLIGIBLE = 2**20  # the gap is to be this many times the error of rounding
_GUESS = 2**21  # times a typical cost is taken to be prohibitive, until a path shows otherwise
_MARGIN = 64  # a cost at the ceiling stays prohibitive when it is divided among its arcs
_WORTH_LOWERING = 2**10


@dataclass(frozen=True, eq=False)
class FirstSplit:
    """`costs` give each path its cost in `lowered`, an exact instance nowhere above the user's.

    Rounding has taken up to `error` from the cost of a path. Two paths that are no dearer than
    `path` differ by a multiple of `step`, which is 0 where no such number is known.
    """

    lowered: Instance
    costs: ChainCosts
    error: Exact
    step: Exact
    floor: Exact  # no path costs less
    path: Path
    path_cost: Exact  # in the user's instance
    seconds: float  # that it took to lower and split the costs

    @property
    def gap(self) -> Exact:
        return self.path_cost - self.floor

    @property
    def rounding_matters(self) -> bool:
        """Whether a bound would gain from taking the floats exactly."""
        return 0 < self.gap < _NEGLIGIBLE * self.error


class StartOptions(NamedTuple):
    beam: int  # the width of the beam search
    rounding: bool  # whether floats may be rounded down
    known: Path | None = None
    announce: Callable[[Exact, Path], None] = lambda bound, path: None  # as soon as there is one


def accepts(instance: Instance) -> bool:
    """Whether the dense bounds and the dense search suit the finite costs of the instance."""
    if not fits(BYTES_PER_PAIR * len(instance.graph.arcs) ** 2):
        return False
    return instance.graph.acyclic or (
        costs_of(instance).degree() <= 2 and GivenTerms(instance).nonnegative
    )


def first_split(instance: Instance, clock: Clock, options: StartOptions) -> FirstSplit:
    """Lower the instance, split it evenly, and find a good path, on an acyclic graph.

    Only a good path shows which costs are prohibitive, and it takes a split to find one. So the
    ceiling is guessed, and the work is repeated if the path shows the guess to be far off.
    """
    beam, rounding, known, announce = options
    numbering, table, terms = ArcOrder(instance.graph), costs_of(instance), GivenTerms(instance)
    crude, largest = terms.crude_bound(), terms.largest
    margin = max(_MARGIN, math.factorial(table.order))
    paths = [] if known is None else [(table.evaluate(known), known)]
    ceiling = min(largest, _GUESS * terms.typical or largest)
    nearly_linearizable = not instance.exact and table.degree() == 2 and decide(instance)
    while True:
        began = clock.used
        exact, error = terms.lowered(ceiling, rounding)
        given = ChainCosts.of(numbering, exact)
        step, costs = given.step(), split(given)
        if nearly_linearizable:
            costs = max(costs, split_by_trees(given), key=ChainCosts.bound)
        del given
        floor, shortest = costs.shortest_path()
        seconds = clock.used - began
        announce(floor, numbering.users_path(shortest))
        paths.append(good_path(costs, table.evaluate, beam, clock))
        cost, path = min(paths)
        needed = min(largest, margin * (cost - crude))
        if needed <= ceiling <= _WORTH_LOWERING * needed or clock.stopped:
            step = step if needed <= ceiling and not error else 0
            error *= (len(path) + 1) ** max(2, table.degree())
            return FirstSplit(exact, costs, error, step, floor, path, cost, seconds)
        ceiling = needed
