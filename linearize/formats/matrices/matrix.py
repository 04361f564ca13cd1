"""A matrix from a file. Unlike SciPy's, it can hold fractions and integers of any size."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from linearize.base.arrays import Array, Ints, Numbers, magnitude, read_numbers, sum_by
from linearize.base.errors import CostError, FileError, TooLargeError, quote
from linearize.base.limits import check_memory

MAX_SIDE = 2**53  # rows or columns; a basis has a row for each coordinate


@dataclass(frozen=True, eq=False)
class Matrix:
    """A sparse matrix has a row of `positions` for each value. A dense one has no positions.

    An entry of +∞ has the value 0, and its row and column are listed in `infinite`.
    """

    shape: tuple[int, int]
    values: Numbers
    positions: Ints | None = None
    infinite: Ints = field(default_factory=lambda: np.zeros((0, 2), np.int64))

    def entries(self) -> tuple[Ints, Numbers]:
        """The row and column of each stored entry, and its value. Repeated ones add up."""
        if self.positions is not None:
            return self.positions, self.values
        nonzero = self.values.values != 0
        return np.argwhere(nonzero), self.values[nonzero]

    def transposed(self) -> "Matrix":
        values = Numbers(self.values.values.T, self.values.denominator)
        positions = None if self.positions is None else self.positions[:, ::-1]
        return Matrix(self.shape[::-1], values, positions, self.infinite[:, ::-1])

    def full(self) -> Numbers:
        """All the values, in an array of the matrix's shape."""
        if self.positions is None:
            return self.values
        rows, columns = self.shape
        check_memory(16 * rows * columns, "the matrix in full", "use a smaller one")
        flat = sum_by(self.positions @ [columns, 1], self.values, rows * columns)
        return Numbers(flat.values.reshape(self.shape), flat.denominator)

    def finite(self) -> "Matrix":
        """This matrix, for a use in which +∞ has no meaning."""
        if len(self.infinite):
            row, column = self.infinite[0] + 1
            raise CostError(f"row {row}, column {column}: the entry is inf; give a finite number")
        return self

    def whole(self) -> "Matrix":
        """With integers for floats, if all of them are whole and none can have been rounded."""
        values = self.values.values
        if self.values.exact or magnitude(values) >= 2 ** (np.finfo(values.dtype).nmant + 1):
            return self
        integers = values.astype(np.int64)
        return replace(self, values=Numbers(integers)) if (integers == values).all() else self


def check_shape(sides: Sequence[int]) -> tuple[int, int]:
    if len(sides) != 2 or min(sides) < 0:
        raise FileError(f"the shape is {quote(tuple(sides))}; give a matrix of two dimensions")
    if max(sides) > MAX_SIDE:
        raise TooLargeError(f"the shape {quote(tuple(sides))} is too large; check the file")
    return sides[0], sides[1]


def dense(array: Array) -> Matrix:
    """A numeric array of two dimensions."""
    shape = check_shape(array.shape)
    values, infinite = _costs(array, lambda at: f"row {at[0] + 1}, column {at[1] + 1}")
    return Matrix(shape, values, None, infinite)


def triplets(shape: tuple[int, int], rows: Array, columns: Array, values: Array) -> Matrix:
    if not len(rows) == len(columns) == len(values):
        raise FileError(
            "the sparse matrix has unequal numbers of indices and values; save it again"
        )
    for indices, count in zip((rows, columns), shape, strict=True):
        if len(indices) and not 0 <= int(indices.min()) <= int(indices.max()) < count:
            raise FileError(f"the sparse matrix has an index outside {shape}; save it again")
    positions = np.column_stack([rows.astype(np.int64), columns.astype(np.int64)])
    if values.dtype.kind == "b":  # a stored False is no entry
        positions, values = positions[values], values[values]
    numbers, infinite = _costs(values, lambda at: f"row {rows[at] + 1}, column {columns[at] + 1}")
    return Matrix(shape, numbers, positions, positions[infinite[:, 0]])


def compressed(shape: tuple[int, int], starts: Array, rows: Array, values: Array) -> Matrix:
    """From compressed columns. MATLAB leaves spare room at the end of `rows` and `values`."""
    if (
        len(starts) != shape[1] + 1
        or starts[0] != 0
        or (starts[1:] < starts[:-1]).any()
        or int(starts[-1]) > min(len(rows), len(values))
    ):
        raise FileError("the index pointers of the sparse matrix are damaged; save it again")
    columns = np.repeat(np.arange(shape[1]), np.diff(starts).astype(np.int64))
    return triplets(shape, rows[: len(columns)], columns, values[: len(columns)])


def _costs(array: Array, place: Callable[[tuple[int, ...]], str]) -> tuple[Numbers, Ints]:
    infinite = array == np.inf
    if infinite.any():
        return read_numbers(np.where(infinite, 0, array), place), np.argwhere(infinite)
    return read_numbers(array, place), np.zeros((0, array.ndim), np.int64)
