"""The best rewriting within a span, by a linear program that HiGHS solves.

Let the columns of N be cost functions that are 0 on every path. The program is

    minimise q·y  subject to  Nᵀy = 0,  y ≥ 0,  y(∅) = 1,  the y of the single arcs a unit flow,

with one variable for each chain. For its dual solution λ, q − Nλ has no cost below 0 on two or
more arcs, and the longest possible shortest path. With the local basis for N, it is the RLT.
"""

from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from linearize.base.arrays import Array, Floats, Ints
from linearize.base.clock import Clock
from linearize.base.progress import stage
from linearize.model.coordinates import Coordinates, index_of
from linearize.model.dag import Dag
from subspace.space.chains import chains

_CROSSOVER_BELOW = 8000  # constraints. A vertex often gives the exact value, but doubles the time.
_STATUSES = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kUnbounded: "unbounded",
    highspy.HighsModelStatus.kUnboundedOrInfeasible: "unbounded",
}


@dataclass
class Outcome:
    """What HiGHS found. `weights` is λ; unless the status is `optimal`, it is only a guess."""

    status: str
    weights: Floats
    value: float = 0.0


def chain_positions(dag: Dag, coordinates: Coordinates) -> Ints:
    """Where ∅, the arcs in topological order, and the longer chains stand among the coordinates."""
    longer = map(index_of(coordinates).positions, chains(dag, coordinates.order))
    return np.concatenate([[0], *longer])


def solve_program(dag: Dag, costs: Floats, null: Any, clock: Clock) -> Outcome:
    """The rows of `costs` and of `null` follow `chain_positions`."""
    highs = highspy.Highs()
    options = {
        "output_flag": False,
        "solver": "ipm",
        "run_crossover": "on" if min(null.shape) < _CROSSOVER_BELOW else "off",
        "ipm_optimality_tolerance": 1e-9,
        "small_matrix_value": 1e-12,
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.passModel(_model(dag, costs, null))
    outcome = Outcome("", np.zeros(null.shape[1]))

    def run() -> None:
        with stage("Solving the linear program") as report:

            def watch(event: Any) -> None:
                report(None, f"iteration {event.data_out.ipm_iteration_count}")
                event.data_in.user_interrupt = bool(clock.stopped)

            highs.cbIpmInterrupt.subscribe(watch)
            highs.cbSimplexInterrupt.subscribe(watch)
            highs.run()
        solution, status = highs.getSolution(), highs.getModelStatus()
        weights: Array = np.array(solution.row_dual)[: null.shape[1]]
        if len(weights) == null.shape[1] and np.isfinite(weights).all():
            outcome.weights = weights
        outcome.value = highs.getInfo().objective_function_value
        failure = clock.stopped or f"HiGHS: {highs.modelStatusToString(status)}"
        outcome.status = _STATUSES.get(status, failure)

    clock.supervise(run)
    return Outcome(outcome.status or str(clock.stopped), outcome.weights, outcome.value)


def _model(dag: Dag, costs: Floats, null: Any) -> Any:
    arcs = dag.leaving.arcs
    columns = np.arange(1, len(arcs) + 1)
    places = np.r_[0, dag.tail[arcs], dag.head[arcs]], np.r_[0, columns, columns]
    signs = np.repeat([-1.0, 1.0, -1.0], [1, len(arcs), len(arcs)])
    flow = sparse.csr_array((signs, places), shape=(dag.n, len(costs)))[:-1]
    matrix = sparse.vstack([null.T, flow], format="csc", dtype=np.float64)
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_ = costs
    model.col_lower_ = np.r_[1, np.zeros(len(costs) - 1)]
    model.col_upper_ = np.r_[1, np.full(len(costs) - 1, highspy.kHighsInf)]
    model.row_lower_ = model.row_upper_ = np.zeros(matrix.shape[0])
    model.a_matrix_.start_ = matrix.indptr
    model.a_matrix_.index_ = matrix.indices
    model.a_matrix_.value_ = matrix.data
    return model
