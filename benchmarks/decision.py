"""The decision, timed from the user's array to the answer, on linearizable instances."""

import subprocess
import sys
import tempfile
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from benchmarks.harness import show, timed
from linearize import Graph, Instance, decide, generate, grid, write
from linearize.model.graph import dag_of
from linearize.model.instance import costs_of
from subspace import Subspace
from subspace.space.chains import chains


def planted(graph: Graph, dtype: str) -> Any:
    """A dense, linearizable matrix that is not symmetric."""
    matrix = costs_of(generate(graph, "planted")).matrix.values
    return matrix * 0.1 if dtype == "float64" else matrix


def seconds_to_yes(graph: Graph, repeat: int = 1, **costs: Any) -> float:
    seconds, decision = timed(lambda: decide(Instance(graph, **costs)), repeat)
    assert decision.linearizable
    return seconds


def dense(side: int, dtype: str, shuffled: bool = False) -> str:
    graph = grid(side, side)
    if shuffled:
        graph = Graph(np.random.default_rng(0).permutation(graph.arcs))
    matrix = planted(graph, dtype)
    seconds = seconds_to_yes(graph, 15, quadratic=matrix)
    summing, _ = timed(matrix.sum, 15)
    return (
        f"{len(matrix):,} arcs in {seconds * 1e3:.1f} ms, {seconds / matrix.size * 1e9:.2f} ns an "
        f"entry, {seconds / summing:.1f} times Q.sum() ({summing * 1e3:.1f} ms); "
        f"Q is {matrix.nbytes / 1e9:.2f} GB"
    )


def cubic() -> str:
    space = Subspace(grid(10, 10), 3)
    vector = space.basis() @ np.random.default_rng(0).integers(1, 1000, space.dimension)
    sets = chain.from_iterable(rows.tolist() for rows in chains(dag_of(space.graph), 3))
    terms = {tuple(arcs): int(vector[space.coordinates.index(arcs)]) for arcs in sets}
    return f"{len(terms):,} chains in {seconds_to_yes(space.graph, terms=terms):.2f} s"


def consecutive(side: int) -> str:
    graph = grid(side, side)
    dag, arcs = dag_of(graph), list(graph.arcs)
    into, out = np.random.default_rng(0).integers(1, 11, (2, dag.m))
    earlier, later = dag.leaving.of(dag.head)
    matrix = sparse.coo_array((into[earlier] + out[later], (earlier, later)), (dag.m, dag.m))
    seconds, decision = timed(lambda: decide(Instance(Graph(arcs), quadratic=matrix)))
    assert decision.linearizable
    return f"{dag.m:,} arcs in {seconds:.2f} s, graph building included"


def scattered(rows: int, columns: int, dtype: str) -> str:
    """Random arcs, each times flow conservation at a random vertex."""
    graph, rng = grid(rows, columns), np.random.default_rng(0)
    dag, count = dag_of(graph), 270_000 if rows > 10 else 305_000
    arcs, vertices = rng.integers(0, dag.m, count), rng.integers(1, dag.n - 1, count)
    weights = rng.integers(1, 11, count) * (0.1 if dtype == "float64" else 1)
    matrix = 0
    for sign, adjacency in ((1, dag.leaving), (-1, dag.entering)):
        at, partners = adjacency.of(vertices)
        matrix += sparse.csr_array((sign * weights[at], (arcs[at], partners)), (dag.m, dag.m))
    decide(generate(grid(20, 20), "planted"))  # load Numba
    seconds = seconds_to_yes(graph, quadratic=matrix)
    return f"{dag.m:,} arcs, {matrix.nnz:,} terms in {seconds:.2f} s"


def by_least_squares(graph: Graph, matrix: Any) -> bool:
    dag, paths = dag_of(graph), [[np.zeros(len(matrix))]]
    for entering in dag.entering.lists[1:]:
        paths.append(
            [x + np.eye(1, dag.m, a)[0] for a in entering for x in paths[dag.tail_list[a]]]
        )
    incidence = np.array(paths[-1])
    costs = ((incidence @ matrix) * incidence).sum(axis=1)
    return bool(np.allclose(incidence @ np.linalg.lstsq(incidence, costs)[0], costs))


def baselines(side: int) -> str:
    graph = grid(side, side)
    matrix = planted(graph, "int64")
    line = f"direct {seconds_to_yes(graph, 3, quadratic=matrix):.3f} s"
    seconds, yes = timed(lambda: Subspace(graph).decide(Instance(graph, quadratic=matrix)))
    line += f", by M {seconds:.2f} s"
    if graph.path_count < 10**6:
        seconds, yes = timed(lambda: by_least_squares(graph, matrix))
        line += f", least squares over {graph.path_count:,} paths {seconds:.2f} s"
    assert yes
    return line


def command(*arguments: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        write(generate(grid(10, 10), "planted"), Path(folder, "small.json"))
        words = [sys.executable, "-m", "subspace", *arguments]
        seconds, _ = timed(
            lambda: subprocess.run(words, cwd=folder, check=True, capture_output=True)
        )
    return f"{seconds:.2f} s"


def main() -> None:
    for dtype in ("int64", "float64"):
        for side in (23, 36, 50, 71):
            show(f"dense {dtype}, grid {side}x{side}", dense, side, dtype)
        show(f"dense {dtype}, grid 71x71, arcs shuffled", dense, 71, dtype, True)
    show("order 3, grid 10x10", cubic)
    for side in (224, 708):
        show(f"consecutive, grid {side}x{side}", consecutive, side)
    for shape in ((224, 224), (3, 20_000)):
        for dtype in ("int64", "float64"):
            show(f"sparse {dtype}, grid {shape[0]}x{shape[1]}", scattered, *shape, dtype)
    for side in (10, 20):
        show(f"grid {side}x{side}", baselines, side)
    print("subspace linearize, 180 arcs:", command("linearize", "small.json"))
    print("subspace info grid:15x15:", command("info", "grid:15x15"))
