"""The sparse search and its proofs, against the enumeration of simple paths."""

import json
import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given, settings

from linearize import Graph, InputError, Instance, complete, generate, grid, read, two_way, write
from linearize.base.clock import Clock
from linearize.model.closed_arcs import without_forbidden_arcs
from subspace import Solution, lower_bound, solve, verify
from subspace.bounds.incumbent import Incumbent
from subspace.bounds.sparse.root import Root
from subspace.bounds.sparse.square import find_square
from subspace.cli import main
from subspace.search.dense.settings import Resources
from subspace.search.sparse.driver import SparseSearch
from tests import oracle
from tests.examples import DIAMONDS, public_data, seeds
from tests.test_subspace.test_search.cases import uneven_instance
from tests.test_subspace.test_search.test_cluster import LOOPBACK
from tests.test_subspace.test_search.unaided import Countdown


def branch(instance, clocks, threads=1, client=None):
    """Search with no listing of paths, so that a small instance needs the bounds and branching."""
    instance = without_forbidden_arcs(instance)
    incumbent = Incumbent(instance, certify=True)
    root = Root(instance, incumbent, find_square(instance), effort=0)
    search = SparseSearch(root, Resources(clocks[0], threads, client))
    for clock in clocks:
        if not incumbent.proven:
            search.run(clock)
    (cost, path), bound = incumbent.best, incumbent.bound
    status = incumbent.status(cost, bound) or "time-limit"
    tolerance = None if instance.exact else 1e-9
    cost = None if path is None else instance.cost(path)
    return Solution(status, cost, path, bound, "", tolerance, incumbent.nodes, 0, search.proof())


def assert_solves(instance, costs, solution):
    if not costs:
        assert (solution.status, solution.path, solution.cost) == ("infeasible", None, None)
    else:
        least = min(costs.values())
        assert solution.status == "optimal"
        assert solution.bound <= least
        assert costs[solution.path] - least <= (0 if instance.exact else abs(least) / 10**13)
    verdict = verify(instance, solution)
    assert verdict, verdict.reason


@settings(max_examples=70)
@given(seeds)
def test_solve_finds_and_certifies_the_optimum_of_any_instance(rng):
    instance, costs = uneven_instance(rng)
    assert_solves(instance, costs, solve(instance, certify=True, workers=1))


@settings(max_examples=50)
@given(seeds)
def test_bounds_and_branching_alone_find_the_optimum_even_after_a_pause(rng):
    instance, costs = uneven_instance(rng)
    assume(instance.cost(next(instance.graph.paths())) < math.inf or costs)
    clocks = Countdown(rng.randint(0, 60)), Clock(None)
    assert_solves(instance, costs, branch(instance, clocks, rng.choice([1, 2])))


@settings(max_examples=25)
@given(seeds)
def test_a_search_that_is_cut_short_certifies_its_bound(rng):
    instance, costs = uneven_instance(rng)
    assume(costs)
    solution = branch(instance, [Countdown(rng.randint(0, 40))])
    assert solution.bound <= min(costs.values())
    assert verify(instance, solution)


@given(seeds)
def test_every_method_of_lower_bound_is_valid_on_any_instance(rng):
    instance, costs = uneven_instance(rng)
    method = rng.choice([None, "sparse", "gl"])
    bound = lower_bound(instance, method, workers=1)
    assert bound.value <= min(costs.values(), default=math.inf)
    assert bound.path is None or bound.path in costs
    verdict = verify(instance, bound)
    assert verdict, verdict.reason


@pytest.mark.parametrize("kind", [float, int])
@pytest.mark.parametrize("graph", [grid(5, 5), two_way(grid(3, 4))])
def test_a_covariance_matrix_is_found_and_solved_as_a_square(graph, kind):
    rng, m = np.random.default_rng(1), len(graph.arcs)
    factor = (10 * rng.standard_normal((m, 6))).astype(kind)
    matrix = factor @ factor.T + np.diag(rng.integers(1, 99, m))
    instance = Instance(graph, quadratic=matrix, linear=rng.integers(50, 500, m))
    assert find_square(instance) is not None
    assert find_square(generate(graph, "random")) is None
    exact = instance.as_exact()
    costs = {path: exact.cost(path) for path in oracle.paths_of(graph)}
    assert_solves(instance, costs, branch(instance, [Clock(None)]))
    assert lower_bound(instance).value >= 0.8 * min(costs.values())


def test_negative_arc_costs_on_a_complete_graph_match_held_and_karp():
    graph, rng = complete(13), np.random.default_rng(3)
    linear = rng.integers(-99, 20, len(graph.arcs)).tolist()
    length = dict(zip(graph.arcs, linear, strict=True))
    best = {(0, 0): 0}  # by the set of inner vertices, and the last of them
    for inner in range(1, 2**11):
        for v in (v for v in range(1, 12) if inner >> (v - 1) & 1):
            rest = inner ^ 1 << (v - 1)
            best[inner, v] = min(
                best[rest, u] + length[u, v] for u in range(12) if (rest, u) in best
            )
    instance = Instance(graph, linear=linear)
    solution = solve(instance, certify=True)
    assert solution.cost == min(cost + length[v, 12] for (_, v), cost in best.items())
    assert verify(instance, solution)


def test_plain_arc_costs_are_one_run_of_dijkstra():
    graph = two_way(grid(12, 12))
    linear = np.random.default_rng(0).integers(0, 50, len(graph.arcs)).tolist()
    roads = nx.DiGraph(
        (*arc, {"weight": cost}) for arc, cost in zip(graph.arcs, linear, strict=True)
    )
    solution = solve(Instance(graph, linear=linear))
    assert (solution.method, solution.nodes) == ("linearization", 0)
    assert solution.cost == nx.dijkstra_path_length(roads, graph.source, graph.sink)


def test_a_route_never_circles_a_block_to_avoid_a_turn():
    arcs = ["sx", "xt", "xa", "ab", "bx", "st"]
    instance = Instance(Graph(map(tuple, arcs)), linear=[1, 1, 1, 1, 1, 50], terms={(0, 1): 20})
    assert solve(instance).cost == 22
    assert solve(instance + Instance(instance.graph, forbidden=[(0, 1)])).path == (5,)


def test_sparse_costs_on_a_large_grid_need_no_table_of_pairs(monkeypatch):
    monkeypatch.setenv("SUBSPACE_MEMORY_GB", "0.02")
    instance = generate(grid(30, 30), "nearby", seed=1)
    solution = solve(instance, certify=True)
    assert (solution.status, solution.method) == ("optimal", "sparse-branch-and-bound")
    assert lower_bound(instance).value == solution.cost
    assert verify(instance, solution)


def test_tied_floats_on_a_graph_with_cycles_are_not_listed_one_by_one():
    graph = two_way(grid(25, 25))
    instance = Instance(
        graph, linear=np.full(len(graph.arcs), 0.1), terms={(0, 900): 0.3, (0, 2): 0.7}
    )
    solution = solve(instance)
    assert solution.cost == pytest.approx(4.8, rel=1e-14)
    assert solution.nodes < 10


@pytest.mark.parametrize(("name", "optimum"), [("pdb1ajj", 65_113), ("pdb1cxy", 98_238)])
def test_side_chains_have_their_published_optima(name, optimum):
    instance = read(public_data("side-chains", f"{name}.json.gz"))
    solution, bound = solve(instance, certify=True), lower_bound(instance, "ascent")
    assert (solution.cost, bound.value, bound.method) == (optimum, optimum, "ascent")
    assert verify(instance, solution)
    assert verify(instance, bound)


def test_the_under_estimator_from_tables_is_as_good_as_the_linear_program_on_a_chain():
    graph, rng = Graph([(v, v + 1) for v in range(16) for _ in range(4)]), np.random.default_rng(2)
    pairs = [(e, 4 * (e // 4 + 2) + int(rng.integers(4))) for e in range(56) for _ in range(2)]
    terms = {pair: int(rng.integers(-20, 99)) for pair in [*pairs, (0, 1)]}
    instance = Instance(graph, linear=rng.integers(0, 30, 64), terms=terms)
    bound = lower_bound(instance)
    assert bound.proof is None
    assert bound.value == solve(instance).cost  # the steps that interact form no cycle
    assert verify(instance, bound)


def test_a_gap_and_a_start_are_honoured():
    instance = generate(two_way(grid(7, 7)), "variance", seed=2)
    best = solve(instance)
    near = solve(instance, gap=0.25, certify=True)
    assert near.bound <= best.cost <= near.cost <= near.bound / Fraction(3, 4)
    assert verify(instance, near)
    assert solve(instance, start=best.path, time_limit=0).cost == best.cost
    with pytest.raises(InputError, match="start: the path holds a forbidden set"):
        solve(Instance(DIAMONDS, forbidden=[(0, 2)]), start=[0, 2])


@pytest.mark.parametrize("forbidden", [[(0,), (1,)], [(0, 2), (0, 3), (1,)]])
@pytest.mark.parametrize("command", ["solve", "bound"])
def test_the_command_proves_that_no_path_is_allowed(tmp_path, capsys, command, forbidden):
    write(Instance(DIAMONDS, forbidden=forbidden), name := str(tmp_path / "closed.json"))
    proof = str(tmp_path / "proof.json")
    assert main([command, name, "--json", "--certificate", proof]) == 1
    answer = json.loads(capsys.readouterr().out)
    assert (answer["status"], answer["path"], answer["bound"]) == ("infeasible", None, None)
    assert verify(read(name), proof)
    assert not verify(Instance(DIAMONDS, forbidden=forbidden[1:]), proof)


def test_the_sparse_search_runs_on_a_cluster_and_certifies_its_optimum():
    distributed = pytest.importorskip("distributed")
    instance = generate(two_way(grid(4, 4)), "skewed")
    costs = {path: instance.cost(path) for path in oracle.paths_of(instance.graph)}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **LOOPBACK) as cluster,
        distributed.Client(cluster) as client,
        distributed.get_task_stream(client) as stream,
    ):
        solution = branch(instance, [Clock(None)], client=client)
    assert any("explore" in str(task["key"]) for task in stream.data)
    assert_solves(instance, costs, solution)


@pytest.mark.parametrize("huge", [1.7e308, 10**400])
def test_costs_at_the_edge_of_floats_do_no_harm_beside_forbidden_sets_and_factors(huge):
    graph = two_way(grid(3, 3))
    linear = [huge, *range(1, len(graph.arcs))]
    factor = [[arc % 3 - 1] for arc in range(len(graph.arcs))]
    instance = Instance(graph, linear=linear, factor=factor, forbidden=[(1, 6)])
    exact = instance.as_exact()
    costs = {path: cost for path in graph.paths() if (cost := exact.cost(path)) != math.inf}
    assert_solves(instance, costs, solve(instance, certify=True))
    assert_solves(instance, costs, branch(instance, [Clock(None)]))
