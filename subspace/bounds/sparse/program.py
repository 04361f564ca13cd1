"""The best multipliers for the rows, from a linear program that HiGHS solves.

The variables are a flow over the moves, the products, and the size z ≤ 1 of the flow:

    minimise  costs − M·z  subject to  conservation, and  on_arcs·x + on_products·w ≥ least·z.

M is a little more than a useful path may cost. Where the relaxation costs more than that, or has no
solution, the optimum is z = 0, and its dual solution shows as much. So there is always one.
"""

from dataclasses import dataclass
from itertools import count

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
_WORK_OF_ITERATION = 30_000


@dataclass(frozen=True, eq=False)
class Optimum:
    """The multipliers, the flow on each arc, and its cost without the tangent, in units."""

    weights: Ints
    flow: Floats
    cost: float


class Program:
    """It is solved again from its last basis as arcs close and open. `work` adds up the effort.

    The columns are the moves, z, and then products. Rows and products join as they are needed.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation, states = relaxation, relaxation.states
        self._scale = _SPAN / float(relaxation.span / relaxation.unit)
        self._open = relaxation.charges < BLOCKED
        move_costs = relaxation.linear[states.arc] + relaxation.charges * self._open
        self._costs = np.append(move_costs, 0) * self._scale
        graph, columns = states.graph, np.arange(states.graph.m + 1)
        ends = np.r_[graph.tail, graph.n - 1, graph.head, 0]  # z returns the flow from t to s
        entries = np.repeat([1, -1], len(columns)), (ends, np.tile(columns, 2))
        conservation = sparse.csr_array(entries, shape=(graph.n, len(columns)))[:-1]
        self._highs = load_program(
            self._costs,
            (np.zeros(len(columns)), np.append(np.where(self._open, np.inf, 0), 1)),
            conservation,
            (np.zeros(graph.n - 1), np.zeros(graph.n - 1)),
            solver="simplex",
            presolve="off",  # a run that is cut short then still has a dual solution
            threads=1,
        )
        self._rows, self._products = np.zeros((2, 0), np.int64)
        self.work = 0
        self._extend(np.zeros(relaxation.corridor.graph.m))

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
        highs.changeColCost(len(now_open), -(limit * self._scale + _MARGIN))
        for done in count():
            optimum = self._run(clock)
            if done < _ROUNDS_OF_CUTS and not isinstance(states.graph, Dag):
                relaxation.rows.add_cuts(optimum.flow)
            if clock.stopped or not self._extend(optimum.flow):
                break
        return optimum

    def _extend(self, flow: Floats) -> bool:
        """Add the rows that a flow needs, with their products. False if it has them all."""
        rows, highs = self._relaxation.rows, self._highs
        new_rows, new_products = rows.needed_by(flow)
        new_rows[self._rows] = new_products[self._products] = False
        new_rows, new_products = np.flatnonzero(new_rows), np.flatnonzero(new_products)
        if not len(new_rows):
            return False
        costs = rows.costs[new_products] * self._scale
        highs.addVars(len(costs), np.zeros_like(costs), np.ones_like(costs))
        highs.changeColsCost(len(costs), len(self._costs) + np.arange(len(costs)), costs)
        self._costs = np.append(self._costs, costs)
        self._rows, self._products = (
            np.r_[self._rows, new_rows],
            np.r_[self._products, new_products],
        )
        parts = [
            rows.on_arcs[new_rows][:, self._relaxation.states.arc],
            sparse.csr_array(-rows.least[new_rows, None]),
            rows.on_products[:, self._products].tocsr()[new_rows],
        ]
        added, size = sparse.hstack(parts, "csr"), len(new_rows)
        bounds = np.zeros(size), np.full(size, np.inf)
        highs.addRows(size, *bounds, added.nnz, added.indptr, added.indices, added.data)
        return True

    def _run(self, clock: Clock) -> Optimum:
        highs, relaxation = self._highs, self._relaxation
        states, m = relaxation.states, relaxation.corridor.graph.m
        run_highs(highs, clock)
        lines = highs.getNumRow() + highs.getNumCol()
        iterations = max(0, highs.getInfo().simplex_iteration_count)
        self.work += 100 * lines + iterations * (_WORK_OF_ITERATION + 2 * lines)
        solution, weights = highs.getSolution(), np.zeros(len(relaxation.rows.least), np.int64)
        duals = np.nan_to_num(np.array(solution.row_dual)[states.graph.n - 1 :] / self._scale)
        weights[self._rows[: len(duals)]] = np.rint(np.clip(duals, 0, LARGEST_COST))
        values = np.array(solution.col_value)
        if not (solution.value_valid and values[states.graph.m] > 1e-6):
            return Optimum(weights, np.zeros(m), np.inf)
        values = np.maximum(values / values[states.graph.m], 0)
        flow = np.asarray(np.bincount(states.arc, values[: states.graph.m], m), np.float64)
        return Optimum(weights, flow, float(self._costs @ values) / self._scale)
