"""An orthonormal basis of the kernel of a sparse integer matrix, by SciPy.

The rank is found exactly, so no threshold has to guess it. LAPACK then sees each independent
block of non-zero columns as a dense matrix, and each zero column gives a unit vector.
"""

import numpy as np
from scipy import linalg, sparse

from linearize.base.arrays import Floats, Ints
from linearize.base.limits import check_memory
from linearize.base.progress import stage
from linearize.maps.elimination import Elimination, blocks, with_unit_vectors
from linearize.maps.integer_matrices import Sparse, index_type, nonzero_columns


def orthonormal_bytes(rank: int, columns: int) -> int:
    """The memory for a block of that rank and that many non-zero columns."""
    return 16 * rank * columns + 32 * columns * (columns - rank)


def orthonormal_kernel(matrix: Sparse, preferred: Ints | None, remedy: str) -> Sparse:
    """A CSC array of floats. `remedy` ends the message if it does not fit in memory."""
    independent = matrix[Elimination(matrix, preferred).independent_rows]
    used, narrow = nonzero_columns(independent)
    parts = list(blocks(narrow))
    size = sum(orthonormal_bytes(*block.shape) for *_, block in parts)
    check_memory(size, "the orthonormal basis", remedy)
    with stage("QR factorisation"):
        vectors = [
            _as_sparse(_null_space(block), columns, len(used)) for _, columns, block in parts
        ]
    if len(vectors) != 1:
        vectors = [sparse.hstack([sparse.csc_array((len(used), 0)), *vectors], format="csc")]
    return with_unit_vectors(vectors.pop(), used, matrix.shape[1])


def _null_space(block: Sparse) -> Floats:
    """The last columns of Q in Aᵀ = QR, for a matrix A of full row rank."""
    rows, columns = block.shape
    kernel = np.eye(columns, columns - rows, -rows, order="F")
    if rows < columns:
        transposed = block.astype(np.float64).toarray().T
        (reflectors, tau), _ = linalg.qr(transposed, overwrite_a=True, mode="raw")
        kernel, _, _ = linalg.lapack.dormqr(
            "L", "N", reflectors, tau, kernel, lwork=128 * columns + 2**13, overwrite_c=True
        )
    return kernel


def _as_sparse(vectors: Floats, rows: Ints, size: int) -> Sparse:
    index, count = index_type(vectors.size, size), vectors.shape[1]
    starts = np.arange(count + 1, dtype=index) * len(rows)
    arrays = vectors.ravel(order="F"), np.tile(rows.astype(index), count), starts
    return sparse.csc_array(arrays, shape=(size, count))
