"""`solve` beside HiGHS, SCIP, CP-SAT and toulbar2, on sparse and uneven costs.

A peer's time is what it spends solving. Building its model and loading it are not counted.
`python -m benchmarks.uneven_peers --help` shows how to choose the rows, peers and time limit.
"""

import argparse
import math
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from benchmarks.harness import alone
from benchmarks.uneven import ROWS, SIDE_CHAIN_OPTIMA
from benchmarks.uneven_models import (
    Model,
    convex_flow,
    local_polytope,
    pair_tables,
    products,
    window_flow,
)
from linearize import Instance
from linearize.base.arrays import Floats
from linearize.base.threads import core_count
from linearize.model.digraph import Digraph
from linearize.model.graph import dag_of, digraph_of
from subspace import solve

LIMIT = 60.0
_GAP = 1e-6  # relative, for floats
_DIGITS = 3  # of the factor, for CP-SAT


@dataclass(frozen=True)
class Run:
    """What a solver found. `chosen` are variables of a model, or else the arcs of a path."""

    chosen: list[int]
    bound: float
    optimal: bool
    seconds: float


def highs(model: Model, limit: float) -> Run:
    """HiGHS has no mixed-integer quadratic solver, so squares get tangents until they are met."""
    import highspy

    solver, count = highspy.Highs(), len(model.costs)
    solver.silent()
    solver.setOptionValue("mip_rel_gap", 0.0 if model.factor is None else _GAP / 10)
    if model.flow:  # the simplex method is several times slower on a large one
        solver.setOptionValue("solver", "ipm")
    solver.addCols(count, model.costs, np.zeros(count), np.ones(count), 0, [], [], [])
    binary = np.flatnonzero(model.binary())
    solver.changeColsIntegrality(len(binary), binary, np.ones(len(binary), np.uint8))
    for terms, least, most in model.rows:
        solver.addRow(least, most, len(terms), list(terms), list(terms.values()))
    factor = np.zeros((count, 0)) if model.factor is None else model.factor
    for k, column in enumerate(factor.T):  # its sum over the path, and the square of that
        solver.addCol(0, -math.inf, math.inf, 0, [], [])
        solver.addCol(1, 0, math.inf, 0, [], [])
        solver.addRow(0, 0, count + 1, [*range(count), count + 2 * k], [*column, -1])

    def add_tangents(sums: Floats) -> None:
        for k, at in enumerate(sums):
            solver.addRow(-at * at, math.inf, 2, [count + 2 * k, count + 2 * k + 1], [-2 * at, 1])

    began, best, bound = time.perf_counter(), (math.inf, []), -math.inf
    for relaxed in [True] * (12 if factor.size else 0) + [False] * 10_000:
        solver.setOptionValue("solve_relaxation", relaxed)
        spent = solver.getRunTime() if relaxed else 0  # which HiGHS counts against a relaxation
        solver.setOptionValue("time_limit", spent + max(0.0, limit - time.perf_counter() + began))
        solver.run()
        ended = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
        x = np.array(solver.getSolution().col_value[:count])
        if not relaxed:
            info = solver.getInfo()
            if len(binary) or ended:
                bound = max(bound, info.mip_dual_bound if len(binary) else x @ model.costs)
            if info.primal_solution_status == highspy.kSolutionStatusFeasible:
                best = min(best, (x @ model.costs + np.sum((x @ factor) ** 2), _ones(x)))
        if not ended or not factor.size or best[0] - bound <= _GAP * abs(bound) < math.inf:
            break
        add_tangents(x @ factor)
    return Run(best[1], bound, ended, time.perf_counter() - began)


def scip(model: Model, limit: float) -> Run:
    from pyscipopt import Model as Solver
    from pyscipopt import quicksum

    solver = Solver()
    solver.hideOutput()
    solver.setParams({"limits/time": limit, "limits/gap": 0.0 if model.factor is None else _GAP})
    x = [
        solver.addVar(vtype="B" if binary else "C", ub=1, obj=cost)
        for cost, binary in zip(model.costs, model.binary(), strict=True)
    ]
    for terms, least, most in model.rows:
        solver.addCons(least <= (quicksum(c * x[i] for i, c in terms.items()) <= most))
    for column in [] if model.factor is None else model.factor.T.tolist():
        total, square = solver.addVar(lb=None), solver.addVar(obj=1)
        solver.addCons(quicksum(c * each for c, each in zip(column, x, strict=True)) == total)
        solver.addCons(total * total <= square)
    solver.optimize()
    chosen = _ones([solver.getVal(each) for each in x]) if solver.getNSols() else []
    ended = solver.getStatus() in ("optimal", "gaplimit")
    return Run(chosen, solver.getDualbound(), ended, solver.getSolvingTime())


def cp_sat(model: Model, limit: float) -> Run:
    """CP-SAT takes only integers, so it solves the instance with its factor rounded."""
    from ortools.sat.python import cp_model

    program, solver, total = cp_model.CpModel(), cp_model.CpSolver(), cp_model.LinearExpr
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = core_count(), limit
    solver.parameters.subsolvers.extend(["max_lp", "core"])  # the two that raise the bound most
    x = [program.new_bool_var("") for _ in model.costs]
    for terms, least, most in model.rows:
        row = total.weighted_sum([x[i] for i in terms], list(terms.values()))
        program.add_linear_constraint(row, least, most)
    scale = 1 if model.factor is None else 10**_DIGITS
    objective = total.weighted_sum(x, [round(cost * scale**2) for cost in model.costs])
    for column in [] if model.factor is None else np.rint(scale * model.factor.T).astype(int):
        most = int(abs(column).sum())
        value, square = program.new_int_var(-most, most, ""), program.new_int_var(0, most**2, "")
        program.add(total.weighted_sum(x, column.tolist()) == value)
        program.add_multiplication_equality(square, value, value)
        objective += square
    program.minimize(objective)
    status = solver.solve(program)
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    chosen = _ones([solver.value(each) for each in x]) if found else []
    bound = solver.best_objective_bound / scale**2
    return Run(chosen, bound, status == cp_model.OPTIMAL, solver.wall_time)


def toulbar2(instance: Instance, limit: float, vac: int = 0) -> Run:
    """One variable for each step of a graph whose paths all have the same number of arcs."""
    from pytoulbar2 import CFN

    dag, linear = dag_of(instance.graph), instance.linear
    step_of = np.array(dag.distances([1] * dag.m)[0])[dag.tail]
    steps = [np.flatnonzero(step_of == step) for step in range(dag.longest)]
    value_of = {arc: value for arcs in steps for value, arc in enumerate(arcs.tolist())}
    tables, top = pair_tables(instance, step_of.tolist()), 10**12
    network = CFN(top, vac=vac)
    for step, arcs in enumerate(steps):
        network.AddVariable(f"x{step}", range(len(arcs)))
        network.AddFunction([step], linear[arcs].tolist())
    for i, j in sorted(tables.keys() | set(pairwise(range(len(steps))))):
        table = np.zeros((len(steps[i]), len(steps[j])))
        for (e, f), cost in tables.get((i, j), {}).items():
            table[value_of[e], value_of[f]] = cost
        if j == i + 1:
            table[dag.head[steps[i], None] != dag.tail[steps[j]]] = top
        network.AddFunction([i, j], table.ravel().tolist())
    began = time.perf_counter()
    try:
        network.Solve(timeLimit=math.ceil(limit))
        ended = time.perf_counter() - began < limit
    except network.SolverOut:
        ended = False
    seconds, found = time.perf_counter() - began, network.GetSolutions()
    path = (
        [int(arcs[value]) for arcs, value in zip(steps, found[-1][1], strict=True)] if found else []
    )
    return Run(path, network.GetDDualBound(), ended, seconds)


def on_model(
    peer: Callable[[Model, float], Run],
    build: Callable[[Instance], Model],
    instance: Instance,
    limit: float,
) -> Run:
    """The peer's path. If a cycle makes its solution cheaper, it runs again with more rows."""
    digraph, model, seconds = digraph_of(instance.graph), build(instance), 0.0
    while True:
        run = peer(model, limit - seconds)
        seconds += run.seconds
        arcs = [arc for variable in run.chosen if (arc := model.arcs[variable]) >= 0]
        left = Counter(digraph.tail[arcs].tolist())
        repeated = {vertex for vertex, count in left.items() if count > 1}
        path, *cycles = [[]] if repeated else _walks(digraph, arcs)
        harmless = not cycles or instance.cost(path) <= run.bound + _GAP * abs(run.bound)
        settled = harmless and not repeated
        if settled or not run.optimal or seconds >= limit:
            return Run(path, run.bound, run.optimal and settled, seconds)
        model.leave_once(digraph, repeated)
        for cycle in cycles:
            within = np.isin([digraph.tail, digraph.head], digraph.tail[cycle]).all(axis=0)
            model.at_most(np.flatnonzero(within[model.arcs]).tolist(), len(cycle) - 1)


def _walks(digraph: Digraph, arcs: list[int]) -> list[list[int]]:
    """The path and then the cycles that make up a flow which leaves no vertex twice."""
    onward, walks = {digraph.tail_list[arc]: arc for arc in arcs}, []
    while onward:
        vertex, walk = min(onward), []
        while vertex in onward:
            walk.append(onward.pop(vertex))
            vertex = digraph.head_list[walk[-1]]
        walks.append(walk)
    return walks or [[]]


def ours(instance: Instance, limit: float) -> Run:
    began = time.perf_counter()
    found = solve(instance, time_limit=limit)
    seconds = time.perf_counter() - began
    return Run(list(found.path), float(found.bound), found.status == "optimal", seconds)


def solvers_for(row: str) -> dict[str, Callable[[Instance, float], Run]]:
    """Each solver that applies to a row of `ROWS`, on each of its models."""
    models: dict[str, Callable[[Instance], Model]]
    if "variance" in row:
        models = {"convex": convex_flow}
    elif "turns" in row:
        models = {"line graph": partial(window_flow, memory=1)}
    elif row == "nearby":
        models = {"windows": partial(window_flow, memory=3), "products": products}
    else:
        models = {"tables": local_polytope, "products": products}
    solvers: dict[str, Callable[[Instance, float], Run]] = {"ours": ours}
    for name, peer in (("HiGHS", highs), ("SCIP", scip), ("CP-SAT", cp_sat)):
        solvers |= {f"{name}, {key}": partial(on_model, peer, models[key]) for key in models}
    if "products" in models:
        solvers |= {"toulbar2": toulbar2, "toulbar2, VAC": partial(toulbar2, vac=1)}
    return solvers


def measure(row: str, solver: str, limit: float) -> tuple[Run, float]:
    """The run, and the cost of its path in the instance itself."""
    if solver == "ours":  # load the compiled loops, on a copy that shares nothing with the next
        solve(ROWS[row](), time_limit=2)
    instance = ROWS[row]()
    run = solvers_for(row)[solver](instance, limit)
    return run, float(instance.cost(run.chosen)) if run.chosen else math.inf


def compare(row: str, wanted: Sequence[str], limit: float) -> None:
    """Print a line for each solver, and fail if one claims an optimum that another has beaten."""
    least = SIDE_CHAIN_OPTIMA.get(row, math.inf)
    claims = {}
    for name in solvers_for(row):
        if wanted and not name.startswith(tuple(wanted)):
            continue
        try:  # each in a process of its own, since OR-Tools and highspy cannot share one
            (run, cost), peak = alone(measure, row, name, limit)
        except (FileNotFoundError, ImportError) as error:
            print(f"{row}, {name}: skipped ({error})", flush=True)
            continue
        outcome = f"optimal {cost:.9g}" if run.optimal else f"{cost:.9g} over {run.bound:.9g}"
        print(f"{row}, {name}: {outcome} in {run.seconds:.3f} s; peak {peak:.2f} GB", flush=True)
        least = min(least, cost)
        if run.optimal:
            rounding = 10.0**-_DIGITS if name.startswith("CP-SAT") else 10 * _GAP
            claims[name] = cost - (rounding * cost if "variance" in row else 0)
    if wrong := [name for name, cost in claims.items() if cost > least]:
        raise RuntimeError(f"{row}: a path costs {least}, below the optimum of {', '.join(wrong)}")


def main(arguments: Sequence[str] | None = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(ROWS))
    parser.add_argument("--solvers", nargs="+", default=[], help="such as ours, HiGHS or toulbar2")
    parser.add_argument("--time-limit", type=float, default=LIMIT, help="seconds for each run")
    options = parser.parse_args(arguments)
    if unknown := set(options.rows) - set(ROWS):
        parser.error(f"no row {unknown.pop()}; choose from {', '.join(ROWS)}")
    for row in options.rows or ROWS:
        compare(row, options.solvers, options.time_limit)


def _ones(values: Sequence[float] | Floats) -> list[int]:
    return np.flatnonzero(np.array(values) > 0.5).tolist()


if __name__ == "__main__":
    main(None)
