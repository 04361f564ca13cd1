"""The dimension, M, the bases, the projection and the check of a basis, beside their baselines.

`python -m benchmarks.basis WORD` runs the lines whose label holds that word. To time an earlier
release beside this one, set SUBSPACE_BASELINE to a folder that holds its two packages.
"""

import os
import subprocess
import sys
from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse

from benchmarks.harness import qplib, show, timed
from linearize import Graph, generate, grid, read
from subspace import Subspace, verify
from subspace.cli.reading import built_in_graph

ONE_REVERSED = "grid:15x15 with one arc also reversed"


def graph_of(name: str) -> Graph:
    if name == ONE_REVERSED:
        arcs = grid(15, 15).arcs
        return Graph([*arcs, arcs[len(arcs) // 2][::-1]], 0, 15 * 15 - 1)
    return built_in_graph(name) or read(qplib(int(name.removeprefix("QPLIB ")))).graph


def in_baseline(setup: str, statement: str, repeat: int = 1) -> float | None:
    """The best time of a statement in the earlier release, if one was named."""
    if not (folder := os.environ.get("SUBSPACE_BASELINE")):
        return None
    imports = "import timeit, flint, scipy.sparse; from linearize import *; from subspace import *"
    times = f"timeit.repeat({statement!r}, number=1, repeat={repeat}, globals=globals())"
    command = [sys.executable, "-c", f"{imports}; {setup}; print(min({times}))"]
    environment = os.environ | {"PYTHONPATH": folder}
    return float(subprocess.check_output(command, cwd=folder, env=environment))


def beside(seconds: float, baseline: float | None) -> str:
    if baseline is None:
        return f"{seconds:.2f} s"
    return f"{seconds:.2f} s, {seconds / baseline:.2f} times the baseline's {baseline:.2f} s"


def dimension() -> str:
    seconds, value = timed(lambda: Subspace(grid(30, 30), 3).dimension)
    return f"{value:,} in {seconds:.3f} s"


def local(name: str, order: int) -> str:
    graph = graph_of(name)
    seconds, basis = timed(lambda: Subspace(graph, order).basis(), 5)
    entries = basis.tocoo()
    shuffled = np.random.default_rng(0).permutation(entries.nnz)
    triplets = entries.data[shuffled], (entries.row[shuffled], entries.col[shuffled])
    assembly, _ = timed(lambda: sparse.csc_array(triplets, shape=basis.shape), 5)
    return (
        f"{basis.shape[1]:,} vectors in {seconds:.3f} s, {seconds / assembly:.1f} times "
        f"SciPy's assembly ({assembly:.3f} s)"
    )


def matrix(name: str) -> str:
    graph = graph_of(name)
    seconds, found = timed(lambda: Subspace(graph).constraints, 3)
    setup = f"graph = Graph({graph.arcs!r}, {graph.source!r}, {graph.sink!r})"
    baseline = in_baseline(setup, "Subspace(graph).constraints", 3)
    return f"{found.shape[0]:,} rows, {found.nnz:,} non-zeros in {beside(seconds, baseline)}"


def flint(name: str, order: int) -> str:
    space = Subspace(graph_of(name), order)
    composing, _ = timed(lambda: space.constraint_map)
    seconds, basis = timed(lambda: space.basis("flint"))
    total = composing + seconds
    return (
        f"{basis.shape[1]:,} vectors in {total:.2f} s in all, {total / composing:.2f} times "
        f"composing M ({composing:.2f} s)"
    )


def kernel(name: str, method: str) -> str:
    space = Subspace(graph_of(name))
    jobs = {
        "plain null_space": lambda: linalg.null_space(
            space.constraints.toarray().astype(float)
        ).shape[1],
        "plain nullspace": lambda: space.constraint_map.to_flint().nullspace()[1],
    }
    seconds, count = timed(jobs.get(method, lambda: space.basis(method).shape[1]))
    return f"{count:,} vectors in {seconds:.2f} s"


def part(name: str, order: int, support: str) -> str:
    graph = graph_of(name)
    seconds, basis = timed(lambda: Subspace(graph, order).basis(support=support))
    return f"{basis.shape[1]:,} vectors of {basis.shape[0]:,} coordinates in {seconds:.2f} s"


def with_cycles(name: str) -> str:
    Subspace(graph_of("complete:4")).basis()  # which compiles
    space = Subspace(graph_of(name))
    seconds, basis = timed(space.basis)
    return f"{basis.shape[1]:,} vectors, codimension {space.codimension:,}, in {seconds:.2f} s"


def projection(name: str, exact: bool = False) -> str:
    is_public = name.startswith("QPLIB")
    instance = read(qplib(int(name[6:]))) if is_public else generate(graph_of(name), seed=0)
    seconds, nearest = timed(lambda: Subspace(instance.graph).project(instance, exact=exact))
    each = 1e6 * seconds / Subspace(instance.graph).coordinates.size
    return f"distance {float(nearest.distance):.9f} in {seconds:.2f} s, {each:.1f} µs a pair"


def projection_beside_baseline(number: int) -> str:
    instance = read(qplib(number))
    seconds, _ = timed(lambda: Subspace(instance.graph).project(instance))
    setup = f"instance = read({str(qplib(number))!r})"
    return beside(seconds, in_baseline(setup, "Subspace(instance.graph).project(instance)"))


def check(name: str) -> str:
    basis = Subspace(graph := graph_of(name)).basis()
    seconds, verdict = timed(lambda: verify(graph, basis))
    setup = f"graph = Graph({graph.arcs!r}, 0, {graph.sink}); basis = Subspace(graph).basis()"
    baseline = in_baseline(setup, "verify(graph, basis)") if graph.acyclic else None
    return f"{'valid' if verdict else 'NOT VALID'} in {beside(seconds, baseline)}"


def lines() -> list[tuple[str, Callable[..., str], tuple[object, ...]]]:
    methods = ("local", "flint", "plain nullspace", "scipy", "plain null_space")
    large = [("QPLIB 7164", 2), ("grid:10x10", 3), ("grid:26x26", 2)]
    parts = [("grid:100x100", 2, "consecutive"), ("grid:30x30", 3, "consecutive")]
    parts.append(("grid:10x10", 3, "chains"))
    cyclic = ["two-way-grid:6x6", "complete:11", ONE_REVERSED]
    projected = ["QPLIB 7164", "grid:18x18", "grid:26x26", "grid:36x36"]
    return [
        ("dimension, grid:30x30, order 3", dimension, ()),
        ("local, grid:30x30, order 2", local, ("grid:30x30", 2)),
        ("local, grid:10x10, order 3", local, ("grid:10x10", 3)),
        ("composing M, QPLIB 7164", matrix, ("QPLIB 7164",)),
        *((f"kernel by flint, {name}, order {d}", flint, (name, d)) for name, d in large),
        *((f"{method}, QPLIB 7139", kernel, ("QPLIB 7139", method)) for method in methods),
        *(
            (f"support {which}, {name}, order {d}", part, (name, d, which))
            for name, d, which in parts
        ),
        *((f"cycles, {name}", with_cycles, (name,)) for name in cyclic),
        ("projection beside the baseline, QPLIB 7164", projection_beside_baseline, (7164,)),
        *((f"projection, {name}", projection, (name,)) for name in projected),
        ("exact projection, QPLIB 7139", projection, ("QPLIB 7139", True)),
        *((f"verifying the basis, {name}", check, (name,)) for name in ["grid:26x26", *cyclic]),
    ]


def main(word: str = "") -> None:
    for label, job, arguments in lines():
        if word in label:
            show(label, job, *arguments)


if __name__ == "__main__":
    main(*sys.argv[1:2])
