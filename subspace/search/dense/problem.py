"""A problem to be searched: its tree, and the tuning of the split that the tree's bounds use."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Generic, TypeVar

import numpy as np

from linearize.base.arrays import Array, Ints, Numbers
from linearize.base.scalars import Exact
from linearize.base.threads import ThreadPool
from linearize.model.digraph import Path
from subspace.bounds.ascent.annealing import Ascent, BandedAscent, shift_of
from subspace.bounds.ascent.schedule import Schedule
from subspace.bounds.cyclic.annealing import CyclicAscent
from subspace.bounds.cyclic.costs import CAP, CyclicCosts
from subspace.bounds.cyclic.walks import distances_from
from subspace.search.dense.attempt import Attempt
from subspace.search.dense.cyclic_tree import CyclicTree
from subspace.search.dense.depth_first import OpenNodes
from subspace.search.dense.explore import AnyTree
from subspace.search.dense.quantised import Quantised
from subspace.search.dense.sampling import sample_tree
from subspace.search.dense.tree import build_tree

Costs = TypeVar("Costs", Quantised, CyclicCosts)

_BUILDING = 30  # steps of the ascent, in the time that it takes to build and sample a tree
_STEPS_PER_WIDTH = 3e7  # of the search, in the time that one unit of a sample's width takes
_STEPS_PER_SECOND = 5e8  # of one thread on a fast machine
_TUNING_GAINS = 3000, 30, 3  # the most by which the work shrinks, after 0, 1 and 2 rounds


class Problem(ABC, Generic[Costs]):
    """`work` is the estimated number of steps that searching `tree` takes.

    It holds paths of one `part` of the attempt: all of them, or those that follow a prefix.
    """

    tree: AnyTree
    work: float = 0
    steps_per_pair: float  # of the search, in the time that one step of the ascent gives to a pair

    def __init__(self, costs: Costs, attempt: Attempt, part: int, shift: Array | None) -> None:
        self.costs: Costs = costs
        self.part, self._attempt, self._shift = part, attempt, shift
        self._cooled_bound: Exact | None = None

    def survey(self) -> None:
        """Build the tree, and estimate its work."""
        self.tree = self._build(self._future_costs(self._shift))
        self.work = self._sample(self.tree, 4)
        self.record()

    def tune(self, pool: ThreadPool, slots: int) -> Iterator[None]:
        """Tune the split, and then look for good paths, for as long as the search repays that.

        If the search is not likely to end, its bound matters, and the split is cooled for that.
        The bound is that of the weakest part, so each part yields to the other between its stages.
        """
        attempt, rounds = self._attempt, self._attempt.settings.tuning
        first_round = self.expense(rounds[0][0]) if rounds else 0
        self._cool_if(3 * first_round > attempt.clock.remaining * _STEPS_PER_SECOND, pool)
        yield
        if attempt.stopped:
            return
        self.survey()
        for (schedule, repaid), gain in zip(rounds, _TUNING_GAINS, strict=False):
            self._cool_if(self._outlasts_limit(slots, gain), pool)
            yield
            if self.work < repaid * self.expense(schedule) or attempt.stopped:
                return
            shift = self._anneal(self.costs, self._shift, schedule, 1 / 3, pool)
            future = self._future_costs(shift)
            if not attempt.stopped:
                tree = self._build(future)
                if (work := self._sample(tree, 8)) < self.work or not repaid:
                    self.tree, self.work, self._shift = tree, work, shift
                    self.record()
        schedule, repaid = attempt.settings.cooling
        long = self.work > repaid * self.expense(schedule)
        self._cool_if(long or self._outlasts_limit(slots, _TUNING_GAINS[-1]), pool)
        yield
        width = 16
        while 30 * _STEPS_PER_WIDTH * width < self.work and width <= 1024:
            self.work = self._sample(self.tree, width)
            width *= 4

    def expense(self, schedule: Schedule) -> float:
        """The steps of the search that take as long as one round of tuning."""
        return (schedule.steps + _BUILDING) * self.costs.pairs.size * self.steps_per_pair + 1e7

    @property
    def cutoff(self) -> int:
        """The largest cost in the tree that a path which is worth finding can have."""
        above_floor = self._attempt.incumbent.wanted - self.costs.floor
        return max(-1, math.floor(above_floor / self.costs.unit))

    def least(self, *parts: OpenNodes) -> Exact:
        """No path that is worth finding, below any of the nodes, costs less than this."""
        least = min(int(part.bounds.min(initial=self.cutoff + 1)) for part in parts)
        return self.costs.floor + self.costs.unit * least

    def unfinished(self, found: OpenNodes) -> OpenNodes:
        """Price the complete paths among the nodes, exactly, and return the other nodes."""
        complete = self.tree.stages(found.nodes) == self.tree.sink
        self._offer(self.tree, found.take(complete))
        return found.take(~complete)

    def record(self) -> None:
        """Give the proof the split of the tree, unless the bound still rests on the cooled one."""
        if self._cooled_bound is None or self._cooled_bound < self._attempt.bounds[self.part]:
            self._record(self._shift, self.work)

    @abstractmethod
    def _build(self, future_costs: Array) -> AnyTree: ...

    @abstractmethod
    def _ascent(self, costs: Costs, shift: Array | None) -> BandedAscent: ...

    @abstractmethod
    def _bound(self, future_costs: Array) -> Exact: ...

    def _future_costs(self, shift: Array | None) -> Array:
        """They give a bound long before the tree does."""
        future = self.costs.future_costs(shift, self._attempt.temperature_unit)
        if not self.costs.prefix:
            self._attempt.raise_bound(self.part, self._bound(future))
        return future

    def _outlasts_limit(self, slots: int, gain: float) -> bool:
        return self.work / gain > self._attempt.clock.remaining * slots * _STEPS_PER_SECOND

    def _cool_if(self, wanted: bool, pool: ThreadPool) -> None:
        attempt = self._attempt
        if wanted and self._cooled_bound is None and not attempt.stopped:
            share = 0.75 if self.part == len(attempt.bounds) - 1 else 0.2  # the last part is slower
            shift = self._anneal(self.costs, self._shift, attempt.settings.cooling[0], share, pool)
            future = self.costs.future_costs(shift, attempt.temperature_unit)
            self._cooled_bound = self._bound(future)
            if self._cooled_bound > attempt.bounds[self.part]:
                self._record(shift, math.inf)
                attempt.raise_bound(self.part, self._cooled_bound)

    def _anneal(
        self, costs: Costs, shift: Array | None, schedule: Schedule, share: float, pool: ThreadPool
    ) -> Array:
        """It takes at most that `share` of the time that remains."""
        ascent = self._ascent(costs, shift)
        for _ in ascent.anneal(schedule, self._attempt.clock.pace(share), pool):
            if self._attempt.stopped:
                break
        return shift_of(ascent.shares, ascent.arcs)

    def _sample(self, tree: AnyTree, width: int) -> float:
        attempt = self._attempt
        work, paths = sample_tree(tree, self.cutoff, width, lambda: attempt.stopped)
        self._offer(tree, paths.take(slice(attempt.settings.finalists)))
        return 0 if attempt.stopped else work

    def _offer(self, tree: AnyTree, paths: OpenNodes) -> None:
        for node, bound in zip(paths.nodes, paths.bounds.tolist(), strict=True):
            if bound <= self.cutoff:
                arcs: Ints = self.costs.arcs[list(tree.path(node))]
                self._attempt.offer((*self.costs.prefix, *arcs.tolist()))

    def _record(self, shift: Array | None, work: float) -> None:
        costs, attempt = self.costs, self._attempt
        if attempt.proof is not None and shift is not None:
            attempt.proof.tuned(costs.prefix, costs.arcs, shift, attempt.temperature_unit, work)


class AcyclicProblem(Problem[Quantised]):
    steps_per_pair = 1.5

    def __init__(self, costs: Quantised, attempt: Attempt, shift: Array | None = None) -> None:
        super().__init__(costs, attempt, 0, shift)

    def after(self, prefix: Path) -> "AcyclicProblem":
        """What remains after the prefix, with the split tuned again for its arc costs."""
        costs, shift, attempt = self.costs.after(prefix), self._shift, self._attempt
        if shift is not None:
            shift = shift[costs.numbering.arcs].take(costs.numbering.arcs, axis=1)
        with ThreadPool(1) as alone:  # the other threads are searching
            shift = self._anneal(costs, shift, attempt.settings.retuning[0], 1 / 3, alone)
        problem = AcyclicProblem(costs, attempt, shift)
        problem.survey()
        return problem

    def _build(self, future_costs: Array) -> AnyTree:
        return build_tree(self.costs, future_costs)

    def _ascent(self, costs: Quantised, shift: Array | None) -> BandedAscent:
        unit = self._attempt.temperature_unit / costs.unit
        return Ascent(costs.numbering, Numbers(costs.linear), Numbers(costs.pairs), unit, shift)

    def _bound(self, future_costs: Array) -> Exact:
        return self.costs.bound(future_costs)


class CyclicProblem(Problem[CyclicCosts]):
    """With `turning_back`, it has only the paths that hold a backward arc."""

    steps_per_pair = 4

    def __init__(self, costs: CyclicCosts, attempt: Attempt, turning_back: bool) -> None:
        self._turning_back = turning_back
        super().__init__(costs, attempt, len(attempt.bounds) - 1, None)

    def _build(self, future_costs: Array) -> AnyTree:
        return CyclicTree.of(self.costs, future_costs, self._turning_back)

    def _ascent(self, costs: CyclicCosts, shift: Array | None) -> BandedAscent:
        return CyclicAscent(costs, self._attempt.temperature_unit, shift, self._turning_back)

    def _bound(self, future_costs: Array) -> Exact:
        costs = self.costs
        states, arc_of = costs.numbering.states(self._turning_back)
        lengths = (costs.linear + future_costs[0])[arc_of, None]
        return costs.floor + costs.unit * int(
            distances_from(states, lengths, np.zeros(1, np.int64), CAP)[-1, 0]
        )
