from decimal import Decimal
from fractions import Fraction

import flint
import numpy as np
import pytest
import sympy
from hypothesis import given, strategies
from scipy import sparse

from linearize import Coordinates, Graph, InputError, Instance
from linearize.base.arrays import Numbers
from linearize.model.coordinates import index_of
from linearize.model.families import grid, open_grid, par, tournament
from tests import oracle
from tests.examples import DIAMONDS, random_terms, rescaled, seeds, untidy_graph


@given(seeds)
def test_path_count_matches_enumeration(rng):
    graph = untidy_graph(rng)
    assert graph.path_count == len(oracle.paths_of(graph))


def test_the_only_possible_source_and_sink_are_found():
    graph = Graph([("a", "t"), ("s", "a"), ("s", "s"), ("lonely", "lonely")])
    assert (graph.source, graph.sink) == ("s", "t")


def test_a_cycle_off_the_paths_is_ignored():
    assert Graph([("s", "t"), ("s", "a"), ("a", "b"), ("b", "a")], "s", "t").path_count == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([("a", "b"), ("b", "a")],), "has a cycle; name the source"),
        (([],), "no arcs"),
        (([("s", "t"), ("r", "t")],), "could be the source"),
        (([("s", "t")], "t", "s"), "no path"),
        (([("s", "t")], "s", "s"), "both"),
        (([("s", "t")], "x"), "not a vertex"),
        (([("s", "t", 3)],), "arc 0"),
        ((["st"],), "arc 0"),
        (([("s", ["t"])],), "hashable"),
    ],
)
def test_a_bad_graph_is_refused_with_its_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        Graph(*arguments)


def test_the_families_have_their_published_sizes():
    sizes = [(len(g.vertices), len(g.arcs)) for g in (grid(26, 26), open_grid(5, 5), par(11))]
    assert sizes == [(676, 1300), (27, 50), (101, 990)]
    assert tournament(8).path_count == 2**6


@pytest.mark.parametrize(("m", "order"), [(1, 1), (5, 2), (6, 3), (4, 6), (7, 4)])
def test_coordinates_follow_itertools(m, order):
    expected, coordinates = oracle.coordinates(m, order), Coordinates(m, order)
    assert list(coordinates) == expected == [coordinates[i] for i in range(len(coordinates))]
    assert [coordinates.index(arcs[::-1]) for arcs in expected] == list(range(len(expected)))
    for size in range(order + 1):
        sets = index_of(coordinates).sets(size)
        assert list(map(tuple, sets.tolist())) == [s for s in expected if len(s) == size]
        assert index_of(coordinates).positions(sets[:, ::-1]).tolist() == list(
            index_of(coordinates).span(size)
        )


def test_coordinates_are_found_among_more_than_can_be_listed():
    coordinates, arcs = Coordinates(10**6, 5), (3, 1000, 77777, 500000, 999999)
    assert coordinates[coordinates.index(arcs)] == arcs
    assert coordinates[-1] == tuple(range(10**6 - 5, 10**6))


@given(seeds, strategies.integers(1, 4))
def test_costs_and_vectors_match_the_terms(rng, order):
    graph = untidy_graph(rng)
    terms = rescaled(rng, random_terms(rng, graph, order))
    instance = Instance(graph, terms=terms)
    for path in oracle.paths_of(graph):
        assert instance.cost(path) == oracle.cost(terms, path)
    vector = instance.vector(order)
    assert vector.tolist() == [terms.get(s, 0) for s in oracle.coordinates(len(graph.arcs), order)]
    assert Instance.from_vector(graph, vector, order=order).terms == instance.terms


@pytest.mark.parametrize(
    "form", [np.array, list, sparse.csr_array, sparse.coo_matrix, sympy.Matrix]
)
def test_all_parts_add_up(form):
    matrix = [[1, 0, 2, 0], [0, 0, 0, 3], [4, 0, 0, 0], [0, 0, 0, 5]]
    terms = {(2, 0): Fraction(1, 3), (0, 0): 10, (): 1}
    instance = Instance(DIAMONDS, quadratic=form(matrix), linear=[1] * 4, constant=7, terms=terms)
    assert instance.terms == {
        (): 8, (0,): 12, (1,): 1, (2,): 1, (3,): 6, (0, 2): Fraction(19, 3), (1, 3): 3
    }  # fmt: skip
    assert instance.cost([0, 2]) == Fraction(82, 3)


@pytest.mark.parametrize("dtype", [np.int8, np.uint8, np.int64, np.uint64])
@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
def test_narrow_and_full_integers_do_not_wrap(dtype, form):
    top = int(np.iinfo(dtype).max)
    instance = Instance(DIAMONDS, quadratic=form(np.full((4, 4), top, dtype)))
    assert instance.cost([0, 2]) == 4 * top
    assert instance.terms[0, 2] == 2 * top


def test_every_exact_type_stays_exact():
    costs = [Decimal("0.1"), flint.fmpq(1, 10), sympy.Rational(1, 10), "0.1"]
    assert set(Instance(DIAMONDS, linear=costs).terms.values()) == {Fraction(1, 10)}
    wide = [2**63, -1, flint.fmpz(3), np.int8(4)]
    assert list(Instance(DIAMONDS, linear=wide).terms.values()) == [2**63, -1, 3, 4]


@given(strategies.lists(strategies.floats(allow_nan=False, allow_infinity=False)))
def test_floats_convert_to_their_binary_fractions(floats):
    assert Numbers(np.array(floats)).as_exact().tolist() == list(map(Fraction, floats))


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        ({"quadratic": np.diag([0, 0, np.nan, 0])}, r"quadratic\[2, 2\].*nan"),
        ({"quadratic": sparse.coo_array(([-np.inf], ([1], [3])), (4, 4))}, r"\[1, 3\].*inf"),
        ({"quadratic": np.ones((4, 4), complex)}, "not a number"),
        ({"quadratic": np.ones((3, 4))}, "4 rows of 4"),
        ({"linear": [1, 2, None, 4]}, r"linear\[2\]"),
        ({"linear": np.ma.masked_equal([1, 2, 3, 4], 2)}, r"linear\[1\].*masked"),
        ({"constant": "1e999999999"}, "exponent"),
        ({"constant": Decimal("NaN")}, "finite"),
        ({"terms": {(0, 4): 1}}, "no arc 4"),
        ({"terms": {(-1,): 1}}, "no arc -1"),
        ({"terms": {(0.5,): 1}}, "no arc 0.5"),
        ({"terms": {0: 1}}, "key must be a tuple"),
        ({"terms": {(0, 2): 1e308, (2, 0): 1e308}}, "too large"),
        ({"terms": {(0,): sympy.Symbol("a")}}, "symbolic"),
    ],
)
def test_a_bad_cost_is_refused_with_its_place(costs, message):
    with pytest.raises(InputError, match=message):
        Instance(DIAMONDS, **costs)


@pytest.mark.parametrize("path", [[0], [0, 1], [0, 2, 3], [0, 0, 2], [0, 9], []])
def test_only_a_path_has_a_cost(path):
    with pytest.raises(InputError):
        Instance(DIAMONDS).cost(path)


def test_a_vector_cannot_drop_terms():
    with pytest.raises(InputError, match="order 2"):
        Instance(DIAMONDS, terms={(0, 2): 1}).vector(order=1)
