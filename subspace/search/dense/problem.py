"""A problem to be searched: its tree, and the tuning of the split that the tree's bounds use."""

from dataclasses import dataclass

import numpy as np

from linearize.base.arrays import Array, Numbers
from linearize.base.clock import Clock
from linearize.base.scalars import Exact
from linearize.base.threads import ThreadPool
from linearize.model.digraph import Path
from subspace.bounds.ascent.annealing import Ascent, Schedule, shift_of
from subspace.search.dense.explore import OpenNodes
from subspace.search.dense.quantised import Quantised
from subspace.search.dense.sampling import sweep
from subspace.search.dense.tree import Tree, build_tree
from subspace.search.incumbent import Incumbent

_ROUNDS = Schedule(30, 0.3, 0.1, 1, 0.9), Schedule(100, 0.12, 0.04, 1.2, 0.95)
_RETUNING = Schedule(60, 0.07, 0.035, 1, 0.93)
_STEPS_PER_PAIR = 1.5  # of the search, in the time that one step of the ascent gives to a pair
_BUILDING = 30  # steps of the ascent, in the time that it takes to build and survey a tree
_STEPS_PER_WIDTH = 3e7  # of the search, in the time that one unit of a sweep's width takes


@dataclass(frozen=True)
class Context:
    """What the whole search shares. `scale` is that of the temperatures, in quantised units."""

    incumbent: Incumbent
    clock: Clock
    scale: Exact


class Problem:
    """`work` is the estimated number of steps that searching `tree` takes."""

    def __init__(self, costs: Quantised, context: Context, shift: Array | None) -> None:
        self.costs, self._context, self._shift = costs, context, shift
        self.tree = self._build(shift)
        self.work = self._survey(self.tree, 4)

    @classmethod
    def whole(cls, costs: Quantised, context: Context, pool: ThreadPool) -> "Problem":
        """Tuned for as long as that is repaid, and searched for good paths likewise."""
        problem = cls(costs, context, None)
        for schedule, repaid in zip(_ROUNDS, (1.5, 3), strict=False):
            if problem.work < repaid * problem.expense(schedule) or context.clock.stopped:
                return problem
            shift = _anneal(costs, context, problem._shift, schedule, pool)
            if not context.clock.stopped:
                tree = problem._build(shift)
                if (work := problem._survey(tree, 8)) < problem.work:
                    problem.tree, problem.work, problem._shift = tree, work, shift
        width = 16
        while 30 * _STEPS_PER_WIDTH * width < problem.work and width <= 1024:
            problem.work = problem._survey(problem.tree, width)
            width *= 4
        return problem

    def after(self, prefix: Path) -> "Problem":
        """What remains after the prefix, with the split tuned again for its arc costs."""
        costs, shift = self.costs.after(prefix), self._shift
        if shift is not None:
            shift = shift[costs.numbering.arcs].take(costs.numbering.arcs, axis=1)
        with ThreadPool(1) as alone:  # the other threads are searching
            shift = _anneal(costs, self._context, shift, _RETUNING, alone)
        return Problem(costs, self._context, shift)

    def expense(self, schedule: Schedule = _RETUNING) -> float:
        """The steps of the search that take as long as one round of tuning."""
        return (schedule.steps + _BUILDING) * self.costs.numbering.dag.m**2 * _STEPS_PER_PAIR + 1e7

    @property
    def cutoff(self) -> int:
        return self.costs.cutoff(self._context.incumbent.wanted)

    def least(self, *parts: OpenNodes) -> Exact:
        """No path that is worth finding, below any of the nodes, costs less than this."""
        least = min(int(part.bounds.min(initial=self.cutoff + 1)) for part in parts)
        return self.costs.floor + self.costs.unit * least

    def unfinished(self, found: OpenNodes) -> OpenNodes:
        """Price the complete paths among the nodes, exactly, and return the other nodes."""
        complete = self.tree.stops(found.nodes) == self.tree.sink
        self._offer(self.tree, found.nodes[complete])
        return found.take(~complete)

    def _build(self, shift: Array | None) -> Tree:
        scale = np.float64(self._context.scale)
        return build_tree(self.costs, None if shift is None else shift * scale)

    def _survey(self, tree: Tree, width: int) -> float:
        clock = self._context.clock
        work, finalists = sweep(tree, self.cutoff, width, lambda: clock.stopped)
        self._offer(tree, finalists)
        return 0 if clock.stopped else work

    def _offer(self, tree: Tree, nodes: Array) -> None:
        for node in nodes:
            self._context.incumbent.offer(self.costs.users_path(tree.path(node)))


def _anneal(
    costs: Quantised, context: Context, shift: Array | None, schedule: Schedule, pool: ThreadPool
) -> Array:
    ascent = Ascent(
        costs.numbering, Numbers(costs.linear), Numbers(costs.pairs), context.scale, shift
    )
    for _ in ascent.anneal(schedule, context.clock.pace(1 / 3), pool):
        if context.clock.stopped:
            break
    return shift_of(ascent.shares, costs.numbering.dag.m)
