"""The costs of the pairs as a SciPy array, without rounding those that SciPy cannot hold."""

from typing import Any

import numpy as np
from scipy import sparse

from linearize.base.arrays import Array, pack
from linearize.model.cost_table import Block


def upper_triangle(pairs: Block, arcs: int) -> Any:
    """A CSR array with the cost of {e, f} at [e, f], for e < f."""
    values = pairs.costs.to_array().copy()
    if values.dtype == object:  # whole costs may have been stored over a denominator
        values = pack(values.tolist()).to_array()
    starts = np.searchsorted(pairs.sets[:, 0], np.arange(arcs + 1))
    arrays = np.ones(len(values), np.int64), pairs.sets[:, 1].copy(), starts
    kind = _ExactArray if values.dtype == object else sparse.csr_array
    matrix = kind(arrays, shape=(arcs, arcs))
    matrix.data = values
    return matrix


class _ExactArray(sparse.csr_array):  # type: ignore[misc]
    """A CSR array of `int` and `Fraction` objects. SciPy's compiled routines refuse these."""

    def toarray(self) -> Array:
        dense = np.zeros(self.shape, dtype=object)
        dense[np.repeat(np.arange(self.shape[0]), np.diff(self.indptr)), self.indices] = self.data
        return dense

    def __getitem__(self, place: Any) -> Any:
        positions = sparse.csr_array(
            (np.arange(1, len(self.data) + 1), self.indices, self.indptr), shape=self.shape
        )[place]
        found = positions.toarray() if sparse.issparse(positions) else positions
        return np.append(0, self.data)[found]
