"""Forbidden sets, infinite costs and factors, in the files that can hold them."""

import json
import math
import random
from fractions import Fraction

import numpy as np
import pytest
from scipy import io, sparse

from linearize import Graph, InputError, Instance, read, write
from linearize.formats.matrices.loading import read_sparse
from linearize.model.instance import costs_of
from tests import examples, oracle
from tests.test_linearize.test_formats.samples import FIXTURES, assert_refused, packed

ARCS = [[0, 1], [0, 1], [1, 2], [1, 2]]


def path_costs(instance):
    return {path: instance.cost(path) for path in oracle.paths_of(instance.graph)}


def document(**keys):
    return json.dumps({"arcs": ARCS, **keys})


def test_an_instance_of_version_two_opens_whole():
    instance = read(FIXTURES / "v2" / "instance.json")
    arcs = [("s", "a"), ("s", "b"), ("a", "b"), ("b", "a"), ("a", "t"), ("b", "t"), ("s", "t")]
    assert instance.graph == Graph(arcs, "s", "t")
    # (0, 4) pays 5 + 1 and (1 + 2)² + (1/2 − 1)², and so on.
    assert path_costs(instance) == {
        (0, 2, 5): math.inf,
        (0, 4): Fraction(61, 4),
        (1, 3, 4): 18,
        (1, 5): 25,
        (6,): math.inf,
    }


def test_weighted_factors_of_version_two_open_whole():
    instance = read(FIXTURES / "v2" / "weighted-factors.json")
    assert [factor.weight for factor in costs_of(instance).factors] == [Fraction(1, 3), 1]
    assert list(path_costs(instance).values()) == [
        Fraction((1 + 3) ** 2, 3) + 1,
        Fraction((1 + 4) ** 2, 3) + 4,
        Fraction((2 + 3) ** 2, 3) + 0,
        Fraction((2 + 4) ** 2, 3) + 1,
    ]


@pytest.mark.parametrize("seed", range(20))
def test_json_keeps_cycles_factors_and_forbidden_sets(tmp_path, seed):
    rng = random.Random(seed)
    graph = examples.cyclic_graph(rng)
    m = len(graph.arcs)
    forbidden = [rng.sample(range(m), rng.randint(1, 3)) for _ in range(rng.randint(0, 2))]
    instance = Instance(graph, terms=examples.random_terms(rng, graph, 3, 0.1), forbidden=forbidden)
    for k in range(rng.randint(0, 2)):
        factor = [[rng.choice([0, -3, 10**30, Fraction(1, 7)]) for _ in range(k + 1)]] * m
        instance += rng.choice([1, Fraction(2, 9)]) * Instance(graph, factor=factor)
    write(instance, path := tmp_path / "a.json")
    found, factors = read(path), costs_of(instance).factors
    assert found == instance
    assert [f.weight for f in costs_of(found).factors] == [f.weight for f in factors]
    assert json.loads(path.read_text())["version"] == (2 if forbidden or factors else 1)


def test_a_factor_without_a_weight_is_written_as_its_rows(tmp_path):
    factor = [[0.1, 2], [3, 4], [5, 6], [7, 8]]
    write(Instance(Graph(ARCS), factor=factor, forbidden=[(2, 0)]), path := tmp_path / "a.json")
    written = json.loads(path.read_text())
    assert (written["factor"], written["forbidden"], written["terms"]) == (factor, [[0, 2]], [])


@pytest.mark.parametrize("infinity", [math.inf, "inf", "+Infinity"])
def test_an_infinite_cost_in_json_forbids_its_arcs(save, infinity):
    matrix = [[0, 0, 0, 0], [0, 0, 0, 0.5], [infinity, 0, 0, 0], [0, 0, 0, 0]]
    for keys, forbidden, terms in [
        ({"linear": [1, infinity, 0, 0]}, (1,), {(0,): 1}),
        ({"terms": [[[0], 1], [[3, 1], infinity], [[1, 2], 2]]}, (1, 3), {(0,): 1, (1, 2): 2}),
        ({"quadratic": matrix}, (0, 2), {(1, 3): Fraction(1, 2)}),
    ]:
        instance = read(save("a.json", document(**keys)))
        assert instance.exact
        assert instance == Instance(Graph(ARCS), terms=terms, forbidden=[forbidden])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"forbidden": [3]}, r"forbidden\[0\]: 3 is not a set of arcs"),
        ({"forbidden": [[0], [1, 4]]}, r"forbidden\[1\]: there is no arc 4"),
        ({"factor": [[1], [2]]}, "factor: there are 2 entries for 4 arcs"),
        ({"factor": [[1], [2], [3, 4], [5]]}, r"factor\[2\]: the row has 2 entries; give it 1"),
        ({"factor": [1, 2, "inf", 4]}, "factor: row 3, column 1: the entry is inf"),
        ({"factor": [[1, 1], [2, 2], [3, "x"], [4, 4]]}, r"factor\[2\]\[1\]: 'x'"),
        ({"factor": [{"weight": -1, "rows": [1, 2, 3, 4]}]}, r"factor\[0\]: the weight"),
        ({"linear": [1, 2, 3, -math.inf]}, "'-Infinity' is not a finite number"),
    ],
)
def test_a_faulty_factor_or_forbidden_set_is_refused_at_its_place(save, keys, message):
    assert_refused(save("a.json", document(**keys)), message)


@pytest.mark.parametrize("extension", ["mat", "npz"])
def test_a_workspace_may_hold_infinite_costs_and_a_factor(save, extension):
    matrix = np.diag([1.0, 2, 3, 4])
    matrix[3, 0] = np.inf
    arrays = {"quadratic": matrix, "linear": [0, np.inf, 0, 5], "factor": np.eye(4)[:, :2]}
    instance = read(save(f"a.{extension}", packed(extension, {"arcs": ARCS} | arrays)))
    assert instance.exact
    assert list(path_costs(instance).values()) == [5, math.inf, math.inf, math.inf]
    assert instance == Instance(Graph(ARCS), **arrays)


@pytest.mark.parametrize("layout", [np.array, sparse.csc_array])
@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("extension", ["mat", "mtx"])
def test_a_second_file_adds_to_a_factor_and_to_forbidden_sets(save, extension, symmetric, layout):
    first = save("a.json", document(factor=[1, 2, 3, 4], forbidden=[[1, 3]]))
    matrix = np.zeros((4, 4))
    matrix[3, 0], matrix[2, 1] = np.inf, 7
    matrix = layout(matrix + matrix.T * 1.0 if symmetric else matrix)
    second = first.with_name(f"q.{extension}")
    io.mmwrite(second, matrix) if extension == "mtx" else io.savemat(second, {"Q": matrix})
    instance = read(first, quadratic=second, pairs="same")
    assert list(path_costs(instance).values()) == [16, math.inf, 25 + 7, math.inf]
    assert len(costs_of(instance).factors) == 1


def test_a_basis_may_not_hold_an_infinite_entry(save):
    path = save("a.mat", packed("mat", {"M": sparse.csc_array([[1, np.inf]])}))
    with pytest.raises(InputError, match="row 1, column 2: the entry is inf"):
        read_sparse(path)
