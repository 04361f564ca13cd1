"""The ascent at order 3, for `lower_bound` and for the search: anneal, and apply the best split."""

from collections.abc import Callable, Sequence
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
from linearize.model.cost_table import Block, Part
from linearize.model.graph import Graph, dag_of
from linearize.model.instance import Instance, costs_of, instance_from_parts
from subspace.bounds.ascent.schedule import Schedule
from subspace.bounds.ascent.tuning import gap_per_pair
from subspace.bounds.chain_costs import ChainCosts, merged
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
_PRECISION = Fraction(1, 1000)  # of the floats, in units
_BYTES_PER_CHAIN = 170
_SECONDS_PER_CHAIN = 4e-7  # to apply a split and list its terms, on a slow processor
_MOST_UNASKED = 5_000_000  # chains, which take up to two minutes
_FEWEST_FOR_SEARCH = 20_000  # triples with a cost. Below that, the search alone is done at once.
_SHARE_FOR_SEARCH = 0.1  # of the chains. Where fewer have a cost, the search alone is faster.


def tunes_triples(instance: Instance, asked: bool) -> bool:
    """Whether `ascent` at order 3 or more tunes the triples. `asked` says if the order was given.

    An instance with triples of its own still has a bound if they are split evenly. For any other
    instance, an order that does not fit in memory is refused.
    """
    chains, size = _chains_and_bytes(instance.graph)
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

    The costs that come back hold no triples. Those are taken out of the lowered instance instead,
    which spares sorting them. The status is `optimal` if the bound, rounded up, is the path's cost.
    """
    incumbent, lowered, costs = Incumbent(instance), first.lowered, tuned
    tuning = _Tuning(first, tuned, incumbent, clock, record)
    if not tuning.proves(tuned.bound()) and not clock.stopped:
        clock.supervise(lambda: tuning.run(_ROUNDS, threads))
    if applied := tuning.applied():
        costs, terms = applied
        lowered += instance_from_parts(lowered.graph, terms)
        if not tuning.proves(costs.bound()):
            incumbent.offer(good_path(costs, incumbent.price, _BEAM, clock)[1])
    status = "finished" if tuning.finished else clock.stopped or "time-limit"
    return tuning.result(lowered, costs), "optimal" if tuning.proves(costs.bound()) else status


def tighten_triples(
    first: FirstSplit, incumbent: Incumbent, clock: Clock, threads: int
) -> FirstSplit:
    """Before a search, tune the triples for one short round, if there are enough to repay that."""
    graph, costly = first.lowered.graph, len(costs_of(first.lowered).block(3))
    if costly < _FEWEST_FOR_SEARCH or clock.stopped:
        return first
    chains, size = _chains_and_bytes(graph)
    if costly < _SHARE_FOR_SEARCH * chains or not fits(2 * size):
        return first
    tuning = _Tuning(first, first.costs, incumbent, clock, lambda _: None)
    if not tuning.proves(first.floor):
        tuning.run(_ROUNDS[:1], threads)
    if clock.stopped or not (applied := tuning.applied()):
        return first
    costs, terms = applied
    number = np.zeros(len(graph.arcs), np.int64)
    number[costs.numbering.arcs] = np.arange(costs.numbering.dag.m)
    slack = merged(costs.numbering, [(number[sets], -dropped) for sets, dropped in terms])
    return tuning.result(first.lowered, replace(costs, higher=(*slack, *costs.higher)))


def _chains_and_bytes(graph: Graph) -> tuple[int, int]:
    *_, pairs, chains = count_chains(dag_of(graph), 3)
    return chains, _BYTES_PER_CHAIN * (chains + LANES * pairs)


def _triples_of(costs: ChainCosts) -> Block:
    nothing = Block(np.zeros((0, 3), np.int64), Numbers(np.zeros(0, np.int64)))
    return next((block for block in costs.higher if block.sets.shape[1] == 3), nothing)


class _Tuning:
    """One ascent from `start`, which is a split of the same instance as `first.costs`."""

    def __init__(
        self,
        first: FirstSplit,
        start: ChainCosts,
        incumbent: Incumbent,
        clock: Clock,
        record: Callable[[Exact], None],
    ) -> None:
        self._first, self._start, self._incumbent = first, start, incumbent
        self._clock, self._record = clock, record
        self._step, self._given = Fraction(min(first.step, 1)), _triples_of(start)
        self._unit = gap_per_pair(first.gap, len(first.path)) if first.gap else 1
        self._floor, shortest = start.shortest_path()
        self._highest = self._floor
        self._best: tuple[Triples, Split] | None = None
        self.finished = False
        incumbent.offer(first.path)
        incumbent.offer(start.numbering.users_path(shortest))

    def proves(self, bound: Exact) -> bool:
        """Whether the bound leaves no room for a path that is cheaper than the incumbent."""
        gap = self._incumbent.best[0] - bound
        return gap <= 0 or gap < self._step

    def run(self, rounds: Sequence[Schedule], threads: int) -> None:
        """Anneal in floats, and keep the best split."""
        from subspace.bounds.third_order.annealing import TripleAscent

        clock, triples = self._clock, Triples.of(self._start.numbering)
        reserve = _SECONDS_PER_CHAIN * LANES * triples.size
        cut_short = False
        with ThreadPool(threads) as pool, stage("Ascending at order 3") as report:
            ascent = TripleAscent(self._start, self._given, triples, self._unit, threads)
            for schedule in rounds:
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
                        if self.proves(self._highest - self._step / 10):
                            self.finished = True
                            return
                    report(done, f"bound {approximately(self._highest)}")
                cut_short |= steps < schedule.steps
                gap = self._incumbent.best[0] - self._highest
                stalled = schedule is not rounds[0] and self._highest - before < gap / 20
                if stalled or gap < _PRECISION * self._unit:
                    break
        self.finished = not cut_short

    def applied(self) -> tuple[ChainCosts, list[Part]] | None:
        """What `apply_split` makes of the best split, unless that gains nothing."""
        if (best := self._best) is None:
            return None
        from subspace.bounds.third_order.exact import apply_split

        with stage("Applying the split"):
            costs, terms = apply_split(self._start, self._given, *best, self._unit)
        return (costs, terms) if costs.bound() > self._floor else None

    def result(self, lowered: Instance, costs: ChainCosts) -> FirstSplit:
        cost, path = self._incumbent.best
        first = replace(self._first, lowered=lowered, costs=costs, floor=costs.bound())
        return first if path is None else replace(first, path=path, path_cost=cost)

    def _look(self, ascent: "TripleAscent", triples: Triples, pool: ThreadPool) -> None:
        bound = self._floor + self._unit * Fraction(ascent.bound(pool))
        self._incumbent.offer(ascent.likeliest_path())
        if bound > self._highest:
            self._highest, self._best = bound, (triples, ascent.split())
            self._record(min(bound, self._incumbent.best[0]))
