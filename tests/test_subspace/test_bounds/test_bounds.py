"""Bounds against path enumeration, an independent linear program and published values."""

import random
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import sparse
from scipy.optimize import linprog

from linearize import Graph, InputError, Instance, TooLargeError, generate, grid, read
from linearize.base.arrays import Numbers
from linearize.base.clock import Clock
from subspace import Subspace, lower_bound
from subspace.bounds.by_split import bound_by_split
from subspace.bounds.chain_costs import ArcOrder, ChainCosts
from subspace.bounds.found import Request
from subspace.bounds.highs import load_program, run_highs
from subspace.bounds.lp import best, program
from subspace.bounds.split import split
from tests import examples, oracle
from tests.examples import seeds

METHODS = ["gl", "ascent", "lp"]


def assert_valid(graph, terms, bound):
    under = bound.instance.terms
    oracle.assert_linearizes(graph, under, bound.costs)
    assert all(under.get(arcs, 0) <= Fraction(terms.get(arcs, 0)) for arcs in {*under, *terms})
    assert bound.value <= oracle.optimum(graph, under) <= oracle.optimum(graph, terms)
    assert bound.path in oracle.paths_of(graph)
    if not isinstance(bound.value, float):
        assert bound.value == oracle.optimum(graph, under)
        assert bound.path_cost == oracle.cost(terms, bound.path) == bound.value + bound.gap


def best_by_enumeration(graph, terms, order, family=None):
    """max z over q′ ≤ q and arc costs c with q′(P) = c(P) ≥ z on every path P."""
    sets = sorted(oracle.chains(graph, order))
    span = np.eye(len(sets))
    if family is not None:
        members = [[float(member.get(s, 0)) for s in sets] for member in family]
        span = np.array([*members, *span[[len(s) < 2 for s in sets]]]).T
    whole = np.array(oracle.incidence(graph, sets)) @ span
    arcs = np.array(oracle.incidence(graph, [(a,) for a in range(len(graph.arcs))]))
    ones, free = np.ones((len(arcs), 1)), np.zeros((len(sets), arcs.shape[1] + 1))
    found = linprog(
        -np.eye(span.shape[1] + arcs.shape[1] + 1)[-1],
        A_ub=np.vstack([np.hstack([span, free]), np.hstack([0 * whole, -arcs, ones])]),
        b_ub=[*(float(terms.get(s, 0)) for s in sets), *[0] * len(arcs)],
        A_eq=np.hstack([whole, -arcs, 0 * ones]),
        b_eq=np.zeros(len(arcs)),
        bounds=(None, None),
    )
    return None if found.status == 2 else -found.fun


def gilmore_lawler(graph, terms):
    paths = oracle.paths_of(graph)

    def z(e):
        halves = (
            sum(terms.get(tuple(sorted((e, f))), 0) for f in p if f != e) for p in paths if e in p
        )
        return terms.get((e,), 0) + Fraction(min(halves), 2)

    return terms.get((), 0) + min(sum(map(z, path)) for path in paths)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("order", [1, 2, 3, 4])
@settings(max_examples=25)
@given(seeds)
def test_every_bound_is_exactly_valid(method, order, rng):
    graph = examples.untidy_graph(rng)
    terms = rng.choice([examples.random_terms, examples.mixed_terms])(rng, graph, order)
    terms = examples.rescaled(rng, terms)
    bound = lower_bound(Instance(graph, terms=terms), method)
    assert type(bound.value) in (int, Fraction)
    assert_valid(graph, terms, bound)


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=25)
@given(seeds)
def test_a_bound_on_floats_is_valid_for_the_floats_as_they_are(method, rng):
    graph = examples.untidy_graph(rng)
    scale = rng.choice([0.1, 1e-200, 1e200])
    terms = examples.random_terms(rng, graph, 2, 0.9)
    terms = {s: v * scale * rng.choice([1, 1, 1, rng.choice([1, 1e12])]) for s, v in terms.items()}
    bound = lower_bound(Instance(graph, terms=terms), method)
    assert isinstance(bound.value, float)
    assert_valid(graph, terms, bound)


@given(seeds)
def test_a_dense_matrix_and_its_terms_have_the_gilmore_lawler_bound(rng):
    graph = examples.untidy_graph(rng)
    terms = examples.rescaled(rng, examples.random_terms(rng, graph, 2))
    matrix = examples.as_matrix(terms, len(graph.arcs), rng)
    for instance in (
        Instance(graph, terms=terms),
        Instance(graph, quadratic=matrix, constant=terms.get((), 0)),
    ):
        bound = lower_bound(instance, "gl")
        assert bound.value == gilmore_lawler(graph, terms)
        assert_valid(graph, terms, bound)


@given(seeds)
@settings(max_examples=20)
def test_the_compiled_split_is_the_plain_one(rng):
    graph = rng.choice([examples.untidy_graph(rng), grid(5, 6)])
    draw = np.random.default_rng(rng.getrandbits(32))
    instance = Instance(graph, quadratic=draw.integers(-9, 10, (len(graph.arcs),) * 2))
    costs = ChainCosts.of(ArcOrder(graph), instance)
    shift = rng.choice([None, Numbers(draw.integers(-9, 10, costs.pairs.values.shape), 3)])
    assert split(costs, shift, 0).as_instance() == split(costs, shift).as_instance()


@pytest.mark.parametrize(("degree", "order"), [(2, 2), (2, 3), (3, 3)])
@settings(max_examples=20)
@given(seeds)
def test_lp_is_the_best_bound(degree, order, rng):
    graph = rng.choice([examples.untidy_graph(rng, 7, 9), grid(3, 4)])
    terms = examples.random_terms(rng, graph, degree, 0.9)
    bound = lower_bound(Instance(graph, terms=terms), "lp", order=order)
    assert bound.status == "optimal"
    assert bound.value == pytest.approx(best_by_enumeration(graph, terms, order), abs=1e-6)


def test_order_three_closes_the_gap_of_a_frustrated_triangle():
    graph = Graph([(v, v + 1) for v in range(3) for _ in range(2)])
    terms = {pair: 1 for pair in combinations(range(6), 2) if (pair[1] - pair[0]) % 2 == 0}
    instance = Instance(graph, terms=terms)
    assert lower_bound(instance, "lp").value == 0
    assert lower_bound(instance, order=3).value == 1 == oracle.optimum(graph, terms)


@pytest.mark.parametrize("change", ["none", "huge", "tiny", "forbidden", "offset", "floats"])
def test_the_ascent_comes_close_to_lp(change):
    graph = grid(7, 7)
    rng = np.random.default_rng(5)
    matrix = np.triu(rng.integers(-10, 11, (84, 84))).astype(object)
    matrix = {
        "none": matrix,
        "huge": matrix * 10**400,
        "tiny": matrix * Fraction(1, 10**30),
        "forbidden": matrix + 10**15 * (rng.random(matrix.shape) < 0.01),
        "offset": matrix
        + 10**12 * examples.potential_matrix(graph, 1)[0] * np.eye(84, 1, dtype=int),
        "floats": matrix.astype(float) / 7,
    }[change]
    gl, ascent, lp = (lower_bound(Instance(graph, quadratic=matrix), method) for method in METHODS)
    assert lp.status == "optimal"
    assert 0.995 < Fraction(ascent.value - gl.value) / Fraction(lp.value - gl.value) < 1.00001


@pytest.mark.parametrize(
    ("number", "gl", "best_bound", "optimum"),
    [
        (7139, 434, 621, 621),
        (7144, Fraction(1061, 2), 808.6923077, 813),
        (7154, Fraction(1459, 2), 1118.1273812, 1159),
        (7164, 965, 1523.4101361, 1551),
    ],
)
def test_qplib_has_its_known_bounds(number, gl, best_bound, optimum):
    instance = read(examples.qplib(number))
    assert lower_bound(instance, "gl").value == gl
    bound = lower_bound(instance)
    assert 0.999 * best_bound < bound.value <= best_bound + 1e-6
    assert optimum <= bound.path_cost < 1.01 * optimum
    if number < 7150:
        assert lower_bound(instance, "lp").value == pytest.approx(best_bound, rel=1e-8)


@given(seeds)
def test_consecutive_costs_are_bounded_by_their_optimum(rng):
    graph = examples.untidy_graph(rng)
    terms = examples.rescaled(rng, examples.consecutive_terms(rng, graph))
    bound = lower_bound(Instance(graph, terms=terms))
    assert (bound.status, bound.value) == ("optimal", oracle.optimum(graph, terms))
    assert_valid(graph, terms, bound)


@given(seeds)
def test_a_family_gives_the_best_bound_in_its_span(rng):
    graph = examples.untidy_graph(rng)
    terms = {
        s: abs(v) - rng.choice([0, 0, 1]) for s, v in examples.random_terms(rng, graph, 2).items()
    }
    family = [examples.planted_terms(rng, graph, 2) for _ in range(rng.randint(0, 8))]
    expected = best_by_enumeration(graph, terms, 2, family)
    members = [Instance(graph, terms=examples.rescaled(rng, member)) for member in family]
    if expected is None:
        with pytest.raises(InputError, match="no combination of the family"):
            lower_bound(Instance(graph, terms=terms), family=members)
        return
    bound = lower_bound(Instance(graph, terms=terms), family=members)
    assert bound.status == "optimal"
    assert bound.value == pytest.approx(expected, abs=1e-5)
    assert_valid(graph, terms, bound)


def test_the_whole_basis_as_a_family_gives_the_lp_bound():
    instance = generate(grid(3, 4), seed=3)
    basis = Subspace(instance.graph).basis()
    family = [Instance.from_vector(instance.graph, basis[:, [j]]) for j in range(basis.shape[1])]
    assert lower_bound(instance, family=family).value == lower_bound(instance, "lp").value


@pytest.mark.parametrize("method", ["ascent", "lp"])
def test_a_time_limit_is_reported_and_leaves_a_valid_bound(method):
    instance = generate(grid(6, 6), seed=1)
    bound = lower_bound(instance, method, time_limit=0)
    assert bound.status == "time-limit"
    assert bound.value >= lower_bound(instance, "gl").value
    assert_valid(instance.graph, instance.terms, bound)


class Ticking(Clock):
    """Each look at it takes a second, so that a limit allows a known number of steps."""

    looks = 0

    @property
    def used(self):
        self.looks += 1
        return self.looks


@pytest.mark.parametrize(("method", "order"), [("ascent", 2), ("lp", 3)])
def test_a_method_that_is_cut_short_has_most_of_the_best_bound(method, order):
    instance = generate(grid(8, 8))
    gl, best_bound = (lower_bound(instance, each).value for each in ("gl", "ascent"))
    found = bound_by_split(instance, Request(method, order, None, 1, Ticking(500), lambda _: None))
    assert found.status == "time-limit"
    assert found.value - gl > 0.8 * (best_bound - gl)


def test_a_program_on_which_the_interior_point_method_stalls_is_solved():
    options = {"solver": "ipm", "presolve": "off", "ipm_optimality_tolerance": 1e-12}
    ones, matrix = np.ones(2), sparse.csr_array([[1, 2], [3, 1]])
    highs = load_program(ones, (0 * ones, 9 * ones), matrix, (ones, 9 * ones), **options)
    assert run_highs(highs, Clock(0)) == "time-limit"
    assert highs.getRunTime() == 0
    assert run_highs(highs, Clock(None), interior_iterations=1) == "optimal"
    assert highs.getOptionValue("solver")[1] == "simplex"
    assert highs.getInfo().objective_function_value == pytest.approx(0.6)


@pytest.mark.parametrize(("number", "optimum"), [(1, -16000000013), (2, 35)])
def test_lp_ends_where_the_interior_point_method_never_does(number, optimum):
    instance = read(examples.public_data("faults", f"lp-hangs-{number}.json"))
    assert lower_bound(instance, "lp").value == optimum


@pytest.mark.parametrize("seed", range(3))
def test_lp_ends_on_costs_that_are_nine_digits_apart(seed):
    rng = random.Random(seed)
    graph = examples.untidy_graph(rng, 7, 9)
    terms = examples.random_terms(rng, graph, 2, 1)
    terms = {s: v * rng.choice([1, 1, 1, 10**9]) for s, v in terms.items()}
    assert_valid(graph, terms, lower_bound(Instance(graph, terms=terms), "lp"))


@pytest.mark.parametrize("method", ["ascent", "lp"])
def test_ctrl_c_returns_the_best_bound_so_far(method, ctrl_c):
    ctrl_c()
    instance = generate(grid(20, 20), seed=1)
    bound = lower_bound(instance, method, time_limit=60)
    assert bound.status == "interrupted"
    assert lower_bound(instance, "gl").value <= bound.value < bound.path_cost


def test_wrong_duals_are_reported_and_cannot_make_the_bound_wrong(monkeypatch):
    def noisy(*arguments):
        outcome = program.solve_program(*arguments)
        noise = np.random.default_rng(0).normal(size=len(outcome.weights))
        return program.Outcome(outcome.status, outcome.weights + 0.3 * noise, outcome.value)

    monkeypatch.setattr(best, "solve_program", noisy)
    instance = generate(Graph([(step, step + 1) for step in range(6) for _ in range(4)]), seed=1)
    bound = lower_bound(instance, "lp")
    assert bound.status == "inaccurate"
    assert_valid(instance.graph, instance.terms, bound)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "best"}, "choose from ascent, gl, lp"),
        ({"order": 1}, "use order 2"),
        ({"method": "ascent", "order": 4}, "use the method lp"),
        ({"method": "gl", "family": []}, "use the method lp"),
        ({"time_limit": -1}, "0 or more seconds"),
        ({"time_limit": float("nan")}, "0 or more seconds"),
        ({"family": [generate(grid(3, 3))]}, "member 0 of the family is not linearizable"),
        ({"family": [Instance(grid(2, 2))]}, "another graph"),
        ({"family": [5]}, "not an Instance"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        lower_bound(generate(grid(3, 3)), **options)


def test_a_program_too_large_for_memory_is_refused():
    terms = examples.random_terms(random.Random(1), grid(12, 12), 2)
    with pytest.raises(TooLargeError, match="use the ascent"):
        lower_bound(Instance(grid(12, 12), terms=terms), order=6)
