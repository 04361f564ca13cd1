"""The solver beside Gurobi, SCIP and CP-SAT, on the same cores.

Each peer gets binary arcs, flow conservation, and only the pairs that lie on a common path. Each
also gets a second model, with a variable for each such pair and flow conservation multiplied by
each arc (the RLT), which is much tighter.
"""

import time
from typing import Any

import numpy as np

from benchmarks.harness import qplib, show
from benchmarks.solving import warm_up
from linearize import Instance, generate, read
from linearize.base.threads import core_count
from linearize.model.graph import dag_of
from subspace import Subspace, solve

LIMIT = 60  # seconds


def instance_of(kind: str) -> Instance:
    instance = read(qplib(7139))
    return instance if kind == "QPLIB 7139" else generate(instance.graph, "planted")


def formulate(instance: Instance, rlt: bool, variable: Any, add: Any, total: Any) -> Any:
    """State the constraints with the peer's own functions, and return the objective."""
    dag, space = dag_of(instance.graph), Subspace(instance.graph)
    x: dict[tuple[int, ...], Any] = {(a,): variable(True) for a in range(dag.m)}
    for v in range(dag.n - 1):
        out, into = (total(x[a,] for a in arcs.lists[v]) for arcs in (dag.leaving, dag.entering))
        add(out - into == int(v == 0))
    pairs = np.argwhere(dag.reaches[dag.head][:, dag.tail]).tolist()
    for e, f in map(sorted, pairs):
        x[e, f] = variable(False) if rlt else x[e,] * x[f,]
    if rlt:
        basis, sets = space.basis(), list(space.coordinates)
        for j in np.flatnonzero(np.diff(basis.indptr) > 1):
            at = slice(*basis.indptr[j : j + 2])
            entries = zip(basis.indices[at].tolist(), basis.data[at].tolist(), strict=True)
            add(total(sign * x[sets[row]] for row, sign in entries) == 0)
    return total(cost * x[arcs] for arcs, cost in instance.terms.items() if arcs in x)


def gurobi(instance: Instance, rlt: bool) -> tuple[float, str]:
    import gurobipy

    model = gurobipy.Model(env=gurobipy.Env(params={"OutputFlag": 0}))
    model.Params.Threads, model.Params.TimeLimit, model.Params.MIPGap = core_count(), LIMIT, 0

    def variable(binary: bool) -> Any:
        return model.addVar(vtype="B" if binary else "C")

    model.setObjective(formulate(instance, rlt, variable, model.addConstr, gurobipy.quicksum))
    try:
        model.optimize()
    except gurobipy.GurobiError:
        return 0, "too large for the licence"
    return model.Runtime, _outcome(model.ObjVal, model.ObjBound)


def scip(instance: Instance, rlt: bool) -> tuple[float, str]:
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.setParam("limits/time", LIMIT)

    def variable(binary: bool) -> Any:
        return model.addVar(vtype="B" if binary else "C")

    objective = formulate(instance, rlt, variable, model.addCons, pyscipopt.quicksum)
    if not rlt:  # SCIP takes a quadratic objective only as a constraint
        level = model.addVar(lb=None)
        model.addCons(objective <= level)
        objective = level
    model.setObjective(objective)
    model.optimize()
    return model.getSolvingTime(), _outcome(model.getPrimalbound(), model.getDualbound())


def cp_sat(instance: Instance, rlt: bool) -> tuple[float, str]:
    from ortools.sat.python import cp_model

    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = core_count(), LIMIT

    class Arc(cp_model.IntVar):
        def __mul__(self, other: Any) -> Any:
            if not isinstance(other, Arc):
                return super().__mul__(other)
            both = model.new_bool_var("")
            model.add_bool_and(self, other).only_enforce_if(both)
            model.add_bool_or(~self, ~other, both)
            return both

    def variable(binary: bool) -> Any:
        return Arc(model.proto, model.new_bool_var("").index)

    model.minimize(formulate(instance, rlt, variable, model.add, lambda terms: sum(terms)))
    found = solver.solve(model) != cp_model.UNKNOWN
    cost = solver.objective_value if found else np.inf
    return solver.wall_time, _outcome(cost, solver.best_objective_bound)


def _outcome(cost: float, bound: float) -> str:
    if cost - bound < 1 - 1e-6:
        return f"optimal {cost:.0f}"
    return f"stopped with {f'{cost:.0f}' if cost < 1e19 else 'no path'} over {bound:.0f}"


def peer(name: str, kind: str, rlt: bool) -> str:
    solver = {"Gurobi": gurobi, "SCIP": scip, "CP-SAT": cp_sat}[name]
    seconds, outcome = solver(instance_of(kind), rlt)
    return f"{outcome} in {seconds:.2f} s"


def ours(kind: str) -> str:
    warm_up()
    instance = instance_of(kind)
    start = time.perf_counter()
    found = solve(instance)
    return f"{found.status} {found.cost} in {time.perf_counter() - start:.3f} s, by {found.method}"


def main() -> None:
    for kind in ("QPLIB 7139", "planted costs on its graph"):
        show(f"{kind}, ours", ours, kind)
        for name in ("Gurobi", "SCIP", "CP-SAT"):
            for rlt in (False, True):
                show(f"{kind}, {name}, {'RLT' if rlt else 'plain'}", peer, name, kind, rlt)
