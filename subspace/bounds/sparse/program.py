"""The best multipliers for the rows, from a linear program that HiGHS solves.

The variables are a flow over the moves, the products, and the size z ≤ 1 of the flow:

    minimise  costs − M·z  subject to  conservation, and  on_arcs·x + on_products·w ≥ least·z.

M is a little more than a useful path may cost. Where the relaxation costs more than that, or has no
solution, the optimum is z = 0, and its dual solution shows as much. So there is always one.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from linearize.base.arrays import Array, Floats, Ints
from linearize.base.clock import Clock
from linearize.model.dag import Dag
from subspace.bounds.highs import load_program, run_highs
from subspace.bounds.sparse.relaxation import Relaxation
from subspace.bounds.sparse.walks import BLOCKED, LARGEST_COST

_SPAN = 1e5  # what the range of the costs is scaled to, which HiGHS resolves to 1e-7
_MARGIN = 1e-2
_ROUNDS_OF_CUTS = 40


@dataclass(frozen=True, eq=False)
class Optimum:
    """The multipliers, the flow on each arc, and its cost without the tangent, in units."""

    weights: Ints
    flow: Floats
    cost: float


class Program:
    """It is solved again from its last basis as arcs close and open. `work` adds up the effort."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation, rows, states = relaxation, relaxation.rows, relaxation.states
        self._scale = _SPAN / float(relaxation.span / relaxation.unit)
        self._open = relaxation.charges < BLOCKED
        move_costs = relaxation.linear[states.arc] + relaxation.charges * self._open
        self._costs = np.concatenate([move_costs, rows.costs, [0]]) * self._scale
        graph, moves = states.graph, np.arange(states.graph.m)
        entries = np.repeat([1, -1], graph.m), (np.r_[graph.tail, graph.head], np.r_[moves, moves])
        conservation = sparse.csr_array(entries, shape=(graph.n, graph.m))[:-1]
        matrix = sparse.block_array(
            [
                [conservation, None, -sparse.eye_array(graph.n - 1, 1)],
                [
                    rows.on_arcs[:, states.arc],
                    rows.on_products,
                    sparse.coo_array(-rows.least[:, None]),
                ],
            ]
        )
        most = np.append(np.where(self._open, np.inf, 0), np.ones(len(rows.costs) + 1))
        upper = np.repeat([0, np.inf], [graph.n - 1, len(rows.least)])
        self._highs = load_program(
            self._costs,
            (np.zeros_like(most), most),
            matrix,
            (np.zeros_like(upper), upper),
            solver="simplex",
            presolve="off",  # a run that is cut short then still has a dual solution
            threads=1,
        )
        self.work = 0

    def solve(self, alive: Array, cutoff: int, point: Floats | None, clock: Clock) -> Optimum:
        """For the paths along the `alive` arcs, of which those above `cutoff` are of no use."""
        relaxation, highs, states = self._relaxation, self._highs, self._relaxation.states
        now_open = alive[states.arc] & (relaxation.charges < BLOCKED)
        changed, self._open = np.flatnonzero(now_open != self._open), now_open
        most = np.where(now_open[changed], np.inf, 0)
        highs.changeColsBounds(len(changed), changed, np.zeros(len(changed)), most)
        limit = float(cutoff)
        if point is not None:
            slopes = np.clip(relaxation.slopes(point), -LARGEST_COST, LARGEST_COST)
            costs = self._costs[: len(now_open)] + slopes[states.arc] * self._scale
            highs.changeColsCost(len(costs), np.arange(len(costs)), costs)
            limit += float(point @ point)
        highs.changeColCost(len(self._costs) - 1, -(limit * self._scale + _MARGIN))
        for rounds_left in range(_ROUNDS_OF_CUTS, -1, -1):
            optimum = self._run(clock)
            if isinstance(states.graph, Dag) or not rounds_left or clock.stopped:
                break
            cuts = relaxation.rows.add_cuts(optimum.flow)[:, states.arc]
            if not (count := cuts.shape[0]):
                break
            bounds = np.zeros(count), np.full(count, np.inf)
            highs.addRows(count, *bounds, cuts.nnz, cuts.indptr, cuts.indices, cuts.data)
        return optimum

    def _run(self, clock: Clock) -> Optimum:
        highs, states, m = self._highs, self._relaxation.states, self._relaxation.corridor.graph.m
        run_highs(highs, clock)
        lines = highs.getNumRow() + highs.getNumCol()
        self.work += lines * (100 + max(0, highs.getInfo().simplex_iteration_count))
        solution = highs.getSolution()
        duals = np.nan_to_num(np.array(solution.row_dual)[states.graph.n - 1 :] / self._scale)
        weights = np.rint(np.clip(duals, 0, LARGEST_COST)).astype(np.int64)
        values = np.array(solution.col_value)
        if not (solution.value_valid and values[-1] > 1e-6):
            return Optimum(weights, np.zeros(m), np.inf)
        values = np.maximum(values / values[-1], 0)
        flow = np.asarray(np.bincount(states.arc, values[: states.graph.m], m), np.float64)
        return Optimum(weights, flow, float(self._costs @ values) / self._scale)
