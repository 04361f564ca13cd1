"""The models that the benchmarks hand to other solvers have the optimum of their instance."""

import importlib.util
from functools import partial
from itertools import pairwise

import numpy as np
import pytest

from benchmarks.harness import alone
from benchmarks.uneven import folded_chain, nearby
from benchmarks.uneven_peers import solvers_for
from linearize import Graph, Instance, generate, grid, two_way


def spread_risk(seed):
    """The variance dwarfs the mean, so that a cycle apart from the path would lower the cost."""
    graph, rng = two_way(grid(3, 5)), np.random.default_rng(seed)
    m = len(graph.arcs)
    return Instance(
        graph, linear=rng.integers(1, 9, m) / 64, factor=rng.integers(-4, 9, (m, 3)) / 4
    )


def circling(seed):
    """The best walk goes round a block to avoid the banned turn from arc 0 into arc 1."""
    graph = Graph([*pairwise("sat"), *pairwise("abca"), ("c", "t")])
    return Instance(graph, linear=[1, 1, 1, 1, 1, 9 + seed], forbidden=[(0, 1)])


SMALL = {
    "folded-chain": partial(folded_chain, 30, crowding=2.5),
    "turns": lambda seed: generate(two_way(grid(4, 4)), "turns", seed=seed),
    "turns-and-bans": circling,
    "variance": spread_risk,
    "nearby": partial(nearby, 5),
}


def check_against_enumeration(peer):
    for row, build in SMALL.items():
        instance = build(seed=1)
        optimum = min(map(instance.cost, instance.graph.paths()))
        for name, solver in solvers_for(row).items():
            if name.startswith(peer):
                run = solver(instance, 30)
                assert run.optimal, (row, name)
                assert instance.cost(run.chosen) == optimum, (row, name)
                assert run.bound == pytest.approx(optimum, rel=1e-4), (row, name)


def test_the_models_for_highs_agree_with_enumeration():
    check_against_enumeration("HiGHS")


@pytest.mark.parametrize(
    ("peer", "package"), [("SCIP", "pyscipopt"), ("CP-SAT", "ortools"), ("toulbar2", "pytoulbar2")]
)
def test_the_models_for_the_other_peers_agree_with_enumeration(peer, package):
    if importlib.util.find_spec(package) is None:
        pytest.skip(f"{package} is not installed")
    # OR-Tools cannot be loaded into a process that holds highspy.
    alone(check_against_enumeration, peer)
