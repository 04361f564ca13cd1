from fractions import Fraction
from math import prod

import numpy as np
import pytest
import sympy
from hypothesis import given, settings, strategies

from linearize import Graph, InputError, Instance, TooLargeError, decide, grid
from linearize.symbolic import (
    arc_variables,
    from_polynomial,
    linearization_conditions,
    to_polynomial,
)
from tests import oracle
from tests.examples import (
    DIAMONDS,
    cyclic_graph,
    mixed_terms,
    random_terms,
    rescaled,
    seeds,
    untidy_graph,
)

# It is not linearizable, and yet every two-path system balances.
NO_WITNESS = Instance(
    Graph([divmod(ends, 10) for ends in (1, 2, 3, 14, 15, 21, 23, 34, 35, 41, 42, 43, 45)]),
    terms={(0, 6): 7},
)

orders = strategies.integers(1, 3)
a, b, c = sympy.symbols("a b c")
x0, x1, x2, x3 = X = sympy.symbols("x0:4")


def written_out(graph, terms):
    x = arc_variables(graph)
    return sympy.Add(*(cost * prod(x[arc] for arc in arcs) for arcs, cost in terms.items()))


def on_path(graph, polynomial, path):
    x = arc_variables(graph)
    return polynomial.xreplace({s: sympy.Integer(arc in path) for arc, s in enumerate(x)})


@settings(max_examples=25)
@given(seeds, orders)
def test_a_polynomial_holds_the_terms_and_gives_them_back(rng, order):
    graph = untidy_graph(rng)
    terms = rescaled(rng, random_terms(rng, graph, order, density=0.2))
    polynomial = to_polynomial(Instance(graph, terms=terms))
    assert polynomial == written_out(graph, terms)
    back = from_polynomial(graph, polynomial)
    assert back.exact
    assert back.terms == {arcs: cost for arcs, cost in terms.items() if cost}


@settings(max_examples=25)
@given(seeds)
def test_a_path_costs_the_value_of_a_nested_polynomial(rng):
    graph = untidy_graph(rng)
    x = arc_variables(graph)

    def form():
        return sum(Fraction(rng.randint(1, 5), 2) * rng.choice(x) for _ in range(3)) - 1

    polynomial = form() ** rng.randint(1, 7) * form() - (form() * form() + 2) ** 2
    instance = from_polynomial(graph, polynomial)
    for path in oracle.paths_of(graph):
        assert instance.cost(path) == on_path(graph, polynomial, path)


def test_floats_stay_floats_to_the_last_bit():
    terms = {(): 0.1, (0,): 1.0, (0, 2): 1 / 3, (1, 3): 5e-324}
    back = from_polynomial(DIAMONDS, to_polynomial(Instance(DIAMONDS, terms=terms)))
    assert (back.terms, back.exact) == (terms, False)


def test_polys_matrix_products_numbers_and_own_symbols_are_read():
    y = sympy.Matrix(sympy.symbols("y1:5", integer=True))
    quadratic = y.T * sympy.Matrix(4, 4, lambda e, f: int((e, f) in [(2, 0), (1, 1)])) * y
    assert from_polynomial(DIAMONDS, quadratic, variables=y).terms == {(1,): 1, (0, 2): 1}
    assert from_polynomial(DIAMONDS, sympy.Poly(3 * x0 * x2**2)).terms == {(0, 2): 3}
    assert from_polynomial(DIAMONDS, Fraction(1, 3)).terms == {(): Fraction(1, 3)}
    assert to_polynomial(Instance(DIAMONDS, terms={(3,): 2}), variables=y) == 2 * y[3]


def test_distinct_arc_names_become_the_variables_without_being_parsed():
    named = Graph(DIAMONDS.arcs, names=["1/0", "a b", "pi", "x0"])
    assert [symbol.name for symbol in arc_variables(named)] == list(named.names)
    assert from_polynomial(named, x0).terms == {(3,): 1}
    assert arc_variables(Graph(DIAMONDS.arcs, names="aabb")) == X


@settings(max_examples=30)
@given(seeds, strategies.integers(2, 3), strategies.booleans())
def test_the_conditions_hold_exactly_where_path_enumeration_says_yes(rng, order, cycles):
    graph = cyclic_graph(rng, 5, 7) if cycles else untidy_graph(rng, vertices=5)
    one, other, third = (written_out(graph, mixed_terms(rng, graph, order)) for _ in range(3))
    polynomial = (a - 1) * one + (a * b - c / 2) * other + rng.choice([1, b + c]) * third
    found = linearization_conditions(graph, polynomial, variables=arc_variables(graph))
    prices = {path: on_path(graph, polynomial, path) for path in oracle.paths_of(graph)}
    for point in [(1, 0, 0), (1, 1, 2), (2, 0, 0), (1, -1, 1), (-1, 2, 3)]:
        values = dict(zip((a, b, c), map(sympy.Integer, point), strict=True))
        terms = {path: str(price.xreplace(values)) for path, price in prices.items()}
        holds = all(equation.xreplace(values) for equation in found.equations)
        assert holds == oracle.linearizable(graph, terms)
        if holds:
            costs = [Fraction(str(cost.xreplace(values))) for cost in found.costs]
            oracle.assert_linearizes(graph, terms, costs)


@settings(max_examples=10)
@given(seeds, orders)
def test_free_costs_give_as_many_conditions_as_the_codimension(rng, order):
    graph = untidy_graph(rng, vertices=5)
    terms = {arcs: sympy.Symbol(f"q{arcs}") for arcs in oracle.chains(graph, order)}
    found = linearization_conditions(graph, written_out(graph, terms))
    assert len(found.equations) == oracle.codimension(graph, order)


def test_a_condition_that_no_two_path_system_shows_is_found():
    x = arc_variables(NO_WITNESS.graph)
    assert decide(NO_WITNESS).combination
    found = linearization_conditions(NO_WITNESS.graph, (a - 3) * x[0] * x[6] + b * x[1])
    assert found.equations == (sympy.Eq(a - 3, 0),)


def test_a_product_matrix_on_two_diamonds_needs_one_diamond_to_be_even():
    p = sympy.symbols("p0:4")
    (equation,) = linearization_conditions(DIAMONDS, np.dot(p, X) ** 2).equations
    assert equation.lhs == sympy.expand((p[0] - p[1]) * (p[2] - p[3]))


def test_always_and_never_are_told_apart():
    always = linearization_conditions(DIAMONDS, sympy.sin(a) * x0 * (x2 + x3) + b * x2 + 1)
    assert always.equations == ()
    assert always.costs == (sympy.sin(a) + b + 1, b + 1, 0, -b)
    positive = sympy.Symbol("p", positive=True)
    for polynomial in (x0 * x2 + a * x1, positive * x0 * x2, (sympy.sqrt(2) - 1) * x0 * x2):
        never = linearization_conditions(DIAMONDS, polynomial)
        assert (never.equations, never.costs) == ((sympy.false,), None)
    with pytest.raises(InputError, match="neither true nor false"):
        bool(always)


def test_the_costs_are_zero_on_the_chosen_nonbasic_arcs():
    assert linearization_conditions(DIAMONDS, a * x3, nonbasic=iter([3])).costs == (a, a, -a, 0)


@pytest.mark.parametrize("read", [from_polynomial, linearization_conditions])
@pytest.mark.parametrize(
    ("polynomial", "variables", "message"),
    [
        ("x0*x2", None, "never parsed"),
        (np.str_("1"), None, "never parsed"),
        (sympy.Eq(x0, 1), None, "not a scalar"),
        (sympy.Matrix(X), None, "not a scalar"),
        (x0 / x1, None, "not a polynomial"),
        (sympy.sin(x0), None, "not a polynomial"),
        (2**x0, None, "not a polynomial"),
        (-sympy.oo * x0, None, "finite|not a number"),
        (sympy.I * x0, None, "real|not a number"),
        (x1 * sympy.Symbol("x4"), None, "'x4' is not one of the arc variables"),
        (x1 * sympy.Symbol("x2", real=True), X, "assumptions"),
        (a * b, None, "variables="),
        (x0, "abcd", "4 different"),
        (x0, X[:3], "4 different"),
        (x0, [x0, x0, x1, x2], "4 different"),
        (x0, set(X), "in the order"),
        (x0, sympy.IndexedBase("x"), "4 different"),
    ],
)
def test_bad_input_is_refused_with_its_cause(read, polynomial, variables, message):
    with pytest.raises(InputError, match=message):
        read(DIAMONDS, polynomial, variables=variables)


def test_parameters_and_floats_are_refused_where_they_have_no_meaning():
    with pytest.raises(InputError, match="holds symbols"):
        from_polynomial(DIAMONDS, a * x0)
    with pytest.raises(InputError, match="Rational"):
        linearization_conditions(DIAMONDS, 0.1 * a * x0 * x2)


def test_a_factor_is_multiplied_out():
    instance = Instance(DIAMONDS, linear=[1, 0, 0, 0], factor=[[1, 2], [0, 1], [3, 0], [-1, 1]])
    polynomial = x0 + (x0 + 3 * x2 - x3) ** 2 + (2 * x0 + x1 + x3) ** 2
    for path in oracle.paths_of(DIAMONDS):
        assert on_path(DIAMONDS, to_polynomial(instance), path) == on_path(
            DIAMONDS, polynomial, path
        )


def test_an_infinite_coefficient_forbids_its_set_and_no_forbidden_set_is_dropped():
    instance = from_polynomial(DIAMONDS, sympy.oo * x0 * x2 + 3 * x0)
    assert instance == Instance(DIAMONDS, terms={(0,): 3}, forbidden=[(0, 2)])
    for forbidding in (instance, Instance(DIAMONDS, forbidden=[(1,)])):
        with pytest.raises(InputError, match="forbids the arcs"):
            to_polynomial(forbidding)
    assert linearization_conditions(DIAMONDS, a * x0 * x2 + sympy.oo * x3).equations == ()
    with pytest.raises(InputError, match=r"\[1, 3\] are forbidden together"):
        linearization_conditions(DIAMONDS, a * x0 * x2 + sympy.oo * x1 * x3)


def test_a_power_that_would_not_fit_is_refused(monkeypatch):
    monkeypatch.setenv("SUBSPACE_MEMORY_GB", "0.1")
    with pytest.raises(TooLargeError):
        from_polynomial(grid(5, 5), sum(arc_variables(grid(5, 5))) ** 40)
