"""The best rewriting within a span, by a linear program that HiGHS solves.

Let the columns of N be cost functions that are 0 on every path. The program is

    minimise q·y  subject to  Nᵀy = 0,  y ≥ 0,  y(∅) = 1,  the y of the single arcs a unit flow,

with one variable for each chain. For its dual solution λ, q − Nλ has no cost below 0 on two or
more arcs, and the longest possible shortest path. With the local basis for N, it is the RLT.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from linearize.base.arrays import Array, Floats, Ints
from linearize.base.clock import Clock
from linearize.base.progress import stage
from linearize.model.coordinates import Coordinates, index_of
from linearize.model.dag import Dag
from subspace.bounds.highs import load_program, run_highs
from subspace.space.chains import chains

_CROSSOVER_BELOW = 8000  # constraints. A vertex often gives the exact value, but doubles the time.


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
    highs = load_chain_program(dag, costs, null)
    with stage("Solving the linear program") as report:
        status = run_highs(highs, clock, report)
    weights: Array = np.array(highs.getSolution().row_dual)[: null.shape[1]]
    if len(weights) != null.shape[1] or not np.isfinite(weights).all():
        weights = np.zeros(null.shape[1])
    return Outcome(status, weights, highs.getInfo().objective_function_value)


def load_chain_program(dag: Dag, costs: Floats, null: Any) -> Any:
    arcs = dag.leaving.arcs
    columns = np.arange(1, len(arcs) + 1)
    places = np.r_[0, dag.tail[arcs], dag.head[arcs]], np.r_[0, columns, columns]
    signs = np.repeat([-1.0, 1.0, -1.0], [1, len(arcs), len(arcs)])
    flow = sparse.csr_array((signs, places), shape=(dag.n, len(costs)))[:-1]
    matrix = sparse.vstack([null.T, flow], format="csc", dtype=np.float64)
    others, zeros = np.zeros(len(costs) - 1), np.zeros(matrix.shape[0])
    return load_program(
        costs,
        (np.r_[1, others], np.r_[1, others + np.inf]),
        matrix,
        (zeros, zeros),
        solver="ipm",
        run_crossover="on" if min(null.shape) < _CROSSOVER_BELOW else "off",
        ipm_optimality_tolerance=1e-9,
        small_matrix_value=1e-12,
    )
