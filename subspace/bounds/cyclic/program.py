"""The best split with no share below 0, by a linear program.

Its variables are a shift for each pair, the potential πᵉ of each arc, and one more potential p for
the outer path. It maximises p(t), where no potential may rise along an arc by more than its cost.
"""

from typing import Any

import numpy as np
from scipy import sparse

from linearize.base.arrays import Array, Numbers
from linearize.base.clock import Clock
from linearize.base.limits import check_memory
from linearize.base.progress import stage
from linearize.base.scalars import Exact
from subspace.bounds.cyclic.costs import CyclicCosts
from subspace.bounds.highs import load_program, run_highs
from subspace.bounds.rounding import in_units

_BYTES_PER_ROW = 3000  # in HiGHS
_CAP = 1e7  # units


def check_fits(costs: CyclicCosts) -> None:
    job = f"the linear program on {len(costs.linear):,} arcs"
    check_memory(_BYTES_PER_ROW * costs.pairs.size, job, "use the method ascent")


def best_shift(costs: CyclicCosts, unit: Exact, clock: Clock) -> tuple[Array | None, str]:
    """The shift in that unit, if HiGHS has found one, and the status."""
    digraph, compatible = costs.numbering.digraph, costs.numbering.compatible
    m, n = digraph.m, digraph.n
    half = in_units(Numbers(costs.pairs), 2 * unit / costs.unit, _CAP)
    linear = in_units(Numbers(costs.linear), unit / costs.unit, _CAP)
    upper = np.nonzero(np.triu(compatible))
    count, (f, e), arcs = len(upper[0]), np.nonzero(compatible), np.arange(m)
    pair = np.zeros((m, m), np.int64)
    pair[upper] = pair.T[upper] = np.arange(count)
    columns = count + (m + 1) * n

    def at(places: Array, values: Any = 1.0) -> Any:
        """One row for each place."""
        entries = np.broadcast_to(values, len(places)), (np.arange(len(places)), places)
        return sparse.csr_array(entries, shape=(len(places), columns))

    def rise(owner: Any, start: Any, end: Any) -> Any:
        return at(count + owner * n + end) - at(count + owner * n + start)

    inner = rise(e, digraph.tail[f], digraph.head[f]) - at(pair[f, e], np.where(f < e, 1.0, -1.0))
    own_flow = rise(arcs, 0, n - 1) - rise(arcs, digraph.tail, digraph.head)
    outer = rise(m, digraph.tail, digraph.head) - own_flow
    most = np.r_[half[upper], np.tile(np.r_[0, np.full(n - 1, np.inf)], m + 1)]
    limits = np.r_[half[f, e], linear]
    highs = load_program(
        np.r_[np.zeros(columns - 1), -1],
        (-most, most),
        sparse.vstack([inner, outer]),
        (np.full(len(limits), -np.inf), limits),
        solver="ipm",
        run_crossover="off",
    )
    with stage("Solving the linear program") as report:
        status = run_highs(highs, clock, report)
    if status != "optimal":
        return None, status
    shift = np.zeros((m, m))
    shift[upper] = highs.getSolution().col_value[:count]
    return shift - shift.T, "finished"  # a better bound may have shares below 0
