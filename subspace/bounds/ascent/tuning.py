"""The `ascent` bound: anneal the split, keep the best one seen, and apply it exactly."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from linearize.base.arrays import Array
from linearize.base.clock import Clock
from linearize.base.progress import stage
from linearize.base.scalars import Exact, approximately
from linearize.base.threads import ThreadPool
from subspace.bounds.ascent.schedule import Schedule
from subspace.bounds.chain_costs import ChainCosts
from subspace.bounds.rounding import from_units, power_of_two
from subspace.bounds.split import split

if TYPE_CHECKING:
    from subspace.bounds.ascent.annealing import BandedAscent

# The short round comes first so that an early stop, too, has a cold split to return.
_ROUNDS = Schedule(100, 0.3, 0.001, 0.5, 0.95), Schedule(2000, 0.1, 0.0003, 0.5, 0.97)
_LOOK_EVERY = 10  # steps
_BITS = 20


class Effort(NamedTuple):
    """`record` gets each bound as it is reached. `reserve` seconds are left for what follows."""

    clock: Clock
    threads: int
    record: Callable[[Exact], None]
    reserve: float = 0


def ascend(start: ChainCosts, gap: Exact, length: int, effort: Effort) -> tuple[ChainCosts, str]:
    """Improve on `start`, whose bound is `gap` below a path of `length` arcs. Also the status."""
    unit = gap_per_pair(gap, length)

    def begin() -> "BandedAscent":
        from subspace.bounds.ascent.annealing import Ascent

        return Ascent(start.numbering, start.reduced_linear(), start.pairs, unit, None)

    shift, status = best_shift(begin, start.bound(), unit, effort)
    if shift is None:
        return start, status
    return max(start, split(start, from_units(shift, unit, _BITS)), key=ChainCosts.bound), status


def best_shift(
    begin: Callable[[], "BandedAscent"], floor: Exact, unit: Fraction, effort: Effort
) -> tuple[Array | None, str]:
    """Anneal the ascent that `begin` makes, whose bounds count in `unit` from `floor`."""
    clock, threads, record, reserve = effort
    best: list[Callable[[], Array]] = []
    finished: list[bool] = []

    def search() -> None:
        from subspace.bounds.ascent.annealing import shift_of

        highest, cut_short = 0.0, False
        with ThreadPool(threads) as pool, stage("Ascending") as report:
            ascent = begin()
            for schedule in _ROUNDS:
                steps, time_used = 0, clock.pace(0.95, reserve)
                for steps, done in enumerate(ascent.anneal(schedule, time_used, pool), 1):
                    stopped = clock.stopped or clock.remaining <= reserve
                    if steps % _LOOK_EVERY == 0 or done > 0.999 or stopped:
                        if (rise := ascent.bound(pool)) > highest:
                            highest, best[:] = (
                                rise,
                                [partial(shift_of, ascent.shares.copy(), ascent.arcs)],
                            )
                            record(floor + unit * Fraction(rise))
                        report(done, f"bound {approximately(floor + unit * Fraction(highest))}")
                    if stopped:
                        return
                cut_short |= steps < schedule.steps
        finished.append(not cut_short)

    if not clock.stopped and clock.remaining > reserve:
        clock.supervise(search)
    shift = best[0]() if best else None
    return shift, "finished" if any(finished) else clock.stopped or "time-limit"


def gap_per_pair(gap: Exact, length: int) -> Fraction:
    """The scale of the temperatures: near the spread of the costs, where those are random.

    Unlike the spread, it ignores linearizable parts of the costs and prohibitive ones.
    """
    size = Fraction(4 * gap, length**2)
    step = power_of_two(size) / 4
    return step * round(size / step)
