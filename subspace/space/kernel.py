"""Bases of ker M by linear algebra: exactly with FLINT, or orthonormal with SciPy.

Only the non-zero columns of M go to either library. Each other column is a unit vector.
"""

from typing import Any

import numpy as np
from scipy import sparse

from linearize.base.arrays import Ints
from linearize.base.progress import stage, track
from linearize.maps.linear_map import flint_matrix, nonzero_columns


def flint_bytes(rows: int, columns: int) -> int:
    return 40 * rows * columns


def scipy_bytes(rows: int, columns: int) -> int:
    return 16 * rows * columns + 24 * columns * (columns - rows)


def flint_kernel(matrix: Any, pivots: Ints) -> Any:
    """The kernel from the reduced row echelon form, which has one vector per free column.

    `pivots` lists the columns to put first. That saves FLINT most of its work, and makes the
    entries integers, since M is the identity on them.
    """
    used, _ = nonzero_columns(matrix)
    used = np.concatenate([pivots, np.setdiff1d(used, pivots)])
    with stage("Row reduction"):
        echelon, denominator, rank = flint_matrix(matrix[:, used]).rref()
    if abs(denominator) != 1 or any(echelon[i, i] != denominator for i in range(len(pivots))):
        raise ArithmeticError("M is not unimodular on its pivots; this is a bug, please report it")
    free = range(rank, len(used))
    entries = [
        (row, column - rank, int(-entry * denominator))
        for row in track(range(rank), "Reading the kernel")
        for column in free
        if (entry := echelon[row, column])
    ]
    rows, columns, data = np.array(entries, dtype=np.int64).reshape(-1, 3).T
    solved = sparse.csc_array((data, (rows, columns)), shape=(rank, len(free)))
    kernel = sparse.vstack([solved, sparse.eye_array(len(free), dtype=np.int64)], format="csc")
    return _with_unit_vectors(kernel, used, matrix.shape[1])


def scipy_kernel(matrix: Any) -> Any:
    """The last columns of Q in Mᵀ = QR. M has full row rank, so no SVD has to find the rank."""
    from scipy import linalg

    used, narrow = nonzero_columns(matrix)
    rows, columns = narrow.shape
    kernel = np.eye(columns, columns - rows, -rows, order="F")
    if rows:
        with stage("QR factorisation"):
            transposed = narrow.astype(np.float64).toarray().T
            (reflectors, tau), _ = linalg.qr(transposed, overwrite_a=True, mode="raw")
            kernel, _, _ = linalg.lapack.dormqr(
                "L", "N", reflectors, tau, kernel, lwork=128 * columns + 2**13, overwrite_c=True
            )
    index = np.int32 if kernel.size < 2**31 else np.int64
    arrays = (
        kernel.ravel(order="F"),
        np.tile(np.arange(columns, dtype=index), columns - rows),
        np.arange(columns - rows + 1, dtype=index) * columns,
    )
    return _with_unit_vectors(sparse.csc_array(arrays, shape=kernel.shape), used, matrix.shape[1])


def _with_unit_vectors(kernel: Any, used: Ints, size: int) -> Any:
    index = np.int32 if size + kernel.nnz < 2**31 else np.int64
    units = np.setdiff1d(np.arange(size), used).astype(index)
    data = np.concatenate([np.ones(len(units), kernel.dtype), kernel.data])
    rows = np.concatenate([units, used.astype(index)[kernel.indices]])
    starts = np.concatenate([np.arange(len(units)), len(units) + kernel.indptr], dtype=index)
    basis = sparse.csc_array((data, rows, starts), shape=(size, len(starts) - 1))
    basis.sort_indices()
    return basis
