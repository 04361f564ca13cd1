"""The `ascent` bound: anneal the split, keep the best one seen, and apply it exactly."""

from collections.abc import Callable
from fractions import Fraction

from linearize.base.arrays import Array
from linearize.base.clock import Clock
from linearize.base.progress import stage
from linearize.base.scalars import Exact, approximately
from linearize.base.threads import ThreadPool
from subspace.bounds.ascent.schedule import Schedule
from subspace.bounds.chain_costs import ChainCosts
from subspace.bounds.rounding import from_units, power_of_two
from subspace.bounds.split import split

_LOOK_EVERY = 10  # steps
_BITS = 20


def ascend(
    start: ChainCosts,
    gap: Exact,
    length: int,
    clock: Clock,
    threads: int,
    record: Callable[[Exact], None],
) -> tuple[ChainCosts, str]:
    """Improve on `start`, whose bound is `gap` below a path of `length` arcs. Also the status."""
    floor, unit = start.bound(), gap_per_pair(gap, length)
    best: list[Array] = []
    finished: list[bool] = []

    def search() -> None:
        from subspace.bounds.ascent.annealing import Ascent

        # The short round comes first so that an early stop, too, has a cold split to return.
        rounds = Schedule(100, 0.3, 0.001, 0.5, 0.95), Schedule(2000, 0.1, 0.0003, 0.5, 0.97)
        highest, cut_short = 0.0, False
        with ThreadPool(threads) as pool, stage("Ascending") as report:
            ascent = Ascent(start.numbering, start.reduced_linear(), start.pairs, unit, None)
            ascent.bound(pool)  # which compiles the loops before any time is shared out
            for schedule in rounds:
                steps = 0
                for steps, done in enumerate(ascent.anneal(schedule, clock.pace(0.95), pool), 1):
                    stopped = clock.stopped
                    if steps % _LOOK_EVERY == 0 or done > 0.999 or stopped:
                        if (rise := ascent.bound(pool)) > highest:
                            highest, best[:] = rise, [ascent.shares.copy()]
                            record(floor + unit * Fraction(rise))
                        report(done, f"bound {approximately(floor + unit * Fraction(highest))}")
                    if stopped:
                        return
                cut_short |= steps < schedule.steps
        finished.append(not cut_short)

    if not clock.stopped:
        clock.supervise(search)
    status = "finished" if any(finished) else clock.stopped or "time-limit"
    if not best:
        return start, status
    from subspace.bounds.ascent.annealing import shift_of

    shift = from_units(shift_of(best[0], start.numbering.dag.m), unit, _BITS)
    return max(start, split(start, shift), key=ChainCosts.bound), status


def gap_per_pair(gap: Exact, length: int) -> Fraction:
    """The scale of the temperatures: near the spread of the costs, where those are random.

    Unlike the spread, it ignores linearizable parts of the costs and prohibitive ones.
    """
    size = Fraction(4 * gap, length**2)
    step = power_of_two(size) / 4
    return step * round(size / step)
