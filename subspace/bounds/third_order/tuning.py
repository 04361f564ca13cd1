"""The `ascent` bound at order 3: anneal the split of the triples, and apply it exactly."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from linearize.base.arrays import Numbers
from linearize.base.clock import Clock
from linearize.base.limits import check_memory, fits, rounded
from linearize.base.progress import stage
from linearize.base.scalars import Exact, approximately
from linearize.base.threads import ThreadPool
from linearize.model.cost_table import Block
from linearize.model.graph import dag_of
from linearize.model.instance import Instance, instance_from_parts
from subspace.bounds.ascent.schedule import Schedule
from subspace.bounds.ascent.tuning import gap_per_pair
from subspace.bounds.chain_costs import ChainCosts
from subspace.bounds.first_split import FirstSplit
from subspace.bounds.heuristic import good_path
from subspace.bounds.incumbent import Incumbent
from subspace.bounds.third_order.triples import LANES, Triples
from subspace.space.chains import count_chains

if TYPE_CHECKING:
    from subspace.bounds.third_order.annealing import Split, TripleAscent

# Most instances whose gap closes at all need only the first round.
_ROUNDS = (
    Schedule(50, 0.12, 0.002, 0.4, 0.9),
    Schedule(200, 0.05, 0.001, 0.4, 0.95),
    Schedule(800, 0.02, 0.0005, 0.4, 0.96),
)
_LOOK_EVERY = 8  # steps
_BEAM = 64
_BYTES_PER_CHAIN = 170
_SECONDS_PER_CHAIN = 4e-7  # to apply a split and list its terms, on a slow processor
_MOST_UNASKED = 5_000_000  # chains, which take up to two minutes
_PRECISION = Fraction(1, 1000)  # of the floats, in units


def tunes_triples(instance: Instance, asked: bool) -> bool:
    """Whether `ascent` at order 3 or more tunes the triples. `asked` says if the order was given.

    An instance with triples of its own still has a bound if they are split evenly. For any other
    instance, an order that does not fit in memory is refused.
    """
    *_, pairs, chains = count_chains(dag_of(instance.graph), 3)
    size = _BYTES_PER_CHAIN * (chains + LANES * pairs)
    if instance.order >= 3:
        return fits(size) and (asked or chains <= _MOST_UNASKED)
    check_memory(size, f"the ascent on {rounded(chains)} chains of three arcs", "use order 2")
    return True


def ascend_triples(
    instance: Instance,
    first: FirstSplit,
    tuned: ChainCosts,
    clock: Clock,
    threads: int,
    record: Callable[[Exact], None],
) -> tuple[FirstSplit, str]:
    """Improve on `tuned`, the best split of the pairs of `first.costs`. Also the status.

    The costs that come back hold no triples. Those are taken out of the lowered instance instead.
    The status is `optimal` if the bound, rounded up, is the cost of the path.
    """
    search = _Search(instance, first, tuned, clock, record)
    lowered, costs, incumbent = first.lowered, tuned, search.incumbent
    if not search.proves(tuned.bound()) and not clock.stopped:
        clock.supervise(lambda: search.run(threads))
    if (best := search.best) is not None:
        from subspace.bounds.third_order.exact import apply_split

        with stage("Applying the split"):
            new, terms = apply_split(tuned, search.given, *best, search.unit)
            if new.bound() > tuned.bound():
                lowered, costs = lowered + instance_from_parts(lowered.graph, terms), new
            if not search.proves(costs.bound()):
                incumbent.offer(good_path(costs, incumbent.price, _BEAM, clock)[1])
    cost, path = incumbent.best
    floor = costs.bound()
    status = "finished" if search.finished else clock.stopped or "time-limit"
    result = replace(first, lowered=lowered, costs=costs, floor=floor, path=path, path_cost=cost)
    return result, "optimal" if search.proves(floor) else status


class _Search:
    """The part that runs in floats. `best` is the best split so far, if one beats `tuned`."""

    def __init__(
        self,
        instance: Instance,
        first: FirstSplit,
        tuned: ChainCosts,
        clock: Clock,
        record: Callable[[Exact], None],
    ) -> None:
        self._tuned, self._clock, self._record = tuned, clock, record
        self._step = min(first.step, 1)
        self.unit = gap_per_pair(first.gap, len(first.path)) if first.gap else 1
        nothing = Block(np.zeros((0, 3), np.int64), Numbers(np.zeros(0, np.int64)))
        self.given = next((b for b in tuned.higher if b.sets.shape[1] == 3), nothing)
        self.incumbent = Incumbent(instance)
        self.best: tuple[Triples, Split] | None = None
        self.finished = False
        self._floor, shortest = tuned.shortest_path()
        self._highest = self._floor
        self.incumbent.offer(first.path)
        self.incumbent.offer(tuned.numbering.users_path(shortest))

    def proves(self, bound: Exact) -> bool:
        """Whether the bound leaves no room for a path that is cheaper than the incumbent."""
        gap = self.incumbent.best[0] - bound
        return gap <= 0 or gap < self._step

    def run(self, threads: int) -> None:
        from subspace.bounds.third_order.annealing import TripleAscent

        clock, triples = self._clock, Triples.of(self._tuned.numbering)
        reserve = _SECONDS_PER_CHAIN * LANES * triples.size
        cut_short = False
        with ThreadPool(threads) as pool, stage("Ascending at order 3") as report:
            ascent = TripleAscent(self._tuned, self.given, triples, self.unit, threads)
            for schedule in _ROUNDS:
                if clock.remaining < 2 * reserve:
                    return
                before, steps = self._highest, 0
                time_used = clock.pace(0.95 - reserve / (clock.remaining + 1e-9))
                for steps, done in enumerate(ascent.anneal(schedule, time_used, pool), 1):
                    if clock.stopped:
                        return
                    if done > 0.999 or steps % _LOOK_EVERY == 0:
                        self._look(ascent, triples, pool)
                        # The margin is for the difference between the floats and the exact bound.
                        if self.proves(self._highest - Fraction(self._step, 10)):
                            self.finished = True
                            return
                    report(done, f"bound {approximately(self._highest)}")
                cut_short |= steps < schedule.steps
                if self._is_stalled(before, schedule is _ROUNDS[0]):
                    break
        self.finished = not cut_short

    def _look(self, ascent: "TripleAscent", triples: Triples, pool: ThreadPool) -> None:
        bound = self._floor + self.unit * Fraction(ascent.bound(pool))
        self.incumbent.offer(ascent.likeliest_path())
        if bound > self._highest:
            self._highest, self.best = bound, (triples, ascent.split())
            self._record(min(bound, self.incumbent.best[0]))

    def _is_stalled(self, before: Exact, first_round: bool) -> bool:
        """Whether a longer round is not worth its time, after one that started at `before`."""
        gap = self.incumbent.best[0] - self._highest
        if gap < _PRECISION * self.unit:
            return True
        return not first_round and self._highest - before < gap / 20
