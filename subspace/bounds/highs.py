"""Running HiGHS so that it always ends, and heeds the time limit and Ctrl-C."""

from typing import Any

import highspy
import numpy as np

from linearize.base.arrays import Floats
from linearize.base.clock import Clock
from linearize.base.progress import ProgressCallback

_SIMPLEX_ITERATIONS_PER_LINE = 50  # for each row and each column
_STATUSES = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    highspy.HighsModelStatus.kUnbounded: "unbounded",
    highspy.HighsModelStatus.kUnboundedOrInfeasible: "unbounded or infeasible",
    highspy.HighsModelStatus.kTimeLimit: "time-limit",
}


def load_program(
    costs: Floats,
    column_bounds: tuple[Floats, Floats],
    matrix: Any,
    row_bounds: tuple[Floats, Floats],
    **options: Any,
) -> Any:
    """A silent HiGHS that is to minimise costs·x, with x and matrix·x within their bounds."""
    matrix, model = matrix.tocsc().astype(np.float64, copy=False), highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_ = costs
    model.col_lower_, model.col_upper_ = column_bounds
    model.row_lower_, model.row_upper_ = row_bounds
    model.a_matrix_.start_ = matrix.indptr
    model.a_matrix_.index_ = matrix.indices
    model.a_matrix_.value_ = matrix.data
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    highs.passModel(model)
    return highs


def run_highs(
    highs: Any, clock: Clock, report: ProgressCallback | None = None, interior_iterations: int = 200
) -> str:
    """Solve the linear program, which may have been changed since an earlier run.

    The result is `optimal`, `infeasible`, `unbounded`, `unbounded or infeasible`, `time-limit`,
    `interrupted`, or `HiGHS: ` and its own message. Where the interior point method fails, the
    simplex method takes over. Call this under `Clock.supervise`, which receives Ctrl-C.
    """
    highs.setOptionValue(
        "ipm_iteration_limit", interior_iterations
    )  # it needs some tens, or stalls
    status = _run_once(highs, clock, report)
    if status.startswith("HiGHS") and highs.getOptionValue("solver")[1] == "ipm":
        highs.clearSolver()
        highs.setOptionValue("solver", "simplex")
        status = _run_once(highs, clock, report)
    return status


def _run_once(highs: Any, clock: Clock, report: ProgressCallback | None) -> str:
    if stopped := clock.stopped:
        return stopped
    lines = highs.getNumRow() + highs.getNumCol()
    most = min(2**31 - 1, 10_000 + _SIMPLEX_ITERATIONS_PER_LINE * lines)
    highs.setOptionValue("simplex_iteration_limit", most)
    highs.setOptionValue("time_limit", highs.getRunTime() + clock.remaining)  # it adds up all runs

    def watch(event: Any) -> None:
        event.data_in.user_interrupt = bool(clock.stopped)
        if report is not None:
            done = max(event.data_out.ipm_iteration_count, event.data_out.simplex_iteration_count)
            report(None, f"iteration {done}")

    callbacks = highs.cbIpmInterrupt, highs.cbSimplexInterrupt
    for callback in callbacks:
        callback.subscribe(watch)
    try:
        highs.run()
    finally:
        for callback in callbacks:
            callback.unsubscribe(watch)
        # A scheduler that outlives the thread which made it can hang the process as it exits.
        highspy.Highs.resetGlobalScheduler(False)
    status = highs.getModelStatus()
    return _STATUSES.get(status) or clock.stopped or f"HiGHS: {highs.modelStatusToString(status)}"
