"""A problem to be searched: its tree, and the tuning of the split that the tree's bounds use."""

import numpy as np

from linearize.base.arrays import Array, Numbers
from linearize.base.scalars import Exact
from linearize.base.threads import ThreadPool
from linearize.model.digraph import Path
from subspace.bounds.ascent.annealing import Ascent, shift_of
from subspace.bounds.ascent.schedule import Schedule
from subspace.search.dense.attempt import Attempt
from subspace.search.dense.explore import OpenNodes
from subspace.search.dense.quantised import Quantised
from subspace.search.dense.sampling import sample_tree
from subspace.search.dense.tree import Tree, build_tree

_STEPS_PER_PAIR = 1.5  # of the search, in the time that one step of the ascent gives to a pair
_BUILDING = 30  # steps of the ascent, in the time that it takes to build and sample a tree
_STEPS_PER_WIDTH = 3e7  # of the search, in the time that one unit of a sample's width takes


class Problem:
    """`work` is the estimated number of steps that searching `tree` takes."""

    def __init__(self, costs: Quantised, attempt: Attempt, shift: Array | None) -> None:
        self.costs, self._attempt, self._shift = costs, attempt, shift
        self.tree = self._build(shift)
        self.work = self._sample(self.tree, 4)
        self._record()

    @classmethod
    def whole(cls, costs: Quantised, attempt: Attempt, pool: ThreadPool) -> "Problem":
        """Tune the split, and then look for good paths, for as long as the search repays that."""
        problem = cls(costs, attempt, None)
        for schedule, repaid in attempt.settings.tuning:
            if problem.work < repaid * problem.expense(schedule) or attempt.stopped:
                return problem
            shift = _anneal(costs, attempt, problem._shift, schedule, pool)
            if not attempt.stopped:
                tree = problem._build(shift)
                if (work := problem._sample(tree, 8)) < problem.work or not repaid:
                    problem.tree, problem.work, problem._shift = tree, work, shift
                    problem._record()
        width = 16
        while 30 * _STEPS_PER_WIDTH * width < problem.work and width <= 1024:
            problem.work = problem._sample(problem.tree, width)
            width *= 4
        return problem

    def after(self, prefix: Path) -> "Problem":
        """What remains after the prefix, with the split tuned again for its arc costs."""
        costs, shift, attempt = self.costs.after(prefix), self._shift, self._attempt
        if shift is not None:
            shift = shift[costs.numbering.arcs].take(costs.numbering.arcs, axis=1)
        with ThreadPool(1) as alone:  # the other threads are searching
            shift = _anneal(costs, attempt, shift, attempt.settings.retuning[0], alone)
        return Problem(costs, attempt, shift)

    def expense(self, schedule: Schedule) -> float:
        """The steps of the search that take as long as one round of tuning."""
        return (schedule.steps + _BUILDING) * self.costs.numbering.dag.m**2 * _STEPS_PER_PAIR + 1e7

    @property
    def cutoff(self) -> int:
        return self.costs.cutoff(self._attempt.incumbent.wanted)

    def least(self, *parts: OpenNodes) -> Exact:
        """No path that is worth finding, below any of the nodes, costs less than this."""
        least = min(int(part.bounds.min(initial=self.cutoff + 1)) for part in parts)
        return self.costs.floor + self.costs.unit * least

    def unfinished(self, found: OpenNodes) -> OpenNodes:
        """Price the complete paths among the nodes, exactly, and return the other nodes."""
        complete = self.tree.stops(found.nodes) == self.tree.sink
        self._offer(self.tree, found.take(complete))
        return found.take(~complete)

    def _build(self, shift: Array | None) -> Tree:
        scale = np.float64(self._attempt.temperature_unit / self.costs.unit)
        return build_tree(self.costs, None if shift is None else shift * scale)

    def _sample(self, tree: Tree, width: int) -> float:
        attempt = self._attempt
        work, paths = sample_tree(tree, self.cutoff, width, lambda: attempt.stopped)
        self._offer(tree, paths.take(slice(attempt.settings.finalists)))
        return 0 if attempt.stopped else work

    def _offer(self, tree: Tree, paths: OpenNodes) -> None:
        for node, bound in zip(paths.nodes, paths.bounds.tolist(), strict=True):
            if bound <= self.cutoff:
                self._attempt.offer(self.costs.users_path(tree.path(node)))

    def _record(self) -> None:
        costs, attempt = self.costs, self._attempt
        if attempt.proof is not None and self._shift is not None:
            unit = attempt.temperature_unit
            attempt.proof.tuned(costs.prefix, costs.arcs, self._shift, unit, self.work)


def _anneal(
    costs: Quantised, attempt: Attempt, shift: Array | None, schedule: Schedule, pool: ThreadPool
) -> Array:
    unit = attempt.temperature_unit / costs.unit
    ascent = Ascent(costs.numbering, Numbers(costs.linear), Numbers(costs.pairs), unit, shift)
    for _ in ascent.anneal(schedule, attempt.clock.pace(1 / 3), pool):
        if attempt.stopped:
            break
    return shift_of(ascent.shares, costs.numbering.dag.m)
