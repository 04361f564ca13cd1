import pytest
import sympy
from hypothesis import given, settings, strategies

from linearize import InputError, TooLargeError, grid
from linearize.symbolic import arc_variables
from subspace import Subspace
from subspace.symbolic import basis_polynomials, constraint_equations
from tests import oracle
from tests.examples import DIAMONDS, SINGLE_PATH, cyclic_graph, mixed_terms, seeds, untidy_graph

q = sympy.IndexedBase("q")
kinds = strategies.sampled_from([untidy_graph, cyclic_graph])


@settings(max_examples=10)
@given(seeds, strategies.integers(1, 3), strategies.sampled_from(["local", "flint"]), kinds)
def test_the_polynomials_are_a_basis_of_the_linearizable_costs(rng, order, method, kind):
    graph = kind(rng, vertices=5, extra=5)
    number = {symbol: arc for arc, symbol in enumerate(arc_variables(graph))}
    sets = oracle.coordinates(len(number), order)
    rows = []
    for polynomial in basis_polynomials(Subspace(graph, order), method=method):
        terms = {
            tuple(sorted(map(number.get, monomial.free_symbols))): int(coefficient)
            for monomial, coefficient in polynomial.as_coefficients_dict().items()
        }
        assert oracle.linearizable(graph, terms)
        rows.append([terms.get(arcs, 0) for arcs in sets])
    assert oracle.rank(rows) == len(rows) == len(sets) - oracle.codimension(graph, order)


@settings(max_examples=30)
@given(seeds, strategies.integers(2, 3), kinds)
def test_the_equations_hold_exactly_for_linearizable_costs(rng, order, kind):
    graph = kind(rng)
    terms = mixed_terms(rng, graph, order)
    equations = constraint_equations(Subspace(graph, order))
    assert len(equations) == oracle.codimension(graph, order)
    values = {q[arcs]: terms.get(arcs, 0) for arcs in oracle.chains(graph, order) if arcs}
    assert all(e.xreplace(values) for e in equations) == oracle.linearizable(graph, terms)


def test_two_diamonds_have_one_equation_and_a_path_has_none():
    balance = sympy.Eq(q[0, 2] - q[0, 3] - q[1, 2] + q[1, 3], 0)
    assert constraint_equations(Subspace(DIAMONDS)) == [balance]
    assert constraint_equations(Subspace(SINGLE_PATH)) == []


def test_the_orthonormal_basis_has_float_coefficients_in_the_given_symbols():
    y = sympy.symbols("y0:4")
    last = basis_polynomials(Subspace(DIAMONDS), method="scipy", variables=y)[-1]
    assert last.free_symbols <= set(y)
    assert float(sum(c**2 for c in last.as_coefficients_dict().values())) == pytest.approx(1)


@pytest.mark.parametrize("show", [basis_polynomials, constraint_equations])
def test_a_graph_in_place_of_a_space_and_a_huge_space_are_refused(show):
    with pytest.raises(InputError, match="not a Subspace"):
        show(DIAMONDS)
    with pytest.raises(TooLargeError):
        show(Subspace(grid(30, 30), order=5))
