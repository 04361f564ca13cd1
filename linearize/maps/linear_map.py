"""Linear maps with integer matrices, which know what their rows and columns stand for."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from linearize.base.arrays import Array, Ints, Numbers, finite, magnitude, read_numbers
from linearize.base.errors import InputError, check_choice
from linearize.base.limits import check_memory
from linearize.maps.elimination import Elimination
from linearize.maps.integer_matrices import (
    Sparse,
    check_range,
    entries_of,
    flint_matrix,
    index_type,
    product,
    row_sum_bound,
)
from linearize.maps.labels import Labels, label_table, stacked_labels
from linearize.model.coordinates import Coordinates, index_of

if TYPE_CHECKING:
    import flint
    import sympy

Space: TypeAlias = Coordinates | Labels

KERNEL_METHODS = ("flint", "scipy")


class LinearMap:
    """A linear map with a sparse integer matrix, whose rows and columns have labels.

    Call a map to apply it to a vector. `outer @ inner` composes two maps, and `+` and `-` combine
    two maps between the same spaces. A result whose entries would need more than 64 bits is
    refused.

    Parameters
    ----------
    domain, codomain : Coordinates or Labels
        What the columns and the rows stand for.
    matrix : SciPy sparse array
        Signed integers, with one row for each axis of `codomain` and one column for each axis of
        `domain`. It is copied.

    Attributes
    ----------
    domain, codomain : Coordinates or Labels

    Raises
    ------
    InputError
        If the matrix has another shape, or does not hold signed integers.

    Examples
    --------
    >>> from linearize import grid
    >>> from linearize.maps import NonbasicSystem, reduction, source
    >>> system = NonbasicSystem(grid(2, 2))
    >>> reduction(system)([1, 2, 3, 4])
    array([4, 6, 0, 0])
    >>> (reduction(system) @ source(system))([7])
    array([7, 7, 0, 0])
    """

    def __init__(self, domain: Space, codomain: Space, matrix: "sparse.sparray | Array") -> None:
        self.domain, self.codomain = domain, codomain
        if not hasattr(matrix, "dtype"):
            raise InputError("the matrix is no array; give a SciPy sparse array of integers")
        if matrix.dtype.kind != "i" or matrix.shape != self.shape:
            raise InputError(
                f"the matrix is {matrix.dtype} of the shape {matrix.shape}; "
                f"give signed integers of the shape {self.shape}"
            )
        self._matrix = sparse.csr_array(matrix.astype(np.int64), copy=True)
        self._matrix.sum_duplicates()
        self._matrix.eliminate_zeros()

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns.

        Examples
        --------
        >>> from linearize import grid
        >>> from linearize.maps import NonbasicSystem, value
        >>> value(NonbasicSystem(grid(2, 2)), 2).shape
        (4, 11)
        """
        return len(self.codomain), len(self.domain)

    def __call__(self, vector: ArrayLike) -> Array:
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
        return map_with(inner.domain, self.codomain, product(self._matrix, inner._matrix))

    def __add__(self, other: "LinearMap") -> "LinearMap":
        self._check_summand(other)
        return map_with(self.domain, self.codomain, self._matrix + other._matrix)

    def __sub__(self, other: "LinearMap") -> "LinearMap":
        self._check_summand(other)
        return map_with(self.domain, self.codomain, self._matrix - other._matrix)

    def __neg__(self) -> "LinearMap":
        check_range(magnitude(self._matrix.data))
        return map_with(self.domain, self.codomain, -self._matrix)

    def rows(self, labels: Iterable[Sequence[Hashable]]) -> "LinearMap":
        """Keep only the rows with the given labels.

        Parameters
        ----------
        labels : iterable of tuple
            Members of `codomain`, in the order that the rows are to have.

        Returns
        -------
        LinearMap

        Raises
        ------
        InputError
            If no row has one of the labels.

        Examples
        --------
        >>> from linearize import grid
        >>> from linearize.maps import NonbasicSystem, reduction
        >>> reduction(NonbasicSystem(grid(2, 2))).rows([(1,)]).to_scipy().toarray()
        array([[0, 1, 0, 1]])
        """
        position = {label: row for row, label in enumerate(self.codomain)}
        wanted = [tuple(label) for label in labels]
        if missing := [label for label in wanted if label not in position]:
            raise InputError(f"no row has the label {missing[0]}; see the map's codomain")
        rows = np.array([position[label] for label in wanted], dtype=np.int64)
        codomain = Labels("condition", label_table(self.codomain)[rows])
        return map_with(self.domain, codomain, self._matrix[rows])

    def kernel(self, method: str = "flint") -> "sparse.csc_array":
        """Compute a basis of the vectors that the map sends to 0.

        Sparse elimination removes the rows that can be solved for one column with little fill.
        FLINT reduces the dense core that is left, block by block. So time and memory follow the
        non-zeros and that core, and not the size of the matrix.

        Parameters
        ----------
        method : {"flint", "scipy"}, default "flint"
            `flint` gives an exact basis in `int64`. Each vector has a coordinate that no other
            vector uses, and its entries have no common factor. `scipy` gives an orthonormal basis
            in `float64`, which is dense on the non-zero columns. The rank is exact for both.

        Returns
        -------
        scipy.sparse.csc_array
            The vectors are its columns, and it has one row for each axis of `domain`.

        Raises
        ------
        TooLargeError
            If the work would not fit in memory, or an exact entry would need more than 64 bits.

        Examples
        --------
        >>> from linearize import grid
        >>> from linearize.maps import NonbasicSystem, reduction
        >>> reduction(NonbasicSystem(grid(2, 2))).kernel().toarray().T
        array([[-1,  0,  1,  0],
               [ 0, -1,  0,  1]])
        """
        check_choice("method", method, KERNEL_METHODS)
        if method == "flint":
            return Elimination(self._matrix, self._own_columns()).kernel()
        from linearize.maps.orthonormal import orthonormal_kernel

        remedy = "the method flint gives a sparse basis"
        return orthonormal_kernel(self._matrix, self._own_columns(), remedy)

    def rank(self) -> int:
        """Compute the rank exactly, by the same elimination as `kernel`.

        Returns
        -------
        int

        Raises
        ------
        TooLargeError
            If the dense core would not fit in memory.

        Examples
        --------
        >>> from linearize import grid
        >>> from linearize.maps import NonbasicSystem, reduction
        >>> reduction(NonbasicSystem(grid(3, 3))).rank()
        5
        """
        return len(Elimination(self._matrix, self._own_columns()).pivot_columns)

    def to_scipy(self) -> "sparse.csr_array":
        """Copy the matrix into a SciPy array.

        Returns
        -------
        scipy.sparse.csr_array
            Its entries are `int64`.

        Examples
        --------
        >>> from linearize import grid
        >>> from linearize.maps import NonbasicSystem, source
        >>> source(NonbasicSystem(grid(2, 2))).to_scipy().toarray().T
        array([[1, 1, 0, 0]])
        """
        matrix = self._matrix.copy()
        matrix.sort_indices()
        return matrix

    def to_flint(self) -> "flint.fmpz_mat":
        """Copy the matrix into a dense FLINT matrix, whose integers cannot overflow.

        Returns
        -------
        flint.fmpz_mat

        Raises
        ------
        TooLargeError
            If the dense matrix would not fit in memory.

        Examples
        --------
        >>> from linearize import grid
        >>> from linearize.maps import NonbasicSystem, source
        >>> source(NonbasicSystem(grid(2, 2))).to_flint().transpose()
        [1, 1, 0, 0]
        """
        return flint_matrix(self._matrix)

    def to_sympy(self) -> "sympy.SparseMatrix":
        """Copy the matrix into a SymPy matrix.

        Returns
        -------
        sympy.SparseMatrix

        Raises
        ------
        TooLargeError
            If it would not fit in memory.

        Examples
        --------
        >>> from linearize import grid
        >>> from linearize.maps import NonbasicSystem, source
        >>> source(NonbasicSystem(grid(2, 2))).to_sympy().T
        Matrix([[1, 1, 0, 0]])
        """
        import sympy

        check_memory(400 * self._matrix.nnz, "this SymPy matrix", "use to_scipy")
        return sympy.SparseMatrix(*self.shape, dict(entries_of(self._matrix)))

    def __repr__(self) -> str:
        return f"LinearMap({self.domain!r} -> {self.codomain!r}, {self._matrix.nnz} non-zeros)"

    def _own_columns(self) -> Ints | None:
        """For each row whose label is a coordinate, that column. In M, these are the pivots."""
        labels = label_table(self.codomain)
        if not isinstance(self.domain, Coordinates) or labels.dtype == object:
            return None
        return index_of(self.domain).find(labels)

    def _check_summand(self, other: "LinearMap") -> None:
        if not isinstance(other, LinearMap):
            raise InputError("only a map can be added to a map, or subtracted from it")
        _check_same(other.domain, self.domain)
        _check_same(other.codomain, self.codomain)
        check_range(magnitude(self._matrix.data) + magnitude(matrix_of(other).data))


def map_with(domain: Space, codomain: Space, matrix: Sparse) -> LinearMap:
    """A map around a CSR array of `int64` that stores no zero and no place twice, with no copy."""
    linear_map = LinearMap.__new__(LinearMap)
    linear_map.domain, linear_map.codomain, linear_map._matrix = domain, codomain, matrix  # noqa: SLF001
    return linear_map


def matrix_of(linear_map: LinearMap) -> Sparse:
    """The CSR array of a map itself, which the caller must leave unchanged."""
    return linear_map._matrix  # noqa: SLF001


def stack(domain: Space, maps: Iterable[LinearMap] | Mapping[int, LinearMap]) -> LinearMap:
    """Put maps one below the other. The kernel of the result is the intersection of theirs.

    Parameters
    ----------
    domain : Coordinates or Labels
        The domain that all the maps share.
    maps : iterable of LinearMap, or mapping from int to LinearMap
        If they are given by arc, each map adds that arc to the labels of its rows.

    Returns
    -------
    LinearMap

    Raises
    ------
    InputError
        If a map has another domain.

    Examples
    --------
    >>> from linearize import grid
    >>> from linearize.maps import NonbasicSystem, evaluation, stack
    >>> system = NonbasicSystem(grid(2, 2))
    >>> upper, lower = evaluation(system, [0, 2], 1), evaluation(system, [1, 3], 1)
    >>> stack(upper.domain, [upper, lower]).to_scipy().toarray()
    array([[1, 1, 0, 1, 0],
           [1, 0, 1, 0, 1]])
    """
    parts = list(maps.values() if isinstance(maps, Mapping) else maps)
    for part in parts:
        _check_same(part.domain, domain)
    keys = list(maps) if isinstance(maps, Mapping) else None
    codomain = stacked_labels([part.codomain for part in parts], keys)
    matrices = [matrix_of(part) for part in parts if part.shape[0]]
    if len(matrices) == 1:
        return map_with(domain, codomain, matrices[0])
    index = index_type(len(domain), sum(matrix.nnz for matrix in matrices))
    nothing = np.zeros(0, np.int64)
    lengths = np.concatenate([[0], *(np.diff(matrix.indptr) for matrix in matrices)])
    arrays = (
        np.concatenate([nothing, *(matrix.data for matrix in matrices)]),
        np.concatenate([nothing, *(matrix.indices for matrix in matrices)], dtype=index),
        np.cumsum(lengths, dtype=index),
    )
    return map_with(domain, codomain, sparse.csr_array(arrays, shape=(len(codomain), len(domain))))


def multiply(matrix: Sparse, vector: Numbers) -> Numbers:
    """A CSR array of integers times a vector, without overflow."""
    if not vector.exact:
        return finite(Numbers(matrix @ vector.as_floats()))
    gain = row_sum_bound(matrix)
    rest = vector.numerators(vector.denominator, gain)
    if rest.dtype != object:
        return Numbers(matrix @ rest, vector.denominator)
    # Wide integers go through SciPy digit by digit, in a base that leaves room for the sums.
    check_range(4 * gain)
    bits = 63 - gain.bit_length()
    total = np.zeros(matrix.shape[0], dtype=object)
    size: Array = abs(rest)
    signs = np.sign(rest).astype(np.int64)
    for shift in range(0, magnitude(rest).bit_length(), bits):
        digits = signs * ((size >> shift) & (2**bits - 1)).astype(np.int64)
        total += (matrix @ digits).astype(object) << shift
    return Numbers(total, vector.denominator)


def _check_same(found: Space, wanted: Space) -> None:
    if found is not wanted and found != wanted:
        raise InputError(f"the maps do not fit: one has {found!r} where the other has {wanted!r}")
