"""Exact Gaussian elimination on a sparse integer matrix A.

Each *step* takes some independent rows of A, solves each for one column (its pivot), and writes
down their kernel K. The other rows become A·K, and the kernel of A is the product of all the K.

While A is sparse, a step takes many rows at once whose pivots do not occur in each other, so that
their kernel can be read off. What is left is the dense core. It is split into independent blocks,
and FLINT brings each to its reduced row echelon form.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse

from linearize.base.arrays import Array, Ints, magnitude
from linearize.base.limits import check_memory
from linearize.base.progress import stage
from linearize.maps.integer_matrices import (
    Overflow,
    Sparse,
    check_range,
    flint_matrix,
    index_type,
    nonzero_columns,
    product,
    widened,
    without_common_factors,
)

_SPARSE_COST = 4  # of one non-zero in a sparse step, in units of one dense entry for one pivot
_SPARSE_ENTRIES_UP_TO = 2**31  # larger ones are left to FLINT, whose integers cannot overflow
_BYTES_PER_ENTRY = 44  # of the copies that a step makes
_FLINT_BYTES_PER_ENTRY = 60
_REMEDY = "use a smaller graph or a lower order"


@dataclass(frozen=True, eq=False)
class _CoreBlock:
    """A block of the dense core, with the reduced row echelon form `echelon / denominator`."""

    rows: Ints  # in the core
    columns: Ints
    matrix: Sparse
    echelon: Any
    denominator: int
    pivots: list[int]  # in the block

    def independent_rows(self) -> Ints:
        if len(self.pivots) == len(self.rows):
            return self.rows
        return self.rows[reduced(flint_matrix(self.matrix[:, self.pivots].T))[2]]


class Elimination:
    """The elimination of a CSR array of `int64`, which is left unchanged.

    `preferred` may name a column for each row, or −1. The first step solves a row for that column
    if no other row uses it.
    """

    def __init__(self, matrix: Sparse, preferred: Ints | None = None) -> None:
        check_range(magnitude(matrix.data))
        check_memory(_BYTES_PER_ENTRY * matrix.nnz, "the elimination", _REMEDY)
        self._width = matrix.shape[1]
        self._used, matrix = nonzero_columns(matrix)
        self._steps: list[Sparse] = []
        self._solved_rows: list[Ints] = []
        self._solved_columns: list[Ints] = []
        self._rows, self._columns = np.arange(matrix.shape[0]), self._used  # that are left
        with stage("Eliminating") as report:
            core = self._sparse_steps(matrix, preferred)
            report(None, f"a dense core of {core.shape[0]:,} rows")
            self._core = [_reduce_block(*block) for block in blocks(core)]

    @property
    def pivot_columns(self) -> Ints:
        """Independent columns, as many as the rank."""
        in_core = (self._columns[block.columns[block.pivots]] for block in self._core)
        return np.concatenate([np.zeros(0, np.int64), *self._solved_columns, *in_core])

    @property
    def independent_rows(self) -> Ints:
        """Independent rows, as many as the rank, in rising order."""
        in_core = (self._rows[block.independent_rows()] for block in self._core)
        return np.sort(np.concatenate([np.zeros(0, np.int64), *self._solved_rows, *in_core]))

    def kernel(self) -> Sparse:
        """A CSC array with one vector for each column that is no pivot, the zero columns first.

        A vector is positive at its own column and 0 at those of the others, and its entries have
        no common factor.
        """
        steps = [*self._steps]
        try:
            if self._core or not steps:
                steps.append(self._kernel_of_core())
            kernel = reduce(
                lambda later, step: without_common_factors(product(step, later).tocsc()),
                reversed(steps),
            )
        except Overflow:
            raise Overflow("the kernel") from None
        return with_unit_vectors(kernel, self._used, self._width)

    def _sparse_steps(self, matrix: Sparse, preferred: Ints | None) -> Sparse:
        """Take sparse steps while they are the cheaper way. Returns the core."""
        while True:
            if not (filled := np.diff(matrix.indptr) > 0).all():
                matrix, self._rows = matrix[filled], self._rows[filled]
            if not matrix.nnz:
                return matrix
            matrix = without_common_factors(matrix)
            uses = np.bincount(matrix.indices, minlength=matrix.shape[1])
            rows, columns = self._preferred_pivots(matrix, uses, preferred)
            if not len(rows):
                rows, columns = _sparse_pivots(matrix, uses)
                dense_cost = len(rows) * matrix.shape[0] * int(np.count_nonzero(uses))
                if len(rows) < matrix.shape[0] and dense_cost < _SPARSE_COST * matrix.nnz:
                    return matrix
            preferred, others = None, _complement(rows, matrix.shape[0])
            try:
                step = _solve_for(matrix[rows] if len(others) else matrix, columns)
                rest = _times_step(matrix[others], step)
            except Overflow:
                return matrix
            if magnitude(rest.data) > _SPARSE_ENTRIES_UP_TO:
                return matrix
            self._steps.append(step)
            self._solved_rows.append(self._rows[rows])
            self._solved_columns.append(self._columns[columns])
            self._rows, self._columns = self._rows[others], np.delete(self._columns, columns)
            matrix = rest

    def _preferred_pivots(
        self, matrix: Sparse, uses: Ints, preferred: Ints | None
    ) -> tuple[Ints, Ints]:
        if preferred is None:
            return np.zeros(0, np.int64), np.zeros(0, np.int64)
        rows = np.flatnonzero(np.isin(preferred[self._rows], self._used[uses == 1]))
        columns = np.searchsorted(self._used, preferred[self._rows[rows]])
        holds = _entries_at(matrix, rows, columns) != 0
        return rows[holds], columns[holds]

    def _kernel_of_core(self) -> Sparse:
        size = len(self._columns)
        inside = [np.zeros(0, np.int64), *(block.columns for block in self._core)]
        outside = _complement(np.concatenate(inside), size)
        entries = [(outside, outside, np.ones(len(outside), np.int64))]
        for block in self._core:
            vectors = echelon_kernel(block.echelon, block.denominator, block.pivots)
            check_range(magnitude(vectors))
            free = np.delete(block.columns, block.pivots)
            rows, columns = np.nonzero(vectors[:-1])
            entries.append(
                (block.columns[block.pivots][rows], free[columns], vectors[rows, columns])
            )
            entries.append((free, free, vectors[-1]))
        rows, owners, data = map(np.concatenate, zip(*entries, strict=True))
        kernel = sparse.csc_array((data.astype(np.int64), (rows, owners)), shape=(size, size))
        return kernel[:, np.diff(kernel.indptr) > 0]


def reduced(matrix: Any) -> tuple[Any, int, list[int]]:
    """The reduced row echelon form of an `fmpz_mat`: numerators, denominator and pivot columns."""
    check_memory(
        _FLINT_BYTES_PER_ENTRY * matrix.nrows() * matrix.ncols(),
        f"FLINT's row reduction of a dense core of {matrix.nrows():,} × {matrix.ncols():,}",
        _REMEDY,
    )
    echelon, denominator, rank = matrix.rref()
    pivots, column = [], 0
    for row in range(rank):
        while not echelon[row, column]:
            column += 1
        pivots.append(column)
    return echelon, int(denominator), pivots


def echelon_kernel(echelon: Any, denominator: int, pivots: list[int]) -> Array:
    """The kernel of a result of `reduced`, in Python's integers.

    Column j is the vector of the j-th free column. It lists the entries at the pivots, and then
    the positive entry at that free column. They have no common factor.
    """
    free = _complement(np.array(pivots, np.int64), echelon.ncols()).tolist()
    vectors = np.zeros((len(pivots) + 1, len(free)), object)
    for j, column in enumerate(free):
        entries = [*(-int(echelon[row, column]) for row in range(len(pivots))), denominator]
        factor = math.gcd(*entries) * (1 if denominator > 0 else -1)
        vectors[:, j] = entries if factor == 1 else [entry // factor for entry in entries]
    return vectors


def blocks(matrix: Sparse) -> Iterator[tuple[Ints, Ints, Sparse]]:
    """The connected parts of a CSR array: their rows, their columns and their entries."""
    if not matrix.nnz:
        return
    from scipy.sparse.csgraph import connected_components

    height, size = matrix.shape[0], sum(matrix.shape)
    starts = np.pad(matrix.indptr, (0, matrix.shape[1]), mode="edge")
    links = np.ones(matrix.nnz), matrix.indices + height, starts
    count, part = connected_components(sparse.csr_array(links, shape=(size, size)), directed=False)
    rows, columns = (np.argsort(side, kind="stable") for side in (part[:height], part[height:]))
    row_start = np.searchsorted(part[:height][rows], np.arange(count + 1))
    column_start = np.searchsorted(part[height:][columns], np.arange(count + 1))
    matrix = matrix[rows][:, columns]
    for k in np.flatnonzero(np.diff(row_start) * np.diff(column_start)):
        down, across = slice(*row_start[k : k + 2]), slice(*column_start[k : k + 2])
        yield rows[down], columns[across], matrix[down, across]


def with_unit_vectors(kernel: Sparse, used: Ints, size: int) -> Sparse:
    """Move the rows of a CSC array to `used`, and put a unit vector for each other row in front."""
    check_memory(
        40 * size + 12 * kernel.nnz, f"a kernel with {size:,} rows", "restrict the map's domain"
    )
    kernel = widened(kernel, used, size)
    index = index_type(size + kernel.nnz)
    units = _complement(used, size)
    data = np.concatenate([np.ones(len(units), kernel.dtype), kernel.data])
    rows = np.concatenate([units, kernel.indices], dtype=index)
    starts = np.concatenate([np.arange(len(units)), len(units) + kernel.indptr], dtype=index)
    basis = sparse.csc_array((data, rows, starts), shape=(size, len(starts) - 1))
    basis.sort_indices()
    return basis


def _reduce_block(rows: Ints, columns: Ints, matrix: Sparse) -> _CoreBlock:
    return _CoreBlock(rows, columns, matrix, *reduced(flint_matrix(matrix)))


def _sparse_pivots(matrix: Sparse, uses: Ints) -> tuple[Ints, Ints]:
    """Rows and columns that meet in a diagonal matrix, and whose elimination fills in little.

    Each row proposes the entry in its least used column, and an entry ±1 if it has one. The fill
    is at most the other entries of the row times the other entries of the column (Markowitz's
    count). Of two proposals that clash, the one with the greater fill waits.
    """
    height, width = matrix.shape
    lengths = np.diff(matrix.indptr).astype(np.int64)
    badness = uses[matrix.indices] + (height + 1) * (abs(matrix.data) != 1)
    best, columns = np.divmod(
        np.minimum.reduceat(badness * width + matrix.indices, matrix.indptr[:-1]), width
    )
    fill = (lengths - 1) * (uses[columns] - 1)
    is_unit = best <= height
    rows = np.flatnonzero(is_unit) if is_unit.any() else np.arange(height)
    rows = rows[fill[rows] <= 4 * (np.quantile(fill[rows], 0.1) + 1)]
    # Ties are broken at random. In the order of the rows, a long chain would give one pivot a step.
    rows = np.random.default_rng(0).permutation(rows)
    rows = rows[np.argsort(fill[rows], kind="stable")]
    rows = rows[np.sort(np.unique(columns[rows], return_index=True)[1])]
    clashes = matrix[rows][:, columns[rows]].tocoo()
    waiting = np.maximum(clashes.row, clashes.col)[clashes.row != clashes.col]
    rows = np.sort(np.delete(rows, waiting))
    return rows, columns[rows]


def _solve_for(matrix: Sparse, pivots: Ints) -> Sparse:
    """The kernel, as a CSC array, of rows that are a diagonal matrix on the columns `pivots`."""
    divisors = _entries_at(matrix, np.arange(len(pivots)), pivots)
    order, free = np.argsort(pivots), _complement(pivots, matrix.shape[1])
    solved = matrix[order].tocsc()[:, free]
    divisors, own = divisors[order], np.ones(len(free), np.int64)
    if (divisors != 1).any():
        below = divisors[solved.indices]
        if magnitude(divisors) > 1:
            own = _common_multiples(abs(below) // np.gcd(below, solved.data), solved.indptr)
            scale = np.repeat(own, np.diff(solved.indptr))
            check_range(magnitude(solved.data * scale.astype(np.float64)) * (1 + 1e-6))
            solved.data *= scale
        solved.data //= below
    np.negative(solved.data, out=solved.data)
    solved = widened(solved, pivots[order], matrix.shape[1])
    arrays = (
        own,
        free.astype(solved.indices.dtype),
        np.arange(len(free) + 1, dtype=solved.indices.dtype),
    )
    return solved + sparse.csc_array(arrays, shape=solved.shape)


def _common_multiples(numbers: Ints, starts: Ints) -> Ints:
    """The least common multiple of each run of positive numbers."""
    lengths = np.diff(starts)
    multiples = np.ones(len(lengths), np.int64)
    multiples[lengths > 0] = np.lcm.reduceat(numbers, starts[:-1][lengths > 0])
    if (multiples <= 0).any() or (np.repeat(multiples, lengths) % numbers).any():
        raise Overflow
    return multiples


def _times_step(rows: Sparse, step: Sparse) -> Sparse:
    if not rows.shape[0]:
        return sparse.csr_array((0, step.shape[1]), dtype=np.int64)
    step = step.tocsr()
    entries = int(np.diff(step.indptr)[rows.indices].sum())
    check_memory(
        40 * min(entries, rows.shape[0] * step.shape[1]),
        "the elimination",
        _REMEDY,
    )
    return product(rows, step)


def _entries_at(matrix: Sparse, rows: Ints, columns: Ints) -> Ints:
    return np.asarray(matrix[rows, columns]) if len(rows) else np.zeros(0, np.int64)


def _complement(members: Ints, size: int) -> Ints:
    outside = np.ones(size, np.bool_)
    outside[members] = False
    return np.flatnonzero(outside)
