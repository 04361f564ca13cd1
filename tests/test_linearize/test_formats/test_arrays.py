"""MATLAB, NumPy and Matrix Market files, against SciPy's own writers."""

import struct
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from scipy import io, sparse

from linearize import read
from linearize.formats.matrices.loading import load_arrays, read_sparse
from linearize.formats.parsing.text import ReadingNote
from tests.test_linearize.test_formats.samples import (
    ARC_LIST,
    ARCS,
    LINEAR,
    MATRIX,
    MTX,
    PAIRS,
    WORKSPACE,
    assert_refused,
    assert_sample,
    changed,
    packed,
)

INCIDENCE = np.array([[(u == k) - (v == k) for u, v in ARCS] for k in range(4)])
COSTS = {name: value for name, value in WORKSPACE.items() if name != "arcs"}
TAILS, HEADS = np.array(ARCS).T


def save_matrix(path, matrix):
    if path.suffix == ".mtx":
        io.mmwrite(path, matrix)
    elif path.suffix == ".mat":
        io.savemat(path, {"anything": matrix}, do_compression=True)
    elif sparse.issparse(matrix):
        sparse.save_npz(path, matrix)
    else:
        (np.save if path.suffix == ".npy" else np.savez)(path, matrix)
    return path


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("extension", ["mat", "npz"])
@pytest.mark.parametrize(
    "graph",
    [
        {"arcs": np.array(ARCS) + 1.0, "s": 1, "t": 4},
        {"E": np.array(ARCS, np.uint8).T},
        {"tail": TAILS, "head": HEADS, "source": 0},
        {"s": TAILS, "t": HEADS},
        {"A": INCIDENCE},
        {"A": INCIDENCE, "b": [1, 0, 0, -1]},
        {"Aeq": INCIDENCE[:3] * [[-1], [0.5], [1]], "beq": [-1, 0, 0]},
    ],
    ids=lambda graph: "-".join(graph),
)
def test_a_workspace_gives_its_graph_and_costs(save, graph, extension, compressed):
    assert_sample(read(save(f"a.{extension}", packed(extension, graph | COSTS, compressed))))


def test_sparse_matlab_variables_are_read(save):
    full = {"A": INCIDENCE, "b": [[1, 0, 0, -1]], "Q": MATRIX, "c": [WORKSPACE["c"]]}
    variables = {name: sparse.csc_array(np.array(value, float)) for name, value in full.items()}
    assert_sample(read(save("a.mat", packed("mat", variables))), LINEAR | PAIRS)


def test_whole_doubles_are_exact_and_others_are_floats(save):
    whole = read(save("a.mat", packed("mat", {"arcs": ARCS, "Q": 4 * MATRIX})))
    assert whole.exact
    assert not read(save("a.mat", packed("mat", WORKSPACE))).exact


def test_numpy_strings_name_vertices_and_arcs(save):
    variables = {"arcs": [["s", "a"], ["a", "t"], ["b", "t"]], "names": list("xyz"), "source": "s"}
    graph = read(save("a.npz", packed("npz", variables))).graph
    assert (graph.source, graph.sink, graph.names) == ("s", "t", ("x", "y", "z"))


def test_unused_variables_are_reported_and_need_not_be_numbers(save):
    variables = WORKSPACE | {"title": "grid", "ub": np.inf, "options": {"a": 1}}
    with pytest.warns(ReadingNote, match="not used: .'title', 'ub', 'options'"):
        assert_sample(read(save("a.mat", packed("mat", variables))))


@pytest.mark.parametrize("extension", ["mat", "npz"])
@pytest.mark.parametrize(
    ("variables", "message"),
    [
        (COSTS, "no graph.*--quadratic"),
        ({"arcs": ARCS, "H": MATRIX}, "'H' has the shape of costs; name it Q"),
        ({"arcs": ARCS, "Q": MATRIX, "L": np.ones(5)}, "'L' has the shape of costs; name it c"),
        (WORKSPACE | {"Q": np.eye(4)}, r"'Q' has the shape \(4, 4\); give 5"),
        (WORKSPACE | {"Q": MATRIX * 1j}, "'Q': it is not an array of real numbers"),
        (WORKSPACE | {"c": [0, 0, np.nan, 0, 0]}, "'c': row 1, column 3: the cost is nan"),
        (WORKSPACE | {"arcs": np.ones((5, 3))}, "give two columns"),
        (WORKSPACE | {"arcs": np.array(ARCS) / 3}, "whole numbers"),
        (WORKSPACE | {"edges": ARCS}, "both 'arcs' and 'edges'"),
        ({"A": abs(INCIDENCE)}, "not an incidence matrix"),
        ({"A": INCIDENCE, "b": [2, 0, 0, -2]}, "unit of flow"),
    ],
)
def test_an_unclear_workspace_is_refused_with_its_remedy(save, extension, variables, message):
    assert_refused(save(f"a.{extension}", packed(extension, variables)), message)


def test_pickles_and_hdf5_are_refused_by_name(save):
    pickled = packed("npz", {"arcs": np.array([{}], dtype=object)})
    assert_refused(save("a.npz", pickled), "pickled objects")
    assert_refused(save("a.mat", b"MATLAB 7.3 MAT-file".ljust(600)), "version 7.3.*'-v7'")


@pytest.mark.parametrize(
    ("extension", "layout"),
    [
        *((extension, np.array) for extension in ("mtx", "mat", "npz", "npy")),
        *((extension, sparse.csc_array) for extension in ("mtx", "mat", "npz")),
        ("npz", sparse.csr_array),
        ("npz", sparse.coo_array),
    ],
)
def test_a_matrix_file_holds_costs_of_pairs_or_a_graph(save, tmp_path, extension, layout):
    arcs, path = save("a.csv", ARC_LIST), tmp_path / f"q.{extension}"
    assert read(arcs, quadratic=save_matrix(path, layout(MATRIX))).terms == LINEAR | PAIRS
    symmetric = save_matrix(path, layout(MATRIX + MATRIX.T))
    assert read(arcs, quadratic=symmetric).terms[1, 4] == 14
    assert read(arcs, quadratic=symmetric, pairs="same").terms == LINEAR | PAIRS
    assert_refused(symmetric, "--quadratic")
    if extension in ("mtx", "npy") or (extension == "npz" and layout is not np.array):
        assert_sample(read(save_matrix(path, layout(INCIDENCE))), {})


def test_an_adjacency_matrix_gives_an_arc_for_each_entry_and_says_so(save):
    text = "%%MatrixMarket matrix coordinate real general\n3 3 3\n2 3 0.1\n1 2 0\n1 3 5\n"
    with pytest.warns(ReadingNote, match="adjacency matrix"):
        instance = read(save("a.mtx", text))
    assert instance.graph.arcs == ((2, 3), (1, 2), (1, 3))
    assert instance.terms == {(0,): Fraction(1, 10), (2,): 5}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (("5 5 3", "5 5 4"), "promise 4 entries, and 3 follow"),
        (("real", "integer"), "line 6: '-0.25' is not an integer"),
        (("real", "complex"), "line 1: cannot read"),
        (("1 3 3", "0 3 3"), "line 4: the index '0'"),
        (("1 3 3\n2", "1 3\n3 2"), "line 4: cannot read"),
        (("general", "symmetric", "1 3 3", "3 1 3"), "both sides"),
    ],
)
def test_a_damaged_matrix_market_file_is_refused_at_its_line(save, changes, message):
    second = save("q.mtx", changed(MTX, *changes))
    assert_refused(save("a.csv", ARC_LIST), message, quadratic=second)


@pytest.mark.parametrize("extension", ["mtx", "mat", "npz"])
@pytest.mark.parametrize("matrix", [INCIDENCE, MATRIX, MATRIX - MATRIX.T, np.zeros((3, 0), int)])
def test_a_saved_sparse_matrix_comes_back_unchanged(tmp_path, extension, matrix):
    found = read_sparse(save_matrix(tmp_path / f"a.{extension}", sparse.csc_array(matrix)))
    assert found.dtype == matrix.dtype
    assert np.array_equal(found.toarray(), matrix)


def test_the_arrays_of_an_archive_come_back_unchanged(save):
    assert np.array_equal(load_arrays(save("a.npz", packed("npz", WORKSPACE)))["Q"], MATRIX)


@pytest.mark.parametrize("labelled_as_doubles", [False, True])
def test_a_stored_false_in_a_sparse_logical_matrix_is_zero(save, labelled_as_doubles):
    matrix = sparse.csc_array(([True, False, True], [0, 1, 2], [0, 1, 2, 3]))
    contents = packed("mat", {"M": matrix})
    if labelled_as_doubles:  # as MATLAB does it
        contents = changed(contents, b"\2\0\3\0\1\0\1", b"\x09\0\3\0\1\0\1")
    assert read_sparse(save("a.mat", contents)).toarray().diagonal().tolist() == [1, 0, 1]


def test_one_wrong_byte_that_crashes_loadmat_is_refused_as_damage(save):
    """This is why the project has its own reader. The sizes in the file are all correct."""
    doubles = struct.pack("=II", 9, MATRIX.nbytes)
    path = save("q.mat", changed(packed("mat", {"Q": MATRIX}), doubles, b"\0" + doubles[1:]))
    assert io.whosmat(path) == [("Q", (5, 5), "double")]
    assert_refused(save("a.csv", ARC_LIST), "damaged", quadratic=path)
    script = "import sys, scipy.io; scipy.io.loadmat(sys.argv[1])"
    loading = subprocess.run(
        [sys.executable, "-c", script, path], capture_output=True, cwd=path.parent
    )
    if loading.returncode in (0, 1):
        pytest.skip("this version of SciPy survives the file")


@pytest.mark.parametrize("layout", [np.array, sparse.csc_array])
@pytest.mark.parametrize("name", ["roads", "A", "adjacency"])
def test_an_adjacency_matrix_in_a_workspace_has_its_arcs_row_by_row(save, recwarn, name, layout):
    roads = layout([[0, 2, 9, np.inf], [0, 0, 3, 8], [0, 4, 0, 1], [0, 0, 0, 0]])
    instance = read(save("a.mat", packed("mat", {name: roads})))
    assert instance.graph.arcs == ((1, 2), (1, 3), (2, 3), (2, 4), (3, 2), (3, 4))
    assert instance.linear.tolist() == [2, 9, 3, 8, 4, 1]
    assert len(recwarn) == (name != "adjacency")


def test_costs_beside_an_adjacency_matrix_need_it_to_be_zero_and_one(save):
    ones = np.triu(np.ones((3, 3)), 1)
    instance = read(save("a.npz", packed("npz", {"adj": ones, "c": [4, 5, 6], "Q": np.eye(3)})))
    assert instance.linear.tolist() == [5, 6, 7]
    assert_refused(save("a.npz", packed("npz", {"adj": 2 * ones, "c": [4, 5, 6]})), "both")


def test_a_further_row_of_an_incidence_matrix_is_not_dropped(save):
    rows = {"A": [*INCIDENCE, [0, 0, 1, 0, 0]], "b": [1, 0, 0, -1, 1]}
    instance = read(save("a.npz", packed("npz", rows)))
    assert [path for path in instance.graph.paths() if instance.cost(path) == 0] == [(0, 2, 4)]
