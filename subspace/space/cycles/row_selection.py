"""Choosing independent rows from a stream that is far too long to hold."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from linearize.base.arrays import Ints
from linearize.maps.elimination import Elimination
from linearize.maps.integer_matrices import Sparse, product

_ROWS_AT_A_TIME = 1000


class RowSelection:
    """It keeps the exact kernel of the rows so far. A row is new unless it is 0 on that kernel."""

    def __init__(self, width: int, check_time: Callable[[], None]) -> None:
        self._kernel = sparse.eye_array(width, dtype=np.int64, format="csr")
        self._check_time = check_time

    def add(self, rows: Sparse) -> Ints:
        """Take in the rows of a CSR array. Returns those that raise the rank, sparse ones first."""
        waiting = np.argsort(np.diff(rows.indptr), kind="stable")
        images, chosen = product(rows[waiting], self._kernel), [waiting[:0]]
        while images.nnz:
            self._check_time()
            new = np.flatnonzero(np.diff(images.indptr))
            now, later = new[:_ROWS_AT_A_TIME], new[_ROWS_AT_A_TIME:]
            elimination = Elimination(images[now])
            chosen.append(waiting[now[elimination.independent_rows]])
            step = elimination.kernel().tocsr()
            self._kernel = product(self._kernel, step)
            images, waiting = product(images[later], step), waiting[later]
        return np.concatenate(chosen)
