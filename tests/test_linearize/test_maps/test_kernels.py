import flint
import numpy as np
import pytest
from hypothesis import given, settings
from scipy import sparse

from linearize import InputError, TooLargeError, grid
from linearize.maps import Labels, LinearMap, NonbasicSystem, stack, value
from subspace import Subspace
from tests.examples import seeds


def map_of(matrix):
    matrix = sparse.csr_array(matrix, dtype=np.int64)
    rows, columns = (Labels("axis", np.arange(size)[:, None]) for size in matrix.shape)
    return LinearMap(columns, rows, matrix)


def random_matrix(rng):
    """Sparse or dense, in blocks or not, with repeated rows, zero rows and zero columns."""
    numbers = np.random.default_rng(rng.getrandbits(32))
    parts = []
    for _ in range(rng.choice([1, 1, 3])):
        shape, top = (rng.randint(0, 9), rng.randint(0, 11)), rng.choice([1, 1, 3, 7])
        part = numbers.integers(-top, top + 1, shape) * (numbers.random(shape) < rng.random())
        parts.append(np.vstack([part, numbers.integers(-1, 2, (2, len(part))) @ part]))
    matrix = sparse.block_diag([sparse.coo_array(part) for part in parts]).toarray()
    return numbers.permutation(numbers.permutation(matrix), axis=1)


def exact_rank(matrix):
    return flint.fmpz_mat(*matrix.shape, matrix.ravel().tolist()).rank()


@settings(max_examples=40)
@given(seeds)
def test_kernel_and_rank_match_dense_row_reduction(rng):
    matrix = random_matrix(rng)
    linear_map, rank = map_of(matrix), exact_rank(matrix)
    exact, numeric = linear_map.kernel().toarray(), linear_map.kernel("scipy").toarray()
    assert linear_map.rank() == rank
    assert exact.shape == numeric.shape == (matrix.shape[1], matrix.shape[1] - rank)
    assert exact.dtype == np.int64
    assert not (matrix.astype(object) @ exact.astype(object)).any()
    assert exact_rank(exact) == exact.shape[1]
    assert (np.gcd.reduce(exact, axis=0) == 1).all()
    assert np.allclose(matrix @ numeric, 0)
    assert np.allclose(numeric.T @ numeric, np.eye(exact.shape[1]))
    assert np.array_equal(linear_map.to_scipy().toarray(), matrix)


def test_a_long_chain_needs_no_dense_matrix(monkeypatch):
    monkeypatch.setenv("SUBSPACE_MEMORY_GB", "0.1")
    steps = sparse.eye_array(50_000, 50_001) - sparse.eye_array(50_000, 50_001, k=1)
    assert map_of(steps).kernel().toarray().ravel().tolist() == [1] * 50_001


def test_stacked_maps_with_dependent_rows_need_no_dense_matrix(monkeypatch):
    graph = grid(8, 8)
    one, other = (
        Subspace(graph, nonbasic=arcs).constraint_map for arcs in ([], range(1, 15, 2)[:7])
    )
    costs = value(NonbasicSystem(graph), 2)
    monkeypatch.setenv("SUBSPACE_MEMORY_GB", "0.005")
    assert stack(one.domain, [one, other, one + one]).rank() == one.shape[0]
    assert stack(one.domain, [one, costs]).rank() == one.shape[0] + 7 * 7 + 1


@pytest.mark.parametrize(("length", "fits"), [(39, True), (40, False), (300, False)])
def test_large_entries_are_exact_or_refused(length, fits):
    tripling = 3 * np.eye(length, length + 1, dtype=int) - np.eye(length, length + 1, 1, dtype=int)
    assert map_of(tripling).rank() == length
    if fits:
        assert map_of(tripling).kernel().data.tolist() == [3**i for i in range(length + 1)]
    else:
        with pytest.raises(TooLargeError, match="overflow 64 bits"):
            map_of(tripling).kernel()


def test_the_rank_is_exact_where_floats_cannot_tell():
    nearly = map_of([[2**62, 2**62 - 1, 0], [2**62 - 1, 2**62 - 2, 0]])
    assert nearly.rank() == 2
    assert nearly.kernel("scipy").toarray().tolist() == [[0], [0], [1]]


def test_a_map_keeps_its_own_copy_and_adds_up_repeated_entries():
    given = sparse.csr_array(([1, -1, 2], [0, 0, 1], [0, 3]), shape=(1, 2))
    linear_map = map_of(given)
    given.data[:] = 0
    assert linear_map.kernel().toarray().tolist() == [[1], [0]]
    with pytest.raises(InputError, match="flint, scipy"):
        linear_map.kernel("local")
