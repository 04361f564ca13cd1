"""Linear maps with integer matrices, which know what their rows and columns stand for."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from linearize.base.arrays import INT64_MAX, Array, Ints, Numbers, finite, magnitude, read_numbers
from linearize.base.errors import InputError, TooLargeError
from linearize.base.limits import check_memory
from linearize.model.coordinates import Coordinates, index_of


class Labels:
    """A space whose axes are labelled by tuples of arcs: arc costs, a number, or conditions."""

    def __init__(self, kind: str, arcs: Ints) -> None:
        self.kind = kind
        self._arcs = arcs  # one row an axis, padded on the left with −1

    def __len__(self) -> int:
        return len(self._arcs)

    def __getitem__(self, axis: int) -> tuple[int, ...]:
        return tuple(arc for arc in self._arcs[axis].tolist() if arc >= 0)

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        return map(self.__getitem__, range(len(self)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Labels):
            return NotImplemented
        return self.kind == other.kind and np.array_equal(self._arcs, other._arcs)

    def __repr__(self) -> str:
        return f"Labels({len(self)} × {self.kind})"


Space: TypeAlias = Coordinates | Labels


class LinearMap:
    """A map from `domain` to `codomain`. Call it on a vector, and compose with `@`."""

    def __init__(self, domain: Space, codomain: Space, matrix: Any) -> None:
        self.domain, self.codomain = domain, codomain
        if matrix.dtype.kind != "i" or matrix.shape != self.shape:
            raise InputError(
                f"the matrix is {matrix.dtype} of the shape {matrix.shape}; "
                f"give signed integers of the shape {self.shape}"
            )
        self._matrix = sparse.csr_array(matrix, dtype=np.int64)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.codomain), len(self.domain)

    def __call__(self, vector: Any) -> Array:
        """The image of a vector. It is exact unless the vector holds a float."""
        numbers = read_numbers(vector, lambda index: f"vector{list(index)}")
        if numbers.values.shape != self.shape[1:]:
            raise InputError(
                f"the vector has the shape {numbers.values.shape}; give {self.shape[1]} numbers"
            )
        return multiply(self._matrix, numbers).to_array()

    def __matmul__(self, inner: "LinearMap") -> "LinearMap":
        """The composition self ∘ inner."""
        if not isinstance(inner, LinearMap):
            raise InputError("@ composes two maps; to apply a map to a vector, call it")
        _check_same(inner.codomain, self.domain)
        left, right = self._matrix, matrix_of(inner)
        _check_range(_gain(left) * magnitude(right.data))
        if right.shape[1] < 50 * right.nnz:
            return LinearMap(inner.domain, self.codomain, left @ right)
        # SciPy's product takes time for every column, used or not.
        used, narrow = nonzero_columns(right)
        product = left @ narrow
        arrays = product.data, used[product.indices], product.indptr
        shape = len(self.codomain), len(inner.domain)
        return LinearMap(inner.domain, self.codomain, sparse.csr_array(arrays, shape=shape))

    def __add__(self, other: "LinearMap") -> "LinearMap":
        _check_same(other.domain, self.domain)
        _check_same(other.codomain, self.codomain)
        _check_range(magnitude(self._matrix.data) + magnitude(matrix_of(other).data))
        return LinearMap(self.domain, self.codomain, self._matrix + matrix_of(other))

    def __neg__(self) -> "LinearMap":
        _check_range(magnitude(self._matrix.data))
        return LinearMap(self.domain, self.codomain, -self._matrix)

    def __sub__(self, other: "LinearMap") -> "LinearMap":
        return self + -other

    def rows(self, labels: Iterable[Sequence[int]]) -> "LinearMap":
        """The rows with the given labels alone."""
        position = {label: row for row, label in enumerate(self.codomain)}
        wanted = [tuple(label) for label in labels]
        if missing := [label for label in wanted if label not in position]:
            raise InputError(f"no row has the label {missing[0]}; see the map's codomain")
        rows = np.array([position[label] for label in wanted], dtype=np.int64)
        return LinearMap(
            self.domain, Labels("condition", _labels(self.codomain)[rows]), self._matrix[rows]
        )

    def to_scipy(self) -> Any:
        """A SciPy CSR array of `int64`."""
        self._matrix.sort_indices()
        return self._matrix.copy()

    def to_flint(self) -> Any:
        """A dense `flint.fmpz_mat`."""
        return flint_matrix(self._matrix)

    def to_sympy(self) -> Any:
        """A `sympy.SparseMatrix`."""
        import sympy

        check_memory(400 * self._matrix.nnz, "this SymPy matrix", "use to_scipy")
        return sympy.SparseMatrix(*self.shape, dict(_entries(self._matrix)))

    def __repr__(self) -> str:
        return f"LinearMap({self.domain!r} -> {self.codomain!r}, {self._matrix.nnz} non-zeros)"


def matrix_of(linear_map: LinearMap) -> Any:
    """The CSR array of a map itself, which the caller must leave unchanged."""
    return linear_map._matrix  # noqa: SLF001


def stack(domain: Space, maps: Iterable[LinearMap] | Mapping[int, LinearMap]) -> LinearMap:
    """The maps, one below the other. Given by arc, each adds that arc to the labels of its rows."""
    parts = list(maps.values() if isinstance(maps, Mapping) else maps)
    labels = [_labels(part.codomain) for part in parts]
    if isinstance(maps, Mapping):
        labels = [
            np.column_stack([rows, np.full(len(rows), arc)])
            for arc, rows in zip(maps, labels, strict=True)
        ]
    for part in parts:
        _check_same(part.domain, domain)
    width = max((rows.shape[1] for rows in labels), default=0)
    padded = [np.hstack([np.full((len(rows), width - rows.shape[1]), -1), rows]) for rows in labels]
    codomain = Labels("condition", np.vstack([np.zeros((0, width), np.int64), *padded]))
    nothing = sparse.csr_array((0, len(domain)), dtype=np.int64)
    matrix = sparse.vstack([nothing, *(matrix_of(part) for part in parts)], format="csr")
    return LinearMap(domain, codomain, matrix)


def multiply(matrix: Any, vector: Numbers) -> Numbers:
    """A CSR array of integers times a vector, without overflow."""
    if not vector.exact:
        return finite(Numbers(matrix @ vector.as_floats()))
    gain = _gain(matrix)
    rest = vector.numerators(vector.denominator, gain)
    if rest.dtype != object:
        return Numbers(matrix @ rest, vector.denominator)
    # Wide integers go through SciPy digit by digit, in a base that leaves room for the sums.
    _check_range(4 * gain)
    bits = 63 - gain.bit_length()
    total = np.zeros(matrix.shape[0], dtype=object)
    size: Array = abs(rest)
    signs = np.sign(rest).astype(np.int64)
    for shift in range(0, magnitude(rest).bit_length(), bits):
        digits = signs * ((size >> shift) & (2**bits - 1)).astype(np.int64)
        total += (matrix @ digits).astype(object) << shift
    return Numbers(total, vector.denominator)


def nonzero_columns(matrix: Any) -> tuple[Ints, Any]:
    """The positions of the columns of a CSR array that hold an entry, and these columns."""
    used, columns = np.unique(matrix.indices, return_inverse=True)
    shape = matrix.shape[0], len(used)
    return used, sparse.csr_array((matrix.data, columns, matrix.indptr), shape=shape)


def flint_matrix(matrix: Any) -> Any:
    """A SciPy sparse array of integers as a `flint.fmpz_mat`."""
    import flint

    rows, columns = matrix.shape
    # FLINT aborts the interpreter when memory runs out.
    check_memory(8 * rows * columns, f"a FLINT matrix of {rows:,} × {columns:,}", "use to_scipy")
    dense = flint.fmpz_mat(rows, columns)
    for place, value in _entries(matrix):
        dense[place] = value
    return dense


def _entries(matrix: Any) -> Iterator[tuple[tuple[int, int], int]]:
    listed = matrix.tocoo()
    places = zip(listed.row.tolist(), listed.col.tolist(), strict=True)
    return zip(places, listed.data.tolist(), strict=True)


def _labels(space: Space) -> Ints:
    if isinstance(space, Labels):
        return space._arcs  # noqa: SLF001
    sizes = range(space.order + 1)
    padding = [((0, 0), (space.order - size, 0)) for size in sizes]
    return np.vstack(
        [np.pad(index_of(space).sets(k), padding[k], constant_values=-1) for k in sizes]
    )


def _gain(matrix: Any) -> int:
    """A bound on the sum of the absolute values in a row."""
    return int(np.diff(matrix.indptr).max(initial=0)) * int(magnitude(matrix.data))


def _check_range(bound: int) -> None:
    if bound > INT64_MAX:
        raise TooLargeError("the entries of this map could overflow 64 bits; use to_flint")


def _check_same(found: Space, wanted: Space) -> None:
    if found is not wanted and found != wanted:
        raise InputError(f"the maps do not fit: one has {found!r} where the other has {wanted!r}")
