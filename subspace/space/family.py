"""The linearizable instances in the span of a family.

Write the members as the columns of a matrix F, and let C be the conditions for linearizability on
the sets that they use. The answer is F times the kernel of C·F, less the kernel of F itself.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product as pairs_of

import numpy as np
from scipy import linalg, sparse

from linearize.base.arrays import (
    INT64_MAX,
    Array,
    Floats,
    Ints,
    Numbers,
    concatenate,
    magnitude,
    sum_by,
    with_headroom,
)
from linearize.base.errors import CostError, TooLargeError
from linearize.base.limits import check_memory
from linearize.maps.elimination import blocks, echelon_kernel, reduced
from linearize.maps.integer_matrices import (
    Sparse,
    check_range,
    index_type,
    product,
    row_sum_bound,
    widened,
)
from linearize.model.coordinates import Coordinates, index_of
from linearize.model.instance import Instance, costs_of

_SMALLER = "use fewer members or a smaller graph"


@dataclass(frozen=True, eq=False)
class _Vector:
    """The non-zero entries of a vector, at rising positions."""

    positions: Ints
    values: Array


def family_basis(
    members: Sequence[Instance],
    coordinates: Coordinates,
    conditions_on: Callable[[Ints], Sparse],
    orthonormal: bool,
) -> Sparse:
    """A CSC array. `conditions_on` gives a matrix whose kernel is wanted, on some coordinates."""
    vectors = [_whole_vector(member, coordinates) for member in members]
    used = np.unique(np.concatenate([np.zeros(0, np.int64), *(v.positions for v in vectors)]))
    vectors = [_Vector(np.searchsorted(used, v.positions), v.values) for v in vectors]
    conditions = conditions_on(used)
    tolerance = max((costs_of(member).tolerance or 0 for member in members), default=0)
    numeric = _numeric_span(vectors, conditions, tolerance) if tolerance else None
    if orthonormal and numeric is not None:
        return widened(sparse.csc_array(numeric), used, coordinates.size)
    found = list(_exact_span(vectors, conditions))
    if orthonormal:
        check_memory(40 * len(used) * len(found), "the orthonormal basis", "use the method flint")
        columns = _orthonormal(_as_floats(found, len(used)), len(found))
        return widened(sparse.csc_array(columns), used, coordinates.size)
    if numeric is not None and numeric.shape[1] != len(found):
        raise CostError(
            "the family holds floats, and the answer depends on their rounding: it has the "
            f"dimension {len(found)} as they are, and {numeric.shape[1]} within the tolerance; "
            "use the method scipy, or give exact costs"
        )
    if any(magnitude(vector.values) > INT64_MAX for vector in found):
        raise TooLargeError(
            "the whole numbers of an exact basis for this family would overflow 64 bits; "
            "use the method scipy, or members with fewer digits"
        )
    return widened(_as_columns(found, len(used), np.int64), used, coordinates.size)


def _whole_vector(member: Instance, coordinates: Coordinates) -> _Vector:
    """The member, scaled to integers with no common factor."""
    terms = costs_of(member.as_exact()).blocks()[: coordinates.order + 1]
    positions = np.concatenate([index_of(coordinates).positions(block.sets) for block in terms])
    return _primitive(positions, concatenate([block.costs for block in terms]).values)


def _primitive(positions: Ints, values: Array) -> _Vector:
    keep = values != 0
    factor = math.gcd(*values.tolist()) or 1
    return _Vector(positions[keep], with_headroom(values[keep] // factor, 1))


def _as_columns(vectors: Sequence[_Vector], size: int, kind: type) -> Sparse:
    starts = np.cumsum([0, *(len(vector.values) for vector in vectors)])
    index = index_type(size, starts[-1])
    data = np.concatenate([np.zeros(0, kind), *(vector.values.astype(kind) for vector in vectors)])
    rows = np.concatenate([starts[:0], *(vector.positions for vector in vectors)], dtype=index)
    matrix = sparse.csc_array((data, rows, starts.astype(index)), shape=(size, len(vectors)))
    matrix.eliminate_zeros()
    return matrix


def _exact_span(vectors: Sequence[_Vector], conditions: Sparse) -> Iterator[_Vector]:
    identity = sparse.eye_array(conditions.shape[1], dtype=np.int64, format="csr")
    dependent = {int(members[-1]) for members, _ in _dependencies(vectors, identity)}
    vectors = [vector for number, vector in enumerate(vectors) if number not in dependent]
    for members, weights in _dependencies(vectors, conditions):
        parts = [vectors[member] for member in members]
        terms = [Numbers(v.values).times(weight) for v, weight in zip(parts, weights, strict=True)]
        positions, groups = np.unique(
            np.concatenate([part.positions for part in parts]), return_inverse=True
        )
        yield _primitive(positions, sum_by(groups, concatenate(terms), len(positions)).values)


def _dependencies(vectors: Sequence[_Vector], matrix: Sparse) -> list[tuple[Ints, list[int]]]:
    """A basis of the combinations that the matrix sends to 0, as numbers of vectors and weights.

    Each ends in a vector of its own. The images are far more numerous than the vectors, so FLINT
    gets the square matrix of their inner products, which has the same kernel.
    """
    import flint

    count = len(vectors)
    bits, parts = _inner_products(vectors, matrix)
    pattern = sum((part != 0 for _, part in parts), sparse.csr_array((count, count), dtype=bool))
    found = [(np.array([j]), [1]) for j in np.flatnonzero(np.diff(pattern.indptr) == 0)]
    linked = pattern + sparse.diags_array(np.diff(pattern.indptr) > 0, dtype=bool, format="csr")
    for members, _, _ in blocks(linked):
        check_memory(200 * len(members) ** 2, "comparing the members of the family", _SMALLER)
        gram = sum(
            part[members][:, members].toarray().astype(object) << bits * shift
            for shift, part in parts
        )
        echelon, denominator, pivots = reduced(flint.fmpz_mat(np.asarray(gram).tolist()))
        kernel = echelon_kernel(echelon, denominator, pivots)
        for free, weights in zip(np.delete(members, pivots), kernel.T, strict=True):
            used = weights != 0
            found.append((np.append(members[pivots], free)[used], weights[used].tolist()))
    return sorted(found, key=lambda dependency: dependency[0][-1])


def _inner_products(
    vectors: Sequence[_Vector], matrix: Sparse
) -> tuple[int, list[tuple[int, Sparse]]]:
    """The inner products of the images, as Σ 2^(bits·shift)·part over the pairs (shift, part).

    The vectors are cut into digits so short that SciPy cannot overflow.
    """
    room = max(matrix.shape[0] * row_sum_bound(matrix) ** 2, 1)
    check_range(16 * room)
    bits = (62 - room.bit_length()) // 2 or 1
    widest = max((magnitude(vector.values) for vector in vectors), default=0)
    images = []
    for shift in range(0, max(widest.bit_length(), 1), bits):
        digits = [_digit(vector, shift, bits) for vector in vectors]
        images.append(product(matrix, _as_columns(digits, matrix.shape[1], np.int64)))
    places = pairs_of(range(len(images)), repeat=2)
    return bits, [(i + j, product(images[i].T, images[j])) for i, j in places]


def _digit(vector: _Vector, shift: int, bits: int) -> _Vector:
    sizes: Array = abs(vector.values)
    return _Vector(vector.positions, np.sign(vector.values) * ((sizes >> shift) & (2**bits - 1)))


def _as_floats(vectors: Sequence[_Vector], size: int) -> Floats:
    """One column for each vector, scaled so that its typical entry is 1."""
    columns = np.zeros((size, len(vectors)))
    for j, vector in enumerate(vectors):
        if len(vector.values):
            typical = int(np.sort(abs(vector.values))[len(vector.values) // 2])
            columns[vector.positions, j] = Numbers(vector.values, typical).as_floats()
    return columns


def _numeric_span(vectors: Sequence[_Vector], conditions: Sparse, tolerance: float) -> Floats:
    """Orthonormal columns. A condition holds if it fails by `tolerance` times its own terms."""
    check_memory(60 * sum(conditions.shape) * len(vectors), "a family of floats", _SMALLER)
    members = _as_floats(vectors, conditions.shape[1])
    sizes = abs(conditions.astype(np.float64)) @ abs(members)
    weights = _numeric_kernel(conditions @ members, sizes, tolerance)
    repeated = _numeric_kernel(members, abs(members), tolerance).shape[1]
    return _orthonormal(members @ weights, weights.shape[1] - repeated)


def _numeric_kernel(matrix: Floats, sizes: Floats, tolerance: float) -> Floats:
    totals = sizes.sum(axis=1, keepdims=True)
    totals[totals == 0] = 1
    padding = np.zeros((max(0, matrix.shape[1] - len(matrix)), matrix.shape[1]))
    _, singular, rows = linalg.svd(np.vstack([matrix / totals, padding]), full_matrices=False)
    kernel = rows[singular <= tolerance].T
    kernel[abs(kernel) < tolerance] = 0
    if (abs(matrix @ kernel) > 1000 * tolerance * (sizes @ abs(kernel))).any():
        raise CostError(
            "the floats of the family differ too much in size to tell which of its members are "
            "linearizable; give exact costs, or forbid the arcs that huge costs are meant to close"
        )
    return np.asarray(kernel)


def _orthonormal(columns: Floats, rank: int) -> Floats:
    if rank <= 0:
        return columns[:, :0]
    return np.asarray(linalg.qr(columns, mode="economic", pivoting=True)[0][:, :rank])
