"""What every dense bound and search starts from: the even split, and a good path."""

import math
from collections.abc import Callable
from dataclasses import dataclass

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
    floor: Exact  # the bound of `costs`
    path: Path
    path_cost: Exact  # in the user's instance

    @property
    def gap(self) -> Exact:
        return self.path_cost - self.floor


def accepts(instance: Instance) -> bool:
    """Whether the dense bounds and the dense search can take the finite costs of the instance."""
    return instance.graph.acyclic and fits(BYTES_PER_PAIR * len(instance.graph.arcs) ** 2)


def first_split(
    instance: Instance,
    clock: Clock,
    *,
    beam: int,
    rounding: bool,
    known: Path | None = None,
    announce: Callable[[Exact, Path], None] = lambda floor, path: None,
) -> FirstSplit:
    """Lower the instance, split it evenly, and find a good path with a beam of the given width.

    Only a good path shows which costs are prohibitive, and it takes a split to find one. So the
    ceiling is guessed, and the work is repeated if the path shows the guess to be far off.
    `announce` gets each bound, with a path, as soon as there is one.
    """
    numbering, table, terms = ArcOrder(instance.graph), costs_of(instance), GivenTerms(instance)
    crude, largest = terms.crude_bound(), terms.largest
    margin = max(_MARGIN, math.factorial(table.order))
    paths = [] if known is None else [(table.evaluate(known), known)]
    ceiling = min(largest, _GUESS * terms.typical or largest)
    nearly_linearizable = not instance.exact and table.degree() == 2 and decide(instance)
    while True:
        exact, error = terms.lowered(ceiling, rounding)
        given = ChainCosts.of(numbering, exact)
        step, costs = given.step(), split(given)
        if nearly_linearizable:
            costs = max(costs, split_by_trees(given), key=ChainCosts.bound)
        del given
        floor, shortest = costs.shortest_path()
        announce(floor, numbering.users_path(shortest))
        paths.append(good_path(costs, table.evaluate, beam, clock))
        cost, path = min(paths)
        needed = min(largest, margin * (cost - crude))
        if needed <= ceiling <= _WORTH_LOWERING * needed or floor == cost or clock.stopped:
            step = step if needed <= ceiling and not error else 0
            error *= (len(path) + 1) ** max(2, table.degree())
            return FirstSplit(exact, costs, error, step, floor, path, cost)
        ceiling = needed
