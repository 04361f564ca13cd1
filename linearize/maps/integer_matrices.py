"""Arithmetic on SciPy's sparse arrays of `int64` that never overflows in silence."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from linearize.base.arrays import INT64_MAX, Ints, magnitude
from linearize.base.errors import TooLargeError
from linearize.base.limits import check_memory

Sparse: TypeAlias = Any
"""A SciPy sparse array. SciPy ships no type for it that mypy could check."""


class Overflow(TooLargeError):
    """An entry of an integer matrix would need more than 64 bits."""

    def __init__(self, what: str = "this map") -> None:
        super().__init__(
            f"the entries of {what} would overflow 64 bits; scale the numbers down, or compute "
            "with the matrix of to_flint, whose entries have no limit"
        )


def check_range(bound: float) -> None:
    """Refuse entries that may be as large as `bound`, unless they fit in 64 bits."""
    if bound > INT64_MAX:
        raise Overflow


def row_sum_bound(matrix: Sparse) -> int:
    """A bound on the sum of the absolute values in a row of a CSR array."""
    return int(np.diff(matrix.indptr).max(initial=0)) * int(magnitude(matrix.data))


def product(left: Sparse, right: Sparse) -> Sparse:
    """The exact product, as a CSR array."""
    left, right = left.tocsr(), right.tocsr()
    if row_sum_bound(left) * magnitude(right.data) > INT64_MAX:
        sizes = abs(left.astype(np.float64)) @ abs(right.astype(np.float64))
        check_range(magnitude(sizes.data) * (1 + 1e-6))
    if right.shape[1] < 50 * right.nnz:
        return left @ right
    # SciPy's product takes time for every column, used or not.
    used, narrow = nonzero_columns(right)
    return widened(left @ narrow, used, right.shape[1])


def nonzero_columns(matrix: Sparse) -> tuple[Ints, Sparse]:
    """The positions of the columns of a CSR array that hold an entry, and these columns."""
    matrix.sort_indices()  # or else sorting the result, which shares the entries, would spoil it
    if matrix.shape[1] < 10 * matrix.nnz:
        is_used = np.zeros(matrix.shape[1], np.bool_)
        is_used[matrix.indices] = True
        used = np.flatnonzero(is_used)
        columns = (np.cumsum(is_used, dtype=matrix.indices.dtype) - 1)[matrix.indices]
    else:
        used, columns = np.unique(matrix.indices.astype(np.int64), return_inverse=True)
    shape = matrix.shape[0], len(used)
    return used, sparse.csr_array((matrix.data, columns, matrix.indptr), shape=shape)


def widened(matrix: Sparse, positions: Ints, size: int) -> Sparse:
    """Move the columns of a CSR array, or the rows of a CSC array, to `positions` among `size`.

    The positions rise. The result takes over the entries, so `matrix` is not to be used again.
    """
    shape = (matrix.shape[0], size) if matrix.format == "csr" else (size, matrix.shape[1])
    index = index_type(size, matrix.nnz)
    arrays = matrix.data, positions.astype(index)[matrix.indices], matrix.indptr.astype(index)
    return type(matrix)(arrays, shape=shape)


def index_type(*sizes: int) -> Any:
    """The narrowest type in which SciPy can hold indices below the given sizes."""
    return np.int32 if max(sizes) < 2**31 else np.int64


def without_common_factors(matrix: Sparse) -> Sparse:
    """Divide each row of a CSR array, or each column of a CSC array, by the gcd of its entries."""
    if magnitude(matrix.data) <= 1:
        return matrix
    lengths = np.diff(matrix.indptr)
    factors = abs(np.gcd.reduceat(matrix.data, matrix.indptr[:-1][lengths > 0]))
    data = matrix.data // np.repeat(factors, lengths[lengths > 0])
    return type(matrix)((data, matrix.indices, matrix.indptr), shape=matrix.shape, copy=True)


def flint_matrix(matrix: Sparse) -> Any:
    """A SciPy sparse array of integers as a `flint.fmpz_mat`."""
    import flint

    rows, columns = matrix.shape
    # FLINT aborts the interpreter when memory runs out.
    check_memory(8 * rows * columns, f"a FLINT matrix of {rows:,} × {columns:,}", "use to_scipy")
    dense = flint.fmpz_mat(rows, columns)
    for place, value in entries_of(matrix):
        dense[place] = value
    return dense


def entries_of(matrix: Sparse) -> Iterator[tuple[tuple[int, int], int]]:
    """Each stored entry, as ((row, column), value)."""
    listed = matrix.tocoo()
    places = zip(listed.row.tolist(), listed.col.tolist(), strict=True)
    return zip(places, listed.data.tolist(), strict=True)
