"""Exact ranks of sparse integer matrices, for the check of a basis."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from linearize.base.arrays import Array, Ints, magnitude, pack
from linearize.base.limits import check_memory

_PRIME = 2**31 - 1


class Entries(NamedTuple):
    """The non-zero entries of a matrix. The values may be Python's integers."""

    rows: Ints
    columns: Ints
    values: Array

    @classmethod
    def of_sparse(cls, matrix: Any) -> "Entries":
        listed = matrix.tocoo()
        rows, columns = (side.astype(np.int64) for side in listed.coords)
        return cls(rows, columns, listed.data).where(listed.data != 0)

    @classmethod
    def of_columns(cls, vectors: Iterable[Mapping[Any, Any]]) -> "Entries":
        """From vectors of integers, whose rows may have any names."""
        number: dict[Hashable, int] = {}
        rows, columns, values = list[int](), list[int](), list[int]()
        for column, vector in enumerate(vectors):
            rows += [number.setdefault(name, len(number)) for name in vector]
            columns += [column] * len(vector)
            values += vector.values()
        found = cls(np.array(rows, np.int64), np.array(columns, np.int64), pack(values).values)
        return found.where(found.values != 0)

    def where(self, keep: Array) -> "Entries":
        if keep.all():
            return self
        return Entries(self.rows[keep], self.columns[keep], self.values[keep])

    def beside(self, other: "Entries") -> "Entries":
        moved = other._replace(columns=other.columns + self.columns.max(initial=-1) + 1)
        return Entries(*map(np.concatenate, zip(self, moved, strict=True)))

    def above(self, other: "Entries") -> "Entries":
        moved = other._replace(rows=other.rows + self.rows.max(initial=-1) + 1)
        return Entries(*map(np.concatenate, zip(self, moved, strict=True)))


def rank(entries: Entries, at_most: int | None = None, redundant: Ints | None = None) -> int:
    """The rank over the rationals. It is quicker given a proven upper bound `at_most`, or
    `redundant` columns that are proven to be combinations of the others.

    An entry that is alone in its row or its column adds 1, and takes its row and its column with
    it. FLINT does the rest, first modulo a prime, which can only lower a rank.
    """
    import flint

    peeled, before = 0, -1
    entries = entries._replace(rows=_renumbered(entries.rows))
    while peeled > before:
        before = peeled
        for own, other in ((0, 1), (1, 0)):
            alone = np.bincount(entries[own])[entries[own]] == 1
            if not alone.any():
                continue
            taken = np.zeros(entries[other].max(initial=-1) + 1, np.bool_)
            taken[entries[other][alone]] = True
            peeled += int(taken.sum())
            entries = entries.where(~taken[entries[other]])
    if redundant is not None:
        entries = entries.where(~np.isin(entries.columns, redundant))
    if not len(entries.values):
        return peeled
    core = flint.fmpz_mat(_dense_core(entries).tolist())
    found = flint.nmod_mat(core, _PRIME).rank()
    if found < min(core.nrows(), core.ncols()) and peeled + found != at_most:
        found = core.rank()
    return int(peeled + found)


def _renumbered(numbers: Ints) -> Ints:
    """The numbers in the same order, with no gaps."""
    if numbers.max(initial=0) > 8 * len(numbers):
        return np.unique(numbers, return_inverse=True)[1]
    return np.asarray(np.cumsum(np.bincount(numbers) > 0) - 1)[numbers]


def _dense_core(entries: Entries) -> Array:
    """A dense matrix of the same rank. For a long and thin A, that is the small matrix AᵀA."""
    from scipy import sparse

    rows, columns = sorted(map(_renumbered, entries[:2]), key=lambda side: -side.max())
    height, width = int(rows.max()) + 1, int(columns.max()) + 1
    thin = height > 2 * width and height * magnitude(entries.values) ** 2 < 2**63
    check_memory(70 * width * (width if thin else height), "a rank", "save a sparser basis")
    if thin:
        matrix = sparse.csr_array((entries.values.astype(np.int64), (rows, columns)))
        return np.asarray((matrix.T @ matrix).toarray())
    dense = np.zeros((height, width), entries.values.dtype)
    dense[rows, columns] = entries.values
    return dense
