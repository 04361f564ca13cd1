"""The solver on QPLIB and on random instances, and what each part of the search gains."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from benchmarks.harness import qplib, show, timed
from linearize import Graph, Instance, generate, grid, par, read
from linearize.base.clock import Clock
from subspace import solve
from subspace.bounds.incumbent import Incumbent
from subspace.search.dense.driver import search_dense
from subspace.search.dense.settings import Resources, Settings

SEEDS = (0, 1, 2)


def warm_up() -> None:
    """Load the compiled loops."""
    solve(generate(grid(22, 22)))


def published(number: int) -> str:
    instance = read(qplib(number))
    warm_up()
    seconds, found = timed(lambda: solve(instance))
    return f"{found.status} {found.cost} in {seconds:.2f} s"


def random(family: str, size: int) -> str:
    graph = grid(size, size) if family == "grid" else par(size)
    warm_up()
    found = [solve(generate(graph, seed=seed)) for seed in SEEDS]
    assert all(solution.status == "optimal" for solution in found)
    return f"{len(graph.arcs):,} arcs in " + ", ".join(f"{s.seconds:.2f}" for s in found) + " s"


def speed_up(side: int) -> str:
    warm_up()
    lines = []
    for seed in SEEDS:
        instance = generate(grid(side, side), seed=seed)
        one, two = (solve(instance, workers=count).seconds for count in (1, 2))
        lines.append(f"{one:.1f} s / {two:.1f} s = {one / two:.2f}")
    return ", ".join(lines)


def ceiling(side: int) -> str:
    """What the machine itself gains from a second core, on two searches that share nothing."""
    warm_up()
    lines = []
    for seed in SEEDS:
        instances = [generate(grid(side, side), seed=seed) for _ in range(2)]
        alone = solve(instances[0], workers=1).seconds
        with ThreadPoolExecutor(2) as pool:
            both = max(found.seconds for found in pool.map(partial(solve, workers=1), instances))
        lines.append(f"{2 * alone / both:.2f}")
    return ", ".join(lines)


def variants(side: int) -> str:
    """The size of the search with the even split, and from the sink, beside the real one."""
    lines = []
    for seed in SEEDS:
        instance = generate(grid(side, side), seed=seed)
        backwards = Graph([arc[::-1] for arc in instance.graph.arcs])
        tuned, turned = (
            solve(each).nodes for each in (instance, Instance(backwards, terms=instance.terms))
        )
        even = Incumbent(instance)
        search_dense(instance, even, Resources(Clock(None), settings=Settings(tuning=())))
        lines.append(f"{tuned:,} nodes, from the sink {turned:,}, even split {even.nodes:,}")
    return "; ".join(lines)


def other_costs(kind: str, side: int) -> str:
    graph = grid(side, side)
    m, lines = len(graph.arcs), []
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        dense = np.triu(rng.integers(1, 11, (m, m)))
        ends = np.array([divmod(tail, side) for tail, _ in graph.arcs])
        near = np.exp(-np.linalg.norm(ends[:, None] - ends, axis=2) / 4)
        spread, factors = rng.uniform(1, 3, m), rng.normal(size=(m, 5))
        matrix = {
            "negative": -dense,
            "of both signs": np.triu(rng.integers(-10, 11, (m, m))),
            "sparse, 2%": dense * (rng.random((m, m)) < 0.02),
            "floats": np.triu(rng.uniform(1, 10, (m, m))),
            "covariance by distance": near * np.outer(spread, spread),
            "covariance of 5 factors": factors @ factors.T,
            "product": np.outer(dense[0], dense[0]),
            "a tenth of the rows at 1e30": np.where(rng.random((m, 1)) < 0.1, 1e30, dense),
        }[kind]
        if not lines:  # each kind of costs loads its own compiled loops
            solve(Instance(graph, quadratic=matrix), time_limit=2)
        found = solve(Instance(graph, quadratic=matrix), time_limit=20)
        stopped = f"stopped at {found.cost:.4g} over {float(found.bound):.4g}"
        lines.append(f"{found.seconds:.1f} s" if found.status == "optimal" else stopped)
    return ", ".join(lines)


def cubic(side: int) -> str:
    graph, rng = grid(side, side), np.random.default_rng(0)
    triples = rng.integers(0, len(graph.arcs), (20 * len(graph.arcs) ** 2, 3)).tolist()
    instance = Instance(graph, terms=zip(triples, rng.integers(1, 11, len(triples)), strict=True))
    warm_up()
    found = solve(instance, time_limit=60)
    return f"{len(triples):,} terms, {found.status} in {found.seconds:.1f} s"


def main() -> None:
    for number in (7139, 7144, 7154, 7164):
        show(f"QPLIB {number}", published, number)
    for family, size in (("grid", 20), ("grid", 26), ("par", 11), ("par", 16)):
        show(f"{family} {size}", random, family, size)
    show("one worker / two, grid 32x32", speed_up, 32)
    show("two separate searches at once, grid 30x30", ceiling, 30)
    show("variants, grid 24x24", variants, 24)
    for kind in (
        *("negative", "of both signs", "sparse, 2%", "floats", "a tenth of the rows at 1e30"),
        *("covariance by distance", "covariance of 5 factors", "product"),
    ):
        show(f"{kind}, grid 26x26", other_costs, kind, 26)
    show("order 3, grid 12x12", cubic, 12)
