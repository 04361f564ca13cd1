"""The ascent at order 3: what it proves, what it costs, and how `solve` compares."""

import argparse
from collections.abc import Sequence

import numpy as np

from benchmarks.harness import qplib, show, timed
from linearize import Instance, generate, grid, read
from linearize.base.arrays import Numbers
from linearize.model.graph import dag_of
from linearize.model.instance import instance_from_parts
from subspace import lower_bound, solve, verify
from subspace.space.chains import chains

PARTS = ("qplib", "verify", "cubic", "grids")


def cubic(side: int, seed: int = 0) -> Instance:
    """A grid with a cost from 1 to 10 on each arc, pair and chain of three."""
    graph = grid(side, side)
    *_, triples = chains(dag_of(graph), 3)
    costs = Numbers(np.random.default_rng(seed).integers(1, 11, len(triples)))
    return generate(graph, seed=seed) + instance_from_parts(graph, [(triples, costs)])


def published(number: int) -> str:
    return _beside_solve(read(qplib(number)), None)


def true_third_order(side: int) -> str:
    return _beside_solve(cubic(side), 120)


def random_grid(seed: int, limit: float) -> str:
    return _beside_solve(generate(grid(20, 20), seed=seed), limit)


def verification(number: int) -> str:
    instance = read(qplib(number))
    bound = lower_bound(instance, "ascent", order=3)
    seconds, verdict = timed(lambda: verify(instance, bound))
    assert verdict, verdict.reason
    return f"{verdict.proves}, verified in {seconds:.1f} s"


def _beside_solve(instance: Instance, limit: float | None) -> str:
    for small in (cubic(5), generate(grid(12, 12))):  # to load the compiled loops
        lower_bound(small, "ascent", order=3, time_limit=0.5), solve(small)
    seconds, bound = timed(lambda: lower_bound(instance, "ascent", order=3, time_limit=limit))
    line = f"{float(bound.value):.2f} ({bound.status}) in {seconds:.1f} s"
    seconds, found = timed(lambda: solve(instance, time_limit=limit))
    line += f", path {bound.path_cost}; solve {found.cost} ({found.status}) in {seconds:.1f} s"
    if instance.order == 2 and (second := lower_bound(instance, "ascent").value) < found.cost:
        closed = float((bound.value - second) / (found.cost - second))
        line += f"; order 2 gives {float(second):.2f}, and {closed:.1%} of its gap is closed"
    return line


def main(arguments: Sequence[str] | None = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--time-limit", type=float, default=600, help="for each 20×20 grid")
    options = parser.parse_args(arguments)
    parts = options.parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"no part {unknown.pop()}; choose from {', '.join(PARTS)}")
    if "qplib" in parts:
        for number in (7144, 7154, 7164):
            show(f"QPLIB {number}", published, number)
    if "verify" in parts:
        show("QPLIB 7164", verification, 7164)
    if "cubic" in parts:
        for side in (10, 12):
            show(f"order 3 on grid {side}×{side}", true_third_order, side)
    if "grids" in parts:
        for seed in range(3):
            show(f"grid 20×20, seed {seed}", random_grid, seed, options.time_limit)


if __name__ == "__main__":
    main(None)
