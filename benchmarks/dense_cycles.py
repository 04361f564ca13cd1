"""Dense costs on graphs with cycles: the solver, the bounds, and SCIP and CP-SAT beside them.

Each peer gets two models of the same instance. One has a variable for each product of two arcs.
The other also multiplies flow conservation by each arc (the RLT). The costs are positive, so a
detached cycle never pays, and neither model needs rows against one.
"""

import numpy as np

from benchmarks.harness import show, timed
from benchmarks.uneven_models import Model
from benchmarks.uneven_peers import cp_sat, scip
from linearize import Graph, Instance, complete, generate, grid, two_way
from linearize.model.graph import digraph_of
from subspace import lower_bound, solve, verify

SEEDS = (0, 1, 2)
LIMIT = 60  # seconds
PEER_LIMIT = 20


def instance_of(kind: str, side: int, seed: int) -> Instance:
    graph, rng = two_way(grid(side, side)), np.random.default_rng(seed)
    m = len(graph.arcs)
    match kind:
        case "from 1 to 10":
            return generate(graph, seed=seed)
        case "ends inside the grid":
            inside = side // 8 * (side + 1)
            return generate(Graph(graph.arcs, inside, side**2 - 1 - inside), seed=seed)
        case "floats from 0 to 1":
            return Instance(graph, quadratic=np.triu(rng.random((m, m))))
        case "skewed":
            return Instance(graph, quadratic=np.triu(rng.lognormal(2, 1.5, (m, m))).astype(int))
        case "a fifth of the arcs closed":
            return generate(graph, seed=seed) + Instance(graph, linear=1e18 * (rng.random(m) < 0.2))
    return generate(complete(2 * side), seed=seed)


def warm_up() -> None:
    """Load the compiled loops."""
    for kind in ("from 1 to 10", "floats from 0 to 1"):
        solve(instance_of(kind, 16, 0))
    lower_bound(instance_of("from 1 to 10", 5, 0))


def solving(kind: str, side: int) -> str:
    warm_up()
    found = [solve(instance_of(kind, side, seed), time_limit=LIMIT) for seed in SEEDS]
    return ", ".join(f"{each.status} {each.cost:.6g} in {each.seconds:.3f} s" for each in found)


def bounds(side: int, methods: tuple[str, ...]) -> str:
    warm_up()
    instance, lines = instance_of("from 1 to 10", side, 0), []
    for method in methods:
        seconds, bound = timed(lambda method=method: lower_bound(instance, method))
        lines.append(f"{method} {float(bound.value):.2f} in {seconds:.2f} s")
    seconds, verdict = timed(lambda: verify(instance, bound))
    assert verdict
    return ", ".join([*lines, f"verified in {seconds:.1f} s", f"optimum {solve(instance).cost}"])


def model_of(instance: Instance, rlt: bool) -> Model:
    digraph, model, terms = digraph_of(instance.graph), Model(), instance.terms
    tail, head, live = digraph.tail_list, digraph.head_list, digraph.leaving.arcs.tolist()
    x = {arc: model.variable(terms.get((arc,), 0), arc) for arc in live}
    product = {(arc, arc): x[arc] for arc in live}
    for e in live:
        for f in live:
            apart = tail[e] != tail[f] and head[e] != head[f]
            if e < f and apart and (tail[e], head[e]) != (head[f], tail[f]):
                product[e, f] = product[f, e] = both = model.variable(terms.get((e, f), 0))
                if not rlt:
                    model.rows.append(({x[e]: 1, x[f]: 1, both: -1}, -1, 1))
    for v in range(digraph.n - 1):
        signs = dict.fromkeys(digraph.leaving.lists[v], 1)
        signs |= dict.fromkeys(digraph.entering.lists[v], -1)
        model.rows.append(({x[f]: sign for f, sign in signs.items()}, int(v == 0), int(v == 0)))
        model.at_most([x[f] for f in digraph.leaving.lists[v]], 1)
        for e in live if rlt else ():
            row = {product[e, f]: sign for f, sign in signs.items() if (e, f) in product}
            if v == 0:
                row[x[e]] = row.get(x[e], 0) - 1
            model.rows.append((row, 0, 0))
    return model


def peer(name: str, rlt: bool) -> str:
    model = model_of(instance_of("from 1 to 10", 8, 0), rlt)
    run = {"SCIP": scip, "CP-SAT": cp_sat}[name](model, PEER_LIMIT)
    cost = sum(model.costs[variable] for variable in run.chosen) if run.chosen else "no path"
    return f"{'optimal' if run.optimal else 'unsolved'}, {cost} in {run.seconds:.1f} s"


def main() -> None:
    for side in (8, 20, 26):
        show(f"two-way grid {side}x{side}, costs from 1 to 10", solving, "from 1 to 10", side)
    for kind in (
        "ends inside the grid",
        "floats from 0 to 1",
        "skewed",
        "a fifth of the arcs closed",
    ):
        show(f"two-way grid 16x16, {kind}", solving, kind, 16)
    show("complete graph of 40 vertices", solving, "complete", 20)
    show("bounds, two-way grid 6x6", bounds, 6, ("gl", "lp", "ascent"))
    show("bounds, two-way grid 12x12", bounds, 12, ("gl", "ascent"))
    for name in ("SCIP", "CP-SAT"):
        for rlt in (False, True):
            show(
                f"two-way grid 8x8, seed 0, {name}, {'RLT' if rlt else 'products'}", peer, name, rlt
            )
